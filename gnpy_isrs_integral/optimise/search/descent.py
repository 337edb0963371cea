"""Finds the optimum of a line's surrogate inside its limits, by L-BFGS-B and an augmented Lagrangian.

L-BFGS-B keeps each variable between its own bounds. Every other limit, g(x) ≤ 0, enters the merit as a penalty:

    merit(x) − ½ Σ k max(0, g(x) + m)²

After each descent, the multipliers m are updated, and the penalty k grows where a limit is still broken. `tape.Limit`
holds both. See "How it searches" in docs/optimiser.md.

Each variable is scaled by the root of the merit's curvature in it, so that a unit step matters about equally in all.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import Bounds, OptimizeResult, minimize

from ...errors import ModelError
from ...inputs import Floats
from ...support.progress import advance
from .line import Line

# A descent has stalled, and ends, when so many iterations gain less than so many bits for each channel.
STALL_ITERATIONS = 6
STALLED_BITS = 2e-5
# Many spans' wavelengths gain a little for hundreds of iterations, none of it of any use. So `STALLED_BITS` is
# multiplied by the number of spans whose wavelengths move, up to this many.
MOST_STALL_FACTOR = 4
MOST_TIGHTENINGS = 24  # updates of the multipliers, each of which costs a descent
# The past steps from which L-BFGS-B estimates the curvature. More make a better estimate, and a slower iteration.
REMEMBERED_STEPS = 30
REMEMBERED_STEPS_WITH_PUMPS = 80  # with pumps to set on more than one fibre
# L-BFGS-B's own tests of convergence, on the relative gain of a step and on the scaled gradient.
MERIT_TOLERANCE = 1e-10
GRADIENT_TOLERANCE = 2e-4
RELAXED_GROWTH = 5  # the growth to which the other penalties go back, once one limit is found infeasible


class Descent:
    """Moves a line's variables to a better point. The line is always left at the best point, even after an error.

    `check` is called before every evaluation, and may raise to stop the search.
    """

    def __init__(self, line: Line, check: Callable[[], None]) -> None:
        self.line = line
        self.check = check
        self.merit = -np.inf  # the best of the last descent
        moving_count = sum(pumps.moving for pumps in line.pumps)
        self.stalled_gain = STALLED_BITS * len(line.spans) * np.clip(moving_count, 1, MOST_STALL_FACTOR)

    def descend(self, iterations: int, centre: Floats | None = None, radius: float = np.inf) -> bool:
        """Run L-BFGS-B once, with the penalties as they are, and return whether it converged.

        Each scaled variable stays within `radius` of its value in `centre`, which is by default the present point.
        """
        line = self.line
        variables = line.variables
        is_free = variables.high > variables.low
        scale = np.sqrt(variables.curvature[is_free])
        best_point = variables.value[is_free] * scale
        middle = best_point if centre is None else centre[is_free] * scale
        low = np.maximum(variables.low[is_free] * scale, middle - radius)
        high = np.minimum(variables.high[is_free] * scale, middle + radius)
        costs: list[float] = []  # after each iteration
        self.merit = -np.inf

        def move_to(point: Floats) -> None:
            variables.value[is_free] = np.clip(point / scale, variables.low[is_free], variables.high[is_free])

        def cost(point: Floats) -> tuple[float, Floats]:
            """Return minus the merit, as SciPy minimises, and its gradient in the scaled variables."""
            nonlocal best_point
            self.check()
            move_to(point)
            try:
                merit = line.evaluate()
                if not np.isfinite(merit + variables.gradient.sum()):
                    raise ModelError("the objective is not finite at the start; narrow the bounds")
            except ModelError:
                if self.merit == -np.inf:  # the start itself fails
                    raise
                # A trial too far out is merely a bad one: a bit a span worse than the best, and rising away from it.
                return len(line.spans) - self.merit, point - best_point
            if merit > self.merit:
                self.merit = merit
                best_point = point.copy()
            return -merit, -variables.gradient[is_free] / scale

        def after_iteration(intermediate_result: OptimizeResult) -> None:  # SciPy goes by this argument's name
            costs.append(intermediate_result.fun)
            advance("iterations")
            if len(costs) > STALL_ITERATIONS and costs[-1 - STALL_ITERATIONS] - costs[-1] < self.stalled_gain:
                raise StopIteration

        options = {
            "maxiter": iterations,
            "ftol": MERIT_TOLERANCE,
            "gtol": GRADIENT_TOLERANCE,
            "maxcor": REMEMBERED_STEPS_WITH_PUMPS if len(line.pumps) > 1 else REMEMBERED_STEPS,
        }
        try:
            if not is_free.any():
                cost(best_point)
                return True
            minimize(
                cost,
                best_point,
                jac=True,
                method="L-BFGS-B",
                bounds=Bounds(low, high),
                callback=after_iteration,
                options=options,
            )
        finally:
            move_to(best_point)
        line.evaluate()
        return len(costs) < iterations

    def tighten(self) -> bool:
        """Update the limits' multipliers, and return whether the line's point obeys every limit that can be met."""
        limits = [limit for limit in self.line.limits if not limit.given_up]
        are_obeyed = [limit.tighten() for limit in limits]
        if any(limit.given_up for limit in limits):
            # One has just been found infeasible. The other penalties grew while they pulled against it, so start anew.
            for limit in limits:
                if not limit.given_up:
                    limit.growth = min(limit.growth, RELAXED_GROWTH)
                    limit.push_db = 0.0
                    limit.broken = True
        return all(are_obeyed)

    def obey(self, centre: Floats | None = None, radius: float = np.inf) -> bool:
        """Descend and tighten in turn until the limits hold, and return whether that converged.

        `centre` and `radius` limit every descent, as in `descend`.
        """
        line = self.line
        iterations = line.goal.max_iterations
        last_objective = np.inf
        for _ in range(min(MOST_TIGHTENINGS, iterations)):
            converged = self.descend(iterations, centre, radius)
            has_stalled = abs(line.objective - last_objective) < STALLED_BITS
            last_objective = line.objective
            if self.tighten():
                return converged
            # Channels that all lie near one bound pass its multiplier among them for long, with no gain.
            if has_stalled and not any(limit.broken for limit in line.limits):
                return converged
        return False
