"""A transmitter and a receiver: symbols, root-raised-cosine pulses, and the matched filter."""

from math import ceil
from typing import NamedTuple

import numpy as np

from ...constellation import Constellation
from ...inputs import Channels, band_edges
from ...support.array_types import Complex, Float, Host, Int
from .size import bin_count

Spectrum = Complex[Host, "block 2 bin"]


class _Filter(NamedTuple):
    bins: Int[Host, " lit"]
    symbol: Int[Host, " lit"]  # the bin of the symbols' own spectrum that each carries
    pulse: Complex[Host, "#block 1 lit"]
    energy: float  # of the channel's own samples in one block and polarisation, without its neighbours' crosstalk


def _symbol_spectrum(
    symbols: Constellation | None, shape: tuple[int, int, int], random: np.random.Generator
) -> Spectrum:
    """With a mean power of 1 in each polarisation. The spectrum of Gaussian symbols is Gaussian and white as well."""
    if symbols is None:
        spectrum = random.normal(size=shape) + 1j * random.normal(size=shape)
    else:
        spectrum = np.fft.fft(random.choice(symbols.points, shape, p=symbols.probabilities))
    return spectrum / np.sqrt(np.mean(abs(spectrum) ** 2, (0, 2), keepdims=True))


class Modem:
    """One set of symbols, in periodic blocks of 1 / `bin_width` seconds."""

    def __init__(self, channels: Channels, bin_width: float, blocks: int, seed: int) -> None:
        bins, middle = bin_count(channels, bin_width), np.mean(band_edges(channels))
        random = np.random.default_rng(seed)
        self.frequency = middle + np.fft.fftfreq(bins) * bins * bin_width
        upper, lower = (channels.frequency + sign * channels.baud_rate / 2 for sign in (1, -1))
        self.holder = np.searchsorted((upper[:-1] + lower[1:]) / 2, self.frequency)  # each bin's channel
        self.figure = int(channels.modulation is not None)  # the row of `noise` that counts
        self.sent: Spectrum = np.zeros((blocks, 2, bins), np.complex64)
        self._filters = []
        for k, symbols in enumerate(channels.modulation or (None,) * len(channels)):
            count = int(channels.baud_rate[k] / bin_width + 1e-6)
            first = ceil((lower[k] - middle) / bin_width - 0.25)
            skirt = max(channels.roll_off[k] * count, 1e-9)
            place = np.arange(-ceil(skirt / 2), count + ceil(skirt / 2))
            outside = abs(place + 0.5 - count / 2) - count / 2
            pulse = np.sqrt((1 - np.sin(np.pi * np.clip(outside / skirt, -0.5, 0.5))) / 2)[None, None]
            if channels.modulation:
                # Real transmitters share no clock, so the blocks' delays are spread evenly over one symbol.
                delay = (random.permutation(blocks) + random.random()) / blocks
                pulse = pulse * np.exp(-2j * np.pi * delay[:, None, None] * place / count)
            own = _Filter((first + place) % bins, place % count, pulse, bins**2 * float(channels.power[k]) / 2)
            spectrum = _symbol_spectrum(symbols, (blocks, 2, count), random)
            self.sent[..., own.bins] += spectrum[..., own.symbol] * pulse * np.sqrt(own.energy / count)
            self._filters.append(own)

    @staticmethod
    def _receive(spectrum: Spectrum, own: _Filter) -> tuple[np.ndarray, np.ndarray]:
        """The spectrum after the matched filter, and that of its samples."""
        filtered = spectrum[..., own.bins] * own.pulse.conj()
        folded = np.zeros((*spectrum.shape[:-1], own.symbol.max() + 1), complex)
        np.add.at(folded.T, own.symbol, filtered.T)
        return filtered, folded

    def noise(self, arrived: Spectrum) -> Float[Host, "2 channel block"]:
        """Noise over signal, over all time and at the symbols' instants, less one complex gain a polarisation."""
        ratios = []
        for own in self._filters:
            # The reference went through the same filter, so linear crosstalk between skirts is not counted.
            sent, got = self._receive(self.sent, own), self._receive(arrived, own)
            known, seen = sent[self.figure], got[self.figure]
            gain = (seen * known.conj()).sum((0, 2), keepdims=True) / (abs(known) ** 2).sum((0, 2), keepdims=True)
            signal = own.energy * (abs(gain) ** 2).sum()
            ratios.append([(abs(b - gain * a) ** 2).sum((1, 2)) / signal for a, b in zip(sent, got, strict=True)])
        return np.swapaxes(ratios, 0, 1)
