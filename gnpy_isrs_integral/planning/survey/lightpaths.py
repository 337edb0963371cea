"""The rows of `lightpaths.csv` and `blocked.csv`.

GNPy routes a list of requests and assigns their spectrum. Each channel is then evaluated under two loads: the real one,
in which each fibre carries only the lightpaths that cross it, and the full one. See "The real load" in
docs/planning.md.
"""

from collections.abc import Iterator
from copy import deepcopy
from typing import NamedTuple

import numpy as np
from gnpy.core.elements import Roadm
from gnpy.tools import worker_utils
from gnpy.topology import spectrum_assignment as assignment
from gnpy.topology.request import PathRequest

from ...errors import ModelError
from ...inputs import Floats
from ...plugin.elements.receiver import Mode
from ...plugin.gnpy_types import Document
from ...plugin.network.background_load import mixed_widths_pass
from ...plugin.network.comb import Comb, carrier, in_mode
from ...plugin.network.full_load import FullLoad, fill
from ...plugin.network.performance import path_bands
from ...plugin.network.routes import Route, Routes, elements_of, roadm_names
from ...plugin.network.section_transfer import SectionTransfer
from ...plugin.scope import setting
from ...support.progress import advance, progress
from ...units import GBPS, THZ
from .pairs import finite
from .real_load import Lightpath, real_transfers


class LightpathRow(NamedTuple):
    """One channel of one request, in one direction. This is a row of `lightpaths.csv`.

    Attributes:
        request: The request's name. GNPy merges equal requests, and joins their names.
        frequency_thz: The channel's centre, in THz.
        gsnr_db: The GSNR under the real load, in dB, in the signal's bandwidth.
        full_load_gsnr_db: The GSNR under the full load, in dB.
        margin_db: The mode's margin under the real load, in dB. It is None outside the mode's limits.
        full_load_margin_db: The mode's margin under the full load, in dB, or None likewise.
        source: The name of the transceiver that sends.
        destination: The name of the transceiver that receives.
        band: The letter of the channel's band.
        transceiver: The name of the request's transceiver type.
        mode: The name of the request's mode.
        bit_rate_gbps: The channel's bit rate, in Gb/s.
        route: The names of the ROADMs on the way, joined by ` > `.
    """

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
    """A request that is not served. This is a row of `blocked.csv`.

    Attributes:
        request: The request's name.
        source: The name of the transceiver that would send.
        destination: The name of the transceiver that would receive.
        reason: GNPy's reason, such as `NO_PATH`. It is `NOT_AMPLIFIED` if GNPy has assigned channels that the route
            does not pass.
    """

    request: str
    source: str
    destination: str
    reason: str


class _Served(NamedTuple):
    """One direction of a request that GNPy has served."""

    request: PathRequest
    mode: Mode
    lightpath: Lightpath


