"""The receivers' windows: how much of a phase noise at the frequency x reaches each channel's receiver.

Phase noise at x moves light from f1 = f + x to f. The light may be the channel's own, or a neighbour's. With a² the
channel's raised-cosine spectrum, and a'² and R' those of the channel that holds f1, the matched filter passes

    window(x) = ∫ a²(f) [a'²(f + x) + a'²(f − x)] df / R'

Each window is fitted by a broken line on a few knots of x. Its integral with a noise is then a short sum, over that
noise's moments against the knots' hat functions. See "The receiver's windows" in docs/qam-terms.md.
"""

from typing import NamedTuple

import numpy as np

from ....inputs import Channels
from ....runtime.arrays import pad, padded_count
from ....support.array_types import Array, Float, Host
from ...gn.span_phase import fit_to_hats, gauss_points
from ...gn.spectra import density, neighbours, power_below, shapes_of
from ..pulses import folded_overlap, longest_shift

KNOTS = 12  # More knots follow a window more closely, and every read of a noise costs in proportion.
KNOT_SCALE = 1 / 16  # The knots are even up to about this share of the lowest symbol rate, and geometric beyond it.
REACHES = (4, 16, 64)  # The numbers of neighbours on each side that f1 may lie in. Few choices mean few compilations.
QUANTILE_BINS = 256  # across a channel, for placing its reading points

# A near interferer's noise changes across the receiving channel, so it is read at several Gauss-Legendre points. The
# first have f1 in the receiving channel itself, the next have f1 below it, and the last have f1 above it.
OWN_POINTS = 6
SIDE_POINTS = 2
BELOW, OWN, ABOVE = range(3)
_OWN_PLACES, _OWN_WEIGHTS = np.polynomial.legendre.leggauss(OWN_POINTS)
_SIDE_PLACES, _SIDE_WEIGHTS = np.polynomial.legendre.leggauss(SIDE_POINTS)
POINT_SIDES = np.repeat([OWN, BELOW, ABOVE], [OWN_POINTS, SIDE_POINTS, SIDE_POINTS])
POINT_WEIGHTS = (np.concatenate([_OWN_WEIGHTS, _SIDE_WEIGHTS, _SIDE_WEIGHTS]) / 2).astype(np.float32)

_ROLL_OFF_PLACES, _ROLL_OFF_WEIGHTS = np.polynomial.legendre.leggauss(6)


class ReceiverWindows(NamedTuple):
    """Each channel's windows, as broken lines over x ≥ 0 that count both signs of x. Frequencies are in GHz."""

    centre: Float[Array, " channel"]
    passed: Float[Array, "channel neighbour knot"]  # the window for each neighbour's light, with its own in the middle
    folded: Float[Array, "channel knot"]  # what sampling at the symbol rate adds to the window for its own light
    place: Float[Array, "channel point knot"]  # (f + f1) / 2 at each reading point, from the channel's centre

    @property
    def reach(self) -> int:
        """The number of neighbours on each side that `passed` holds."""
        return self.passed.shape[1] // 2


def _choose_reach(channels: Channels) -> int:
    """Choose enough neighbours to hold every f1.

    An interferer's phase noise is as wide as its symbol rate, so it carries light across many narrower channels.
    """
    centre, baud, _ = shapes_of(channels)
    for reach in REACHES:
        gaps_to_first_left_out = (centre - baud / 2)[reach + 1 :] - (centre + baud / 2)[: -reach - 1]
        if np.all(gaps_to_first_left_out >= baud.max()):
            return reach
    return REACHES[-1]


def make_knots(channels: Channels) -> Float[Host, " knot"]:
    """Return the knots of x in GHz, from 0 to the end of the widest interferer's noise. They are closest near 0."""
    _, baud, roll_off_width = shapes_of(channels)
    scale = baud.min() * KNOT_SCALE
    end = longest_shift(baud, roll_off_width).max()
    return np.geomspace(scale, scale + end, KNOTS) - scale


def _correlation(shift: Host, baud: Host, roll_off_width: Host, other_baud: Host, other_roll_off_width: Host) -> Host:
    """Return ∫ a²(f) a'²(f + shift) df for two channels' spectra.

    It is integrated by parts, because the first spectrum's slope is only a half cosine on each roll-off.
    """
    weights = _ROLL_OFF_WEIGHTS * np.cos(np.pi * _ROLL_OFF_PLACES / 2)
    weights = weights / weights.sum()
    parts = [
        side
        * weight
        * power_below(side * baud / 2 + place * roll_off_width / 2 + shift, other_baud, other_roll_off_width)
        for side in (1, -1)
        for place, weight in zip(_ROLL_OFF_PLACES, weights, strict=True)
    ]
    return np.sum(parts, 0)


