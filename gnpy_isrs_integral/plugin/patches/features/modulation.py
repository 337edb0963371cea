"""Takes `modulation` from a spectrum's partition, or from a transceiver's mode, to each channel that it is for.

GNPy does not know the key, and takes every signal for Gaussian noise.
"""

from bisect import bisect_right
from contextvars import ContextVar
from copy import copy
from itertools import groupby

from gnpy.core import info
from gnpy.core.info import SpectralInformation
from gnpy.tools import json_io
from gnpy.topology import request
from gnpy.topology.request import PathRequest

from ....units import THZ
from ...config.keys import MODULATION
from ...config.modulation import Modulation
from ...elements.receiver import Mode, mode_rank
from ...gnpy_types import Document, Element, Equipment, Json, Spectrum
from ...messages import about
from ...propagation.modulation import set_modulation, warn_of_roadms
from ...scope import plugin_is_active, setting
from ..request_tools import SavedGains
from ..table import Original, Result, patch

# The `modulation` of the mode that is being propagated, as the equipment file gives it. GNPy builds a request's light
# inside `propagate`, so the value waits here for the patch of `filter_si`, which is the first to see that light.
_sent_modulation: ContextVar[Json] = ContextVar("sent_modulation", default=None)


def _modulation_of(partition: Document) -> Modulation | None:
    """Return a partition's parsed modulation, if it has one."""
    if partition.get(MODULATION) is None:
        return None
    with about(f"the partition from {partition['f_min'] / THZ:g} THz"):
        return Modulation(partition[MODULATION])


@patch(json_io, "_spectrum_from_json")
def spectrum_from_json_gives_carriers_their_modulation(
    original: Original[Spectrum], partitions: list[Document]
) -> Spectrum:
    """Set each partition's modulation on its carriers, which GNPy builds without it."""
    carriers = original(partitions)
    if any(partition.get(MODULATION) is not None for partition in partitions):
        partitions = sorted(partitions, key=lambda partition: partition["f_min"])
        modulations = [_modulation_of(partition) for partition in partitions]
        starts = [partition["f_min"] for partition in partitions]
        for frequency, carrier in carriers.items():
            carrier.modulation = modulations[bisect_right(starts, frequency) - 1]
    return carriers


@patch(info, "carriers_to_spectral_information")
def spectral_information_keeps_its_carriers_modulation(
    original: Original[SpectralInformation], initial_spectrum: Spectrum, power: float
) -> SpectralInformation:
    """Set each carrier's modulation on the light. GNPy copies only the fields that it knows."""
    light = original(initial_spectrum, power)
    modulations = [getattr(initial_spectrum[frequency], MODULATION, None) for frequency in sorted(initial_spectrum)]
    return set_modulation(light, modulations) if any(modulations) else light


def _modes_of(req: PathRequest, equipment: Equipment) -> list[Mode]:
    """Return the modes of a request's transceiver, or none if it names no transceiver."""
    transceiver = equipment.get("Transceiver", {}).get(req.tsp)
    return getattr(transceiver, "mode", [])


@patch(request, "propagate")
def propagate_sends_the_modes_modulation(
    original: Original[SpectralInformation], path: list[Element], req: PathRequest, equipment: Equipment
) -> SpectralInformation:
    """Send the modulation of the request's mode, which GNPy's request lacks. A given spectrum keeps its own."""
    modulation_by_format = {mode["format"]: mode.get(MODULATION) for mode in _modes_of(req, equipment)}
    modulation = modulation_by_format.get(req.tsp_mode) if req.initial_spectrum is None else None
    with setting(_sent_modulation, modulation):
        return original(path, req, equipment)


def _load_of(mode: Mode) -> tuple[tuple[float, ...], Json]:
    """Return what decides the light that a mode sends: its rank without the bit rate, and its modulation."""
    return mode_rank(mode)[:-1], mode.get(MODULATION)


@patch(request, "propagate_and_optimize_mode")
def mode_search_gives_each_mode_its_modulation_and_the_designed_gains(
    original: Original[Result], path: list[Element], req: PathRequest, equipment: Equipment
) -> Result:
    """Show GNPy only those modes at a time that one propagation can serve, until one is feasible.

    Left alone, it propagates once for all the modes of one symbol rate, whatever their modulation. It also keeps a gain
    that a failed mode has saturated, and so judges the next mode too badly.
    """
    modes = [mode for mode in _modes_of(req, equipment) if float(mode["min_spacing"]) <= req.spacing]
    has_modulation = any(mode.get(MODULATION) is not None for mode in modes)
    if not modes or not (plugin_is_active() or has_modulation):
        return original(path, req, equipment)
    transceiver = copy(equipment["Transceiver"][req.tsp])
    earlier_reason = req.blocking_reason
    gains = SavedGains(path)
    modes.sort(key=mode_rank, reverse=True)
    for (_, modulation), modes_of_one_load in groupby(modes, _load_of):
        gains.restore()
        transceiver.mode = list(modes_of_one_load)
        req.blocking_reason = earlier_reason
        with setting(_sent_modulation, modulation):
            result = original(path, req, equipment | {"Transceiver": {req.tsp: transceiver}})
        if req.blocking_reason != "NO_FEASIBLE_MODE":
            break
    return result


@patch(request, "filter_si")
def filtered_light_gets_its_modulation_and_a_warning_of_roadms(
    original: Original[SpectralInformation], path: list[Element], equipment: Equipment, si: SpectralInformation
) -> SpectralInformation:
    """Set the mode's modulation on the light that GNPy has cut to the path's bands, just before it is sent.

    Light with a modulation gets a warning if its path has a ROADM.
    """
    light = original(path, equipment, si)
    modulation = _sent_modulation.get()
    if modulation is not None:
        set_modulation(light, modulation)
    warn_of_roadms(path, light)
    return light
