"""The Manakov equation, by the symmetric split-step Fourier method. It shares no NLI code with the integral.

    ∂A/∂z = (g(z, f) / 2 + jβ(f)) A + j 8/9 γ(f) |A|² A

A is a periodic field of two polarisations. Each step applies half of its gain and dispersion to the spectrum, then the
whole of its Kerr phase to the waveform, and then the other half. The gain g is the span's power profile, so ISRS, pumps
and lumped losses act on the mean power of each channel. See "The simulator" in docs/validation.md.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from scipy.interpolate import CubicSpline

from ...inputs import Floats, Span
from ...support.array_types import Array, Complex, Float, Host

MANAKOV_FACTOR = 8 / 9
# A span is cut into this many segments, each with equal steps and one gain for each frequency. More would follow the
# power profile more closely, but each costs a call to the kernel and its own exponentials.
SEGMENTS = 32
STEP_DENSITY_EXPONENT = 1 / 3  # Steps are as dense as the power raised to this, which evens out their errors.
BETA2_KNOTS = 513  # β2 is sampled at this many frequencies, for the spline that is integrated to β.

BlockSpectrum = Complex[Array, "2 bin"]


class _SegmentSteps(NamedTuple):
    """The equal steps of one segment."""

    half_transfer: Complex[Array, " bin"]  # the gain and dispersion of half a step
    whole_transfer: Complex[Array, " bin"]  # the same of a whole step
    kerr_phase_per_watt: Float[Array, ""]  # 8/9 γ Δz, with the γ of the band's middle
    relative_gamma: Float[Array, " bin"]  # γ over that of the band's middle
    total: int  # how many steps there are


@jax.jit
def _take_steps(steps: _SegmentSteps, spectrum: BlockSpectrum) -> BlockSpectrum:
    """Carry one block through one segment. The linear halves of neighbouring steps are applied as one."""

    def kerr_step(spectrum: BlockSpectrum) -> BlockSpectrum:
        field = jnp.fft.ifft(spectrum)
        power = (field.real**2 + field.imag**2).sum(-2, keepdims=True)
        phase = steps.kerr_phase_per_watt * power
        # Only the change, exp(j phase) − 1, goes through the transform, which keeps its rounding far below a weak NLI.
        change = lax.complex(-2 * jnp.sin(phase / 2) ** 2, jnp.sin(phase))
        return spectrum + steps.relative_gamma * jnp.fft.fft(field * lax.optimization_barrier(change))

    def inner_step(_number: int, spectrum: BlockSpectrum) -> BlockSpectrum:
        return kerr_step(spectrum) * steps.whole_transfer

    spectrum = spectrum * steps.half_transfer
    spectrum = lax.fori_loop(1, steps.total, inner_step, spectrum)
    return kerr_step(spectrum) * steps.half_transfer


def _take_steps_in_thread(steps: _SegmentSteps, spectrum: BlockSpectrum) -> Complex[Host, "2 bin"]:
    """Run `_take_steps` in the precision of its arguments. Each thread has its own setting for 64-bit types."""
    with jax.enable_x64(True):
        return np.asarray(_take_steps(steps, spectrum))


def propagation_constant(span: Span, frequency: Floats, lit_band: tuple[float, float]) -> Floats:
    """Return β(f) in 1/m, less its value and its slope at the middle of the lit band.

    That puts time in a frame which moves with the band's middle. Beyond the fibre's data, β2 keeps its last value.
    """
    middle = (lit_band[0] + lit_band[1]) / 2
    knots = np.linspace(frequency.min(), frequency.max(), BETA2_KNOTS)
    beta2 = np.broadcast_to(span.fibre.beta2(np.clip(knots, *span.fibre.band)), knots.shape)
    beta = CubicSpline(knots - middle, 4 * np.pi**2 * beta2).antiderivative(2)
    offset = frequency - middle
    return beta(offset) - beta(0) - beta(0, nu=1) * offset


def _cut_into_segments(span: Span) -> tuple[Floats, Floats]:
    """Return the segments' edges in m, and the lumped transmission at the end of each segment, which is mostly 1."""
    transmission_at: dict[float, float] = {}
    for position, transmission in span.lumped_losses:
        transmission_at[position] = transmission_at.get(position, 1) * transmission
    edges = np.unique([*np.linspace(0, span.length, SEGMENTS + 1), *transmission_at])
    return edges, np.array([transmission_at.get(end, 1) for end in edges[1:]])


