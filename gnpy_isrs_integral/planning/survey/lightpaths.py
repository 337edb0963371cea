"""GNPy routes and assigns a list of requests. Each of their channels is then evaluated under two loads."""

from collections.abc import Iterator
from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np
from gnpy.core.elements import Roadm
from gnpy.tools import worker_utils
from gnpy.topology import spectrum_assignment as assignment

from ...errors import ModelError
from ...plugin.network.background_load import mixed_widths_pass
from ...plugin.network.comb import Comb, carrier, in_mode
from ...plugin.network.full_load import FullLoad, fill
from ...plugin.network.performance import path_bands
from ...plugin.network.routes import Routes, elements_of, roadm_names
from ...plugin.scope import setting
from ...support.progress import advance, progress
from ...units import GBPS, THZ
from .pairs import finite
from .real_load import Lightpath, real_effects


class LightpathRow(NamedTuple):
    """A row of `lightpaths.csv`. A margin is None where the channel is outside its mode's limits."""

    request: str
    frequency_thz: float
    gsnr_db: float
    full_load_gsnr_db: float
    margin_db: float | None
    full_load_margin_db: float | None
    source: str
    destination: str
    band: str
    transceiver: str
    mode: str
    bit_rate_gbps: float
    route: str = ""


class BlockedRow(NamedTuple):
    """A row of `blocked.csv`, with GNPy's reason."""

    request: str
    source: str
    destination: str
    reason: str


def _assigned(request: Any, mode: dict[str, Any]) -> Comb:
    """The channels that the request needs, from the low end of each of its slots. A wider slot's rest stays dark."""
    count, _ = assignment.compute_spectrum_slot_vs_bandwidth(request.path_bandwidth, request.spacing, request.bit_rate)
    _, each = assignment.compute_spectrum_slot_vs_bandwidth(request.bit_rate, request.spacing, request.bit_rate)
    slots = [(n, m) for n, m in zip(request.N, request.M, strict=True) if m]
    centres = [assignment.nvalue_to_frequency(n - m + (2 * k + 1) * each) for n, m in slots for k in range(m // each)]
    channel = carrier(mode["baud_rate"], request.spacing, mode["roll_off"], mode["tx_osnr"], request.tx_power)
    own_power = mode | {"tx_channel_power_max_dbm": None}  # GNPy has already weighed the mode's against the request's
    return Comb(in_mode(dict.fromkeys(centres[:count], channel), own_power))


def _at_full_load(lightpath: Lightpath, load: FullLoad) -> Iterator[tuple[Comb, Comb]]:
    """Some of the lightpath's channels, and a full load with them in it.

    As in GNPy, their band is filled with channels like them. A given spectrum stays, and only makes room for them.
    """
    route, rest = lightpath.route, lightpath.comb
    full = load.own(route)
    if load.spectrum or not len(full):
        yield rest, rest.filled(full)
        return
    while len(rest):
        first, width = rest.frequency[0], rest.slot_width[0]
        names = path_bands(elements_of(route), np.append(first, full.frequency))
        band = full.where(names[1:] == names[0])
        edges = np.concatenate([[first], band.frequency - band.slot_width / 2, band.frequency + band.slot_width / 2])
        steps = np.arange(np.ceil((edges.min() - first) / width + 0.5), np.floor((edges.max() - first) / width + 0.5))
        on_grid = (rest.frequency - first) % width == 0
        mine, rest = rest.where(on_grid), rest.where(~on_grid)
        alike = load.passed(route, Comb(dict.fromkeys(first + width * steps, mine.carriers[first])))
        yield mine, fill(mine.filled(alike), full, elements_of(route))


def evaluate(routes: Routes, load: FullLoad, requests: dict[str, Any]) -> tuple[list[LightpathRow], list[BlockedRow]]:
    if not any(isinstance(element, Roadm) for element in routes.network):
        raise ModelError("GNPy assigns spectrum only between ROADMs, and the network has none")
    equipment, lit, blocked, rows = load.equipment, [], [], []
    _, paths, ways_back, planned, *_ = worker_utils.planning(deepcopy(routes.network), equipment, deepcopy(requests))
    for request, *ways in zip(planned, paths, ways_back, strict=True):
        if request.blocking_reason:
            blocked.append(BlockedRow(request.request_id, request.source, request.destination, request.blocking_reason))
            continue
        mode = {mode["format"]: mode for mode in equipment["Transceiver"][request.tsp].mode}[request.tsp_mode]
        for route in map(routes.along, filter(None, ways)):
            comb = _assigned(request, mode)
            if len(passed := load.passed(route, comb)) < len(comb):
                blocked.append(BlockedRow(request.request_id, route[0].head.uid, route[-1].tail.uid, "NOT_AMPLIFIED"))
            if len(passed):
                lit.append((request, mode, Lightpath(route, passed)))
    with progress("Propagating the real load", "spans"), setting(mixed_widths_pass, True):
        effects = real_effects([lightpath for *_, lightpath in lit])
    with progress("Propagating the full load", "lightpaths", len(lit)), setting(mixed_widths_pass, True):
        for (request, mode, lightpath), effect in zip(lit, effects, strict=True):
            route, comb = lightpath
            for mine, full in _at_full_load(lightpath, load):
                both = effect.of(mine, comb), load.effect(route, full).of(mine, full)
                arrivals = [item.arrival(route[-1].tail, mine.light(), equipment) for item in both]
                gsnr_db = np.array([arrival.gsnr_db() for arrival in arrivals]).T.tolist()
                margin_db = np.array([arrival.receive(mode, detailed=True).margin_db for arrival in arrivals]).T
                ends = route[0].head.uid, route[-1].tail.uid
                for k, band in enumerate(path_bands(elements_of(route), mine.frequency)):
                    numbers = float(mine.frequency[k] / THZ), *gsnr_db[k], *map(finite, margin_db[k])
                    names = *ends, str(band), request.tsp, request.tsp_mode
                    row = (request.request_id, *numbers, *names, request.bit_rate / GBPS, roadm_names(route))
                    rows.append(LightpathRow._make(row))
            advance("lightpaths")
    return rows, blocked
