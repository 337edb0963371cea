"""From a searched line to a proposal for GNPy's elements, and from the proposal that is taken to an `Optimum`."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from networkx import relabel_nodes

from ...errors import ModelError, collected_warnings
from ...model.raman.power import power_profile
from ...plugin.elements.amplifiers import amplifiers_in, fresh_copies
from ...plugin.gnpy_types import Element, Network
from ...plugin.messages import caution, muted
from ...plugin.network.performance import power_into_dbm
from ...plugin.propagation.to_model import span_of
from ..goal import CONVERGED, INTERRUPTED, AmplifierSetting, Goal, Optimum, PowerAlong
from ..problem import Launch, Problem, PropagatedPath, propagate_path
from ..raman_fibre import written_pumps
from ..retype import AmplifierTypes, with_types
from ..search.line import Line
from ..search.rounds import search
from .binding import LOWER, TOLERATED_DB, UPPER, band_letters, binding_limits, broken_pump_limits, excess_db
from .spectrum import spectrum_document
from .unmet import beyond_p_max, gains_outside, undriven_spans, unmet_bounds
from .write_back import propagate_and_set, settled_copy, trial_copy

START_TOLERANCE_DB = 0.005  # by which a start may pass a bound, and still be kept
MOST_CAUSES = 3  # that an error names; it counts the rest
PLACES_ALONG_FIBRE = 201  # at which `PowerAlong` has the powers


class SearchResult(NamedTuple):
    """A line with its variables at a search's result. Problems that are alike share it."""

    line: Line
    status: str
    types: AmplifierTypes  # of the amplifiers that were chosen again


class Proposal(NamedTuple):
    """Settings for a problem's elements, and what GNPy's propagation shows of them."""

    searched: SearchResult
    elements: list[Element]  # copies with the settings, or the problem's own if the start is kept
    launch: Launch
    result: PropagatedPath
    limits: list[str]  # those that bind
    unmet_bounds: list[str]  # the cause of each bound that is not met
    improved: bool  # False if the start is kept


def refuse(unmet: Sequence[str], goal: Goal, status: str = CONVERGED) -> None:
    """Raise an error if bounds that the user has chosen are not met."""
    if not unmet or not goal.bounds_are_chosen:
        return
    if status == INTERRUPTED:
        raise KeyboardInterrupt  # there is no result yet that may be written
    causes = "; ".join(unmet[:MOST_CAUSES])
    if len(unmet) > MOST_CAUSES:
        causes += f"; and {len(unmet) - MOST_CAUSES} more"
    low, high = goal.bounds_dbm
    raise ModelError(f"the bounds {low:g} and {high:g} dBm are impossible: {causes}")


def solve(line: Line, start: PropagatedPath, should_stop: Callable[[], bool]) -> str:
    """Search the line, unless its bounds are plainly impossible, and return how the search ended."""
    refuse(list(beyond_p_max(line, start.path)), line.goal)
    return search(line, should_stop)


def may_be_kept(line: Line, start: PropagatedPath) -> bool:
    """Return whether the start obeys the line's bounds and its pumps' limits."""
    worst_db = max(excess.max() for span in line.spans for excess in excess_db(span, start.path).values())
    return worst_db <= START_TOLERANCE_DB and not broken_pump_limits(line, start.path)


def kept_start(problem: Problem, searched: SearchResult, limits: Sequence[str] = ()) -> Proposal:
    """Propose to change nothing. `limits` are those that hold the search there."""
    launch = Launch(spectrum_document(problem.start.light), problem.propagate)
    return Proposal(searched, problem.elements, launch, problem.start, list(limits), [], improved=False)


def propose(problem: Problem, searched: SearchResult) -> Proposal:
    """Propose the searched line's point, unless the start is as good and obeys every limit.

    Warnings are held back, because a proposal may not be taken.
    """
    line = searched.line
    start = problem.start
    elements = with_types(problem.elements, searched.types, problem.equipment)
    launch = problem.launch(line)
    with muted():
        set_on_the_way = partial(propagate_and_set, line, start.path, launch.propagate)
        result = propagate_path(trial_copy(line, elements), set_on_the_way, line.goal)
    unmet = list(unmet_bounds(line, result.path, start.performance.band, searched.status))
    limits = binding_limits(line, result.path, start.performance.band)
    is_worse = bool(unmet) or line.goal.score(result.performance) < line.goal.score(start.performance)
    if is_worse and may_be_kept(line, start):
        at_start = binding_limits(line, start.path, start.performance.band)
        return kept_start(problem, searched, [name for name in at_start if name in limits])
    reference_dbm = problem.equipment["SI"]["default"].power_dbm
    settled = settled_copy(line, elements, result.path, reference_dbm)
    return Proposal(searched, settled, launch, result, limits, unmet, improved=True)


