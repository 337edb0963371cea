"""Integrals over a pulse's spectrum, and along a span, that several of the enhanced GN terms need.

a(f) is a root-raised-cosine spectrum with a peak of 1, a symbol rate `baud` and a `roll_off_width`. The inner
integrals of terms A and B run over a product a(f) a(f + x). The kernels replace that product by a rectangle with the
same area and height, so that

    term A:  ∫ a a exp(jsu) du   ≈ overlap(x) × sinc(s w / 2) × edge_damping(s × roll_off_width)
    term B:  ∫ a a exp(−jDu²) du ≈ overlap(x) × fresnel(D w² / 4)

where u is measured from the rectangle's middle, and w is its width. D is the dispersion that has built up, 4π² ∫β2 dz,
and s = x D is the rate at which term A's phase turns with u. Along z they use Filon's rule, `hat_fields`.
See "Pulses as rectangles" in docs/qam-terms.md.
"""

from math import pi
from typing import TypeVar

import jax.numpy as jnp
import numpy as np
from jax import lax

from ...runtime.elementary import half_turn, phasor
from ...support.array_types import Complex, Device, Float, Host

A = TypeVar("A", Host, Device)  # These functions serve both the host's tables and the kernels.

EDGE_SPREAD = 0.225  # The standard deviation of a pulse's edge in frequency, as a share of its roll-off width.
OVERLAP_END = 0.6  # Past one symbol rate plus this share of the roll-off width, `overlap` is too small to count.
LEAST_HEIGHT = 1e-3  # This keeps `overlap_width` finite where two spectra no longer meet.
# Beyond this q the pieces along z cannot follow the ripple of Fresnel's integral. That ripple averages to zero along z,
# so it is faded out.
RIPPLE_END = 12.0
FRESNEL_POINTS = 24  # Gauss-Legendre points on 0 < t < 1
SMALL_TURN = 0.5  # rad across one piece. Below it a series replaces a difference that would cancel.


def overlap(x: A, baud: A, roll_off_width: A) -> A:
    """Return ∫ a(f) a(f + x) df for x ≥ 0.

    For a rectangular spectrum this is the triangle `baud` − x. The roll-off rounds its peak, where like edges of the
    two spectra meet, and its foot, where opposite edges do.
    """
    past_peak = (x / roll_off_width).clip(0, 1)
    before_foot = ((baud - x) / roll_off_width).clip(-1, 1)
    peak_cos, peak_sin = half_turn(past_peak / 2)
    foot_cos, foot_sin = half_turn(before_foot / 2)
    like_edges = 4 / pi * (peak_sin - 1) + (1 - past_peak) * peak_cos
    opposite_edges = (foot_cos + 4 * (before_foot > 0) * (1 - foot_cos)) / pi + (1 - abs(before_foot)) * foot_sin / 2
    return (baud - roll_off_width - x).clip(0) + roll_off_width * (like_edges + opposite_edges)


def overlap_width(x: A, baud: A, roll_off_width: A) -> A:
    """Return the width of the rectangle that has the area and the height of a(f) a(f + x)."""
    _, sin = half_turn(((baud - x) / (2 * roll_off_width)).clip(-0.5, 0.5))
    height = (1 + sin) / 2  # This is a²(x / 2), the product's value in its middle.
    return overlap(x, baud, roll_off_width).clip(0) / height.clip(LEAST_HEIGHT)


def longest_shift(baud: A, roll_off_width: A) -> A:
    """Return the x beyond which `overlap` is too small to count."""
    return baud + OVERLAP_END * roll_off_width


def folded_overlap(x: A, roll_off_width: A) -> A:
    """Return 2 ∫ a(f) a(f − R) a(f + x) a(f + x − R) df for x ≥ 0.

    This is what sampling at the symbol rate R adds to ∫ a²(f) a²(f + x) df. Only the roll-off has two frequencies R
    apart, so it is zero once x passes the roll-off width.
    """
    t = (x / roll_off_width).clip(0, 1)
    sin, minus_cos = half_turn(t - 0.5)  # of πt
    return roll_off_width / 4 * (sin / pi - (1 - t) * minus_cos) * (t < 1)


