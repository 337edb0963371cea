"""One span, from channels to noise."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..inputs import Channels, Floats, Span, check_kind, check_links
from ..runtime.arrays import Arrays, concrete
from ..runtime.host_step import Step, run
from ..support.array_types import Array, Float
from .baselines.closed_form import closed_form_step
from .baselines.riemann import riemann_step
from .egn.terms import lone_span_terms
from .gn.integral import tuned_step
from .raman.power import solve_profile, transformable
from .raman.result import PowerProfile
from .settings import Effort, Settings

QAM_ERROR_DB = 0.1  # the rules of a modulation's terms have no estimate of their own

# Makes the step from (the channels' power, the profile's nodes) to (NLI, its error in dB, ...), given the nodes' z.
Method = Callable[[Channels, Span, Floats, Settings, Effort | None], Step]


class SpanResult(NamedTuple):
    """Per channel. Noise is in the symbol-rate bandwidth, and referred to the span's input."""

    nli: Float[Array, " channel"]  # W
    error_db: Float[Array, " channel"]  # an estimated bound on the numerical error of `nli`, or infinite for none
    profile: PowerProfile


def _no_fibre(channels: Channels, *_: object) -> Step:
    return Step(lambda *_: (np.zeros(len(channels)),) * 2, lambda inputs, *_: tuple(0 * a for a in inputs))


def _method(span: Span, settings: Settings) -> Method:
    if span.length == 0:
        return _no_fibre
    return closed_form_step if settings.closed_form else riemann_step if settings.riemann else tuned_step


def nli_from_profile(channels: Channels, span: Span, profile: PowerProfile, settings: Settings) -> SpanResult:
    step = _method(span, settings)(channels, span, profile.z, settings, None)
    nli, error_db, *_ = run(step, channels.power, profile.nodes)
    return SpanResult(nli, error_db, profile)


def solve_with_effort(channels: Channels, span: Span, settings: Settings, effort: Effort | None) -> SpanResult:
    def nli_step(channels: Channels, span: Span, z: Floats) -> Step:
        return _method(span, settings)(channels, span, z, settings, effort)

    profile, (nli, error_db, *_) = solve_profile(channels, span, settings, effort, nli_step)
    return SpanResult(nli, error_db, profile)


def solve_span(channels: Channels, span: Span, settings: Settings = Settings()) -> SpanResult:
    """The power profile, and the NLI that the span adds. Differentiable as `power_profile` is."""
    check_links([(channels, span)])
    check_kind("settings", settings, Settings)
    chosen = settings.with_modulation() if channels.modulation else settings

    def solve(channels: Channels, span: Span) -> tuple[PowerProfile, Arrays]:
        gaussian, error_db, profile = solve_with_effort(channels, span, chosen, None)
        if not channels.modulation:
            return profile, (gaussian, error_db)
        nli = gaussian + lone_span_terms(channels, span, profile, chosen)
        nli -= np.minimum(concrete(nli), 0)  # The trace of power that a dark channel is given can take it under zero.
        return profile, (
            nli,
            concrete(error_db) * concrete(gaussian) / np.maximum(concrete(nli), 1e-300) + QAM_ERROR_DB,
        )

    profile, (nli, error_db) = transformable(solve, channels, span, 2)
    return SpanResult(nli, error_db, profile)
