"""Operations for code that runs both inside a kernel and, where compiling would take longer, in NumPy."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from jax import lax

from ...runtime.arrays import is_traced, take
from ...support.array_types import Array, Float, Int

T = TypeVar("T")
Reals = Float[Array, "*#point"]  # one for each point, or fewer that broadcast
Indices = Int[Array, "*#point"]
Scalar = Float[Array, ""] | np.floating[Any]
Count = Int[Array, ""] | np.integer[Any]


def barrier(values: T) -> T:
    """XLA stores the values here, and does not work them out again for each use."""
    return lax.optimization_barrier(values) if is_traced(values) else values


def rows(array: Any, index: Any) -> Any:
    return array.take(index, 0) if isinstance(array, np.ndarray) else take(array, index)


def repeat(count: int, step: Callable[[Any, T], T], state: T) -> T:
    """A loop, whose body a kernel compiles once."""
    if is_traced(state):
        return lax.fori_loop(np.int32(0), np.int32(count), step, state)
    for turn in range(count):
        state = step(turn, state)
    return state
