"""For each pair of channels: whether the cross-channel table holds it, and its share of the lattice's points.

A pair is tabulated if one walk-off can stand for the whole of its term:

    Δ = |∂φ/∂x| at x = 0,    x = f1 − f

The lattice covers what is left, by importance sampling: each cell of f2 gets points in proportion to a guess at what it
adds. See "The cross-channel table" and "Hyperbolic coordinates and ridges" in docs/integral-method.md.

In the arrays here, a row is a channel whose NLI is wanted, a cell is an interferer, and y is the distance from the
first one's centre to the second one's, in GHz.
"""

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
from ..comb import ChannelGrid, GridLayout
from ..dispersion import mean_beta2, series_at
from ..qmc.ridges import RidgeFibre, find_ridges, ridge_cdf

ROWS = 16  # This many channels are worked on at once, wherever the work is a row of pairs. It bounds the memory.
NOT_TABULATED = -1.0  # This stands in place of the walk-off of a pair that is left to the lattice.

# A pair is tabulated only if its walk-off changes across it by at most this share of the mean. A higher limit leaves
# less to the lattice, and makes the table less exact near zero dispersion.
MAX_WALK_OFF_CHANGE = 0.6

# A tabulated interferer's near edge is at least this many of the receiving channel's widths from that channel's
# centre. The distance is in measure, which `comb.py` explains. The matched filter moves f by up to half a width.
# Both are just under a round number, which an even comb meets.
LEAST_DISTANCE = 0.999
LEAST_DISTANCE_IF_MATCHED = 1.499

# This share of the points is placed without trust in the ridges. It is wasted where the guess is good, and it bounds
# a point's weight where the guess is poor.
DEFENSIVE_SHARE = 0.1


class KernelStyle(NamedTuple):
    """The facts about a plan that change the compiled code. Each style has kernels of its own."""

    layout: GridLayout
    third_ridge: bool  # whether the band comes near zero dispersion, which adds a ridge to those at x = 0 and y = 0
    matched: bool  # whether the NLI is taken through the matched filter


def _walk_off(
    comb: ChannelGrid, fibre: RidgeFibre, own: Int[Array, "row 1"], y: Float[Array, "row cell"], style: KernelStyle
) -> Float[Array, "row cell"]:
    """Return the one Δ that stands for each pair's whole term, in 1/(km GHz), or NOT_TABULATED where none can."""
    xp = namespace(y)
    series = series_at(fibre.taylor, fibre.half_band, own)

    def walk_off_at(y: Float[Array, "row cell"]) -> Float[Array, "row cell"]:
        return barrier(y * mean_beta2(series, fibre.half_band, xp.zeros_like(y), y))

    own_beta2 = xp.abs(series[0])
    interferer_beta2 = xp.abs(polynomial(series, y / fibre.half_band))
    full_width = comb.baud + comb.roll_off_width

    # Sample Δ one standard deviation of the squared spectrum to each side of the interferer's centre. That spectrum is
    # taken as a rectangle of its own area, baud − roll_off_width / 4, and the last term is for its soft edges.
    deviation = xp.sqrt((comb.baud - comb.roll_off_width / 4) ** 2 / 12 + 0.02 * comb.roll_off_width**2)
    below = walk_off_at(y - deviation)
    above = walk_off_at(y + deviation)
    mean = xp.abs(below + above) / 2

    # Δ changes across both channels. A rectangle is √3 times as wide as the distance between those two samples.
    across_interferer = xp.maximum(interferer_beta2 * full_width, xp.abs(above - below) * 3**0.5)
    # f1 moves across the channel itself. f moves across it too only with the matched filter, which doubles the change.
    across_own = own_beta2 * rows(full_width, own) * (1 if style.matched else 0.5)
    change = xp.hypot(across_interferer, across_own)
    variance = (above - below) ** 2 / 4
    if style.matched:
        variance = variance + (own_beta2 * rows(deviation, own)) ** 2

    # The lattice's points cover |x| ≤ |y| in measure, and the whole term must lie on that side.
    centre_in_measure = comb.by_measure.edges[:-1] + comb.centre - comb.by_frequency.edges[:-1]
    to_near_edge = abs(centre_in_measure - rows(centre_in_measure, own)) - full_width / 2
    least_distance = LEAST_DISTANCE_IF_MATCHED if style.matched else LEAST_DISTANCE
    is_apart = to_near_edge >= rows(full_width, own) * least_distance
    is_steady = change <= MAX_WALK_OFF_CHANGE * mean
    tabulated = is_apart & is_steady & (xp.arange(len(full_width)) < comb.count)

    # The term goes about as 1/Δ, so it takes the harmonic mean of Δ, here to second order.
    return xp.where(tabulated, mean - variance / xp.maximum(mean, 1e-30), NOT_TABULATED)


