"""GMRES (Saad and Schultz, SIAM J. Sci. Stat. Comput. 7, 856). SciPy's own loop costs more than our products do."""

from collections.abc import Callable

import numpy as np

from ...support.array_types import Host

MOST_STEPS = 80


def solve_feedback(feedback: Callable[[Host], Host], source: Host, tolerance: float) -> Host:
    """The x for which x = source + feedback(x), to a relative tolerance, in single precision."""
    largest = abs(source).max()
    if not 0 < largest < np.inf:
        return source
    basis = np.empty((MOST_STEPS + 1, source.size), np.float32)
    basis[0] = source.ravel() / largest
    size = np.sqrt(basis[0] @ basis[0])
    basis[0] /= size
    hessenberg = np.eye(MOST_STEPS + 1, MOST_STEPS)
    normal = np.ones(MOST_STEPS + 1)  # at right angles to every column; the residual is 1 over its length
    for steps in range(1, MOST_STEPS + 1):
        new, column = feedback(basis[steps - 1].reshape(source.shape)).ravel(), hessenberg[: steps + 1, steps - 1]
        overlap = basis[:steps] @ new
        new -= overlap @ basis[:steps]
        left = max(np.sqrt(new @ new), 1e-20)
        basis[steps] = new / left
        column[:-1] -= overlap
        column[-1] = -left
        normal[steps] = normal[:steps] @ column[:-1] / left
        length = normal[: steps + 1] @ normal[: steps + 1]
        if not length * tolerance**2 < 1:
            break
    if not length < np.inf:
        return source * np.nan
    # With the least residual taken away, the square part of the system has the least-squares solution.
    target = -normal[:steps] / length
    target[0] += 1
    try:
        weights = np.linalg.solve(hessenberg[:steps, :steps], target).astype(np.float32)
    except np.linalg.LinAlgError:
        return source * np.nan
    return (weights @ basis[:steps]).reshape(source.shape) * (largest * size)
