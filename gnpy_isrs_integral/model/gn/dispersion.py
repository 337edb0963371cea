"""The phase mismatch, from a weighted least-squares fit of a polynomial to β2 over the lit band.

    φ = β(f3) + β(f) − β(f1) − β(f2) = x y ∬ 4π² β2(f + s x + t y) ds dt

Here x = f1 − f and y = f2 − f, and s and t run from 0 to 1. The second form is exact. Unlike the first, it does not
subtract large numbers, so it works in single precision. See "The fit of β2" in docs/integral-method.md.
"""

from math import comb as binomial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial as poly

from ...errors import ModelError, warn_accuracy
from ...inputs import Channels, Fibre, Floats, band_edges
from ...runtime.elementary import polynomial
from ...support.array_types import Array, Float, Host
from ...support.cache import BoundedCache
from ...units import GHZ, KM
from .array_backend import Indices, Reals, Scalar, barrier, rows

DEGREE = 7  # This is the degree of β2, so β goes to β9. The moments in `mean_beta2` allow no higher one.
FIT_POINTS = np.cos(np.linspace(np.pi, 0, 129))  # These are Chebyshev points, from −1 to 1 across the band.
ZERO_SEARCH_POINTS = 2001  # The zero of β2 is found on this many even points. `ridges` improves on it.
PHASE_UNIT = 4 * np.pi**2 * GHZ**2 * KM  # This turns β2 in s²/m into φ / (x y) in 1/(km GHz²).
NEAR_ZERO = 0.1  # Under this share of the band's largest |β2|, the dispersion counts as near zero.
WORST_FIT = 0.02  # A larger relative misfit gives a warning. NLI goes about as 1 / |β2|, so this is 0.1 dB.

_fits = BoundedCache(limit_bytes=32 << 20)


class Dispersion(NamedTuple):
    """The polynomial that stands for a fibre's β2 over one band."""

    taylor: Float[Host, "channel order"]  # 4π²β2 about each channel in 1/(km GHz²), in powers of offset / half_band
    half_band: float  # GHz
    zero: float | None  # where |β2| is least, in GHz from the middle of the band; None if it is nowhere near zero
    misfit: float  # the root mean square of the fit's relative error


def sample_beta2(channels: Channels, fibre: Fibre) -> Floats:
    """Return 4π²β2 at FIT_POINTS across the band. This is all that the integral knows of the fibre's dispersion."""
    low, high = band_edges(channels)
    frequency = (low + high) / 2 + (high - low) / 2 * FIT_POINTS
    # A channel's roll-off may pass the end of the data that its centre is inside.
    frequency = np.clip(frequency, *fibre.band)
    beta2 = PHASE_UNIT * np.broadcast_to(fibre.beta2(frequency), len(FIT_POINTS))
    if not np.isfinite(beta2).all():
        raise ModelError("the fibre's dispersion is not finite over the channels' band")
    return beta2


def _taylor_coefficients(series: Float[Host, " order"], place: Floats) -> Float[Host, "channel order"]:
    """Expand a polynomial about each place. The coefficient of an order is that derivative over its factorial."""
    by_order = []
    for order in range(DEGREE + 1):
        scaled_derivative = [binomial(power, order) * series[power] for power in range(order, DEGREE + 1)]
        by_order.append(poly.polyval(place, scaled_derivative))
    return np.stack(by_order, 1)


def _find_zero_ghz(series: Float[Host, " order"], half_band_hz: float) -> float | None:
    """Return where |β2| is least, from the middle of the band, or None if it is nowhere near zero."""
    place = np.linspace(-1, 1, ZERO_SEARCH_POINTS)
    magnitude = np.abs(poly.polyval(place, series))
    if magnitude.min() < NEAR_ZERO * magnitude.max():
        return place[magnitude.argmin()] * half_band_hz / GHZ
    return None


def _fit_polynomial(channels: Channels, beta2: Floats) -> Dispersion:
    """Fit the samples of β2, most closely where it is small, because NLI follows its relative error."""
    low, high = band_edges(channels)
    middle = (low + high) / 2
    half_band = (high - low) / 2
    largest = max(np.abs(beta2).max(), 1e-30)
    weight = 1 / (np.abs(beta2) / largest + NEAR_ZERO)
    series = poly.polyfit(FIT_POINTS, beta2, DEGREE, w=weight)
    relative_error = (poly.polyval(FIT_POINTS, series) - beta2) * weight / largest
    return Dispersion(
        taylor=_taylor_coefficients(series, (channels.frequency - middle) / half_band),
        half_band=half_band / GHZ,
        zero=_find_zero_ghz(series, half_band),
        misfit=float(np.sqrt(np.mean(relative_error**2))),
    )


def fit_dispersion(channels: Channels, fibre: Fibre) -> Dispersion:
    """Return the fit of the fibre's β2 over the channels' band, and warn if it is a poor one. Fits are cached."""
    beta2 = sample_beta2(channels, fibre)
    dispersion = _fits.get((channels.grid_key, beta2.tobytes()), lambda: _fit_polynomial(channels, beta2))
    if dispersion.misfit > WORST_FIT:
        message = f"the dispersion is too uneven for a smooth fit, which misses it by {dispersion.misfit:.0%}"
        warn_accuracy(message)
    return dispersion


def series_at(
    taylor: Float[Array, "channel order"], half_band: Scalar, channel: Indices, offset: Reals | None = None
) -> list[Reals]:
    """Return the Taylor coefficients of 4π²β2, lowest order first, about `offset` GHz from the centre of `channel`."""
    about_centre = rows(taylor, channel)
    terms = [about_centre[..., order] for order in range(DEGREE + 1)]
    if offset is not None:
        # This is a Taylor shift by Horner's scheme. Each sweep finishes one more coefficient.
        for finished in range(DEGREE):
            for order in range(DEGREE - 1, finished - 1, -1):
                terms[order] = terms[order] + terms[order + 1] * (offset / half_band)
    return barrier(terms)


def mean_beta2(taylor: list[Reals], half_band: Scalar, x: Reals, y: Reals) -> Reals:
    """Return φ / (x y) in 1/(km GHz²), which is the mean of 4π²β2(f + s x + t y) over s and t from 0 to 1.

    `taylor` is the series about f, and x = f1 − f and y = f2 − f are in GHz. β2 is expanded about the midpoint
    (x + y) / 2, and each order is weighted by that moment of (s − ½) x + (t − ½) y. So nothing cancels as x or y goes
    to zero. The odd moments vanish.
    """
    x = x * (1 / half_band)
    y = y * (1 / half_band)
    midpoint = (x + y) / 2
    xx = x * x
    yy = y * y
    moments = {
        0: 1,
        2: (xx + yy) / 12,
        4: (xx * xx + yy * yy) / 80 + xx * yy / 24,
        6: (xx**3 + yy**3) / 448 + xx * yy * (xx + yy) / 64,
    }
    terms = []
    for order, moment in moments.items():
        scaled_derivative = [binomial(power, order) * taylor[power] for power in range(order, DEGREE + 1)]
        terms.append(moment * polynomial(scaled_derivative, midpoint))
    return sum(terms[1:], terms[0])
