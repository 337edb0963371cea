"""The search: descents on a surrogate of the line, which the integral corrects until they gain no more.

This is a trust-region method with a first-order corrected surrogate. At the point x₀ of each round, `correction.py`
makes each span's surrogate give the solver's own values, and adds a linear term so that it has the solver's gradient
too. A descent then finds the surrogate's optimum within a radius of x₀. When that gains nothing, x₀ is an optimum of
the integral itself, and not only of the surrogate.

Pump wavelengths have many local optima, so the search first tries several layouts in short descents, which we call
scouts. See "How it searches" in docs/optimiser.md.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...errors import ModelError, collected_warnings
from ...inputs import Floats
from ...runtime.blas import one_thread
from ..goal import CONVERGED, INTERRUPTED, NOT_CONVERGED
from .correction import correct
from .descent import Descent
from .line import Line
from .pumps import LAYOUTS, Layout
from .tape import TOLERANCE_DB

# The widths over which the merit rounds the corner of "the worst channel". The wide one finds the way, and the narrow
# one is close to the true objective.
SOFTNESS_DB = (0.3, 0.03)
# The search has settled when a round gains fewer bits than this for each channel, as only a small part of that is then
# left to gain. Wavelengths lie in long flat valleys, along which every round would find a little more.
SETTLED_BITS = 4e-4
SETTLED_BITS_WITH_WAVELENGTHS = 3e-3
MOST_ROUNDS = 12  # each costs the integral and its gradient on every span
FIRST_RADIUS = 0.4  # of a corrected step, in the scaled variables: about 2 dB on a whole span

# A bound that the corrected result misses by less than `FURTHEST_RETURN_DB` is regained in steps so short that the
# surrogate holds over them. One that is missed by more cannot be met.
MOST_RETURNS = 4
RETURN_RADIUS = 0.03
FURTHEST_RETURN_DB = 1.0

SCOUT_ITERATIONS = 20  # more would rank the layouts better, and be spent on every one of them
FIRST_REACH_THZ = 2.0  # how far a pump may move in a scout's first descent
SCOUT_STRENGTHS = (1, 0.3, 0.1)  # the shares of a layout's powers that are tried, until the power profile converges
ALIKE_THZ = 1.0  # two scouts whose pumps lie this near have found one optimum
SHORT_LINE = 3  # pumped spans, on which there is time to take a second scout to the end
CLOSE_BEHIND = 0.002  # of the merit: about as much as a scout or a surrogate may misjudge


class _Stop(Exception):
    """The caller wants the best result so far."""


class _Candidate(NamedTuple):
    """A point that the search has reached, and can go back to."""

    merit: float
    value: Floats  # of the line's variables
    low: Floats  # their bounds, which for a pump's frequency depend on its window
    high: Floats
    converged: bool
    pumps_thz: Floats  # in rising order on each span


def _merit_of(candidate: _Candidate) -> float:
    return candidate.merit


def _is_close_behind(candidate: _Candidate, leader: _Candidate) -> bool:
    """Return whether a candidate is so nearly as good as the leader that it could still win."""
    return bool(candidate.merit > leader.merit - CLOSE_BEHIND * abs(leader.merit))


def _cap_pumps(line: Line) -> None:
    """Bring all the line's pumps inside their limits on power."""
    for pumps in line.pumps:
        pumps.cap()


def _fit_at_present_point(line: Line) -> None:
    """Hold the pumps inside their limits, and evaluate the line there with the solver's own values."""
    _cap_pumps(line)
    line.evaluate()  # this gives each span the inputs at which it is fitted
    correct(line, gradients=False)
    line.evaluate()


