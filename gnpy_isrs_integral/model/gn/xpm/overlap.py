"""The overlap W(x) of the three spectra in a cross-channel term, as a quadrature rule in x = f1 − f.

    W(x) = s(x) ∫ s_k(f2) s_k(f2 + x) df2

s is the channel's own raised cosine, and s_k the interferer's. Through the matched filter, s(x) becomes the
autocorrelation of s over the symbol rate. The rule is a Riemann–Stieltjes sum for −∫ C dW: each interval has one node,
whose weight is the fall of W across it. See "The cross-channel table" in docs/integral-method.md.
"""

from math import pi
from typing import NamedTuple

import numpy as np

from ....runtime.arrays import namespace
from ....runtime.elementary import half_turn
from ....support.array_types import Array, Float, Host
from ..array_backend import barrier
from ..comb import raised_cosine

# W falls gently up to a knee, and then steeply to zero. These are the starts of the rule's intervals.
GENTLE_EDGES = (0, 1 / 16, 1 / 4, 9 / 16)  # as shares of the way to the knee; close together near 0, where C bends
STEEP_EDGES = (0, 0.38, 0.62)  # as shares of the way from the knee to the end
EARLIEST_KNEE = 0.3  # With a large roll-off there is little flat top, and the knee is held at this share of the end.
KNEE_MARGIN = 1e-5  # This keeps the knee on the flat top of a rectangle, in spite of rounding.

# A node lies between the arithmetic mean of its interval's edges, which is right where C is linear, and the geometric
# mean, which is right for its tail.
ARITHMETIC_SHARE = 0.8
GEOMETRIC_SHARE = 0.2


class SpectrumShape(NamedTuple):
    """The shapes of raised-cosine spectra, in GHz."""

    baud: Float[Array, "..."]
    roll_off_width: Float[Array, "..."]


def _autocorrelation(x: Float[Array, "..."], shape: SpectrumShape) -> Float[Array, "..."]:
    """Return ∫ s(f) s(f + x) df for a raised cosine s and x ≥ 0. It is a triangle with its corners rounded."""
    xp = namespace(x)
    baud, roll_off_width = shape

    def rounding(distance: Array) -> Array:
        """Return what the roll-off takes from the triangle at this distance from its top, in roll-off widths."""
        nearness = xp.maximum(1 - distance / roll_off_width, 0)
        # The cosine and sine of π (nearness − 1/2) are these, of π × nearness.
        sine, minus_cosine = half_turn(nearness - 0.5)
        return xp.where(nearness > 0, nearness / 2 - nearness * minus_cosine / 4 - 3 / (4 * pi) * sine, 0)

    triangle = xp.maximum(baud - x, 0)
    # The slope changes half as much at the triangle's foot as at its top, and the other way.
    return triangle + roll_off_width * (rounding(xp.abs(x - baud)) / 2 - rounding(x))


def _subdivided(edges: list[float], parts: int) -> Float[Host, "edge 1 1"]:
    """Cut each interval between the edges into equal parts."""
    places = np.arange((len(edges) - 1) * parts + 1) / parts
    return np.interp(places, np.arange(len(edges)), edges)[:, None, None]


def _knee_and_end(own: SpectrumShape, interferer: SpectrumShape, matched: bool) -> tuple[Array, Array]:
    """Return the x at which W starts to fall steeply, and the x at which it reaches zero."""
    xp = namespace(own)
    interferer_width = interferer.baud + interferer.roll_off_width
    own_width = own.baud + own.roll_off_width
    if matched:
        end = xp.minimum(own_width, interferer_width)
        return end / 2, end
    end = xp.minimum(own_width / 2, interferer_width)
    flat_top_end = (own.baud - own.roll_off_width) / 2 * (1 - KNEE_MARGIN)
    earliest = EARLIEST_KNEE * end
    # A narrow interferer ends the overlap before the channel's own spectrum does.
    latest = xp.where(end < own_width / 2, end / 2, end)
    return xp.clip(flat_top_end, earliest, latest), end


def overlap_rule(
    own: SpectrumShape, interferer: SpectrumShape, matched: bool, parts: int
) -> tuple[Float[Array, "node channel interferer"], Float[Array, "node channel interferer"]]:
    """Return the nodes x and their weights −dW, both in GHz.

    The rule has seven intervals, and each is cut into `parts`. With one part it overstates a cross-channel term by up
    to 0.8 % at a small roll-off, and most where the walk-off is small. The error falls about as 1 / parts².
    """
    xp = namespace(own)
    knee, end = _knee_and_end(own, interferer, matched)

    # Each edge is a blend of the knee and the end.
    knee_shares = [*GENTLE_EDGES, *(1 - share for share in STEEP_EDGES), 0]
    end_shares = [*(0 for _ in GENTLE_EDGES), *STEEP_EDGES, 1]
    of_knee = xp.array(_subdivided(knee_shares, parts), end.dtype)
    of_end = xp.array(_subdivided(end_shares, parts), end.dtype)
    edges = of_knee * knee + of_end * end

    if matched:
        own_factor = _autocorrelation(edges, own) / own.baud
    else:
        own_factor = raised_cosine(edges, own.baud, own.roll_off_width)
    # W is set to exactly zero at the last edge.
    overlap = barrier(own_factor * _autocorrelation(edges, interferer) * (of_end < 1))

    lower = edges[:-1]
    upper = edges[1:]
    nodes = ARITHMETIC_SHARE / 2 * (upper + lower) + GEOMETRIC_SHARE * xp.sqrt(upper * lower)
    nodes = xp.where(lower == 0, upper / 2, nodes)
    return nodes, overlap[:-1] - overlap[1:]
