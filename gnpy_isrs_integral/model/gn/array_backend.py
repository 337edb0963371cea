"""Array operations for code that runs both inside a compiled kernel and, where compiling would take longer, in NumPy.

Such code calls `xp = namespace(array)` to get `numpy` or `jax.numpy`, and uses the functions here for the rest.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from jax import lax

from ...runtime.arrays import is_traced, take
from ...support.array_types import Array, Float, Int

T = TypeVar("T")
Reals = Float[Array, "*#point"]  # There is one value for each point, or fewer that broadcast.
Indices = Int[Array, "*#point"]
Scalar = Float[Array, ""] | np.floating[Any]
Count = Int[Array, ""] | np.integer[Any]


def barrier(values: T) -> T:
    """Make XLA store these values, so that it does not compute them again for each use.

    Barriers are placed for speed. In NumPy this does nothing.
    """
    if is_traced(values):
        return lax.optimization_barrier(values)
    return values


def rows(array: Array, index: Indices) -> Any:
    """Return `array[index]`, for indices that are known to be in range. It is NumPy's or JAX's, as `array` is."""
    if isinstance(array, np.ndarray):
        return array.take(index, 0)
    return take(array, index)


def repeat(count: int, step: Callable[[Int[Array, ""] | int, T], T], state: T) -> T:
    """Apply `state = step(number, state)` for each number below `count`. A kernel compiles the step only once."""
    if is_traced(state):
        return lax.fori_loop(np.int32(0), np.int32(count), step, state)
    for number in range(count):
        state = step(number, state)
    return state
