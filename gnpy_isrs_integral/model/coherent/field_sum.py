"""Spans whose NLI fields add: |Σ h_k|² is each span's own term, and one beat term for each pair of spans."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...errors import ModelError
from ...inputs import Channels, Span, check_kind, check_links
from ...runtime.arrays import Arrays, concrete
from ...runtime.host_step import Step, run
from ...runtime.transforms import Links, concretely
from ...support.array_types import Array, Bool, Float, Host
from ...units import DB
from ..egn.terms import QamSum, add_terms
from ..gn.integral import ERROR_SIGMAS, warn_if_unsettled
from ..gn.span_phase import make_span_phase
from ..settings import Effort, Settings
from ..solve import SpanResult, solve_with_effort
from .span_pairs import DARK, Source, are_far, far_beats, near_beat

SAME_CHANNELS = "spans whose fields add must carry the same channels"


class FieldSum(NamedTuple):
    """The spans so far. It is never changed, so two propagations can share one."""

    sources: tuple[Source, ...] = ()
    ratio: Float[Array, " channel"] | float = 0.0  # NLI / channel power
    qam: QamSum = QamSum()
    variance: Float[Host, " channel"] | float = 0.0  # of `ratio`, from the points of the beat terms
    lit: Bool[Host, " channel"] | bool = True  # in every span; the others have no signal left, and a ratio of 0

    def __deepcopy__(self, _: object) -> "FieldSum":
        return self


def _total(lit: Host, nli: Array, power: Array, less: Array | float, *parts: Array | float) -> Float[Array, " channel"]:
    """nli / power − less + Σ parts, as one step, because each operation on a tracer is a compilation."""

    def forward(nli: Host, power: Host, less: Host, *parts: Host) -> Arrays:
        return (np.where(lit, sum(parts, nli / np.maximum(power, DARK) - less), 0),)

    def backward(inputs: Arrays, _: Arrays, cotangents: Arrays) -> Arrays:
        weight, power = lit * cotangents[0], np.maximum(inputs[1], DARK)
        return weight / power, -weight * inputs[0] / power**2, -weight, *[weight] * len(parts)

    return run(Step(forward, backward), nli, power, less, *parts)[0]


def add_span(
    total: FieldSum,
    channels: Channels,
    span: Span,
    result: SpanResult,
    settings: Settings,
    effort: Effort | None = None,
) -> FieldSum:
    """The sum after one more span, whose own `result` for Gaussian signals is known."""
    settings.check_coherent()
    earlier, count, qam = total.sources, len(total.sources), total.qam
    if earlier and earlier[0].channels.grid_key != channels.grid_key:
        raise ModelError(SAME_CHANNELS)
    if earlier and not np.array_equal(earlier[0].channels.moments, channels.moments):
        raise ModelError("spans whose fields add must carry the same modulation on each channel")
    if span.length == 0:
        return total
    span_phase = make_span_phase(channels, span, result.profile, earlier[-1].span_phase if earlier else None)
    new, parts, variance = Source(channels, span, result.profile, result.nli, span_phase), [total.ratio], total.variance
    far = are_far(earlier, new, settings) if earlier else np.zeros(0, bool)
    if far.any():
        parts.append(far_beats([earlier[index] for index in np.flatnonzero(far)], new, settings))
    for index in np.flatnonzero(~far):
        lag, share = int(count - index), concrete(total.ratio) / np.sum(~far) ** 2
        seed = count * (count - 1) // 2 + lag
        beat, error = near_beat(earlier[index], new, lag, seed, share, settings, effort or Effort())
        parts, variance = [*parts, beat], variance + concrete(error) ** 2
    if channels.modulation:
        qam = add_terms(qam, channels, [source.span_phase for source in (*earlier, new)], settings)
    lit = total.lit & (concrete(channels.power) > DARK)
    ratio = _total(lit, result.nli, channels.power, total.qam.ratio, qam.ratio, *parts)
    if count and effort is None:
        warn_if_unsettled(ERROR_SIGMAS * DB * lit * variance**0.5 / np.maximum(concrete(ratio), 1e-30), settings)
    return FieldSum((*earlier, new), ratio, qam, variance, lit)


def solve_coherent(spans: Sequence[tuple[Channels, Span]], settings: Settings = Settings()) -> Float[Array, " channel"]:
    """NLI / channel power after the spans, each with its own input powers, with their fields added."""
    check_links(spans)
    check_kind("settings", settings, Settings)
    if not len(spans):
        raise ModelError("solve_coherent needs one span or more")
    if len({len(channels) for channels, _ in spans}) > 1:
        raise ModelError(SAME_CHANNELS)
    count, chosen = len(spans[0][0]), settings.with_modulation() if spans[0][0].modulation else settings

    def body(links: Links) -> Arrays:
        total = FieldSum(ratio=np.zeros(count))
        for channels, span in links:
            total = add_span(total, channels, span, solve_with_effort(channels, span, chosen, None), chosen)
        return (total.ratio,)

    return concretely(body, spans, [(count,)])[0]
