"""Finds the settings that make one of GNPy's amplifiers give a wanted mean gain and slope.

GNPy's amplifier tilts its gain by adding some of its dynamic gain tilt curve, `dgt`. On a sloping input it misses both
its gain and its tilt. We correct that by fixed-point iteration on GNPy's own amplifier:

    setting ← setting + (wanted − given)

for the gain and the tilt together. GNPy's tilt is the fall in gain across the amplifier's whole band:

    tilt = −slope × (f_max − f_min)

See "What is set" in docs/auto-design.md.
"""

from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from gnpy.core.elements import Edfa
from gnpy.core.utils import dbm2watt

from ...inputs import Floats
from ...support.decibels import mean_dbm, slope_of
from ..elements.amplifiers import fresh_copy
from ..network.design_load import Load

# These three trade the design's precision against its time, as each correction evaluates the amplifier once more.
CLOSE_DB = 0.005  # a smaller tilt is not set, and a smaller miss of the gain is not corrected
CLOSE_TILT_DB = 4 * CLOSE_DB  # a smaller miss of the tilt is not corrected
MOST_CORRECTIONS = 3

TILT_DECIMALS = 5  # of a tilt in dB
FLAT_DGT = 1e-9  # a dgt curve that varies by no more than this is flat, apart from rounding errors
# The rise of a dgt curve's best straight line, as a share of the curve's whole swing. Below this, each dB of tilt would
# bring more than 10 dB of bow with it.
LEAST_DGT_RISE = 0.1


class GainShape(NamedTuple):
    """An amplifier's two settings, and the gain that they give."""

    gain_db: float
    tilt_db: float  # GNPy's: the fall in gain across the amplifier's whole band
    profile_db: Floats  # each channel's gain


def tilt_for(amplifier: Edfa, slope_db_per_hz: float) -> float:
    """Return the `tilt_target` in dB for a gain that rises with frequency at this slope, or 0 if it is negligible."""
    tilt_db = -slope_db_per_hz * (amplifier.params.f_max - amplifier.params.f_min)
    return round(tilt_db, TILT_DECIMALS) if abs(tilt_db) > CLOSE_DB else 0


def can_tilt(amplifier: Edfa, frequency: Floats) -> bool:
    """Return whether the amplifier can tilt its gain across the channels at `frequency`.

    For that its `dgt` curve must have a slope of its own. A flat curve has none, and neither has a symmetric bow.
    """
    params = amplifier.params
    curve_frequency = np.linspace(params.f_min, params.f_max, len(params.dgt))
    dgt = np.interp(frequency, curve_frequency, params.dgt)
    rise = abs(slope_of(dgt, frequency)) * np.ptp(frequency)
    return rise > LEAST_DGT_RISE * np.ptp(dgt) + FLAT_DGT


def _try_settings(amplifier: Edfa, load: Load, arriving_dbm: Floats, gain_db: float, tilt_db: float) -> Edfa:
    """Return a copy of the amplifier that has worked out its gain profile for these settings and this input."""
    power = dbm2watt(arriving_dbm)
    # This stands in for GNPy's spectral information, with only what `interpol_params` reads.
    light = SimpleNamespace(**load._asdict(), pch=power, ptot=power.sum(), number_of_channels=power.size)
    trial = fresh_copy(amplifier)
    trial.effective_gain = gain_db
    trial.tilt_target = tilt_db
    trial.interpol_params(light)
    return trial


def fitted_shape(amplifier: Edfa, load: Load, arriving_dbm: Floats, slope_db_per_hz: float | None) -> GainShape:
    """Return the settings with which an amplifier really gives its `effective_gain`, and the wanted slope.

    `arriving_dbm` is the power of each channel of `load` at its input. If `slope_db_per_hz` is None, its present tilt
    is kept. The amplifier itself is not changed.
    """
    wanted_gain_db = amplifier.effective_gain
    gain_db = wanted_gain_db
    tilt_db = amplifier.tilt_target if slope_db_per_hz is None else tilt_for(amplifier, slope_db_per_hz)
    if not tilt_db and not np.any(amplifier.params.gain_ripple):  # a flat gain is right on any input
        return GainShape(gain_db, tilt_db, np.full(arriving_dbm.shape, gain_db))

    for _ in range(1 + MOST_CORRECTIONS):
        trial = _try_settings(amplifier, load, arriving_dbm, gain_db, tilt_db)
        shape = GainShape(gain_db, tilt_db, trial.gprofile)

        is_saturated = trial.effective_gain < gain_db  # a higher setting would then give no more
        given_gain_db = mean_dbm(arriving_dbm + trial.gprofile) - mean_dbm(arriving_dbm)
        gain_miss_db = 0 if is_saturated else wanted_gain_db - given_gain_db
        tilt_miss_db = 0.0
        if slope_db_per_hz is not None and tilt_db:
            # The tilt undoes the span alone, and not the amplifier's own ripple.
            given_slope = slope_of(trial.gprofile - trial.interpol_gain_ripple, load.frequency)
            tilt_miss_db = tilt_for(amplifier, slope_db_per_hz - given_slope)

        if abs(gain_miss_db) < CLOSE_DB and abs(tilt_miss_db) < CLOSE_TILT_DB:
            break
        gain_db = gain_db + gain_miss_db
        tilt_db = round(tilt_db + tilt_miss_db, TILT_DECIMALS)
    return shape
