"""The beat term of two spans with little dispersion between them, by randomised quasi-Monte Carlo integration.

    NLI = 16/27 γ_m γ_k R ∬ G(f1) G(f2) G(f3) 2 Re(h_m* h_k exp(jθ)) df1 df2

Here m is the earlier span, k the later one, θ the phase mismatch from m's start to k's, and G the geometric mean of
the two spans' input spectra. This module runs on the host. It chooses the points, doubles them until the error is small
enough, and converts units. `beat.py` has the integrand. See "Near pairs" in docs/qam-terms.md.
"""

from typing import NamedTuple

import numpy as np

from ...inputs import Channels, Span, band_edges
from ...runtime.arrays import Arrays, concrete, pad, padded_count
from ...runtime.devices import device_mesh
from ...runtime.host_step import Step, run
from ...support.array_types import Array, Float, Host, Int
from ...units import GHZ, KM
from ..gn.dispersion import fit_dispersion
from ..gn.integral import budget_for
from ..gn.plan import make_plan
from ..gn.qmc.chunks import chunks, count_batches, gathered, shard
from ..gn.qmc.points import BeatSampling
from ..gn.qmc.refinement import Budget, block_count, block_list, refine
from ..gn.scaling import Scale
from ..gn.span_phase import SpanPhase
from ..raman.result import PowerProfile
from ..settings import FEW_CHANNELS, TOLERANCES, Effort, Settings, has_subcarriers, tolerance_share
from .beat import BeatBlocks, BeatPowers, SpanPair, beat_gradient, beat_integral

DARK_POWER = 1e-30  # W. A channel with no more power than this has no signal.
# Most of a pair's points lie inside the |y| at which the two spans differ by this phase, in rad, where x = y. A larger
# value spreads the points over more of the plane, and leaves fewer where the beat is strongest.
FOCUS_PHASE = 18.0
FOCUSED_SHARE = 0.9999  # This share of the points is drawn about the origin. The rest lie as for a single span.
FOCUSED_SHARE_IF_WIDE = 0.7  # Adjacent spans, and spans near zero dispersion, beat over the whole plane.
# The error is judged from the scatter of this many parts of the points. A single span uses eight, but an eighth of the
# points cannot follow a beat's oscillation, and would overstate the error of the whole.
ERROR_COPIES = 2


class CoherentSpan(NamedTuple):
    """One span of a coherent sum, with what was found by solving it alone."""

    channels: Channels  # at the span's input
    span: Span
    profile: PowerProfile
    nli: Float[Array, " channel"]  # W, the span's own term for Gaussian signals
    span_phase: SpanPhase


def _fade_phase(channels: Channels, settings: Settings) -> float:
    """Choose the phase between two spans' fields, in rad, at which their product is faded out.

    The earlier fade of `standard` accuracy needs fewer points, but overstates a beat term by a few per cent. That is
    too much where the beat terms are much of the NLI, as they are with few channels and with subcarriers.
    """
    if len(channels) < FEW_CHANNELS or has_subcarriers(channels):
        return TOLERANCES["high"].fade
    return settings.tolerance.fade


def _make_pair(
    earlier: CoherentSpan, later: CoherentSpan, adjacent: bool, seed: int, settings: Settings, near_zero: bool
) -> SpanPair:
    """Describe two spans to the kernels, and say where their points should gather."""
    first = earlier.span_phase
    second = later.span_phase
    size = padded_count(len(later.channels))
    fade = _fade_phase(later.channels, settings)

    # The second term keeps the focus inside the band when there is no dispersion between the spans' starts.
    band_ghz = np.ptp(band_edges(later.channels)) / GHZ
    dispersion_between = abs(second.before - first.before)[:, 0]
    focus_ghz = np.sqrt(FOCUS_PHASE / (dispersion_between + FOCUS_PHASE / band_ghz**2))
    # The fade ends a ridge at this phase mismatch, which can be narrower than the loss makes it for one span.
    ridge_width_per_km = fade / (second.start - first.start)
    focused_share = FOCUSED_SHARE_IF_WIDE if adjacent or near_zero else FOCUSED_SHARE
    points = BeatSampling(
        np.int32(seed), np.float32(ridge_width_per_km), pad(focus_ghz, size, fill=1), np.float32(focused_share)
    )
    return SpanPair(
        earlier_z=(earlier.profile.z / KM).astype(np.float32),
        later_z=(later.profile.z / KM).astype(np.float32),
        earlier_taylor=pad(first.taylor, size),
        later_taylor=pad(second.taylor, size),
        between_taylor=pad(second.before - first.after, size),
        points=points,
        adjacent=np.array(adjacent),
        fade=np.array(fade, np.float32),
    )


def _beat_budget(channels: Channels, settings: Settings, effort: Effort, seed: int) -> Budget:
    """Choose the least and the most points for a beat term, and its tolerance."""
    budget = budget_for(len(channels), settings, effort, seed)
    # With few channels there are few neighbours to judge the error by, and more points cost little.
    if len(channels) < FEW_CHANNELS:
        extra_doublings = 3
    elif len(channels) < 4 * FEW_CHANNELS:
        extra_doublings = 1
    else:
        extra_doublings = 0
    return budget._replace(
        lowest=np.minimum(budget.lowest + extra_doublings, budget.highest),
        tolerance=budget.tolerance * tolerance_share(channels),
    )


