"""Where the integrand lives. For a given y, |h|² peaks at x = 0, and where f1 + f2 is twice the zero of β2."""

from typing import NamedTuple

from ....runtime.arrays import namespace
from ....runtime.elementary import polynomial
from ....support.array_types import Array, Float
from ..array_backend import Reals, Scalar, barrier
from ..dispersion import mean_beta2

NEWTON_STEPS = 3


class Glass(NamedTuple):
    """What the choice of points needs from the fibre."""

    taylor: Float[Array, "channel order"]  # see Dispersion
    half_band: Scalar
    zero: Scalar
    decay: Float[Array, " channel"]  # 1/km: |h|² falls to half at about |φ| = decay


class Ridge(NamedTuple):
    """|h|² ≈ height / (1 + ((x − centre) / width)²)"""

    centre: Reals
    width: Reals
    height: Reals


def ridges(glass: Glass, series: list[Reals], f: Reals, y: Reals, decay: Reals, third: bool) -> list[Ridge]:
    """The ridge at x = 0 and, if `third`, the zero-dispersion one, or its foot where it lies outside |x| ≤ |y|."""
    xp = namespace(y)
    derivative = [n * series[n] / (2 * glass.half_band) for n in range(1, len(series))]

    def rate_and_slope(x: Reals) -> tuple[Reals, Reals]:
        """φ / (x y), and nearly its derivative in x."""
        slope = polynomial(derivative, (x + y) / (2 * glass.half_band))
        return barrier((mean_beta2(series, glass.half_band, x, y), slope))

    def ridge(x: Reals, rate: Reals, slope: Reals) -> Ridge:
        level = xp.sqrt(decay**2 + (x * y * rate) ** 2)
        steepness = abs(y * (rate + x * slope)) + xp.sqrt(level * abs(y * slope))
        return Ridge(x, level / xp.maximum(steepness, level / (4 * glass.half_band)), (decay / level) ** 2)

    x = xp.zeros_like(y)
    found = [ridge(x, *rate_and_slope(x))]
    if third:
        low, high = xp.maximum(-xp.abs(y), -glass.half_band - f), xp.minimum(abs(y), glass.half_band - f)
        x = xp.clip(2 * (glass.zero - f) - y, low, high)
        for _ in range(NEWTON_STEPS):
            rate, slope = rate_and_slope(x)
            before, x = x, barrier(xp.clip(x - rate / xp.where(slope == 0, 1, slope), low, high))
        found.append(ridge(x, rate + slope * (x - before), slope))
    return found


def spread(t: Reals) -> Reals:
    """The distribution function, from −1 to 1, of the density 1 / (1 + |t|)², which has a ridge's tails."""
    return t / (1 + namespace(t).abs(t))


def gather(s: Reals) -> Reals:
    """The inverse of `spread`."""
    xp = namespace(s)
    return s / xp.maximum(1 - xp.abs(s), 1e-9)
