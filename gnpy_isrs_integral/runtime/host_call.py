"""A JAX primitive for a NumPy function that has its own gradient.

A primitive is an operation that JAX does not look inside. It has a rule for each thing that JAX may do with it:

| JAX is asked to            | Rule             | What it does                                            |
|----------------------------|------------------|---------------------------------------------------------|
| run it on values           | `_evaluate`      | Calls the function                                      |
| trace it                   | `_output_types`  | Gives the shapes and dtypes that were declared          |
| compile it, in `jax.jit`   | `_call_back`     | Makes the compiled program call back to Python          |
| batch it, in `jax.vmap`    | `_batch`         | Calls the function for one member after another         |
| differentiate it           | `_jvp`           | Writes the forward derivative as a second primitive     |
| reverse that derivative    | `_transpose`     | Calls the function's own gradient                       |

JAX finds a gradient by transposing a forward derivative. We have no forward derivative, so the second primitive is only
a placeholder, and anything but transposing it is an error.

The usual way, `jax.custom_vjp` around `jax.pure_callback`, would compile under a bare `jax.vmap`, hide a `ModelError`
there, and cost a millisecond or two for each call under `jax.grad`.
"""

import atexit
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import NoReturn

import jax
import jax.numpy as jnp
import numpy as np
from jax.core import ShapedArray
from jax.errors import ConcretizationTypeError, TracerArrayConversionError, UnexpectedTracerError
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir
from jax.typing import DTypeLike

from ..errors import ModelError
from ..support.array_types import Array, Device, Host
from ..support.forks import check_not_forked
from .arrays import Arrays
from .blas import one_thread
from .devices import on_spare_device
from .jax_defaults import default_settings

Values = tuple[Host, ...]
Shapes = Sequence[tuple[int, ...]]
TRACER_ERRORS = (UnexpectedTracerError, TracerArrayConversionError, ConcretizationTypeError)

_call_primitive = Primitive("gnpy_isrs_call")
_tangent_primitive = Primitive("gnpy_isrs_tangent")


@dataclass(frozen=True, eq=False)
class HostCall:
    """A NumPy function that can be called on JAX's tracers.

    Attributes:
        function: It takes NumPy arrays in double precision, and returns a tuple of arrays.
        shapes: The shape of each output.
        dtypes: The dtype that each output is converted to.
        backward: It takes the inputs and the outputs' cotangents, and returns the inputs' cotangents. Without it,
            differentiating the call is an error.
    """

    function: Callable[..., Values]
    shapes: Shapes
    dtypes: Sequence[DTypeLike]
    backward: Callable[[Values, Values], Values] | None = None

    def __call__(self, *arrays: Array | float) -> Arrays:
        return tuple(_call_primitive.bind(*arrays, call=self))


def on_values(function: Callable[..., Values], *arguments: Host) -> Values:
    """Call a function with 64-bit types on and outside every transformation, whatever the caller's settings are."""
    try:
        with default_settings(), jax.enable_x64(True), jax.core.eval_context(), one_thread():
            return function(*arguments)
    except TRACER_ERRORS as error:
        # The arguments have values, so a tracer can only have come in through one of the fibre's functions.
        raise ModelError("a fibre's curves cannot be traced by JAX; only powers and pumps' frequencies can") from error


def is_staging() -> bool:
    """Tell whether JAX now records even operations on known values, as it does under `jax.jit`."""
    probe = HostCall(lambda: (np.zeros(()),), shapes=[()], dtypes=[np.float32])
    (result,) = probe()
    return isinstance(result, jax.core.Tracer)


def _evaluate(*arrays: Array, call: HostCall) -> list[Host]:
    """Call the function on arrays that have values."""

    def in_double_precision() -> Values:
        return call.function(*(np.asarray(array, float) for array in arrays))

    outputs = on_values(in_double_precision)
    return [np.asarray(output, dtype) for output, dtype in zip(outputs, call.dtypes, strict=True)]


def _output_types(*_: ShapedArray, call: HostCall) -> list[ShapedArray]:
    """Return the outputs' shapes and dtypes, without calling the function."""
    return [ShapedArray(shape, dtype) for shape, dtype in zip(call.shapes, call.dtypes, strict=True)]


def _wait_for_running_programs() -> None:
    """Wait until every array that is still alive has been computed."""
    for array in jax.live_arrays():
        with suppress(Exception):  # Nobody asked for this result, so its error does not matter.
            check_not_forked()
            array.block_until_ready()


@cache
def _finish_before_exit() -> None:
    """Arrange, once, to wait at exit. A program that calls back while Python shuts down aborts the process."""
    atexit.register(_wait_for_running_programs)


def _call_back(*arrays: Device, call: HostCall) -> list[Device]:
    """Write the call, for a compiled program, as a callback to Python.

    The values cross as bytes, because the callback's thread may have 64-bit types off, and would round them. An array
    of bytes has one more axis, which runs over the bytes of one number.
    """
    _finish_before_exit()
    input_dtypes = [array.dtype for array in arrays]

    def callback(*input_bytes: Array) -> list[Host]:
        inputs = [np.array(raw).view(dtype)[..., 0] for raw, dtype in zip(input_bytes, input_dtypes, strict=True)]
        with on_spare_device():
            outputs = _evaluate(*inputs, call=call)
        return [np.array(output[..., None], order="C").view(np.uint8) for output in outputs]

    byte_types = [
        jax.ShapeDtypeStruct((*output.shape, output.dtype.itemsize), np.uint8) for output in _output_types(call=call)
    ]
    input_bytes = [jax.lax.bitcast_convert_type(array, np.uint8) for array in arrays]
    output_bytes = jax.pure_callback(callback, byte_types, *input_bytes)
    return [jax.lax.bitcast_convert_type(raw, dtype) for raw, dtype in zip(output_bytes, call.dtypes, strict=True)]


