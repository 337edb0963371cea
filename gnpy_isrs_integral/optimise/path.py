"""The best launch spectrum, amplifier settings and pumps for one path."""

from collections.abc import Callable, Iterator
from copy import copy, deepcopy
from dataclasses import replace
from functools import partial

import numpy as np
from gnpy.core.elements import Roadm
from gnpy.core.exceptions import ParametersError
from gnpy.core.info import SpectralInformation
from gnpy.topology import request

from ..errors import ModelError
from ..inputs import check_kind
from ..plugin.gnpy_private import spectrum_from_document
from ..plugin.gnpy_types import Document, Element, Equipment, Network, Spectrum
from ..plugin.messages import caution, muted
from ..plugin.network.design_load import transmitter_power
from ..plugin.network.full_load import FullLoad
from ..plugin.network.path_modes import PathModes, judge_path, warn_of_implausible_path
from ..plugin.network.routes import Route, Routes, route_of, why_unusable
from ..plugin.public_errors import model_errors
from ..plugin.scope import activate_plugin
from ..support.progress import progress
from .attempts import Searches, limited_by_modes, proposals
from .goal import Goal, Optimum
from .problem import Launch, Problem, PropagatedPath, check_pumps_to_set, choose_solvers
from .result.binding import TOLERATED_DB
from .result.outcome import Proposal, conclude, network_with
from .result.spectrum import spectrum_document
from .search.line import Line
from .search.stages import Allowance
from .working_modes import (
    LostMode,
    PairGuard,
    allowance_for,
    capacities,
    loss_warning,
    losses,
    state_of,
    worst_margins_db,
)


def _request(equipment: Equipment, spectrum: Spectrum | None, path: list[Element]) -> request.PathRequest:
    """Return GNPy's request that sends `spectrum`, or else `SI`, along the path."""
    si = equipment["SI"]["default"]
    power = transmitter_power(equipment)
    load = request.PathRequest(
        request_id="optimise",
        source=path[0].uid,
        destination=path[-1].uid,
        trx_type="",
        trx_mode="",
        f_min=si.f_min,
        f_max=si.f_max,
        baud_rate=si.baud_rate,
        spacing=si.spacing,
        roll_off=si.roll_off,
        tx_osnr=si.tx_osnr,
        power=power,
        tx_power=power,
        penalties={},
        equalization_offset_db=0,
    )
    load.initial_spectrum = spectrum
    return load


def _propagate(equipment: Equipment, spectrum: Spectrum | None, path: list[Element]) -> SpectralInformation:
    """Send `spectrum`, or else `SI`, along the path as GNPy does, and return the light that arrives."""
    return request.propagate(path, _request(equipment, spectrum, path), equipment)


class _PathProblem(Problem):
    """A path from one transceiver to another, whose launch spectrum is searched too."""

    def line(self, start: PropagatedPath, goal: Goal, allowance: Allowance | None) -> Line:
        receiver = allowance.stage(self.start.light) if allowance else None
        return Line(start.path, start.light, start.performance, self.equipment, goal, shared={}, receiver=receiver)

    def launch(self, line: Line) -> Launch:
        transmitter = line.transmitter
        assert transmitter
        delta_pdb = transmitter.offset_db if transmitter.has_roadm else None
        document = spectrum_document(self.start.light, transmitter.sent_dbm, delta_pdb)
        return Launch(document, partial(_propagate, self.equipment, spectrum_from_document(document)))


def _libraries(equipment: Equipment) -> Iterator[Equipment]:
    """Yield the equipment, and if it differs, the same with every mode sent at the spectrum's own power.

    GNPy sends a mode at its `tx-channel-power-max-dbm`, whatever the spectrum says. A planner sets the transmitters to
    the spectrum that we write, so the mode must close at that power too.
    """
    yield equipment
    transceivers = {name: copy(transceiver) for name, transceiver in equipment.get("Transceiver", {}).items()}
    modes = [mode for transceiver in transceivers.values() for mode in transceiver.mode]
    if any(mode["tx_channel_power_max_dbm"] is not None for mode in modes):
        for transceiver in transceivers.values():
            transceiver.mode = [mode | {"tx_channel_power_max_dbm": None} for mode in transceiver.mode]
        yield equipment | {"Transceiver": transceivers}