def network_with(network: Network, taken: Iterable[tuple[Problem, Proposal]]) -> Network:
    """Return a copy of the network's graph, with the elements of each proposal in the places of its problem's."""
    replacements: dict[Element, Element] = {}
    for problem, proposal in taken:
        replacements.update(zip(problem.elements[1:-1], proposal.elements[1:-1], strict=True))
    return relabel_nodes(network, replacements)


def _power_along(line: Line, path: list[Element]) -> PowerAlong | None:
    """Return the powers inside the first pumped fibre of a propagated path, if it has one."""
    stage = next((stage for stage in line.spans if written_pumps(path[stage.index])), None)
    if stage is None:
        return None
    fiber = path[stage.index]
    channels = stage.channels.with_power(stage.power(power_into_dbm(path, stage.index)))
    with collected_warnings():  # the propagation has given them already
        span = span_of(fiber, channels)
        z = np.linspace(0, span.length, PLACES_ALONG_FIBRE)
        gain = np.exp(power_profile(channels, span).log_gain_at(z))
    launched = np.append(channels.power, [pump.power for pump in span.pumps])
    power = gain * launched[:, None]
    return PowerAlong(fiber.uid, z, channels=power[: len(channels)], pumps=power[len(channels) :])


def _amplifier_settings(problem: Problem, proposal: Proposal) -> Iterator[tuple[AmplifierSetting, tuple[str, str]]]:
    """Yield the settings of each amplifier's lit bands, each with its type before and after."""
    start = problem.start
    for stage in proposal.searched.line.amplifiers:
        site = proposal.elements[stage.index]
        versions = zip(
            amplifiers_in(problem.elements[stage.index]),
            amplifiers_in(site),
            amplifiers_in(start.path[stage.index]),
            strict=True,
        )
        lit_bands = [(old, new) for old, new, propagated in versions if propagated.channel_freq is not None]
        for (old, new), letter in zip(lit_bands, band_letters(stage, start.performance.band), strict=True):
            setting = AmplifierSetting(
                amplifier=site.uid,
                band=letter,
                before_gain_db=float(old.effective_gain),
                gain_db=float(new.effective_gain),
                before_tilt_db=float(old.tilt_target),
                tilt_db=float(new.tilt_target),
            )
            yield setting, (old.params.type_variety, new.params.type_variety)


def _leaves_bounds(line: Line, path: list[Element], goal: Goal) -> bool:
    """Return whether the line's bounds are wider than those of `goal`, and a propagated path makes use of that."""
    widened_db = {
        LOWER: goal.bounds_dbm[0] - line.goal.bounds_dbm[0],
        UPPER: line.goal.bounds_dbm[1] - goal.bounds_dbm[1],
    }
    for span in line.spans:
        for side, excess in excess_db(span, path).items():
            if widened_db[side] > 0 and excess.max() + widened_db[side] > TOLERATED_DB:
                return True
    return False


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
    unmet += [f"{name}, is not met, as its wavelength is not set" for name in broken_pump_limits(line, path)]
    return unmet


def conclude(
    problem: Problem,
    proposal: Proposal,
    network: Network,
    capacities: Mapping[str, tuple[float, float]],
    warnings: Sequence[str] = (),
) -> Optimum:
    """Make the result of the proposal that is taken, and give its warnings and those in `warnings`.

    `network` has the proposal's elements, and `capacities` is what each band's modes carry before and after.
    """
    result = proposal.result
    if proposal.improved:  # this propagation gives the model's own warnings
        result = propagate_path(fresh_copies(proposal.elements), proposal.launch.propagate, problem.goal)
    unmet = [*_unmet(problem, proposal), *warnings]
    for text in unmet:
        caution(problem.name, text)
    amplifiers = list(_amplifier_settings(problem, proposal))
    old_and_new = zip(problem.elements, proposal.elements, strict=True)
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
        along=_power_along(proposal.searched.line, result.path),
        pumped=tuple(new.uid for old, new in old_and_new if type(old) is not type(new)),
        amplifier_types=tuple(types for _, types in amplifiers),
        band_capacities=dict(capacities),
    )
