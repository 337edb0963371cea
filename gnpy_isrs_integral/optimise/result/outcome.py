"""From a searched line to a proposal for GNPy's elements, and from the proposal that is taken to an `Optimum`."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from networkx import DiGraph, relabel_nodes

from ...errors import ModelError, collected_warnings
from ...model.raman.power import power_profile
from ...plugin.elements.amplifiers import amplifiers_in, fresh_copies
from ...plugin.messages import caution, muted
from ...plugin.network.performance import power_into_dbm
from ...plugin.propagation.to_model import span_of
from ..goal import CONVERGED, INTERRUPTED, AmplifierSetting, Goal, Optimum, PowerAlong
from ..problem import Launch, Lit, Problem, lit
from ..raman_fibre import written_pumps
from ..retype import Types, with_types
from ..search.line import Line
from ..search.rounds import search
from .binding import LOWER, TOLERATED_DB, UPPER, band_letters, binding_limits, broken_pump_limits, excess_db
from .spectrum import spectrum_document
from .unmet import beyond_p_max, gains_outside, undriven_spans, unmet_bounds
from .write_back import propagate_and_set, settled_copy, trial_copy

START_TOLERANCE_DB = 0.005  # by which a start may pass a bound, and still be kept
MOST_CAUSES = 3


class Searched(NamedTuple):
    """A line with its variables at a search's result. Problems that are alike share it."""

    line: Line
    status: str
    types: Types  # of the amplifiers that were chosen again


class Proposal(NamedTuple):
    """Settings for a problem's elements, and what GNPy's propagation shows of them."""

    searched: Searched
    elements: list[Any]  # copies with the settings, or the problem's own if the start is kept
    launch: Launch
    result: Lit
    limits: list[str]  # those that bind
    unmet_bounds: list[str]  # the cause of each bound that is not met
    improved: bool  # False if the start is kept


def refuse(unmet: Sequence[str], goal: Goal, status: str = CONVERGED) -> None:
    """Raise an error if bounds that the user has chosen are not met."""
    if unmet and goal.bounds_are_chosen:
        if status == INTERRUPTED:
            raise KeyboardInterrupt  # there is no result yet that may be written
        low, high = goal.bounds_dbm
        more = f"; and {len(unmet) - MOST_CAUSES} more" * (len(unmet) > MOST_CAUSES)
        raise ModelError(f"the bounds {low:g} and {high:g} dBm are impossible: {'; '.join(unmet[:MOST_CAUSES])}{more}")


def solve(line: Line, start: Lit, should_stop: Callable[[], bool]) -> str:
    """Search, unless the bounds are plainly impossible."""
    refuse(list(beyond_p_max(line, start.path)), line.goal)
    return search(line, should_stop)


def may_be_kept(line: Line, start: Lit) -> bool:
    """Return whether the start obeys the line's bounds and its pumps' limits."""
    worst_db = max(excess.max() for span in line.spans for excess in excess_db(span, start.path).values())
    return worst_db <= START_TOLERANCE_DB and not broken_pump_limits(line, start.path)


def kept_start(problem: Problem, searched: Searched, limits: Sequence[str] = ()) -> Proposal:
    """Propose to change nothing. `limits` are those that hold the search there."""
    launch = Launch(spectrum_document(problem.start.light), problem.propagate)
    return Proposal(searched, problem.elements, launch, problem.start, list(limits), [], improved=False)


def propose(problem: Problem, searched: Searched) -> Proposal:
    """Propose the searched line's point, unless the start is as good and obeys every limit.

    Warnings are held back, because a proposal may not be taken.
    """
    line = searched.line
    start = problem.start
    elements = with_types(problem.elements, searched.types, problem.equipment)
    launch = problem.launch(line)
    with muted():
        set_on_the_way = partial(propagate_and_set, line, start.path, launch.propagate)
        result = lit(trial_copy(line, elements), set_on_the_way, line.goal)
    unmet = list(unmet_bounds(line, result.path, start.performance.band, searched.status))
    limits = binding_limits(line, result.path, start.performance.band)
    is_worse = bool(unmet) or line.goal.score(result.performance) < line.goal.score(start.performance)
    if is_worse and may_be_kept(line, start):
        at_start = binding_limits(line, start.path, start.performance.band)
        return kept_start(problem, searched, [name for name in at_start if name in limits])
    settled = settled_copy(line, elements, result.path, problem.equipment["SI"]["default"].power_dbm)
    return Proposal(searched, settled, launch, result, limits, unmet, improved=True)


