"""The kernels of the term 2 Re(h_m* h_k exp(jΦ)) by which two spans' NLI fields add.

Away from the ridges it oscillates too fast to sample, and its integral there is nothing. So each span's field is
split into a part that comes from its start and one from its end, h = S + E exp(jφL), neither of which oscillates,
and each of the four products is faded out once its own phase has made a few turns. The end of one span and the start
of the next have no phase between them, so their product stays over the whole plane, as it must.
"""

from functools import partial
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import lax
from jax.sharding import Mesh

from ...runtime.arrays import take
from ...runtime.compiled import Kernel
from ...runtime.elementary import Complex, phasor
from ...support.array_types import Array, Bool, Device, Float, Int
from ..gn.comb import density
from ..gn.dispersion import mean_beta2, series_at
from ..gn.link import link
from ..gn.plan import IntegrationPlan, Style
from ..gn.qmc.chunks import DEALT, WHOLE, block_sums, on_shares, point_numbers, weighted_gradient
from ..gn.qmc.kernels import log_amplitude
from ..gn.qmc.points import Beat, draw

SMOOTH_SHARE = 0.1  # of a symbol rate: a ridge that oscillates within this is narrower than the spectrum's features
SMOOTH_SLOPE = 0.25  # the same near the origin, as a share of |y|

Blocks = list[Int[Array, "turn block"]]  # each one's channel, and its number in that channel


class Pair(NamedTuple):
    """What about two spans does not depend on power."""

    z: tuple[Float[Array, " node"], ...]  # km, the earlier span's nodes and the later one's
    taylor: tuple[Float[Array, "channel power"], ...]  # of the two spans' β2, and of Σ β2 L over those between them
    points: Beat
    adjacent: Bool[Array, ""]
    fade: Float[Array, ""]  # rad, the phase at which a product is faded to 1/e


class Lights(NamedTuple):
    peak: Float[Array, " channel"]  # the geometric mean of the two spans'
    earlier: Float[Array, "channel node"]  # ln ρ
    later: Float[Array, "channel node"]


def _times(a: Complex, b: Complex) -> Complex:
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]


def _fade(phase: Array) -> Array:
    return jnp.exp(-(jnp.minimum(jnp.abs(phase), 2.8) ** 4))


def _start_and_end(select: partial, log_rho: Array, z: Array, phi: Array) -> tuple[Complex, Complex]:
    whole, last = link(select, log_rho, z, phi), select(log_rho[:, -2:])
    slope = (last[..., 1] - last[..., 0]) / (z[-1] - z[-2])
    slope = jnp.where(abs(slope) * z[-1] < 1, -1 / z[-1], slope)
    size = jnp.exp(last[..., 1]) / (slope * slope + phi * phi)
    end = (size * slope, -size * phi)
    turned = _times(end, phasor(phi * z[-1]))
    return lax.optimization_barrier(((whole[0] - turned[0], whole[1] - turned[1]), end))


def _integrand(plan: IntegrationPlan, style: Style, pair: Pair, lights: Lights, channel: Any, index: Array) -> Device:
    points, half_band = draw(plan, style, channel, index, pair.points), plan.glass.half_band
    x, y = points.x, points.y
    rates = [mean_beta2(series_at(t, half_band, channel, points.offset), half_band, x, y) for t in pair.taylor]
    rates, product = lax.optimization_barrier((rates, x * y))
    select = partial(log_amplitude, channel, points.cells)
    earlier = _start_and_end(select, lights.earlier, pair.z[0], lax.optimization_barrier(product * rates[0]))
    later = _start_and_end(select, lights.later, pair.z[1], lax.optimization_barrier(product * rates[1]))
    total, lowest, highest = jnp.float32(0), jnp.float32(jnp.inf), jnp.float32(-jnp.inf)
    for (re, im), before in zip(earlier, (rates[0] * pair.z[0][-1], 0), strict=True):
        for field, after in zip(later, (0, rates[1] * pair.z[1][-1]), strict=True):
            rate = rates[2] + before + after
            total += _fade(product * rate / pair.fade) * _times(_times((re, -im), field), phasor(product * rate))[0]
            lowest, highest = jnp.minimum(lowest, rate), jnp.maximum(highest, rate)
    # If the two spans have no accumulated dispersion in common, the sum across a narrow ridge is nothing as well.
    # Adjacent spans keep the tail −p(L) / (φ_m φ_k) of their joint, on a smooth core that brings its sum to nothing.
    smooth = y * jnp.minimum(SMOOTH_SHARE * take(plan.comb.baud, channel), SMOOTH_SLOPE * jnp.abs(y))
    shortest = jnp.minimum(abs(rates[0]) * pair.z[0][-1], abs(rates[1]) * pair.z[1][-1]) * (rates[0] * rates[1] > 0)
    kept = _fade(smooth / pair.fade * jnp.where(pair.adjacent, shortest, jnp.clip(0, lowest, highest)))
    mean_rate = jnp.sqrt(abs(rates[0] * rates[1]))
    phi_squared, core = (product * mean_rate) ** 2, jnp.abs(smooth) * mean_rate * 2 / pair.z[0][-1] + 1e-12
    joint = jnp.exp(select(lights.earlier[:, -1:])[..., 0]) * ((core - phi_squared) / (core + phi_squared))
    total = kept * total + (1 - kept) * pair.adjacent * joint / (core + phi_squared)
    spectra = 2 * points.weight
    for cell, frequency in zip(points.cells, points.frequencies, strict=True):
        spectra *= density(plan.comb, lights.peak, cell, frequency, style.layout)
    return lax.optimization_barrier(spectra) * total


def _block(plan: IntegrationPlan, style: Style, pair: Pair, blocks: Blocks, turn: Device, lights: Lights) -> Device:
    channel, number = lax.optimization_barrier([a[turn][:, None] for a in blocks])
    return _integrand(plan, style, pair, lights, channel, point_numbers(number))


@Kernel
def beat_integral(
    plan: IntegrationPlan,
    pair: Pair,
    lights: Lights,
    blocks: Blocks,
    turns: Int[Array, ""],
    *,
    style: Style,
    mesh: Mesh,
) -> Float[Device, "turn block part"]:
    """The sums over the parts of each block."""

    def run(plan: IntegrationPlan, pair: Pair, lights: Lights, blocks: Blocks, turns: Device) -> Device:
        return block_sums(partial(_block, plan, style, pair, blocks, lights=lights), turns)

    return on_shares(run, mesh, (WHOLE, WHOLE, WHOLE, DEALT, WHOLE), WHOLE)(plan, pair, lights, blocks, turns)


@Kernel
def beat_gradient(
    plan: IntegrationPlan,
    pair: Pair,
    lights: Lights,
    blocks: Blocks,
    weight: Array,
    turns: Array,
    *,
    style: Style,
    mesh: Mesh,
) -> Lights:
    """The gradient of the blocks' sums, each times its `weight`."""

    def run(plan: IntegrationPlan, pair: Pair, lights: Lights, blocks: Blocks, weight: Device, turns: Device) -> Lights:
        return weighted_gradient(partial(_block, plan, style, pair, blocks), lights, weight, turns)

    shares = (WHOLE, WHOLE, WHOLE, DEALT, DEALT, WHOLE)
    return on_shares(run, mesh, shares, WHOLE)(plan, pair, lights, blocks, weight, turns)
