"""The six transmission bands, O, E, S, C, L and U, and the rules that say which one a channel or a range is in.

A band's index counts from 0 for the O band to 5 for the U band. So it rises with wavelength, and falls with frequency.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.constants import c

from .support.array_types import Float, Host, Int, Shaped
from .units import NM

NAMES = "OESCLU"
EDGES_NM = (1260, 1360, 1460, 1530, 1565, 1625, 1675)  # band k lies between edges k and k + 1
OVERHANG = 1.5e12  # Hz; a range that reaches less far into a band, as a widened C band does, is not in that band
DESIGN_BAND_SLACK = 0.3e12  # Hz; channels this far outside the only design band still count as being in it

Range = tuple[float, float]  # Hz, the lower end first


def _band_index(frequency: ArrayLike) -> Int[Host, "..."]:
    """Return the index of the band that holds each frequency. The O and U bands have no outer edge here."""
    wavelength_nm = c / np.asarray(frequency) / NM
    return np.searchsorted(EDGES_NM[1:-1], wavelength_nm)


def _letters(band_index: Int[Host, "..."]) -> Shaped[Host, "..."]:
    return np.array(list(NAMES))[band_index]


def _first_and_last_band(low: float, high: float) -> tuple[int, int]:
    """Return the indices of the first and the last band that a range in Hz is in, leaving out any overhang."""
    inset = min(OVERHANG, (high - low) / 2)
    first, last = _band_index([high - inset, low + inset])
    return first, last


def band_letter(frequency: ArrayLike) -> Shaped[Host, "..."]:
    """Return the letter of the band that holds each frequency in Hz. The outer bands reach as far as they must."""
    return _letters(_band_index(frequency))


def range_letters(low: float, high: float) -> str:
    """Return the bands of an amplifier's range or of a design band, in Hz. It is one letter, unless it is very wide."""
    first, last = _first_and_last_band(low, high)
    return NAMES[first : last + 1]


def _clip_to_ranges(
    band_index: Int[Host, " channel"], frequency: Float[Host, " channel"], ranges: Sequence[Range], slack: float
) -> None:
    """Move each channel's `band_index`, in place, to the nearest of the bands of the range that holds the channel.

    If there is only one range, and every channel is within `slack` Hz of it, it holds them all.
    """
    widest_first = sorted(ranges, key=lambda limits: limits[0] - limits[1])  # so the narrowest has the last word
    for low, high in widest_first:
        inside = (frequency >= low) & (frequency <= high)
        if len(ranges) == 1 and low - slack <= frequency.min() and frequency.max() <= high + slack:
            inside[:] = True
        first, last = _first_and_last_band(low, high)
        band_index[inside] = np.clip(band_index[inside], first, last)


def band_names(
    frequency: Float[Host, " channel"], amplifiers: Sequence[Range], design_bands: Sequence[Range] = ()
) -> Shaped[Host, " channel"]:
    """Return the letter of each channel's band, as planners name it.

    A channel at 1528 nm in a C-band amplifier is a C-band channel, though its wavelength is in the S band. So the
    channel's amplifier decides first, then its design band, and then its wavelength. Where a range is so wide that it
    covers several bands, the next of these chooses among them.
    """
    first, last = _first_and_last_band(frequency.min(), frequency.max())
    band_index = np.clip(_band_index(frequency), first, last)
    # The rules run from the weakest to the strongest, and each overrides the one before.
    _clip_to_ranges(band_index, frequency, design_bands, DESIGN_BAND_SLACK)
    _clip_to_ranges(band_index, frequency, amplifiers, slack=0)
    return _letters(band_index)
