"""The best amplifier settings and pumps for every ROADM-to-ROADM section, each at its design load."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from gnpy.core.elements import Roadm
from gnpy.core.info import SpectralInformation
from gnpy.core.utils import dbm2watt

from ..errors import ModelError
from ..plugin.elements.amplifiers import fresh_copies
from ..plugin.gnpy_types import Element, Equipment, Network
from ..plugin.network.band_state import mean_over_pairs
from ..plugin.network.design_load import section_load, transmitter_power
from ..plugin.network.full_load import FullLoad
from ..plugin.network.performance import Performance, power_into_dbm
from ..plugin.network.routes import SAME_SITE, Route, Routes, Section, elements_of, why_unusable
from ..plugin.propagation.modulation import warn_of_roadms
from ..plugin.scope import activate_plugin
from ..support.progress import advance, progress
from .attempts import Searches, limited_by_modes, proposals
from .goal import Goal, Optimum
from .problem import Launch, Problem, PropagatedPath, check_pumps_to_set, choose_solvers, propagate_path
from .raman_fibre import written_pumps
from .result.outcome import Proposal, conclude, network_with
from .result.spectrum import spectrum_document
from .search.line import Line
from .search.stages import Allowance, RoadmStage
from .search.tape import SharedTables
from .working_modes import LostMode, PairGuard, RouteState, capacities, loss_warning, worst_margins_db


class PairMeans(NamedTuple):
    """What a pair of transceivers has on average, in bit/s, as `gnpy-isrs network` counts pairs."""

    capacity: float | None  # with real modes; None if no transceiver fits
    shannon: float


class NetworkOptimum(NamedTuple):
    """The result of optimising every section."""

    network: Network
    optima: dict[str, Optimum]  # by the section's name
    passive: list[str]  # the sections that have nothing to set
    pair_count: int
    before: PairMeans
    after: PairMeans
    margins_db: tuple[float, float] | None  # the worst margin of the pairs' modes of today, before and after
    has_wide_modes: bool  # whether the capacities count modes on a wider grid than the design's


def _named_sections(routes: Routes) -> dict[str, Section]:
    """Return each section with a fibre between two ROADMs, by its name."""
    sections: dict[str, Section] = {}
    for section in routes.sections:
        if section.spans and isinstance(section.head, Roadm) and isinstance(section.tail, Roadm):
            name = f"{section.head.uid} to {section.tail.uid}"
            if name in sections:  # a second line between the same two ROADMs
                name += f" by {section.degree}"
            sections[name] = section
    if not sections:
        raise ModelError("the network has no section from one ROADM to another")
    return sections


def _propagate(equipment: Equipment, section: list[Element]) -> SpectralInformation:
    """Return the light that reaches a section's last ROADM, when its first sends the design load."""
    head, *line, _ = section
    load = section_load(head, line, equipment)
    if not load.band.size:
        raise ModelError(f'no design band of "{head.uid}" passes the amplifiers after it')
    light = load.lit(transmitter_power(equipment), equipment["SI"]["default"].tx_osnr)
    target_dbm = head.get_per_degree_power(line[0].uid, light)
    head.pch_out_dbm = target_dbm + np.zeros_like(light.frequency)  # the target may be one number for all channels
    light.pch = dbm2watt(head.pch_out_dbm)
    for element in line:
        light = element(light)
    warn_of_roadms(section, light)
    return light


def propagate_sections(network: Network, equipment: Equipment, names: Iterable[str]) -> dict[str, Performance]:
    """Return what GNPy's propagation of the design load gives on each of the named sections."""
    sections = _named_sections(Routes(network))
    paths = {name: fresh_copies(elements_of((sections[name],))) for name in names}
    return {
        name: propagate_path(path, partial(_propagate, equipment), Goal()).performance for name, path in paths.items()
    }


class _SectionProblem(Problem):
    """A section at its design load. `shared` holds the tables that all sections share."""

    def __init__(
        self, section: Section, network: Network, equipment: Equipment, goal: Goal, shared: SharedTables
    ) -> None:
        super().__init__(elements_of((section,)), partial(_propagate, equipment), equipment, goal)
        self._degrees = [element.uid for element in network.successors(section.tail)]
        if not self._degrees:
            raise ModelError(f"{section.name} leads nowhere: connect its last ROADM to a transceiver or a line")
        self._shared = shared

    def _last_roadm(self) -> RoadmStage:
        """Return the stage of the ROADM at the section's end, whose target the channels must reach."""
        last = len(self.elements) - 1
        arriving_dbm = power_into_dbm(self.start.path, last)
        source = self.elements[-2].uid
        return RoadmStage(last, self.elements[last], arriving_dbm, self.start.light, source, self._degrees)

    @cached_property
    def likeness(self) -> Hashable:
        """A value that is equal for sections with the same elements, load, result and needs of the last ROADM."""
        start = self.start
        end = self._last_roadm()
        nameless = [element.to_json | {"uid": None, "metadata": None} for element in start.path[1:-1]]
        arrays = (start.light.frequency, start.light.pch, start.performance.gsnr_db, end.target_dbm + end.loss_db)
        return repr(nameless), *(array.tobytes() for array in arrays)

    def line(self, start: PropagatedPath, goal: Goal, allowance: Allowance | None) -> Line:
        receiver = allowance.stage(self.start.light) if allowance else None
        end = self._last_roadm()
        return Line(start.path, start.light, start.performance, self.equipment, goal, self._shared, end, receiver)

    def launch(self, line: Line) -> Launch:
        """Return the design load. A request's ROADMs equalise it flat, so the amplifiers and pumps alone shape it."""
        return Launch(spectrum_document(self.start.light), self.propagate)


