"""Where along a span the powers are computed, and how a function is integrated between those places.

The span is cut into pieces. Their ends are the "nodes". The nodes and the pieces' middles together are the "points",
so the even points are nodes and the odd points are middles. On a piece of width w, a function is integrated as the
parabola through its three points, which is Simpson's rule:

    over the first half:   w (5 f_start + 8 f_middle − f_end) / 24
    over the second half:  w (−f_start + 8 f_middle + 5 f_end) / 24

A lumped loss is a piece of no width. See "The Raman solver" in docs/model.md.
"""

from typing import NamedTuple

import numpy as np

from ...inputs import Span
from ...support.array_types import Float, Host
from ...support.cache import BoundedCache

HALF_PIECE_WEIGHTS = np.array([[5, 8, -1], [-1, 8, 5]]) / 24  # These are the two rules above.
PIECES_PER_LUMPED_LOSS = 2  # A lumped loss cuts one piece in two, and is a piece itself.

# The nodes' density follows the power, as P^(1 / DENSITY_ROOT), plus an even share. A lower root or a lower share
# crowds the nodes where the power is high, and leaves longer pieces where it is low.
DENSITY_ROOT = 2.5
EVEN_DENSITY_SHARE = 0.1  # of the mean density
DENSITY_INTERVALS = 256  # The density is tabulated on this many equal intervals.

_grids = BoundedCache(limit_bytes=32 << 20)


class SpanGrid(NamedTuple):
    """The nodes of one span, and the matrices that depend on them alone."""

    z: Float[Host, " node"]  # m
    width: Float[Host, " piece"]  # m
    lumped: Float[Host, " point"]  # ln of the transmission of the lumped losses up to each point
    integral: Float[Host, "point point"]  # from a function's values to its integral from z = 0, in m
    sag_correction: Float[Host, "node node"]  # from the slopes of ln ρ to what `PowerProfile.nodes` adds to ln ρ


def piece_count(span: Span, least: int) -> int:
    """Return the smallest power of two that holds `least` pieces and those that the lumped losses need."""
    needed = least + PIECES_PER_LUMPED_LOSS * len(span.lumped_losses)
    return 1 << (needed - 1).bit_length()


def _has_backward_pump(span: Span) -> bool:
    return any(pump.backward for pump in span.pumps)


def _smooth_nodes(span: Span, mean_loss: float, pieces: int) -> Float[Host, " node"]:
    """Place the nodes of a span without its lumped losses.

    Pieces are short where the power is high, because ln ρ bends there. With a backward pump, that is at both ends.
    """
    fraction = np.arange(DENSITY_INTERVALS + 1) / DENSITY_INTERVALS
    density = np.exp(-mean_loss * span.length * fraction / DENSITY_ROOT)
    if _has_backward_pump(span):
        density = density + density[::-1]
    # Integrate the density by the trapezoid rule, and give each piece an equal part of that integral.
    interval_weight = density[1:] + density[:-1] + 2 * EVEN_DENSITY_SHARE * density.mean()
    cumulative = np.concatenate([[0], np.cumsum(interval_weight)])
    equal_parts = np.arange(pieces + 1) / pieces * cumulative[-1]
    return np.interp(equal_parts, cumulative, fraction * span.length)


def _cut_span(span: Span, mean_loss: float, pieces: int) -> tuple[Float[Host, " node"], Float[Host, " piece"]]:
    """Return the nodes' positions, and ln of each piece's lumped transmission, which is 0 for a piece of fibre."""
    smooth_pieces = pieces - PIECES_PER_LUMPED_LOSS * len(span.lumped_losses)
    z = _smooth_nodes(span, mean_loss, smooth_pieces)
    log_transmission = np.zeros(smooth_pieces)
    for position, transmission in span.lumped_losses:
        index = np.searchsorted(z, position)
        z = np.insert(z, index, [position, position])
        log_transmission = np.insert(log_transmission, index - 1, [0, np.log(transmission)])
    return z, log_transmission


def _integration_matrix(width: Float[Host, " piece"]) -> Float[Host, "point point"]:
    """Return the matrix that turns a function's values at the points into its integral from 0 to each point."""
    points = 2 * len(width) + 1
    piece_start = np.arange(0, points - 1, 2)[:, None, None]
    half_end = piece_start + np.array([[1], [2]])
    piece_points = piece_start + np.arange(3)
    # Row p integrates from point p − 1 to point p, so the running sum of the rows integrates from 0.
    half_integrals = np.zeros((points, points))
    half_integrals[half_end, piece_points] = width[:, None, None] * HALF_PIECE_WEIGHTS
    return half_integrals.cumsum(0)


def _sag_correction(width: Float[Host, " piece"]) -> Float[Host, "node node"]:
    """Return the matrix that turns the slopes of ln ρ at the nodes into how far each node is to be raised.

    The NLI integral joins the nodes by straight lines. Such a line lies below ln ρ by width × (fall in slope) / 12 on
    average. Raising each node by the mean of that on its two sides, weighted by their widths, gives fourth order.
    """
    identity = np.eye(len(width) + 1)
    piece_ends = identity[:-1] + identity[1:]
    slope_fall = identity[:-1] - identity[1:]
    missing_area = (piece_ends.T * (width**2 / 12)) @ slope_fall
    adjacent_width = np.maximum(width @ piece_ends, 1e-30)
    return missing_area / adjacent_width[:, None]


def make_grid(span: Span, mean_loss: float, pieces: int) -> SpanGrid:
    """Cut a span into `pieces` pieces. `mean_loss` is the channels' mean attenuation, in 1/m.

    Grids are cached and shared, so the caller must not change the arrays.
    """

    def build() -> SpanGrid:
        z, log_transmission = _cut_span(span, mean_loss, pieces)
        z.flags.writeable = False
        width = np.diff(z)
        # Half of a lumped loss comes before its piece's middle, and half after it.
        lumped_step = np.zeros(2 * pieces + 1)
        lumped_step[1::2] = log_transmission / 2
        lumped_step[2::2] = log_transmission / 2
        return SpanGrid(z, width, lumped_step.cumsum(), _integration_matrix(width), _sag_correction(width))

    key = (span.length, span.lumped_losses, _has_backward_pump(span), mean_loss, pieces)
    return _grids.get(key, build)
