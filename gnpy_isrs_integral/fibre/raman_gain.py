"""A fibre's measured Raman spectrum: the value of the key `raman_gain`."""

from typing import Any, NamedTuple

import numpy as np
from scipy.constants import c

from ..errors import ModelError, errors_about, warn_accuracy
from ..inputs import Floats
from ..units import KM, NM, THZ
from .curves import number_in

OFFSET, GAIN, PUMP = KEYS = ("offset_thz", "gain_per_w_km", "pump_nm")
WIDEST_OFFSET_THZ = 60
PEAK_LIMITS_PER_W_KM = (0.05, 20)  # from the largest areas of pure silica to fibres that are made for Raman gain
PEAK_OFFSETS_THZ = (11, 16)  # silica's gain peaks at 13 THz


class MeasuredGain(NamedTuple):
    """The gain of a signal below a depolarised pump: dP_signal/dz = efficiency × P_pump × P_signal."""

    offset: Floats  # Hz, of the signal below the pump; it rises from zero
    efficiency: Floats  # 1/(W m)
    pump_frequency: float  # Hz


def _numbers(given: dict[str, Any], key: str, low: float, high: float) -> Floats:
    if not isinstance(given[key], list | tuple | np.ndarray) or np.ndim(np.array(given[key], object)) != 1:
        raise ModelError(f"{key} must be a list of numbers")
    return np.array([number_in(f"each {key}", value, low, high) for value in given[key]])


def _measured(given: Any) -> MeasuredGain:
    if not isinstance(given, dict) or given.keys() != set(KEYS):
        raise ModelError(f"it must be an object with the keys {', '.join(KEYS)}")
    pump_nm = number_in(PUMP, given[PUMP], 1200, 1700)
    offset_thz = _numbers(given, OFFSET, 0, WIDEST_OFFSET_THZ)
    gain = _numbers(given, GAIN, 0, PEAK_LIMITS_PER_W_KM[1])
    if len(offset_thz) != len(gain) or len(set(offset_thz)) != len(gain) or len(gain) < 3:
        raise ModelError(f"it needs three or more different values of {OFFSET}, and one {GAIN} for each")
    if gain.max() < PEAK_LIMITS_PER_W_KM[0]:
        raise ModelError(f"{GAIN} peaks at {gain.max():g}, where a standard fibre has about 0.4; check the unit")
    peak_thz = offset_thz[gain.argmax()]
    if not PEAK_OFFSETS_THZ[0] <= peak_thz <= PEAK_OFFSETS_THZ[1] and peak_thz != offset_thz.max():
        warn_accuracy(f"raman_gain peaks at {peak_thz:g} THz, where silica peaks at 13; are the offsets in THz?")
    # A wave gives no gain to itself, whatever a measurement says.
    order = [index for index in offset_thz.argsort() if offset_thz[index] > 0]
    return MeasuredGain(np.append(0, offset_thz[order]) * THZ, np.append(0, gain[order]) / KM, c / (pump_nm * NM))


def measured_gain(given: Any) -> MeasuredGain:
    """Check the value of `raman_gain`, and return it in SI units."""
    with errors_about("raman_gain"):
        return _measured(given)
