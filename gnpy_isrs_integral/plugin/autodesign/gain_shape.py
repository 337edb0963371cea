"""The settings that make one of GNPy's amplifiers give a wanted gain and slope."""

from copy import copy
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from gnpy.core.elements import Edfa
from gnpy.core.utils import dbm2watt

from ...inputs import Floats
from ...support.decibels import mean_dbm, slope_of
from ..network.design_load import Load

CLOSE_DB = 0.005  # a smaller tilt is not set, and a smaller miss is not corrected
MOST_CORRECTIONS = 3
FLAT_DGT = 1e-9
# The rise of a dgt curve's best straight line, as a share of the curve's whole swing. Below this, each dB of tilt would
# bring more than 10 dB of bow with it.
LEAST_DGT_RISE = 0.1


class GainShape(NamedTuple):
    gain_db: float
    tilt_db: float  # GNPy's: the fall in gain across the amplifier's whole band
    profile_db: Floats  # [channel], the gain that these settings give


def tilt_for(amplifier: Edfa, slope_db_per_hz: float) -> float:
    tilt_db = -slope_db_per_hz * (amplifier.params.f_max - amplifier.params.f_min)
    return round(tilt_db, 5) if abs(tilt_db) > CLOSE_DB else 0


def can_tilt(amplifier: Edfa, frequency: Floats) -> bool:
    """Return whether the amplifier can tilt its gain across the channels at `frequency`.

    GNPy tilts a gain by adding some of the amplifier's dynamic gain tilt curve, `dgt`, so that curve must have a slope
    of its own. A flat curve has none, and neither has a symmetric bow.
    """
    params = amplifier.params
    dgt = np.interp(frequency, np.linspace(params.f_min, params.f_max, len(params.dgt)), params.dgt)
    return abs(slope_of(dgt, frequency)) * np.ptp(frequency) > LEAST_DGT_RISE * np.ptp(dgt) + FLAT_DGT


def _tried(amplifier: Edfa, load: Load, arriving_dbm: Floats, gain_db: float, tilt_db: float) -> Edfa:
    power = dbm2watt(arriving_dbm)
    light = SimpleNamespace(**load._asdict(), pch=power, ptot=power.sum(), number_of_channels=power.size)
    probe = copy(amplifier)
    probe.effective_gain, probe.tilt_target = gain_db, tilt_db
    probe.interpol_params(light)
    return probe


def fitted_shape(amplifier: Edfa, load: Load, arriving_dbm: Floats, slope_db_per_hz: float | None) -> GainShape:
    """GNPy's amplifier misses its gain and its tilt on a sloping input. With no slope wanted, its tilt is kept."""
    gain_db = amplifier.effective_gain
    tilt_db = amplifier.tilt_target if slope_db_per_hz is None else tilt_for(amplifier, slope_db_per_hz)
    if not tilt_db and not np.any(amplifier.params.gain_ripple):
        return GainShape(gain_db, tilt_db, np.full(arriving_dbm.shape, gain_db))
    for _ in range(1 + MOST_CORRECTIONS):
        probe = _tried(amplifier, load, arriving_dbm, gain_db, tilt_db)
        shape = GainShape(gain_db, tilt_db, probe.gprofile)
        saturated = probe.effective_gain < gain_db
        given_db = mean_dbm(arriving_dbm + probe.gprofile) - mean_dbm(arriving_dbm)
        gain_miss_db, tilt_miss_db = 0 if saturated else amplifier.effective_gain - given_db, 0.0
        if slope_db_per_hz is not None and tilt_db:
            given = slope_of(probe.gprofile - probe.interpol_gain_ripple, load.frequency)
            tilt_miss_db = tilt_for(amplifier, slope_db_per_hz - given)
        if abs(gain_miss_db) < CLOSE_DB and abs(tilt_miss_db) < 4 * CLOSE_DB:
            break
        gain_db, tilt_db = gain_db + gain_miss_db, round(tilt_db + tilt_miss_db, 5)
    return shape
