"""A JAX primitive for a NumPy function that has its own gradient.

`jax.custom_vjp` around `jax.pure_callback` would compile under a bare `jax.vmap`, hide a `ModelError` there, and cost
a millisecond or two for each call under `jax.grad`.
"""

import atexit
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any, NoReturn

import jax
import jax.numpy as jnp
import numpy as np
from jax.errors import ConcretizationTypeError, TracerArrayConversionError, UnexpectedTracerError
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from ..errors import ModelError
from ..support.array_types import Host
from ..support.forks import check_not_forked
from .blas import one_thread
from .devices import on_spare_device
from .settings import default_settings

Values = tuple[Host, ...]
Shapes = Sequence[tuple[int, ...]]
TRACER_ERRORS = (UnexpectedTracerError, TracerArrayConversionError, ConcretizationTypeError)


@dataclass(frozen=True, eq=False)
class HostCall:
    function: Callable[..., Values]
    shapes: Shapes  # of the outputs
    dtypes: Sequence[Any]
    backward: Callable[[Values, Values], Values] | None = None  # from the inputs and the outputs' cotangents

    def __call__(self, *arrays: Any) -> tuple[Any, ...]:
        return tuple(_call.bind(*arrays, call=self))


def on_values(function: Callable[..., Values], *arguments: Any) -> Values:
    """Call with 64-bit types on and outside every transformation, whatever the caller's settings are."""
    try:
        with default_settings(), jax.enable_x64(True), jax.core.eval_context(), one_thread():
            return function(*arguments)
    except TRACER_ERRORS as error:
        raise ModelError("a fibre's curves cannot be traced by JAX; only powers and pumps' frequencies can") from error


def is_staging() -> bool:
    """Whether JAX now records even operations on known values, as under `jax.jit`."""
    return isinstance(HostCall(lambda: (np.zeros(()),), [()], [np.float32])()[0], jax.core.Tracer)


def _evaluate(*arrays: Any, call: HostCall) -> list[Host]:
    outputs = on_values(lambda: call.function(*(np.asarray(array, float) for array in arrays)))
    return [np.asarray(output, dtype) for output, dtype in zip(outputs, call.dtypes, strict=True)]


def _abstract(*_: Any, call: HostCall) -> list[Any]:
    return [jax.core.ShapedArray(shape, dtype) for shape, dtype in zip(call.shapes, call.dtypes, strict=True)]


@cache
def _finish_before_exit() -> None:
    """A program that calls back while Python shuts down aborts the process."""

    @atexit.register
    def wait() -> None:
        for array in jax.live_arrays():
            with suppress(Exception):  # nobody asked for this result
                check_not_forked()
                array.block_until_ready()


def _call_back(*arrays: Any, call: HostCall) -> list[Any]:
    """The values cross as bytes, because the callback's thread may have 64-bit types off, and would round them."""
    _finish_before_exit()
    types = [array.dtype for array in arrays]

    def callback(*raw: Any) -> list[Host]:
        values = [np.array(part).view(dtype)[..., 0] for part, dtype in zip(raw, types, strict=True)]
        with on_spare_device():
            return [np.array(output[..., None], order="C").view(np.uint8) for output in _evaluate(*values, call=call)]

    results = [jax.ShapeDtypeStruct((*a.shape, a.dtype.itemsize), np.uint8) for a in _abstract(call=call)]
    outputs = jax.pure_callback(callback, results, *(jax.lax.bitcast_convert_type(a, np.uint8) for a in arrays))
    return [jax.lax.bitcast_convert_type(raw, dtype) for raw, dtype in zip(outputs, call.dtypes, strict=True)]


def _batch(arrays: Sequence[Any], axes: Sequence[int | None], *, call: HostCall) -> tuple[Sequence[Any], list[int]]:
    """One member after another."""
    size = next(array.shape[axis] for array, axis in zip(arrays, axes, strict=True) if axis is not None)
    arrays = [
        jnp.broadcast_to(array, (size, *np.shape(array))) if axis is None else jnp.moveaxis(array, axis, 0)
        for array, axis in zip(arrays, axes, strict=True)
    ]
    shapes, backward = [(size, *shape) for shape in call.shapes], call.backward

    def member(values: Values, index: int) -> Values:
        return tuple(value[index, ...] for value in values)

    def stack(members: list[Values], shapes: Shapes) -> Values:
        return tuple(np.reshape([each[part] for each in members], shape) for part, shape in enumerate(shapes))

    def function(*inputs: Host) -> Values:
        return stack([call.function(*member(inputs, index)) for index in range(size)], shapes)

    def pull_back(inputs: Values, cotangents: Values) -> Values:
        assert backward
        members = [backward(member(inputs, index), member(cotangents, index)) for index in range(size)]
        return stack(members, [value.shape for value in inputs])

    return HostCall(function, shapes, call.dtypes, pull_back if backward else None)(*arrays), [0] * len(shapes)


def _jvp(primals: Sequence[Any], tangents: Sequence[Any], *, call: HostCall) -> tuple[Sequence[Any], Sequence[Any]]:
    if call.backward is None:
        raise ModelError("the model has first derivatives alone; take differences of jax.grad for second ones")
    return call(*primals), _tangent.bind(*primals, *map(ad.instantiate_zeros, tangents), call=call)


def _transpose(cotangents: Sequence[Any], *arrays: Any, call: HostCall) -> list[Any]:
    count = len(arrays) // 2
    primals, used = arrays[:count], [part for part, each in enumerate(cotangents) if type(each) is not ad.Zero]

    def function(*values: Host) -> Values:
        assert call.backward
        given = dict(zip(used, values[count:], strict=True))
        whole = tuple(given[part] if part in given else np.zeros(shape) for part, shape in enumerate(call.shapes))
        return call.backward(values[:count], whole)

    types = [jax.typeof(primal) for primal in primals]
    pull_back = HostCall(function, [each.shape for each in types], [each.dtype for each in types])
    gradients = pull_back(*primals, *(cotangents[part] for part in used))
    pairs = zip(gradients, arrays[count:], strict=True)
    return [None] * count + [gradient if ad.is_undefined_primal(tangent) else None for gradient, tangent in pairs]


def _no_forward_mode(*_: Any, **__: Any) -> NoReturn:
    raise ModelError("the model has no forward-mode derivative (jax.jacfwd, jax.jvp); use jax.jacrev or jax.grad")


_call, _tangent = Primitive("gnpy_isrs_call"), Primitive("gnpy_isrs_tangent")
for _primitive, _on_values, _lowered, _batched in (
    (_call, _evaluate, _call_back, _batch),
    (_tangent, _no_forward_mode, _no_forward_mode, _no_forward_mode),
):
    _primitive.multiple_results = True
    _primitive.def_impl(_on_values)
    _primitive.def_abstract_eval(_abstract)
    mlir.register_lowering(_primitive, mlir.lower_fun(_lowered), cacheable=False)
    batching.primitive_batchers[_primitive] = _batched
ad.primitive_jvps[_call], ad.primitive_jvps[_tangent] = _jvp, _no_forward_mode
ad.primitive_transposes[_tangent] = _transpose
