"""Coherent accumulation of nonlinear interference (NLI) along a line, one span at a time.

    |Σ_k H_k|² = Σ_k |H_k|² + Σ_{m<k} 2 Re(H_m* H_k)

Here H_k is span k's NLI field: its link function h_k, times γ_k sqrt(G1 G2 G3 / G)_k and the phase that the spans
before it give. So a new span adds its own term, which `solve_span` finds, and one beat term with each earlier span. A
modulation adds the enhanced GN terms as well. See "Adding spans as fields" in docs/qam-terms.md.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...errors import ModelError
from ...inputs import Channels, Span, check_kind, check_links
from ...runtime.arrays import Arrays, concrete
from ...runtime.host_step import Step, run
from ...runtime.transforms import Links, call_with_values
from ...support.array_types import Array, Bool, Float, Host
from ...units import DB
from ..egn.terms import QamSum, add_terms
from ..gn.integral import ERROR_SIGMAS, warn_if_unsettled
from ..gn.span_phase import make_span_phase
from ..settings import Effort, Settings
from ..solve import SpanResult, solve_with_effort
from .far_pairs import are_far, far_beats
from .near_pairs import DARK_POWER, CoherentSpan, near_beat

SAME_CHANNELS = "spans whose fields add must carry the same channels"


class FieldSum(NamedTuple):
    """The NLI of the spans so far, and all that the next span needs in order to add its field to theirs.

    It is never changed, so two propagations can share one.
    """

    spans: tuple[CoherentSpan, ...] = ()
    ratio: Float[Array, " channel"] | float = 0.0  # NLI / channel power, with a modulation's terms included
    qam: QamSum = QamSum()
    variance: Float[Host, " channel"] | float = 0.0  # of `ratio`, from sampling the beat terms
    # Whether each channel had power in every span. The others have no signal left, and a ratio of 0.
    lit: Bool[Host, " channel"] | bool = True

    def __deepcopy__(self, _: object) -> "FieldSum":
        """Return this same sum, since nothing in it can change."""
        return self


def _check_same_signals(first: Channels, new: Channels) -> None:
    """Refuse a span whose channels differ from the first span's in anything but power."""
    if first.grid_key != new.grid_key:
        raise ModelError(SAME_CHANNELS)
    if not np.array_equal(first.moments, new.moments):
        raise ModelError("spans whose fields add must carry the same modulation on each channel")


def _beat_terms(
    total: FieldSum, new: CoherentSpan, settings: Settings, effort: Effort | None
) -> tuple[list[Array], Float[Host, " channel"] | float]:
    """Return the new span's beats with the earlier ones, as NLI / power, and the line's variance with theirs added."""
    earlier = total.spans
    count = len(earlier)
    is_far = are_far(new.channels, [span.span_phase for span in earlier], new.span_phase, settings)
    beats = []
    if is_far.any():
        far_spans = [earlier[index].span_phase for index in np.flatnonzero(is_far)]
        beats.append(far_beats(new.channels, far_spans, new.span_phase, settings))

    variance = total.variance
    near_indices = np.flatnonzero(~is_far)
    for index in near_indices:
        spans_apart = int(count - index)
        earlier_pairs = count * (count - 1) // 2
        beat, standard_error = near_beat(
            earlier[index],
            new,
            adjacent=spans_apart == 1,
            seed=earlier_pairs + spans_apart,  # This numbers the line's pairs from 1.
            # `near_beat` takes the root of this, so each of n near pairs gets 1/n of the error that one would be
            # allowed.
            ratio_allowance=concrete(total.ratio) / len(near_indices) ** 2,
            settings=settings,
            effort=effort or Effort(),
        )
        beats.append(beat)
        variance = variance + concrete(standard_error) ** 2
    return beats, variance


def _total_ratio(
    lit: Host, nli: Array, power: Array, removed: Array | float, added: Sequence[Array | float]
) -> Float[Array, " channel"]:
    """Return nli / power − removed + Σ added, or 0 for a channel that is not lit.

    This is one host step with its own gradient, because JAX would compile each separate operation on a tracer.
    """

    def forward(nli: Host, power: Host, removed: Host, *added: Host) -> Arrays:
        ratio = sum(added, nli / np.maximum(power, DARK_POWER) - removed)
        return (np.where(lit, ratio, 0),)

    def backward(inputs: Arrays, _: Arrays, cotangents: Arrays) -> Arrays:
        nli = inputs[0]
        power = np.maximum(inputs[1], DARK_POWER)
        d_ratio = lit * cotangents[0]
        d_added = [d_ratio for _ in added]
        return d_ratio / power, -d_ratio * nli / power**2, -d_ratio, *d_added

    return run(Step(forward, backward), nli, power, removed, *added)[0]


