"""The terms of the enhanced GN model over a line, added up one span at a time.

    NLI / power = Gaussian integral + A + B + C − D + folding

This module gives all but the Gaussian integral. Each term is the square of a field that adds over the spans, so no span
can be computed alone. `QamSum` carries what each term needs to know of the earlier ones.

The terms are ratios to the receiving channel's power, and that division is done on the host, in double precision. A
faint channel's ratio is mostly its neighbours' spill over its own power. The gradient of its NLI is what is left when
that part cancels, which the kernels' single precision would lose.
See "The enhanced GN terms" and "Faint channels" in docs/qam-terms.md.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...inputs import Channels, Span
from ...runtime.arrays import Arrays, concrete, is_traced
from ...runtime.blas import one_thread
from ...runtime.devices import device_mesh
from ...runtime.host_step import Step, run
from ...support.array_types import Array, Float, Host
from ..gn.span_phase import SpanPhase, make_span_phase
from ..raman.result import PowerProfile
from ..settings import Settings
from .broken_line import BrokenLine
from .self_channel.terms import SelfChannelTerms
from .term_a.term import TermA
from .term_b.term import TermB
from .validity import warn_where_rough

DARK_SHARE = 1e-21  # A dark channel is given this share of the strongest power. It is well above `FAINTEST`.
FAINT_SHARE = 1e-5  # At this share of the strongest power, single precision leaves three digits of a channel's slope.


class QamSum(NamedTuple):
    """What a modulation adds to NLI / power over the spans so far, and the running sums behind it."""

    ratio: Float[Array, " channel"] | float = 0.0  # all the terms together
    term_a: Float[Array, " channel"] | float = 0.0  # the part of `ratio` from term A and the folding between channels
    term_b_field: Float[Array, "2 point"] | float = 0.0  # the real and imaginary parts, at term B's points
    mass: Float[Array, "channel mass"] | float = 0.0  # rad of nonlinear phase at each accumulated dispersion
    strengths: tuple[Float[Array, "channel edge"], ...] = ()  # each span's γP in 1/km, as a broken line


def _shaped_like(gradient: Host, value: Host) -> Host:
    """Add up the gradient of a running sum that is still the scalar 0, as it is before the first span."""
    return gradient if np.ndim(value) else gradient.sum()


class _SpanStep:
    """The host step that adds the last of `span_phases` to a `QamSum`. `backward` uses the terms of `forward`."""

    def __init__(self, channels: Channels, span_phases: Sequence[SpanPhase], settings: Settings) -> None:
        self._channels = channels
        self._span_phases = span_phases
        self._mesh = device_mesh(settings.devices)

    @one_thread()
    def forward(self, term_a: Host, term_b_field: Host, mass: Host, phase: Host, *earlier_strengths: Host) -> Arrays:
        """Return the new ratio, the three new running sums and the new span's strength, from its nonlinear `phase`."""
        newest = self._span_phases[-1]
        self._line = BrokenLine(newest, phase)
        # Making a term starts its kernel, and reading it waits. So each kernel runs while the host makes the next term.
        self._term_b = TermB(self._channels, self._span_phases, self._line, self._mesh)
        self._term_a = TermA(self._channels, self._span_phases, self._line, earlier_strengths, self._mesh)
        self._self_channel = SelfChannelTerms(self._channels, newest, phase, mass)

        term_b_field = term_b_field + self._term_b.span_field()
        other_terms = self._term_b.ratio(term_b_field) + self._self_channel.ratio
        term_a = term_a + self._term_a.added_ratio()
        return term_a + other_terms, term_a, term_b_field, self._self_channel.mass, self._line.strength

    @one_thread()
    def backward(self, inputs: Arrays, outputs: Arrays, cotangents: Arrays) -> Arrays:
        """Turn gradients with respect to the outputs of `forward` into those with respect to its inputs."""
        d_ratio, d_term_a, d_field, d_mass, d_newest_strength = cotangents
        term_b_field = outputs[2]
        d_term_a = d_term_a + d_ratio
        d_field = d_field + self._term_b.ratio_pull_back(term_b_field, d_ratio)

        d_mass, d_phase = self._self_channel.pull_back(d_ratio, d_mass)
        d_strengths_from_a, d_power_from_a = self._term_a.pull_back(d_term_a)
        d_strength_from_b, d_power_from_b = self._term_b.field_pull_back(d_field)
        d_newest_strength = d_newest_strength + d_strengths_from_a[-1] + d_strength_from_b
        d_phase += self._line.pull_back(d_newest_strength, d_power_from_a + d_power_from_b)

        d_running_sums = map(_shaped_like, (d_term_a, d_field, d_mass), inputs[:3])
        return *d_running_sums, d_phase, *d_strengths_from_a[:-1]


def add_terms(total: QamSum, channels: Channels, span_phases: Sequence[SpanPhase], settings: Settings) -> QamSum:
    """Return the sum after the last of `span_phases`, given the `total` over all the spans before it."""
    newest = span_phases[-1]
    warn_where_rough(channels, newest)
    step = _SpanStep(channels, span_phases, settings)
    inputs = (total.term_a, total.term_b_field, total.mass, newest.phase, *total.strengths)
    ratio, term_a, term_b_field, mass, strength = run(Step(step.forward, step.backward), *inputs)
    return QamSum(ratio, term_a, term_b_field, mass, (*total.strengths, strength))


def lone_span_terms(channels: Channels, span: Span, profile: PowerProfile, settings: Settings) -> Array | float:
    """Return what the modulation adds to one span's NLI, in W.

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

    # This second pass adds nothing to the value. It carries the gradient in the faint channels' powers alone.
    raised_power = np.maximum(power, FAINT_SHARE * power.max())
    fixed_profile = profile._replace(nodes=concrete(profile.nodes))
    raised_nli = nli_at(raised_power + change * faint, fixed_profile)
    return nli + (raised_nli - concrete(raised_nli))