def _share_out_steps(steps: int, lengths: Floats, edge_log_gain: Float[Host, "bin edge"]) -> list[int]:
    """Share about `steps` steps among the segments, with more of them where the power is high."""
    highest = edge_log_gain.max(0)
    segment_log_gain = (highest[:-1] + highest[1:]) / 2
    weights = lengths * np.exp(segment_log_gain * STEP_DENSITY_EXPONENT)
    return [max(1, round(steps * weight / weights.sum())) for weight in weights]


def propagate(
    spectrum: Complex[Array, "... 2 bin"],
    frequency: Floats,
    lit_band: tuple[float, float],
    span: Span,
    log_gain: Callable[[Floats], Floats],
    steps: int,
    advance: Callable[[float], None] = lambda _: None,
) -> tuple[Complex[Host, "... 2 bin"], Complex[Host, " bin"]]:
    """Carry a field through a span.

    Args:
        spectrum: The FFT of two polarisations of a field in sqrt(W), for any number of blocks.
        frequency: Each bin's optical frequency, in Hz.
        lit_band: The lowest and highest lit frequency, in Hz. Time is that of a frame which moves with their middle.
        span: The span.
        log_gain: A function from positions in m to ln(P(z) / P(0)), with shape (bins, positions). At a lumped loss it
            must give the value after the loss.
        steps: About how many steps to take. Each segment has at least one.
        advance: It is called after each segment, with the number of steps taken there.

    Returns:
        The spectrum at the span's end, and the transfer function that the span has without its nonlinearity.
    """
    real_type = spectrum.real.dtype
    beta = propagation_constant(span, frequency, lit_band)
    gamma = np.broadcast_to(span.fibre.gamma(np.clip(frequency, *span.fibre.band)), frequency.shape)
    middle_bin = np.argmin(abs(frequency - np.mean(lit_band)))
    middle_gamma = max(gamma[middle_bin], 1e-30)
    relative_gamma = (gamma / middle_gamma).astype(real_type)

    edges, transmissions = _cut_into_segments(span)
    lengths = np.diff(edges)
    edge_log_gain = log_gain(edges)
    step_counts = _share_out_steps(steps, lengths, edge_log_gain)

    blocks = list(spectrum.reshape(-1, *spectrum.shape[-2:]))
    transfer = np.ones(len(frequency), complex)
    # Giving each block to a thread is twice as fast as leaving XLA to share out all of them.
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for index, (length, transmission, count) in enumerate(zip(lengths, transmissions, step_counts, strict=True)):
            # A lumped loss is kept out of the steps, and applied at the segment's end.
            fibre_log_gain = edge_log_gain[:, index + 1] - edge_log_gain[:, index] - np.log(transmission)
            step_exponent = (fibre_log_gain / 2 + 1j * beta * length) / count
            half_transfer = np.exp(step_exponent * 0.5).astype(spectrum.dtype)
            whole_transfer = np.exp(step_exponent).astype(spectrum.dtype)
            kerr_phase_per_watt = real_type.type(MANAKOV_FACTOR * middle_gamma * length / count)
            segment = _SegmentSteps(half_transfer, whole_transfer, kerr_phase_per_watt, relative_gamma, count)

            arrived = pool.map(partial(_take_steps_in_thread, segment), blocks)
            lumped_amplitude = transmission**0.5
            blocks = [block * real_type.type(lumped_amplitude) for block in arrived]

            # The transfer is built from the rounded factors that the field met, so that their rounding is undone too.
            steps_transfer = half_transfer.astype(complex) ** 2 * whole_transfer.astype(complex) ** (count - 1)
            transfer *= steps_transfer * lumped_amplitude
            advance(count)
    return np.reshape(blocks, spectrum.shape), transfer
