"""A fibre's curves as propagation uses them, a row for each nm."""

import numpy as np
from gnpy.core.elements import Fiber
from scipy.constants import c

from ...bands import EDGES_NM
from ...fibre.quantities import AREA, DISPERSION, FREQUENCY, GAMMA, LOSS, WAVELENGTH
from ...inputs import Floats
from ...units import NM
from .fibre import effective_area, valid_band


def curve_table(fiber: Fiber) -> dict[str, Floats]:
    """Over the range of its data, or else the six bands. It reads back as a `table`."""
    low, high = valid_band(fiber)
    shortest, longest = (c / high / NM, c / low / NM) if low else (EDGES_NM[0], EDGES_NM[-1])
    wavelength_nm = np.unique(np.clip(np.arange(np.floor(shortest), longest + 1), shortest, longest).round(9))
    frequency = c / (wavelength_nm * NM)
    columns = (
        (FREQUENCY, frequency),
        (LOSS, fiber.alpha(frequency)),
        # Not `chromatic_dispersion`: with no slope, that holds D flat, while the NLI is computed with a flat β2.
        (DISPERSION, -2 * np.pi * frequency**2 / c * fiber.beta2(frequency)),
        (AREA, effective_area(fiber, frequency)),
        (GAMMA, fiber.gamma(frequency)),
    )
    return {WAVELENGTH.key: wavelength_nm} | {quantity.key: values / quantity.unit for quantity, values in columns}


def dispersion_zeros_nm(table: dict[str, Floats]) -> Floats:
    nm, dispersion = table[WAVELENGTH.key], table[DISPERSION.key]
    before = np.flatnonzero((dispersion[:-1] < 0) != (dispersion[1:] < 0))
    return nm[before] - dispersion[before] * np.diff(nm)[before] / np.diff(dispersion)[before]
