"""The plain grid of arXiv:2401.18022, Appendix A: four quadrants in υ1 = |x y| and υ2 = ln sqrt|x / y|.

The paper does not give its spacing. Here the points are midpoints, even in ln υ1 and in υ2.
"""

from collections.abc import Callable
from math import ceil
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from ...errors import warn_accuracy
from ...inputs import Channels, Floats, Span
from ...runtime.arrays import pad, padded_count, take
from ...runtime.elementary import phasor
from ...runtime.host_step import Step
from ...support.array_types import Array, Device, Float, Int
from ...units import GHZ, KM
from ..gn.array_backend import Reals, Scalar
from ..gn.comb import ChannelGrid, Layout, density, find, make_comb
from ..gn.dispersion import fit_dispersion, mean_beta2, series_at
from ..gn.plan import ridge_decay
from ..gn.qmc.kernels import log_amplitude
from ..settings import Effort, Riemann, Settings
from .fixed_rule import fixed_step

LOWEST_PRODUCT = 1e-4  # υ1 starts at this share of the ridge's width; the rest holds under 0.01 dB
ROWS = 4  # values of υ1 in one term
STEPS_AT_ONCE = 16
FEWEST_PADDED_STEPS = 256


class Grid(NamedTuple):
    comb: ChannelGrid
    taylor: Float[Array, "channel order"]
    half_band: Scalar
    lowest: Float[Array, " channel"]  # of υ1, GHz²
    interpolation: Float[Array, "node step"]  # from ln ρ at the nodes to ln ρ at the middle of each step
    middle: Float[Array, " step"]  # km
    width: Float[Array, " step"]  # km; zero for padding


def _link_power(grid: Grid, log_p: Float[Array, "*#point node"], phi: Reals) -> Reals:
    """|Σ p Δz sinc(φ Δz / 2) exp(jφz)|²"""

    def add(total: tuple[Array, Array], part: tuple[Array, ...]) -> tuple[Reals, Reals]:
        interpolation, middle, width = part
        half = phi[..., None] * width / 2
        sinc = jnp.where(abs(half) < 1e-3, 1, phasor(half)[1] / jnp.where(abs(half) < 1e-3, 1, half))
        size = jnp.exp(jnp.dot(log_p, interpolation, precision="highest")) * width * sinc
        cos, sin = phasor(phi[..., None] * middle)
        return total[0] + (size * cos).sum(-1), total[1] + (size * sin).sum(-1)

    def add_if_real(total: tuple[Device, ...], part: tuple[Array, ...]) -> tuple[tuple[Device, ...], None]:
        return lax.cond(part[2][0] > 0, add, lambda total, _: total, total, part), None

    parts = (
        grid.interpolation.reshape(len(grid.interpolation), -1, STEPS_AT_ONCE).swapaxes(0, 1),
        grid.middle.reshape(-1, STEPS_AT_ONCE),
        grid.width.reshape(-1, STEPS_AT_ONCE),
    )
    zero: tuple[Device, ...] = (jnp.zeros_like(phi),) * 2
    re, im = lax.scan(add_if_real, zero, parts)[0]
    return re * re + im * im


def _terms(
    grid: Grid, peak: Float[Array, " channel"], log_rho: Float[Array, "channel node"], layout: Layout, samples: int
) -> tuple[Int[Array, ""], Callable]:
    comb, groups = grid.comb, ceil(samples / ROWS)

    def term(number: Int[Array, ""]) -> tuple[Int[Array, ""], Float[Array, ""]]:
        channel, quadrant = (number // (4 * groups)).astype(jnp.int32), number // groups % 4
        row = (number % groups * ROWS + jnp.arange(ROWS)[:, None]).astype(jnp.float32)
        f = take(comb.centre, channel)
        sign_x, sign_y = ((1 - 2 * bit).astype(jnp.float32) for bit in (quadrant % 2, quadrant // 2))
        log_x, log_y = (jnp.log(grid.half_band - sign * f) for sign in (sign_x, sign_y))  # of the quadrant's sides
        start = jnp.log(take(grid.lowest, channel))
        log_product = start + (jnp.minimum(row, samples - 1) + 0.5) / samples * (log_x + log_y - start)
        extent = log_x + log_y - log_product  # of υ2
        log_size = log_x - extent * (jnp.arange(samples, dtype=jnp.float32) + 0.5) / samples
        x, y = sign_x * jnp.exp(log_size), sign_y * jnp.exp(log_product - log_size)
        weight = (row < samples) * jnp.exp(log_product) * extent * (log_x + log_y - start) / samples**2
        frequencies = (f + x, f + y, f + x + y)
        cells = tuple(find(comb.by_frequency, v, layout) for v in frequencies)
        for cell, frequency in zip(cells, frequencies, strict=True):
            weight = weight * density(comb, peak, cell, frequency, layout)
        phi = x * y * mean_beta2(series_at(grid.taylor, grid.half_band, channel), grid.half_band, x, y)
        log_p, phi = log_amplitude(channel, cells, log_rho), lax.optimization_barrier(phi)
        return channel, (weight * _link_power(grid, lax.optimization_barrier(log_p), phi)).sum()

    return comb.count * 4 * groups, term


def _steps(span: Span, decay: float, riemann: Riemann) -> Floats:
    """The steps' edges in m. They grow along the span, as the power falls."""
    share = np.linspace(0, 1, max(2, ceil(riemann.steps_per_km * span.length / KM)) + 1)
    growth = 1e-6 if span.pumps else np.clip(decay * span.length / 2, 1e-6, 3)
    edges = -np.log1p(share * np.expm1(-growth)) / growth * span.length
    return np.unique([*edges, *(position for position, _ in span.lumped_losses)])


def riemann_step(channels: Channels, span: Span, z: Floats, settings: Settings, _: Effort | None) -> Step:
    assert settings.riemann
    dispersion, (comb, layout) = fit_dispersion(channels, span.fibre), make_comb(channels)
    if dispersion.zero is not None:
        message = "the riemann grid steps over the four-wave mixing ridge near zero dispersion, and can be 1 dB off"
        warn_accuracy(message)
    size, decay = padded_count(len(channels)), ridge_decay(channels, span)
    ridge = decay / max(abs(dispersion.taylor[:, 0]).max(), 1e-30)
    lowest = LOWEST_PRODUCT * np.minimum(ridge, (channels.baud_rate / GHZ) ** 2 / 4)
    edges = _steps(span, decay.mean() / KM, settings.riemann)
    middle, steps = (edges[1:] + edges[:-1]) / 2, len(edges) - 1
    padded = max(FEWEST_PADDED_STEPS, 1 << (steps - 1).bit_length())
    interpolation = np.stack([np.interp(middle, z, node) for node in np.eye(len(z))], 1)
    grid = Grid(
        comb,
        pad(dispersion.taylor, size),
        np.float32(dispersion.half_band),
        pad(lowest, size, fill=1),
        pad(interpolation, padded).T,
        pad(middle / KM, padded),
        pad(np.diff(edges) / KM, padded),
    )
    return fixed_step(channels, span, settings, _terms, grid, layout, settings.riemann.samples)
