"""What the modes do on many routes at full load. Every command that speaks of a pair's capacity gets it from here."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ...inputs import Floats
from ...support.array_types import Float, Host, Int
from ..elements.receiver import Arrival, system_margin_db
from ..messages import warn
from ..scope import plugin_is_active
from .choice import Choice, best_of, choose_on_each_grid
from .comb import Comb
from .full_load import FullLoad
from .mode_search import as_plain_gnpy_finds
from .modes import Modes, Trial
from .routes import Route


@dataclass(frozen=True, eq=False)
class BandResult:
    """One band of one route. The arrays are for the band's channels under the route's own load."""

    load: Comb  # the route's own channels, in all its bands
    channels: Int[Host, " channel"]  # the indices of this band's channels in `load`
    gsnr_db: Floats
    received_dbm: Floats
    dispersion_ps_nm: Floats
    trials: list[Trial]
    whole_band: bool  # whether a mode must close on all of its channels to count

    @cached_property
    def choices(self) -> list[Choice]:
        """The modes on each grid that was tried, with the load's own grid first."""
        return choose_on_each_grid(self.trials, len(self.load), self.whole_band)

    @cached_property
    def best(self) -> Choice:
        """The modes on the grid that carries most."""
        return best_of(self.choices)


RouteResult = dict[str, BandResult]  # by the band's letter


class Measurements(NamedTuple):
    """What a receiver measures of a route's own load, whatever the mode. It may have a row for each of some routes."""

    gsnr_db: Float[Host, "*route channel"]
    received_dbm: Float[Host, "*route channel"]
    dispersion_ps_nm: Float[Host, "*route channel"]

    @classmethod
    def of(cls, arrival: Arrival) -> "Measurements":
        """Measure the light that has arrived."""
        return cls(arrival.gsnr_db(), arrival.received_dbm, arrival.dispersion_ps_nm)

    def on_route(self, row: int) -> "Measurements":
        """Return the part that concerns one of several routes."""
        return Measurements(self.gsnr_db[row], self.received_dbm[row], self.dispersion_ps_nm[row])


def band_results(modes: Modes, own: Comb, measured: Measurements, trials: list[Trial], whole_band: bool) -> RouteResult:
    """Sort one route's measurements and trials by band."""
    results = {}
    for band, channels in modes.bands.items():
        results[band] = BandResult(
            load=own,
            channels=channels,
            gsnr_db=measured.gsnr_db[channels],
            received_dbm=measured.received_dbm[channels],
            dispersion_ps_nm=measured.dispersion_ps_nm[channels],
            trials=[trial for trial in trials if trial.offer.band == band],
            whole_band=whole_band,
        )
    return results


class RouteJudge:
    """Judges routes under one full load. It keeps each section's result, so judging a route again costs little."""

    def __init__(self, load: FullLoad) -> None:
        self.load = load
        self._modes: dict[Hashable, Modes] = {}  # by kind of route

    @property
    def too_wide(self) -> list[str]:
        """The modes that were left out so far, because they fit no slot of the user's spectrum."""
        return list(dict.fromkeys(name for modes in self._modes.values() for name in modes.too_wide))

    def _modes_of(self, route: Route) -> Modes:
        """Return the modes on offer for a route. They are worked out once for each kind of route."""
        kind = self.load.kind(route)
        if kind not in self._modes:
            own = self.load.own(route)
            spectrum = self.load.spectrum
            self._modes[kind] = Modes(route, own, self.load, as_requested=not spectrum)
            if spectrum and len(own) < len(spectrum):
                missing = len(spectrum) - len(own)
                warn(
                    f'routes like that from "{route[0].head.uid}" to "{route[-1].tail.uid}"',
                    f"{missing} of the spectrum's {len(spectrum)} channels do not pass, and are dark all along them",
                )
        return self._modes[kind]

    def _judge_alike(self, routes: list[Route]) -> Iterator[tuple[Route, RouteResult]]:
        """Judge routes of one kind together, as rows of the same arrays."""
        modes = self._modes_of(routes[0])
        own = self.load.own(routes[0])
        if not modes.bands:  # no channel goes from end to end
            for route in routes:
                yield route, {}
            return
        arrival = self.load.arrive(routes, own)
        measured = Measurements.of(arrival)

        def arrive(comb: Comb) -> Arrival:
            return arrival if comb.key == own.key else self.load.arrive(routes, comb)

        trials = modes.try_all(arrive)
        for row, route in enumerate(routes):
            on_route = [Trial(offer, reception.on_route(row)) for offer, reception in trials]
            if not plugin_is_active() and not self.load.spectrum:
                on_route = as_plain_gnpy_finds(route, on_route, self.load.equipment)
            yield route, band_results(modes, own, measured.on_route(row), on_route, whole_band=True)

    def judge(self, routes: Iterable[Route]) -> Iterator[tuple[Route, RouteResult]]:
        """Give each route with its result. Every route must have a fibre.

        The routes come back grouped by source, so that only one source's arrays are in memory at a time.
        """
        by_source: dict[str, dict[Hashable, list[Route]]] = defaultdict(lambda: defaultdict(list))
        for route in routes:
            likeness = self.load.kind(route), system_margin_db(route[-1].tail, self.load.equipment)
            by_source[route[0].head.uid][likeness].append(route)
        for batches in by_source.values():
            for batch in batches.values():
                yield from self._judge_alike(batch)