class _Search:
    """One search of one line. It keeps every candidate, so that an interrupted search can return the best."""

    def __init__(self, line: Line, should_stop: Callable[[], bool]) -> None:
        self.line = line
        self.should_stop = should_stop
        self.descent = Descent(line, self.check)
        has_corners = line.goal.objective != "throughput"
        self.softness_steps_db = SOFTNESS_DB if has_corners else SOFTNESS_DB[-1:]
        self.seen: list[_Candidate] = []

    def check(self) -> None:
        """Raise `_Stop` if the caller has asked for that."""
        if self.should_stop():
            raise _Stop

    def note(self, merit: float, converged: bool = False) -> _Candidate:
        """Keep the line's present point as a candidate, and return it."""
        variables = self.line.variables
        candidate = _Candidate(
            merit=merit,
            value=variables.value.copy(),
            low=variables.low.copy(),
            high=variables.high.copy(),
            converged=converged,
            pumps_thz=np.concatenate([[], *(np.sort(pumps.frequency.value) for pumps in self.line.pumps)]),
        )
        self.seen.append(candidate)
        return candidate

    def go_to(self, candidate: _Candidate) -> None:
        """Put the line at a candidate's point, and start its limits' penalties anew."""
        variables = self.line.variables
        variables.value[:] = candidate.value
        variables.low[:] = candidate.low
        variables.high[:] = candidate.high
        for limit in self.line.limits:
            limit.reset()

    def finish(self) -> _Candidate:
        """Go from the line's point to the nearest optimum of the integral, in rounds of correction and descent."""
        line = self.line
        value = line.variables.value
        scale = np.sqrt(line.variables.curvature)
        settled_bits = SETTLED_BITS_WITH_WAVELENGTHS if any(pumps.moving for pumps in line.pumps) else SETTLED_BITS
        last_solved = value.copy()  # the last point at which the solver is known to work
        radius = FIRST_RADIUS
        last_gain = np.inf

        for softness_db in self.softness_steps_db:
            line.softness_db = softness_db
            self.descent.obey()

        for _ in range(min(MOST_ROUNDS, line.goal.max_iterations)):
            try:
                line.evaluate()
                correct(line, gradients=True, check=self.check)
                line.evaluate()
                last_solved = value.copy()
                objective_before = line.objective
                converged = self.descent.obey(last_solved, radius)
            except ModelError:  # as when the power profile does not converge, so go half of the way back
                value[:] = (value + last_solved) / 2
                radius /= 2
                continue
            gain = abs(line.objective - objective_before)
            if gain < settled_bits:
                return self.note(len(line.spans) * line.objective, converged)
            if gain > last_gain / 2:  # the surrogate is too far off for steps this long
                radius = abs((value - last_solved) * scale).max() / 2
            last_gain = gain

        if last_gain == np.inf:  # every round failed
            value[:] = last_solved
        line.evaluate()
        return self.note(len(line.spans) * line.objective)

    def refit(self) -> None:
        """Fit the surrogates again after the pumps have moved far.

        A fit to other pumps has their ripple, which adds up over the spans.
        """
        for pumps in self.line.pumps:
            pumps.release()
        self.line.evaluate()
        correct(self.line, gradients=False, check=self.check)

    def scout(self) -> _Candidate:
        """Make a short descent, which shows where a start leads.

        At first the pumps must stay near their start, or all layouts would end alike.
        """
        line = self.line
        free_iterations = 2 * SCOUT_ITERATIONS if len(line.pumps) > 1 else SCOUT_ITERATIONS
        for reach_thz, iterations in ((FIRST_REACH_THZ, SCOUT_ITERATIONS), (np.inf, free_iterations)):
            for pumps in line.pumps:
                pumps.release(reach_thz)
            self.descent.descend(min(iterations, line.goal.max_iterations))
            self.descent.tighten()
        return self.note(self.descent.merit)

    def scout_layout(self, start: _Candidate, layout: Layout | None) -> _Candidate | None:
        """Scout from `start` with the pumps in a layout, or in their own. Return None if the solver fails on it."""
        for strength in SCOUT_STRENGTHS:
            self.go_to(start)
            for pumps in self.line.pumps:
                pumps.lay_out(layout, strength)
            with suppress(ModelError):  # weaker pumps may have a profile that converges
                self.refit()
                return self.scout()
        return None

    def finish_from(self, scout: _Candidate) -> _Candidate:
        """Take a scout on to the nearest optimum of the integral."""
        self.go_to(scout)
        with suppress(ModelError):
            self.refit()
        return self.finish()

    def runner_up(self, leader: _Candidate, scouts: list[_Candidate]) -> _Candidate | None:
        """Return the best scout that has found another optimum than the leader's, if it is close behind."""
        different = [scout for scout in scouts if abs(scout.pumps_thz - leader.pumps_thz).max() > ALIKE_THZ]
        if not different:
            return None
        best = sorted(different, key=_merit_of)[-1]
        return best if _is_close_behind(best, leader) else None

    def return_inside_bounds(self) -> None:
        """Take short steps until the solver's own powers obey the bounds.

        The last step of a search is not corrected. Pumps that amplify each other can make it miss by tenths of a dB.
        """
        line = self.line
        if not line.pumps:
            return
        for _ in range(MOST_RETURNS):
            excess_db = max(span.limit.excess_db.max() for span in line.spans)
            if not TOLERANCE_DB < excess_db < FURTHEST_RETURN_DB:
                return
            self.descent.obey(line.variables.value.copy(), RETURN_RADIUS)
            _fit_at_present_point(line)

    def run(self) -> _Candidate:
        """Search from the line's start, and return the best candidate."""
        line = self.line
        start = self.note(-np.inf)
        if line.goal.pumps != "all" or not line.pumps:
            return self.finish()

        # First the best powers, with the wavelengths where they are. That matters only for pumps that a fibre had.
        all_are_added = all(pumps.added for pumps in line.pumps)
        self.descent.descend(1 if all_are_added else line.goal.max_iterations)
        unmoved = self.note(self.descent.merit)

        # The best layout is always taken to the end, so that the result hardly depends on the pumps' own.
        scouts = [self.scout_layout(start, layout) for layout in LAYOUTS]
        ranked = sorted(filter(None, scouts), key=_merit_of, reverse=True)
        leader, *others = ranked or [unmoved]
        best = self.finish_from(leader)

        rivals = []
        if len(line.pumps) <= SHORT_LINE:
            from_own_layout = self.scout_layout(unmoved, None)
            if from_own_layout:
                others.append(from_own_layout)
            runner_up = self.runner_up(leader, others)
            if runner_up:
                rivals.append(runner_up)
        if _is_close_behind(unmoved, best):  # no result may be worse than the best powers alone
            rivals.append(unmoved)
        finished = [self.finish_from(rival) for rival in rivals]
        return max([best, *finished], key=_merit_of)


