"""The link function: the integral along the span of the field that three frequencies mix into a fourth.

    h = ∫ p(z) exp(jφz) dz,    p = sqrt(ρ1 ρ2 ρ3 / ρ)

The method is a Filon-type rule. ln p is taken as a straight line on each piece of the span, and the piece is then
integrated exactly, however fast exp(jφz) turns. With P = p exp(jφz), which is P0 and P1 at the piece's two ends,

    T = width × (P1 − P0) / w,    w = a + jb = ln(P1 / P0)

"The link function" in docs/integral-method.md derives this, and "The gradient" its derivative. A complex number is
held as a pair of real arrays, which XLA vectorises better.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import lax

from ...runtime.elementary import ComplexPair, phasor
from ...support.array_types import Array, Bool, Device, Float, Int
from .array_backend import Reals

# This many pieces are written out one by one, and XLA fuses them into one pass over the points. A span has a multiple
# of this many, and its further passes are a loop, so that the compiled code stays short.
PIECES_PER_PASS = 8
SMALL_EXPONENT_SQUARED = 0.04  # Below this |w|², a series replaces (P1 − P0) / w, whose two terms would cancel.

T = TypeVar("T")
LogProfile = Float[Array, "channel node"]  # ln ρ
PassNumber = Int[Array, ""] | int


class PieceIntegral(NamedTuple):
    """One piece's share T of the link function, with the values that its gradient uses again."""

    value: ComplexPair  # T
    end: ComplexPair  # width × P1
    a: Reals  # the real part of w: the change in ln p along the piece
    b: Reals  # the imaginary part of w: φ × width
    small: Bool[Array, "*#point"]  # whether the series was used
    inverse: Reals  # 1 / |w|², or 1 where the series was used


def _polar_fields(log_p: Float[Array, "*#point node"], z: Float[Array, " node"], phi: Reals) -> list[tuple[Reals, ...]]:
    """Return p, cos φz and sin φz at each node of one pass."""
    nodes = range(PIECES_PER_PASS + 1)
    if log_p.shape[:-1] == phi.shape:
        return [(jnp.exp(log_p[..., node]), *phasor(phi * z[node])) for node in nodes]
    # In a table many entries share a profile or a φ, so each is computed once and stored.
    amplitude = jnp.exp(jnp.moveaxis(log_p, -1, 0))
    z_by_node = jnp.expand_dims(z, tuple(range(1, phi.ndim + 1)))
    cos, sin = phasor(z_by_node * phi)
    amplitude, cos, sin = lax.optimization_barrier((amplitude, cos, sin))
    return [(amplitude[node], cos[node], sin[node]) for node in nodes]


def _integrate_pieces(
    log_p: Float[Array, "*#point node"], z: Float[Array, " node"], phi: Reals, store_fields: bool
) -> list[PieceIntegral]:
    """Integrate each piece of one pass. The gradient reads P at the nodes again, and so asks to `store_fields`."""
    fields = []
    for amplitude, cos, sin in _polar_fields(log_p, z, phi):
        field = (amplitude * cos, amplitude * sin)
        fields.append(lax.optimization_barrier(field) if store_fields else field)

    pieces = []
    for node, ((start_re, start_im), (end_re, end_im)) in enumerate(pairwise(fields)):
        width = z[node + 1] - z[node]
        a = log_p[..., node + 1] - log_p[..., node]
        b = phi * width
        w_squared = a * a + b * b
        small = w_squared < SMALL_EXPONENT_SQUARED
        inverse = 1 / jnp.where(small, 1, w_squared)
        # T = ends × factor. That is (P1 − P0) × width / w or, for a small w, (P1 + P0) × width × (1/2 − w²/24).
        ends_re = end_re + jnp.where(small, start_re, -start_re)
        ends_im = end_im + jnp.where(small, start_im, -start_im)
        factor_re = width * jnp.where(small, 0.5 - (a * a - b * b) / 24, a * inverse)
        factor_im = width * jnp.where(small, -a * b / 12, -b * inverse)
        value = (ends_re * factor_re - ends_im * factor_im, ends_re * factor_im + ends_im * factor_re)
        pieces.append(PieceIntegral(value, (width * end_re, width * end_im), a, b, small, inverse))
    return pieces


def _add_pieces(pieces: list[PieceIntegral], start: ComplexPair = (0, 0)) -> ComplexPair:
    """Add the pieces' integrals to `start`."""
    real = sum((piece.value[0] for piece in pieces), start[0])
    imaginary = sum((piece.value[1] for piece in pieces), start[1])
    return real, imaginary


