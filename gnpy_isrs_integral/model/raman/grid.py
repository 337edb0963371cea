"""Where along a span the powers are computed: nodes, and the middles of the pieces between them."""

from typing import NamedTuple

import numpy as np

from ...inputs import Span
from ...support.array_types import Float, Host
from ...support.cache import BoundedCache

_HALF, _POINT, _WEIGHTS = np.array([[1], [2]]), np.arange(3), np.array([[5, 8, -1], [-1, 8, 5]]) / 24

_grids = BoundedCache(32 << 20)


class Grid(NamedTuple):
    """Even points are nodes, and odd points middles. A lumped loss is a piece of no width."""

    z: Float[Host, " node"]  # m
    width: Float[Host, " piece"]  # m
    lumped: Float[Host, " point"]  # ln of the transmission of the lumped losses so far
    integral: Float[Host, "point point"]  # from a function's values to its integral from 0, by Simpson's rule
    raising: Float[Host, "node node"]  # from the slopes of ln ρ to what `PowerProfile.nodes` adds to it


def piece_count(span: Span, least: int) -> int:
    """A power of two, with room for the lumped losses."""
    return 1 << (least + 2 * len(span.lumped_losses) - 1).bit_length()


def _cut(span: Span, decay: float, pieces: int) -> tuple[Float[Host, " node"], Float[Host, " piece"]]:
    """Node positions, and each piece's lumped step. Pieces are short where power is high, as ln ρ bends there."""
    share = np.arange(257) / 256
    density = np.exp(-decay * span.length * share / 2.5)
    if any(pump.backward for pump in span.pumps):
        density = density + density[::-1]
    measure = np.concatenate([[0], np.cumsum(density[1:] + density[:-1] + 0.2 * density.mean())])
    smooth = pieces - 2 * len(span.lumped_losses)
    z = np.interp(np.arange(smooth + 1) / smooth * measure[-1], measure, share * span.length)
    step = np.zeros(smooth)
    for position, transmission in span.lumped_losses:
        index = np.searchsorted(z, position)
        z, step = np.insert(z, index, [position] * 2), np.insert(step, index - 1, [0, np.log(transmission)])
    return z, step


def _integral(width: Float[Host, " piece"]) -> Float[Host, "point point"]:
    """The parabola through each piece's three points, integrated over each of its halves."""
    start = np.arange(0, 2 * len(width), 2)[:, None, None]
    halves = np.zeros((2 * len(width) + 1,) * 2)
    halves[start + _HALF, start + _POINT] = width[:, None, None] * _WEIGHTS
    return halves.cumsum(0)


def _raising(width: Float[Host, " piece"]) -> Float[Host, "node node"]:
    """A straight line between nodes lies below ln ρ by width × (fall in slope) / 12 on average. Raising each node by
    the mean of that on its two sides gives fourth order."""
    unit = np.eye(len(width) + 1)
    sides, fall = unit[:-1] + unit[1:], unit[:-1] - unit[1:]
    return (sides.T * (width**2 / 12)) @ fall / np.maximum(width @ sides, 1e-30)[:, None]


def make_grid(span: Span, decay: float, pieces: int) -> Grid:
    """`decay` is the channels' mean loss, in 1/m."""

    def build() -> Grid:
        z, step = _cut(span, decay, pieces)
        width, lumped = np.diff(z), np.zeros(2 * pieces + 1)
        lumped[1::2] = lumped[2::2] = step / 2
        z.flags.writeable = False
        return Grid(z, width, lumped.cumsum(), _integral(width), _raising(width))

    return _grids.get((span.length, span.lumped_losses, any(p.backward for p in span.pumps), decay, pieces), build)
