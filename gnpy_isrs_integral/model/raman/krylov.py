"""GMRES, the generalised minimal residual method (Saad and Schultz, SIAM J. Sci. Stat. Comput. 7, 856).

It solves A x = b, here with A = I − feedback, and needs only products of A with a vector. It has two parts:

1. Arnoldi's iteration builds an orthonormal basis V of b, A b, A² b, ..., one vector a step. It also gives the
   Hessenberg matrix H for which A V_k = V_(k+1) H, which has k columns and k + 1 rows.
2. The best x in that basis is |b| V_k y, where y solves the small least-squares problem min |e1 − H y|.

Textbooks solve the second part by Givens rotations. We keep a vector n at right angles to every column of H, with
n[0] = 1. The least residual is the part of e1 along n, which is n / |n|², so one dot product a step tells when to stop.

With `scipy.sparse.linalg.gmres` in its place, a C-band span with four pumps took about 1.4 times as long, because
SciPy's own loop costs more than our products do. Newton's steps and the adjoint equations of the Raman solver both
use this module: see "The Raman solver" in docs/model.md.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...support.array_types import Float, Host

# The basis holds a vector for each step, so this bounds the memory and the time of one solve. There is no restart
# here: both callers check the result, and solve again for what is left.
MOST_STEPS = 80
SMALLEST_NORM = 1e-20  # This avoids 0 / 0 when the basis already holds the exact solution.

LinearMap = Callable[[Host], Host]


class _KrylovSpace(NamedTuple):
    """What Arnoldi's iteration has found after k steps."""

    basis: Float[Host, "k unknown"]  # V_k, with one vector in each row
    hessenberg: Float[Host, "k k"]  # H without its last row
    normal: Float[Host, " k+1"]  # n


def _arnoldi(feedback: LinearMap, start: Host, shape: tuple[int, ...], tolerance: float) -> _KrylovSpace:
    """Grow a basis from the unit vector `start`, until the least residual in it is under `tolerance`.

    The basis vectors are flat, and `feedback` takes arrays of the given `shape`.
    """
    basis = np.empty((MOST_STEPS + 1, start.size), np.float32)
    basis[0] = start
    hessenberg = np.eye(MOST_STEPS + 1, MOST_STEPS)  # This is the I of A = I − feedback.
    normal = np.ones(MOST_STEPS + 1)
    for steps in range(1, MOST_STEPS + 1):
        # Take out of the new vector what the basis already holds (classical Gram-Schmidt).
        vector = feedback(basis[steps - 1].reshape(shape)).ravel()
        overlaps = basis[:steps] @ vector
        vector -= overlaps @ basis[:steps]
        norm = max(np.sqrt(vector @ vector), SMALLEST_NORM)
        basis[steps] = vector / norm

        # Write the new column of H, and choose the new entry of n so that n is at right angles to it.
        column = hessenberg[: steps + 1, steps - 1]
        column[:-1] -= overlaps
        column[-1] = -norm
        normal[steps] = normal[:steps] @ column[:-1] / norm

        # The relative residual is 1 / |n|. The test is written so that a NaN stops the loop too.
        normal_squared = normal[: steps + 1] @ normal[: steps + 1]
        if not normal_squared * tolerance**2 < 1:
            break
    return _KrylovSpace(basis[:steps], hessenberg[:steps, :steps], normal[: steps + 1])


def _least_squares(space: _KrylovSpace) -> Float[Host, " k"] | None:
    """Return the y that minimises |e1 − H y|, or None if the iteration overflowed or H is singular."""
    normal_squared = space.normal @ space.normal
    if not normal_squared < np.inf:
        return None
    # Once the least residual is taken from e1, the system has an exact solution, and its last row is not needed.
    target = -space.normal[:-1] / normal_squared
    target[0] += 1
    try:
        return np.linalg.solve(space.hessenberg, target).astype(np.float32)
    except np.linalg.LinAlgError:
        return None


def solve_feedback(feedback: LinearMap, source: Host, tolerance: float) -> Host:
    """Solve x = source + feedback(x) for x, in single precision.

    Args:
        feedback: A linear function, which returns a new array of the shape of `source`.
        source: The right-hand side, of any shape.
        tolerance: The norm of the residual at which to stop, over the norm of `source`.

    Returns:
        The solution, or the best one found in `MOST_STEPS` steps. It is all NaN if the method broke down. A `source`
        that is all zero, or not finite, is returned as it is.
    """
    largest = abs(source).max()
    if not 0 < largest < np.inf:
        return source
    # Dividing by the largest entry first brings any source inside the range of single precision.
    scaled = (source.ravel() / largest).astype(np.float32)
    scaled_norm = np.sqrt(scaled @ scaled)
    space = _arnoldi(feedback, scaled / scaled_norm, source.shape, tolerance)
    weights = _least_squares(space)
    if weights is None:
        return source * np.nan
    return (weights @ space.basis).reshape(source.shape) * (largest * scaled_norm)
