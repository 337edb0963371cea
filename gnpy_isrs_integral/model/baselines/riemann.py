"""The plain grid of arXiv:2401.18022, Appendix A: a Riemann sum of the GN integral in hyperbolic coordinates.

With x = f1 − f and y = f2 − f, each of the four quadrants of the plane is integrated in

    υ1 = |x y|,    υ2 = ln sqrt|x / y|,    dx dy = dυ1 dυ2

The paper does not give its spacing. Here the points are midpoints, evenly spaced in ln υ1 and in υ2. The amplitude
p = sqrt(ρ1 ρ2 ρ3 / ρ) is held constant on each step Δz of the span, so the link function is

    h = Σ p Δz sinc(φ Δz / 2) exp(jφz)

See "Power along a span" in docs/model.md. The kernel works in GHz and km.
"""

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
from ..gn.comb import ChannelGrid, GridLayout, density, find, make_comb
from ..gn.dispersion import fit_dispersion, mean_beta2, series_at
from ..gn.plan import ridge_decay
from ..gn.qmc.kernels import log_amplitude
from ..settings import Effort, Riemann, Settings
from .fixed_rule import RuleTerms, fixed_rule_step

QUADRANTS = 4
LOWEST_PRODUCT_SHARE = 1e-4  # υ1 starts at this share of the ridge's width. What lies below holds under 0.01 dB.
SMALLEST_SINC_ARGUMENT = 1e-3  # Below this, sinc is taken as 1, which avoids 0 / 0.

# These two set the size of the kernel's arrays. Larger values mean fewer turns of its loops, and more memory.
ROWS_PER_TERM = 4  # values of υ1
STEPS_AT_ONCE = 16
# The steps are padded to a power of two, and to at least this, so that spans of many lengths share one kernel.
FEWEST_PADDED_STEPS = 256

# The last step is about exp(growth) times as long as the first.
LEAST_STEP_GROWTH = 1e-6  # This gives even steps, without the 0 / 0 of no growth at all.
MOST_STEP_GROWTH = 3

Field = tuple[Device, Device]  # the real and imaginary parts of h


class _SpanSteps(NamedTuple):
    """The steps along the span, or one batch of them."""

    interpolation: Float[Array, "node step"]  # from ln ρ at the nodes to ln ρ at the middle of each step
    middle_km: Float[Array, " step"]
    width_km: Float[Array, " step"]  # zero for padding


class RiemannConstants(NamedTuple):
    """What the kernel needs that does not depend on the powers. The arrays over channels are padded."""

    comb: ChannelGrid
    taylor: Float[Array, "channel order"]  # the series of 4π²β2 about each channel, as in `Dispersion`
    half_band_ghz: Scalar
    lowest_product: Float[Array, " channel"]  # where υ1 starts, in GHz²
    steps: _SpanSteps


def _link_power(steps: _SpanSteps, log_p: Float[Array, "*#point node"], phi: Reals) -> Reals:
    """Return |h|² in km² at each point, from ln p at the profile's nodes and the phase mismatch φ in 1/km."""

    def add_batch(field: Field, batch: _SpanSteps) -> Field:
        half_phase = phi[..., None] * batch.width_km / 2
        is_small = abs(half_phase) < SMALLEST_SINC_ARGUMENT
        _, half_sine = phasor(half_phase)
        sinc = jnp.where(is_small, 1, half_sine / jnp.where(is_small, 1, half_phase))
        amplitude = jnp.exp(jnp.dot(log_p, batch.interpolation, precision="highest"))
        step_field = amplitude * batch.width_km * sinc
        cos, sin = phasor(phi[..., None] * batch.middle_km)
        real, imaginary = field
        return real + (step_field * cos).sum(-1), imaginary + (step_field * sin).sum(-1)

    def skip_batch(field: Field, _batch: _SpanSteps) -> Field:
        return field

    def add_unless_padding(field: Field, batch: _SpanSteps) -> tuple[Field, None]:
        return lax.cond(batch.width_km[0] > 0, add_batch, skip_batch, field, batch), None

    batches = _SpanSteps(
        steps.interpolation.reshape(len(steps.interpolation), -1, STEPS_AT_ONCE).swapaxes(0, 1),
        steps.middle_km.reshape(-1, STEPS_AT_ONCE),
        steps.width_km.reshape(-1, STEPS_AT_ONCE),
    )
    zero = jnp.zeros_like(phi)
    (real, imaginary), _ = lax.scan(add_unless_padding, (zero, zero), batches)
    return real * real + imaginary * imaginary


