"""L-BFGS-B on a line's sketch, inside its limits."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import Bounds, minimize

from ...errors import ModelError
from ...inputs import Floats
from ...support.progress import advance
from .line import Line

STALLED_BITS, STALL_ITERATIONS = 2e-5, 6  # a descent ends when it gains this little for each channel, over so many
MOST_TIGHTENINGS = 24


class Descent:
    """`check` is called before every evaluation, and may raise. The line is always left at the best point."""

    def __init__(self, line: Line, check: Callable[[], None]) -> None:
        self.line, self.check, self.merit = line, check, -np.inf
        # Many spans' wavelengths gain a little for hundreds of iterations, none of it of any use.
        self.stalled = STALLED_BITS * len(line.spans) * np.clip(sum(pumps.moving for pumps in line.pumps), 1, 4)

    def descend(self, iterations: int, centre: Floats | None = None, radius: float = np.inf) -> bool:
        """Whether it converged. In the scaled variables it stays within `radius` of `centre`."""
        line, variables = self.line, self.line.variables
        free = variables.high > variables.low
        scale, history, self.merit = np.sqrt(variables.curvature[free]), list[float](), -np.inf
        best, low, high = (values[free] * scale for values in (variables.value, variables.low, variables.high))
        middle = best if centre is None else centre[free] * scale

        def place(point: Floats) -> None:
            variables.value[free] = np.clip(point / scale, variables.low[free], variables.high[free])

        def cost(point: Floats) -> tuple[float, Floats]:
            nonlocal best
            self.check()
            place(point)
            try:
                merit = line.evaluate()
                if not np.isfinite(merit + variables.gradient.sum()):
                    raise ModelError("the objective is not finite at the start; narrow the bounds")
            except ModelError:
                if self.merit == -np.inf:
                    raise
                return len(line.spans) - self.merit, point - best  # a trial too far out is merely a bad one
            if merit > self.merit:
                self.merit, best = merit, point.copy()
            return -merit, -variables.gradient[free] / scale

        def after_iteration(intermediate_result: Any) -> None:
            history.append(intermediate_result.fun)
            advance("iterations")
            if len(history) > STALL_ITERATIONS and history[-1 - STALL_ITERATIONS] - history[-1] < self.stalled:
                raise StopIteration

        try:
            if not free.any():
                cost(best)
                return True
            bounds = Bounds(np.maximum(low, middle - radius), np.minimum(high, middle + radius))
            options = {"maxiter": iterations, "ftol": 1e-10, "gtol": 2e-4, "maxcor": 80 if len(line.pumps) > 1 else 30}
            minimize(cost, best, jac=True, method="L-BFGS-B", bounds=bounds, callback=after_iteration, options=options)
        finally:
            place(best)
        line.evaluate()
        return len(history) < iterations

    def tighten(self) -> bool:
        """True if the line's point obeys every limit that can be met."""
        held = [limit for limit in self.line.limits if not limit.given_up]
        obeyed = [limit.tighten() for limit in held]
        if any(limit.given_up for limit in held):  # the others grew stiff against it
            for limit in (limit for limit in held if not limit.given_up):
                limit.growth, limit.push_db, limit.broken = min(limit.growth, 5), 0.0, True
        return all(obeyed)

    def obey(self, centre: Floats | None = None, radius: float = np.inf) -> bool:
        """Descend until the limits hold. Whether that converged."""
        line, iterations, before = self.line, self.line.goal.max_iterations, np.inf
        for _ in range(min(MOST_TIGHTENINGS, iterations)):
            converged = self.descend(iterations, centre, radius)
            # Channels that all lie near one bound pass its multiplier among them for long, with no gain.
            still, before = abs(line.objective - before) < STALLED_BITS, line.objective
            if self.tighten() or (still and not any(limit.broken for limit in line.limits)):
                return converged
        return False
