"""The Manakov equation, by the symmetric split-step method. It shares no NLI code with the integral.

∂A/∂z = (g(z, f) / 2 + jβ(f)) A + j 8/9 γ(f) |A|² A, on a periodic field of two polarisations. The gain g is the
span's power profile, so ISRS, pumps and lumped losses act on the mean power of each channel.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from scipy.interpolate import CubicSpline

from ...inputs import Floats, Span
from ...support.array_types import Array, Complex, Float, Host

MANAKOV_FACTOR = 8 / 9
SEGMENTS = 32  # each has equal steps and one gain per frequency
STEP_POWER = 1 / 3  # steps are as dense as the power raised to this, which evens out their errors


@jax.jit
def _segment(
    half: Complex[Array, " bin"],
    whole: Complex[Array, " bin"],
    kerr: Float[Array, ""],
    relative_gamma: Float[Array, " bin"],
    steps: int,
    spectrum: Complex[Array, "... 2 bin"],
) -> Complex[Array, "2 bin"]:
    def kick(spectrum: Complex[Array, "... 2 bin"]) -> Complex[Array, "2 bin"]:
        field = jnp.fft.ifft(spectrum)
        phase = kerr * (field.real**2 + field.imag**2).sum(-2, keepdims=True)
        # Only the change goes through the transform, which keeps its rounding far below a weak NLI.
        change = lax.complex(-2 * jnp.sin(phase / 2) ** 2, jnp.sin(phase))
        return spectrum + relative_gamma * jnp.fft.fft(field * lax.optimization_barrier(change))

    return kick(lax.fori_loop(1, steps, lambda _, s: kick(s) * whole, spectrum * half)) * half


def _run_segment(*arguments: Any) -> Complex[Host, "2 bin"]:
    with jax.enable_x64(True):  # the setting is each thread's own
        return np.asarray(_segment(*arguments))


def propagation_constant(span: Span, frequency: Floats, lit: tuple[float, float]) -> Floats:
    """β(f) in 1/m, less its value and slope at the middle of the `lit` band."""
    middle = (lit[0] + lit[1]) / 2
    knots = np.linspace(frequency.min(), frequency.max(), 513)
    beta2 = np.broadcast_to(span.fibre.beta2(np.clip(knots, *span.fibre.band)), knots.shape)
    beta = CubicSpline(knots - middle, 4 * np.pi**2 * beta2).antiderivative(2)
    return beta(frequency - middle) - beta(0) - beta(0, 1) * (frequency - middle)


def propagate(
    spectrum: Complex[Array, "... 2 bin"],
    frequency: Floats,
    lit: tuple[float, float],
    span: Span,
    log_gain: Callable[[Floats], Floats],
    steps: int,
    advance: Callable[[float], None] = lambda _: None,
) -> tuple[Complex[Host, "... 2 bin"], Complex[Host, " bin"]]:
    """The spectrum at the span's end, and the transfer function that the span has without its nonlinearity.

    `spectrum` is the FFT of two polarisations of a field in sqrt(W), with `frequency` in Hz for each bin.
    Time is that of a frame which moves with the middle of the `lit` band.
    `log_gain(z)` is ln(P(z) / P(0)) as [bin, z], and at a lumped loss the value after it.
    """
    beta = propagation_constant(span, frequency, lit)
    gamma = np.broadcast_to(span.fibre.gamma(np.clip(frequency, *span.fibre.band)), frequency.shape)
    middle_gamma = max(gamma[np.argmin(abs(frequency - np.mean(lit)))], 1e-30)
    lumped: dict[float, float] = {}
    for position, share in span.lumped_losses:
        lumped[position] = lumped.get(position, 1) * share
    edges = np.unique([*np.linspace(0, span.length, SEGMENTS + 1), *lumped])
    profile, shares = log_gain(edges), np.array([lumped.get(z, 1) for z in edges[1:]])
    density = np.diff(edges) * np.exp((profile[:, :-1].max(0) + profile[:, 1:].max(0)) / 2 * STEP_POWER)
    real, transfer = spectrum.real.dtype, np.ones(len(frequency), complex)
    relative_gamma, blocks = (gamma / middle_gamma).astype(real), list(spectrum.reshape(-1, *spectrum.shape[-2:]))
    # A block to a thread is twice as fast as leaving XLA to share out all of them.
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for index, (length, share) in enumerate(zip(np.diff(edges), shares, strict=True)):
            count = max(1, round(steps * density[index] / density.sum()))
            exponent = ((profile[:, index + 1] - profile[:, index] - np.log(share)) / 2 + 1j * beta * length) / count
            half, whole = (np.exp(exponent * part).astype(spectrum.dtype) for part in (0.5, 1))
            kerr = real.type(MANAKOV_FACTOR * middle_gamma * length / count)
            arrived = pool.map(partial(_run_segment, half, whole, kerr, relative_gamma, count), blocks)
            blocks = [block * real.type(share**0.5) for block in arrived]
            transfer *= half.astype(complex) ** 2 * whole.astype(complex) ** (count - 1) * share**0.5
            advance(count)
    return np.reshape(blocks, spectrum.shape), transfer
