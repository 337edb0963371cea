"""Bring the Raman equations to a solution, on a grid that is fine enough and from lower powers if need be.

Two methods share one loop:

- Grid refinement. The pieces are multiplied until the estimated error, which goes as 1 / pieces⁴, and the sag of ln ρ
  inside a piece, which goes as 1 / pieces², are both within their limits.
- Continuation in power. Where the full launch powers give no solution, a share of them may. That solution is then the
  guess for a greater share.

See "The Raman solver" in docs/model.md.
"""

from typing import NamedTuple

import numpy as np

from ...errors import ModelError
from ...inputs import Span
from ...support.array_types import Float, Host
from .equations import AlongSpan, RamanEquations, RamanSolution, Waves
from .grid import make_grid, piece_count
from .hermite import hermite

# Refinement starts from these counts. Each piece costs time here and in the NLI integral, but so does each retry.
FEWEST_PIECES = 8
FEWEST_PUMPED_PIECES = 16
MOST_PIECES = 512  # The grid's matrices grow as the square of the count.
MAX_ERROR = 5e-4  # nepers, which is 0.002 dB

# These limits bound how long a hopeless span is tried before the user gets an error.
MOST_WORK = 500_000  # products with the Raman matrix, times their points
SMALLEST_POWER_SHARE = 1e-3
SMALLEST_POWER_RISE = 1.02  # the ratio of the next share to the greatest one that was solved

LAST_PARTIAL_SHARE = 0.49  # From about half power, the next try is at full power.


class Converged(NamedTuple):
    """A solution, with the equations that it solves."""

    equations: RamanEquations
    solution: RamanSolution
    pieces_needed: float  # about how many pieces would have been enough


def _largest_sag(equations: RamanEquations, solution: RamanSolution) -> float:
    """Return how far, in nepers, ln ρ bows away from a straight line inside the worst piece.

    A bow matters only where there is power to make NLI, so it is weighted by the wave's amplitude over its peak.
    """
    log_gain = solution.log_gain[::2]
    rate = solution.rate[::2]
    higher_end = np.maximum(log_gain[:-1], log_gain[1:])
    weight = np.exp((higher_end - log_gain.max(0)) / 2)
    bend = (abs(rate[:-1] - rate[1:]) * weight).max(1)
    return float((equations.grid.width * bend).max()) / 12


def _carry_over(known: Converged, new: RamanEquations) -> AlongSpan:
    """Turn a known solution into a guess of the log gain for other equations.

    Only the Raman part is carried over. It can be interpolated, because lumped losses put no steps in it.
    """
    old = known.equations
    raman_gain = known.solution.log_gain - old.loss_only
    if new.grid is old.grid:
        return new.loss_only + raman_gain
    raman_slope = old.times_direction(known.solution.rate[::2] + old.waves.loss)
    new_points = new.grid.integral.sum(1)  # The integral of 1 is each point's position.
    return new.loss_only + hermite(old.grid.z, raman_gain[::2].T, raman_slope.T, new_points).T


def _first_piece_count(span: Span, least: int, near: Converged | None) -> int:
    """Choose the first grid: at least `least` pieces, and as many as a similar span needed."""
    fewest = FEWEST_PUMPED_PIECES if span.pumps else FEWEST_PIECES
    pieces = max(least, piece_count(span, fewest))
    if near is not None:
        while pieces < min(near.pieces_needed, MOST_PIECES):
            pieces *= 2
    return pieces


def _try_to_converge(
    waves: Waves, span: Span, launch: Float[Host, " wave"], sag: float, least_pieces: int, near: Converged | None
) -> Converged | None:
    """Do the work of `converge`, and return None if it fails."""
    channel_count = len(launch) - len(span.pumps)
    mean_loss = float(waves.loss[:channel_count].mean())
    pieces = _first_piece_count(span, least_pieces, near)
    latest = near
    share = 1.0  # of the launch powers, in the next try
    solved_share = 0.0  # the greatest share that has been solved on a grid that is fine enough
    work = 0
    while work < MOST_WORK and share > max(SMALLEST_POWER_RISE * solved_share, SMALLEST_POWER_SHARE):
        equations = RamanEquations(waves, make_grid(span, mean_loss, pieces), share * launch)
        guess = _carry_over(latest, equations) if latest else None
        solution = equations.solve(guess)
        work += equations.products * (2 * pieces + 1)

        if solution is None:
            if solved_share:
                share = (share * solved_share) ** 0.5  # Go back half way, in dB, to the share that worked.
            else:
                share = share / 4
                latest = None  # The guess may have been the trouble.
            continue

        error_over_limit = equations.grid_error(solution) / MAX_ERROR
        sag_over_limit = _largest_sag(equations, solution) / sag
        refinement = max(error_over_limit**0.25, sag_over_limit**0.5)  # how many times more pieces are needed
        latest = Converged(equations, solution, pieces * refinement)

        if refinement > 1 and pieces < MOST_PIECES:
            growth = 2 if refinement < 2 or share < 1 else 4
            pieces = min(MOST_PIECES, pieces * growth)
            continue

        # The grid is now fine enough, or the finest. There, too much sag is accepted, but too much error is not.
        if share == 1 or error_over_limit > 1:
            return latest if error_over_limit <= 1 else None
        if latest.pieces_needed > MOST_PIECES * share:
            return None  # The need grows with the power, so the finest grid would not do at full power.
        solved_share = share
        share = 1.0 if share > LAST_PARTIAL_SHARE else 2 * share
    return None


def converge(
    waves: Waves, span: Span, launch: Float[Host, " wave"], sag: float, least_pieces: int, near: Converged | None
) -> Converged:
    """Solve a span's Raman equations to within `MAX_ERROR`.

    Args:
        waves: The coefficients of the equations.
        span: The span, for its length, its lumped losses and its pumps' directions.
        launch: Each wave's power where it enters, in W.
        sag: How far ln ρ may bow away from a straight line inside one piece, in nepers.
        least_pieces: The fewest pieces that the grid may have.
        near: A solution for as many waves at similar powers, to start from, or None.

    Raises:
        ModelError: No solution was found. The message blames the pumps if the channels alone can be solved.
    """
    converged = _try_to_converge(waves, span, launch, sag, least_pieces, near)
    if converged is not None:
        return converged

    failure = "the Raman power profile did not converge with"
    is_channel = np.arange(len(launch)) < len(launch) - len(span.pumps)
    pumps_mw = launch[~is_channel].sum() * 1e3
    if pumps_mw:
        without_pumps = _try_to_converge(waves, span, launch * is_channel, sag, 0, None)
        if without_pumps is not None:
            raise ModelError(f"{failure} {pumps_mw:,.0f} mW of pumps; lower the pump power")
    channels_dbm = 10 * np.log10(launch[is_channel].sum() * 1e3)
    raise ModelError(f"{failure} {channels_dbm:.1f} dBm of channels in the fibre; lower the launch power")
