"""Evaluates a path request with every design band of its path lit, so that the other bands pump and drain it.

GNPy alone lights only the transceiver's own tuning range. The other channels are the background load, which
`plugin/network/background_load.py` builds. It joins the request's channels at the start of each section, and leaves
before the receiver.
"""

from copy import copy
from typing import TypeAlias

import numpy as np
from gnpy.core.elements import Roadm, Transceiver
from gnpy.core.exceptions import ParametersError, SpectrumError
from gnpy.core.info import SpectralInformation
from gnpy.core.parameters import TransceiverRole
from gnpy.core.utils import automatic_nch
from gnpy.tools import json_io
from gnpy.topology import request
from gnpy.topology.request import PathRequest

from ....inputs import Floats, check_channel_count
from ...gnpy_types import Document, Element, Equipment
from ...messages import about, caution, frequency_range, name_of, warn
from ...network.background_load import BackgroundLoad, current_background_load
from ...scope import plugin_is_active, setting
from ..request_tools import SavedGains
from ..table import Original, Result, patch

Impairment: TypeAlias = Floats | None  # a value for each channel that a ROADM's profile covers; None if it covers none


@patch(json_io, "requests_from_json", when=plugin_is_active)
def requests_from_json_notes_each_tuning_range(
    original: Original[list[PathRequest]], json_data: Document, equipment: Equipment
) -> list[PathRequest]:
    """Give each request `tunable_slots`: the outer edges in Hz of the slots to which its transceiver can tune.

    GNPy's requests lack this attribute, so other patches also take it as the sign that a request uses the plugin.
    """
    requests = original(json_data, equipment)
    for req in requests:
        centres = equipment["Transceiver"][req.tsp].frequency
        req.tunable_slots = (centres["min"] - req.spacing / 2, centres["max"] + req.spacing / 2)
    return requests


def _propagate_with_load(
    propagate: Original[Result], path: list[Element], req: PathRequest, equipment: Equipment
) -> Result:
    """Propagate a request beside the background load. If the load cannot be modelled, do so alone, as GNPy would."""
    background = BackgroundLoad(path, equipment, req.tunable_slots)
    gains = SavedGains(path)
    try:
        with setting(current_background_load, background):
            return propagate(path, req, equipment)
    except (ParametersError, SpectrumError) as error:
        if not background.is_lit:
            raise
        cause = error
    gains.restore()
    result = propagate(path, req, equipment)
    caution(f"request {req.request_id}", f"its GSNR is for its own channels alone, as the design load fails: {cause}")
    return result


@patch(request, "propagate_and_optimize_mode", when=plugin_is_active)
@patch(request, "propagate", when=plugin_is_active)
def propagate_lights_the_other_bands(
    original: Original[SpectralInformation | tuple], path: list[Element], req: PathRequest, equipment: Equipment
) -> SpectralInformation | tuple:
    """Propagate a path request beside the background load, where GNPy would light its own channels alone.

    A spectrum that the user gave is the whole load. GNPy drops its channels outside the amplifiers' bands in silence,
    and here they get a warning. Only `propagate` takes such a spectrum, and its result is the light that arrives.
    """
    spectrum = req.initial_spectrum
    with about(f"request {req.request_id}" if req.tsp else "the spectrum"):
        check_channel_count(len(spectrum) if spectrum else automatic_nch(req.f_min, req.f_max, req.spacing))
    if not path:
        raise ParametersError(f'there is no path from "{req.source}" to "{req.destination}"')
    if spectrum is None and hasattr(req, "tunable_slots"):
        if req.roll_off is None and req.baud_rate is not None:  # the way back, in a mode that GNPy has picked
            req = copy(req)
            req.roll_off = equipment["SI"]["default"].roll_off
        return _propagate_with_load(original, path, req, equipment)
    light: SpectralInformation = original(path, req, equipment)
    if spectrum and light.number_of_channels < len(spectrum):
        missing = len(spectrum) - light.number_of_channels
        message = f"{missing} of its {len(spectrum)} channels lie outside the path's amplifiers, and are left out"
        warn("the spectrum", message)
    return light


@patch(Transceiver, "__call__", when=current_background_load.get)
def transceivers_see_only_their_own_channels(
    original: Original[SpectralInformation],
    self: Transceiver,
    spectral_info: SpectralInformation,
    role: TransceiverRole,
) -> SpectralInformation:
    """Add the load after the transmitter and drop it before the receiver, as GNPy judges every channel there."""
    background = current_background_load.get()
    assert background
    if role == TransceiverRole.EMITTER:
        background.start(spectral_info)
        sent = original(self, spectral_info, role)
        return background.for_section(sent, self)
    own_channels = background.for_section(spectral_info, self)
    return original(self, own_channels, role)


@patch(Roadm, "__call__", when=current_background_load.get)
def roadms_add_and_drop_the_background_load(
    original: Original[SpectralInformation],
    self: Roadm,
    spectral_info: SpectralInformation,
    degree: str,
    from_degree: str,
) -> SpectralInformation:
    """Swap the last section's load for that of the next, before GNPy's ROADM sets the power of every channel."""
    background = current_background_load.get()
    assert background
    return original(self, background.for_section(spectral_info, self), degree, from_degree)


@patch(Roadm, "get_impairment", when=plugin_is_active)
def roadm_impairments_need_not_cover_the_load(
    original: Original[Impairment], self: Roadm, impairment: str, frequency_array: Floats, from_degree: str, degree: str
) -> Impairment:
    """Return one value of an impairment for each channel. GNPy leaves out the channels that the profile lacks.

    A channel of the background load takes the value of the nearest one that the profile has. For any other channel,
    the gap is an error.
    """
    background = current_background_load.get()
    is_noise = impairment == "roadm-osnr"  # GNPy adds it at the receiver, which the load does not reach
    frequency = np.asarray(background.own if background and is_noise else frequency_array)
    values = original(self, impairment, frequency, from_degree, degree)
    if values is None and is_noise:
        return None
    if values is not None and len(values) == len(frequency):
        return values

    is_covered = np.array([original(self, impairment, [one], from_degree, degree) is not None for one in frequency])
    is_own_gap = ~is_covered
    if background:
        is_own_gap &= np.isin(frequency, background.own)
    lack = f"its impairment profile gives no {impairment} at"
    if is_own_gap.any():
        raise ParametersError(f"{name_of(self)}: {lack} {frequency_range(frequency[is_own_gap])}")
    if impairment == "roadm-maxloss":
        where = frequency_range(frequency[~is_covered])
        warn(name_of(self), f"{lack} {where}, so the design load there takes the nearest channel's")
    assert values is not None  # the request's own channels are covered
    nearest = abs(frequency[is_covered] - frequency[:, None]).argmin(1)
    return values[nearest]
