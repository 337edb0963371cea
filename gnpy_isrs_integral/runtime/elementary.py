"""Polynomials and trigonometry in forms that XLA vectorises."""

from collections.abc import Sequence
from math import factorial, pi
from typing import Any, TypeVar

from jax import lax

from ..support.array_types import Array

A = TypeVar("A", bound=Array)
Complex = tuple[Array | float, Array | float]  # XLA vectorises real arrays better


def polynomial(coefficients: Sequence[Any], x: A) -> A:
    """Lowest power first."""
    total = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * x + coefficient
    return total


def half_turn(t: Array) -> tuple[Array, Array]:
    """cos(πt) and sin(πt) for |t| ≤ 1/2, to single precision. XLA's own do not vectorise on a CPU."""
    taylor = [(-1) ** (n // 2) * pi**n / factorial(n) for n in range(13)]
    return polynomial(taylor[::2], t * t), t * polynomial(taylor[1::2], t * t)


def phasor(angle: Array) -> tuple[Array, Array]:
    turns = angle * (0.5 / pi)
    cos, sin = half_turn(turns - lax.round(turns, lax.RoundingMethod.TO_NEAREST_EVEN))
    return 1 - 2 * sin * sin, 2 * sin * cos