def _watched_routes(routes: Routes, pairs: Iterable[Route], sections: Iterable[Section]) -> list[Route]:
    """Return each pair's route and its way back, and a route over each section that a request could ask for."""
    pairs = list(pairs)
    found = [*pairs, *map(routes.way_back, pairs), *map(routes.across, sections)]
    return [route for route in found if not why_unusable(route)]


def _means(states: Iterable[RouteState], pair_count: int) -> PairMeans:
    """Return the mean capacities of `pair_count` pairs, from the states of those that have a usable route."""
    bands = [band for state in states for band in state.values()]
    shannon = mean_over_pairs((band.shannon for band in bands), pair_count)
    if not any(band.margins_db for band in bands):  # no transceiver fits
        return PairMeans(None, shannon)
    return PairMeans(mean_over_pairs((band.capacity for band in bands), pair_count), shannon)


def _section_capacities(section: Section, guard: PairGuard) -> dict[str, tuple[float, float]]:
    """Return what the modes carry on the route that has the fewest spans, of those that cross the section."""
    crossing = (route for route in guard.before if section in route)
    route = min(crossing, key=lambda route: sum(part.spans for part in route), default=None)
    return capacities(guard.before[route], guard.after[route]) if route else {}


def _step_back_until_no_mode_is_lost(
    taken: dict[Section, Proposal], further: dict[Section, Iterator[Proposal]], guard: PairGuard
) -> dict[Section, list[LostMode]]:
    """Replace proposals in `taken` by their next in `further`, for as long as they cost a pair a mode.

    The result has the modes that are lost all the same, under the first section that is to blame for each.
    """
    held_by: dict[Section, LostMode] = {}  # the first lost mode for which each section had to step back
    moved = list(taken)  # the sections whose proposal the guard has not seen yet
    replacements: dict[Section, Section] = {}
    blamed: dict[Section, list[LostMode]] = {}
    while moved:
        for section in moved:
            replacements.pop(section, None)
            if taken[section].improved:
                new_line = tuple(taken[section].elements[1:-1])
                replacements[section] = Section(section.head, new_line, section.tail)
        advance("iterations", 0, "checking the modes")
        guard.replace(replacements)
        blamed = {}
        suspects: dict[Section, LostMode] = {}
        for route, loss in guard.losses():
            culprits = guard.culprits(route, loss)
            blamed.setdefault(culprits[0], []).append(loss)
            suspects = dict.fromkeys(culprits, loss) | suspects  # each keeps the first loss that was laid to it
        moved = []
        for section, loss in suspects.items():
            proposal = next(further[section], None)
            if proposal is not None:
                taken[section] = proposal
                held_by.setdefault(section, loss)
                moved.append(section)
    for section, loss in held_by.items():
        if section not in blamed:
            taken[section] = limited_by_modes(taken[section], str(loss))
    return blamed


def optimise_sections(
    network: Network, equipment: Equipment, goal: Goal, should_stop: Callable[[], bool]
) -> NetworkOptimum:
    """Optimise each section alone, and then step back on those that cost a pair a mode. The result shares elements."""
    choose_solvers(network)
    routes = Routes(network)
    named = _named_sections(routes)
    active = {name: item for name, item in named.items() if item.is_amplified or any(map(written_pumps, item.line))}
    check_pumps_to_set((element for section in named.values() for element in section.line), goal)
    # As in `gnpy-isrs network`, a mean leaves out pairs inside one site, and counts 0 for others with no usable route.
    counted = [route for route in routes.pairs().values() if why_unusable(route) != SAME_SITE]
    pairs = [route for route in counted if not why_unusable(route)]
    searches = Searches(should_stop)
    shared: SharedTables = {}
    problems: dict[Section, Problem] = {}
    taken: dict[Section, Proposal] = {}  # the proposal that each section has for now
    further: dict[Section, Iterator[Proposal]] = {}  # its safer ones, which are not worked out yet
    with progress("Optimising", "iterations"), activate_plugin():
        watched = _watched_routes(routes, pairs, active.values())
        guard = PairGuard(watched, FullLoad(equipment, None), goal.transceiver_snr_db)
        for number, section in enumerate(active.values(), 1):
            advance("iterations", 0, f"section {number} of {len(active)}")
            problem = _SectionProblem(section, network, equipment, goal, shared)
            problems[section] = problem
            allowance = partial(guard.allowance, section, problem.start.light.frequency)
            further[section] = proposals(problem, searches, allowance)
            taken[section] = next(further[section])
        lost = _step_back_until_no_mode_is_lost(taken, further, guard)
        optimised = network_with(network, ((problems[section], taken[section]) for section in taken))
        optima = {}
        for name, section in active.items():
            warnings = [loss_warning(lost[section], goal)] if section in lost else []
            carried = _section_capacities(section, guard)
            optima[name] = conclude(problems[section], taken[section], optimised, carried, warnings)
        guard.warn_of_implausible("the optimised network", pairs)
    return NetworkOptimum(
        network=optimised,
        optima=optima,
        passive=[name for name in named if name not in active],
        pair_count=len(counted),
        before=_means((guard.before[route] for route in pairs), len(counted)),
        after=_means((guard.after[route] for route in pairs), len(counted)),
        margins_db=worst_margins_db((guard.before[route], guard.after[route]) for route in pairs),
        has_wide_modes=guard.has_wide_modes,
    )