def _assigned_channels(request: PathRequest, mode: Mode) -> Comb:
    """Return the channels that a request needs, from the low end of each of its slots. The rest of a slot stays dark.

    A slot has its centre N and its half-width M in steps of 6.25 GHz, as `plugin/network/tunable_range.py` explains.
    """
    slots_for = assignment.compute_spectrum_slot_vs_bandwidth
    channel_count, _ = slots_for(request.path_bandwidth, request.spacing, request.bit_rate)
    _, channel_m = slots_for(request.bit_rate, request.spacing, request.bit_rate)
    centres = []
    for n, m in zip(request.N, request.M, strict=True):
        if not m:
            continue
        low_edge_n = n - m
        for place in range(m // channel_m):
            centres.append(assignment.nvalue_to_frequency(low_edge_n + (2 * place + 1) * channel_m))
    channel = carrier(mode["baud_rate"], request.spacing, mode["roll_off"], mode["tx_osnr"], request.tx_power)
    # The request's power stands, because GNPy has already weighed the mode's own power against it.
    mode_without_power = {**mode, "tx_channel_power_max_dbm": None}
    return Comb(in_mode(dict.fromkeys(centres[:channel_count], channel), mode_without_power))


def _serve(routes: Routes, load: FullLoad, requests: Document) -> tuple[list[_Served], list[BlockedRow]]:
    """Have GNPy route the requests, choose their modes and assign their spectrum, on a copy of the network."""
    _, paths, ways_back, planned, *_ = worker_utils.planning(
        deepcopy(routes.network), load.equipment, deepcopy(requests)
    )
    served = []
    blocked = []
    for request, there, back in zip(planned, paths, ways_back, strict=True):
        if request.blocking_reason:
            blocked.append(BlockedRow(request.request_id, request.source, request.destination, request.blocking_reason))
            continue
        modes = {mode["format"]: mode for mode in load.equipment["Transceiver"][request.tsp].mode}
        mode = modes[request.tsp_mode]
        for path in (there, back):
            if not path:  # a one-way request has no way back
                continue
            route = routes.along(path)
            assigned = _assigned_channels(request, mode)
            passed = load.passed(route, assigned)
            if len(passed) < len(assigned):
                blocked.append(BlockedRow(request.request_id, route[0].head.uid, route[-1].tail.uid, "NOT_AMPLIFIED"))
            if len(passed):
                served.append(_Served(request, mode, Lightpath(route, passed)))
    return served, blocked


def _grid_over_band(route: Route, full: Comb, anchor: float, width: float) -> Floats:
    """Return the centres of the slots of `width` that fill the band which `anchor` is in. One is at `anchor`.

    The band is as wide as its channels in `full`.
    """
    letters = path_bands(elements_of(route), np.append(anchor, full.frequency))
    band = full.where(letters[1:] == letters[0])
    edges = np.concatenate([[anchor], band.frequency - band.slot_width / 2, band.frequency + band.slot_width / 2])
    first_step = np.ceil((edges.min() - anchor) / width + 0.5)
    stop_step = np.floor((edges.max() - anchor) / width + 0.5)
    return anchor + width * np.arange(first_step, stop_step)


def _at_full_load(lightpath: Lightpath, load: FullLoad) -> Iterator[tuple[Comb, Comb]]:
    """Give the lightpath's channels in groups that share a grid, each group with a full load that contains it.

    As in GNPy, a group's band is filled with channels like its own. A spectrum that the user gave stays as it is, and
    only makes room for the lightpath.
    """
    route, remaining = lightpath
    full = load.own(route)
    if load.spectrum or not len(full):
        yield remaining, remaining.filled(full)
        return
    while len(remaining):
        first = remaining.frequency[0]
        width = remaining.slot_width[0]
        on_grid = (remaining.frequency - first) % width == 0
        group = remaining.where(on_grid)
        remaining = remaining.where(~on_grid)
        grid = _grid_over_band(route, full, first, width)
        alike = load.passed(route, Comb(dict.fromkeys(grid, group.carriers[first])))
        yield group, fill(group.filled(alike), full, elements_of(route))


def _rows(served: _Served, real_transfer: SectionTransfer, load: FullLoad) -> Iterator[LightpathRow]:
    """Give a row for each channel of one lightpath. `real_transfer` is that of its route under the real load."""
    request, mode, lightpath = served
    route = lightpath.route
    receiver = route[-1].tail
    for group, full in _at_full_load(lightpath, load):
        full_transfer = load.transfer(route, full).of(group, full)
        real_arrival = real_transfer.of(group, lightpath.comb).arrival(receiver, group.light(), load.equipment)
        full_arrival = full_transfer.arrival(receiver, group.light(), load.equipment)
        real_gsnr_db = real_arrival.gsnr_db().tolist()
        full_gsnr_db = full_arrival.gsnr_db().tolist()
        real_margin_db = real_arrival.receive(mode, detailed=True).margin_db
        full_margin_db = full_arrival.receive(mode, detailed=True).margin_db
        for channel, band in enumerate(path_bands(elements_of(route), group.frequency)):
            yield LightpathRow(
                request=request.request_id,
                frequency_thz=float(group.frequency[channel] / THZ),
                gsnr_db=real_gsnr_db[channel],
                full_load_gsnr_db=full_gsnr_db[channel],
                margin_db=finite(real_margin_db[channel]),
                full_load_margin_db=finite(full_margin_db[channel]),
                source=route[0].head.uid,
                destination=receiver.uid,
                band=str(band),
                transceiver=request.tsp,
                mode=request.tsp_mode,
                bit_rate_gbps=request.bit_rate / GBPS,
                route=roadm_names(route),
            )


def evaluate_requests(
    routes: Routes, load: FullLoad, requests: Document
) -> tuple[list[LightpathRow], list[BlockedRow]]:
    """Serve `requests` as `gnpy-path-request` does, and return the rows of `lightpaths.csv` and `blocked.csv`."""
    if not any(isinstance(element, Roadm) for element in routes.network):
        raise ModelError("GNPy assigns spectrum only between ROADMs, and the network has none")
    served, blocked = _serve(routes, load, requests)
    # Lightpaths of different slot widths may share an amplifier for which GNPy takes only one width at a time.
    with progress("Propagating the real load", "spans"), setting(mixed_widths_pass, True):
        transfers = real_transfers([item.lightpath for item in served])
    rows: list[LightpathRow] = []
    with progress("Propagating the full load", "lightpaths", len(served)), setting(mixed_widths_pass, True):
        for item, transfer in zip(served, transfers, strict=True):
            rows += _rows(item, transfer, load)
            advance("lightpaths")
    return rows, blocked
