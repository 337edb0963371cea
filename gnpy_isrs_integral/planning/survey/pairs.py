"""The rows of `pairs.csv` and `sections.csv`: every pair of transceivers and every section, band by band."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from gnpy.core.utils import lin2db

from ...bands import NAMES
from ...plugin.elements.receiver import Reception
from ...plugin.network.band_state import BandState, band_state
from ...plugin.network.choice import NO_MODE, NONE_CLOSES, NONE_FITS, best_of, choose_on_each_grid, limited_by
from ...plugin.network.modes import Trial
from ...plugin.network.route_modes import BandResult, RouteJudge
from ...plugin.network.routes import Route, Routes, Section, roadm_names, why_unusable
from ...plugin.network.section_transfer import SectionTransfer
from ...support.progress import advance
from ...units import GBPS, GHZ, KM, MS

DARK = "the route does not carry this band"

PairAndBand = tuple[str, str, str]  # the source, the destination and the band's letter


class PairRow(NamedTuple):
    """One band between one ordered pair of transceivers, at full load. This is a row of `pairs.csv`.

    A value that does not exist is None, and `note` says why.

    Attributes:
        source: The name of the transceiver that sends.
        destination: The name of the transceiver that receives.
        band: The band's letter.
        length_km: The length of the route that GNPy gives the pair, in km.
        spans: The number of fibres on that route.
        worst_gsnr_db: The lowest GSNR of the band's channels, in dB, in the signal's bandwidth.
        mean_gsnr_db: The mean of those channels' GSNRs, in dB.
        mode: The name of the mode that carries most, or `"none"`.
        margin_db: The worst margin of the channels that have a mode, in dB. Where no mode closes, it is the margin of
            the mode that comes nearest.
        throughput_gbps: The sum of the channels' bit rates, in Gb/s.
        transceiver: The name of that mode's transceiver type.
        channels: The number of channels in the band, on the mode's grid.
        note: Why something is missing, such as `"no route"` or `"no mode closes"`.
        route: The names of the ROADMs on the way, joined by ` > `.
        dispersion_ps_nm: The accumulated dispersion of the channel that has most, in ps/nm.
        latency_ms: The time in the fibres, one way, in ms.
        received_dbm: The power of the weakest channel at the receiver, in dBm.
        two_way_mode: The best mode that also closes on the way back through the same ROADMs, or `"none"`.
        limited_by: What stops the next faster mode, or every mode: `"gsnr"`, `"dispersion"`, `"pmd"`, `"pdl"` or
            `"received power"`. It is empty if the fastest mode closes, or if no transceiver fits.
        spacing_ghz: The spacing of the mode's grid, in GHz.
    """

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


def pair_and_band(row: PairRow) -> PairAndBand:
    """Return what tells a row from the others of its survey."""
    return row.source, row.destination, row.band


class SectionRow(NamedTuple):
    """One band on the line from one ROADM or transceiver to the next, at full load. This is a row of `sections.csv`.

    The GSNR is that of the line alone, without the noise of transmitters and ROADMs.

    Attributes:
        source: The name of the node at which the line starts.
        destination: The name of the node at which it ends.
        band: The band's letter.
        length_km: The length of the line's fibres, in km.
        worst_gsnr_db: The lowest GSNR of the band's channels, in dB, in the signal's bandwidth.
        mean_gsnr_db: The mean of those channels' GSNRs, in dB.
        spans: The number of fibres on the line.
        first_element: The name of the line's first element, which tells parallel lines apart.
    """

    source: str
    destination: str
    band: str
    length_km: float
    worst_gsnr_db: float
    mean_gsnr_db: float
    spans: int
    first_element: str


def finite(value: float) -> float | None:
    """Return a value for a table's cell, which is None in place of an infinity or NaN."""
    return float(value) if np.isfinite(value) else None


def section_rows(section: Section, transfer: SectionTransfer, bands: dict[str, np.ndarray]) -> Iterator[SectionRow]:
    """Give a row for each band of a section. `bands` has the indices of each band's channels in `transfer`."""
    with np.errstate(divide="ignore"):
        gsnr_db = lin2db(transfer.kept / transfer.noise.sum(axis=0))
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
    row = PairRow(source, destination, band="", note=why_unusable(route) or DARK)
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
    most_dispersed = abs(result.dispersion_ps_nm).argmax()
    row = row._replace(
        worst_gsnr_db=float(result.gsnr_db.min()),
        mean_gsnr_db=float(result.gsnr_db.mean()),
        margin_db=finite(choice.worst_margin_db),
        throughput_gbps=choice.capacity / GBPS,
        channels=len(result.channels),
        note=_note(result),
        dispersion_ps_nm=round(float(result.dispersion_ps_nm[most_dispersed]), 1),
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
    # A way back is usually another pair's route, but where lines are parallel it may have to be judged besides.
    usable_ways_back = [back for back in ways_back.values() if not why_unusable(back)]
    wanted = dict.fromkeys([*ways_back, *usable_ways_back])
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
            there = modes_of[route][band]
            modes[source, destination, band] = there
            back = modes_of.get(ways_back[route], {}).get(band)
            rows.append(lit[band]._replace(band=band, two_way_mode=_two_way_mode(there, back)))
    return rows, modes
