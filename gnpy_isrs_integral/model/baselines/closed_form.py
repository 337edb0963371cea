"""The closed-form ISRS GN model (arXiv:1808.07940), with the dispersion terms of arXiv:2401.18022, Appendix B.

It takes the channels as rectangles, and keeps only the self-channel and cross-channel terms. Each channel's power
profile is written as two exponentials over an endless fibre, which makes the link function a sum of two Lorentzians:

    ρ = c1 exp(−a z) + c2 exp(−2 a z)
    |h|² = Σ_n w_n n a / ((n a)² + φ²),    n = 1, 2

Over frequency, a Lorentzian integrates to an asinh for the channel itself, and to an arctan for each interferer. See
"The closed form" in docs/model.md. The kernel works in GHz and km.
"""

from collections.abc import Callable
from math import pi
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from ...errors import warn_accuracy
from ...inputs import Channels, Floats, Span
from ...runtime.arrays import namespace, pad, padded_count, take
from ...runtime.host_step import Step
from ...support.array_types import Array, Float, Int
from ...units import DB, GHZ, KM
from ..gn.array_backend import Count, Reals, Scalar
from ..gn.dispersion import Dispersion, fit_dispersion, mean_beta2, series_at
from ..gn.plan import ridge_decay
from ..gn.xpm.pair_tables import ROWS
from ..settings import Effort, Settings
from .fixed_rule import RuleTerms, fixed_rule_step

# The user is warned below these two limits.
SHORTEST_SPAN_DB = 8  # A span with less loss is too unlike an endless fibre.
LEAST_MISMATCH = 8  # φ between neighbouring channels, in units of the loss, below which four-wave mixing counts

# With ρ(0) = 1, two exponentials cannot make ∫ρ² dz / ∫ρ dz less than √2 / 3 = 0.471. The fit stays a little above
# that, where its square root has a finite slope.
LEAST_MOMENT_RATIO = 0.475

# These keep two quotients away from 0 / 0.
SMALLEST_RISE = 1e-3  # Below this, (exp(a) − 1) / a is taken as 1 + a / 2.
SMALLEST_ARGUMENT = 1e-4  # asinh(u) / u and arctan(u) / u are 1 here, to single precision.


class ClosedFormConstants(NamedTuple):
    """What the kernel needs that does not depend on the powers. The arrays over channels are padded."""

    channel_count: Count  # without the padding
    centre_ghz: Float[Array, " channel"]  # from the mean of the channels' frequencies
    baud_rate_ghz: Float[Array, " channel"]
    taylor: Float[Array, "channel order"]  # the series of 4π²β2 about each channel, as in `Dispersion`
    half_band_ghz: Scalar
    z_km: Float[Array, " node"]


class _Lorentzian(NamedTuple):
    """One of the two terms of each channel's |h|²."""

    weight: Float[Array, " channel"]  # w_n, in km
    decay: Float[Array, " channel"]  # n a, in 1/km


def _integrate_profile(log_rho: Float[Array, "channel node"], z_km: Float[Array, " node"]) -> Float[Array, " channel"]:
    """Return ∫ρ dz in km, for a ρ that is exponential between the nodes."""
    rise = jnp.diff(log_rho)
    is_flat = abs(rise) < SMALLEST_RISE
    safe_rise = jnp.where(is_flat, 1, rise)
    mean_over_start = jnp.where(is_flat, 1 + rise / 2, jnp.expm1(safe_rise) / safe_rise)
    return (jnp.exp(log_rho[:, :-1]) * mean_over_start * jnp.diff(z_km)).sum(1)


def _fit_lorentzians(log_rho: Float[Array, "channel node"], z_km: Float[Array, " node"]) -> list[_Lorentzian]:
    """Fit two exponentials to each channel's profile, and return the two terms of its |h|².

    The fit keeps ∫ρ dz and ∫ρ² dz, which set the NLI at low and at high dispersion. It also keeps ρ(0) = 1, unless the
    channel is drained too fast for that.
    """
    first_moment = _integrate_profile(log_rho, z_km)
    second_moment = _integrate_profile(2 * log_rho, z_km)
    # With c1 = u − 1 and c2 = 2 − u, the first moment is u / 2a, and the second over the first is (u² + 2) / 6u.
    ratio = jnp.maximum(second_moment / first_moment, LEAST_MOMENT_RATIO)
    u = 3 * ratio + jnp.sqrt(9 * ratio**2 - 2)
    height = second_moment / first_moment / ratio  # This is ρ(0), which is 1 unless the ratio was raised.
    c1 = height * (u - 1)
    c2 = height * (2 - u)
    a = height * u / (2 * first_moment)
    return [
        _Lorentzian(weight=2 * c1 * (c1 / 2 + c2 / 3) / a, decay=a),
        _Lorentzian(weight=2 * c2 * (c1 / 3 + c2 / 4) / a, decay=2 * a),
    ]


