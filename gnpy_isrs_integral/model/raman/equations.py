"""The Raman equations on one grid, solved at all points of the span at once (a collocation method).

With u = +1 for a forward wave and −1 for a backward one, the power of wave i obeys

    dP_i/dz = u_i P_i (Σ_j C_ij P_j − α_i)

The bracket is the wave's "rate". The unknown is its log gain y = ln(P / launch power), which is the integral of the
rate from the end where the wave enters:

    y = F(y),    F(y)_i = ln(lumped transmission) + ∫ (Σ_j C_ij P_j − α_i) dz

Both ends' conditions are built into F, so backward pumps need no shooting. Weak transfer is solved by repeated
substitution, y ← F(y), and strong transfer by Newton's method with GMRES (a Newton-Krylov method). Gradients come from
the adjoint equations. See "Power along a span" in docs/model.md.

The work is a few dozen small matrix products, which NumPy does in less time than a compiled kernel takes to load.
"""

from typing import NamedTuple

import numpy as np

from ...errors import warn_accuracy
from ...support.array_types import Float, Host, Int
from .grid import SpanGrid
from .krylov import solve_feedback

AlongSpan = Float[Host, "point wave"]

# The largest residual of a solution, in nepers for each neper of Raman transfer, by the Raman matrix's precision.
TOLERANCE = {"float32": 2e-6, "float64": 1e-9}
# A solve fails after this many products with the Raman matrix, so that the caller can try lower powers instead.
MOST_PRODUCTS = 400

# A substitution costs one product and a Newton step several, so substitution is used for as long as it works well.
LARGEST_SUBSTITUTED_RESIDUAL = 1.0  # nepers
SLOWEST_SUBSTITUTION = 0.1  # Each substitution must multiply the squared residual by less than this.

# GMRES's relative tolerance for a Newton step stays between these. Tighter costs products, and looser costs steps.
LOOSEST_NEWTON_TOLERANCE = 0.05
TIGHTEST_NEWTON_TOLERANCE = 1e-4
# A Newton step may raise no wave to more than this many nepers above the highest power in the span. Power is
# exponential in the unknown, so a long step leaves the range where the linearised equations hold.
LONGEST_STEP = 2.0
SHORTEST_STEP_SHARE = 1e-3  # The line search gives up when it has cut a Newton step to less than this share.

# The adjoint equations are solved in single precision, and then again for what is left (iterative refinement).
ADJOINT_GMRES_TOLERANCE = 1e-5
ADJOINT_TOLERANCE = 1e-4  # Refinement stops when the residual is this share of the source.
ADJOINT_WARNING_LEVEL = 1e-2  # If it stalls above this share, the user is warned.

TINY = 1e-300  # This stands in for zero in a divisor.


class Waves(NamedTuple):
    """The coefficients of the Raman equations, for the channels and then the pumps."""

    raman: Float[Host, "wave wave"]  # C in 1/(W m), in the precision that the solution is to have
    loss: Float[Host, " wave"]  # α in 1/m
    backward: Int[Host, " backward"]  # the indices of the waves that enter at the far end


class RamanSolution(NamedTuple):
    """Every wave at every point of the grid."""

    log_gain: AlongSpan  # ln(power / launch power)
    power: AlongSpan  # W
    rate: AlongSpan  # Σ_j C_ij P_j − α_i, in 1/m


class _Iterate(NamedTuple):
    """A trial log gain y, and what the equations make of it."""

    log_gain: AlongSpan
    power: AlongSpan  # W
    raman_rate: AlongSpan  # Σ_j C_ij P_j, in 1/m
    residual: AlongSpan  # F(y) − y, in nepers
    squared_residual: float  # summed over the points and the waves


