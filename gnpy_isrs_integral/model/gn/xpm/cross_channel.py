"""The cross-channel (XPM) terms, from a table. In these, f1 is in the channel itself, and f2 and f3 in one interferer.

There φ is nearly x Δ, for x = f1 − f and the pair's walk-off Δ, and |h|² = H(x Δ) depends on the interferer's profile
alone. Let C be the integral of H from zero, and W(x) the overlap of the three spectra. Integration by parts gives

    ∫ W(x) H(x Δ) dx = −∫ C(x Δ) / Δ dW(x)

H has a narrow peak, but C is smooth, so a few nodes in x are enough. The sum over the interferers is exact in their
powers, so one strong channel among thousands is never missed. Where all channels have one shape, the sum over x goes
into the table, and a pair takes one look-up. See "The cross-channel table" in docs/integral-method.md.

The table's columns are even in t = ln(growth), where growth = 1 + φ / scale. It holds C × growth / φ.
"""

from functools import cache, lru_cache
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.sharding import Mesh

from ....inputs import Channels
from ....runtime.arrays import take
from ....runtime.compiled import Kernel
from ....runtime.devices import on_every_device, replicate
from ....support.array_types import Array, Device, Float, Host
from ...settings import has_subcarriers
from ..array_backend import Count
from ..link import link_power
from ..plan import IntegrationPlan
from ..qmc.kernels import SpanLight
from ..qmc.quadrature import share_loop
from .overlap import SpectrumShape, overlap_rule
from .pair_tables import ROWS

TABLE_STEP = 0.05  # This is the step in t. A smaller one interpolates better, and needs more columns.
TABLE_SIZE = 176  # The columns reach φ = 6,300 × scale. Beyond that the table is taken as constant.
LAST_PLACE = TABLE_SIZE - 1.001  # A look-up stops just short of the last column, so that it has one on each side.
# H is computed only at these columns. They thin out in its far tail, which holds little of the integral.
SAMPLED_COLUMNS = np.r_[0:80, 80:120:2, 120:TABLE_SIZE:5]
SUBCARRIER_PARTS = 4  # Cutting each interval of the rule in x into four takes its error from 0.015 dB to 0.001 dB.
MIRROR_IMAGES = 4  # A term counts for both signs of x, and again with f1 and f2 exchanged.


class TabulatedPairs(NamedTuple):
    """All that the table needs and that does not depend on power. Exactly one of `x` and `shapes` is None."""

    channel_count: Count
    walk_off: Float[Array, "channel interferer"]  # Δ in 1/(km GHz); negative for a pair that is not tabulated
    scale: Float[Array, ""]  # about the φ at which H falls to half, 1/km
    matrix: Float[Array, "phi column"]  # the linear map from H at the sampled φ to the table
    x: Float[Array, ""] | None  # the one node in GHz, if all the channels have one shape
    shapes: SpectrumShape | None  # otherwise, each channel's shape


def _column_growth() -> Float[Host, " column"]:
    """Return 1 + φ / scale at each column of the table."""
    return np.exp(np.arange(TABLE_SIZE) * TABLE_STEP)


@cache
def _integration_matrix() -> Float[Host, "column phi"]:
    """Return the matrix from H at the sampled columns to C(φ) (1/φ + 1/scale) at every column.

    That function is smooth and tends to a constant at both ends, so it interpolates well. The integral C is taken by
    the trapezoid rule in t, with Euler and Maclaurin's correction.
    """
    growth = _column_growth()
    columns = np.arange(TABLE_SIZE)
    unit_samples = np.eye(len(SAMPLED_COLUMNS))
    interpolation = np.stack([np.interp(columns, SAMPLED_COLUMNS, sample) for sample in unit_samples], 1)
    # H falls as 1/φ² between its samples, so H × growth² is interpolated. Then dφ = scale × growth × dt.
    integrand = interpolation * growth[SAMPLED_COLUMNS] ** 2 / growth[:, None]
    slope = np.gradient(integrand, axis=0, edge_order=2)
    trapezoid = np.cumsum(integrand, 0) - (integrand + integrand[0]) / 2
    integral = (trapezoid - (slope - slope[0]) / 12) * TABLE_STEP
    later_columns = integral[1:] * (growth[1:] / (growth[1:] - 1))[:, None]
    # At φ = 0 the limit is H itself.
    return np.vstack([integrand[0], later_columns])


