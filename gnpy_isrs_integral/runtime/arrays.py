"""Arrays on their way between the host and a kernel.

A kernel is compiled anew for each shape, so arrays are padded to a few lengths. Outside kernels they stay NumPy's for
as long as they have values.
"""

from types import ModuleType
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import DTypeLike

from ..support.array_types import Array, Device, Host

SMALLEST_PADDED_COUNT = 128  # Every comb up to this size shares one set of kernels, at the cost of some idle work.

Arrays = tuple[Any, ...]  # These are NumPy's inside a step. Between steps they may be tracers too.


def is_traced(*trees: object) -> bool:
    """Tell whether any of the arguments is one of JAX's tracers, or is a container that holds one."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(trees))


def concrete(array: Array | float) -> Host:
    """Return an array's value in NumPy, in double precision and without its gradient.

    A tracer of `jax.jit` or `jax.vmap` has no value. Inside `transforms.call_with_values`, every array has one.
    """
    value = array.to_concrete_value() if isinstance(array, jax.core.Tracer) else array
    return np.asarray(value, float)


def padded_count(count: int) -> int:
    """Return the array length that holds `count` channels: 128, 160, 192, 256, 320, and so on.

    Three lengths to an octave keep the compilations few, and add at most a third to a long array.
    """
    exponent = max(count - 1, 1).bit_length() - 1
    power_below = 1 << exponent
    lengths = (power_below * 5 // 4, power_below * 3 // 2, power_below * 2)
    shortest = min(length for length in lengths if length >= count)
    return max(SMALLEST_PADDED_COUNT, shortest)


def namespace(*arrays: object) -> ModuleType:
    """Return `jax.numpy` if any of the arrays is traced, and `numpy` otherwise.

    NumPy is preferred because, outside a kernel, each JAX operation on a new shape is a compilation.
    """
    return jnp if is_traced(arrays) else np


def pad(array: Array, length: int, dtype: DTypeLike = np.float32, fill: float = 0.0) -> Host:
    """Lengthen an array's first axis to `length` with `fill`. The result is in single precision by default."""
    values = np.asarray(array)
    padded = np.full((length, *values.shape[1:]), fill, dtype)
    padded[: len(values)] = values
    return padded


def unpad(array: Array, length: int) -> Host:
    """Return the first `length` rows of a kernel's result, in NumPy and in double precision."""
    return np.asarray(array, float)[:length]


def normalised(array: Host) -> tuple[Host, float]:
    """Divide an array by its largest magnitude, so that it fits single precision. Return it and that divisor."""
    largest = max(float(abs(array).max(initial=0)), 1e-300)
    return array / largest, largest


def take(array: Array, index: Array) -> Device:
    """Return rows of `array` without any check of the indices, which must be in range and not negative."""
    return jnp.asarray(array).at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)