def search(line: Line, should_stop: Callable[[], bool]) -> str:
    """Leave the line at the best point, evaluated there, and return how the search ended."""
    # Warnings are dropped, as GNPy's propagation of the result gives its own.
    with one_thread(), collected_warnings(), np.errstate(all="ignore"):
        state = _Search(line, should_stop)
        line.softness_db = state.softness_steps_db[0]
        correct(line, gradients=False)
        _cap_pumps(line)
        try:
            best = state.run()
            status = CONVERGED if best.converged else NOT_CONVERGED
        except _Stop:
            latest = state.note(state.descent.merit)
            best = max([latest, *state.seen], key=_merit_of)
            status = INTERRUPTED
        state.go_to(best)
        _cap_pumps(line)
        line.evaluate()
        if len(state.seen) > 2:  # with more than the start and one result, the surrogates may be fitted to another
            correct(line, gradients=False)
            line.evaluate()
        with suppress(_Stop):
            state.return_inside_bounds()
        line.evaluate()
    return status


def step_towards(line: Line, optimum: Line, share: float) -> None:
    """Move a new line a share of the way from its start to the point of `optimum`, which is the same line searched.

    The pumps take the optimum's wavelengths, because those in between may not be allowed.
    """
    with one_thread(), collected_warnings(), np.errstate(all="ignore"):
        line.softness_db = optimum.softness_db
        correct(line, gradients=False)
        line.variables.value += share * (optimum.variables.value - line.variables.value)
        for pumps, best in zip(line.pumps, optimum.pumps, strict=True):
            pumps.frequency.value[:] = best.frequency.value
        _fit_at_present_point(line)
