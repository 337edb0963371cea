"""The rows of `pairs.csv` and `sections.csv`: every pair of transceivers and every section, band by band."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from gnpy.core.utils import lin2db

from ...bands import NAMES
from ...plugin.elements.receiver import Reception
from ...plugin.network.band_state import BandState, band_state
from ...plugin.network.choice import NO_MODE, NONE_CLOSES, NONE_FITS, best_of, choose_on_each_grid, limited_by
from ...plugin.network.effects import SectionTransfer
from ...plugin.network.modes import Trial
from ...plugin.network.route_modes import BandResult, RouteJudge
from ...plugin.network.routes import Route, Routes, Section, roadm_names, why_unusable
from ...support.progress import advance
from ...units import GBPS, GHZ, KM, MS

DARK = "the route does not carry this band"


class PairRow(NamedTuple):
    """A row of `pairs.csv`. A value that does not exist is None, and `note` says why."""

    source: str
    destination: str
    band: str
    length_km: float | None = None
    spans: int | None = None
    worst_gsnr_db: float | None = None
    mean_gsnr_db: float | None = None
    mode: str = NO_MODE
    margin_db: float | None = None
    throughput_gbps: float = 0.0
    transceiver: str = ""
    channels: int = 0
    note: str = ""
    route: str = ""
    dispersion_ps_nm: float | None = None
    latency_ms: float | None = None
    received_dbm: float | None = None
    two_way_mode: str = NO_MODE
    limited_by: str = ""
    spacing_ghz: float | None = None


class SectionRow(NamedTuple):
    """A row of `sections.csv`: the line alone, without the noise of transmitters and ROADMs."""

    source: str
    destination: str
    band: str
    length_km: float
    worst_gsnr_db: float
    mean_gsnr_db: float
    spans: int
    first_element: str


PairAndBand = tuple[str, str, str]  # the source, the destination and the band's letter


def finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def section_rows(section: Section, effect: SectionTransfer, bands: dict[str, np.ndarray]) -> Iterator[SectionRow]:
    """Give a row for each band of a section. `bands` has the indices of each band's channels in `effect`."""
    with np.errstate(divide="ignore"):
        gsnr_db = lin2db(effect.kept / effect.noise.sum(0))
    for band, channels in bands.items():
        yield SectionRow(
            source=section.head.uid,
            destination=section.tail.uid,
            band=band,
            length_km=section.length / KM,
            worst_gsnr_db=float(gsnr_db[channels].min()),
            mean_gsnr_db=float(gsnr_db[channels].mean()),
            spans=section.spans,
            first_element=section.degree,
        )


def _note(result: BandResult) -> str:
    """Say why some or all of a band's spectrum has no mode."""
    choice = result.best
    is_unserved = choice.bit_rate[result.channels] == 0
    has_failed = ~np.isnan(choice.margin_db[result.channels][is_unserved])
    reason = NONE_CLOSES if has_failed.any() else NONE_FITS
    if not choice.capacity:
        return reason
    is_full = not is_unserved.any()
    if choice.is_wide:  # such a grid may leave up to a slot empty at each end of the band
        slots = np.count_nonzero(choice.bit_rate) + 2
        is_full = slots * choice.in_use[0].offer.name.spacing >= result.load.slot_width[result.channels].sum()
    return "" if is_full else f"{reason} on some channels"


def _route_row(source: str, destination: str, route: Route) -> PairRow:
    """Return the columns that need no propagation, for a band that has no result."""
    row = PairRow(source, destination, "", note=why_unusable(route) or DARK)
    if not route:
        return row
    return row._replace(
        length_km=sum(section.length for section in route) / KM,
        spans=sum(section.spans for section in route),
        route=roadm_names(route),
        latency_ms=round(sum(section.latency for section in route) / MS, 6),
    )


def _band_row(row: PairRow, result: BandResult) -> PairRow:
    """Fill in the columns that one direction's propagation gives."""
    choice = result.best
    row = row._replace(
        worst_gsnr_db=float(result.gsnr_db.min()),
        mean_gsnr_db=float(result.gsnr_db.mean()),
        margin_db=finite(choice.worst_margin_db),
        throughput_gbps=choice.capacity / GBPS,
        channels=len(result.channels),
        note=_note(result),
        dispersion_ps_nm=round(float(result.dispersion_ps_nm[abs(result.dispersion_ps_nm).argmax()]), 1),
        received_dbm=float(result.received_dbm.min()),
        limited_by=limited_by(result.trials, choice),
    )
    if not choice.in_use:
        return row
    offer, reception = choice.in_use[0]
    return row._replace(
        mode=offer.name.mode,
        transceiver=offer.name.transceiver,
        channels=int(np.count_nonzero(choice.bit_rate)) if choice.is_wide else row.channels,
        received_dbm=float(reception.received_dbm.min()),
        spacing_ghz=offer.name.spacing / GHZ,
    )


def _two_way_mode(there: BandState, back: BandState | None) -> str:
    """Choose the pair's mode again, with each mode's margin the worse of its two directions."""
    if back is None or not there.in_use:
        return NO_MODE
    if all(back.worst_margin_db(name) >= 0 for name in there.in_use):
        return there.in_use[0].mode
    trials = []
    for offer in there.offers:
        margin_db = min(there.worst_margin_db(offer.name), back.worst_margin_db(offer.name))
        trials.append(Trial(offer, Reception.of_margin(margin_db, len(offer.frequency))))
    channel_count = max(offer.nearest.max() for offer in there.offers) + 1
    in_use = best_of(choose_on_each_grid(trials, channel_count, whole_band=True)).in_use
    return in_use[0].offer.name.mode if in_use else NO_MODE


def pair_rows(
    routes: Routes, judge: RouteJudge, bands: list[str]
) -> tuple[list[PairRow], dict[PairAndBand, BandState]]:
    """Return the rows of `pairs.csv`, and the modes behind each that has channels.

    Every pair has a row for each of `bands`, and for any other band that it carries.
    """
    pairs = routes.pairs()
    ways_back = {route: routes.way_back(route) for route in pairs.values() if not why_unusable(route)}
    wanted = dict.fromkeys([*ways_back, *(back for back in ways_back.values() if not why_unusable(back))])
    rows_of: dict[Route, dict[str, PairRow]] = {}
    modes_of: dict[Route, dict[str, BandState]] = {}
    for route, results in judge.judge(wanted):
        row = _route_row(route[0].head.uid, route[-1].tail.uid, route)
        rows_of[route] = {band: _band_row(row, result) for band, result in results.items()}
        modes_of[route] = {band: band_state(result) for band, result in results.items()}
        advance("pairs", int(route in ways_back))

    rows = []
    modes = {}
    for (source, destination), route in pairs.items():
        lit = rows_of.get(route, {})
        for band in sorted({*bands, *lit}, key=NAMES.index):
            if band not in lit:
                rows.append(_route_row(source, destination, route)._replace(band=band))
                continue
            there = modes[source, destination, band] = modes_of[route][band]
            back = modes_of.get(ways_back[route], {}).get(band)
            rows.append(lit[band]._replace(band=band, two_way_mode=_two_way_mode(there, back)))
    return rows, modes
