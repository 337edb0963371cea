"""The term by which two spans' NLI fields add: on points where they are near, and in closed form where they are far."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...inputs import Channels, Span, band_edges
from ...runtime.arrays import Arrays, concrete, pad, padded_count
from ...runtime.devices import device_mesh
from ...runtime.host_step import Step, run
from ...support.array_types import Array, Bool, Float, Host
from ...units import GHZ, KM
from ..gn.dispersion import fit_dispersion
from ..gn.integral import budget_for
from ..gn.plan import make_plan
from ..gn.qmc.chunks import chunks, deal, gathered, turn_count
from ..gn.qmc.points import Beat
from ..gn.qmc.refinement import block_count, block_list, refine
from ..gn.scaling import MANAKOV, Scale
from ..gn.span_phase import SpanPhase
from ..gn.spectra import matched_peak_share
from ..raman.result import PowerProfile
from ..settings import FEW_CHANNELS, TOLERANCES, Effort, Settings, has_subcarriers, tolerance_share
from .beat import Blocks, Lights, Pair, beat_gradient, beat_integral

DARK = 1e-30  # W; a channel with no more power than this has no signal
FOCUS_PHASE = 18.0  # rad between the two spans at x = y, inside which most of a pair's points lie
FOCUSED_SHARE, FOCUSED_SHARE_IF_WIDE = 0.9999, 0.7  # adjacent spans, and zero dispersion, need the whole plane
COPIES = 2  # an eighth of the points cannot follow the oscillation, and would overstate the error of the whole
FAR = {"standard": 100.0, "high": 300.0}  # the least 4π² R² ∫ β2 dz between the middles of two far spans
LEAST_GAP = 0.3  # of the longer span's dispersion, for MASS_PLACES to stand for it
MASS_PLACES = (1 + np.cos(np.pi * (np.arange(4) + 0.5) / 4)) / 2


class Source(NamedTuple):
    """One span of a coherent sum, solved alone."""

    channels: Channels
    span: Span
    profile: PowerProfile
    nli: Float[Array, " channel"]
    span_phase: SpanPhase


def are_far(earlier: Sequence[Source], later: Source, settings: Settings) -> Bool[Host, " span"]:
    """Whether so much dispersion lies between, at every frequency, that φ is small only at f1 = f2 = f."""
    start, end = (np.array([s.span_phase.dispersed(np.array([0, s.span_phase.length])) for s in earlier]).T)[..., None]
    own = later.span_phase.dispersed(np.array([0, later.span_phase.length]))[:, None]
    apart = np.concatenate([own - start, own - end], -1)
    apart *= np.sign(apart[:1, :, :1])
    longer = np.maximum(abs(end - start), abs(np.diff(own)))[..., 0]
    narrowest = later.channels.baud_rate.min() / GHZ
    wide = apart.mean(-1) * narrowest**2 >= FAR[settings.accuracy]
    return (wide & (apart.min(-1) >= LEAST_GAP * longer)).all(0)


def _to_masses(span_phase: SpanPhase) -> Float[Host, "point mass"]:
    """Lagrange's weights: four masses that have the first four moments of the span's nonlinear phase."""
    count = len(MASS_PLACES)
    return np.vander(span_phase.z / span_phase.length, count) @ np.linalg.inv(np.vander(MASS_PLACES, count))


def far_beats(earlier: Sequence[Source], later: Source, settings: Settings) -> Float[Array, " channel"]:
    """NLI / power of all the far pairs. The spectrum is flat where φ is small, and ∬ exp(jxyΔ) dx dy = 2π / |Δ|."""
    channels, span_phases = later.channels, [source.span_phase for source in (later, *earlier)]
    maps = [_to_masses(span_phase) for span_phase in span_phases]
    places = np.array([span_phase.dispersed(MASS_PLACES * span_phase.length) for span_phase in span_phases])
    unit = (
        4
        * np.pi
        * MANAKOV
        / (channels.baud_rate / GHZ) ** 2
        * (matched_peak_share(channels) if settings.matched else 1)
    )
    coupling = unit[:, None, None] / abs(places[1:, :, :, None] - places[0, :, None])

    def masses(phases: Sequence[Any]) -> Float[Host, "span channel mass"]:
        return np.array([phase @ to_masses for phase, to_masses in zip(phases, maps, strict=True)])

    def forward(*phases: Host) -> Arrays:
        mass = masses(phases)
        return ((np.einsum("sca,scab->cb", mass[1:], coupling) * mass[0]).sum(1),)

    def backward(phases: Arrays, _: Arrays, cotangents: Arrays) -> Arrays:
        mass = masses(phases) * np.asarray(cotangents[0])[:, None]
        slopes = [np.einsum("sca,scab->cb", mass[1:], coupling), *np.einsum("scab,cb->sca", coupling, mass[0])]
        return tuple(slope @ to_masses.T for slope, to_masses in zip(slopes, maps, strict=True))

    return run(Step(forward, backward), *(span_phase.phase for span_phase in span_phases))[0]


def _fade_phase(channels: Channels, settings: Settings) -> float:
    """Choose the phase between two spans' fields, in rad, at which their product is faded out.

    The earlier fade of `standard` accuracy needs fewer points, but overstates a beat term by a few per cent. That is
    too much where the beat terms are much of the NLI, as they are with few channels and with subcarriers.
    """
    if len(channels) < FEW_CHANNELS or has_subcarriers(channels):
        return TOLERANCES["high"].fade
    return settings.tolerance.fade


def _pair(earlier: Source, later: Source, lag: int, seed: int, settings: Settings, wide: bool) -> Pair:
    old, new, size = earlier.span_phase, later.span_phase, padded_count(len(later.channels))
    fade = _fade_phase(later.channels, settings)
    widest = np.ptp(band_edges(later.channels)) / GHZ
    focus = np.sqrt(FOCUS_PHASE / (abs(new.before - old.before)[:, 0] + FOCUS_PHASE / widest**2))
    share = FOCUSED_SHARE_IF_WIDE if lag == 1 or wide else FOCUSED_SHARE
    points = Beat(
        np.int32(seed), np.float32(fade / (new.start - old.start)), pad(focus, size, fill=1), np.float32(share)
    )
    z = (earlier.profile.z / KM).astype(np.float32), (later.profile.z / KM).astype(np.float32)
    taylor = pad(old.taylor, size), pad(new.taylor, size), pad(new.before - old.after, size)
    return Pair(z, taylor, points, np.array(lag == 1), np.array(fade, np.float32))


def near_beat(
    earlier: Source,
    later: Source,
    lag: int,
    seed: int,
    share: Float[Host, " channel"],
    settings: Settings,
    effort: Effort,
) -> Arrays:
    """The pair's NLI / power, and its standard error. A `seed` for each pair keeps their errors from adding up.

    So a pair far along a line needs fewer points: `share` is the part of the NLI / power so far that it may count on.
    """
    channels, dispersion = later.channels, fit_dispersion(later.channels, later.span.fibre)
    plan, style = make_plan(channels, later.span, dispersion, settings)
    pair = _pair(earlier, later, lag, seed, settings, dispersion.zero is not None)
    mesh, size = device_mesh(settings.devices), padded_count(len(channels))
    budget = budget_for(len(channels), settings, effort, seed)
    # With few channels there are few neighbours to judge the error by, and more points cost little.
    lowest = budget.lowest + (len(channels) < 4 * FEW_CHANNELS) + 2 * (len(channels) < FEW_CHANNELS)
    budget = budget._replace(
        lowest=np.minimum(lowest, budget.highest), tolerance=budget.tolerance * tolerance_share(channels)
    )

    def dealt(chunk: Sequence[Host]) -> tuple[Blocks, Host]:
        return [deal(values.astype(np.int32), mesh) for values in chunk], turn_count(len(chunk[0]), mesh)

    def prepare(inputs: Any) -> tuple[Host, Scale, Lights]:
        power = np.maximum(inputs[0] * inputs[1], DARK**2) ** 0.5
        scale = Scale(channels, earlier.span_phase.gamma * later.span_phase.gamma, power)
        return power, scale, Lights(scale.peak, pad(inputs[2], size), pad(inputs[3], size))

    def forward(*inputs: Host) -> Arrays:
        power, scale, lights = prepare(inputs)
        own = (concrete(earlier.nli) * concrete(later.nli)) ** 0.5
        rest = np.sqrt(own * np.maximum(own, share * power)) / np.maximum(scale.unit, 1e-300)

        def sums(*chunk: Host) -> Host:
            blocks, turns = dealt(chunk)
            return gathered(beat_integral(plan, pair, lights, blocks, turns, style=style, mesh=mesh), len(chunk[0]))

        def measure(channel: Host, number: Host) -> Host:
            return np.concatenate([sums(*chunk) for chunk in chunks(channel, number, mesh)])[None]

        found = refine(measure, rest, budget, copies=COPIES)
        effort.levels[seed] = found.level
        return scale.nli(found.value) / power, scale.nli(found.error) / power, found.level

    def backward(inputs: Arrays, outputs: Arrays, cotangents: Arrays) -> Arrays:
        (power, scale, lights), level = prepare(inputs), np.asarray(outputs[2], int)
        weight, factor = scale.weights(cotangents[0] / power)
        gradient = [np.zeros(part.shape) for part in lights]
        for chunk in chunks(*block_list(0 * level, block_count(level)), mesh):
            (blocks, turns), own = dealt(chunk), np.asarray(weight[chunk[0]] / 2.0 ** level[chunk[0]], np.float32)
            change = beat_gradient(plan, pair, lights, blocks, deal(own, mesh), turns, style=style, mesh=mesh)
            gradient = [total + np.asarray(part) for total, part in zip(gradient, change, strict=True)]
        in_power, *in_profiles = scale.gradients(factor, *gradient)
        in_log = (in_power * power - cotangents[0] * outputs[0]) / 2
        return *(in_log / np.maximum(p, DARK) for p in inputs[:2]), *in_profiles

    both = (earlier, later)
    inputs = [*(s.channels.power for s in both), *(s.profile.nodes for s in both)]
    return run(Step(forward, backward), *inputs)[:2]