def overlap_parts(channels: Channels) -> int:
    """Choose how many parts each interval of the rule in x is cut into."""
    return SUBCARRIER_PARTS if has_subcarriers(channels) else 1


@lru_cache(64)
def _one_shape_matrix(
    baud: float, roll_off_width: float, matched: bool, parts: int
) -> tuple[Float[Host, "column phi"], Float[Host, ""]]:
    """Fold the sum over x into the table, for channels that all have one shape, given in GHz.

    Returns:
        The matrix from H to a table in which one look-up, with a weight of 1, gives the sum over all the nodes; and
        the x at which to look it up, which is the last node.
    """
    shape = SpectrumShape(np.full((1, 1), baud), np.full((1, 1), roll_off_width))
    x, weight = (values.ravel() for values in overlap_rule(shape, shape, matched, parts))

    # For each column in which the last node may fall, find where the other nodes then fall.
    last_growth = _column_growth()
    growth = 1 + np.outer(x / x[-1], last_growth - 1)
    place = np.minimum(np.log(growth) / TABLE_STEP, LAST_PLACE)
    column, fraction = np.divmod(place, 1)
    below = _integration_matrix()[column.astype(int)]
    above = _integration_matrix()[column.astype(int) + 1]
    at_nodes = below + (above - below) * fraction[..., None]

    # A look-up is multiplied by x / growth. Each node needs its own such factor, in place of the last node's.
    node_weight = (weight * x / x[-1])[:, None] * last_growth / growth
    return (node_weight[..., None] * at_nodes).sum(0), np.array(x[-1], np.float32)


def plan_pairs(channels: Channels, plan: IntegrationPlan, matched: bool, mesh: Mesh) -> TabulatedPairs:
    """Prepare the table's constants for one plan, with a copy on every device."""
    comb = plan.comb
    scale = np.asarray(plan.fibre.decay)[: len(channels)].min()
    have_one_shape = np.ptp(channels.baud_rate) == 0 and np.ptp(channels.roll_off) == 0
    if have_one_shape:
        baud = float(np.asarray(comb.baud)[0])
        roll_off_width = float(np.asarray(comb.roll_off_width)[0])
        matrix, x = _one_shape_matrix(baud, roll_off_width, matched, overlap_parts(channels))
        shapes = None
    else:
        matrix = _integration_matrix()
        x = None
        shapes = SpectrumShape(comb.baud, comb.roll_off_width)
    scale, matrix, x = replicate((np.asarray(scale), np.ascontiguousarray(matrix.T, np.float32), x), mesh)
    return TabulatedPairs(comb.count, plan.walk_off, scale, matrix, x, shapes)


def _make_table(
    pairs: TabulatedPairs, z: Device, log_rho: Float[Array, "interferer node"]
) -> Float[Device, "interferer column"]:
    """Compute each interferer's row of the table from its power profile."""
    phi = pairs.scale * np.expm1(SAMPLED_COLUMNS * TABLE_STEP).astype(np.float32)
    # In a cross-channel term, p = sqrt(ρ1 ρ2 ρ3 / ρ) is just the interferer's ρ.
    h_squared = link_power(lambda profile: profile, log_rho, z, lax.optimization_barrier(phi[:, None]))
    return jnp.dot(lax.optimization_barrier(h_squared).T, pairs.matrix, precision="highest")


def _batch_count(pairs: TabulatedPairs) -> Count:
    """Return the number of batches of ROWS channels that cover the comb."""
    return (pairs.channel_count + ROWS - 1) // ROWS


def _rows_of_batch(values: Array, batch: Device) -> Device:
    """Return the rows of `values` that belong to one batch of channels."""
    return lax.dynamic_slice_in_dim(values, batch * ROWS, ROWS)


