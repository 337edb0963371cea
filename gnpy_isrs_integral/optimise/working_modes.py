"""The transceiver modes that close before a search, and whether they still close under a proposal.

More Shannon capacity is no gain if a pair loses the mode that it runs today. So the optimiser judges each proposal as
`gnpy-isrs network` would. `losses` finds the modes that it costs, and `allowance_for` gives a further search the limits
that should keep them. See docs/optimiser.md.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ..inputs import Floats
from ..plugin.elements.receiver import receiver_range_dbm
from ..plugin.messages import muted
from ..plugin.network.band_state import BandState, band_state
from ..plugin.network.comb import Comb
from ..plugin.network.full_load import FullLoad, channels_by_band
from ..plugin.network.modes import ModeName
from ..plugin.network.received_power import warn_of_received_power
from ..plugin.network.ripple import warn_of_ripple
from ..plugin.network.route_modes import RouteJudge, RouteResult
from ..plugin.network.routes import Route, Section, count_pairs
from .goal import Goal
from .search.stages import Allowance

SPARE_DB = 0.002  # the margin that a mode must keep, because rounding the settings in the written files may take it


RouteState = dict[str, BandState]  # one route's modes, by the band's letter


class LostMode(NamedTuple):
    """A mode that closes before the search, and not under a proposal."""

    source: str
    destination: str
    band: str
    name: ModeName
    load: Comb  # the channels under which the mode was tried
    condition: str = ""  # what to say of the load, if it is not the one that the user has in mind

    def __str__(self) -> str:
        return f'{self.name} in the {self.band} band from "{self.source}" to "{self.destination}"{self.condition}'


def state_of(result: RouteResult, transceiver_snr_db: float | None = None) -> RouteState:
    """Keep what a comparison needs of one route's result."""
    return {band: band_state(in_band, transceiver_snr_db) for band, in_band in result.items()}


def losses(source: str, destination: str, before: RouteState, after: RouteState) -> Iterator[LostMode]:
    """Give the modes that close `before` and not `after`.

    A band's main mode also counts as lost if the band carries less. That can happen with no margin lost, because GNPy
    prefers a higher symbol rate to a higher bit rate.
    """
    for band, old in before.items():
        new = after.get(band)
        for name, old_db in old.margins_db.items():
            new_db = new.margins_db.get(name, -np.inf) if new else -np.inf
            # A mode that had less than the spare margin to begin with must keep half of what it had.
            stops_closing = np.any((old_db >= 0) & (new_db < np.minimum(old_db / 2, SPARE_DB)))
            carries_less = name == old.main_mode and (new is None or new.capacity < old.capacity)
            if stops_closing or carries_less:
                yield LostMode(source, destination, band, name, old.load_of(name))


def worst_margins_db(states: Iterable[tuple[RouteState, RouteState]]) -> tuple[float, float] | None:
    """Return the worst margin of today's main modes before and after, from each route's two states.

    Only the channels count on which such a mode closes today. With no mode today the result is None.
    """
    before_db: list[float] = []
    after_db: list[float] = []
    for before, after in states:
        for band, old in before.items():
            if old.main_mode is None:
                continue
            old_db = old.margins_db[old.main_mode]
            new_db = after[band].margins_db.get(old.main_mode) if band in after else None
            closes_today = old_db >= 0
            before_db.append(old_db[closes_today].min())
            after_db.append(-np.inf if new_db is None else new_db[closes_today].min())
    if not before_db:
        return None
    return float(min(before_db)), float(min(after_db))


def capacities(before: RouteState, after: RouteState) -> dict[str, tuple[float, float]]:
    """Return what each band's modes carry before and after, in bit/s. It is empty if no transceiver fits."""
    if not any(band.margins_db for band in before.values()):
        return {}
    return {band: (old.capacity, after[band].capacity if band in after else 0.0) for band, old in before.items()}


def allowance_for(results: Iterable[RouteResult], frequency: Floats) -> Allowance:
    """Return how far the channels at `frequency` may move before a mode that closes in one of `results` stops."""
    noise_db = np.full(len(frequency), np.inf)  # how far each channel's noise may rise
    fall_db = np.full(len(frequency), np.inf)  # how far its received power may fall
    rise_db = np.full(len(frequency), np.inf)  # how far its received power may rise
    bands = (band for result in results for band in result.values())
    for band in bands:
        for trial in band.trials:
            offer, reception = trial
            closes = reception.margin_db >= 0
            if band.whole_band and not closes.all():
                continue
            # Each of the line's channels in this band follows the mode's channel that is nearest to it.
            lowest, highest = band.load.frequency[offer.nearest[[0, -1]]]
            channels = np.flatnonzero((frequency >= lowest) & (frequency <= highest))
            nearest = abs(offer.frequency - frequency[channels, None]).argmin(axis=1)
            is_served = closes[nearest]
            channels = channels[is_served]
            nearest = nearest[is_served]
            lowest_dbm, highest_dbm = receiver_range_dbm(offer.mode)
            noise_db[channels] = np.fmin(noise_db[channels], reception.headroom_db[nearest])
            fall_db[channels] = np.fmin(fall_db[channels], reception.received_dbm[nearest] - lowest_dbm)
            rise_db[channels] = np.fmin(rise_db[channels], highest_dbm - reception.received_dbm[nearest])
    return Allowance(noise_db, fall_db, rise_db)


