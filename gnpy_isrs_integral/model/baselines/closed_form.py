"""The closed-form ISRS GN model (arXiv:1808.07940), with the dispersion terms of arXiv:2401.18022, Appendix B.

It takes rectangular channels, keeps the self- and cross-channel terms alone, and writes each channel's profile as
ρ = c1 exp(−a z) + c2 exp(−2 a z) over an endless fibre. Then |h|² = Σ w_n n a / ((n a)² + φ²), which integrates to
an asinh for the channel itself and an arctan for each interferer.
"""

from collections.abc import Callable
from math import pi
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from ...errors import warn_accuracy
from ...inputs import Channels, Floats, Span
from ...runtime.arrays import pad, padded_count, take
from ...runtime.host_step import Step
from ...support.array_types import Array, Float, Int
from ...units import DB, GHZ, KM
from ..gn.array_backend import Count, Reals, Scalar
from ..gn.dispersion import Dispersion, fit_dispersion, mean_beta2, series_at
from ..gn.plan import ridge_decay
from ..gn.xpm.pair_tables import ROWS
from ..settings import Effort, Settings
from .fixed_rule import fixed_step

SHORTEST_SPAN_DB = 8
LEAST_MISMATCH = 8  # φ between neighbouring channels, in units of the loss, below which four-wave mixing counts


class Rectangles(NamedTuple):
    count: Count  # type: ignore[assignment]
    centre: Float[Array, " channel"]  # GHz
    baud: Float[Array, " channel"]  # GHz
    taylor: Float[Array, "channel order"]
    half_band: Scalar
    z: Float[Array, " node"]  # km


def _integral(log_rho: Float[Array, "channel node"], z: Float[Array, " node"]) -> Float[Array, " channel"]:
    rise = jnp.diff(log_rho)
    safe = jnp.where(abs(rise) < 1e-3, 1, rise)
    mean = jnp.where(abs(rise) < 1e-3, 1 + rise / 2, jnp.expm1(safe) / safe)
    return (jnp.exp(log_rho[:, :-1]) * mean * jnp.diff(z)).sum(1)


def _fit(
    log_rho: Float[Array, "channel node"], z: Float[Array, " node"]
) -> list[tuple[Float[Array, " channel"], Float[Array, " channel"]]]:
    """(w_n, n a) for n = 1 and 2. The fit keeps ∫ρ dz and ∫ρ² dz, which set the NLI at low and at high dispersion.

    It also keeps ρ(0) = 1, unless the channel is drained too fast for that.
    """
    first, second = _integral(log_rho, z), _integral(2 * log_rho, z)
    ratio = jnp.maximum(second / first, 0.475)
    u = 3 * ratio + jnp.sqrt(9 * ratio**2 - 2)  # c1 : c2 = (u − 1) : (2 − u)
    height = second / first / ratio
    c1, c2, a = height * (u - 1), height * (2 - u), height * u / (2 * first)
    return [(2 * c1 * (c1 / 2 + c2 / 3) / a, a), (2 * c2 * (c1 / 3 + c2 / 4) / a, 2 * a)]


def _over_argument(function: Callable[[Reals], Reals], u: Reals) -> Reals:
    u = jnp.maximum(jnp.abs(u), 1e-4)
    return function(u) / u


def _terms(
    grid: Rectangles, peak: Float[Array, " channel"], log_rho: Float[Array, "channel node"]
) -> tuple[Int[Array, ""], Callable]:
    lorentzians = _fit(log_rho, grid.z)

    def term(number: Int[Array, ""]) -> tuple[Int[Array, " row"], Float[Array, " row"]]:
        own = (number * ROWS + jnp.arange(ROWS)).astype(jnp.int32)
        y, baud = grid.centre - take(grid.centre, own)[:, None], take(grid.baud, own)[:, None]
        rate = mean_beta2(series_at(grid.taylor, grid.half_band, own[:, None]), grid.half_band, jnp.zeros_like(y), y)
        itself = own[:, None] == jnp.arange(len(peak))
        pairs: Reals | int = 0
        for weight, decay in lorentzians:
            self_part = 0.75 * _over_argument(jnp.arcsinh, 3 * rate * baud**2 / (8 * pi * decay))
            cross_part = 2 * _over_argument(jnp.arctan, rate * y * baud / (2 * decay))
            pairs += weight / decay * jnp.where(itself, self_part, cross_part)
        return own, take(peak, own) * (pairs * baud * grid.baud * peak**2).sum(1)

    return (grid.count + ROWS - 1) // ROWS, term


def _doubts(channels: Channels, span: Span, dispersion: Dispersion) -> list[str]:
    gaps = np.diff(channels.frequency)
    spacing = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps)) if gaps.size else channels.baud_rate
    mismatch = abs(dispersion.taylor[:, 0]) * (spacing / GHZ) ** 2 / ridge_decay(channels, span)
    loss_db = DB * np.min(span.fibre.loss(channels.frequency)) * span.length
    conditions = {
        "near zero dispersion, or between closely packed narrow channels": (
            dispersion.zero is not None or mismatch.min() < LEAST_MISMATCH
        ),
        f"on a span of less than {SHORTEST_SPAN_DB} dB": loss_db < SHORTEST_SPAN_DB,
        "with Raman pumps": bool(span.pumps),
    }
    return [doubt for doubt, holds in conditions.items() if holds]


def closed_form_step(channels: Channels, span: Span, z: Floats, settings: Settings, _: Effort | None) -> Step:
    dispersion, size = fit_dispersion(channels, span.fibre), padded_count(len(channels))
    for doubt in _doubts(channels, span, dispersion):
        warn_accuracy(f"the closed form does not hold {doubt}; use isrs_gn_integral")
    grid = Rectangles(
        np.int32(len(channels)),
        pad((channels.frequency - channels.frequency.mean()) / GHZ, size),
        pad(channels.baud_rate / GHZ, size, fill=1),
        pad(dispersion.taylor, size),
        np.float32(dispersion.half_band),
        (z / KM).astype(np.float32),
    )
    return fixed_step(channels, span, settings, _terms, grid)
