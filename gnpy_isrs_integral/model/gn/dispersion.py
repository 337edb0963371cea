"""The phase mismatch φ = β(f3) + β(f) − β(f1) − β(f2), from a polynomial fit of β2 over the lit band."""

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

DEGREE = 7  # of β2, so β goes to β9
FIT_POINTS = np.cos(np.linspace(np.pi, 0, 129))
PHASE_UNIT = 4 * np.pi**2 * GHZ**2 * KM  # from β2 in s²/m to φ / (x y) in 1/(km GHz²)
NEAR_ZERO = 0.1  # of the band's largest |β2|
WORST_FIT = 0.02  # NLI goes about as 1 / |β2|, so this is 0.1 dB

_fits = BoundedCache(32 << 20)


class Dispersion(NamedTuple):
    taylor: Float[Host, "channel order"]  # 4π²β2 about each channel, in powers of offset / half the band
    half_band: float  # GHz
    zero: float | None  # where |β2| is least, in GHz from the middle of the band; None if it is nowhere near zero
    misfit: float


def sample_beta2(channels: Channels, fibre: Fibre) -> Floats:
    """4π²β2 at FIT_POINTS across the band: all that the integral knows of the fibre's dispersion."""
    low, high = band_edges(channels)
    # A channel's skirt may pass the end of the data that its centre is inside.
    frequency = np.clip((low + high) / 2 + (high - low) / 2 * FIT_POINTS, *fibre.band)
    beta2 = PHASE_UNIT * np.broadcast_to(fibre.beta2(frequency), len(FIT_POINTS))
    if not np.isfinite(beta2).all():
        raise ModelError("the fibre's dispersion is not finite over the channels' band")
    return beta2


def fit_dispersion(channels: Channels, fibre: Fibre) -> Dispersion:
    low, high = band_edges(channels)
    middle, half, beta2 = (low + high) / 2, (high - low) / 2, sample_beta2(channels, fibre)

    def fit() -> Dispersion:
        largest = max(np.abs(beta2).max(), 1e-30)
        weight = 1 / (np.abs(beta2) / largest + NEAR_ZERO)
        series = poly.polyfit(FIT_POINTS, beta2, DEGREE, w=weight)
        misfit = np.sqrt(np.mean(((poly.polyval(FIT_POINTS, series) - beta2) * weight / largest) ** 2))
        place = (channels.frequency - middle) / half
        terms = [[binomial(n, order) * series[n] for n in range(order, DEGREE + 1)] for order in range(DEGREE + 1)]
        fine = np.linspace(-1, 1, 2001)
        size = np.abs(poly.polyval(fine, series))
        zero = fine[size.argmin()] * half / GHZ if size.min() < NEAR_ZERO * size.max() else None
        return Dispersion(np.stack([poly.polyval(place, t) for t in terms], 1), half / GHZ, zero, float(misfit))

    dispersion = _fits.get((channels.grid_key, beta2.tobytes()), fit)
    if dispersion.misfit > WORST_FIT:
        message = f"the dispersion is too uneven for a smooth fit, which misses it by {dispersion.misfit:.0%}"
        warn_accuracy(message)
    return dispersion


def series_at(
    taylor: Float[Array, "channel order"], half_band: Scalar, channel: Indices, offset: Reals | None = None
) -> list[Reals]:
    """The Taylor series about a frequency `offset` from the centre of `channel`."""
    own = rows(taylor, channel)
    terms = [own[..., n] for n in range(DEGREE + 1)]
    if offset is not None:
        for first in range(DEGREE):
            for n in range(DEGREE - 1, first - 1, -1):
                terms[n] = terms[n] + terms[n + 1] * (offset / half_band)
    return barrier(terms)


def mean_beta2(taylor: list[Reals], half_band: Scalar, x: Reals, y: Reals) -> Reals:
    """φ / (x y) for x = f1 − f and y = f2 − f: the mean of 4π²β2(f + sx + ty) over s and t in [0, 1].

    Written from the moments of (s − ½)x + (t − ½)y, so nothing cancels as x or y goes to zero.
    """
    x, y = x * (1 / half_band), y * (1 / half_band)
    middle, xx, yy = (x + y) / 2, x * x, y * y
    moments = {
        0: 1,
        2: (xx + yy) / 12,
        4: (xx * xx + yy * yy) / 80 + xx * yy / 24,
        6: (xx**3 + yy**3) / 448 + xx * yy * (xx + yy) / 64,
    }
    first, *others = (
        moment * polynomial([binomial(n, order) * taylor[n] for n in range(order, DEGREE + 1)], middle)
        for order, moment in moments.items()
    )
    return sum(others, first)