class PairGuard:
    """Watches the modes of some routes at full load, as `gnpy-isrs network` judges them, while sections change.

    `before` has each route's state on the network as it is, and `after` its state with the latest replacements. Both
    are keyed by the network's own routes.
    """

    def __init__(self, routes: Iterable[Route], load: FullLoad, transceiver_snr_db: float | None = None) -> None:
        self._judge = RouteJudge(load)
        self._transceiver_snr_db = transceiver_snr_db
        self.before = self._states(dict.fromkeys(routes))
        self.after = dict(self.before)
        self._replacements: Mapping[Section, Section] = {}

    def _states(self, routes: Iterable[Route]) -> dict[Route, RouteState]:
        return {route: state_of(result, self._transceiver_snr_db) for route, result in self._judge.judge(routes)}

    def replace(self, replacements: Mapping[Section, Section]) -> None:
        """Judge the routes again, with these sections in the places of the network's own."""
        sections = {*replacements, *self._replacements}
        changed = {section for section in sections if replacements.get(section) is not self._replacements.get(section)}
        self._replacements = dict(replacements)
        originals: dict[Route, Route] = {}  # the routes that must be judged again, by what each has become
        for route in self.before:
            if not changed.isdisjoint(route):
                replaced = tuple(replacements.get(section, section) for section in route)
                originals[replaced] = route
        with muted():
            self.after |= {originals[route]: state for route, state in self._states(originals).items()}

    @property
    def has_wide_modes(self) -> bool:
        """Whether a route's capacity, before or after, is that of a wider grid than the load's."""
        return any(band.is_wide for state in (*self.before.values(), *self.after.values()) for band in state.values())

    def losses(self) -> Iterator[tuple[Route, LostMode]]:
        """Give each mode that the replacements have lost, after its route."""
        for route, before in self.before.items():
            for loss in losses(route[0].head.uid, route[-1].tail.uid, before, self.after[route]):
                yield route, loss

    def allowance(self, section: Section, frequency: Floats) -> Allowance:
        """Return how far the noise of a section's channels may rise, if every section of each route does the same.

        The ROADM at the section's end sets the power again, so there is no limit on that.
        """
        crossing = (route for route in self.before if section in route)
        with muted():
            allowed = allowance_for((result for _, result in self._judge.judge(crossing)), frequency)
        unlimited = np.full(len(frequency), np.inf)
        return allowed._replace(fall_db=unlimited, rise_db=unlimited)

    def _noise(self, section: Section, load: Comb) -> Floats:
        """Return the ASE and NLI that a section's line adds to each channel of `load`, over the signal."""
        transfer = self._judge.load.line_alone(section, load).transfer
        return transfer.noise.sum(axis=0) / transfer.kept

    def culprits(self, route: Route, loss: LostMode) -> list[Section]:
        """Return the replaced sections of a route that have cost a mode its margin.

        They are those that add more noise than before on one of its channels. If none does, the cause is another, such
        as the received power, and all of them are returned.
        """
        replaced = [section for section in route if section in self._replacements]
        in_band = channels_by_band(route, loss.load)[loss.band]
        noisier = []
        for section in replaced:
            with muted():
                before = self._noise(section, loss.load)
                after = self._noise(self._replacements[section], loss.load)
            if np.any(after[in_band] > before[in_band]):
                noisier.append(section)
        return noisier or replaced

    def warn_of_implausible(self, subject: str, routes: Iterable[Route]) -> None:
        """Warn of ripple and of received powers on some of the routes, with the replacements in place."""
        load = self._judge.load
        powers_dbm = []
        lines: dict[Section, Section] = {}
        for route in routes:
            for band in self.after[route].values():
                if band.implausible_dbm is not None:
                    powers_dbm.append((route[0].head.uid, route[-1].tail.uid, band.implausible_dbm))
            lines |= {section: self._replacements.get(section, section) for section in route if section.is_amplified}
        ripples = []
        for section in lines.values():
            own = load.own((section,))
            if len(own):
                ripples.append(load.line_alone(section, own).ripples)
        warn_of_ripple(subject, ripples)
        warn_of_received_power(subject, powers_dbm)


def loss_warning(lost: list[LostMode], goal: Goal) -> str:
    """Describe the modes that a result loses, because the start itself is not allowed."""
    cause = "the pumps' limits"
    if goal.bounds_are_chosen:
        low, high = goal.bounds_dbm
        bounds = f"the bounds {low:g} and {high:g} dBm"
        cause = bounds if goal.pumps == "fixed" else f"{bounds} and {cause}"
    text = f"the mode {lost[0]} closes today, and is lost: no setting was found that keeps it within {cause}"
    pair_count = count_pairs(lost)
    return f"{text}. In all, {pair_count} pairs lose a mode" if pair_count > 1 else text
