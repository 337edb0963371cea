"""The ridges of the integrand, where the phase mismatch φ is near zero. They guide the importance sampling.

    |h|² ≈ 1 / (decay² + φ²),    φ = x y × mean β2,    x = f1 − f,    y = f2 − f

Here β2 includes the factor 4π², and is in 1/(km GHz²). Frequencies are in GHz from the middle of the band.

For a given y, this peaks at x = 0, and where the mean β2 is zero: about where f1 + f2 is twice the zero-dispersion
frequency. The ridge at y = 0 is the mirror image of the first, and is not sampled. A poor guess at a ridge costs
points, but does not bias the integral. See "Hyperbolic coordinates and ridges" in docs/integral-method.md.
"""

from typing import NamedTuple

from ....runtime.arrays import namespace
from ....runtime.elementary import polynomial
from ....support.array_types import Array, Float
from ..array_backend import Reals, Scalar, barrier
from ..dispersion import mean_beta2

NEWTON_STEPS = 3  # These find the zero-dispersion ridge. Each costs one more evaluation of φ for every point.


class RidgeFibre(NamedTuple):
    """What the choice of points needs to know about the fibre. The first three are as in `Dispersion`."""

    taylor: Float[Array, "channel order"]
    half_band: Scalar
    zero: Scalar  # It is read only by kernels whose style has `third_ridge`, and is 0 for the others.
    decay: Float[Array, " channel"]  # about the |φ| at which |h|² falls to half, 1/km


class Ridge(NamedTuple):
    """A cut across one ridge at a fixed y, along which |h|² goes about as height / (1 + ((x − centre) / width)²)."""

    centre: Reals  # GHz
    width: Reals  # GHz
    height: Reals  # as a share of |h|² at φ = 0


def find_ridges(
    fibre: RidgeFibre, series: list[Reals], f: Reals, y: Reals, decay: Reals, third_ridge: bool
) -> list[Ridge]:
    """Return the ridge at x = 0 and, if `third_ridge`, the zero-dispersion one. `series` is that of β2 about f.

    `decay` is the entry of `fibre.decay` for the channel that holds f, which the caller has looked up.

    Where the zero-dispersion ridge lies outside |x| ≤ |y| or outside the band, its foot at that limit is returned.
    """
    xp = namespace(y)
    derivative = [order * series[order] / (2 * fibre.half_band) for order in range(1, len(series))]

    def beta2_and_slope(x: Reals) -> tuple[Reals, Reals]:
        """Return φ / (x y), and nearly its derivative in x: half the slope of β2 midway between f1 and f2."""
        slope = polynomial(derivative, (x + y) / (2 * fibre.half_band))
        return barrier((mean_beta2(series, fibre.half_band, x, y), slope))

    def ridge_at(x: Reals, beta2: Reals, slope: Reals) -> Ridge:
        # The width is how far x must move for φ to change by `level`, through its slope or through its curvature.
        level = xp.sqrt(decay**2 + (x * y * beta2) ** 2)
        steepness = abs(y * (beta2 + x * slope)) + xp.sqrt(level * abs(y * slope))
        # With no dispersion the ridge would be endless, so it is held to twice the band.
        width = level / xp.maximum(steepness, level / (4 * fibre.half_band))
        return Ridge(x, width, height=(decay / level) ** 2)

    x = xp.zeros_like(y)
    on_axis = ridge_at(x, *beta2_and_slope(x))
    if not third_ridge:
        return [on_axis]

    lowest = xp.maximum(-xp.abs(y), -fibre.half_band - f)
    highest = xp.minimum(abs(y), fibre.half_band - f)
    # This first guess is exact if β2 is a straight line.
    x = xp.clip(2 * (fibre.zero - f) - y, lowest, highest)
    for _ in range(NEWTON_STEPS):
        beta2, slope = beta2_and_slope(x)
        previous_x = x
        x = barrier(xp.clip(x - beta2 / xp.where(slope == 0, 1, slope), lowest, highest))
    return [on_axis, ridge_at(x, beta2 + slope * (x - previous_x), slope)]


def ridge_cdf(t: Reals) -> Reals:
    """Return the integral from 0 to t of 1 / (1 + |t|)², which runs from −1 to 1.

    Points are drawn across a ridge with that density. It has the ridge's tails, and inverts with one division.
    """
    xp = namespace(t)
    return t / (1 + xp.abs(t))


def ridge_quantile(share: Reals) -> Reals:
    """Return the t at which `ridge_cdf` equals `share`."""
    xp = namespace(share)
    return share / xp.maximum(1 - xp.abs(share), 1e-9)
