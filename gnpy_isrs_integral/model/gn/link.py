"""The distance integral h = ∫ p(z) exp(jφz) dz, exact for a p that is exponential on each piece."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from ...runtime.elementary import Complex, phasor
from ...support.array_types import Array, Bool, Device, Float, Int
from .array_backend import Reals

RUN = 8  # pieces in one pass; a span has a multiple of this many
SMALL_EXPONENT_SQUARED = 0.04  # below this a series replaces (e^w − 1) / w, which would cancel


class Piece(NamedTuple):
    """One piece's share of h, which is width × (P1 − P0) / w with P = p exp(jφz) and w = a + jb = ln(P1 / P0)."""

    value: Complex
    end: Complex  # width × P1
    a: Reals
    b: Reals
    small: Bool[Array, "*#point"]
    inverse: Reals  # 1 / |w|²


def _polar_fields(logs: Float[Array, "*#point node"], z: Float[Array, " node"], phi: Reals) -> list[tuple[Reals, ...]]:
    """p, cos φz and sin φz at each node."""
    if logs.shape[:-1] == phi.shape:
        return [(jnp.exp(logs[..., node]), *phasor(phi * z[node])) for node in range(RUN + 1)]
    # In a table many entries share a profile or a φ, so each is worked out once.
    stored = lax.optimization_barrier(
        (jnp.exp(jnp.moveaxis(logs, -1, 0)), *phasor(z.reshape(-1, *[1] * phi.ndim) * phi))
    )
    return [tuple(values[node] for values in stored) for node in range(RUN + 1)]


def _pieces(
    logs: Float[Array, "*#point node"], z: Float[Array, " node"], phi: Reals, keep: Callable[[Any], Any]
) -> Iterator[Piece]:
    """Written out piece by piece, which XLA fuses into one pass over the points. `keep` may store a field."""
    fields = [keep((amplitude * cos, amplitude * sin)) for amplitude, cos, sin in _polar_fields(logs, z, phi)]
    for node, ((re0, im0), (re1, im1)) in enumerate(pairwise(fields)):
        width = z[node + 1] - z[node]
        a, b = logs[..., node + 1] - logs[..., node], phi * width
        size = a * a + b * b
        small = size < SMALL_EXPONENT_SQUARED  # then width × (P1 + P0) (1/2 − w²/24)
        inverse = 1 / jnp.where(small, 1, size)
        p_re, p_im = re1 + jnp.where(small, re0, -re0), im1 + jnp.where(small, im0, -im0)
        q_re = width * jnp.where(small, 0.5 - (a * a - b * b) / 24, a * inverse)
        q_im = width * jnp.where(small, -a * b / 12, -b * inverse)
        value = (p_re * q_re - p_im * q_im, p_re * q_im + p_im * q_re)
        yield Piece(value, (width * re1, width * im1), a, b, small, inverse)


def _node_gradients(pieces: list[Piece], cotangent: Complex) -> list[Reals]:
    """A piece's value T has ∂T/∂ln p1 = (width × P1 − T) / w, or T (1/2 + w/12), and the two ends' add up to T."""
    c_re, c_im = cotangent
    gradients: list[Any] = [0]
    for (re, im), (end_re, end_im), a, b, small, inverse in pieces:
        p_re, p_im = jnp.where(small, re, end_re - re), jnp.where(small, im, end_im - im)
        q_re, q_im = jnp.where(small, 0.5 + a / 12, a * inverse), jnp.where(small, b / 12, -b * inverse)
        far = c_re * (p_re * q_re - p_im * q_im) + c_im * (p_re * q_im + p_im * q_re)
        far, whole = lax.optimization_barrier((far, c_re * re + c_im * im))
        gradients[-1:] = [gradients[-1] + whole - far, far]
    return gradients


def link(
    select: Callable[[Array], Array], log_rho: Float[Array, "channel node"], z: Float[Array, " node"], phi: Reals
) -> Complex:
    """h, differentiable in `log_rho`, which is [channel, node]. `select` is the linear map from that to ln p."""
    runs = len(z) // RUN

    def window(run: Int[Array, ""] | int, values: Float[Array, "channel node"]) -> tuple[Array, Array]:
        return lax.optimization_barrier(tuple(lax.dynamic_slice_in_dim(a, run * RUN, RUN + 1, -1) for a in (values, z)))

    def over_runs(step: Callable[[Any, Any], Any], start: Any) -> Any:
        return step(0, start) if runs == 1 else lax.fori_loop(0, runs, step, start)

    def pieces_of(
        run: Int[Array, ""] | int, values: Float[Array, "channel node"], keep: Callable[[Any], Any]
    ) -> list[Piece]:
        rows, places = window(run, values)
        return list(_pieces(lax.optimization_barrier(select(rows)), places, phi, keep))

    def add_up(pieces: list[Piece], start: Complex = (0, 0)) -> Complex:
        return sum((p.value[0] for p in pieces), start[0]), sum((p.value[1] for p in pieces), start[1])

    def value(values: Float[Device, "channel node"]) -> Complex:
        zero = jnp.zeros(jnp.broadcast_shapes(phi.shape, jax.eval_shape(select, values).shape[:-1]), phi.dtype)
        return over_runs(lambda run, total: add_up(pieces_of(run, values, lambda f: f), total), (zero, zero))

    def forward(values: Float[Device, "channel node"]) -> tuple[Complex, tuple[Array, list[Piece] | None]]:
        if runs > 1:
            return value(values), (values, None)
        pieces = pieces_of(0, values, lax.optimization_barrier)
        return add_up(pieces), (values, pieces)

    def backward(saved: tuple[Array, list[Piece] | None], cotangent: Complex) -> tuple[Array]:
        (values, kept), cotangent = saved, lax.optimization_barrier(cotangent)

        def add(run: Int[Array, ""], total: Float[Device, "channel node"]) -> Float[Device, "channel node"]:
            logs, transpose = jax.vjp(select, values[:, : RUN + 1])
            nodes = _node_gradients(kept or pieces_of(run, values, lax.optimization_barrier), cotangent)
            nodes = [g.sum(tuple(range(g.ndim - logs.ndim + 1))) for g in nodes]
            (change,) = transpose(lax.optimization_barrier(jnp.stack(nodes, -1)))
            return total + lax.dynamic_update_slice_in_dim(jnp.zeros_like(total), change, run * RUN, -1)

        return (over_runs(add, jnp.zeros_like(values)),)

    function = jax.custom_vjp(value)
    function.defvjp(forward, backward)
    return function(log_rho)


def link_power(
    select: Callable[[Array], Array], log_rho: Float[Array, "channel node"], z: Float[Array, " node"], phi: Reals
) -> Reals:
    """|h|²"""
    re, im = link(select, log_rho, z, phi)
    return jnp.square(re) + jnp.square(im)
