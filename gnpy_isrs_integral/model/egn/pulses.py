"""Integrals of root-raised-cosine spectra a(f) with a peak of 1, and of a field along a span."""

from math import pi
from typing import TypeVar

import jax.numpy as jnp
import numpy as np
from jax import lax

from ...runtime.elementary import half_turn, phasor
from ...support.array_types import Complex, Device, Float, Host

A = TypeVar("A", Host, Device)
EDGE_SPREAD = 0.225  # the standard deviation of a pulse's edge in frequency, as a share of its skirt
RIPPLE_END = 12.0  # q, beyond which the pieces along z cannot follow Fresnel's ripple, whose sum is nothing
SMALL_TURN = 0.5  # rad, below which a series replaces a difference that would cancel


def overlap(x: A, baud: A, skirt: A) -> A:
    """∫ a(f) a(f + x) df for x ≥ 0: a triangle, rounded where like edges meet and where opposite ones do."""
    t, e = (x / skirt).clip(0, 1), ((baud - x) / skirt).clip(-1, 1)
    (cos, sin), (end_cos, end_sin) = half_turn(t / 2), half_turn(e / 2)
    like = 4 / pi * (sin - 1) + (1 - t) * cos
    opposite = (end_cos + 4 * (e > 0) * (1 - end_cos)) / pi + (1 - abs(e)) * end_sin / 2
    return (baud - skirt - x).clip(0) + skirt * (like + opposite)


def overlap_width(x: A, baud: A, skirt: A) -> A:
    """The width of the rectangle that has the area and the height of a(f) a(f + x)."""
    height = (1 + half_turn(((baud - x) / (2 * skirt)).clip(-0.5, 0.5))[1]) / 2
    return overlap(x, baud, skirt).clip(0) / height.clip(1e-3)


def longest_shift(baud: A, skirt: A) -> A:
    """The x beyond which `overlap` is too small to count."""
    return baud + 0.6 * skirt


def folded_overlap(x: A, skirt: A) -> A:
    """2 ∫ a(f) a(f − R) a(f + x) a(f + x − R) df for x ≥ 0: what sampling at the symbol rate R adds to ∫ a² a²."""
    t = (x / skirt).clip(0, 1)
    sin, minus_cos = half_turn(t - 0.5)
    return skirt / 4 * (sin / pi - (1 - t) * minus_cos) * (t < 1)


def edge_damping(turn: A) -> A:
    """What soft edges leave of a rectangle's transform, where its phase turns by `turn` across a skirt."""
    return (1 - (EDGE_SPREAD * turn) ** 2 / 8).clip(0) ** 4


def fresnel(q: Float[Host, "*point"]) -> Complex[Host, "*point"]:
    """∫ exp(−jqt²) dt over t from 0 to 1, with its ripple faded out."""
    t, weights = np.polynomial.legendre.leggauss(48)
    exact = np.exp(-1j * q[..., None] * t[24:] ** 2) @ weights[24:]
    limit = np.sqrt(pi / (4 * np.maximum(abs(q), 1))) * np.exp(-0.25j * pi * np.sign(q))
    return limit + (exact - limit) * np.exp(-((q / RIPPLE_END) ** 4))


def cubic_weights(t: A) -> list[A]:
    """Lagrange's weights of four even nodes, at `t` steps past the second."""
    return [-t * (t - 1) * (t - 2) / 6, (t * t - 1) * (t - 2) / 2, -t * (t + 1) * (t - 2) / 2, t * (t * t - 1) / 6]


def hat_fields(
    start: Float[Device, "*point"], rate: Float[Device, "*point"], z: Float[Device, " edge"]
) -> tuple[Float[Device, " edge *point"], Float[Device, " edge *point"]]:
    """∫ hat(z) exp(j (start + rate z)) dz for each hat function on `z`: Filon's rule, as real and imaginary parts."""
    z = z.reshape(-1, *[1] * start.ndim)
    start, rate = lax.optimization_barrier((start, rate))
    cos, sin = phasor(start + rate * jnp.concatenate([z[:1], z, z[-1:]]))
    cos, sin = lax.optimization_barrier((cos, sin))
    widths = jnp.pad(jnp.diff(z, axis=0), [(1, 1)] + [(0, 0)] * start.ndim)
    re = im = jnp.zeros((), z.dtype)
    for width, sign, other in ((widths[1:], 1, slice(2, None)), (widths[:-1], -1, slice(None, -2))):
        turn = sign * rate * width
        small, square = abs(turn) < SMALL_TURN, turn * turn
        inverse = 1 / jnp.where(small, 1, turn)
        real = jnp.where(small, 0.5 - square * (1 / 24 - square / 720), inverse * inverse)
        imaginary = jnp.where(small, turn * (1 / 6 - square / 120), inverse)
        far = jnp.where(small, 0, real)
        re += width * (real * cos[1:-1] - imaginary * sin[1:-1] - far * cos[other])
        im += width * (real * sin[1:-1] + imaginary * cos[1:-1] - far * sin[other])
    return lax.optimization_barrier((re, im))
