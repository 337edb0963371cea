"""Every pair of transceivers and every section, band by band, at full load."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from gnpy.core.elements import Transceiver
from gnpy.core.utils import lin2db

from ..bands import NAMES
from ..inputs import Floats
from ..plugin.messages import warn
from ..plugin.network.comb import Comb
from ..plugin.network.effects import target_power
from ..plugin.network.full_load import FullLoad
from ..plugin.network.modes import NO_MODE, Modes, why_none
from ..plugin.network.routes import Route, Routes, Section, elements_of
from ..plugin.performance import path_bands
from ..plugin.receiver import system_margin_db
from ..progress import advance
from ..units import GBPS, KM

ByBand = dict[str, dict[str, Any]]  # columns of a row, for each band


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


def finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def _by_band(route: Route, comb: Comb) -> dict[str, np.ndarray]:
    names = path_bands(elements_of(route), comb.frequency) if len(comb) else ()
    return {name: np.flatnonzero(names == name) for name in NAMES if name in names}


def section_rows(section: Section, load: FullLoad) -> Iterator[SectionRow]:
    if not len(own := load.own((section,))):
        return
    effect, _ = load.line(section, own, target_power(section, own))
    with np.errstate(divide="ignore"):
        gsnr_db = lin2db(effect.kept / effect.noise.sum(0))
    for band, inside in _by_band((section,), own).items():
        ends, worst, mean = (section.head.uid, section.tail.uid), gsnr_db[inside].min(), gsnr_db[inside].mean()
        yield SectionRow(*ends, band, section.length / KM, float(worst), float(mean), section.spans, section.degree)


class _Kind:
    """What the routes of one kind share."""

    def __init__(self, route: Route, load: FullLoad) -> None:
        self.own = load.own(route)
        self.bands = _by_band(route, self.own)
        self.modes = Modes(self.own, load.equipment, None if load.spectrum else partial(load.passed, route))
        self.groups = np.zeros(len(self.own), int)
        for number, inside in enumerate(self.bands.values()):
            self.groups[inside] = number
        if load.spectrum and (missing := len(load.spectrum) - len(self.own)):
            warn(
                f'routes like that from "{route[0].head.uid}" to "{route[-1].tail.uid}"',
                f"{missing} of the spectrum's {len(load.spectrum)} channels do not pass, and are dark all along them",
            )

    def _columns(self, gsnr_db: Floats, offer: np.ndarray, rate: Floats, margin_db: Floats) -> dict[str, Any]:
        """From one route's channels in one band."""
        transceiver, mode = self.modes.names(int(np.bincount(offer + 1, rate).argmax()) - 1)
        served = rate > 0
        note = "" if served.all() else why_none(margin_db[~served]) + " on some channels" * bool(served.any())
        return {
            "worst_gsnr_db": float(gsnr_db.min()),
            "mean_gsnr_db": float(gsnr_db.mean()),
            "mode": mode,
            "margin_db": finite(np.fmin.reduce(margin_db[served] if served.any() else margin_db)),
            "throughput_gbps": float(rate.sum() / GBPS),
            "transceiver": transceiver,
            "channels": len(rate),
            "note": note,
        }

    def measured(self, routes: list[Route], load: FullLoad) -> dict[Route, ByBand]:
        """By route and band, the columns that need a propagation."""
        if not self.bands:
            return {route: {} for route in routes}
        groups = self.groups + len(self.bands) * np.arange(len(routes))[:, None]
        own = load.arrive(routes, self.own)
        choice = self.modes.choose(lambda comb: own if comb.key == self.own.key else load.arrive(routes, comb), groups)
        return {
            route: {band: self._columns(*(row[inside] for row in rows)) for band, inside in self.bands.items()}
            for route, *rows in zip(routes, own.gsnr_db(), *choice, strict=True)
        }


def obstacle(route: Route) -> str | None:
    if not route:
        return "no route"
    if not any(section.spans for section in route):
        return "no fibre on the route"
    inner = next((section.head for section in route[1:] if isinstance(section.head, Transceiver)), None)
    return None if inner is None else f"no route but through {inner.uid}"


def pair_rows(routes: Routes, load: FullLoad, bands: list[str]) -> Iterator[PairRow]:
    """Every pair has a row for each of `bands`, and for any other that it carries. One source is held at a time."""
    kinds: dict[Hashable, _Kind] = {}
    for source in routes.transceivers:
        ends, alike = dict(routes.starting_at(source)), defaultdict(list)
        found: dict[Route, ByBand] = {}
        for end, route in ends.items():
            if not obstacle(route):
                alike[load.kind(route), system_margin_db(end, load.equipment)].append(route)
        for (key, _), batch in alike.items():
            if key not in kinds:
                kinds[key] = _Kind(batch[0], load)
            found |= kinds[key].measured(batch, load)
        for end, route in ends.items():
            size = sum(section.length for section in route) / KM, sum(section.spans for section in route)
            dark = {"note": obstacle(route) or "the route does not carry this band"}
            columns = dict.fromkeys(bands, dark) | found.get(route, {})
            for band in sorted(columns, key=NAMES.index):
                yield PairRow(source.uid, end.uid, band, *size if route else (), **columns[band])
        advance("pairs", len(ends))
