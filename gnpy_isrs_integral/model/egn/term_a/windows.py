"""How much of a phase noise at x reaches each channel's receiver, from that channel and from its neighbours."""

from typing import NamedTuple

import numpy as np

from ....inputs import Channels
from ....runtime.arrays import pad, padded_count
from ....support.array_types import Array, Float, Host
from ...gn.span_phase import fit_to_hats, gauss_points
from ...gn.spectra import density, neighbours, power_below, shapes_of
from ..pulses import folded_overlap, longest_shift

KNOTS = 12
REACHES = 4, 16, 64  # neighbours on each side that f1 may lie in; few choices mean few compilations
OWN_POINTS, SIDE_POINTS = 6, 2
_OWN, _SIDE, _EDGE = (np.polynomial.legendre.leggauss(n) for n in (OWN_POINTS, SIDE_POINTS, 6))
# A near interferer is read at several frequencies: with f1 in the channel itself, below it, and above it.
POINT_SIDES = np.repeat([1, 0, 2], [OWN_POINTS, SIDE_POINTS, SIDE_POINTS])
POINT_WEIGHTS = (np.concatenate([_OWN[1], _SIDE[1], _SIDE[1]]) / 2).astype(np.float32)


class Windows(NamedTuple):
    """Broken lines over x ≥ 0, with both signs of x counted. In GHz."""

    centre: Float[Array, " channel"]
    passed: Float[Array, "channel neighbour knot"]  # ∫ a²(f) a'²(f ± x) df / R', for a neighbour's a' and R'
    folded: Float[Array, "channel knot"]
    place: Float[Array, "channel point knot"]  # (f + f1) / 2, from the channel's centre

    @property
    def reach(self) -> int:
        """The number of neighbours on each side that `passed` holds."""
        return self.passed.shape[1] // 2


def _reach(channels: Channels) -> int:
    """Choose enough neighbours to hold every f1.

    An interferer's phase noise is as wide as its symbol rate, so it carries light across many narrower channels.
    """
    centre, baud, _ = shapes_of(channels)
    for reach in REACHES:
        gaps = (centre - baud / 2)[reach + 1 :] - (centre + baud / 2)[: -reach - 1]
        if np.all(gaps >= baud.max()):
            return reach
    return REACHES[-1]


def make_knots(channels: Channels) -> Float[Host, " knot"]:
    _, baud, skirt = shapes_of(channels)
    scale, end = baud.min() / 16, longest_shift(baud, skirt).max()
    return np.geomspace(scale, scale + end, KNOTS) - scale


def correlation(shift: Host, baud: Host, skirt: Host, other_baud: Host, other_skirt: Host) -> Host:
    """∫ a²(f) a'²(f + shift) df, by parts: the first spectrum's slope is a half cosine on each skirt."""
    weights = _EDGE[1] * np.cos(np.pi * _EDGE[0] / 2)
    return np.sum(
        [
            side * weight * power_below(side * baud / 2 + place * skirt / 2 + shift, other_baud, other_skirt)
            for side in (1, -1)
            for place, weight in zip(_EDGE[0], weights / weights.sum(), strict=True)
        ],
        0,
    )


def _own_places(knots: Host, baud: float, skirt: float) -> Float[Host, "point knot"]:
    """Gauss's points, as quantiles of a²(ν − x/2) a²(ν + x/2)."""
    edges = np.linspace(-0.5, 0.5, 257)[:, None] * np.maximum(baud + skirt - knots, 0)
    middle = (edges[1:] + edges[:-1]) / 2
    weight = density(middle - knots / 2, baud, skirt) * density(middle + knots / 2, baud, skirt) + 1e-12
    below = np.pad(np.cumsum(weight, 0) / weight.sum(0), ((1, 0), (0, 0)))
    return np.stack([np.interp((1 + _OWN[0]) / 2, *pair) for pair in zip(below.T, edges.T, strict=True)], 1)


def make_windows(channels: Channels) -> Windows:
    (centre, baud, skirt), knots = shapes_of(channels), make_knots(channels)
    reach = _reach(channels)
    index, exists = neighbours(len(channels), reach)
    x, dx = gauss_points(np.interp(np.arange(3 * KNOTS - 2) / 3, np.arange(KNOTS), knots))
    fit = fit_to_hats(x, dx, knots) * dx[:, None]
    pairs = np.broadcast_arrays(
        centre[:, None] - centre[index], baud[:, None], skirt[:, None], baud[index], skirt[index]
    )
    kinds, kind = np.unique(np.stack(pairs, -1).reshape(-1, 5).round(7), axis=0, return_inverse=True)
    gap, *shapes = kinds.T[..., None]
    passed = (correlation(gap + x, *shapes) + correlation(gap - x, *shapes)) / shapes[2] @ fit
    passed = passed[kind.ravel()].reshape(*index.shape, KNOTS) * exists[..., None]

    rates, rate = np.unique(np.stack([baud, skirt], 1), axis=0, return_inverse=True)
    half, places = baud[:, None] / 2, [np.array([_own_places(knots, *shape) for shape in rates])[rate.ravel()]]
    for side in (-1, 1):
        other = index[:, reach + side]
        inner = np.clip((abs(centre[other] - centre) - baud[other] / 2)[:, None] - knots, -half, half)
        places.append(side * (((half + inner + knots) / 2)[:, None] + (half - inner)[:, None] / 2 * _SIDE[0][:, None]))
    folded, size = 2 * folded_overlap(x, skirt[:, None]) / baud[:, None] @ fit, padded_count(len(channels))
    return Windows(*(pad(a, size) for a in (centre, passed, folded, np.concatenate(places, 1))))
