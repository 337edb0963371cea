"""One span, from its channels to their nonlinear interference (NLI).

This module joins the two stages of the model. It solves the Raman equations for the power profile, and hands that to
the method that the settings choose: the default integral, the plain grid or the closed form. If the channels have a
modulation, it adds that modulation's terms. docs/model.md gives the equations.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..inputs import Channels, Floats, Span, check_kind, check_links
from ..runtime.arrays import Arrays, concrete
from ..runtime.host_step import Step, run
from ..support.array_types import Array, Float, Host
from .baselines.closed_form import closed_form_step
from .baselines.riemann import riemann_step
from .egn.terms import lone_span_terms
from .gn.integral import integral_step
from .raman.power import solve_profile, transformable
from .raman.result import PowerProfile
from .settings import Effort, Settings

QAM_ERROR_DB = 0.1  # This is allowed for a modulation's terms, whose rules have no error estimate of their own.

# A method takes the channels, the span, the positions z of the profile's nodes, the settings and the effort. It
# returns a step from (the channels' power, ln ρ at the nodes) to (the NLI, its error in dB, and any more of its own).
Method = Callable[[Channels, Span, Floats, Settings, Effort | None], Step]


class SpanResult(NamedTuple):
    """The noise that one span adds to each channel, and the power along that span.

    Attributes:
        nli: The nonlinear interference in W, with shape (channel,). It is in the symbol-rate bandwidth, and referred
            to the span's input, so `channels.power / nli` is the nonlinear signal-to-noise ratio.
        error_db: An estimated bound on the numerical error of `nli`, in dB, with shape (channel,). It is infinite for
            the plain grid and the closed form, which have no estimate. With a modulation it includes a fixed 0.1 dB
            for that modulation's terms.
        profile: The power of each channel and pump along the span, with the gain and the pumps' noise.

    Examples:
        >>> from gnpy_isrs_integral import Channels, Span, solve_span, wideband_fibre
        >>> channels = Channels([193.0e12, 193.1e12], baud_rate=64e9, roll_off=0.1, power=1e-3)
        >>> span = Span(80e3, wideband_fibre({"preset": "g652d"}, loss_db_km=0.2))
        >>> nli, error_db, profile = solve_span(channels, span)
        >>> nli.shape
        (2,)
        >>> round(float(profile.gain[0]), 3)
        0.025
    """

    nli: Float[Array, " channel"]
    error_db: Float[Array, " channel"]
    profile: PowerProfile


def _no_fibre_step(channels: Channels, span: Span, z: Floats, settings: Settings, effort: Effort | None) -> Step:
    """Return the step of a span of zero length, which has no NLI, no error and no gradient."""

    def forward(power: Host, nodes: Host) -> Arrays:
        return np.zeros(len(channels)), np.zeros(len(channels))

    def backward(inputs: Arrays, outputs: Arrays, cotangents: Arrays) -> Arrays:
        return tuple(0 * array for array in inputs)

    return Step(forward, backward)


def _choose_method(span: Span, settings: Settings) -> Method:
    """Return the method that computes this span's Gaussian NLI. A new method is added here."""
    if span.length == 0:
        return _no_fibre_step
    if settings.closed_form:
        return closed_form_step
    if settings.riemann:
        return riemann_step
    return integral_step


def nli_from_profile(channels: Channels, span: Span, profile: PowerProfile, settings: Settings) -> SpanResult:
    """Compute the Gaussian NLI of a span whose power profile is already known."""
    method = _choose_method(span, settings)
    step = method(channels, span, profile.z, settings, None)
    nli, error_db, *_ = run(step, channels.power, profile.nodes)
    return SpanResult(nli, error_db, profile)


def solve_with_effort(channels: Channels, span: Span, settings: Settings, effort: Effort | None) -> SpanResult:
    """Compute a span's power profile and its Gaussian NLI, without the terms of any modulation.

    Calls that share one `effort` use the same points, so their results are a smooth function of power.
    """
    method = _choose_method(span, settings)

    def nli_step(channels: Channels, span: Span, z: Floats) -> Step:
        return method(channels, span, z, settings, effort)

    profile, (nli, error_db, *_) = solve_profile(channels, span, settings, effort, nli_step)
    return SpanResult(nli, error_db, profile)


def _add_modulation_terms(gaussian: SpanResult, channels: Channels, span: Span, settings: Settings) -> SpanResult:
    """Add the terms of the channels' modulation to a span's Gaussian NLI, and widen its error to match."""
    nli = gaussian.nli + lone_span_terms(channels, span, gaussian.profile, settings)
    # The trace of power that a dark channel is given can take it under zero. Lift the value, and keep the gradient.
    nli -= np.minimum(concrete(nli), 0)
    # The Gaussian part's error is the same in W, and so a larger share of the NLI that is left.
    gaussian_error_db = concrete(gaussian.error_db) * concrete(gaussian.nli) / np.maximum(concrete(nli), 1e-300)
    return SpanResult(nli, gaussian_error_db + QAM_ERROR_DB, gaussian.profile)


def solve_span(channels: Channels, span: Span, settings: Settings = Settings()) -> SpanResult:
    """Compute the power along one span, and the nonlinear interference (NLI) that it adds to each channel.

    The NLI density is the Gaussian-noise integral with inter-channel stimulated Raman scattering (ISRS):

        G_NLI(f) = 16/27 γ(f)² ∬ G(f1) G(f2) G(f1 + f2 − f) |h|² df1 df2

    G is the launched spectrum, and h the link function, which holds the power profile and the dispersion. The whole
    plane counts, four-wave mixing included. Channels with a modulation get the terms of the enhanced GN model too.

    It works under `jax.grad`, `jax.jacrev`, `jax.jit` and `jax.vmap`. It is differentiable in the channels' powers,
    and in the pumps' powers and frequencies.

    Args:
        channels: The channels, with their powers in W at the fibre's input.
        span: The fibre, with its length in m, its pumps and its lumped losses.
        settings: The method, its accuracy, and how the receiver sees the NLI.

    Returns:
        Each channel's NLI in W, referred to the span's input, a bound on its error in dB, and the power profile.

    Raises:
        ModelError: If an argument is of the wrong class, the fibre's data do not cover the channels, the settings
            cannot honour the channels' modulation, or the power is so high that the profile does not converge.

    Warns:
        AccuracyWarning: If the result may be less accurate than `settings` promises.

    Examples:
        >>> import numpy as np
        >>> from gnpy_isrs_integral import Channels, Span, solve_span, wideband_fibre
        >>> channels = Channels(193e12 + 75e9 * np.arange(9), baud_rate=64e9, roll_off=0.1, power=1e-3)
        >>> span = Span(80e3, wideband_fibre({"preset": "g652d"}, loss_db_km=0.2))
        >>> result = solve_span(channels, span)
        >>> snr_db = 10 * np.log10(channels.power / result.nli)
        >>> round(float(snr_db[4]), 1)
        35.9
        >>> bool(result.error_db.max() < 0.1)
        True
    """
    check_links([(channels, span)])
    check_kind("settings", settings, Settings)
    if channels.modulation:
        settings = settings.with_modulation()

    def solve(channels: Channels, span: Span) -> tuple[PowerProfile, Arrays]:
        result = solve_with_effort(channels, span, settings, None)
        if channels.modulation:
            result = _add_modulation_terms(result, channels, span, settings)
        return result.profile, (result.nli, result.error_db)

    arrays_beside_profile = 2
    profile, (nli, error_db) = transformable(solve, channels, span, arrays_beside_profile)
    return SpanResult(nli, error_db, profile)
