"""Term B: f1 and f2 in one channel, the pump, about ν, and f3 = 2ν − f anywhere.

With s = ν − f and u = f1 − ν, φ is 4π² β2(ν) (s² − u²), so the inner integral is Fresnel's. The outer one is summed on
points that stay the same along the line, each with the running sum of its field.
"""

from functools import cache, partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.sharding import Mesh

from ...inputs import Channels
from ...runtime.arrays import pad, padded_count, take
from ...runtime.compiled import Kernel
from ...runtime.devices import on_every_device
from ...support.array_types import Array, Device, Float, Host, Int
from ..gn.dispersion import mean_beta2, series_at
from ..gn.qmc.points import GENERATOR, SHIFTS
from ..gn.qmc.quadrature import share_loop
from ..gn.span_phase import SpanPhase
from ..gn.spectra import density, shapes_of
from ..settings import FEW_CHANNELS
from .pulses import fresnel, hat_fields, overlap, overlap_width

POINTS_PER_CHANNEL, MOST_POINTS, BATCH = 128, 4096, 1024
B_TERM = 16 / 81
TABLE_SIZE, TABLE_END = 256, 8.0  # in √q


class TermBPoints(NamedTuple):
    """In GHz."""

    used: Int[Array, ""]
    channels: Int[Array, "point 3"]  # those of f, of the pump and of f3
    offset: Float[Array, " point"]  # of ν from the pump's centre
    shift: Float[Array, " point"]  # s
    width: Float[Array, " point"]  # of the range of u


class Place(NamedTuple):
    """As in `SpanPhase`."""

    taylor: Float[Array, "channel power"]
    before: Float[Array, "channel power"]
    half_band: Float[Array, ""]
    edges: Float[Array, " edge"]


class Amplitudes(NamedTuple):
    """What term B takes from the channels' powers, at the edges of the span's pieces."""

    strength: Float[Array, "channel edge"]  # γP, in any unit
    root: Float[Array, "channel edge"]  # goes as √P
    root_shape: Float[Array, "channel edge"]  # `root` over its sum along the span


