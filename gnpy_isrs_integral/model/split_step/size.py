"""How long a block of symbols must be, and how many samples and steps a simulation then takes."""

from collections.abc import Sequence
from math import ceil
from typing import NamedTuple

import numpy as np
from scipy.fft import next_fast_len

from ...inputs import Channels, Span, band_edges
from .propagation import SEGMENTS, propagation_constant

BLOCKS = 8  # independent periodic sequences, whose scatter gives the uncertainty
FEWEST_BLOCK_SYMBOLS = 128
WALK_OFF_MARGIN = 2  # the receiver's one gain takes out noise that is slower than all the blocks together
BAND_SAMPLES = 65

Path = Sequence[tuple[Channels, Span]]  # each span, with the channels as they enter it


class Size(NamedTuple):
    bin_width: float  # Hz
    bins: int
    steps: tuple[int, ...]  # the first guess, for each span

    @property
    def work(self) -> float:
        """Samples times steps, for the first guess."""
        return 2.0 * BLOCKS * self.bins * sum(self.steps)


def bin_count(channels: Channels, bin_width: float) -> int:
    """Twice the lit band, so that no mixing product folds back into it."""
    low, high = band_edges(channels)
    return next_fast_len(ceil(2 * (high - low) / bin_width) + 4, real=True)


def _memory_lengths(path: Path) -> list[float]:
    """For each span, the length whose walk-off a block must outlast."""
    channels, span = path[0]
    if len(path) > 1 or channels.modulation:
        return [WALK_OFF_MARGIN * span.length for _, span in path]
    # Gaussian symbols on one span: 2π decay lengths, after which the channels have no power left.
    loss = 0 if span.pumps else np.min(span.fibre.loss(channels.frequency))
    return [2 * np.pi * min(span.length / 2, 1 / max(loss, 1e-12))]


def simulation_size(path: Path, symbols: int) -> Size:
    channels = path[0][0]
    lit = band_edges(channels)
    frequency = np.linspace(*lit, BAND_SAMPLES)
    one, two, own = np.ix_(*[np.arange(BAND_SAMPLES)] * 3)
    third = one + two - own
    inside = (third >= 0) & (third < BAND_SAMPLES)
    walk_off, steps = 0.0, []
    for (_, span), length in zip(path, _memory_lengths(path), strict=True):
        beta = propagation_constant(span, frequency, lit)
        walk_off += np.ptp(np.gradient(beta, frequency)) / (2 * np.pi) * length
        # The largest phase mismatch in the band, which turns into false mixing where a step holds a whole turn of it.
        mismatch = abs(beta[one] + beta[two] - beta[own] - beta[third * inside])[inside]
        steps.append(max(2 * SEGMENTS, ceil(np.quantile(mismatch, 0.99) * span.length / (2 * np.pi))))
    block = max(symbols / BLOCKS, FEWEST_BLOCK_SYMBOLS, walk_off * channels.baud_rate.min())
    bin_width = channels.baud_rate.min() / 2 ** ceil(np.log2(block))
    return Size(bin_width, bin_count(channels, bin_width), tuple(steps))
