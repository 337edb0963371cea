"""Tabulates a fibre's curves as propagation uses them, with a row for each nm."""

import numpy as np
from gnpy.core.elements import Fiber
from scipy.constants import c

from ...bands import EDGES_NM
from ...fibre.quantities import AREA, DISPERSION, FREQUENCY, GAMMA, LOSS, WAVELENGTH
from ...inputs import Floats
from ...units import NM
from .fibre import effective_area, valid_band

WAVELENGTH_DECIMALS = 9  # rounding to these joins an end of the range to the whole nm that it misses by rounding error


def _wavelengths_nm(fiber: Fiber) -> Floats:
    """Return the two ends of a fibre's data and each whole nm between. With no limits, the range is the six bands."""
    lowest_frequency, highest_frequency = valid_band(fiber)
    if lowest_frequency:
        shortest_nm = c / highest_frequency / NM
        longest_nm = c / lowest_frequency / NM
    else:
        shortest_nm = EDGES_NM[0]
        longest_nm = EDGES_NM[-1]
    whole_nm = np.arange(np.floor(shortest_nm), longest_nm + 1)
    return np.unique(np.clip(whole_nm, shortest_nm, longest_nm).round(WAVELENGTH_DECIMALS))


def curve_table(fiber: Fiber) -> dict[str, Floats]:
    """Return a fibre's curves as columns, with the names and units of a `table`, so that they read back as one."""
    wavelength_nm = _wavelengths_nm(fiber)
    frequency = c / (wavelength_nm * NM)
    columns = (
        (FREQUENCY, frequency),
        (LOSS, fiber.alpha(frequency)),
        # D = −2π f² β2 / c. With no slope, GNPy's `chromatic_dispersion` holds D flat, but the NLI has a flat β2.
        (DISPERSION, -2 * np.pi * frequency**2 / c * fiber.beta2(frequency)),
        (AREA, effective_area(fiber, frequency)),
        (GAMMA, fiber.gamma(frequency)),
    )
    table = {WAVELENGTH.key: wavelength_nm}
    for quantity, values in columns:
        table[quantity.key] = values / quantity.unit
    return table


def dispersion_zeros_nm(table: dict[str, Floats]) -> Floats:
    """Return the wavelengths at which a `curve_table`'s dispersion crosses zero, by linear interpolation."""
    wavelength_nm = table[WAVELENGTH.key]
    dispersion = table[DISPERSION.key]
    is_negative = dispersion < 0
    before = np.flatnonzero(is_negative[:-1] != is_negative[1:])  # the last row before each crossing
    return wavelength_nm[before] - dispersion[before] * np.diff(wavelength_nm)[before] / np.diff(dispersion)[before]
