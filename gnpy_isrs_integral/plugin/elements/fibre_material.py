"""Gives GNPy's fibre element the Raman spectrum and the group index of its `wideband` value.

GNPy takes every fibre for silica. It keeps the Raman spectrum in a normalised form, so that one spectrum serves every
pump and every effective area A:

    normalised gain(Δf) = efficiency(Δf) × mean(A_pump, A_signal) / f_pump

The efficiency, in 1/(W m), is what one measures with a pump at f_pump and a signal Δf below it. See "Raman gain" in
docs/fibres.md.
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


def _normalised_gain(fiber: Fiber, measured: MeasuredGain) -> Floats:
    """Return a measured efficiency in GNPy's normalised form. Beyond the fibre's data, the area is that at its end."""
    signal_frequency = np.clip(measured.pump_frequency - measured.offset, *pump_band(fiber))
    signal_area = effective_area(fiber, signal_frequency)
    pump_area = signal_area[0]  # the first offset is zero
    return measured.efficiency * (signal_area + pump_area) / 2 / measured.pump_frequency


def _with_tail(offset: Floats, gain: Floats, gnpy_offset: Floats, gnpy_gain: Floats) -> tuple[Floats, Floats]:
    """Continue a measured spectrum past its last offset with GNPy's, scaled to the measurement by least squares."""
    gnpy_gain_at_points = np.interp(offset, gnpy_offset, gnpy_gain)
    scale = (gain @ gnpy_gain_at_points) / (gnpy_gain_at_points @ gnpy_gain_at_points)
    is_beyond = gnpy_offset > offset[-1]
    return np.append(offset, gnpy_offset[is_beyond]), np.append(gain, scale * gnpy_gain[is_beyond])


def _raman_spectrum(fiber: Fiber) -> tuple[Floats, Floats]:
    """Return the frequency offsets from zero upwards, and the normalised gain there before `raman_scale`."""
    setup = setup_of(fiber)
    assert setup.wideband
    two_sided_gain, two_sided_offset = fiber.params.raman_coefficient
    zero = len(two_sided_offset) // 2
    offset = two_sided_offset[zero:]
    gain = two_sided_gain[zero:]

    measured = setup.wideband.raman_gain
    if measured is not None:
        return _with_tail(measured.offset, _normalised_gain(fiber, measured), offset, gain)
    given = setup.merged.get("raman_coefficient")
    if given and curves_of(fiber).area:
        # GNPy has multiplied the user's efficiency by the area of the entry, which our curve replaces.
        efficiency = MeasuredGain(offset, np.asarray(given["g0"]), given["reference_frequency"])
        return offset, _normalised_gain(fiber, efficiency)
    return offset, gain


def _odd_extension(values: Floats) -> Floats:
    """Return values that start at an offset of zero, with their negated mirror image before them."""
    return np.append(-values[:0:-1], values)


def set_material(fiber: Fiber) -> None:
    """Set the Raman spectrum of a new element that has a `wideband` value, and the latency of a hollow core."""
    wideband = setup_of(fiber).wideband
    assert wideband
    params = fiber.params
    offset, gain = _raman_spectrum(fiber)
    gain = gain * wideband.raman_scale
    hollow_core = wideband.curves.hollow_core
    if hollow_core:
        gain = np.zeros_like(gain)
        params._latency = params.length * hollow_core.group_index / c
    # GNPy's spectrum has both sides: below the pump a wave gains, and above it a wave loses.
    params._raman_coefficient = RamanGainCoefficient(_odd_extension(gain), _odd_extension(offset))
