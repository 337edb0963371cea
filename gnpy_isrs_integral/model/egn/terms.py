"""A modulation's terms over a line, one span at a time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...errors import warn_accuracy
from ...inputs import Channels, Span
from ...runtime.arrays import Arrays, concrete, is_traced
from ...runtime.blas import one_thread
from ...runtime.devices import device_mesh
from ...runtime.host_step import Step, run
from ...support.array_types import Array, Float, Host
from ...units import DB
from ..gn.span_phase import SpanPhase, make_span_phase
from ..gn.spectra import shapes_of
from ..raman.result import PowerProfile
from ..settings import SUBCARRIER_BAUD_RATE, Settings
from .self_channel.terms import OwnTerms
from .span_terms import BrokenLine, DegenerateTerm, PairTerms

MOST_ROLL_OFF = 0.5
MOST_SUBCARRIER_ROLL_OFF = 0.25  # packed QPSK at 8 GBd is 0.03 dB under a simulation here, and 0.15 dB at 0.4
LOW_DISPERSION = 150.0  # 4π² β2 R² / α, under which a wide channel reaches past the neighbours that are counted
MOST_BEND = 3.0  # rad, of φ z from β3 inside one channel; at 8 rad the NLI of QPSK is 0.2 dB off
MOST_STEP_DB = 2.5  # of a QPSK neighbour's density over a channel's where they touch; the NLI is then 0.2 dB off
MOST_STEP_SLOPE_DB = 35.0  # what that grows by for a clear gap of one symbol rate
DARK_SHARE = 1e-21  # of the strongest power, which a dark channel is given; well above `span_terms.FAINTEST`
FAINT_SHARE = 1e-5  # of the strongest power, at which single precision still leaves three digits of a channel's slope


class QamSum(NamedTuple):
    """What the spans so far add to the Gaussian integral's NLI / power, and the running sums behind it."""

    ratio: Float[Array, " channel"] | float = 0.0
    pairs: Float[Array, " channel"] | float = 0.0
    field: Float[Array, "2 point"] | float = 0.0
    mass: Float[Array, "channel mass"] | float = 0.0
    strengths: tuple[Float[Array, "channel edge"], ...] = ()  # each span's γP in 1/km, as a broken line


def _span_step(channels: Channels, span_phases: Sequence[SpanPhase], settings: Settings) -> Step:
    """From (earlier pairs, field, mass, the new span's phase, earlier strengths…) to the next `QamSum`."""
    mesh, solved = device_mesh(settings.devices), list[tuple[BrokenLine, DegenerateTerm, PairTerms, OwnTerms]]()

    @one_thread()
    def forward(pairs: Host, field: Host, mass: Host, phase: Host, *earlier: Host) -> Arrays:
        # Each kernel runs while the host prepares the next term.
        line = BrokenLine(span_phases[-1], phase)
        degenerate = DegenerateTerm(channels, span_phases, line, mesh)
        paired = PairTerms(channels, span_phases, line, earlier, mesh)
        own = OwnTerms(channels, span_phases[-1], phase, mass)
        solved[:] = [(line, degenerate, paired, own)]
        field = field + degenerate.field()
        others = degenerate.ratio(field) + own.ratio
        pairs = pairs + paired.ratio()
        return pairs + others, pairs, field, own.mass, line.strength

    @one_thread()
    def backward(inputs: Arrays, outputs: Arrays, cotangents: Arrays) -> Arrays:
        (d_ratio, d_pairs, d_field, d_mass, d_newest), (line, degenerate, paired, own) = cotangents, solved[0]
        d_pairs, d_field = d_pairs + d_ratio, d_field + degenerate.ratio_slope(outputs[2], d_ratio)
        d_mass, d_phase = own.pull_back(d_ratio, d_mass)
        d_strengths, d_power = paired.pull_back(d_pairs)
        in_strength, in_power = degenerate.pull_back(d_field)
        d_phase += line.pull_back(d_newest + d_strengths[-1] + in_strength, d_power + in_power)
        carried = zip((d_pairs, d_field, d_mass), inputs, strict=False)
        return *(d if np.ndim(value) else d.sum() for d, value in carried), d_phase, *d_strengths[:-1]

    return Step(forward, backward)


