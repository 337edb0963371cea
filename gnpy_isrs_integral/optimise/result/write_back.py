"""Turns the point that a search has found into settings of GNPy's elements.

The search gives each amplifier an output power, but GNPy's amplifiers are set by their gain. The search's own gain
would be slightly off, because its model of the line is not exact, and such errors add up from span to span. So a trial
copy of the line is propagated once, and each amplifier's gain is set from the light that really reaches it.
"""

from collections.abc import Callable
from copy import copy
from functools import partial

import numpy as np
from gnpy.core.elements import Edfa, Multiband_amplifier
from gnpy.core.info import SpectralInformation

from ...plugin.elements.amplifiers import amplifiers_in, fresh_copies, lit_amplifiers_in
from ...plugin.gnpy_types import Amplifier, Element
from ...support.decibels import mean_dbm
from ..problem import Propagate
from ..raman_fibre import with_pumps
from ..search.gain_model import KEPT, P_MAX_MARGIN_DB, AmplifierStage
from ..search.line import Line
from ..search.span import FibreStage
from ..search.tape import db, linear


def _shift_into_bounds_db(amplifier: Edfa, arriving: SpectralInformation, span: FibreStage, loss_db: float) -> float:
    """Return the least change of gain that brings every channel inside the bounds of the fibre after an amplifier.

    `loss_db` lies between the two. If no gain does it, the result passes both bounds by the same amount.
    """
    amplifier.interpol_params(arriving)
    amplified_dbm = db((arriving.pch + amplifier.noise_profile(arriving)) * 1e3) + amplifier.gprofile
    into_fibre_dbm = amplified_dbm - amplifier.out_voa - loss_db
    margin_db = span.limit.margin_db / 2
    least_shift_db = span.low_dbm + margin_db - into_fibre_dbm.min()
    most_shift_db = span.high_dbm - margin_db - into_fibre_dbm.max()
    if least_shift_db <= most_shift_db:
        return np.clip(0, least_shift_db, most_shift_db)
    return (least_shift_db + most_shift_db) / 2


def _set_amplifier(line: Line, stage: AmplifierStage, band: int, amplifier: Edfa, light: SpectralInformation) -> None:
    """Set the tilt and the gain of one band's amplifier, for the light that is about to enter it.

    The hardware's limits come first, then the bounds of the next fibre, then the power that the search found.
    """
    most_tilt_db = stage.most_tilt_db[band]
    tilt_db = float(np.clip(stage.tilt_db[band], -most_tilt_db, most_tilt_db))
    amplifier.tilt_target = round(tilt_db, 4) or 0.0  # never -0.0

    arriving = copy(light)
    arriving.pch = light.pch * linear(-(amplifier.in_voa or 0))
    input_dbm = db(arriving.pch.sum() * 1e3)
    saturating_gain_db = stage.p_max_dbm[band] - input_dbm - P_MAX_MARGIN_DB / 2

    def within_hardware_limits(gain_db: float) -> float:
        return float(min(max(gain_db, stage.lowest_db[band]), stage.highest_db[band], saturating_gain_db))

    total_output_dbm = stage.output_dbm[band] + db(stage.counts[band])
    gain_db = within_hardware_limits(total_output_dbm + amplifier.out_voa - input_dbm)
    if stage.index in line.fed:
        span, loss_db = line.fed[stage.index]
        amplifier.effective_gain = gain_db
        gain_db = within_hardware_limits(gain_db + _shift_into_bounds_db(amplifier, arriving, span, loss_db))
    # Four decimals make a tidy file. A gain at a limit keeps the six with which GNPy saves it.
    amplifier.effective_gain = round(within_hardware_limits(round(gain_db, 4)), 6)


class _AmplifierStandIn(Edfa):
    """Takes an amplifier's place in a path. When light comes, it sets that amplifier and sends the light through it."""

    def __init__(self, amplifier: Edfa, set_amplifier: Callable[[Edfa, SpectralInformation], None]) -> None:
        self.__dict__.update(vars(amplifier))  # GNPy reads the band here, to choose the channels that it hands over
        self.amplifier = amplifier
        self.set_amplifier = set_amplifier

    def propagate(self, spectral_info: SpectralInformation) -> None:
        self.set_amplifier(self.amplifier, spectral_info)
        self.amplifier.propagate(spectral_info)


def _with_stand_ins(line: Line, stage: AmplifierStage, site: Amplifier, lit_site: Amplifier) -> Amplifier:
    """Return an amplifier site with a stand-in for each band that the search sets. `lit_site` shows the lit bands."""
    pairs = zip(amplifiers_in(site), amplifiers_in(lit_site), strict=True)
    lit_amplifiers = [amplifier for amplifier, twin in pairs if twin.channel_freq is not None]
    stand_ins = {
        amplifier: _AmplifierStandIn(amplifier, partial(_set_amplifier, line, stage, band))
        for band, amplifier in enumerate(lit_amplifiers)
        if stage.aimed[band]
    }
    if not isinstance(site, Multiband_amplifier):
        return stand_ins.get(site, site)
    new_site = copy(site)
    new_site.amplifiers = {name: stand_ins.get(amplifier, amplifier) for name, amplifier in site.amplifiers.items()}
    return new_site


def trial_copy(line: Line, elements: list[Element]) -> list[Element]:
    """Return a copy of `elements` with the line's pumps, for `propagate_and_set` to finish."""
    trial = fresh_copies(elements)
    for span in line.spans:
        if span.pumps.free:
            trial[span.index] = with_pumps(trial[span.index], span.pumps.written())
    return trial


def propagate_and_set(
    line: Line, lit_path: list[Element], propagate: Propagate, trial: list[Element]
) -> SpectralInformation:
    """Send light along `trial`, set each of its amplifiers as the light reaches it, and return the light at the end.

    `lit_path` is another copy of the line, which the same channels have crossed.
    """
    path = list(trial)
    for stage in line.amplifiers:
        path[stage.index] = _with_stand_ins(line, stage, trial[stage.index], lit_path[stage.index])
    return propagate(path)


def _copy_settings(source: Edfa, target: Edfa, reference_dbm: float) -> None:
    """Give `target` the gain, tilt and power offset with which `source` was propagated."""
    target.effective_gain = round(float(source.effective_gain), 6)
    target.tilt_target = source.tilt_target
    target.delta_p = round(float(mean_dbm(source.pch_out_dbm) + target.out_voa - reference_dbm), 2)
    target.operational = copy(target.operational)  # the network's own amplifier shares the old one
    target.operational.gain_target = target.effective_gain
    target.operational.tilt_target = target.tilt_target
    target.operational.delta_p = target.delta_p


def settled_copy(line: Line, unset: list[Element], trial: list[Element], reference_dbm: float) -> list[Element]:
    """Return a copy of the elements `unset` that has the settings of a propagated trial, and no trace of its light."""
    elements = fresh_copies(unset)
    for span in line.spans:
        if span.pumps.free:
            trial_fiber = trial[span.index]
            fiber = with_pumps(elements[span.index], trial_fiber.operational["raman_pumps"])
            fiber.estimated_gain = trial_fiber.actual_raman_gain  # which GNPy prints
            elements[span.index] = fiber
    for stage in line.amplifiers:
        lit_amplifiers = lit_amplifiers_in(trial[stage.index])
        pairs = zip(amplifiers_in(trial[stage.index]), amplifiers_in(elements[stage.index]), strict=True)
        for source, target in pairs:
            if source not in lit_amplifiers:
                continue
            if stage.mode != KEPT or stage.restoring[lit_amplifiers.index(source)]:
                _copy_settings(source, target, reference_dbm)
    return elements