def near_beat(
    earlier: CoherentSpan,
    later: CoherentSpan,
    adjacent: bool,
    seed: int,
    ratio_allowance: Float[Host, " channel"],
    settings: Settings,
    effort: Effort,
) -> Arrays:
    """Integrate the beat term of two spans.

    Args:
        earlier: The span that the light crosses first.
        later: The span that is being added to the line.
        adjacent: Whether the later span follows the earlier one directly.
        seed: A number that no other pair of the line has. Each pair then has its own points, so their errors are
            independent and do not add up in step.
        ratio_allowance: The part of the line's NLI / power so far that this pair's error may be judged against.
            A pair far along a line therefore needs fewer points.
        settings: The accuracy, the receiver and the devices.
        effort: Fixes the number of points if this pair was computed before, and otherwise records it.

    Returns:
        Each channel's NLI / power from this pair, which may be negative, and its standard error.
    """
    channels = later.channels
    dispersion = fit_dispersion(channels, later.span.fibre)
    plan, style = make_plan(channels, later.span, dispersion, settings)
    pair = _make_pair(earlier, later, adjacent, seed, settings, near_zero=dispersion.zero is not None)
    mesh = device_mesh(settings.devices)
    size = padded_count(len(channels))
    budget = _beat_budget(channels, settings, effort, seed)

    def to_devices(channel: Int[Host, " block"], number: Int[Host, " block"]) -> BeatBlocks:
        """Give each device its share of one chunk of blocks."""
        return BeatBlocks(shard(channel.astype(np.int32), mesh), shard(number.astype(np.int32), mesh))

    def to_kernel_units(inputs: Arrays) -> tuple[Host, Scale, BeatPowers]:
        """Return the geometric mean of the spans' input powers, its scale, and the powers as the kernels take them."""
        earlier_power, later_power, earlier_log_rho, later_log_rho = inputs
        power = np.maximum(earlier_power * later_power, DARK_POWER**2) ** 0.5
        scale = Scale(channels, earlier.span_phase.gamma * later.span_phase.gamma, power)
        return power, scale, BeatPowers(scale.peak, pad(earlier_log_rho, size), pad(later_log_rho, size))

    def forward(*inputs: Host) -> Arrays:
        power, scale, powers = to_kernel_units(inputs)
        # A beat can be near zero, so its error is judged against the NLI that it is added to.
        own_nli = (concrete(earlier.nli) * concrete(later.nli)) ** 0.5
        reference_nli = np.sqrt(own_nli * np.maximum(own_nli, ratio_allowance * power))
        reference = reference_nli / np.maximum(scale.unit, 1e-300)

        def sum_chunk(channel: Host, number: Host) -> Float[Host, "block part"]:
            batches = count_batches(len(channel), mesh)
            sums = beat_integral(plan, pair, powers, to_devices(channel, number), batches, style=style, mesh=mesh)
            return gathered(sums, len(channel))

        def sum_blocks(channel: Host, number: Host) -> Float[Host, "1 block part"]:
            return np.concatenate([sum_chunk(*chunk) for chunk in chunks(channel, number, mesh)])[None]

        estimate = refine(sum_blocks, reference, budget, copies=ERROR_COPIES)
        effort.levels[seed] = estimate.level
        return scale.nli(estimate.value) / power, scale.nli(estimate.error) / power, estimate.level

    def backward(inputs: Arrays, outputs: Arrays, cotangents: Arrays) -> Arrays:
        power, scale, powers = to_kernel_units(inputs)
        ratio = outputs[0]
        level = np.asarray(outputs[2], int)  # Each channel had 2**level points, and the same ones are drawn again.
        d_ratio = cotangents[0]
        channel_weight, factor = scale.weights(d_ratio / power)

        d_powers = [np.zeros(part.shape) for part in powers]
        all_blocks = block_list(np.zeros_like(level), block_count(level))
        for channel, number in chunks(*all_blocks, mesh):
            blocks = to_devices(channel, number)
            point_weight = shard(np.asarray(channel_weight[channel] / 2.0 ** level[channel], np.float32), mesh)
            batches = count_batches(len(channel), mesh)
            change = beat_gradient(plan, pair, powers, blocks, point_weight, batches, style=style, mesh=mesh)
            d_powers = [total + np.asarray(part) for total, part in zip(d_powers, change, strict=True)]
        d_mean_power, d_earlier_log_rho, d_later_log_rho = scale.gradients(factor, *d_powers)

        # The ratio is NLI over the mean power, and each span's power enters that mean as a square root.
        d_log_power = (d_mean_power * power - d_ratio * ratio) / 2
        d_earlier_power = d_log_power / np.maximum(inputs[0], DARK_POWER)
        d_later_power = d_log_power / np.maximum(inputs[1], DARK_POWER)
        return d_earlier_power, d_later_power, d_earlier_log_rho, d_later_log_rho

    variables = (earlier.channels.power, later.channels.power, earlier.profile.nodes, later.profile.nodes)
    beat, standard_error, _ = run(Step(forward, backward), *variables)
    return beat, standard_error