class RamanEquations:
    """The equations of one set of waves, on one grid, at one set of launch powers in W.

    Attributes:
        loss_only: The log gain that the waves would have without any Raman transfer.
        products: How many products with the Raman matrix `solve` has taken so far.
    """

    def __init__(self, waves: Waves, grid: SpanGrid, launch: Float[Host, " wave"]) -> None:
        self.waves = waves
        self.grid = grid
        self.launch = launch
        self.products = 0
        # Newton's steps and the adjoint's are corrections, which need only single precision.
        self._raman_single = waves.raman.astype(np.float32, copy=False)
        self._integral_single = grid.integral.astype(np.float32)
        distance = grid.integral.sum(1)
        self.loss_only = self._from_entry(grid.lumped[:, None] - distance[:, None] * waves.loss)

    def solve(self, guess: AlongSpan | None = None) -> RamanSolution | None:
        """Solve the equations, starting from a guess of the log gain if there is one. Return None on failure."""
        tolerance = TOLERANCE[self.waves.raman.dtype.name]
        current = self._evaluate(self.loss_only if guess is None else guess)
        use_newton = False
        while self.products < MOST_PRODUCTS and np.isfinite(current.squared_residual):
            worst = abs(current.residual).max()
            raman_transfer = abs(current.log_gain[-1] - self.loss_only[-1]).max()
            allowed = tolerance * (1 + raman_transfer)
            if worst < allowed:
                rate = current.raman_rate - self.waves.loss
                return RamanSolution(current.log_gain + current.residual, current.power, rate)

            if worst > LARGEST_SUBSTITUTED_RESIDUAL:
                use_newton = True
            if use_newton:
                step = self._newton_step(current, worst, allowed)
                trial = self._line_search(current, step)
            else:
                trial = self._evaluate(current.log_gain + current.residual)
            if trial is None:
                return None

            # A trial that overflowed has a residual of NaN, and so counts as slow.
            if not trial.squared_residual < SLOWEST_SUBSTITUTION * current.squared_residual:
                use_newton = True
            if trial.squared_residual < current.squared_residual:
                current = trial
        return None

    def _evaluate(self, log_gain: AlongSpan) -> _Iterate:
        """Put a trial log gain into the equations, which costs one product with the Raman matrix."""
        self.products += 1
        power = self.launch * np.exp(log_gain)
        raman_rate = power.astype(self.waves.raman.dtype, copy=False) @ self.waves.raman.T
        residual = self.loss_only + self._from_entry(self.grid.integral @ raman_rate) - log_gain
        return _Iterate(log_gain, power, raman_rate, residual, np.square(residual).sum())

    def _newton_step(self, current: _Iterate, worst: float, allowed: float) -> AlongSpan:
        """Solve the linearised equations, step = residual + F′(y) step.

        `worst` is the largest residual now, and `allowed` the largest that a solution may have.
        """
        power = current.power.astype(np.float32)

        def jacobian_product(change: AlongSpan) -> AlongSpan:
            self.products += 1
            rate_change = (power * change) @ self._raman_single.T
            return self._from_entry(self._integral_single @ rate_change)

        # An exact step would still leave about the square of the residual, and nothing is gained by going far under
        # `allowed`. So GMRES need only do somewhat better than the larger of those two.
        useful_tolerance = max(0.1 * worst, 0.2 * allowed / worst, TIGHTEST_NEWTON_TOLERANCE)
        return solve_feedback(jacobian_product, current.residual, min(LOOSEST_NEWTON_TOLERANCE, useful_tolerance))

    def _line_search(self, current: _Iterate, step: AlongSpan) -> _Iterate | None:
        """Halve a Newton step until it lowers the residual (backtracking). Return None if no share of it does."""
        headroom = LONGEST_STEP + np.log(current.power.max() / np.maximum(current.power, TINY))
        share = 1 / max((step / headroom).max(), 1.0)
        if not np.isfinite(share):  # The step has overflowed, so no shorter one can be tried.
            return None
        while True:
            trial = self._evaluate(current.log_gain + share * step)
            if trial.squared_residual < current.squared_residual:
                return trial
            share = share / 2
            if share < SHORTEST_STEP_SHARE:
                return None

    def _from_entry(self, from_zero: AlongSpan) -> AlongSpan:
        """Turn integrals that start at z = 0 into integrals that start where each wave enters, in place."""
        backward = self.waves.backward
        if backward.size:
            from_zero[:, backward] = from_zero[-1, backward] - from_zero[:, backward]
        return from_zero

    def grid_error(self, solution: RamanSolution) -> float:
        """Estimate, in nepers, the largest error in a log gain that comes from the finite number of pieces.

        Each piece's ∫P dz is taken by Simpson's rule, and by Hermite's, which uses the slopes at the ends in place of
        the middle. The gap between the two is carried through the Raman matrix, and summed along the span.
        """
        power = solution.power
        width = self.grid.width[:, None]
        power_slope = power[::2] * self.slope(solution)
        # These are what each rule adds to the trapezoid rule, for each metre of the piece.
        simpson_term = (2 * power[1::2] - power[:-2:2] - power[2::2]) / 3
        hermite_term = width / 12 * (power_slope[:-1] - power_slope[1:])
        gap = width * (simpson_term - hermite_term)
        log_gain_gap = abs(gap.astype(np.float32) @ self._raman_single.T).sum(0)
        return float(log_gain_gap.max()) / 2

    def slope(self, solution: RamanSolution) -> Float[Host, "node wave"]:
        """Return the derivative of the log gain in z at the nodes, in 1/m."""
        return self.times_direction(solution.rate[::2])

    def times_direction(self, rate: Float[Host, "node wave"]) -> Float[Host, "node wave"]:
        """Return a copy of `rate` multiplied by u, which changes the sign of the backward waves."""
        signed = rate.copy()
        signed[:, self.waves.backward] *= -1
        return signed

    def pull_back(self, solution: RamanSolution, cotangents: RamanSolution) -> tuple[Float[Host, " wave"], AlongSpan]:
        """Carry a gradient back through the solution, by the adjoint equations (a vector-Jacobian product).

        The adjoint λ solves λ = source + F′(y)ᵀ λ, which is the transpose of the system of a Newton step.

        Args:
            solution: What `solve` returned.
            cotangents: The gradient of some scalar with respect to each array of `solution`.

        Returns:
            That scalar's gradient with respect to the launch powers, and with respect to a rate added at each point.
        """
        power_single = solution.power.astype(np.float32)

        def transposed_jacobian_product(adjoint: AlongSpan) -> AlongSpan:
            return power_single * (self._transposed_integral(adjoint) @ self._raman_single)

        def power_cotangent(d_rate: AlongSpan) -> AlongSpan:
            """Add what the powers do through the rates to what they do directly."""
            largest = max(abs(d_rate).max(), TINY)  # Dividing by this keeps the product inside single precision.
            scaled = (d_rate / largest).astype(np.float32)
            return cotangents.power + (scaled @ self._raman_single) * np.float64(largest)

        source = cotangents.log_gain + solution.power * power_cotangent(cotangents.rate)
        source_size = abs(source).max()
        adjoint = np.zeros_like(source)
        residual = source
        residual_size = source_size
        while True:
            adjoint += solve_feedback(transposed_jacobian_product, residual, ADJOINT_GMRES_TOLERANCE)
            d_rate = cotangents.rate + self._transposed_integral(adjoint)
            d_power = power_cotangent(d_rate)
            residual = cotangents.log_gain + solution.power * d_power - adjoint
            previous_size = residual_size
            residual_size = abs(residual).max()
            # Go on only while the residual is too large, and each pass still halves it.
            if not ADJOINT_TOLERANCE * source_size < residual_size < previous_size / 2:
                break
        if residual_size > ADJOINT_WARNING_LEVEL * source_size:
            warn_accuracy("the gradient of the Raman power profile did not converge; lower the powers")
        d_launch = (d_power * np.exp(solution.log_gain)).sum(0)
        return d_launch, d_rate

    def _transposed_integral(self, cotangent: AlongSpan) -> AlongSpan:
        """Apply the transpose of the map from the rates to their integrals from where each wave enters."""
        backward = self.waves.backward
        if backward.size:
            # This is the transpose of `_from_entry`.
            of_backward = -cotangent[:, backward]
            of_backward[-1] -= of_backward.sum(0)
            cotangent = cotangent.copy()
            cotangent[:, backward] = of_backward
        return self._integral_single.T @ cotangent
