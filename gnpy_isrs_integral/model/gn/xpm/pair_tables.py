"""For each pair of channels: whether the cross-channel table holds it, and its share of the points."""

from functools import partial
from math import pi
from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jax.sharding import Mesh

from ....runtime.arrays import namespace
from ....runtime.compiled import Kernel
from ....runtime.devices import on_every_device
from ....runtime.elementary import polynomial
from ....support.array_types import Array, Bool, Float, Int
from ..array_backend import barrier, rows
from ..comb import ChannelGrid, Layout
from ..dispersion import mean_beta2, series_at
from ..qmc.ridges import Glass, ridges, spread

ROWS = 16  # channels worked on at once, wherever the work is a row of pairs
MAX_WALK_OFF_CHANGE = 0.6  # across a pair of channels, as a share of its mean, for the pair to be tabulated
DEFENSIVE_SHARE = 0.1  # of the points, placed without trust in the ridges
NOT_TABULATED = -1.0


class Style(NamedTuple):
    """What changes the compiled code."""

    layout: Layout
    third_ridge: bool
    matched: bool


def _walk_off(
    comb: ChannelGrid, glass: Glass, own: Int[Array, "row 1"], y: Float[Array, "row cell"], style: Style
) -> Float[Array, "row cell"]:
    """The one value of ∂φ/∂x that stands for a whole cross-channel term, for pairs where one can."""
    xp = namespace(y)
    terms = series_at(glass.taylor, glass.half_band, own)

    def slope(y: Float[Array, "row cell"]) -> Float[Array, "row cell"]:
        return barrier(y * mean_beta2(terms, glass.half_band, xp.zeros_like(y), y))

    here, there = xp.abs(terms[0]), xp.abs(polynomial(terms, y / glass.half_band))
    extent = comb.baud + comb.skirt
    deviation = xp.sqrt((comb.baud - comb.skirt / 4) ** 2 / 12 + 0.02 * comb.skirt**2)  # of the squared shape
    below, above = slope(y - deviation), slope(y + deviation)
    mean = xp.abs(below + above) / 2
    change = xp.hypot(
        xp.maximum(there * extent, xp.abs(above - below) * 3**0.5),
        here * rows(extent, own) * (1 if style.matched else 0.5),
    )
    variance = (above - below) ** 2 / 4 + style.matched * (here * rows(deviation, own)) ** 2
    # The points cover |x| ≤ |y| in measure, and the whole term must lie on that side.
    middle = comb.by_measure.edges[:-1] + comb.centre - comb.by_frequency.edges[:-1]
    apart = abs(middle - rows(middle, own)) - extent / 2 >= rows(extent, own) * (1.499 if style.matched else 0.999)
    valid = apart & (change <= MAX_WALK_OFF_CHANGE * mean) & (xp.arange(len(extent)) < comb.count)
    return xp.where(valid, mean - variance / xp.maximum(mean, 1e-30), NOT_TABULATED)


def _importance(
    comb: ChannelGrid,
    glass: Glass,
    own: Int[Array, "row 1"],
    y: Float[Array, "row cell"],
    tabulated: Bool[Array, "row cell"],
    style: Style,
) -> Float[Array, "row cell"]:
    """Roughly what each cell of f2 adds to the part of the integral that the points are for."""
    xp = namespace(y)
    half = rows(comb.baud + comb.skirt, own) / 2
    y = xp.where(y == 0, half / 2, y)
    series = series_at(glass.taylor, glass.half_band, own)
    found = ridges(glass, series, rows(comb.centre, own), y, rows(glass.decay, own), style.third_ridge)
    mass = [
        r.height * r.width * (spread((abs(y) - r.centre) / r.width) + spread((abs(y) + r.centre) / r.width))
        for r in found
    ]
    spill = (comb.baud + comb.skirt - comb.width) / comb.width
    left_over = xp.minimum(1, spread(2 * found[0].width / half) + xp.maximum(spill, 0))
    mass[0] *= xp.where(tabulated, left_over, 1)
    lit = comb.width * (xp.arange(len(comb.width)) < comb.count)
    guess, plain = lit * sum(mass), lit / (abs(y) + half)
    return (1 - DEFENSIVE_SHARE) * guess / guess.sum(1, keepdims=True) + DEFENSIVE_SHARE * plain / plain.sum(
        1, keepdims=True
    )


def table_rows(comb: ChannelGrid, glass: Glass, style: Style, own: Int[Array, " row"]) -> tuple[Array, Array, Array]:
    xp = namespace(own)
    centre = rows(comb.centre, xp.minimum(xp.arange(len(comb.centre)), comb.count - 1))
    own = xp.minimum(own, comb.count - 1)[:, None]
    y = centre - rows(centre, own)
    walk_off = _walk_off(comb, glass, own, y, style)
    total = xp.cumsum(_importance(comb, glass, own, y, walk_off >= 0, style).astype(float), 1)
    # Near enough to judge an error by: ∫ dx / (decay² + (x Δ)²) is B / decay² for a small Δ, and π / (decay Δ).
    across = glass.decay * xp.hypot(glass.decay / rows(comb.baud, own), walk_off / pi)
    tabulated = (2 * (walk_off >= 0) * comb.baud / across).sum(1)
    return walk_off, xp.pad(total / total[:, -1:], ((0, 0), (1, 0))).astype(y.dtype), tabulated


@Kernel
def pair_tables(comb: ChannelGrid, glass: Glass, *, style: Style, mesh: Mesh) -> tuple[Array, ...]:
    def tables(comb: ChannelGrid, glass: Glass) -> tuple[Array, ...]:
        channels = jnp.arange(len(comb.centre), dtype=jnp.int32).reshape(-1, ROWS)
        return tuple(t.reshape(-1, *t.shape[2:]) for t in lax.map(partial(table_rows, comb, glass, style), channels))

    return on_every_device(tables, mesh)(comb, glass)
