"""The model under `jax.jit` and `jax.vmap`, where arrays have no values while Python runs.

JAX is then said to "stage" the computation: it records it now, to run it later. The model branches on values, such as
how many pieces a span needs and how many points a channel needs. So when it is staged, it becomes one call back to the
host, which gives the numbers of a plain call. See "Under JAX" in docs/python.md.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import lru_cache

import jax
import jax.numpy as jnp
import numpy as np

from ..inputs import Channels, Span
from ..support.array_types import Array
from .arrays import Arrays, is_traced
from .blas import one_thread
from .host_call import HostCall, Shapes, Values, is_staging
from .jax_defaults import default_settings

Links = Sequence[tuple[Channels, Span]]  # each span, with the channels as they enter it


def _variables(links: Links) -> Arrays:
    """List all that JAX may trace: for each link, the channels' powers, and then each pump's frequency and power."""
    variables: list[Array | float] = []
    for channels, span in links:
        variables.append(channels.power)
        for pump in span.pumps:
            variables += [pump.frequency, pump.power]
    return tuple(variables)


def _with_variables(links: Links, variables: Sequence[Array]) -> Links:
    """Return a copy of the links with other values for their variables, given in the order of `_variables`."""
    remaining = iter(variables)
    new_links = []
    for channels, span in links:
        new_channels = channels.with_power(next(remaining))
        new_pumps = tuple(replace(pump, frequency=next(remaining), power=next(remaining)) for pump in span.pumps)
        new_links.append((new_channels, replace(span, pumps=new_pumps)))
    return new_links


def is_staged(links: Links) -> bool:
    """Tell whether the links' values must wait for a call back. Under `jax.grad` alone they need not."""
    tracers = [value for value in _variables(links) if isinstance(value, jax.core.Tracer)]
    if not tracers:
        return False
    return any(tracer.to_concrete_value() is None for tracer in tracers) or is_staging()


@contextmanager
def unrecorded(links: Links) -> Iterator[None]:
    """Set JAX and BLAS up to compute links that are not staged.

    If the links hold no tracer, the work is done at once, even when the caller is inside a `jax.jit`.
    """
    evaluation = nullcontext if is_traced(_variables(links)) else jax.core.eval_context
    with default_settings(), evaluation(), one_thread():
        yield


def call_with_values(body: Callable[[Links], Arrays], links: Links, shapes: Shapes) -> Arrays:
    """Return `body(links)`, under any of JAX's transformations.

    Args:
        body: A function that needs values. The links that it is given hold plain arrays, or tracers of `jax.grad`,
            which have values too.
        links: The spans and their channels, whose variables may be traced in any way.
        shapes: The shapes of the arrays that `body` returns.
    """
    if not is_staged(links):
        with unrecorded(links):
            return body(links)

    variables = _variables(links)
    traced_indices = [index for index, value in enumerate(variables) if is_traced(value)]
    # A compiled program keeps the functions below, which must not keep its tracers. So ones stand in for those.
    untraced = [np.ones(value.shape) if is_traced(value) else np.asarray(value, float) for value in variables]
    untraced_links = _with_variables(links, untraced)

    def forward(*traced_values: Array) -> Arrays:
        given = dict(zip(traced_indices, traced_values, strict=True))
        values = [given.get(index, value) for index, value in enumerate(untraced)]
        return tuple(body(_with_variables(untraced_links, values)))

    @lru_cache(1)  # The rows of a Jacobian share one forward pass. Arrays cannot be a cache's key, so bytes are.
    def pull_back_at(*frozen_values: tuple[bytes, tuple[int, ...]]) -> Callable[[Values], Values]:
        values = [np.frombuffer(data).reshape(shape) for data, shape in frozen_values]
        # This gives the warnings again, because JAX drops the forward call where only a gradient is asked for.
        _, pull_back = jax.vjp(forward, *values)
        return pull_back

    def backward(traced_values: Values, cotangents: Values) -> Values:
        frozen_values = [(value.tobytes(), value.shape) for value in traced_values]
        return pull_back_at(*frozen_values)(cotangents)

    dtypes = [jnp.result_type(float)] * len(shapes)
    call = HostCall(forward, shapes, dtypes, backward)
    return call(*(variables[index] for index in traced_indices))
