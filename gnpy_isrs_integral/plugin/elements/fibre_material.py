"""Gives GNPy's fibre element the Raman spectrum and the group index of its `wideband` value.

GNPy takes every fibre for silica. It keeps the Raman spectrum as g(Δf) / f_pump, where g in m/W is the gain efficiency
times the mean effective area of the pump and the signal. So one spectrum serves every pump and every area.
"""

import numpy as np
from gnpy.core.elements import Fiber
from gnpy.core.parameters import RamanGainCoefficient
from scipy.constants import c

from ...fibre.raman_gain import MeasuredGain
from ...inputs import Floats
from .fibre import curves_of, effective_area, pump_band
from .setup import setup_of


def has_own_raman_data(fiber: Fiber) -> bool:
    """Return whether the user has said anything about the strength of a fibre's Raman gain."""
    setup = setup_of(fiber)
    return "raman_coefficient" in setup.merged or bool(setup.wideband and setup.wideband.sets_raman_gain)


def _normalised(fiber: Fiber, measured: MeasuredGain) -> Floats:
    """Return g / f_pump. The area at the end of the fibre's data stands for that beyond it."""
    frequency = np.clip(measured.pump_frequency - measured.offset, *pump_band(fiber))
    area = effective_area(fiber, frequency)
    return measured.efficiency * (area + area[0]) / 2 / measured.pump_frequency


def _with_tail(offset: Floats, values: Floats, usual_offset: Floats, usual: Floats) -> tuple[Floats, Floats]:
    """Continue a measured spectrum with the usual one, at the strength that fits the measurement best."""
    beside = np.interp(offset, usual_offset, usual)
    strength = (values @ beside) / (beside @ beside)
    beyond = usual_offset > offset[-1]
    return np.append(offset, usual_offset[beyond]), np.append(values, strength * usual[beyond])


def _raman_spectrum(fiber: Fiber) -> tuple[Floats, Floats]:
    """Return the offsets from zero upwards, and the spectrum there before `raman_scale`."""
    setup = setup_of(fiber)
    assert setup.wideband
    values, offset = fiber.params.raman_coefficient
    middle = len(offset) // 2
    offset, values = offset[middle:], values[middle:]
    if (measured := setup.wideband.raman_gain) is not None:
        return _with_tail(measured.offset, _normalised(fiber, measured), offset, values)
    if (given := setup.merged.get("raman_coefficient")) and curves_of(fiber).area:
        # GNPy has multiplied the user's efficiency by the area of the entry, which our curve replaces.
        return offset, _normalised(fiber, MeasuredGain(offset, np.asarray(given["g0"]), given["reference_frequency"]))
    return offset, values


def set_material(fiber: Fiber) -> None:
    """Change the parameters of a new element that has a `wideband` value."""
    wideband = setup_of(fiber).wideband
    assert wideband
    params = fiber.params
    offset, values = _raman_spectrum(fiber)
    values = values * wideband.raman_scale
    if hollow_core := wideband.curves.hollow_core:
        values = np.zeros_like(values)
        params._latency = params.length * hollow_core.group_index / c
    # Below the pump a wave gains, and above it a wave loses.
    params._raman_coefficient = RamanGainCoefficient(
        np.append(-values[:0:-1], values), np.append(-offset[:0:-1], offset)
    )