def network_with(network: DiGraph, taken: Iterable[tuple[Problem, Proposal]]) -> DiGraph:
    """Return a copy of the network's graph, with the elements of each proposal in the places of its problem's."""
    replacements: dict[Any, Any] = {}
    for problem, proposal in taken:
        replacements.update(zip(problem.elements[1:-1], proposal.elements[1:-1], strict=True))
    return relabel_nodes(network, replacements)


def _along(line: Line, path: list[Any]) -> PowerAlong | None:
    for stage in (stage for stage in line.spans if written_pumps(path[stage.index])):
        channels = stage.channels.with_power(stage.power(power_into_dbm(path, stage.index)))
        with collected_warnings():
            span = span_of(path[stage.index], channels)
            z = np.linspace(0, span.length, 201)
            gain = np.exp(power_profile(channels, span).log_gain_at(z))
        power = gain * np.append(channels.power, [pump.power for pump in span.pumps])[:, None]
        return PowerAlong(path[stage.index].uid, z, power[: len(channels)], power[len(channels) :])
    return None


def _amplifiers(problem: Problem, proposal: Proposal) -> Iterator[tuple[AmplifierSetting, tuple[str, str]]]:
    """Give the settings of each amplifier's lit bands, each with its type before and after."""
    start = problem.start
    for stage in proposal.searched.line.amplifiers:
        site = proposal.elements[stage.index]
        each = zip(*map(amplifiers_in, (problem.elements[stage.index], site, start.path[stage.index])), strict=True)
        pairs = [(old, new) for old, new, twin in each if twin.channel_freq is not None]
        for (old, new), letter in zip(pairs, band_letters(stage, start.performance.band), strict=True):
            values = (old.effective_gain, new.effective_gain, old.tilt_target, new.tilt_target)
            types = old.params.type_variety, new.params.type_variety
            yield AmplifierSetting(site.uid, letter, *map(float, values)), types


def _leaves_bounds(line: Line, path: list[Any], goal: Goal) -> bool:
    """Return whether the line's bounds are wider than those of `goal`, and a propagated path makes use of that."""
    room_db = {LOWER: goal.bounds_dbm[0] - line.goal.bounds_dbm[0], UPPER: line.goal.bounds_dbm[1] - goal.bounds_dbm[1]}
    excesses_db = (item for span in line.spans for item in excess_db(span, path).items())
    return any(room_db[side] > 0 and excess.max() + room_db[side] > TOLERATED_DB for side, excess in excesses_db)


def _unmet(problem: Problem, proposal: Proposal) -> list[str]:
    """Describe each limit that the proposal does not obey."""
    line = proposal.searched.line
    path = proposal.result.path
    low, high = line.goal.bounds_dbm
    unmet = [f"the bounds {low:g} and {high:g} dBm cannot be met: {cause}" for cause in proposal.unmet_bounds]
    if _leaves_bounds(line, path, problem.goal):
        unmet.append(
            f"the default bounds are widened to {low:g} and {high:g} dBm, which hold today's powers, because the best "
            "result inside them loses a mode that closes today"
        )
    unmet += undriven_spans(line, path)
    unmet += gains_outside(line, path, problem.start.performance.band)
    return unmet + [f"{name}, is not met, as its wavelength is not set" for name in broken_pump_limits(line, path)]


def conclude(
    problem: Problem,
    proposal: Proposal,
    network: DiGraph,
    capacities: Mapping[str, tuple[float, float]],
    warnings: Sequence[str] = (),
) -> Optimum:
    """Make the result of the proposal that is taken, and give its warnings and those in `warnings`.

    `network` has the proposal's elements, and `capacities` is what each band's modes carry before and after.
    """
    result = proposal.result
    if proposal.improved:  # this propagation gives the model's own warnings
        result = lit(fresh_copies(proposal.elements), proposal.launch.propagate, problem.goal)
    unmet = [*_unmet(problem, proposal), *warnings]
    for text in unmet:
        caution(problem.name, text)
    amplifiers = list(_amplifiers(problem, proposal))
    pairs = zip(problem.elements, proposal.elements, strict=True)
    return Optimum(
        network=network,
        spectrum=proposal.launch.spectrum,
        before=problem.start.performance,
        after=result.performance,
        limits=tuple(proposal.limits),
        status=proposal.searched.status,
        improved=proposal.improved,
        amplifiers=tuple(setting for setting, _ in amplifiers),
        pumps=tuple(pump for element in proposal.elements for pump in written_pumps(element)),
        unmet=tuple(unmet),
        along=_along(proposal.searched.line, result.path),
        pumped=tuple(new.uid for old, new in pairs if type(old) is not type(new)),
        amplifier_types=tuple(types for _, types in amplifiers),
        band_capacities=dict(capacities),
    )
