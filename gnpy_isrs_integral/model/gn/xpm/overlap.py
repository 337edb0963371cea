"""W(x), the overlap of a channel's spectrum at f + x with an interferer's at f2 and f2 + x, as a rule in x."""

from math import pi

import numpy as np

from ....runtime.arrays import namespace
from ....runtime.elementary import half_turn
from ....support.array_types import Array, Float, Host
from ..array_backend import barrier
from ..comb import raised_cosine

FLAT_EDGES = (0, 1 / 16, 1 / 4, 9 / 16)  # of the way to where W starts to fall steeply
SKIRT_EDGES = (0, 0.38, 0.62)  # of the way through that fall

Shape = tuple[Float[Array, "..."], Float[Array, "..."]]  # symbol rate and skirt, GHz


def _autocorrelation(x: Float[Array, "..."], baud: Array, skirt: Array) -> Float[Array, "..."]:
    """∫ s(f) s(f + x) df for a raised cosine s and x ≥ 0: a triangle with its corners rounded."""
    xp = namespace(x)

    def rounding(distance: Array) -> Array:
        s = xp.maximum(1 - distance / skirt, 0)
        cos, sin = half_turn(s - 0.5)  # sin(πs) and −cos(πs)
        return xp.where(s > 0, s / 2 - s * sin / 4 - 3 / (4 * pi) * cos, 0)

    return xp.maximum(baud - x, 0) + skirt * (rounding(xp.abs(x - baud)) / 2 - rounding(x))


def _subdivided(edges: tuple[float, ...], parts: int) -> Float[Host, "edge 1 1"]:
    """Cut each interval between the edges into equal parts."""
    places = np.arange((len(edges) - 1) * parts + 1) / parts
    return np.interp(places, np.arange(len(edges)), edges)[:, None, None]


def overlap_rule(
    own: Shape, other: Shape, matched: bool, parts: int
) -> tuple[Float[Array, "node channel interferer"], Float[Array, "node channel interferer"]]:
    """Give the nodes x, and their weights −dW.

    The rule has seven intervals, and each is cut into `parts`. With one part it overstates a cross-channel term by up
    to 0.8 % at a small roll-off, and most where the walk-off is small. The error falls about as 1 / parts².
    """
    xp, (baud, skirt), extent = namespace(own), own, other[0] + other[1]
    if matched:
        end = xp.minimum(baud + skirt, extent)
        knee = end / 2
    else:
        end = xp.minimum((baud + skirt) / 2, extent)
        knee = xp.clip((baud - skirt) / 2 * (1 - 1e-5), 0.3 * end, xp.where(end < (baud + skirt) / 2, end / 2, end))
    to_knee = xp.array(_subdivided(FLAT_EDGES + tuple(1 - e for e in SKIRT_EDGES) + (0,), parts), end.dtype)
    to_end = xp.array(_subdivided((0,) * len(FLAT_EDGES) + SKIRT_EDGES + (1,), parts), end.dtype)
    edges = to_knee * knee + to_end * end
    own_part = _autocorrelation(edges, baud, skirt) / baud if matched else raised_cosine(edges, baud, skirt)
    overlap = barrier(own_part * _autocorrelation(edges, *other) * (to_end < 1))
    # Between the arithmetic mean, right where C_k is linear, and the geometric, right for its tail.
    nodes = 0.4 * (edges[1:] + edges[:-1]) + 0.2 * xp.sqrt(edges[1:] * edges[:-1])
    nodes = xp.where(edges[:-1] == 0, edges[1:] / 2, nodes)
    return nodes, overlap[:-1] - overlap[1:]