def _quadrant_points(
    constants: RiemannConstants,
    channel: Int[Array, ""],
    quadrant: Int[Array, ""],
    row: Float[Array, "row 1"],
    samples: int,
) -> tuple[Reals, Reals, Reals]:
    """Return x and y in GHz, and the area in GHz² that each point stands for, on some rows of a channel's quadrant.

    A row is one value of υ1, with `samples` values of υ2. Rows beyond the last one have no area.
    """
    centre = take(constants.comb.centre, channel)
    sign_x = (1 - 2 * (quadrant % 2)).astype(jnp.float32)
    sign_y = (1 - 2 * (quadrant // 2)).astype(jnp.float32)
    # The quadrant's sides reach from the channel to the edges of the band.
    log_side_x = jnp.log(constants.half_band_ghz - sign_x * centre)
    log_side_y = jnp.log(constants.half_band_ghz - sign_y * centre)

    log_lowest = jnp.log(take(constants.lowest_product, channel))
    log_highest = log_side_x + log_side_y
    log_range = log_highest - log_lowest
    log_product = log_lowest + (jnp.minimum(row, samples - 1) + 0.5) / samples * log_range  # ln υ1

    # Along a hyperbola, υ2 and ln|x| differ by a constant, so equal steps in one are equal steps in the other.
    hyperbola_extent = log_highest - log_product  # the range of υ2 inside the quadrant
    log_x = log_side_x - hyperbola_extent * (jnp.arange(samples, dtype=jnp.float32) + 0.5) / samples
    x = sign_x * jnp.exp(log_x)
    y = sign_y * jnp.exp(log_product - log_x)
    area = (row < samples) * jnp.exp(log_product) * hyperbola_extent * log_range / samples**2
    return x, y, area


def _riemann_rule(
    constants: RiemannConstants,
    peak: Float[Array, " channel"],
    log_rho: Float[Array, "channel node"],
    layout: GridLayout,
    samples: int,
) -> RuleTerms:
    """Give the grid as a sum whose every term is `ROWS_PER_TERM` rows of one quadrant of one channel."""
    comb = constants.comb
    terms_per_quadrant = ceil(samples / ROWS_PER_TERM)

    def term(number: Int[Array, ""]) -> tuple[Int[Array, ""], Float[Array, ""]]:
        channel = (number // (QUADRANTS * terms_per_quadrant)).astype(jnp.int32)
        quadrant = number // terms_per_quadrant % QUADRANTS
        first_row = number % terms_per_quadrant * ROWS_PER_TERM
        row = (first_row + jnp.arange(ROWS_PER_TERM)[:, None]).astype(jnp.float32)
        x, y, weight = _quadrant_points(constants, channel, quadrant, row, samples)

        # Weigh each point by G(f1) G(f2) G(f3).
        f = take(comb.centre, channel)
        frequencies = (f + x, f + y, f + x + y)
        cells = tuple(find(comb.by_frequency, frequency, layout) for frequency in frequencies)
        for cell, frequency in zip(cells, frequencies, strict=True):
            weight = weight * density(comb, peak, cell, frequency, layout)

        series = series_at(constants.taylor, constants.half_band_ghz, channel)
        phi = x * y * mean_beta2(series, constants.half_band_ghz, x, y)
        log_p = log_amplitude(channel, cells, log_rho)
        # The barriers make XLA compute these once, and not again for everything that reads them.
        phi = lax.optimization_barrier(phi)
        log_p = lax.optimization_barrier(log_p)
        return channel, (weight * _link_power(constants.steps, log_p, phi)).sum()

    return RuleTerms(comb.count * QUADRANTS * terms_per_quadrant, term)


def _step_edges(span: Span, decay: float, riemann: Riemann) -> Floats:
    """Return the steps' edges in m, with one at each lumped loss. `decay` is the power's, in 1/m.

    The steps grow along the span as the power falls. On a pumped span they are even.
    """
    count = max(2, ceil(riemann.steps_per_km * span.length / KM))
    fraction = np.linspace(0, 1, count + 1)
    growth = LEAST_STEP_GROWTH if span.pumps else np.clip(decay * span.length / 2, LEAST_STEP_GROWTH, MOST_STEP_GROWTH)
    edges = -np.log1p(fraction * np.expm1(-growth)) / growth * span.length
    lumped_positions = [position for position, _ in span.lumped_losses]
    return np.unique([*edges, *lumped_positions])


def _padded_steps(edges: Floats, z: Floats) -> _SpanSteps:
    """Describe the steps between `edges` for the kernel. `z` holds the profile's nodes. Both are in m."""
    middle = (edges[1:] + edges[:-1]) / 2
    size = max(FEWEST_PADDED_STEPS, 1 << (len(middle) - 1).bit_length())
    # Interpolating each unit vector gives the matrix of linear interpolation.
    interpolation = np.stack([np.interp(middle, z, unit) for unit in np.eye(len(z))], 1)
    return _SpanSteps(pad(interpolation, size).T, pad(middle / KM, size), pad(np.diff(edges) / KM, size))


def riemann_step(channels: Channels, span: Span, z: Floats, settings: Settings, _effort: Effort | None) -> Step:
    """Make the step that computes a span's NLI on the plain grid. `z` holds the profile's nodes, in m."""
    assert settings.riemann
    dispersion = fit_dispersion(channels, span.fibre)
    comb, layout = make_comb(channels)
    if dispersion.zero is not None:
        message = "the riemann grid steps over the four-wave mixing ridge near zero dispersion, and can be 1 dB off"
        warn_accuracy(message)

    # The integrand has a ridge along each axis, out to the |x y| at which φ equals the power's decay. With little
    # dispersion, the channel's own width is the finer scale.
    decay_per_km = ridge_decay(channels, span)
    ridge_product = decay_per_km / max(abs(dispersion.taylor[:, 0]).max(), 1e-30)
    channel_product = (channels.baud_rate / GHZ) ** 2 / 4
    lowest_product = LOWEST_PRODUCT_SHARE * np.minimum(ridge_product, channel_product)

    edges = _step_edges(span, decay_per_km.mean() / KM, settings.riemann)
    size = padded_count(len(channels))
    constants = RiemannConstants(
        comb=comb,
        taylor=pad(dispersion.taylor, size),
        half_band_ghz=np.float32(dispersion.half_band),
        lowest_product=pad(lowest_product, size, fill=1),
        steps=_padded_steps(edges, z),
    )
    return fixed_rule_step(channels, span, settings, _riemann_rule, constants, layout, settings.riemann.samples)
