"""The model under `jax.jit` and `jax.vmap`, where arrays have no values while Python runs.

The model branches on values: how many pieces a span needs, and how many points a channel. So there it becomes one
call back to the host, which gives the numbers of a plain call.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import lru_cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..inputs import Channels, Span
from .arrays import Arrays, is_traced
from .blas import one_thread
from .host_call import HostCall, Shapes, Values, is_staging
from .settings import default_settings

Links = Sequence[tuple[Channels, Span]]


def _variables(links: Links) -> list[Any]:
    """All that JAX may trace."""
    return [
        value
        for channels, span in links
        for value in (channels.power, *(part for pump in span.pumps for part in (pump.frequency, pump.power)))
    ]


def _with_variables(links: Links, variables: Sequence[Any]) -> Links:
    take = iter(variables).__next__
    return [
        (
            channels.with_power(take()),
            replace(span, pumps=tuple(replace(pump, frequency=take(), power=take()) for pump in span.pumps)),
        )
        for channels, span in links
    ]


def is_staged(links: Links) -> bool:
    """Whether the values must wait for a call back."""
    traced = [value for value in _variables(links) if isinstance(value, jax.core.Tracer)]
    return bool(traced) and (any(value.to_concrete_value() is None for value in traced) or is_staging())


@contextmanager
def unrecorded(links: Links) -> Iterator[None]:
    """For links that are not staged. With no tracer in them, the work is done now even inside a `jax.jit`."""
    with default_settings(), nullcontext() if is_traced(_variables(links)) else jax.core.eval_context(), one_thread():
        yield


def concretely(body: Callable[[Links], Arrays], links: Links, shapes: Shapes) -> Arrays:
    """`body(links)`, which gives arrays of these shapes. It sees values, or tracers of `jax.grad` that hold them."""
    if not is_staged(links):
        with unrecorded(links):
            return body(links)
    variables = _variables(links)
    traced = [index for index, value in enumerate(variables) if is_traced(value)]
    inputs = [variables[index] for index in traced]
    # A compiled program keeps these functions, which must not keep its tracers.
    constants = [np.ones(value.shape) if is_traced(value) else np.asarray(value, float) for value in variables]
    plain = _with_variables(links, constants)

    def function(*values: Any) -> Arrays:
        given = dict(zip(traced, values, strict=True))
        return tuple(body(_with_variables(plain, [given.get(index, value) for index, value in enumerate(constants)])))

    @lru_cache(1)  # the rows of a Jacobian share one forward pass
    def pull_back_at(*values: tuple[bytes, tuple[int, ...]]) -> Callable[[Values], Values]:
        # This gives the warnings again, as JAX drops the forward call where only a gradient is asked for.
        return jax.vjp(function, *(np.frombuffer(data).reshape(shape) for data, shape in values))[1]

    def backward(values: Values, cotangents: Values) -> Values:
        return pull_back_at(*((value.tobytes(), value.shape) for value in values))(cotangents)

    return HostCall(function, shapes, [jnp.result_type(float)] * len(shapes), backward)(*inputs)