def _transmitter_warnings(modes: PathModes, spectrum: Document) -> Iterator[str]:
    """Say where the written spectrum asks a mode in use for a power that its transmitter cannot send."""
    sent_dbm = np.array([channel["tx_power_dbm"] for channel in spectrum["spectrum"]])
    offers = [trial.offer for band in modes.bands.values() for trial in band.best.in_use]
    for offer in offers:
        asked_dbm = sent_dbm[offer.nearest]
        for side, worst_dbm in (("min", asked_dbm.min()), ("max", asked_dbm.max())):
            limit_dbm = offer.mode[f"tx_channel_power_{side}_dbm"]
            if limit_dbm is None:
                continue
            excess_db = worst_dbm - limit_dbm if side == "max" else limit_dbm - worst_dbm
            if excess_db > TOLERATED_DB:
                yield (
                    f"the spectrum asks for {worst_dbm:.1f} dBm in the {offer.band} band, but the mode {offer.name} "
                    f"has a tx-channel-power-{side}-dbm of {limit_dbm:g}. On a line that starts with a fibre, give "
                    "--bounds that its transmitter can meet; otherwise change the load's tx_power_dbm"
                )


def _starts_at_a_roadm(route: Route) -> bool:
    """Return whether the route's first section that has any elements starts at a ROADM."""
    first = next(section for section in route if section.line)
    return isinstance(first.head, Roadm)


def _pair_guard(problem: Problem, routes: list[Route], spectrum: Spectrum | None) -> PairGuard:
    """Watch some routes under `spectrum`, or else at their design load. If that load fails, a warning says so."""
    load = FullLoad(problem.equipment, spectrum)
    try:
        with muted():
            return PairGuard(routes if problem.equipment.get("Transceiver") else [], load)
    except (ModelError, ParametersError) as error:
        caution(problem.name, f"the modes of the pairs that share its amplifiers are not checked: {error}")
        return PairGuard([], load)


class _PathGuard:
    """Watches the modes on each of the path's channels, and those of the pairs that share its amplifiers.

    Those pairs, the path's own among them, are watched at their design load, as `gnpy-path-request` serves them. If
    the user gave a spectrum, the other pairs are watched under that too. It then takes the design load's place on a
    line that starts with no ROADM, where nobody would send anything else.
    """

    def __init__(self, network: Network, problem: Problem, spectrum: Spectrum | None) -> None:
        routes = Routes(network)
        self._problem = problem
        self._keep_slots = bool(spectrum)
        self._route = routes.along(problem.elements)
        lines = {section for section in self._route if section.line}
        sharing = [route for route in routes.pairs().values() if not why_unusable(route) and lines.intersection(route)]
        if spectrum:
            sharing = [route for route in sharing if _starts_at_a_roadm(route)]
        self._at_design_load = _pair_guard(problem, sharing, None)
        self._pair_guards = [self._at_design_load]
        if spectrum:
            other_routes = [route for route in sharing if route != self._route]
            self._pair_guards.append(_pair_guard(problem, other_routes, spectrum))
        self.before = self._judge(problem.elements, spectrum_document(problem.start.light), problem.start.light)
        self.after = self.before

    def _judge(self, elements: list[Element], document: Document, light: SpectralInformation) -> list[PathModes]:
        """Judge the path with each of `_libraries`. The first result is the one that `gnpy-isrs report` gives."""
        sent = _request(self._problem.equipment, spectrum_from_document(document), elements)
        libraries = _libraries(self._problem.equipment)
        return [judge_path(elements, sent, light, library, self._keep_slots) for library in libraries]

    def allowance(self) -> Allowance:
        """Return how far each of the path's channels may move before a mode that closes on it today stops."""
        return allowance_for((modes.bands for modes in self.before), self._problem.start.light.frequency)

    def losses(self, proposal: Proposal) -> list[LostMode]:
        """Judge a proposal, which the other methods then describe, and return the modes that it loses."""
        replacements = {}
        self.after = self.before
        if proposal.improved:
            sections = zip(self._route, route_of(proposal.elements), strict=True)
            replacements = {old: new for old, new in sections if old.line}
            with muted():
                self.after = self._judge(proposal.elements, proposal.launch.spectrum, proposal.result.light)
        source = proposal.elements[0].uid
        destination = proposal.elements[-1].uid
        lost: list[LostMode] = []
        for before, after in zip(self.before, self.after, strict=True):
            lost += losses(source, destination, state_of(before.bands), state_of(after.bands))
        for pairs in self._pair_guards:
            pairs.replace(replacements)
            condition = " at the design load" if pairs is self._at_design_load else ""
            lost += [loss._replace(condition=condition) for _, loss in pairs.losses()]
        return lost

    def band_capacities(self) -> dict[str, tuple[float, float]]:
        """Return what the modes carry on the spectrum's own channels, before and after. It is empty if none fits."""
        before = {band: result.choices[0] for band, result in self.before[0].bands.items()}
        after = {band: result.choices[0] for band, result in self.after[0].bands.items()}
        if not any(choice.trials for choice in before.values()):
            return {}
        return {band: (before[band].capacity, after[band].capacity) for band in before}

    def with_figures(self, optimum: Optimum) -> Optimum:
        """Return the result with the figures that only a path has: its modes' margins, and its pair's capacity."""
        pairs = self._at_design_load
        pair_capacities = None
        if self._route in pairs.before:
            by_band = capacities(pairs.before[self._route], pairs.after[self._route])
            if by_band:
                before, after = np.sum(list(by_band.values()), axis=0)
                pair_capacities = (float(before), float(after))
        states = (state_of(self.before[0].bands), state_of(self.after[0].bands))
        return replace(
            optimum,
            too_wide=tuple(self.before[0].too_wide),
            margins_db=worst_margins_db([states]),
            pair_capacities=pair_capacities,
        )


