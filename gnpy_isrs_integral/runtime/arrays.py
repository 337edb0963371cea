"""Arrays on their way between the host and a kernel: padded to few shapes, and NumPy's while they are concrete."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import DTypeLike

from ..support.array_types import Array, Device, Host

SMALLEST_PADDED_COUNT = 128
Arrays = tuple[Any, ...]  # NumPy's inside a step, and tracers too between steps


def is_traced(*trees: Any) -> bool:
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(trees))


def concrete(array: Array | float) -> Host:
    """The value in NumPy, without its gradient. Inside `concretely` every array has one."""
    return np.asarray(array.to_concrete_value() if isinstance(array, jax.core.Tracer) else array, float)


def padded_count(count: int) -> int:
    """The array length that holds `count` channels. Few lengths mean few compilations: three to an octave."""
    octave = 1 << max(count - 1, 1).bit_length() - 1
    return max(SMALLEST_PADDED_COUNT, min(n for n in (octave * 5 // 4, octave * 3 // 2, octave * 2) if n >= count))


def namespace(*arrays: Any) -> Any:
    """NumPy for concrete arrays, because each eager JAX operation on a new shape is a compilation."""
    return jnp if is_traced(arrays) else np


def pad(array: Array, length: int, dtype: DTypeLike = np.float32, fill: float = 0.0) -> Host:
    values = np.asarray(array)
    padded = np.full((length, *values.shape[1:]), fill, dtype)
    padded[: len(values)] = values
    return padded


def unpad(array: Array, length: int) -> Host:
    return np.asarray(array, float)[:length]


def normalised(array: Host) -> tuple[Host, float]:
    """Inside the range of single precision, and the factor taken out."""
    largest = max(float(abs(array).max(initial=0)), 1e-300)
    return array / largest, largest


def take(array: Array, index: Array) -> Device:
    """Rows of `array`, for indices that are known to be in range."""
    return jnp.asarray(array).at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)
