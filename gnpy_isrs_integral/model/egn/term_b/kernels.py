"""The kernels that give one span's field of term B at each point, and its gradient.

With s = ν − f and u = f1 − ν, the phase mismatch φ is 4π² β2(ν) (s² − u²). So the inner integral over u is Fresnel's:

    field = ∫ γP_pump(z) sqrt(P_3(z) / P(z)) exp(j s² D(z)) fresnel(D(z) w² / 4) dz

D is the accumulated dispersion 4π² ∫ β2 dz at ν, and w the width of the range of u. The integral over z is taken by
Filon's rule. See "Term B" in docs/qam-terms.md.
"""

from functools import cache, partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.sharding import Mesh

from ....runtime.arrays import take
from ....runtime.compiled import Kernel
from ....runtime.devices import on_every_device
from ....support.array_types import Array, Device, Float, Host
from ...gn.dispersion import mean_beta2, series_at
from ...gn.qmc.quadrature import share_loop
from ..pulses import fresnel, hat_fields
from .points import TermBPoints

BATCH = 1024  # points that are computed at once
TABLE_SIZE = 256  # entries in the table of Fresnel's integral, which are evenly spaced in √q
TABLE_END = 8.0  # The table's last √q. The ripple has long faded there, so the last entry serves for any larger q.


class TermBSpan(NamedTuple):
    """A span's dispersion and pieces. These are the attributes of `SpanPhase`, padded and in single precision."""

    taylor: Float[Array, "channel order"]
    before: Float[Array, "channel order"]
    half_band: Float[Array, ""]
    edges: Float[Array, " edge"]


class TermBPowers(NamedTuple):
    """What term B takes from the channels' powers, at the edges of the span's pieces."""

    strength: Float[Array, "channel edge"]  # γP, in any unit
    root: Float[Array, "channel edge"]  # √P, over that of the strongest channel at the same edge
    root_shape: Float[Array, "channel edge"]  # `root` over its sum along the span, so it is not tiny if P is faint


@cache
def _fresnel_table() -> Float[Host, "2 root"]:
    """Tabulate the real and imaginary parts of √(1 + q) times `fresnel`, which tends to a constant."""
    q = np.linspace(0, TABLE_END, TABLE_SIZE) ** 2
    table = fresnel(q) * np.sqrt(1 + q)
    return np.array([table.real, table.imag], np.float32)


def _look_up_fresnel(q: Device) -> tuple[Device, Device]:
    """Return the real and imaginary parts of `fresnel(q)`, by linear interpolation in the table."""
    column = jnp.minimum(jnp.sqrt(abs(q)) * ((TABLE_SIZE - 1) / TABLE_END), TABLE_SIZE - 1.001)
    left = column.astype(jnp.int32)

    def interpolate(row: Host) -> Device:
        table = jnp.asarray(row)
        scaled = take(table, left) + (column - left) * (take(table, left + 1) - take(table, left))
        return scaled * lax.rsqrt(1 + abs(q))

    re, im = map(interpolate, _fresnel_table())
    return re, im * jnp.sign(q)  # A negative q gives the complex conjugate.


def _batch_field(points: TermBPoints, span: TermBSpan, batch: Device, powers: TermBPowers) -> Float[Device, "2 batch"]:
    """Return the real and imaginary parts of the span's field, for one batch of the points."""

    def in_batch(column: Array) -> Device:
        return lax.dynamic_slice_in_dim(column, batch * BATCH, BATCH)

    channels, offset, shift, width = map(in_batch, (points.channels, points.offset, points.shift, points.width))
    receiver, pump, third = channels.T

    # The outer phase, s² D(z), is linear in z. The series are taken about ν.
    before = series_at(span.before, span.half_band, pump, offset)
    beta2 = series_at(span.taylor, span.half_band, pump, offset)
    start_phase = shift**2 * mean_beta2(before, span.half_band, shift, -shift)
    phase_per_km = shift**2 * mean_beta2(beta2, span.half_band, shift, -shift)
    outer_re, outer_im = hat_fields(start_phase, phase_per_km, jnp.asarray(span.edges))

    # The inner integral and the powers are taken at the edges, as factors of the broken line.
    dispersion = before[0] + beta2[0] * span.edges[:, None]
    inner_re, inner_im = _look_up_fresnel(lax.optimization_barrier(dispersion * width**2 / 4))
    amplitude = (take(powers.strength, pump) * take(powers.root, third) / take(powers.root_shape, receiver)).T
    re = outer_re * inner_re - outer_im * inner_im
    im = outer_re * inner_im + outer_im * inner_re
    re, im, amplitude = lax.optimization_barrier((re, im, amplitude))
    return jnp.stack([(amplitude * re).sum(0), (amplitude * im).sum(0)])


def _batch_count(points: TermBPoints) -> Array:
    return (points.used + BATCH - 1) // BATCH


@Kernel
def term_b_field(points: TermBPoints, span: TermBSpan, powers: TermBPowers, *, mesh: Mesh) -> Float[Device, "2 point"]:
    """Return one span's field at each point, times the sum of the receiving channel's `root` along the span."""

    def on_device(points: TermBPoints, span: TermBSpan, powers: TermBPowers) -> Device:
        def store_batch(batch: Device, field: Device) -> Device:
            return lax.dynamic_update_slice_in_dim(field, _batch_field(points, span, batch, powers), batch * BATCH, 1)

        return share_loop(_batch_count(points), store_batch, jnp.zeros((2, len(points.shift)), jnp.float32))

    return on_every_device(on_device, mesh)(points, span, powers)


@Kernel
def term_b_gradient(
    points: TermBPoints, span: TermBSpan, powers: TermBPowers, d_field: Float[Array, "2 point"], *, mesh: Mesh
) -> TermBPowers:
    """Turn a gradient with respect to the result of `term_b_field` into one with respect to `powers`."""

    def on_device(points: TermBPoints, span: TermBSpan, powers: TermBPowers, d_field: Device) -> TermBPowers:
        def add_batch(batch: Device, d_powers: TermBPowers) -> TermBPowers:
            _, pull_back = jax.vjp(partial(_batch_field, points, span, batch), powers)
            (change,) = pull_back(lax.dynamic_slice_in_dim(d_field, batch * BATCH, BATCH, 1))
            return jax.tree.map(jnp.add, d_powers, change)

        return share_loop(_batch_count(points), add_batch, jax.tree.map(jnp.zeros_like, powers))

    return on_every_device(on_device, mesh)(points, span, powers, d_field)
