"""Cross-channel terms from a table: f1 in the channel itself, f2 and f3 in one interferer.

There |h|² = H_k(x Δ) depends on the interferer's profile alone, and with C_k the integral of H_k the term is
∫ W(x) H_k(x Δ) dx = −∫ C_k(x Δ) / Δ dW(x), where W is the overlap of the three spectra. That sum is exact in the
powers, so one strong channel among thousands is never missed. Where all channels have one shape, the sum over x goes
into the table, and a pair takes one look-up.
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
from ..qmc.kernels import Light
from ..qmc.quadrature import share_loop
from .overlap import overlap_rule
from .pair_tables import ROWS

TABLE_SIZE, TABLE_STEP = 176, 0.05  # in t = ln(1 + φ / scale)
SAMPLED = np.r_[0:80, 80:120:2, 120:TABLE_SIZE:5]  # the columns at which H is computed; its far tail holds little
SUBCARRIER_PARTS = 4  # of each interval of the rule in x, which takes its error from 0.015 dB to 0.001 dB


class Pairs(NamedTuple):
    """What the table needs, and does not depend on power."""

    channels: Count
    walk_off: Float[Array, "channel interferer"]
    scale: Float[Array, ""]  # of φ, 1/km
    matrix: Float[Array, "phi column"]  # from H at the sampled φ to the table
    x: Float[Array, ""] | None  # GHz, the one node of channels that have one shape
    shapes: tuple[Float[Array, " channel"], Float[Array, " channel"]] | None  # else each one's symbol rate and skirt


@cache
def _integration_matrix() -> Float[Host, "column phi"]:
    """To C_k(φ) (1/φ + 1/scale), which is smooth and tends to a constant at both ends.

    It is the trapezoid rule in t, with Euler and Maclaurin's correction. Between its samples H falls as 1/φ².
    """
    growth = np.exp(np.arange(TABLE_SIZE) * TABLE_STEP)
    between = np.stack([np.interp(np.arange(TABLE_SIZE), SAMPLED, one) for one in np.eye(len(SAMPLED))], 1)
    samples = between * growth[SAMPLED] ** 2 / growth[:, None]
    slope = np.gradient(samples, axis=0, edge_order=2)
    integral = (np.cumsum(samples, 0) - (samples + samples[0]) / 2 - (slope - slope[0]) / 12) * TABLE_STEP
    return np.vstack([samples[0], integral[1:] * (growth[1:] / (growth[1:] - 1))[:, None]])


def overlap_parts(channels: Channels) -> int:
    """Choose how many parts each interval of the rule in x is cut into."""
    return SUBCARRIER_PARTS if has_subcarriers(channels) else 1


@lru_cache(64)
def _folded(baud: float, skirt: float, matched: bool, parts: int) -> tuple[Float[Host, "column phi"], Float[Host, ""]]:
    """The matrix to a table in which one look-up, with a weight of 1, gives the sum over the nodes; and its x."""
    shape = np.full((1, 1), baud), np.full((1, 1), skirt)
    x, weight = (values.ravel() for values in overlap_rule(shape, shape, matched, parts))
    last = np.exp(np.arange(TABLE_SIZE) * TABLE_STEP)
    growth = 1 + np.outer(x / x[-1], last - 1)
    column, through = np.divmod(np.minimum(np.log(growth) / TABLE_STEP, TABLE_SIZE - 1.001), 1)
    low, high = (_integration_matrix()[column.astype(int) + shift] for shift in (0, 1))
    share = (weight * x / x[-1])[:, None] * last / growth
    return (share[..., None] * (low + (high - low) * through[..., None])).sum(0), np.array(x[-1], np.float32)


def plan_pairs(channels: Channels, plan: IntegrationPlan, matched: bool, mesh: Mesh) -> Pairs:
    scale, comb = np.asarray(plan.glass.decay)[: len(channels)].min(), plan.comb
    matrix, x, shapes = _integration_matrix(), None, (comb.baud, comb.skirt)
    if not np.ptp(channels.baud_rate) and not np.ptp(channels.roll_off):
        baud = float(np.asarray(comb.baud)[0])
        skirt = float(np.asarray(comb.skirt)[0])
        matrix, x = _folded(baud, skirt, matched, overlap_parts(channels))
    scale, matrix, x = replicate((np.asarray(scale), np.ascontiguousarray(matrix.T, np.float32), x), mesh)
    return Pairs(comb.count, plan.walk_off, scale, matrix, x, shapes if x is None else None)


def _table(pairs: Pairs, z: Device, log_rho: Float[Array, "interferer node"]) -> Float[Device, "interferer column"]:
    phi = pairs.scale * np.expm1(SAMPLED * TABLE_STEP).astype(np.float32)
    power = link_power(lambda rows: rows, log_rho, z, lax.optimization_barrier(phi[:, None]))
    return jnp.dot(lax.optimization_barrier(power).T, pairs.matrix, precision="highest")


def _row_sums(
    pairs: Pairs, matched: bool, parts: int, table: Device, peak: Array, number: Device
) -> Float[Device, " row"]:
    def own(values: Array) -> Device:
        return lax.dynamic_slice_in_dim(values, number * ROWS, ROWS)

    if pairs.shapes is not None:
        own_shape = own(pairs.shapes[0])[:, None], own(pairs.shapes[1])[:, None]
        x, weight = overlap_rule(own_shape, pairs.shapes, matched, parts)
    else:
        x, weight = jnp.asarray(pairs.x).reshape(1, 1, 1), np.ones((), np.float32)
    walk_off = own(pairs.walk_off)
    growth = 1 + x * jnp.maximum(walk_off, 0) / pairs.scale
    place = jnp.minimum(jnp.log(growth) / TABLE_STEP, TABLE_SIZE - 1.001)
    place, weight = lax.optimization_barrier((place, weight * x / growth * (walk_off >= 0)))
    column = place.astype(jnp.int32)
    index, flat = column + jnp.arange(len(peak), dtype=jnp.int32) * TABLE_SIZE, table.ravel()
    low, high = lax.optimization_barrier((take(flat, index), take(flat, index + 1)))
    terms = (weight * (low + (high - low) * (place - column))).sum(0)
    return 4 * own(peak) * (terms * peak**2).sum(1)  # both signs of x, and both sides of x = y


@Kernel
def pair_integral(
    pairs: Pairs, z: Float[Array, " node"], light: Light, *, matched: bool, parts: int, mesh: Mesh
) -> Float[Device, " channel"]:
    """∬ G G G |h|² over each channel's tabulated pairs."""

    def run(pairs: Pairs, z: Device, light: Light) -> Device:
        table = _table(pairs, z, light.log_rho)

        def add_rows(number: Device, total: Device) -> Device:
            sums = _row_sums(pairs, matched, parts, table, light.peak, number)
            return lax.dynamic_update_slice_in_dim(total, sums, number * ROWS, 0)

        return share_loop((pairs.channels + ROWS - 1) // ROWS, add_rows, jnp.zeros_like(light.peak))

    return on_every_device(run, mesh)(pairs, z, light)


@Kernel
def pair_gradient(
    pairs: Pairs,
    z: Float[Array, " node"],
    light: Light,
    weight: Float[Array, " channel"],
    *,
    matched: bool,
    parts: int,
    mesh: Mesh,
) -> Light:
    def run(pairs: Pairs, z: Device, light: Light, weight: Device) -> Light:
        table, from_table = jax.vjp(lambda log_rho: _table(pairs, z, log_rho), light.log_rho)

        def add_rows(number: Device, total: tuple[Device, Device]) -> tuple[Device, Device]:
            def weighted(table: Device, peak: Device) -> Device:
                own = lax.dynamic_slice_in_dim(weight, number * ROWS, ROWS)
                return (_row_sums(pairs, matched, parts, table, peak, number) * own).sum()

            return jax.tree.map(jnp.add, total, jax.grad(weighted, (0, 1))(table, light.peak))

        zero = (jnp.zeros_like(table), jnp.zeros_like(light.peak))
        in_table, in_peak = share_loop((pairs.channels + ROWS - 1) // ROWS, add_rows, zero)
        return Light(in_peak, from_table(in_table)[0])

    return on_every_device(run, mesh)(pairs, z, light, weight)
