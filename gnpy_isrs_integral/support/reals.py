"""A caller's value as real numbers, whatever kind of array holds it, so that it can be checked. This loads no JAX.

Under `jax.grad`, `jax.jit` and `jax.vmap`, a value arrives as a tracer, which is JAX's stand-in for an array. Under
`grad` alone the tracer knows its numbers. Under `jit` and `vmap` it knows only their shape and type.
"""

import reprlib
from numbers import Real
from typing import Any

import numpy as np

from ..errors import ModelError
from .array_types import Host
from .forks import check_not_forked


def is_jax(value: object) -> bool:
    """Return whether a value's class is one of JAX's, such as an array, a tracer or an error."""
    return type(value).__module__.startswith("jax")


def is_real(value: Any) -> bool:
    """Return whether a value is one real number, of Python's or of an array library's. Text does not count."""
    if isinstance(value, Real):
        return True
    is_scalar_array = getattr(value, "shape", None) == ()
    return is_scalar_array and value.dtype.kind in "iuf"  # a signed integer, an unsigned one, or a float


def _is_tracer(value: object) -> bool:
    return is_jax(value) and hasattr(type(value), "to_concrete_value")


def as_numbers(value: Any, name: str, may_be_traced: bool = False) -> Host:
    """Return a copy of a value as a NumPy array of floats, or refuse it with a message that calls it `name`.

    With `may_be_traced`, a tracer gives its numbers if it knows them. Otherwise ones stand in for them, and the real
    values are checked later, when they exist.
    """
    if may_be_traced and _is_tracer(value):
        check_not_forked()
        known = value.to_concrete_value()
        value = np.ones(value.shape, value.dtype) if known is None else known
    try:
        if not np.iscomplexobj(value):
            return np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        if is_jax(error):  # the value is a tracer where none is allowed, or a list that holds tracers
            advice = "join its parts with jax.numpy" if may_be_traced else "only powers and pumps' frequencies can"
            raise ModelError(f"{name} cannot be traced by JAX in this form; {advice}") from None
    raise ModelError(f"{name} must be in real numbers, not {reprlib.repr(value)}")


def as_number(value: object, name: str, may_be_traced: bool = False) -> float:
    """Return a value as one float, or refuse it. The arguments are those of `as_numbers`."""
    numbers = as_numbers(value, name, may_be_traced)
    if numbers.ndim:
        raise ModelError(f"{name} must be one number, not {reprlib.repr(value)}")
    return float(numbers)
