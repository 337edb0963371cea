"""The compiled kernels that add up the integrand, and its gradient, over points that are already drawn.

    Σ weight × G(f1) G(f2) G(f3) |h|²

This is the quasi-Monte Carlo sum, and the only work on the points that depends on power. See "The lattice and its
error" and "The gradient" in docs/integral-method.md.
"""

from functools import partial
from typing import NamedTuple

import jax
from jax import lax
from jax.sharding import Mesh

from ....runtime.arrays import take
from ....runtime.compiled import Kernel
from ....support.array_types import Array, Device, Float, Int
from ..array_backend import Indices
from ..link import link_power
from ..plan import IntegrationPlan, KernelStyle
from .chunks import REPLICATED, SHARDED, block_sums, on_shards, weighted_gradient
from .samples import PointBlocks, weighted_spectra


class SpanLight(NamedTuple):
    """The kernels' inputs that depend on power. A gradient in those inputs has the same form."""

    peak: Float[Array, " channel"]  # each channel's spectral density, as a share of the highest
    log_rho: Float[Array, "channel node"]  # ln(power / launch power) along the span


def log_amplitude(
    channel: Indices, cells: tuple[Indices, ...], log_rho: Float[Array, "channel node"]
) -> Float[Device, "... node"]:
    """Return ln p = ln sqrt(ρ1 ρ2 ρ3 / ρ) at the nodes, for f in `channel` and f1, f2 and f3 in `cells`."""
    log_root = lax.optimization_barrier(log_rho / 2)
    numerator = sum(take(log_root, cell) for cell in cells)
    return numerator - lax.optimization_barrier(take(log_root, channel))


def _integrand(
    plan: IntegrationPlan | None, style: KernelStyle, z: Device, light: SpanLight, chunk: PointBlocks, batch: Device
) -> Float[Device, "block point"]:
    """Return the weighted integrand at this device's points in one batch of the chunk."""
    blocks = jax.tree.map(lambda array: lax.dynamic_index_in_dim(array, batch, keepdims=False), chunk)
    blocks = lax.optimization_barrier(blocks)
    h_squared = link_power(partial(log_amplitude, blocks.channel, blocks.cells), light.log_rho, z, blocks.phi)
    return lax.optimization_barrier(weighted_spectra(plan, style, light.peak, blocks)) * h_squared


@Kernel
def span_integral(
    plan: IntegrationPlan | None,
    z: Float[Array, " node"],
    light: SpanLight,
    chunk: PointBlocks,
    batch_count: Int[Array, ""],
    *,
    style: KernelStyle,
    mesh: Mesh,
) -> Float[Device, "batch block part"]:
    """Return the integrand's sum over each part of each block. `z` is in km. Only overlapping spectra need a `plan`."""

    def on_device(
        plan: IntegrationPlan | None, z: Device, light: SpanLight, chunk: PointBlocks, batch_count: Device
    ) -> Device:
        return block_sums(partial(_integrand, plan, style, z, light, chunk), batch_count)

    sharded = on_shards(
        on_device, mesh, inputs=(REPLICATED, REPLICATED, REPLICATED, SHARDED, REPLICATED), outputs=REPLICATED
    )
    return sharded(plan, z, light, chunk, batch_count)


@Kernel
def span_gradient(
    plan: IntegrationPlan | None,
    z: Float[Array, " node"],
    light: SpanLight,
    chunk: PointBlocks,
    weight: Float[Array, "batch block"],
    batch_count: Int[Array, ""],
    *,
    style: KernelStyle,
    mesh: Mesh,
) -> SpanLight:
    """Return the gradient in `light` of the total of the blocks' sums, each times its `weight`."""

    def on_device(
        plan: IntegrationPlan | None,
        z: Device,
        light: SpanLight,
        chunk: PointBlocks,
        weight: Device,
        batch_count: Device,
    ) -> SpanLight:
        def integrand(batch: Device, light: SpanLight) -> Device:
            return _integrand(plan, style, z, light, chunk, batch)

        return weighted_gradient(integrand, light, weight, batch_count)

    sharded = on_shards(
        on_device, mesh, inputs=(REPLICATED, REPLICATED, REPLICATED, SHARDED, SHARDED, REPLICATED), outputs=REPLICATED
    )
    return sharded(plan, z, light, chunk, weight, batch_count)
