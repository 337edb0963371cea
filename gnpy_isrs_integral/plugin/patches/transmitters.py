"""`modulation` on a spectrum's partition or a transceiver's mode reaches each channel that it is for."""

from bisect import bisect_right
from contextvars import ContextVar
from copy import copy
from itertools import groupby
from typing import Any

from gnpy.core import info
from gnpy.tools import json_io
from gnpy.topology import request

from ...units import THZ
from ..config.keys import MODULATION
from ..config.modulation import Modulation
from ..elements.amplifiers import amplifiers_of
from ..elements.receiver import Mode, mode_rank
from ..messages import about
from ..propagation.modulation import set_modulation, warn_of_roadms
from ..scope import plugin_is_active, setting
from .table import patch

_sent: ContextVar[Any] = ContextVar("sent", default=None)


@patch(json_io, "_spectrum_from_json")
def carriers_keep_their_partitions_modulation(original: Any, json_data: Any) -> Any:
    carriers = original(json_data)
    if any(part.get(MODULATION) is not None for part in json_data):
        parts, parsed = sorted(json_data, key=lambda part: part["f_min"]), []
        for part in parts:
            with about(f"the partition from {part['f_min'] / THZ:g} THz"):
                parsed.append(None if part.get(MODULATION) is None else Modulation(part[MODULATION]))
        starts = [part["f_min"] for part in parts]
        for frequency, carrier in carriers.items():
            carrier.modulation = parsed[bisect_right(starts, frequency) - 1]
    return carriers


@patch(info, "carriers_to_spectral_information")
def channels_keep_their_carriers_modulation(original: Any, initial_spectrum: Any, power: float) -> Any:
    light = original(initial_spectrum, power)
    each = [getattr(initial_spectrum[frequency], MODULATION, None) for frequency in sorted(initial_spectrum)]
    return set_modulation(light, each) if any(each) else light


def _modes(req: Any, equipment: Any) -> list[dict[str, Any]]:
    return getattr(equipment.get("Transceiver", {}).get(req.tsp), "mode", [])


@patch(request, "propagate")
def a_request_sends_its_modes_modulation(original: Any, path: list[Any], req: Any, equipment: Any) -> Any:
    sent = {mode["format"]: mode.get(MODULATION) for mode in _modes(req, equipment)}.get(req.tsp_mode)
    with setting(_sent, sent if req.initial_spectrum is None else None):
        return original(path, req, equipment)


def _load_of(mode: Mode) -> tuple[tuple[float, ...], Any]:
    """Return what decides the light that a mode sends: its rank without the bit rate, and its modulation."""
    return mode_rank(mode)[:-1], mode.get(MODULATION)


@patch(request, "propagate_and_optimize_mode")
def each_mode_is_tried_with_its_own_modulation_and_the_designed_gains(
    original: Any, path: list[Any], req: Any, equipment: Any
) -> Any:
    """GNPy is shown only those modes at a time that one propagation can serve.

    Left alone, it propagates once for all the modes of one symbol rate, whatever their modulation. It also keeps a gain
    that a failed mode has saturated, and so judges the next mode too badly.
    """
    modes = [mode for mode in _modes(req, equipment) if float(mode["min_spacing"]) <= req.spacing]
    if not modes or not (plugin_is_active() or any(mode.get(MODULATION) is not None for mode in modes)):
        return original(path, req, equipment)
    transceiver = copy(equipment["Transceiver"][req.tsp])
    reason = req.blocking_reason
    gains = [(amplifier, amplifier.effective_gain) for amplifier in amplifiers_of(path)]
    for (_, sent), alike in groupby(sorted(modes, key=mode_rank, reverse=True), _load_of):
        for amplifier, gain_db in gains:
            amplifier.effective_gain = gain_db
        transceiver.mode = list(alike)
        req.blocking_reason = reason
        with setting(_sent, sent):
            result = original(path, req, equipment | {"Transceiver": {req.tsp: transceiver}})
        if req.blocking_reason != "NO_FEASIBLE_MODE":
            break
    return result


@patch(request, "filter_si")
def light_leaves_with_its_modulation_and_a_roadm_is_warned_of(
    original: Any, path: list[Any], equipment: Any, si: Any
) -> Any:
    light = original(path, equipment, si)
    if (sent := _sent.get()) is not None:
        set_modulation(light, sent)
    warn_of_roadms(path, light)
    return light