def _is_outshone(channels: Channels) -> bool:
    """Whether much of a channel's NLI spills from a near, stronger neighbour, where the terms nearly cancel."""
    power = concrete(channels.power)
    centre, baud, skirt, phi = (a[power > 0] for a in (*shapes_of(channels), channels.moments[0]))
    step_db = DB * np.diff(np.log(power[power > 0] / baud))
    stronger = np.arange(len(step_db)) + (step_db > 0)
    gap = (np.diff(centre) - (baud + skirt)[1:] / 2 - (baud + skirt)[:-1] / 2).clip(0) / baud[stronger]
    return bool(np.any(abs(step_db) * phi[stronger] ** 2 > MOST_STEP_DB + MOST_STEP_SLOPE_DB * gap))


def _warn_of_doubts(channels: Channels, new: SpanPhase) -> None:
    if _is_outshone(channels):
        warn_accuracy("the modulation's terms may be some tenths of a dB off for a channel close to a stronger one")
    if channels.roll_off.max() > MOST_ROLL_OFF:
        warn_accuracy(f"with a roll-off above {MOST_ROLL_OFF} the modulation's terms may be some tenths of a dB off")
    elif np.any((channels.baud_rate < SUBCARRIER_BAUD_RATE) & (channels.roll_off > MOST_SUBCARRIER_ROLL_OFF)):
        warn_accuracy(
            f"for subcarriers with a roll-off above {MOST_SUBCARRIER_ROLL_OFF} the modulation's terms may give some "
            "tenths of a dB too little NLI"
        )
    (centre, baud, _), after = shapes_of(channels), new.after
    third = centre[3:] - centre[:-3] - (baud[3:] + baud[:-3]) / 2  # the gap to each channel's third neighbour
    if np.any(third < baud.max() / 2) and abs(new.taylor[:, 0]).min() * baud.max() ** 2 < LOW_DISPERSION * new.decay:
        warn_accuracy(
            "at low dispersion, the modulation's terms may be some tenths of a dB off for channels that are much "
            "narrower than others"
        )
    # Beside other channels, their mixing near zero dispersion hides what the slope does to a channel's own terms.
    bend, turn = abs(after[:, 1]) / new.half_band * baud**3 / 8, abs(after[:, 0]) * baud**2 / 4
    gaps = np.diff(centre, prepend=-np.inf, append=np.inf)
    if np.any((bend > MOST_BEND) & (bend > turn / 2) & (np.minimum(gaps[1:], gaps[:-1]) > 2 * baud)):
        warn_accuracy(
            "the modulation's terms leave out the slope of the dispersion inside one channel, so the NLI of a lone "
            "channel so far along zero dispersion may be some tenths of a dB off"
        )


def add_terms(total: QamSum, channels: Channels, span_phases: Sequence[SpanPhase], settings: Settings) -> QamSum:
    """The sum after the last of `span_phases`, from that of the others."""
    _warn_of_doubts(channels, span_phases[-1])
    step = _span_step(channels, span_phases, settings)
    ratio, pairs, field, mass, strength = run(step, *total[1:4], span_phases[-1].phase, *total.strengths)
    return QamSum(ratio, pairs, field, mass, (*total.strengths, strength))


def lone_span_terms(channels: Channels, span: Span, profile: PowerProfile, settings: Settings) -> Array | float:
    """Give what the modulation adds to one span's NLI, in W.

    `add_terms` gives a ratio to each channel's power, but a dark channel has NLI too, which its neighbours spill into
    it. So a dark channel is given a trace of power.

    In a faint channel's gradient, the product of that ratio and the power cancels to less than JAX's single precision
    holds. The NLI is linear in a faint channel's power, so the slope is taken further up that line.
    """
    if span.length == 0:
        return 0.0

    def nli_at(power: Array, profile: PowerProfile) -> Array:
        span_phase = make_span_phase(channels.with_power(power), span, profile, None)
        return power * add_terms(QamSum(), channels, [span_phase], settings).ratio

    power = concrete(channels.power)
    lit_power = np.maximum(power, DARK_SHARE * power.max())
    faint = power < FAINT_SHARE * power.max()
    change = channels.power - power  # This is zero, and carries the gradient.
    nli = nli_at(lit_power + change * ~faint, profile)
    if not faint.any() or not is_traced(change):
        return nli
    raised_power = np.maximum(power, FAINT_SHARE * power.max())
    raised_nli = nli_at(raised_power + change * faint, profile._replace(nodes=concrete(profile.nodes)))
    return nli + (raised_nli - concrete(raised_nli))