def make_points(channels: Channels, first: SpanPhase, decay: float) -> tuple[TermBPoints, Float[Host, " point"]]:
    """The points, and their weights without Φ. They gather about s = 0, and where β2 is least. `decay` is in 1/km."""
    (centre, baud, skirt), count, size = shapes_of(channels), len(channels), padded_count(len(channels))
    rate = abs(first.taylor[:, 0])
    # Among many channels, and away from zero dispersion, the whole term is under a hundredth of the NLI.
    room = size * POINTS_PER_CHANNEL // (4 if count >= 4 * FEW_CHANNELS and (rate * baud**2).min() > 4 * decay else 1)
    each = min(MOST_POINTS, 1 << (room // count).bit_length() - 1)
    own, index = np.divmod(np.arange(count * each), each)
    u_f, u_v = ((index * g / each + (own + 1) * s / 2**32) % 1 for g, s in zip(GENERATOR[:2], SHIFTS[:2], strict=True))
    f = centre[own] + (u_f - 0.5) * (baud + skirt)[own]
    low, high = (centre - (baud + skirt) / 2).min(), (centre + (baud + skirt) / 2).max()
    ridges = [(f, np.minimum(1.5 * np.sqrt(decay / (rate + 1e-30)), high - low)[own])]
    if rate.min() < 0.1 * rate.max():
        least = rate.argmin()
        slope, zero = first.taylor[least, 1] / first.half_band + 1e-30, centre[least]
        zero += np.clip(-first.taylor[least, 0] / slope, -2 * baud[least], 2 * baud[least])
        ridges.append((zero + 0 * f, np.minimum(decay / (abs(slope) * (zero - f) ** 2 + 1e-30), high - low)))

    # Equal shares of Cauchy distributions, each cut to where f3 is inside the band.
    middles, widths = np.swapaxes(ridges, 0, 1)
    starts, ends = (np.arctan(((edge + f) / 2 - middles) / widths) for edge in (low, high))
    which, u_v = np.divmod(u_v * len(ridges), 1)
    nu = np.choose(which.astype(int), middles + widths * np.tan(starts + u_v * (ends - starts)))
    probability = np.mean(widths / (widths**2 + (nu - middles) ** 2) / (ends - starts), 0)
    cells = (centre[:-1] + baud[:-1] / 2 + centre[1:] - baud[1:] / 2) / 2
    pump, third = np.searchsorted(cells, nu), np.searchsorted(cells, 2 * nu - f)
    area, width = (g(2 * abs(nu - centre[pump]), baud[pump], skirt[pump]) for g in (overlap, overlap_width))
    beside = [third.clip(1) - 1, np.minimum(third + 1, count - 1)]
    lit = sum((k != third) * density(2 * nu - f - centre[k], baud[k], skirt[k]) for k in beside)
    lit += density(2 * nu - f - centre[third], baud[third], skirt[third])
    weight = density(f - centre[own], baud[own], skirt[own]) * (baud + skirt)[own] * 2 * lit / baud[third]
    weight *= B_TERM * area**2 / baud[pump] ** 3 / (probability * each)
    kept = np.flatnonzero(weight > 0)
    columns = (pad(column[kept], size * POINTS_PER_CHANNEL) for column in (nu - centre[pump], nu - f, width))
    indices = pad(np.stack([own, pump, third], 1)[kept], size * POINTS_PER_CHANNEL, np.int32)
    return TermBPoints(np.array(len(kept), np.int32), indices, *columns), weight[kept]


@cache
def _fresnel_table() -> Float[Host, "2 root"]:
    """√(1 + q) times `fresnel`, which tends to a constant."""
    q = np.linspace(0, TABLE_END, TABLE_SIZE) ** 2
    table = fresnel(q) * np.sqrt(1 + q)
    return np.array([table.real, table.imag], np.float32)


def _field(points: TermBPoints, place: Place, number: Device, amplitudes: Amplitudes) -> Float[Device, "2 batch"]:
    channels, offset, shift, width = (lax.dynamic_slice_in_dim(a, number * BATCH, BATCH) for a in points[1:])
    own, pump, third = channels.T
    strength, root, root_shape = amplitudes
    series = [series_at(a, place.half_band, pump, offset) for a in (place.before, place.taylor)]
    start, rate = (shift**2 * mean_beta2(terms, place.half_band, shift, -shift) for terms in series)
    re, im = hat_fields(start, rate, jnp.asarray(place.edges))
    q = lax.optimization_barrier((series[0][0] + series[1][0] * place.edges[:, None]) * width**2 / 4)
    column = jnp.minimum(jnp.sqrt(abs(q)) * ((TABLE_SIZE - 1) / TABLE_END), TABLE_SIZE - 1.001)
    left = column.astype(jnp.int32)
    real, imaginary = (
        (take(row, left) + (column - left) * (take(row, left + 1) - take(row, left))) * lax.rsqrt(1 + abs(q))
        for row in map(jnp.asarray, _fresnel_table())
    )
    imaginary *= jnp.sign(q)
    size = (take(strength, pump) * take(root, third) / take(root_shape, own)).T
    re, im, size = lax.optimization_barrier((re * real - im * imaginary, re * imaginary + im * real, size))
    return jnp.stack([(size * re).sum(0), (size * im).sum(0)])


@Kernel
def degenerate_field(
    points: TermBPoints, place: Place, amplitudes: Amplitudes, *, mesh: Mesh
) -> Float[Device, "2 point"]:
    """Give one span's field over the range of u, times the sum of the receiving channel's `root` along the span."""

    def run(points: TermBPoints, place: Place, amplitudes: Amplitudes) -> Device:
        def add(number: Device, total: Device) -> Device:
            return lax.dynamic_update_slice_in_dim(total, _field(points, place, number, amplitudes), number * BATCH, 1)

        return share_loop((points.used + BATCH - 1) // BATCH, add, jnp.zeros((2, len(points.shift)), jnp.float32))

    return on_every_device(run, mesh)(points, place, amplitudes)


@Kernel
def degenerate_gradient(
    points: TermBPoints, place: Place, amplitudes: Amplitudes, cotangent: Array, *, mesh: Mesh
) -> Amplitudes:
    def run(points: TermBPoints, place: Place, amplitudes: Amplitudes, cotangent: Device) -> Amplitudes:
        def add(number: Device, total: Amplitudes) -> Amplitudes:
            pull_back = jax.vjp(partial(_field, points, place, number), amplitudes)[1]
            (change,) = pull_back(lax.dynamic_slice_in_dim(cotangent, number * BATCH, BATCH, 1))
            return jax.tree.map(jnp.add, total, change)

        return share_loop((points.used + BATCH - 1) // BATCH, add, jax.tree.map(jnp.zeros_like, amplitudes))

    return on_every_device(run, mesh)(points, place, amplitudes, cotangent)