def _over_argument(function: Callable[[Reals], Reals], u: Reals) -> Reals:
    """Return function(u) / u for an odd function. It stays finite at u = 0, which is zero dispersion."""
    u = namespace(u).maximum(abs(u), SMALLEST_ARGUMENT)
    return function(u) / u


def self_channel_factor(mismatch: Reals) -> Reals:
    """Return a channel's own integral for one Lorentzian, over the Lorentzian's peak and its symbol rate squared.

    `mismatch` is 4π² β2 × (symbol rate)² over the Lorentzian's decay. The factor falls as that grows.
    """
    return 0.75 * _over_argument(namespace(mismatch).arcsinh, 3 * mismatch / (8 * pi))


def cross_channel_factor(mismatch: Reals) -> Reals:
    """Return an interferer's integral for one Lorentzian, over the Lorentzian's peak and the two symbol rates.

    `mismatch` is 4π² β2 × (their distance) × (the receiving channel's symbol rate) over the Lorentzian's decay.
    """
    return 2 * _over_argument(namespace(mismatch).arctan, mismatch / 2)


def _closed_form_rule(
    constants: ClosedFormConstants, peak: Float[Array, " channel"], log_rho: Float[Array, "channel node"]
) -> RuleTerms:
    """Give the closed form as a sum whose every term is the whole result for `ROWS` channels.

    Inside a term, arrays have a row for each of those channels, and a column for each interferer.
    """
    lorentzians = _fit_lorentzians(log_rho, constants.z_km)

    def term(number: Int[Array, ""]) -> tuple[Int[Array, " row"], Float[Array, " row"]]:
        channel = (number * ROWS + jnp.arange(ROWS)).astype(jnp.int32)
        offset = constants.centre_ghz - take(constants.centre_ghz, channel)[:, None]
        baud_rate = take(constants.baud_rate_ghz, channel)[:, None]
        series = series_at(constants.taylor, constants.half_band_ghz, channel[:, None])
        beta2 = mean_beta2(series, constants.half_band_ghz, jnp.zeros_like(offset), offset)  # with its factor 4π²
        is_self = channel[:, None] == jnp.arange(len(peak))

        efficiency: Reals | int = 0
        for weight, decay in lorentzians:
            self_part = self_channel_factor(beta2 * baud_rate**2 / decay)
            cross_part = cross_channel_factor(beta2 * offset * baud_rate / decay)
            efficiency += weight / decay * jnp.where(is_self, self_part, cross_part)
        from_each_interferer = efficiency * baud_rate * constants.baud_rate_ghz * peak**2
        return channel, take(peak, channel) * from_each_interferer.sum(1)

    return RuleTerms((constants.channel_count + ROWS - 1) // ROWS, term)


def _nearest_spacing(channels: Channels) -> Floats:
    """Return the distance from each channel to its nearest neighbour in Hz, or a lone channel's symbol rate."""
    gaps = np.diff(channels.frequency)
    if not gaps.size:
        return channels.baud_rate
    return np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))


def _warn_outside_validity(channels: Channels, span: Span, dispersion: Dispersion) -> None:
    """Give a warning for each assumption of the closed form that this span breaks."""
    spacing_ghz = _nearest_spacing(channels) / GHZ
    mismatch = abs(dispersion.taylor[:, 0]) * spacing_ghz**2 / ridge_decay(channels, span)
    loss_db = DB * np.min(span.fibre.loss(channels.frequency)) * span.length
    conditions = []
    if dispersion.zero is not None or mismatch.min() < LEAST_MISMATCH:
        conditions.append("near zero dispersion, or between closely packed narrow channels")
    if loss_db < SHORTEST_SPAN_DB:
        conditions.append(f"on a span of less than {SHORTEST_SPAN_DB} dB")
    if span.pumps:
        conditions.append("with Raman pumps")
    for condition in conditions:
        warn_accuracy(f"the closed form does not hold {condition}; use isrs_gn_integral")


def closed_form_step(channels: Channels, span: Span, z: Floats, settings: Settings, _effort: Effort | None) -> Step:
    """Make the step that computes a span's NLI by the closed form. `z` holds the profile's nodes, in m."""
    dispersion = fit_dispersion(channels, span.fibre)
    _warn_outside_validity(channels, span, dispersion)
    size = padded_count(len(channels))
    constants = ClosedFormConstants(
        channel_count=np.int32(len(channels)),
        centre_ghz=pad((channels.frequency - channels.frequency.mean()) / GHZ, size),
        baud_rate_ghz=pad(channels.baud_rate / GHZ, size, fill=1),
        taylor=pad(dispersion.taylor, size),
        half_band_ghz=np.float32(dispersion.half_band),
        z_km=(z / KM).astype(np.float32),
    )
    return fixed_rule_step(channels, span, settings, _closed_form_rule, constants)
