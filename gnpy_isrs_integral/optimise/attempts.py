"""The proposals for one line, from the best to the safest. The first that loses no working mode is taken.

The search sees one load and its noise. A mode may have another symbol rate, grid or power, and a pair's margin is
shared among its sections, so only a real check can say that a mode still closes. The proposals come in this order:

1. The optimum with no regard to modes.
2. The optimum that keeps each channel's noise and received power inside what today's modes allow.
3. Points on the way from that back to the start.
4. The start, if it obeys the user's bounds. Otherwise the second is proposed again, and its loss is a warning.
"""

from collections.abc import Callable, Hashable, Iterator

import numpy as np

from ..plugin.messages import muted
from .goal import INTERRUPTED, Goal
from .problem import Problem, PropagatedPath, propagate_path
from .result.binding import LOWER, UPPER, excess_db
from .result.outcome import Proposal, SearchResult, kept_start, may_be_kept, propose, refuse, solve
from .retype import AmplifierTypes, chosen_again, with_types
from .search.rounds import step_towards
from .search.stages import Allowance

# The shares of the way from the start to the optimum that are tried in turn. More steps would keep a little more of
# the gain, and each costs a check of the modes.
SHARES = (0.85, 0.5, 0.2)
MOST_TYPE_CHOICES = 2  # each costs a whole search; two reach the lowest of three gain classes from the highest


class Searches:
    """Runs the searches of one command. Problems that are alike, as a link's two directions mostly are, share them."""

    def __init__(self, should_stop: Callable[[], bool]) -> None:
        self.should_stop = should_stop
        self._done: dict[Hashable, SearchResult] = {}

    def _start_with(self, problem: Problem, types: AmplifierTypes) -> PropagatedPath:
        """Return the problem's start, propagated again if some amplifiers are to have other types."""
        if not types:
            return problem.start
        with muted():
            path = with_types(problem.elements, types, problem.equipment)
            return propagate_path(path, problem.propagate, problem.goal)

    def passes_the_same_channels(self, problem: Problem, types: AmplifierTypes) -> bool:
        """Return whether the load stays as it is with these types, whose bands may be wider than today's."""
        return np.array_equal(self._start_with(problem, types).light.frequency, problem.start.light.frequency)

    def optimum(
        self, problem: Problem, goal: Goal, types: AmplifierTypes, allowance: Allowance | None = None
    ) -> SearchResult:
        """Search from the problem's start, with some amplifiers of other types."""
        allowance_key = None
        if allowance is not None:
            allowance_key = tuple(np.round(values_db, 3).tobytes() for values_db in allowance)
        key = (problem.likeness, goal.bounds_dbm, tuple(types.items()), allowance_key)
        if key not in self._done:
            start = self._start_with(problem, types)
            line = problem.line(start, goal, allowance)
            status = solve(line, start, self.should_stop)
            self._done[key] = SearchResult(line, status, types)
        return self._done[key]

    def part_way(self, problem: Problem, optimum: SearchResult, share: float) -> SearchResult:
        """Go a share of the way from the problem's start to an optimum."""
        key = (optimum.line, share)
        if key not in self._done:
            start = self._start_with(problem, optimum.types)
            line = problem.line(start, optimum.line.goal, None)
            step_towards(line, optimum.line, share)
            self._done[key] = optimum._replace(line=line)
        return self._done[key]


def _rank(proposal: Proposal) -> tuple[bool, float]:
    """Return a value by which to compare proposals. Meeting the bounds comes first, and the objective second."""
    meets_bounds = not proposal.unmet_bounds
    return meets_bounds, proposal.searched.line.goal.score(proposal.result.performance)


def _best_proposal(problem: Problem, searches: Searches) -> Proposal:
    """Find the optimum. Where pumps are added, search again for as long as other amplifier types do better."""
    best = propose(problem, searches.optimum(problem, problem.goal, {}))
    for _ in range(MOST_TYPE_CHOICES):
        line = best.searched.line
        if best.searched.status == INTERRUPTED or not any(pumps.added for pumps in line.pumps):
            break
        types = chosen_again(line, best.result.path, problem.elements, problem.equipment)
        if types == best.searched.types or not searches.passes_the_same_channels(problem, types):
            break
        rival = propose(problem, searches.optimum(problem, problem.goal, types))
        if _rank(rival) <= _rank(best):
            if rival.searched.status == INTERRUPTED:
                best = best._replace(searched=best.searched._replace(status=INTERRUPTED))
            break
        best = rival
    return best


def _goal_that_holds_the_start(problem: Problem, searched: SearchResult) -> Goal:
    """Return the goal, with bounds that nobody chose widened until the start obeys them."""
    if problem.goal.bounds_are_chosen:
        return problem.goal
    excesses_db = [excess_db(span, problem.start.path) for span in searched.line.spans]
    below_db = max(excess[LOWER].max() for excess in excesses_db)
    above_db = max(excess[UPPER].max() for excess in excesses_db)
    return problem.goal.widened(below_db, above_db)


def proposals(problem: Problem, searches: Searches, allowance: Callable[[], Allowance]) -> Iterator[Proposal]:
    """Yield the problem's proposals from the best to the safest, as the module's docstring lists them.

    Each is worked out only when it is asked for. `allowance` returns how far each channel may move before a mode stops
    closing, and is called only if the first proposal is turned down.
    """
    # 1. The optimum with no regard to modes.
    best = _best_proposal(problem, searches)
    refuse(best.unmet_bounds, problem.goal, best.searched.status)
    yield best
    if not best.improved:
        return

    # 2. The optimum inside the modes' allowance. It would be the same if the first obeys that, under the same bounds.
    goal = _goal_that_holds_the_start(problem, best.searched)
    guarded = best
    if not searches.should_stop():
        allowed = allowance()
        if goal != problem.goal or not allowed.holds(problem.start.light, best.result.light):
            attempt = propose(problem, searches.optimum(problem, goal, best.searched.types, allowed))
            if not (attempt.unmet_bounds and goal.bounds_are_chosen):
                guarded = attempt
                yield guarded
    if not guarded.improved:
        return

    # 3. Points on the way back to the start.
    for share in SHARES:
        if searches.should_stop():
            break
        attempt = propose(problem, searches.part_way(problem, guarded.searched, share))
        if attempt.improved and not attempt.unmet_bounds:
            yield attempt

    # 4. The start itself, if that is allowed.
    status = INTERRUPTED if searches.should_stop() else guarded.searched.status
    unmoved = SearchResult(problem.line(problem.start, goal, None), status, {})
    if may_be_kept(unmoved.line, problem.start):
        yield kept_start(problem, unmoved)
    else:
        yield guarded


def limited_by_modes(proposal: Proposal, example: str) -> Proposal:
    """Note in a proposal that it was taken in place of a better one, which lost the mode `example`."""
    return proposal._replace(limits=[*proposal.limits, f"the modes that close today, such as {example}"])