def _passed_windows(
    channels: Channels, reach: int, x: Float[Host, " x"], to_knots: Float[Host, "x knot"]
) -> Float[Host, "channel neighbour knot"]:
    """Return each channel's window for the light of each neighbour. It is zero beyond the ends of the comb."""
    centre, baud, roll_off_width = shapes_of(channels)
    neighbour, exists = neighbours(len(channels), reach)
    columns = np.broadcast_arrays(
        centre[:, None] - centre[neighbour],
        baud[:, None],
        roll_off_width[:, None],
        baud[neighbour],
        roll_off_width[neighbour],
    )
    # A regular comb has few different pairs of channels, and each is computed once.
    distinct, which = np.unique(np.stack(columns, -1).reshape(-1, 5).round(7), axis=0, return_inverse=True)
    spacing, own_baud, own_roll_off_width, other_baud, other_roll_off_width = distinct.T[..., None]
    upwards = _correlation(spacing + x, own_baud, own_roll_off_width, other_baud, other_roll_off_width)
    downwards = _correlation(spacing - x, own_baud, own_roll_off_width, other_baud, other_roll_off_width)
    windows = (upwards + downwards) / other_baud @ to_knots
    return windows[which.ravel()].reshape(*neighbour.shape, KNOTS) * exists[..., None]


def _own_places(knots: Float[Host, " knot"], baud: float, roll_off_width: float) -> Float[Host, "point knot"]:
    """Return the reading points with f1 in the channel itself: Gauss's, as quantiles of a²(ν − x/2) a²(ν + x/2)."""
    edges = np.linspace(-0.5, 0.5, QUANTILE_BINS + 1)[:, None] * np.maximum(baud + roll_off_width - knots, 0)
    middle = (edges[1:] + edges[:-1]) / 2
    weight = (
        density(middle - knots / 2, baud, roll_off_width) * density(middle + knots / 2, baud, roll_off_width) + 1e-12
    )
    cumulative = np.pad(np.cumsum(weight, 0) / weight.sum(0), ((1, 0), (0, 0)))
    quantiles = (1 + _OWN_PLACES) / 2
    return np.stack([np.interp(quantiles, cumulative[:, knot], edges[:, knot]) for knot in range(len(knots))], 1)


def _reading_places(channels: Channels, knots: Float[Host, " knot"]) -> Float[Host, "channel point knot"]:
    """Return (f + f1) / 2 from each channel's centre, at each reading point, in the order of `POINT_SIDES`."""
    centre, baud, roll_off_width = shapes_of(channels)
    shapes, which = np.unique(np.stack([baud, roll_off_width], 1), axis=0, return_inverse=True)
    places = [np.array([_own_places(knots, *shape) for shape in shapes])[which.ravel()]]

    neighbour, _ = neighbours(len(channels), 1)
    own_edge = baud[:, None] / 2
    for side in (-1, 1):
        # For f1 = f + x to reach the neighbour, f must lie between `innermost` and the channel's own edge.
        other = neighbour[:, 1 + side]
        neighbours_edge = (abs(centre[other] - centre) - baud[other] / 2)[:, None]
        innermost = np.clip(neighbours_edge - knots, -own_edge, own_edge)
        middle = ((own_edge + innermost + knots) / 2)[:, None]
        half_range = (own_edge - innermost)[:, None] / 2
        places.append(side * (middle + half_range * _SIDE_PLACES[:, None]))
    return np.concatenate(places, 1)


def make_windows(channels: Channels) -> ReceiverWindows:
    """Compute every channel's windows and reading points, padded for the kernels."""
    centre, baud, roll_off_width = shapes_of(channels)
    knots = make_knots(channels)
    # The windows are fitted at Gauss's points on each third of each interval between two knots.
    thirds = np.interp(np.arange(3 * KNOTS - 2) / 3, np.arange(KNOTS), knots)
    x, dx = gauss_points(thirds)
    to_knots = fit_to_hats(x, dx, knots) * dx[:, None]

    size = padded_count(len(channels))
    return ReceiverWindows(
        centre=pad(centre, size),
        passed=pad(_passed_windows(channels, _choose_reach(channels), x, to_knots), size),
        folded=pad(2 * folded_overlap(x, roll_off_width[:, None]) / baud[:, None] @ to_knots, size),
        place=pad(_reading_places(channels, knots), size),
    )
