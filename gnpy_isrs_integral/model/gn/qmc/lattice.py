"""The host's side of the quasi-Monte Carlo sum: it draws blocks of points, caches them, and calls the kernels on them.

    ∬ F df1 df2 ≈ (1/N) Σ weight × F

F is the part of the integrand that the cross-channel table does not hold, and a point's weight is one over the density
with which it was drawn. See "The lattice and its error" in docs/integral-method.md.
"""

from collections.abc import Hashable
from functools import cached_property, partial

import jax
import numpy as np
from jax.sharding import Mesh

from ....support.array_types import Array, Float, Host, Int
from ....support.cache import BoundedCache
from ..plan import MOST_CHANNELS_ON_HOST, IntegrationPlan, KernelStyle
from .chunks import chunks, count_batches, gathered, shard
from .kernels import SpanLight, span_gradient, span_integral
from .refinement import Budget, Estimate, Levels, PerChannel, block_count, block_list, refine
from .samples import PointBlocks, draw_blocks, draw_sample

PerBlock = Int[Host, " block"]
PartSums = Float[Host, "block part"]

# This holds chunks of drawn points on the devices, with their sums of the control variate.
_samples = BoundedCache(limit_bytes=96 << 20)


class Lattice:
    """The points of one plan. Spans that ask for the same blocks share them, through a cache under the plan's `key`.

    A list of blocks is given as two arrays: each block's `channel`, and its `number` in that channel.
    """

    def __init__(self, key: Hashable, plan: IntegrationPlan, style: KernelStyle, mesh: Mesh) -> None:
        self.key = key
        self.plan = plan
        self.style = style
        self.mesh = mesh
        # NumPy draws a few points in less time than their kernel takes to load, let alone to compile.
        self._draws_on_host = len(plan.walk_off) <= MOST_CHANNELS_ON_HOST and not style.third_ridge
        # The kernels that sum are told only what concerns them, so that fewer versions of them are compiled.
        self._sum_plan = plan if style.layout.reach else None
        self._sum_style = KernelStyle(style.layout._replace(steps=0), third_ridge=False, matched=False)

    @cached_property
    def _host_plan(self) -> IntegrationPlan:
        """The plan, as NumPy arrays."""
        return jax.tree.map(np.asarray, self.plan)

    def _draw(self, channel: PerBlock, number: PerBlock) -> tuple[PointBlocks, PartSums]:
        """Draw one chunk, on the host or on the devices, and return it with its sums of the control variate."""
        channel = channel.astype(np.int32)
        number = number.astype(np.int32)
        if self._draws_on_host:
            blocks, sums = draw_blocks(self._host_plan, self.style, channel[:, None], number[:, None])
            return blocks, np.asarray(sums)
        batch_count = count_batches(len(channel), self.mesh)
        blocks, sums = draw_sample(
            self.plan,
            shard(channel, self.mesh),
            shard(number, self.mesh),
            batch_count,
            style=self.style,
            mesh=self.mesh,
        )
        return blocks, gathered(sums, len(channel))

    def _cached_chunk(self, channel: PerBlock, number: PerBlock) -> tuple[PointBlocks, PartSums]:
        """Return one chunk on the devices, with its sums of the control variate. It is drawn if it is not cached."""

        def draw_to_devices() -> tuple[PointBlocks, PartSums]:
            blocks, sums = self._draw(channel, number)
            if self._draws_on_host:
                blocks = jax.tree.map(partial(shard, mesh=self.mesh), blocks)
            return blocks, sums

        return _samples.get((self.key, channel.tobytes(), number.tobytes()), draw_to_devices)

    def integrate_control_variate(self, budget: Budget) -> Estimate:
        """Integrate the control variate: a flat load on an endless fibre, sampled on this lattice.

        A real span's integrand has nearly the same shape, so the ratio of the two varies little, and needs fewer
        points. This integral depends only on the plan, so the caller keeps it, and its points are not cached.
        """

        def sum_blocks(channel: PerBlock, number: PerBlock) -> Host:
            by_chunk = [self._draw(*chunk)[1] for chunk in chunks(channel, number, self.mesh)]
            return np.concatenate(by_chunk)[None]

        return refine(sum_blocks, self.plan.tabulated_integral, budget)

    def integrate(self, z_km: Host, light: SpanLight, tabulated: Array, budget: Budget, control: Estimate) -> Estimate:
        """Integrate one span, with as many points as each channel needs.

        `tabulated` is the cross-channel table's part, which counts in the whole that the error is judged against.
        `control` is the result of `integrate_control_variate`.
        """

        def sum_chunk(channel: PerBlock, number: PerBlock) -> tuple[PartSums, PartSums]:
            blocks, control_sums = self._cached_chunk(channel, number)
            batch_count = count_batches(len(channel), self.mesh)
            sums = span_integral(
                self._sum_plan, z_km, light, blocks, batch_count, style=self._sum_style, mesh=self.mesh
            )
            return gathered(sums, len(channel)), control_sums

        def sum_blocks(channel: PerBlock, number: PerBlock) -> Host:
            by_chunk = [sum_chunk(*chunk) for chunk in chunks(channel, number, self.mesh)]
            return np.concatenate(by_chunk, 1)

        return refine(sum_blocks, tabulated, budget, control)

    def gradient(self, z_km: Host, light: SpanLight, level: Levels, weight: PerChannel) -> SpanLight:
        """Return the gradient in `light` of the sums over each channel's 2**level points, each sum times its `weight`.

        These are the points that `integrate` ended with, taken from the cache or drawn again.
        """
        in_peak = np.zeros(light.peak.shape)
        in_log_rho = np.zeros(light.log_rho.shape)
        all_blocks = block_list(np.zeros_like(level), block_count(level))
        for channel, number in chunks(*all_blocks, self.mesh):
            blocks, _ = self._cached_chunk(channel, number)
            block_weight = shard(weight[channel].astype(np.float32), self.mesh)
            batch_count = count_batches(len(channel), self.mesh)
            gradient = span_gradient(
                self._sum_plan, z_km, light, blocks, block_weight, batch_count, style=self._sum_style, mesh=self.mesh
            )
            in_peak += np.asarray(gradient.peak)
            in_log_rho += np.asarray(gradient.log_rho)
        return SpanLight(in_peak, in_log_rho)
