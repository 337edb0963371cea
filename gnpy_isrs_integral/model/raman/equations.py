"""Solves dP_i/dz = u_i P_i (Σ_j C_ij P_j − α_i) for y = ln(P / launch power), at all points of a span at once.

Each wave's y is the integral of its rate from the end where it enters, so backward pumps need no shooting. The work is
a few dozen small matrix products, which NumPy does in less time than a compiled kernel takes to load.
"""

from typing import NamedTuple

import numpy as np

from ...errors import warn_accuracy
from ...support.array_types import Float, Host, Int
from .grid import Grid
from .krylov import solve_feedback

Along = Float[Host, "point wave"]

TOLERANCE = {"float32": 2e-6, "float64": 1e-9}  # nepers, for each neper of Raman transfer
LONGEST_STEP = 2.0  # nepers by which one step may raise a wave that has power to matter
MOST_PRODUCTS = 400  # with the matrix, in one solve


class Waves(NamedTuple):
    """The channels, then the pumps."""

    raman: Float[Host, "wave wave"]  # 1/(W m), in the precision that the solution is to have
    loss: Float[Host, " wave"]  # 1/m
    backward: Int[Host, " backward"]  # indices


class Solution(NamedTuple):
    log_gain: Along
    power: Along  # W
    rate: Along  # Σ_j C_ij P_j − α_i, 1/m


class Equations:
    def __init__(self, waves: Waves, grid: Grid, launch: Float[Host, " wave"]) -> None:
        self.waves, self.grid, self.launch, self.products = waves, grid, launch, 0
        # Corrections need only single precision.
        self.raman, self.integral = waves.raman.astype(np.float32, copy=False), grid.integral.astype(np.float32)
        self.unpumped = self._from_entry(grid.lumped[:, None] - grid.integral.sum(1)[:, None] * waves.loss)

    def _from_entry(self, running: Along) -> Along:
        """From integrals that start at z = 0 to those that start where each wave does."""
        if (backward := self.waves.backward).size:
            running[:, backward] = running[-1, backward] - running[:, backward]
        return running

    def _transposed_integral(self, cotangent: Along) -> Along:
        if (backward := self.waves.backward).size:
            cotangent, turned = cotangent.copy(), -cotangent[:, backward]
            turned[-1] -= turned.sum(0)
            cotangent[:, backward] = turned
        return self.integral.T @ cotangent

    def _miss(self, log_gain: Along) -> tuple[Along, Along, Along]:
        """What the equations give, less `log_gain`; the powers; and the Raman part of the rates."""
        self.products += 1
        power = self.launch * np.exp(log_gain)
        transfer = power.astype(self.waves.raman.dtype, copy=False) @ self.waves.raman.T
        return self.unpumped + self._from_entry(self.grid.integral @ transfer) - log_gain, power, transfer

    def solve(self, guess: Along | None = None) -> Solution | None:
        """By repeated substitution while that gains fast, and then by Newton's method with backtracking."""
        log_gain = self.unpumped if guess is None else guess
        (miss, power, transfer), newton = self._miss(log_gain), False
        size, tolerance = np.square(miss).sum(), TOLERANCE[self.waves.raman.dtype.name]
        while self.products < MOST_PRODUCTS and np.isfinite(size):
            worst, allowed = abs(miss).max(), tolerance * (1 + abs(log_gain[-1] - self.unpumped[-1]).max())
            if worst < allowed:
                return Solution(log_gain + miss, power, transfer - self.waves.loss)
            newton |= worst > 1
            step, share = miss, 1.0
            if newton:
                step = self._newton_step(miss, power, min(0.05, max(0.1 * worst, 0.2 * allowed / worst, 1e-4)))
                headroom = LONGEST_STEP + np.log(power.max() / np.maximum(power, 1e-300))
                share = 1 / max((step / headroom).max(), 1.0)
                if not np.isfinite(share):  # the step has overflowed, so no shorter one can be tried
                    return None
            while True:
                trial = log_gain + share * step
                result = self._miss(trial)
                new_size = np.square(result[0]).sum()
                if new_size < size or not newton:
                    break
                if (share := share / 2) < 1e-3:
                    return None
            newton |= not new_size < 0.1 * size
            if new_size < size:
                log_gain, (miss, power, transfer), size = trial, result, new_size
        return None

    def _newton_step(self, miss: Along, power: Along, tolerance: float) -> Along:
        local = power.astype(np.float32)

        def feedback(y: Along) -> Along:
            self.products += 1
            return self._from_entry(self.integral @ ((local * y) @ self.raman.T))

        return solve_feedback(feedback, miss, tolerance)

    def error(self, solution: Solution) -> float:
        """An estimate in nepers, from the gap between Simpson's rule and Hermite's, which needs no middles."""
        power, width = solution.power, self.grid.width[:, None]
        change = power[::2] * self.slope(solution)
        gap = width * ((2 * power[1::2] - power[:-2:2] - power[2::2]) / 3 - width / 12 * (change[:-1] - change[1:]))
        return float(abs(gap.astype(np.float32) @ self.raman.T).sum(0).max()) / 2

    def slope(self, solution: Solution) -> Float[Host, "node wave"]:
        return self.signed(solution.rate[::2])

    def signed(self, rate: Float[Host, "node wave"]) -> Float[Host, "node wave"]:
        """Times u."""
        rate = rate.copy()
        rate[:, self.waves.backward] *= -1
        return rate

    def pull_back(self, solution: Solution, cotangents: Solution) -> tuple[Float[Host, " wave"], Along]:
        """The gradient in the launch powers, and in a rate added at each point, by the adjoint equations."""
        local = solution.power.astype(np.float32)

        def feedback(y: Along) -> Along:
            return local * (self._transposed_integral(y) @ self.raman)

        def through_rate(rate: Along) -> Along:
            largest = max(abs(rate).max(), 1e-300)
            return cotangents.power + ((rate / largest).astype(np.float32) @ self.raman) * np.float64(largest)

        source = cotangents.log_gain + solution.power * through_rate(cotangents.rate)
        adjoint, left = np.zeros_like(source), source
        while True:
            adjoint += solve_feedback(feedback, left, 1e-5)
            rate = cotangents.rate + self._transposed_integral(adjoint)
            power = through_rate(rate)
            before, left = abs(left).max(), cotangents.log_gain + solution.power * power - adjoint
            if not 1e-4 * abs(source).max() < abs(left).max() < before / 2:
                break
        if abs(left).max() > 1e-2 * abs(source).max():
            warn_accuracy("the gradient of the Raman power profile did not converge; lower the powers")
        return (power * np.exp(solution.log_gain)).sum(0), rate