def _batch_member(batched: Values, index: int) -> Values:
    """Pick one member's arrays out of a batch."""
    return tuple(array[index, ...] for array in batched)


def _stack_members(members: list[Values], shapes: Shapes) -> Values:
    """Stack the members' results into arrays of the given shapes, which also serves for an empty batch."""
    return tuple(np.reshape([member[part] for member in members], shape) for part, shape in enumerate(shapes))


def _batch(arrays: Sequence[Device], axes: Sequence[int | None], *, call: HostCall) -> tuple[Arrays, list[int]]:
    """Make one call that runs the members of a batch in turn. Return its outputs, and the batch's axis in each.

    `axes` gives the batch's axis in each input, or None for an input that all the members share.
    """
    size = next(array.shape[axis] for array, axis in zip(arrays, axes, strict=True) if axis is not None)
    batch_first = []
    for array, axis in zip(arrays, axes, strict=True):
        if axis is None:
            batch_first.append(jnp.broadcast_to(array, (size, *np.shape(array))))
        else:
            batch_first.append(jnp.moveaxis(array, axis, 0))
    shapes = [(size, *shape) for shape in call.shapes]

    def function(*inputs: Host) -> Values:
        members = [call.function(*_batch_member(inputs, index)) for index in range(size)]
        return _stack_members(members, shapes)

    def backward(inputs: Values, cotangents: Values) -> Values:
        assert call.backward
        members = [
            call.backward(_batch_member(inputs, index), _batch_member(cotangents, index)) for index in range(size)
        ]
        return _stack_members(members, [value.shape for value in inputs])

    batched_call = HostCall(function, shapes, call.dtypes, backward if call.backward else None)
    return batched_call(*batch_first), [0] * len(shapes)


def _jvp(inputs: Sequence[Device], tangents: Sequence[Device], *, call: HostCall) -> tuple[Arrays, Sequence[Device]]:
    """Return the outputs, and a placeholder for their forward derivative that `_transpose` can reverse."""
    if call.backward is None:  # Such a call is itself a gradient, made by `_transpose`.
        raise ModelError("the model has first derivatives alone; take differences of jax.grad for second ones")
    outputs = call(*inputs)
    dense_tangents = [ad.instantiate_zeros(tangent) for tangent in tangents]
    return outputs, _tangent_primitive.bind(*inputs, *dense_tangents, call=call)


def _transpose(cotangents: Sequence[Device], *arguments: Device, call: HostCall) -> list[Device | None]:
    """Reverse the placeholder, by calling the function's own gradient.

    `arguments` are those that `_jvp` gave it: the inputs, and then as many tangents. JAX wants a cotangent for each
    tangent that it marks as unknown, and None for every other argument.
    """
    input_count = len(arguments) // 2
    inputs = arguments[:input_count]
    tangents = arguments[input_count:]
    # An output that the caller did not use has a symbolic zero for its cotangent, which cannot be passed as an array.
    used_outputs = [part for part, cotangent in enumerate(cotangents) if not isinstance(cotangent, ad.Zero)]

    def gradient(*values: Host) -> Values:
        assert call.backward
        given = dict(zip(used_outputs, values[input_count:], strict=True))
        dense = tuple(given[part] if part in given else np.zeros(shape) for part, shape in enumerate(call.shapes))
        return call.backward(values[:input_count], dense)

    input_types = [jax.typeof(array) for array in inputs]
    gradient_call = HostCall(gradient, [each.shape for each in input_types], [each.dtype for each in input_types])
    gradients = gradient_call(*inputs, *(cotangents[part] for part in used_outputs))

    results: list[Device | None] = [None] * input_count
    for input_gradient, tangent in zip(gradients, tangents, strict=True):
        results.append(input_gradient if ad.is_undefined_primal(tangent) else None)
    return results


def _refuse_forward_mode(*_: object, **__: object) -> NoReturn:
    raise ModelError("the model has no forward-mode derivative (jax.jacfwd, jax.jvp); use jax.jacrev or jax.grad")


_call_primitive.multiple_results = True
_call_primitive.def_impl(_evaluate)
_call_primitive.def_abstract_eval(_output_types)
mlir.register_lowering(_call_primitive, mlir.lower_fun(_call_back), cacheable=False)
batching.primitive_batchers[_call_primitive] = _batch
ad.primitive_jvps[_call_primitive] = _jvp

_tangent_primitive.multiple_results = True
_tangent_primitive.def_impl(_refuse_forward_mode)
_tangent_primitive.def_abstract_eval(_output_types)
mlir.register_lowering(_tangent_primitive, mlir.lower_fun(_refuse_forward_mode), cacheable=False)
batching.primitive_batchers[_tangent_primitive] = _refuse_forward_mode
ad.primitive_jvps[_tangent_primitive] = _refuse_forward_mode
ad.primitive_transposes[_tangent_primitive] = _transpose
