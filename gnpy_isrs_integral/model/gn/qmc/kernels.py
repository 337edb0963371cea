"""The kernels that add up G(f1) G(f2) G(f3) |h|² over points that are already drawn."""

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
from ..plan import IntegrationPlan, Style
from .chunks import DEALT, WHOLE, block_sums, on_shares, weighted_gradient
from .samples import Sample, spectra


class Light(NamedTuple):
    """The part of the input that depends on power."""

    peak: Float[Array, " channel"]  # spectral density as a share of the highest
    log_rho: Float[Array, "channel node"]


def log_amplitude(
    channel: Indices, cells: tuple[Indices, ...], log_rho: Float[Array, "channel node"]
) -> Float[Device, "... node"]:
    """ln p = ln sqrt(ρ1 ρ2 ρ3 / ρ)"""
    half = lax.optimization_barrier(log_rho / 2)
    return sum(take(half, cell) for cell in cells) - lax.optimization_barrier(take(half, channel))


def _integrand(
    plan: IntegrationPlan | None, style: Style, z: Device, light: Light, chunk: Sample, turn: Device
) -> Float[Device, "block point"]:
    sample = lax.optimization_barrier(jax.tree.map(lambda a: lax.dynamic_index_in_dim(a, turn, keepdims=False), chunk))
    power = link_power(partial(log_amplitude, sample.channel, sample.cells), light.log_rho, z, sample.phi)
    return lax.optimization_barrier(spectra(plan, style, light.peak, sample)) * power


@Kernel
def span_integral(
    plan: IntegrationPlan | None,
    z: Float[Array, " node"],
    light: Light,
    sample: Sample,
    turns: Int[Array, ""],
    *,
    style: Style,
    mesh: Mesh,
) -> Float[Device, "turn block part"]:
    """The sums over the parts of each block. Only overlapping channels need the `plan`."""

    def run(plan: IntegrationPlan | None, z: Device, light: Light, sample: Sample, turns: Device) -> Device:
        return block_sums(partial(_integrand, plan, style, z, light, sample), turns)

    return on_shares(run, mesh, (WHOLE, WHOLE, WHOLE, DEALT, WHOLE), WHOLE)(plan, z, light, sample, turns)


@Kernel
def span_gradient(
    plan: IntegrationPlan | None,
    z: Float[Array, " node"],
    light: Light,
    sample: Sample,
    weight: Float[Array, "turn block"],
    turns: Int[Array, ""],
    *,
    style: Style,
    mesh: Mesh,
) -> Light:
    """The gradient of the blocks' sums, each times its `weight`."""

    def run(
        plan: IntegrationPlan | None, z: Device, light: Light, sample: Sample, weight: Device, turns: Device
    ) -> Light:
        return weighted_gradient(lambda turn, v: _integrand(plan, style, z, v, sample, turn), light, weight, turns)

    return on_shares(run, mesh, (WHOLE, WHOLE, WHOLE, DEALT, DEALT, WHOLE), WHOLE)(
        plan, z, light, sample, weight, turns
    )