def edge_damping(turn: A) -> A:
    """Return what soft edges leave of a rectangle's transform, if its phase turns by `turn` rad across the roll-off.

    With t = EDGE_SPREAD × turn, the polynomial (1 − t² / 8)⁴ stands for the Gaussian exp(−t² / 2), and needs no
    exponential.
    """
    return (1 - (EDGE_SPREAD * turn) ** 2 / 8).clip(0) ** 4


def fresnel(q: Float[Host, "*point"]) -> Complex[Host, "*point"]:
    """Return Fresnel's integral ∫ exp(−jqt²) dt over t from 0 to 1, with its ripple faded out at large q."""
    # The integrand is even, so the upper half of a rule for −1 < t < 1 serves.
    t, weights = np.polynomial.legendre.leggauss(2 * FRESNEL_POINTS)
    exact = np.exp(-1j * q[..., None] * t[FRESNEL_POINTS:] ** 2) @ weights[FRESNEL_POINTS:]
    stationary_phase = np.sqrt(pi / (4 * np.maximum(abs(q), 1))) * np.exp(-0.25j * pi * np.sign(q))
    return stationary_phase + (exact - stationary_phase) * np.exp(-((q / RIPPLE_END) ** 4))


def cubic_weights(t: A) -> list[A]:
    """Return Lagrange's interpolation weights of four evenly spaced nodes, at `t` steps past the second."""
    return [
        -t * (t - 1) * (t - 2) / 6,
        (t * t - 1) * (t - 2) / 2,
        -t * (t + 1) * (t - 2) / 2,
        t * (t * t - 1) / 6,
    ]


def hat_fields(
    start: Float[Device, "*point"], rate: Float[Device, "*point"], z: Float[Device, " edge"]
) -> tuple[Float[Device, " edge *point"], Float[Device, " edge *point"]]:
    """Return the real and imaginary parts of ∫ hat(z) exp(j (start + rate z)) dz, for the hat function of each edge.

    The edges here are those of the pieces along z. A hat is 1 at its own edge, 0 at the others, and straight between.

    This is Filon's rule, which is exact for a broken line however fast the phase turns. Take one side of a hat, of
    width w, across which the phase turns by t. With E the exponential at the hat's own edge and E' that at the next,
    the side adds w ((1 / t² + j / t) E − E' / t²). t is negative on the side that comes before the edge.
    """
    z = z.reshape(-1, *[1] * start.ndim)
    start, rate = lax.optimization_barrier((start, rate))
    # The first and last edges are repeated, so that every hat has two sides. The two extra sides have no width.
    cos, sin = phasor(start + rate * jnp.concatenate([z[:1], z, z[-1:]]))
    cos, sin = lax.optimization_barrier((cos, sin))
    widths = jnp.pad(jnp.diff(z, axis=0), [(1, 1)] + [(0, 0)] * start.ndim)
    side_after = (widths[1:], 1, slice(2, None))
    side_before = (widths[:-1], -1, slice(None, -2))

    re = im = jnp.zeros((), z.dtype)
    for width, direction, next_edge in (side_after, side_before):
        turn = direction * rate * width
        small = abs(turn) < SMALL_TURN
        square = turn * turn
        inverse = 1 / jnp.where(small, 1, turn)
        # For a small turn, the whole side is a Taylor series times E.
        own_re = jnp.where(small, 0.5 - square * (1 / 24 - square / 720), inverse * inverse)
        own_im = jnp.where(small, turn * (1 / 6 - square / 120), inverse)
        next_weight = jnp.where(small, 0, own_re)
        re += width * (own_re * cos[1:-1] - own_im * sin[1:-1] - next_weight * cos[next_edge])
        im += width * (own_re * sin[1:-1] + own_im * cos[1:-1] - next_weight * sin[next_edge])
    return lax.optimization_barrier((re, im))
