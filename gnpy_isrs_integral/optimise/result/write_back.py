"""From a line's best point to GNPy's elements. Each amplifier is set by the light that really reaches it."""

from copy import copy
from functools import partial
from typing import Any

import numpy as np
from gnpy.core.elements import Edfa

from ...plugin.elements.amplifiers import amplifiers_in, band_amplifiers, fresh_copies
from ...support.decibels import mean_dbm
from ..raman_fibre import set_pumps
from ..search.gain_model import KEPT, MARGINS_DB, AmplifierStage
from ..search.line import Line
from ..search.tape import db, linear


def _set_and_propagate(amplifier: Edfa, line: Line, stage: AmplifierStage, band: int, light: Any) -> None:
    """The hardware's limits come first, then the bounds, then the power that the search found."""
    del amplifier.propagate
    arriving = copy(light)
    arriving.pch = light.pch * linear(-(amplifier.in_voa or 0))
    most_tilt_db, input_dbm = stage.most_tilt_db[band], db(arriving.pch.sum() * 1e3)
    amplifier.tilt_target = round(float(np.clip(stage.tilt_db[band], -most_tilt_db, most_tilt_db)), 4) or 0.0
    most_db = stage.p_max_dbm[band] - input_dbm - MARGINS_DB[2, 0] / 2

    def possible(gain_db: float) -> float:
        return float(min(max(gain_db, stage.lowest_db[band]), stage.highest_db[band], most_db))

    gain_db = possible(stage.output_dbm[band] + db(stage.counts[band]) + amplifier.out_voa - input_dbm)
    if stage.index in line.fed:
        (span, loss_db), amplifier.effective_gain = line.fed[stage.index], gain_db
        amplifier.interpol_params(arriving)
        sent_dbm = db((arriving.pch + amplifier.noise_profile(arriving)) * 1e3) + amplifier.gprofile
        sent_dbm, margin_db = sent_dbm - amplifier.out_voa - loss_db, span.limit.margin_db / 2
        least, most = span.low_dbm + margin_db - sent_dbm.min(), span.high_dbm - margin_db - sent_dbm.max()
        gain_db = possible(gain_db + (np.clip(0, least, most) if least <= most else (least + most) / 2))
    amplifier.effective_gain = round(possible(round(gain_db, 4)), 6)
    amplifier.propagate(light)


def trial_copy(line: Line, elements: list[Any], lit: list[Any]) -> list[Any]:
    """A copy of `elements` with the line's pumps, whose amplifiers set themselves when the light comes.

    `lit` is a copy that the same channels have crossed.
    """
    path = fresh_copies(elements)
    for span in (span for span in line.spans if span.pumps.free):
        set_pumps(path[span.index], span.pumps.written())
    for stage in line.amplifiers:
        pairs = zip(amplifiers_in(path[stage.index]), amplifiers_in(lit[stage.index]), strict=True)
        for band, amplifier in enumerate(own for own, twin in pairs if twin.channel_freq is not None):
            if stage.aimed[band]:
                amplifier.propagate = partial(_set_and_propagate, amplifier, line, stage, band)
    return path


def settled_copy(line: Line, unset: list[Any], trial: list[Any], reference_dbm: float) -> list[Any]:
    """Return a copy of the elements `unset`, with the settings of a propagated trial."""
    elements = fresh_copies(unset)
    for span in (span for span in line.spans if span.pumps.free):
        set_pumps(elements[span.index], trial[span.index].operational["raman_pumps"])
        elements[span.index].estimated_gain = trial[span.index].actual_raman_gain  # which GNPy prints
    for stage in line.amplifiers:
        lit = band_amplifiers(trial[stage.index])
        for own, twin in zip(amplifiers_in(elements[stage.index]), amplifiers_in(trial[stage.index]), strict=True):
            if twin in lit and (stage.mode != KEPT or stage.restoring[lit.index(twin)]):
                own.operational = copy(own.operational)
                own.effective_gain = own.operational.gain_target = round(float(twin.effective_gain), 6)
                own.tilt_target = own.operational.tilt_target = twin.tilt_target
                delta_p = mean_dbm(twin.pch_out_dbm) + own.out_voa - reference_dbm
                own.delta_p = own.operational.delta_p = round(float(delta_p), 2)
    return elements
