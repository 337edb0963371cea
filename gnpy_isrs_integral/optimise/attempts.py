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
from .problem import Lit, Problem, lit
from .result.binding import LOWER, UPPER, excess_db
from .result.outcome import Proposal, Searched, kept_start, may_be_kept, propose, refuse, solve
from .retype import Types, chosen_again, with_types
from .search.rounds import step_towards
from .search.stages import Allowance

# Of the way from the start to the optimum. More steps would keep a little more of the gain, and each costs a check.
SHARES = (0.85, 0.5, 0.2)
MOST_TYPE_CHOICES = 2  # each costs a whole search; two reach the lowest of three gain classes from the highest


class Searches:
    """Runs the searches of one command. Problems that are alike, as a link's two directions mostly are, share them."""

    def __init__(self, should_stop: Callable[[], bool]) -> None:
        self.should_stop = should_stop
        self._done: dict[Hashable, Searched] = {}

    def _start_with(self, problem: Problem, types: Types) -> Lit:
        if not types:
            return problem.start
        with muted():
            return lit(with_types(problem.elements, types, problem.equipment), problem.propagate, problem.goal)

    def passes_the_same_channels(self, problem: Problem, types: Types) -> bool:
        """Return whether the load stays as it is with these types, whose bands may be wider than today's."""
        return np.array_equal(self._start_with(problem, types).light.frequency, problem.start.light.frequency)

    def optimum(self, problem: Problem, goal: Goal, types: Types, allowance: Allowance | None = None) -> Searched:
        """Search from the problem's start, with some amplifiers of other types."""
        allowed = allowance and tuple(np.round(values, 3).tobytes() for values in allowance)
        key = problem.likeness, goal.bounds_dbm, tuple(types.items()), allowed
        if key not in self._done:
            start = self._start_with(problem, types)
            line = problem.line(start, goal, allowance)
            self._done[key] = Searched(line, solve(line, start, self.should_stop), types)
        return self._done[key]

    def part_way(self, problem: Problem, optimum: Searched, share: float) -> Searched:
        """Go a share of the way from the problem's start to an optimum."""
        key = optimum.line, share
        if key not in self._done:
            line = problem.line(self._start_with(problem, optimum.types), optimum.line.goal, None)
            step_towards(line, optimum.line, share)
            self._done[key] = optimum._replace(line=line)
        return self._done[key]


def _merit(proposal: Proposal) -> tuple[bool, float]:
    return not proposal.unmet_bounds, proposal.searched.line.goal.score(proposal.result.performance)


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
        if _merit(rival) <= _merit(best):
            if rival.searched.status == INTERRUPTED:
                best = best._replace(searched=best.searched._replace(status=INTERRUPTED))
            break
        best = rival
    return best


def _goal_that_holds_the_start(problem: Problem, searched: Searched) -> Goal:
    """Return the goal, with bounds that nobody chose widened until the start obeys them."""
    if problem.goal.bounds_are_chosen:
        return problem.goal
    excesses_db = [excess_db(span, problem.start.path) for span in searched.line.spans]
    below_db = max(excess[LOWER].max() for excess in excesses_db)
    above_db = max(excess[UPPER].max() for excess in excesses_db)
    return problem.goal.widened(below_db, above_db)


def proposals(problem: Problem, searches: Searches, allowance: Callable[[], Allowance]) -> Iterator[Proposal]:
    """Give the problem's proposals in the order above. Each is worked out only when it is asked for."""
    best = _best_proposal(problem, searches)
    refuse(best.unmet_bounds, problem.goal, best.searched.status)
    yield best
    if not best.improved:
        return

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

    for share in SHARES:
        if searches.should_stop():
            break
        attempt = propose(problem, searches.part_way(problem, guarded.searched, share))
        if attempt.improved and not attempt.unmet_bounds:
            yield attempt

    status = INTERRUPTED if searches.should_stop() else guarded.searched.status
    unmoved = Searched(problem.line(problem.start, goal, None), status, {})
    if may_be_kept(unmoved.line, problem.start):
        yield kept_start(problem, unmoved)
    else:
        yield guarded


def limited_by_modes(proposal: Proposal, example: str) -> Proposal:
    """Note in a proposal that it was taken in place of a better one, which lost the mode `example`."""
    return proposal._replace(limits=[*proposal.limits, f"the modes that close today, such as {example}"])