def _sum_over_interferers(
    pairs: TabulatedPairs, matched: bool, parts: int, table: Device, peak: Array, batch: Device
) -> Float[Device, " row"]:
    """Add up all the tabulated terms of each channel in one batch. The axes within are node, channel and interferer."""
    if pairs.shapes is not None:
        own_baud = _rows_of_batch(pairs.shapes.baud, batch)[:, None]
        own_roll_off_width = _rows_of_batch(pairs.shapes.roll_off_width, batch)[:, None]
        x, weight = overlap_rule(SpectrumShape(own_baud, own_roll_off_width), pairs.shapes, matched, parts)
    else:
        x = jnp.asarray(pairs.x).reshape(1, 1, 1)
        weight = np.ones((), np.float32)

    walk_off = _rows_of_batch(pairs.walk_off, batch)
    growth = 1 + x * jnp.maximum(walk_off, 0) / pairs.scale
    place = jnp.minimum(jnp.log(growth) / TABLE_STEP, LAST_PLACE)
    # C / Δ is the table's value times x / growth. A pair that is not tabulated gets no weight.
    weight = weight * x / growth * (walk_off >= 0)
    place, weight = lax.optimization_barrier((place, weight))

    column = place.astype(jnp.int32)
    index = column + jnp.arange(len(peak), dtype=jnp.int32) * TABLE_SIZE
    flat_table = table.ravel()
    below, above = lax.optimization_barrier((take(flat_table, index), take(flat_table, index + 1)))
    at_nodes = below + (above - below) * (place - column)
    by_pair = (weight * at_nodes).sum(0)
    return MIRROR_IMAGES * _rows_of_batch(peak, batch) * (by_pair * peak**2).sum(1)


@Kernel
def pair_integral(
    pairs: TabulatedPairs, z: Float[Array, " node"], light: SpanLight, *, matched: bool, parts: int, mesh: Mesh
) -> Float[Device, " channel"]:
    """Return ∬ G G G |h|² df1 df2 over each channel's tabulated pairs, in the kernels' units.

    Every device builds the whole table, and reads it for its own share of the channels.
    """

    def on_device(pairs: TabulatedPairs, z: Device, light: SpanLight) -> Device:
        table = _make_table(pairs, z, light.log_rho)

        def store_batch(batch: Device, total: Device) -> Device:
            sums = _sum_over_interferers(pairs, matched, parts, table, light.peak, batch)
            return lax.dynamic_update_slice_in_dim(total, sums, batch * ROWS, 0)

        return share_loop(_batch_count(pairs), store_batch, jnp.zeros_like(light.peak))

    return on_every_device(on_device, mesh)(pairs, z, light)


@Kernel
def pair_gradient(
    pairs: TabulatedPairs,
    z: Float[Array, " node"],
    light: SpanLight,
    weight: Float[Array, " channel"],
    *,
    matched: bool,
    parts: int,
    mesh: Mesh,
) -> SpanLight:
    """Return the gradient of Σ weight × `pair_integral` in the peak densities and in ln ρ.

    The gradient in the table is added up batch by batch, and then taken back to the profiles once.
    """

    def on_device(pairs: TabulatedPairs, z: Device, light: SpanLight, weight: Device) -> SpanLight:
        table, table_vjp = jax.vjp(lambda log_rho: _make_table(pairs, z, log_rho), light.log_rho)

        def add_batch(batch: Device, total: tuple[Device, Device]) -> tuple[Device, Device]:
            def weighted_sum(table: Device, peak: Device) -> Device:
                own_weight = _rows_of_batch(weight, batch)
                return (_sum_over_interferers(pairs, matched, parts, table, peak, batch) * own_weight).sum()

            gradient = jax.grad(weighted_sum, argnums=(0, 1))(table, light.peak)
            return jax.tree.map(jnp.add, total, gradient)

        zero = (jnp.zeros_like(table), jnp.zeros_like(light.peak))
        in_table, in_peak = share_loop(_batch_count(pairs), add_batch, zero)
        (in_log_rho,) = table_vjp(in_table)
        return SpanLight(in_peak, in_log_rho)

    return on_every_device(on_device, mesh)(pairs, z, light, weight)
