"""The search: descents on a sketch of the line, which the integral corrects until they gain no more."""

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
from .pumps import LAYOUTS
from .tape import TOLERANCE_DB

SOFTNESS_DB = (0.3, 0.03)  # the worst channel is approached in two rounds
# For each channel. A step that gains less than this leaves a small part of it to gain. Wavelengths lie in long flat
# valleys, along which every round would find a little more.
SETTLED_BITS, SETTLED_BITS_WITH_WAVELENGTHS = 4e-4, 3e-3
MOST_ROUNDS = 12
FIRST_RADIUS = 0.4  # of a corrected step, in the scaled variables: about 2 dB on a whole span
# A bound that the corrected result misses by less than `FURTHEST_RETURN_DB` is regained in steps so short that the
# sketch holds over them. One that is missed by more cannot be met.
MOST_RETURNS = 4
RETURN_RADIUS = 0.03
FURTHEST_RETURN_DB = 1.0
SCOUT_ITERATIONS, FIRST_REACH_THZ = 20, 2.0
ALIKE_THZ = 1.0  # two scouts whose pumps lie this near have found one optimum
SHORT_LINE = 3  # pumped spans, on which there is time to take a second scout to the end
CLOSE_BEHIND = 0.002  # of the merit: about as much as a scout or a sketch may misjudge


class _Stop(Exception):
    """The caller wants the best result so far."""


class _Candidate(NamedTuple):
    merit: float
    point: tuple[Floats, Floats, Floats]  # the variables' values and bounds
    converged: bool
    pumps_thz: Floats  # in rising order on each span


def _is_close(merit: float, best: float) -> bool:
    return bool(merit > best - CLOSE_BEHIND * abs(best))


def _fit_at_present_point(line: Line) -> None:
    """Hold the pumps inside their limits, and evaluate the line there with the solver's own values."""
    for pumps in line.pumps:
        pumps.cap()
    line.evaluate()  # this gives each span the inputs at which it is fitted
    correct(line, False)
    line.evaluate()


