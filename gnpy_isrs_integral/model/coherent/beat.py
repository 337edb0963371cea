"""The integrand of the beat term between two spans' NLI fields, and the kernels that sum it on lattice points.

    beat = ∬ G(f1) G(f2) G(f3) 2 Re(h_m* h_k exp(jθ)) df1 df2,    h = ∫ p(z) exp(jφz) dz

Here m is the earlier span and k the later one, p = sqrt(ρ1 ρ2 ρ3 / ρ), and θ is the phase mismatch gathered from the
start of m to the start of k. G is the geometric mean of the two spans' input spectra, ρ is a wave's power over its
power at the span's input, and φ is the phase mismatch. With x = f1 − f and y = f2 − f, each such phase is x y times a
dispersion. The integrand is large on the ridges where that is near zero. Elsewhere it oscillates too fast to sample,
and integrates to nothing.

So the oscillating parts are tapered away with a smooth window, the fade, in three steps:

1. Each span's field is split into a part from its start and one from its end, h = S + E exp(jφL). Neither S nor E
   oscillates.
2. h_m* h_k is then four products, each with one plain phase. Each is faded out once its own phase has made a few turns.
   The end of one span and the start of the next have no phase between them, so this step never fades their product, the
   joint.
3. Far out along a ridge, the ridge is so narrow that the spectrum is constant across it. If the spans have no
   accumulated dispersion in common, the sum across it is then nothing too, and the whole ridge is faded out, joint
   included. For adjacent spans, a smooth function with the joint's tail takes its place.

Frequencies are in GHz and lengths in km. Complex numbers are pairs of real arrays, which XLA vectorises better. Each
`optimization_barrier` makes XLA store a value that it would otherwise work out again for every use.
See "Near pairs" and "The fade" in docs/qam-terms.md.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jax.sharding import Mesh

from ...runtime.arrays import take
from ...runtime.compiled import Kernel
from ...runtime.elementary import ComplexPair, phasor
from ...support.array_types import Array, Bool, Device, Float, Int
from ..gn.comb import density
from ..gn.dispersion import mean_beta2, series_at
from ..gn.link import link
from ..gn.plan import IntegrationPlan, KernelStyle
from ..gn.qmc.chunks import REPLICATED, SHARDED, block_sums, on_shards, point_numbers, weighted_gradient
from ..gn.qmc.kernels import log_amplitude
from ..gn.qmc.points import BeatSampling, draw

# The spectrum is taken to be constant over this range of x, as a share of the symbol rate. A larger share fades ridges
# sooner, which needs fewer points but loses more of what the channels' edges add.
SMOOTH_SHARE = 0.1
# Near the origin, where the two ridges meet, that range is at most this share of |y|.
SMOOTH_SLOPE = 0.25
# The window's argument is held under this. The window is 2e-27 there, which single precision still holds.
FADE_END = 2.8

# The linear map from the channels' ln ρ at some nodes to the points' ln p at those nodes.
LogAmplitude = Callable[[Array], Array]


class SpanPair(NamedTuple):
    """All that the kernels need to know of two spans, apart from their powers."""

    earlier_z: Float[Array, " node"]  # km, the nodes of the earlier span's power profile
    later_z: Float[Array, " node"]
    earlier_taylor: Float[Array, "channel order"]  # the Taylor series of 4π² β2 about each channel
    later_taylor: Float[Array, "channel order"]
    between_taylor: Float[Array, "channel order"]  # the series of Σ 4π² β2 L over the spans that lie between the two
    points: BeatSampling  # where the lattice's points gather
    adjacent: Bool[Array, ""]  # whether no span lies between the two
    fade: Float[Array, ""]  # rad, the phase at which a product is faded to 1/e


class BeatPowers(NamedTuple):
    """The powers in two spans. The gradient is taken with respect to these."""

    peak: Float[Array, " channel"]  # the geometric mean of the two spans' peak densities, the highest being 1
    earlier: Float[Array, "channel node"]  # ln ρ along the earlier span
    later: Float[Array, "channel node"]


class BeatBlocks(NamedTuple):
    """Blocks of lattice points, in batches that are sharded over the devices."""

    channel: Int[Array, "batch block"]  # the channel whose NLI the block adds to
    number: Int[Array, "batch block"]  # the block's number among that channel's


def _multiply(a: ComplexPair, b: ComplexPair) -> ComplexPair:
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]


def _fade(scaled_phase: Array) -> Array:
    """Return the super-Gaussian window exp(−t⁴), for t = a phase over the phase at which it is faded."""
    return jnp.exp(-(jnp.minimum(jnp.abs(scaled_phase), FADE_END) ** 4))


def _split_field(to_log_p: LogAmplitude, log_rho: Array, z: Array, phi: Array) -> tuple[ComplexPair, ComplexPair]:
    """Return S and E, such that the span's field is h = S + E exp(jφL).

    E = p(L) / (s + jφ) is what the upper limit of the integral gives if p goes as exp(sz) near the span's end. S is
    the rest of the exact h, so the split loses nothing whatever s is. A good s only keeps S from oscillating.
    """
    whole = link(to_log_p, log_rho, z, phi)
    last_log_p = to_log_p(log_rho[:, -2:])
    slope = (last_log_p[..., 1] - last_log_p[..., 0]) / (z[-1] - z[-2])
    # With a nearly flat profile, S and E would be huge near φ = 0, and cancel.
    slope = jnp.where(abs(slope) * z[-1] < 1, -1 / z[-1], slope)
    size = jnp.exp(last_log_p[..., 1]) / (slope * slope + phi * phi)
    end = (size * slope, -size * phi)
    turned_end = _multiply(end, phasor(phi * z[-1]))
    start = (whole[0] - turned_end[0], whole[1] - turned_end[1])
    return lax.optimization_barrier((start, end))


def _faded_products(
    pair: SpanPair,
    earlier: tuple[ComplexPair, ComplexPair],
    later: tuple[ComplexPair, ComplexPair],
    xy: Array,
    beta2: list[Array],
) -> tuple[Array, Array, Array]:
    """Add up the four products of the two spans' starts and ends, each faded by its own phase.

    Args:
        pair: The two spans.
        earlier: The earlier span's S and E.
        later: The later span's S and E.
        xy: (f1 − f) (f2 − f) at each point.
        beta2: φ / (x y) in the earlier span and in the later one, and the sum of φ L / (x y) over those between them.

    Returns:
        The faded Re(h_m* h_k exp(jθ)), then the lowest and the highest of the four accumulated dispersions.
    """
    earlier_beta2, later_beta2, between = beta2
    total: Array = jnp.float32(0)
    lowest: Array = jnp.float32(jnp.inf)
    highest: Array = jnp.float32(-jnp.inf)
    # Light from the earlier span's start crosses all of that span, and light from its end none of it.
    for (re, im), in_earlier in zip(earlier, (earlier_beta2 * pair.earlier_z[-1], 0), strict=True):
        for later_part, in_later in zip(later, (0, later_beta2 * pair.later_z[-1]), strict=True):
            dispersion = between + in_earlier + in_later
            window = _fade(xy * dispersion / pair.fade)
            product = _multiply((re, -im), later_part)
            real_part, _ = _multiply(product, phasor(xy * dispersion))
            total += window * real_part
            lowest = jnp.minimum(lowest, dispersion)
            highest = jnp.maximum(highest, dispersion)
    return total, lowest, highest


def _ridge_window(pair: SpanPair, smooth_xy: Array, beta2: list[Array], lowest: Array, highest: Array) -> Array:
    """Return the share of a ridge that is kept: 1 where it is wide, and 0 where the sum across it is nothing.

    A ridge is narrow if the beat oscillates while x stays inside the range over which the spectrum is constant.
    `smooth_xy` is x y at the end of that range. `lowest` and `highest` come from `_faded_products`.
    """
    earlier_beta2, later_beta2, _ = beta2
    # Adjacent spans touch, so the smaller of their own dispersions sets the oscillation. If their signs differ, the
    # later span goes back over the earlier one's accumulated dispersion, and the ridge is never faded.
    smaller_own = jnp.minimum(jnp.abs(earlier_beta2) * pair.earlier_z[-1], jnp.abs(later_beta2) * pair.later_z[-1])
    if_adjacent = smaller_own * (earlier_beta2 * later_beta2 > 0)
    # For other spans it is the gap between their ranges of accumulated dispersion, which is zero if those overlap.
    return _fade(smooth_xy / pair.fade * jnp.where(pair.adjacent, if_adjacent, jnp.clip(0, lowest, highest)))


def _fields_product(
    pair: SpanPair, powers: BeatPowers, to_log_p: LogAmplitude, xy: Array, smooth_xy: Array, beta2: list[Array]
) -> Array:
    """Return Re(h_m* h_k exp(jθ)) at each point, without the parts that integrate to nothing."""
    earlier_beta2, later_beta2, _ = beta2
    earlier = _split_field(to_log_p, powers.earlier, pair.earlier_z, lax.optimization_barrier(xy * earlier_beta2))
    later = _split_field(to_log_p, powers.later, pair.later_z, lax.optimization_barrier(xy * later_beta2))
    products, lowest, highest = _faded_products(pair, earlier, later, xy, beta2)
    kept = _ridge_window(pair, smooth_xy, beta2, lowest, highest)

    # Where the ridge is faded, adjacent spans still have the tail −p(L) / (φ_m φ_k) of their joint. It is written as
    # p(L) (c − φ²) / (c + φ²)² with φ² = φ_m φ_k. That has the same tail, on a smooth core of width √c that brings
    # its integral over φ to nothing, as the true ridge's is.
    joint_beta2 = jnp.sqrt(jnp.abs(earlier_beta2 * later_beta2))
    phi_squared = (xy * joint_beta2) ** 2
    core = jnp.abs(smooth_xy) * joint_beta2 * 2 / pair.earlier_z[-1] + 1e-12
    p_at_joint = jnp.exp(to_log_p(powers.earlier[:, -1:])[..., 0])
    joint = p_at_joint * ((core - phi_squared) / (core + phi_squared))
    return kept * products + (1 - kept) * pair.adjacent * joint / (core + phi_squared)


def _integrand(
    plan: IntegrationPlan, style: KernelStyle, pair: SpanPair, blocks: BeatBlocks, batch: Device, powers: BeatPowers
) -> Float[Device, "block point"]:
    """Draw the points of one batch of blocks, and return the beat's integrand at each, times the point's weight."""
    channel, number = lax.optimization_barrier([column[batch][:, None] for column in blocks])
    points = draw(plan, style, channel, point_numbers(number), pair.points)
    x = points.x
    y = points.y
    half_band = plan.fibre.half_band
    beta2 = [
        mean_beta2(series_at(taylor, half_band, channel, points.offset), half_band, x, y)
        for taylor in (pair.earlier_taylor, pair.later_taylor, pair.between_taylor)
    ]
    beta2, xy = lax.optimization_barrier((beta2, x * y))
    # Only the half with |x| ≤ |y| is drawn, so x runs across the ridge and y along it.
    smooth_x = jnp.minimum(SMOOTH_SHARE * take(plan.comb.baud, channel), SMOOTH_SLOPE * jnp.abs(y))
    to_log_p = partial(log_amplitude, channel, points.cells)
    fields_product = _fields_product(pair, powers, to_log_p, xy, y * smooth_x, beta2)

    spectra = 2 * points.weight  # The 2 is that of 2 Re(…).
    for cell, frequency in zip(points.cells, points.frequencies, strict=True):
        spectra *= density(plan.comb, powers.peak, cell, frequency, style.layout)
    return lax.optimization_barrier(spectra) * fields_product


@Kernel
def beat_integral(
    plan: IntegrationPlan,
    pair: SpanPair,
    powers: BeatPowers,
    blocks: BeatBlocks,
    batches: Int[Array, ""],
    *,
    style: KernelStyle,
    mesh: Mesh,
) -> Float[Device, "batch block part"]:
    """Sum the beat's integrand over each part of each block, in the first `batches` batches."""

    def on_device(
        plan: IntegrationPlan, pair: SpanPair, powers: BeatPowers, blocks: BeatBlocks, batches: Device
    ) -> Device:
        return block_sums(partial(_integrand, plan, style, pair, blocks, powers=powers), batches)

    sharding = (REPLICATED, REPLICATED, REPLICATED, SHARDED, REPLICATED)
    return on_shards(on_device, mesh, sharding, REPLICATED)(plan, pair, powers, blocks, batches)


@Kernel
def beat_gradient(
    plan: IntegrationPlan,
    pair: SpanPair,
    powers: BeatPowers,
    blocks: BeatBlocks,
    weight: Float[Array, "batch block"],
    batches: Int[Array, ""],
    *,
    style: KernelStyle,
    mesh: Mesh,
) -> BeatPowers:
    """Return the gradient, with respect to `powers`, of the total of the blocks' sums, each times its `weight`."""

    def on_device(
        plan: IntegrationPlan, pair: SpanPair, powers: BeatPowers, blocks: BeatBlocks, weight: Device, batches: Device
    ) -> BeatPowers:
        return weighted_gradient(partial(_integrand, plan, style, pair, blocks), powers, weight, batches)

    sharding = (REPLICATED, REPLICATED, REPLICATED, SHARDED, SHARDED, REPLICATED)
    return on_shards(on_device, mesh, sharding, REPLICATED)(plan, pair, powers, blocks, weight, batches)
