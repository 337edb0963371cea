"""Polynomials and trigonometry in forms that XLA vectorises. Its own sine and cosine do not vectorise on a CPU.

An angle θ is reduced to t = θ / 2π less the nearest whole number, so that |t| ≤ 1/2. The cosine and sine of the half
angle πt come from their Taylor series, by Horner's rule, and then

    cos θ = 1 − 2 sin²(πt),    sin θ = 2 sin(πt) cos(πt)
"""

from collections.abc import Sequence
from math import factorial, pi
from typing import Any, TypeVar

from jax import lax

from ..support.array_types import Array

ArrayT = TypeVar("ArrayT", bound=Array)
ComplexPair = tuple[
    Array | float, Array | float
]  # The real and imaginary parts are kept apart, which vectorises better.

# At |t| = 1/2 the first term that is left out is 6e-8, which is the rounding of single precision.
TAYLOR_DEGREE = 12
_TAYLOR_COEFFICIENTS = [(-1) ** (n // 2) * pi**n / factorial(n) for n in range(TAYLOR_DEGREE + 1)]
_COSINE_COEFFICIENTS = _TAYLOR_COEFFICIENTS[::2]
_SINE_COEFFICIENTS = _TAYLOR_COEFFICIENTS[1::2]


def polynomial(coefficients: Sequence[Any], x: ArrayT) -> ArrayT:
    """Evaluate a polynomial by Horner's rule. The coefficients are numbers or arrays, with the lowest power first."""
    total = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * x + coefficient
    return total


def half_turn(t: Array) -> tuple[Array, Array]:
    """Return cos(πt) and sin(πt) for |t| ≤ 1/2, to single precision."""
    cos = polynomial(_COSINE_COEFFICIENTS, t * t)
    sin = t * polynomial(_SINE_COEFFICIENTS, t * t)
    return cos, sin


def phasor(angle: Array) -> tuple[Array, Array]:
    """Return the cosine and the sine of an angle in radians, which are the two parts of exp(j angle)."""
    turns = angle * (0.5 / pi)
    part_turn = turns - lax.round(turns, lax.RoundingMethod.TO_NEAREST_EVEN)
    half_cos, half_sin = half_turn(part_turn)
    return 1 - 2 * half_sin * half_sin, 2 * half_sin * half_cos
