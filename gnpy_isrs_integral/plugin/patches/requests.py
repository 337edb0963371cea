"""A request is evaluated with every design band of its path lit, so that the other bands pump and drain it."""

from copy import copy
from typing import Any

import numpy as np
from gnpy.core.elements import Roadm, Transceiver
from gnpy.core.exceptions import ParametersError, SpectrumError
from gnpy.core.parameters import TransceiverRole
from gnpy.core.utils import automatic_nch
from gnpy.tools import json_io
from gnpy.topology import request

from ...inputs import check_channel_count
from ..elements.amplifiers import amplifiers_of
from ..elements.receiver import ROUNDING_DB
from ..messages import about, caution, frequency_range, name_of, warn
from ..network.background_load import BackgroundLoad, current_background_load
from ..scope import plugin_is_active, setting
from .table import patch


@patch(json_io, "requests_from_json", when=plugin_is_active)
def requests_know_their_transceivers_range(original: Any, json_data: Any, equipment: Any) -> list[Any]:
    requests = original(json_data, equipment)
    for item in requests:
        centres = equipment["Transceiver"][item.tsp].frequency
        item.tunable_slots = (centres["min"] - item.spacing / 2, centres["max"] + item.spacing / 2)
    return requests


def _with_load(original: Any, path: list[Any], req: Any, equipment: Any) -> Any:
    """Where the load itself cannot be modelled, the request is evaluated alone, as GNPy would do it."""
    background = BackgroundLoad(path, equipment, req.tunable_slots)
    gains = [(amplifier, amplifier.effective_gain) for amplifier in amplifiers_of(path)]
    try:
        with setting(current_background_load, background):
            return original(path, req, equipment)
    except (ParametersError, SpectrumError) as error:
        if not background.is_lit:
            raise
        cause = error
    for amplifier, gain_db in gains:  # GNPy keeps a gain that the load has saturated
        amplifier.effective_gain = gain_db
    result = original(path, req, equipment)
    caution(f"request {req.request_id}", f"its GSNR is for its own channels alone, as the design load fails: {cause}")
    return result


@patch(request, "propagate_and_optimize_mode", when=plugin_is_active)
@patch(request, "propagate", when=plugin_is_active)
def other_bands_are_lit(original: Any, path: list[Any], req: Any, equipment: Any) -> Any:
    spectrum = req.initial_spectrum
    with about(f"request {req.request_id}" if req.tsp else "the spectrum"):
        check_channel_count(len(spectrum) if spectrum else automatic_nch(req.f_min, req.f_max, req.spacing))
    if not path:
        raise ParametersError(f'there is no path from "{req.source}" to "{req.destination}"')
    if spectrum is None and hasattr(req, "tunable_slots"):
        if req.roll_off is None and req.baud_rate is not None:  # the way back, in a mode that GNPy has picked
            req = copy(req)
            req.roll_off = equipment["SI"]["default"].roll_off
        return _with_load(original, path, req, equipment)
    result = original(path, req, equipment)
    if spectrum and result.number_of_channels < len(spectrum):
        missing = len(spectrum) - result.number_of_channels
        warn(
            "the spectrum",
            f"{missing} of its {len(spectrum)} channels lie outside the path's amplifiers, and are left out",
        )
    return result


@patch(Transceiver, "__call__", when=current_background_load.get)
def transceivers_see_their_own_channels(original: Any, self: Any, spectral_info: Any, role: Any) -> Any:
    background = current_background_load.get()
    assert background
    if role == TransceiverRole.EMITTER:
        background.start(spectral_info)
        return background.for_section(original(self, spectral_info, role), self)
    return original(self, background.for_section(spectral_info, self), role)


@patch(Transceiver, "_calc_rx_power_penalty", when=plugin_is_active)
def a_power_at_a_receivers_limit_is_inside_its_range(
    original: Any, self: Any, lowest_dbm: Any, highest_dbm: Any
) -> Any:
    """GNPy compares exactly, so a rounding error refuses a channel that a ROADM has set to that very limit."""

    def moved(limits_dbm: Any, by_db: float) -> Any:
        return None if limits_dbm is None else [None if limit is None else limit + by_db for limit in limits_dbm]

    return original(self, moved(lowest_dbm, -ROUNDING_DB), moved(highest_dbm, ROUNDING_DB))


@patch(Roadm, "__call__", when=current_background_load.get)
def roadms_add_and_drop_the_load(original: Any, self: Any, spectral_info: Any, degree: str, from_degree: str) -> Any:
    background = current_background_load.get()
    assert background
    return original(self, background.for_section(spectral_info, self), degree, from_degree)


@patch(Roadm, "get_impairment", when=plugin_is_active)
def a_roadms_profile_need_not_cover_the_load(
    original: Any, self: Any, impairment: str, frequency_array: Any, from_degree: str, degree: str
) -> Any:
    """GNPy leaves out the channels that a profile lacks. The load takes the value of the nearest one that it has."""
    background, is_noise = current_background_load.get(), impairment == "roadm-osnr"
    frequency = np.asarray(background.own if background and is_noise else frequency_array)
    values = original(self, impairment, frequency, from_degree, degree)
    if (values is None and is_noise) or (values is not None and len(values) == len(frequency)):
        return values
    known = np.array([original(self, impairment, [f], from_degree, degree) is not None for f in frequency])
    lacking = ~known & np.isin(frequency, background.own) if background else ~known
    where = frequency_range(frequency[lacking if lacking.any() else ~known])
    gap = f"its impairment profile gives no {impairment} at {where}"
    if lacking.any():
        raise ParametersError(f"{name_of(self)}: {gap}")
    if impairment == "roadm-maxloss":
        warn(name_of(self), f"{gap}, so the design load there takes the nearest channel's")
    return values[abs(frequency[known] - frequency[:, None]).argmin(1)]
