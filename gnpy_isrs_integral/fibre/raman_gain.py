"""A fibre's measured Raman spectrum: the value of the key `raman_gain`, checked and in SI units.

It is no fibre model, and may stand beside one or alone. `docs/fibres.md` says how it is used, under "Raman gain".
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.constants import c

from ..errors import ModelError, errors_about, warn_accuracy
from ..inputs import Floats
from ..units import KM, NM, THZ
from .curves import number_in

OFFSET = "offset_thz"
GAIN = "gain_per_w_km"
PUMP = "pump_nm"
KEYS = (OFFSET, GAIN, PUMP)

PUMP_LIMITS_NM = (1200, 1700)
WIDEST_OFFSET_THZ = 60
# The peak gain ranges from that of the largest areas of pure silica to that of fibres that are made for Raman gain.
LOWEST_PEAK_PER_W_KM = 0.05
HIGHEST_PEAK_PER_W_KM = 20
PEAK_OFFSETS_THZ = (11, 16)  # silica's gain peaks at 13 THz, so a peak outside these gets a warning


class MeasuredGain(NamedTuple):
    """The gain of a signal below a depolarised pump: dP_signal/dz = efficiency × P_pump × P_signal."""

    offset: Floats  # Hz, of the signal below the pump; it rises from zero
    efficiency: Floats  # 1/(W m), at each offset
    pump_frequency: float  # Hz


def _read_list(given: Mapping[str, object], key: str, highest: float) -> Floats:
    """Return the list under `key` as an array of numbers from 0 to `highest`, or refuse it."""
    values = given[key]
    if not isinstance(values, list | tuple | np.ndarray) or np.array(values, object).ndim != 1:
        raise ModelError(f"{key} must be a list of numbers")
    return np.array([number_in(f"each {key}", value, 0, highest) for value in values])


def _check_spectrum(offset_thz: Floats, gain_per_w_km: Floats) -> None:
    """Refuse a spectrum with too few points or too low a peak, and warn of a peak that is not where silica's is."""
    count = len(gain_per_w_km)
    if len(offset_thz) != count or len(set(offset_thz)) != count or count < 3:
        raise ModelError(f"it needs three or more different values of {OFFSET}, and one {GAIN} for each")
    peak_gain = gain_per_w_km.max()
    if peak_gain < LOWEST_PEAK_PER_W_KM:
        raise ModelError(f"{GAIN} peaks at {peak_gain:g}, where a standard fibre has about 0.4; check the unit")
    peak_thz = offset_thz[gain_per_w_km.argmax()]
    is_still_rising = peak_thz == offset_thz.max()  # the measurement may end before the real peak
    if not PEAK_OFFSETS_THZ[0] <= peak_thz <= PEAK_OFFSETS_THZ[1] and not is_still_rising:
        warn_accuracy(f"raman_gain peaks at {peak_thz:g} THz, where silica peaks at 13; are the offsets in THz?")


def measured_gain(given: object) -> MeasuredGain:
    """Check the value of `raman_gain`, and return it in SI units and in rising order of offset."""
    with errors_about("raman_gain"):
        if not isinstance(given, dict) or given.keys() != set(KEYS):
            raise ModelError(f"it must be an object with the keys {', '.join(KEYS)}")
        pump_nm = number_in(PUMP, given[PUMP], *PUMP_LIMITS_NM)
        offset_thz = _read_list(given, OFFSET, WIDEST_OFFSET_THZ)
        gain_per_w_km = _read_list(given, GAIN, HIGHEST_PEAK_PER_W_KM)
        _check_spectrum(offset_thz, gain_per_w_km)

    # A wave gives no gain to itself, whatever a measurement says. So the spectrum starts from 0 at no offset.
    order = [index for index in offset_thz.argsort() if offset_thz[index] > 0]
    return MeasuredGain(
        offset=np.append(0, offset_thz[order]) * THZ,
        efficiency=np.append(0, gain_per_w_km[order]) / KM,
        pump_frequency=c / (pump_nm * NM),
    )