def optimise_in_place(
    network: Network,
    equipment: Equipment,
    uids: list[str],
    spectrum: Spectrum | None,
    goal: Goal,
    should_stop: Callable[[], bool],
) -> Optimum:
    """Do the work of `optimise_path`, for a caller who needs no copy of the network. The result shares its elements."""
    if len(uids) < 3:
        raise ModelError("there is no path to optimise")
    choose_solvers(network)
    by_uid = {element.uid: element for element in network}
    elements = [by_uid[uid] for uid in uids]
    check_pumps_to_set(elements, goal)
    with progress("Optimising", "iterations"), activate_plugin():
        problem = _PathProblem(elements, partial(_propagate, equipment, spectrum), equipment, goal)
        guard = _PathGuard(network, problem, spectrum)
        # Take the first proposal that loses no mode, or else the last one.
        first_lost: list[LostMode] = []
        for proposal in proposals(problem, Searches(should_stop), guard.allowance):
            lost = guard.losses(proposal)
            if not lost:
                break
            first_lost = first_lost or lost
        if first_lost and not lost:
            proposal = limited_by_modes(proposal, str(first_lost[0]))
        warn_of_implausible_path(proposal.result.path, proposal.result.light.frequency, guard.after[0])
        warnings = [loss_warning(lost, goal)] if lost else []
        warnings += _transmitter_warnings(guard.after[0], proposal.launch.spectrum)
        optimised = network_with(network, [(problem, proposal)])
        optimum = conclude(problem, proposal, optimised, guard.band_capacities(), warnings)
        return guard.with_figures(optimum)


@model_errors()
def optimise_path(
    network: Network,
    equipment: Equipment,
    path: list[Element],
    spectrum: Spectrum | None = None,
    goal: Goal = Goal(),
    should_stop: Callable[[], bool] = lambda: False,
) -> Optimum:
    """Find the best launch spectrum, amplifier settings and Raman pumps for one path of a designed network.

    The search starts from GNPy's design, and ends at a local optimum of the solver's own integral. Every mode that
    closes today is kept closing, unless the goal's own limits forbid that. No argument is changed.

    Args:
        network: A network that GNPy has designed, as by `gnpy.tools.worker_utils.designed_network`.
        equipment: Its equipment library, as from `gnpy.tools.json_io.load_equipment`.
        path: The network's elements from one transceiver to another.
        spectrum: The channels, as from `gnpy.tools.json_io.load_initial_spectrum`. The default is the equipment's `SI`.
        goal: What to raise, what may change, and within which limits.
        should_stop: A function that the search calls often. Once it returns True, the best result so far is returned.

    Returns:
        The new network and spectrum, each channel's performance before and after, and the limits that bind.

    Raises:
        ModelError: If the network has not been designed, the path has no fibre, a fibre's solver has no gradient, or
            bounds that the goal gives cannot be met.
        KeyboardInterrupt: If `should_stop` ends the search before any result obeys the bounds that the goal gives.

    Examples:
        >>> from gnpy.tools import json_io, worker_utils
        >>> from gnpy.topology.request import compute_constrained_path
        >>> from gnpy_isrs_integral import Goal, optimise_path
        >>> equipment = json_io.load_equipment(json_io.DEFAULT_EQPT_CONFIG)
        >>> topology = json_io.DEFAULT_EQPT_CONFIG.with_name("edfa_example_network.json")
        >>> network = json_io.load_network(topology, equipment)
        >>> network, request, _ = worker_utils.designed_network(equipment, network, "Site_A", "Site_B")
        >>> path = compute_constrained_path(network, request)
        >>> best = optimise_path(network, equipment, path, goal=Goal(profile="uniform"))
        >>> best.status
        'converged'
        >>> round(best.before.throughput / 1e12, 1), round(best.after.throughput / 1e12, 1)
        (43.9, 44.0)
    """
    check_kind("goal", goal, Goal)
    uids = [element.uid for element in path]
    return optimise_in_place(deepcopy(network), equipment, uids, spectrum, goal, should_stop)
