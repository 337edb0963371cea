"""How long a simulation's blocks of symbols must be, and how many samples and steps it then takes.

A block is periodic, so it must outlast the walk-off between the channels, or they would meet the same symbols again:

    walk-off = Σ_spans length × (largest − smallest group delay a metre)

A step Δz must keep the phase mismatch φ of four-wave mixing to φ Δz < 2π. A step that holds a whole turn makes a
mixing product look phase-matched when it is not. See "The simulator" in docs/validation.md.
"""

from math import ceil
from typing import NamedTuple

import numpy as np
from scipy.fft import next_fast_len

from ...inputs import Channels, Floats, band_edges
from ...runtime.transforms import Links
from .propagation import SEGMENTS, propagation_constant

BLOCKS = 8  # independent periodic sequences, whose scatter gives the uncertainty
FEWEST_BLOCK_SYMBOLS = 128
FEWEST_STEPS = 2 * SEGMENTS  # in one span
SPARE_BINS = 4  # These leave room for the rounding of the channels' edges to whole bins.
# A block lasts this many walk-offs, because the receiver's one gain takes out any noise that is slower than all the
# blocks together.
WALK_OFF_MARGIN = 2
# β is sampled at this many frequencies to find the walk-off and the mismatch. The work goes as the cube.
BAND_SAMPLES = 65
# The first guess of the steps resolves this share of the mixing products. `simulate` then adds steps as needed.
RESOLVED_MIXING_SHARE = 0.99


class SimulationSize(NamedTuple):
    """The size of a simulation's field, and the first guess of its steps."""

    bin_width: float  # Hz, which is 1 over a block's duration
    bins: int  # in the spectrum of one block and polarisation
    steps: tuple[int, ...]  # for each span

    @property
    def work(self) -> float:
        """The samples of both polarisations and all blocks, times the first guess of the steps."""
        return 2.0 * BLOCKS * self.bins * sum(self.steps)


def bin_count(channels: Channels, bin_width: float) -> int:
    """Return a fast FFT length that covers twice the lit band, so that no mixing product folds back into the band."""
    low, high = band_edges(channels)
    return next_fast_len(ceil(2 * (high - low) / bin_width) + SPARE_BINS, real=True)


def _walk_off_lengths(path: Links) -> list[float]:
    """Return, for each span, the length in m whose walk-off a block must outlast."""
    channels, first_span = path[0]
    if len(path) > 1 or channels.modulation:
        return [WALK_OFF_MARGIN * span.length for _, span in path]
    # Gaussian symbols on one span need at most 2π decay lengths, after which the channels have no power left.
    loss = 0 if first_span.pumps else np.min(first_span.fibre.loss(channels.frequency))
    decay_length = 1 / max(loss, 1e-12)
    return [2 * np.pi * min(first_span.length / 2, decay_length)]


def _largest_mismatch(beta: Floats) -> float:
    """Return the |φ| in 1/m that nearly all mixing products stay under, from β at evenly spaced frequencies."""
    index = np.arange(len(beta))
    first, second, product = np.ix_(index, index, index)
    third = first + second - product
    is_in_band = (third >= 0) & (third < len(beta))
    third = np.where(is_in_band, third, 0)
    mismatch = abs(beta[first] + beta[second] - beta[product] - beta[third])
    return float(np.quantile(mismatch[is_in_band], RESOLVED_MIXING_SHARE))


def simulation_size(path: Links, symbols: int) -> SimulationSize:
    """Choose the size of a simulation that sends at least `symbols` symbols in each channel along a path."""
    channels, _ = path[0]
    lit_band = band_edges(channels)
    frequency = np.linspace(*lit_band, BAND_SAMPLES)
    walk_off = 0.0  # s
    steps = []
    for (_, span), walk_off_length in zip(path, _walk_off_lengths(path), strict=True):
        beta = propagation_constant(span, frequency, lit_band)
        delay_spread = np.ptp(np.gradient(beta, frequency)) / (2 * np.pi)  # s/m
        walk_off += delay_spread * walk_off_length
        mismatch_turns = _largest_mismatch(beta) * span.length / (2 * np.pi)
        steps.append(max(FEWEST_STEPS, ceil(mismatch_turns)))

    # A block holds a power of two of the slowest channel's symbols.
    slowest_rate = channels.baud_rate.min()
    least_symbols = max(symbols / BLOCKS, FEWEST_BLOCK_SYMBOLS, walk_off * slowest_rate)
    bin_width = slowest_rate / 2 ** ceil(np.log2(least_symbols))
    return SimulationSize(bin_width, bin_count(channels, bin_width), tuple(steps))
