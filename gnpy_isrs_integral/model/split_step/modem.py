"""The simulation's transmitter and receiver: symbols, root-raised-cosine pulses, and the matched filter.

Both work on the spectra of periodic blocks. The receiver filters the sent field x and the arrived field y alike, fits
one complex gain g by least squares for each channel and polarisation, and counts what is left as noise:

    g = Σ y x* / Σ |x|²,    noise / signal = Σ |y − g x|² / (|g|² × the channel's own energy)

See "The simulator" in docs/validation.md.
"""

from math import ceil
from typing import NamedTuple

import numpy as np

from ...constellation import Constellation
from ...inputs import Channels, band_edges
from ...support.array_types import Complex, Float, Host, Int
from .size import bin_count

FieldSpectrum = Complex[Host, "block 2 bin"]  # the FFT of each block's two polarisations

# These are the two rows of the result of `Modem.noise`.
OVER_ALL_TIME = 0
AT_SYMBOL_INSTANTS = 1


class _ChannelFilter(NamedTuple):
    """One channel's pulse, on the bins that the channel lights."""

    bins: Int[Host, " lit"]  # where those lie in the field's spectrum
    symbol_bins: Int[Host, " lit"]  # the bin of the symbols' own spectrum that each one carries
    pulse: Complex[Host, "#block 1 lit"]
    energy: float  # of the channel's own samples in one block and polarisation, without its neighbours' crosstalk


def _symbol_spectrum(
    constellation: Constellation | None, shape: tuple[int, int, int], random: np.random.Generator
) -> FieldSpectrum:
    """Draw random symbols, and return their spectrum, scaled to a mean power of 1 in each polarisation."""
    if constellation is None:
        # The spectrum of Gaussian symbols is Gaussian and white as well, so it is drawn directly.
        spectrum = random.normal(size=shape) + 1j * random.normal(size=shape)
    else:
        symbols = random.choice(constellation.points, shape, p=constellation.probabilities)
        spectrum = np.fft.fft(symbols)
    mean_power = np.mean(abs(spectrum) ** 2, (0, 2), keepdims=True)
    return spectrum / np.sqrt(mean_power)


def _root_raised_cosine(symbol_count: int, roll_off: float) -> tuple[Int[Host, " lit"], Float[Host, " lit"]]:
    """Return the bins that a pulse lights, and its amplitude in each.

    The symbol-rate bandwidth is bins 0 to `symbol_count` − 1, and the roll-off reaches beyond it on both sides.
    """
    roll_off_bins = max(roll_off * symbol_count, 1e-9)
    overhang = ceil(roll_off_bins / 2)
    bins = np.arange(-overhang, symbol_count + overhang)
    beyond_edge = abs(bins + 0.5 - symbol_count / 2) - symbol_count / 2
    raised_cosine = (1 - np.sin(np.pi * np.clip(beyond_edge / roll_off_bins, -0.5, 0.5))) / 2
    return bins, np.sqrt(raised_cosine)


def _receive(spectrum: FieldSpectrum, channel: _ChannelFilter) -> tuple[FieldSpectrum, FieldSpectrum]:
    """Return one channel's spectrum after the matched filter, and the spectrum of its samples, one for each symbol."""
    filtered = spectrum[..., channel.bins] * channel.pulse.conj()
    # Sampling folds together the frequencies that are one symbol rate apart.
    folded = np.zeros((*spectrum.shape[:-1], channel.symbol_bins.max() + 1), complex)
    np.add.at(folded.T, channel.symbol_bins, filtered.T)
    return filtered, folded


class Modem:
    """One draw of every channel's symbols, in `blocks` periodic blocks of 1 / `bin_width` seconds.

    Attributes:
        frequency: Each bin's optical frequency in Hz, in the FFT's order.
        channel_of_bin: The channel that each bin lies in, or nearest to.
        sent: The spectrum of the transmitted field, which is in sqrt(W).
        counted_row: The row of `noise` that is the NLI. With a modulation, only the symbols' instants count.
    """

    def __init__(self, channels: Channels, bin_width: float, blocks: int, seed: int) -> None:
        bins = bin_count(channels, bin_width)
        middle = np.mean(band_edges(channels))
        lower_edge = channels.frequency - channels.baud_rate / 2
        upper_edge = channels.frequency + channels.baud_rate / 2
        self.frequency = middle + np.fft.fftfreq(bins) * bins * bin_width
        self.channel_of_bin = np.searchsorted((upper_edge[:-1] + lower_edge[1:]) / 2, self.frequency)
        self.counted_row = OVER_ALL_TIME if channels.modulation is None else AT_SYMBOL_INSTANTS
        self.sent: FieldSpectrum = np.zeros((blocks, 2, bins), np.complex64)
        self._filters: list[_ChannelFilter] = []

        random = np.random.default_rng(seed)
        constellations = channels.modulation or (None,) * len(channels)
        for index, constellation in enumerate(constellations):
            # The two small offsets keep rounding from moving a value that is a whole number of bins.
            symbol_count = int(channels.baud_rate[index] / bin_width + 1e-6)
            first_bin = ceil((lower_edge[index] - middle) / bin_width - 0.25)
            pulse_bins, amplitude = _root_raised_cosine(symbol_count, channels.roll_off[index])
            pulse = amplitude[None, None]
            if channels.modulation:
                # Real transmitters share no clock, so the blocks' delays are spread evenly over one symbol.
                delay = (random.permutation(blocks) + random.random()) / blocks
                pulse = pulse * np.exp(-2j * np.pi * delay[:, None, None] * pulse_bins / symbol_count)
            channel = _ChannelFilter(
                bins=(first_bin + pulse_bins) % bins,
                symbol_bins=pulse_bins % symbol_count,
                pulse=pulse,
                energy=bins**2 * float(channels.power[index]) / 2,
            )
            symbols = _symbol_spectrum(constellation, (blocks, 2, symbol_count), random)
            shaped = symbols[..., channel.symbol_bins] * pulse
            self.sent[..., channel.bins] += shaped * np.sqrt(channel.energy / symbol_count)
            self._filters.append(channel)

    def noise(self, arrived: FieldSpectrum) -> Float[Host, "2 channel block"]:
        """Return the noise over the signal in a field whose linear propagation has been undone.

        The first axis is `OVER_ALL_TIME` and `AT_SYMBOL_INSTANTS`.
        """
        ratios = [self._channel_noise(arrived, channel) for channel in self._filters]
        return np.swapaxes(ratios, 0, 1)

    def _channel_noise(self, arrived: FieldSpectrum, channel: _ChannelFilter) -> list[Float[Host, " block"]]:
        """Return one channel's noise over its signal, over all time and at the symbols' instants."""
        # The reference goes through the same filter, so linear crosstalk between neighbours is not counted as noise.
        references = _receive(self.sent, channel)
        receptions = _receive(arrived, channel)

        counted_reference = references[self.counted_row]
        correlation = (receptions[self.counted_row] * counted_reference.conj()).sum((0, 2), keepdims=True)
        gain = correlation / (abs(counted_reference) ** 2).sum((0, 2), keepdims=True)
        signal_energy = channel.energy * (abs(gain) ** 2).sum()

        ratios = []
        for reference, reception in zip(references, receptions, strict=True):
            noise_energy = (abs(reception - gain * reference) ** 2).sum((1, 2))
            ratios.append(noise_energy / signal_energy)
        return ratios
