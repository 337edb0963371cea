"""The part of the integral that the cross-channel table does not hold, from the host's side."""

from collections.abc import Hashable
from functools import cached_property, partial

import jax
import numpy as np
from jax.sharding import Mesh

from ....support.array_types import Array, Float, Host, Int
from ....support.cache import BoundedCache
from ..plan import MOST_CHANNELS_ON_HOST, IntegrationPlan, Style
from .chunks import chunks, deal, gathered, turn_count
from .kernels import Light, span_gradient, span_integral
from .quadrature import Budget
from .refinement import Estimate, Levels, PerChannel, block_count, block_list, refine
from .samples import Sample, draw_blocks, draw_sample

Blocks = Int[Host, " block"]

_samples = BoundedCache(96 << 20)


class Lattice:
    """One plan's points. Spans that ask for the same blocks share them, under the plan's `key`."""

    def __init__(self, key: Hashable, plan: IntegrationPlan, style: Style, mesh: Mesh) -> None:
        self.key, self.plan, self.style, self.mesh = key, plan, style, mesh
        # Few points are drawn in less time than their kernel takes to load, let alone to compile.
        self._on_host = len(plan.walk_off) <= MOST_CHANNELS_ON_HOST and not style.third_ridge
        # All that does not concern the sums is left out, so that fewer versions of them are compiled.
        self._needs = plan if style.layout.reach else None
        self._static = {"style": Style(style.layout._replace(steps=0), False, False), "mesh": mesh}

    @cached_property
    def _host_plan(self) -> IntegrationPlan:
        return jax.tree.map(np.asarray, self.plan)

    def _draw(self, channel: Blocks, number: Blocks) -> tuple[Sample, Float[Host, "block part"]]:
        """A chunk's points, and their sums for the model load."""
        blocks = [values.astype(np.int32) for values in (channel, number)]
        if self._on_host:
            sample, own = draw_blocks(self._host_plan, self.style, *(values[:, None] for values in blocks))
            return sample, np.asarray(own)
        chunk, turns = [deal(values, self.mesh) for values in blocks], turn_count(len(channel), self.mesh)
        sample, sums = draw_sample(self.plan, *chunk, turns, style=self.style, mesh=self.mesh)
        return sample, gathered(sums, len(channel))

    def _shared(self, channel: Blocks, number: Blocks) -> tuple[Sample, Float[Host, "block part"]]:
        """The same, with the points on the devices."""

        def build() -> tuple[Sample, Host]:
            sample, sums = self._draw(channel, number)
            return jax.tree.map(partial(deal, mesh=self.mesh), sample) if self._on_host else sample, sums

        return _samples.get((self.key, channel.tobytes(), number.tobytes()), build)

    def model_integral(self, budget: Budget) -> Estimate:
        """That of the model load."""

        def measure(channel: Blocks, number: Blocks) -> Host:
            return np.concatenate([self._draw(*chunk)[1] for chunk in chunks(channel, number, self.mesh)])[None]

        return refine(measure, self.plan.tabulated, budget)

    def integral(self, z: Host, light: Light, rest: Array, budget: Budget, model: Estimate) -> Estimate:
        def both(*chunk: Blocks) -> tuple[Host, Host]:
            sample, known = self._shared(*chunk)
            turns = turn_count(len(known), self.mesh)
            return gathered(span_integral(self._needs, z, light, sample, turns, **self._static), len(known)), known

        def measure(channel: Blocks, number: Blocks) -> Host:
            return np.concatenate([both(*chunk) for chunk in chunks(channel, number, self.mesh)], 1)

        return refine(measure, rest, budget, model)

    def gradient(self, z: Host, light: Light, level: Levels, weight: PerChannel) -> Light:
        """That of the sum over each channel's points, times its `weight`."""
        peak, log_rho = np.zeros(light.peak.shape), np.zeros(light.log_rho.shape)
        for channel, number in chunks(*block_list(0 * level, block_count(level)), self.mesh):
            sample, weights = self._shared(channel, number)[0], deal(weight[channel].astype(np.float32), self.mesh)
            turns = turn_count(len(channel), self.mesh)
            change = span_gradient(self._needs, z, light, sample, weights, turns, **self._static)
            peak, log_rho = peak + np.asarray(change.peak), log_rho + np.asarray(change.log_rho)
        return Light(peak, log_rho)