def add_span(
    total: FieldSum,
    channels: Channels,
    span: Span,
    result: SpanResult,
    settings: Settings,
    effort: Effort | None = None,
) -> FieldSum:
    """Return the sum after one more span.

    Args:
        total: The sum over the earlier spans, or `FieldSum()` at the start of a line.
        channels: The channels, with their powers at this span's input.
        span: The span to add. One of zero length changes nothing.
        result: This span's own solution, for Gaussian signals.
        settings: The accuracy, the receiver and the devices.
        effort: Keeps the number of points the same from call to call. With one, there is no warning that the integral
            did not settle.

    Raises:
        ModelError: If the channels or their modulation differ from the earlier spans', or the method cannot add fields.
    """
    settings.check_coherent()
    earlier = total.spans
    if earlier:
        _check_same_signals(earlier[0].channels, channels)
    if span.length == 0:
        return total

    previous_phase = earlier[-1].span_phase if earlier else None
    span_phase = make_span_phase(channels, span, result.profile, previous_phase)
    new = CoherentSpan(channels, span, result.profile, result.nli, span_phase)
    spans = (*earlier, new)
    beats, variance = _beat_terms(total, new, settings, effort)

    qam = total.qam
    if channels.modulation:
        qam = add_terms(qam, channels, [one.span_phase for one in spans], settings)

    # A modulation's terms are those of the whole line, so their new value replaces the old one.
    lit = total.lit & (concrete(channels.power) > DARK_POWER)
    ratio = _total_ratio(
        lit, result.nli, channels.power, removed=total.qam.ratio, added=[qam.ratio, total.ratio, *beats]
    )
    if earlier and effort is None:
        error_db = ERROR_SIGMAS * DB * lit * variance**0.5 / np.maximum(concrete(ratio), 1e-30)
        warn_if_unsettled(error_db, settings)
    return FieldSum(spans, ratio, qam, variance, lit)


def solve_coherent(spans: Sequence[tuple[Channels, Span]], settings: Settings = Settings()) -> Float[Array, " channel"]:
    """Compute the nonlinear interference (NLI) of a line of spans, with the spans' fields added coherently.

    This is the Gaussian-noise integral of the whole line's field,

        h = Σ_k γ_k sqrt(G1 G2 G3 / G)_k h_k exp(j Σ_{m<k} φ_m L_m)

    in which each span k has its own fibre, length and input powers. Amplifiers enter only through those powers. If the
    channels have a modulation, the terms of the enhanced GN model are added, and the receiver is the matched filter.

    The call works under `jax.grad`, `jax.jit` and `jax.vmap`, in the channels' powers and in the pumps' powers and
    frequencies. A faint channel's ratio is very large. To differentiate that ratio times the power, enable JAX's
    `jax_enable_x64`, because single precision loses that gradient some 90 dB under the other channels.

    Args:
        spans: One `(channels, span)` pair for each span, in the order that the light crosses them. `channels.power` is
            the power at that span's input, in W. All spans must carry the same frequencies, symbol rates, roll-offs
            and modulation.
        settings: The accuracy, the receiver and the devices. The closed form and `riemann` cannot add fields.

    Returns:
        Each channel's NLI power over its own power after the last span, as a linear ratio of shape `(channel,)`. Its
        inverse is the signal-to-noise ratio from NLI alone. A channel that is dark in any span gets 0.

    Raises:
        ModelError: If there is no span, the spans carry different channels, the settings cannot add fields or honour
            the modulation, or a span's power profile cannot be solved.

    Examples:
        Three spans give more than three times the NLI of one, which would be 4.8 dB.

        >>> import numpy as np
        >>> from gnpy_isrs_integral import Channels, Span, solve_coherent, wideband_fibre
        >>> channels = Channels(193e12 + 50e9 * np.arange(5), baud_rate=32e9, roll_off=0.15, power=1e-3)
        >>> span = Span(80e3, wideband_fibre({"preset": "g652d"}, loss_db_km=0.2))
        >>> one = solve_coherent([(channels, span)])
        >>> three = solve_coherent([(channels, span)] * 3)
        >>> round(float(10 * np.log10(three[2] / one[2])), 1)
        5.4
    """
    check_links(spans)
    check_kind("settings", settings, Settings)
    if len(spans) == 0:
        raise ModelError("solve_coherent needs one span or more")
    if len({len(channels) for channels, _ in spans}) > 1:
        raise ModelError(SAME_CHANNELS)
    first_channels, _ = spans[0]
    count = len(first_channels)
    if first_channels.modulation:
        settings = settings.with_modulation()

    def add_all(links: Links) -> Arrays:
        total = FieldSum(ratio=np.zeros(count))
        for channels, span in links:
            result = solve_with_effort(channels, span, settings, None)
            total = add_span(total, channels, span, result, settings)
        return (total.ratio,)

    return call_with_values(add_all, spans, [(count,)])[0]
