"""What every fibre model returns, and the laws that several of them share."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from math import inf, pi
from typing import Any, NamedTuple

import numpy as np
from scipy.constants import c

from ..errors import ModelError
from ..inputs import Curve, Floats, check_band
from ..units import NM

SILICA_N2 = 2.6e-20  # m²/W at 1550 nm
MOST_REMEMBERED = 10_000  # frequencies in one call
REFERENCE_WAVELENGTH = 1550 * NM


class HollowCore(NamedTuple):
    """What a hollow-core fibre has besides its curves."""

    group_index: float
    imi: float  # inter-modal interference over the signal, for each metre


@dataclass(frozen=True, eq=False)
class FibreCurves:
    """Functions of an array of frequencies in Hz, in SI units. GNPy's own curve stands in for a missing one."""

    band: tuple[float, float]  # Hz, where all the curves hold
    loss: Curve | None = None  # power attenuation, 1/m
    dispersion: Curve | None = None  # D, s/m²
    area: Curve | None = None  # m²
    gamma: Curve | None = None  # 1/(W m); if missing, it follows from the area
    cut_off: float = inf  # Hz, above which a second mode is guided
    # By name, for a curve that a law extends from a few points: their wavelengths in nm, in rising order.
    points_nm: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    pump_band: tuple[float, float] | None = None  # Hz, where the loss and the area hold, if that is more than `band`
    lacks_water_peak: bool = False  # whether the loss curve leaves it out, though the real fibre may have one
    hollow_core: HollowCore | None = None  # None for glass


def band_of(shortest_nm: float, longest_nm: float) -> tuple[float, float]:
    return c / (longest_nm * NM), c / (shortest_nm * NM)


@dataclass(frozen=True, eq=False)
class Bounded:
    """A function of wavelength as one of frequency, times `unit`, that refuses to extrapolate."""

    of_wavelength_nm: Curve
    band: tuple[float, float]
    source: str
    unit: float = 1.0

    def __call__(self, frequency: Floats) -> Floats:
        frequency = np.asarray(frequency, float)
        values = _values if frequency.size <= MOST_REMEMBERED else _values.__wrapped__
        return values(self, frequency.tobytes()).reshape(frequency.shape).copy()[()]


@lru_cache(maxsize=64)
def _values(curve: Bounded, frequencies: bytes) -> Floats:
    """Every span of a type asks for the same frequencies, and several times."""
    frequency = np.frombuffer(frequencies)
    check_band(frequency, curve.band, "channels and pumps", curve.source)
    return curve.of_wavelength_nm(c / np.clip(frequency, *curve.band) / NM) * curve.unit


def rayleigh_loss_db_km(wavelength_nm: Floats) -> Floats:
    return 0.92 / (wavelength_nm / 1e3) ** 4


def infrared_loss_db_km(wavelength_nm: Floats) -> Floats:
    return 7e11 * np.exp(-48.48 / (wavelength_nm / 1e3))


def silica_loss_db_km(wavelength_nm: Floats) -> Floats:
    """Fitted to the results of arXiv:2401.18022. No water peak."""
    return rayleigh_loss_db_km(wavelength_nm) + infrared_loss_db_km(wavelength_nm)


def three_term_dispersion(zero_nm: float, slope: float, wavelength_nm: Floats) -> Floats:
    """D in ps/(nm km), as datasheets give it, from the slope at its zero in ps/(nm² km)."""
    return slope / 4 * (wavelength_nm - zero_nm**4 / wavelength_nm**3)


def standard_dispersion(wavelength_nm: Floats) -> Floats:
    """D in ps/(nm km) of a typical G.652 fibre."""
    return three_term_dispersion(1312, 0.086, wavelength_nm)


def mode_area_um2(diameter_um: Floats) -> Floats:
    return pi / 4 * diameter_um**2


def kerr_gamma(frequency: Floats, area: Floats, n2: Floats | float = SILICA_N2) -> Floats:
    return 2 * pi * frequency / c * n2 / area


def number_in(name: str, value: Any, low: float, high: float) -> float:
    """`value` as a number. YANG-wrapped files write their numbers as text."""
    try:
        number = np.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = np.nan
    if not low <= number <= high:
        raise ModelError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}")
    return number