class _Search:
    def __init__(self, line: Line, should_stop: Callable[[], bool]) -> None:
        self.line, self.should_stop = line, should_stop
        self.descent = Descent(line, self.check)
        self.softness_db = SOFTNESS_DB[line.goal.objective == "throughput" :]
        self.seen: list[_Candidate] = []

    def check(self) -> None:
        if self.should_stop():
            raise _Stop

    def note(self, merit: float, converged: bool = False) -> _Candidate:
        variables = self.line.variables
        point = (variables.value.copy(), variables.low.copy(), variables.high.copy())
        pumps_thz = np.concatenate([[], *(np.sort(pumps.frequency.value) for pumps in self.line.pumps)])
        self.seen.append(_Candidate(merit, point, converged, pumps_thz))
        return self.seen[-1]

    def go_to(self, candidate: _Candidate) -> None:
        variables = self.line.variables
        variables.value[:], variables.low[:], variables.high[:] = candidate.point
        for limit in self.line.limits:
            limit.reset()

    def finish(self) -> _Candidate:
        """From the line's point to the nearest optimum of the integral."""
        line, value, scale = self.line, self.line.variables.value, np.sqrt(self.line.variables.curvature)
        sound, radius, last_gain = value.copy(), FIRST_RADIUS, np.inf
        for line.softness_db in self.softness_db:
            self.descent.obey()
        for _ in range(min(MOST_ROUNDS, line.goal.max_iterations)):
            try:
                line.evaluate()
                correct(line, True, self.check)
                line.evaluate()
                sound, before = value.copy(), line.objective
                converged = self.descent.obey(sound, radius)
            except ModelError:
                value[:], radius = (value + sound) / 2, radius / 2
                continue
            gain = abs(line.objective - before)
            if gain < (SETTLED_BITS_WITH_WAVELENGTHS if any(p.moving for p in line.pumps) else SETTLED_BITS):
                return self.note(len(line.spans) * line.objective, converged)
            if gain > last_gain / 2:  # the sketch is too far off for steps this long
                radius = abs((value - sound) * scale).max() / 2
            last_gain = gain
        value[:] = sound if last_gain == np.inf else value
        line.evaluate()
        return self.note(len(line.spans) * line.objective)

    def refit(self) -> None:
        """After the pumps have moved far. A fit to other pumps has their ripple, which adds up over the spans."""
        for pumps in self.line.pumps:
            pumps.release()
        self.line.evaluate()
        correct(self.line, False, self.check)

    def scout(self) -> _Candidate:
        """A short descent, which shows where a start leads. At first the pumps stay near, or all starts end alike."""
        line = self.line
        for reach_thz, repeats in ((FIRST_REACH_THZ, 1), (np.inf, min(len(line.pumps), 2))):
            for pumps in line.pumps:
                pumps.release(reach_thz)
            self.descent.descend(min(SCOUT_ITERATIONS * repeats, line.goal.max_iterations))
            self.descent.tighten()
        return self.note(self.descent.merit)

    def scout_layout(self, start: _Candidate, layout: tuple[float, float] | None) -> _Candidate | None:
        for strength in (1, 0.3, 0.1):
            self.go_to(start)
            for pumps in self.line.pumps:
                pumps.lay_out(layout, strength)
            with suppress(ModelError):  # weaker pumps may have a profile that converges
                self.refit()
                return self.scout()
        return None

    def finish_from(self, scout: _Candidate) -> _Candidate:
        self.go_to(scout)
        with suppress(ModelError):
            self.refit()
        return self.finish()

    def return_inside_bounds(self) -> None:
        """Take short steps until the solver's own powers obey the bounds.

        The last step of a search is not corrected. Pumps that amplify each other can make it miss by tenths of a dB.
        """
        line = self.line
        for _ in range(MOST_RETURNS if line.pumps else 0):
            excess_db = max(span.limit.excess_db.max() for span in line.spans)
            if not TOLERANCE_DB < excess_db < FURTHEST_RETURN_DB:
                return
            self.descent.obey(line.variables.value.copy(), RETURN_RADIUS)
            _fit_at_present_point(line)

    def run(self) -> _Candidate:
        """The best layout is always taken to the end, so that the result hardly depends on the pumps' own."""
        line, start = self.line, self.note(-np.inf)
        if line.goal.pumps != "all" or not line.pumps:
            return self.finish()
        self.descent.descend(1 if all(pumps.added for pumps in line.pumps) else line.goal.max_iterations)
        unmoved = self.note(self.descent.merit)
        scouts = filter(None, (self.scout_layout(start, layout) for layout in LAYOUTS))
        first, *others = sorted(scouts, key=lambda scout: -scout.merit) or [unmoved]
        best, rivals = self.finish_from(first), []
        if len(line.pumps) <= SHORT_LINE:
            others += filter(None, [self.scout_layout(unmoved, None)])
            others = [scout for scout in others if abs(scout.pumps_thz - first.pumps_thz).max() > ALIKE_THZ]
            rivals += [s for s in sorted(others, key=lambda s: s.merit)[-1:] if _is_close(s.merit, first.merit)]
        rivals += [unmoved] * _is_close(unmoved.merit, best.merit)  # no result may be worse than the best powers
        return max([best, *map(self.finish_from, rivals)], key=lambda candidate: candidate.merit)


def search(line: Line, should_stop: Callable[[], bool]) -> str:
    """Leave the line at the best point, evaluated there, and say how the search ended."""
    # Warnings are dropped, as GNPy's propagation of the result gives its own.
    with one_thread(), collected_warnings(), np.errstate(all="ignore"):
        state = _Search(line, should_stop)
        line.softness_db = state.softness_db[0]
        correct(line, False)
        for pumps in line.pumps:
            pumps.cap()
        try:
            best = state.run()
            status = CONVERGED if best.converged else NOT_CONVERGED
        except _Stop:
            best, status = max([state.note(state.descent.merit), *state.seen], key=lambda c: c.merit), INTERRUPTED
        state.go_to(best)
        for pumps in line.pumps:
            pumps.cap()
        line.evaluate()
        if len(state.seen) > 2:  # the sketch may be fitted to another candidate
            correct(line, False)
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
        correct(line, False)
        line.variables.value += share * (optimum.variables.value - line.variables.value)
        for pumps, best in zip(line.pumps, optimum.pumps, strict=True):
            pumps.frequency.value[:] = best.frequency.value
        _fit_at_present_point(line)