def _cell_probability(
    comb: ChannelGrid,
    fibre: RidgeFibre,
    own: Int[Array, "row 1"],
    y: Float[Array, "row cell"],
    tabulated: Bool[Array, "row cell"],
    style: KernelStyle,
) -> Float[Array, "row cell"]:
    """Return the share of a channel's points that have f2 in each cell, from a guess at what that cell adds."""
    xp = namespace(y)
    half_width = rows(comb.baud + comb.roll_off_width, own) / 2
    # The channel's own cell is judged halfway to its edge, because |x| ≤ |y| holds nothing at y = 0.
    y = xp.where(y == 0, half_width / 2, y)
    series = series_at(fibre.taylor, fibre.half_band, own)
    ridges = find_ridges(fibre, series, rows(comb.centre, own), y, rows(fibre.decay, own), style.third_ridge)

    # A ridge's mass is its integral over x from −|y| to |y|.
    masses = []
    for ridge in ridges:
        area = ridge.height * ridge.width
        above_centre = ridge_cdf((abs(y) - ridge.centre) / ridge.width)
        below_centre = ridge_cdf((abs(y) + ridge.centre) / ridge.width)
        masses.append(area * (above_centre + below_centre))

    # Of a tabulated pair's ridge at x = 0, the points need only its tails, and what overlapping spectra add.
    spill = (comb.baud + comb.roll_off_width - comb.width) / comb.width
    left_over = xp.minimum(1, ridge_cdf(2 * ridges[0].width / half_width) + xp.maximum(spill, 0))
    masses[0] *= xp.where(tabulated, left_over, 1)

    lit_width = comb.width * (xp.arange(len(comb.width)) < comb.count)
    by_ridges = lit_width * sum(masses)
    by_distance = lit_width / (abs(y) + half_width)
    guided = (1 - DEFENSIVE_SHARE) * by_ridges / by_ridges.sum(1, keepdims=True)
    defensive = DEFENSIVE_SHARE * by_distance / by_distance.sum(1, keepdims=True)
    return guided + defensive


def table_rows(
    comb: ChannelGrid, fibre: RidgeFibre, style: KernelStyle, own: Int[Array, " row"]
) -> tuple[Array, Array, Array]:
    """Return the rows of a plan's `walk_off`, `cumulative` and `tabulated_integral` for the channels `own`."""
    xp = namespace(own)
    # The channels that only pad the arrays repeat the last real one, so that all their values are finite.
    centre = rows(comb.centre, xp.minimum(xp.arange(len(comb.centre)), comb.count - 1))
    own = xp.minimum(own, comb.count - 1)[:, None]
    y = centre - rows(centre, own)

    walk_off = _walk_off(comb, fibre, own, y, style)
    is_tabulated = walk_off >= 0
    probability = _cell_probability(comb, fibre, own, y, is_tabulated, style)
    running_sum = xp.cumsum(probability.astype(float), 1)

    # A rough integral of each channel's tabulated pairs is enough to judge the lattice's relative error by. Over a
    # width B, ∫ dx / (decay² + (x Δ)²) is B / decay² for a small Δ, and π / (decay Δ) for a large one. The factor 2
    # counts the mirror image, in which f1 and f2 are exchanged.
    inverse_integral = fibre.decay * xp.hypot(fibre.decay / rows(comb.baud, own), walk_off / pi)
    tabulated_integral = (2 * is_tabulated * comb.baud / inverse_integral).sum(1)

    cumulative = xp.pad(running_sum / running_sum[:, -1:], ((0, 0), (1, 0))).astype(y.dtype)
    return walk_off, cumulative, tabulated_integral


@Kernel
def pair_tables(comb: ChannelGrid, fibre: RidgeFibre, *, style: KernelStyle, mesh: Mesh) -> tuple[Array, ...]:
    """Return `table_rows` for all the channels, on every device. This is for combs too large for NumPy."""

    def on_device(comb: ChannelGrid, fibre: RidgeFibre) -> tuple[Array, ...]:
        batches = jnp.arange(len(comb.centre), dtype=jnp.int32).reshape(-1, ROWS)
        by_batch = lax.map(partial(table_rows, comb, fibre, style), batches)
        return tuple(table.reshape(-1, *table.shape[2:]) for table in by_batch)

    return on_every_device(on_device, mesh)(comb, fibre)
