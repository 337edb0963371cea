"""Brings the Raman equations to a solution: on a grid that is fine enough, and from lower powers if need be."""

from typing import NamedTuple

import numpy as np

from ...errors import ModelError
from ...inputs import Span
from ...support.array_types import Float, Host
from .equations import Along, Equations, Solution, Waves
from .grid import make_grid, piece_count
from .result import hermite

FEWEST_PIECES, FEWEST_PUMPED_PIECES, MOST_PIECES = 8, 16, 512
MAX_ERROR = 5e-4  # nepers, which is 0.002 dB
MOST_WORK = 500_000  # products with the matrix, times their points


class Converged(NamedTuple):
    equations: Equations
    solution: Solution
    needed: float  # about how many pieces would have been enough


def _sag(equations: Equations, solution: Solution) -> float:
    """How far ln ρ bows from a straight line inside a piece. A bow matters where there is power to make NLI."""
    log_gain, rate = solution.log_gain[::2], solution.rate[::2]
    weight = np.exp((np.maximum(log_gain[:-1], log_gain[1:]) - log_gain.max(0)) / 2)
    return float((equations.grid.width * (abs(rate[:-1] - rate[1:]) * weight).max(1)).max()) / 12


def _guess(known: Converged, new: Equations) -> Along:
    """A solution carried over to other equations. The Raman part is interpolated, as it has no steps."""
    old, solution, _ = known
    raman = solution.log_gain - old.unpumped
    if new.grid is old.grid:
        return new.unpumped + raman
    slope = old.signed(solution.rate[::2] + old.waves.loss)
    return new.unpumped + hermite(old.grid.z, raman[::2].T, slope.T, new.grid.integral.sum(1)).T


def _attempt(
    waves: Waves, span: Span, launch: Float[Host, " wave"], sag: float, pieces: int, last: Converged | None
) -> Converged | None:
    """Where the full powers give no solution, a share of them does, and is the guess for a greater share."""
    decay = float(waves.loss[: len(launch) - len(span.pumps)].mean())
    pieces = max(pieces, piece_count(span, FEWEST_PUMPED_PIECES if span.pumps else FEWEST_PIECES))
    while last and pieces < min(last.needed, MOST_PIECES):
        pieces *= 2
    share, reached, work = 1.0, 0.0, 0
    while work < MOST_WORK and share > max(1.02 * reached, 1e-3):
        equations = Equations(waves, make_grid(span, decay, pieces), share * launch)
        solution = equations.solve(_guess(last, equations) if last else None)
        work += equations.products * (2 * pieces + 1)
        if solution is None:
            share, last = ((share * reached) ** 0.5, last) if reached else (share / 4, None)
            continue
        error = equations.error(solution) / MAX_ERROR
        excess = max(error**0.25, (_sag(equations, solution) / sag) ** 0.5)
        last = Converged(equations, solution, pieces * excess)
        if excess > 1 and pieces < MOST_PIECES:
            pieces = min(MOST_PIECES, pieces * (2 if excess < 2 or share < 1 else 4))
        elif share == 1 or error > 1:
            return last if error <= 1 else None
        elif last.needed > MOST_PIECES * share:  # the need grows with the power
            return None
        else:
            share, reached = (1.0 if share > 0.49 else 2 * share), share
    return None


def converge(
    waves: Waves, span: Span, launch: Float[Host, " wave"], sag: float, pieces: int, near: Converged | None
) -> Converged:
    """With at least `pieces` pieces, and no more bow than `sag` in any. `near` is a guess, for as many waves."""
    if solved := _attempt(waves, span, launch, sag, pieces, near):
        return solved
    own = np.arange(len(launch)) < len(launch) - len(span.pumps)
    channels_dbm, pumps_mw = 10 * np.log10(launch[own].sum() * 1e3), launch[~own].sum() * 1e3
    start = "the Raman power profile did not converge with"
    if pumps_mw and _attempt(waves, span, launch * own, sag, 0, None):
        raise ModelError(f"{start} {pumps_mw:,.0f} mW of pumps; lower the pump power")
    raise ModelError(f"{start} {channels_dbm:.1f} dBm of channels in the fibre; lower the launch power")
