"""Steps of the model that mix NumPy code with compiled kernels, and still work under `jax.grad`."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from ..support.array_types import Array
from .arrays import Arrays, concrete, is_traced
from .host_call import HostCall, Values, on_values


class Step(NamedTuple):
    """A function of arrays, with its hand-written gradient.

    Both functions see NumPy arrays in double precision, so they may branch on values.

    Attributes:
        forward: `forward(*inputs)` returns a tuple of outputs.
        backward: `backward(inputs, outputs, cotangents)` is given a cotangent for each output, and returns one for
            each input (a vector-Jacobian product). It may be called many times after one call of `forward`.
    """

    forward: Callable[..., Arrays]
    backward: Callable[[Arrays, Arrays, Arrays], Arrays]


def run(step: Step, *inputs: Array | float) -> Arrays:
    """Run a step, and return outputs that `jax.grad` can differentiate.

    The inputs must have values, as they have inside `transforms.call_with_values`. If none is traced, the outputs are
    the step's own NumPy arrays.
    """
    values = tuple(concrete(array) for array in inputs)
    outputs = on_values(step.forward, *values)
    traced_indices = [index for index, array in enumerate(inputs) if is_traced(array)]
    if not traced_indices:
        return outputs

    # The outputs are known already. The call below only ties them to the traced inputs, for the gradient.
    def known_outputs(*_: object) -> Values:
        return outputs

    def backward(_traced_values: Values, cotangents: Values) -> Values:
        gradients = step.backward(values, outputs, cotangents)
        return tuple(gradients[index] for index in traced_indices)

    shapes = [np.shape(output) for output in outputs]
    dtypes = [jnp.result_type(float)] * len(outputs)
    call = HostCall(known_outputs, shapes, dtypes, backward)
    return call(*(inputs[index] for index in traced_indices))