def _node_gradients(pieces: list[PieceIntegral], cotangent: ComplexPair) -> list[Reals]:
    """Return the gradient in ln p at each node of one pass, given the gradient in h.

    At a piece's end, ∂T/∂ln p1 = (width × P1 − T) / w, or T (1/2 + w/12) for a small w. Scaling p at both ends scales
    T alike, so the derivatives at the two ends add up to T.
    """
    cotangent_re, cotangent_im = cotangent
    gradients = []
    from_previous_piece: Reals | int = 0
    for (value_re, value_im), (end_re, end_im), a, b, small, inverse in pieces:
        # ∂T/∂ln p1 = base × factor
        base_re = jnp.where(small, value_re, end_re - value_re)
        base_im = jnp.where(small, value_im, end_im - value_im)
        factor_re = jnp.where(small, 0.5 + a / 12, a * inverse)
        factor_im = jnp.where(small, b / 12, -b * inverse)
        through_re = cotangent_re * (base_re * factor_re - base_im * factor_im)
        through_im = cotangent_im * (base_re * factor_im + base_im * factor_re)
        at_end = through_re + through_im
        at_both_ends = cotangent_re * value_re + cotangent_im * value_im
        at_end, at_both_ends = lax.optimization_barrier((at_end, at_both_ends))
        gradients.append(from_previous_piece + at_both_ends - at_end)
        from_previous_piece = at_end
    return [*gradients, at_end]


def _over_passes(passes: int, step: Callable[[PassNumber, T], T], start: T) -> T:
    """Fold `step` over the passes. Most spans have only one, which needs no loop."""
    if passes == 1:
        return step(0, start)
    return lax.fori_loop(0, passes, step, start)


def link(
    select: Callable[[Array], Array], log_rho: Float[Array, "channel node"], z: Float[Array, " node"], phi: Reals
) -> ComplexPair:
    """Return the link function h in km, as its real and imaginary parts. It is differentiable in `log_rho` alone.

    Args:
        select: The linear map from the channels' ln ρ to each point's ln p. It is applied to one pass's nodes at a
            time, so that ln p is never held for the whole span.
        log_rho: ln ρ of each channel at the nodes.
        z: The nodes' positions in km. They bound a multiple of `PIECES_PER_PASS` pieces.
        phi: Each point's phase mismatch, in 1/km.
    """
    passes = len(z) // PIECES_PER_PASS

    def nodes_of_pass(array: Array, number: PassNumber) -> Device:
        return lax.dynamic_slice_in_dim(array, number * PIECES_PER_PASS, PIECES_PER_PASS + 1, -1)

    def integrate_pass(number: PassNumber, profile: LogProfile, store_fields: bool) -> list[PieceIntegral]:
        own_profile, own_z = lax.optimization_barrier((nodes_of_pass(profile, number), nodes_of_pass(z, number)))
        log_p = lax.optimization_barrier(select(own_profile))
        return _integrate_pieces(log_p, own_z, phi, store_fields)

    def integrate(profile: LogProfile) -> ComplexPair:
        def add_pass(number: PassNumber, total: ComplexPair) -> ComplexPair:
            return _add_pieces(integrate_pass(number, profile, store_fields=False), total)

        points_shape = jnp.broadcast_shapes(phi.shape, jax.eval_shape(select, profile).shape[:-1])
        zero = jnp.zeros(points_shape, phi.dtype)
        start: ComplexPair = (zero, zero)
        return _over_passes(passes, add_pass, start)

    def forward(profile: LogProfile) -> tuple[ComplexPair, tuple[LogProfile, list[PieceIntegral] | None]]:
        """Return h, and what `backward` needs. The pieces are saved only if there is a single pass of them."""
        if passes > 1:
            return integrate(profile), (profile, None)
        pieces = integrate_pass(0, profile, store_fields=True)
        return _add_pieces(pieces), (profile, pieces)

    def backward(saved: tuple[LogProfile, list[PieceIntegral] | None], cotangent: ComplexPair) -> tuple[Array]:
        """Turn the gradient in h into the gradient in ln ρ."""
        profile, saved_pieces = saved
        cotangent = lax.optimization_barrier(cotangent)

        def add_pass(number: PassNumber, total: Device) -> Device:
            # `select` is linear, so its transpose is the same for the nodes of any pass.
            log_p, transpose_select = jax.vjp(select, profile[:, : PIECES_PER_PASS + 1])
            pieces = saved_pieces or integrate_pass(number, profile, store_fields=True)
            by_node = []
            for gradient in _node_gradients(pieces, cotangent):
                # In a table one profile serves many values of φ, whose gradients add up.
                shared_axes = tuple(range(gradient.ndim - log_p.ndim + 1))
                by_node.append(gradient.sum(shared_axes))
            (in_profile,) = transpose_select(lax.optimization_barrier(jnp.stack(by_node, -1)))
            blank = jnp.zeros_like(total)
            return total + lax.dynamic_update_slice_in_dim(blank, in_profile, number * PIECES_PER_PASS, -1)

        return (_over_passes(passes, add_pass, jnp.zeros_like(profile)),)

    differentiable = jax.custom_vjp(integrate)
    differentiable.defvjp(forward, backward)
    return differentiable(log_rho)


def link_power(
    select: Callable[[Array], Array], log_rho: Float[Array, "channel node"], z: Float[Array, " node"], phi: Reals
) -> Reals:
    """Return |h|² in km². The arguments are those of `link`."""
    real, imaginary = link(select, log_rho, z, phi)
    return jnp.square(real) + jnp.square(imaginary)
