"""A caller's value as real numbers, whatever kind of array holds it. This loads no JAX."""

import reprlib
from numbers import Real
from typing import Any

import numpy as np

from ..errors import ModelError
from .array_types import Host
from .forks import check_not_forked


def is_jax(value: object) -> bool:
    return type(value).__module__.startswith("jax")


def is_real(value: Any) -> bool:
    """Return whether a value is one real number, of Python's or of an array library's. Text is none."""
    return isinstance(value, Real) or (getattr(value, "shape", None) == () and value.dtype.kind in "iuf")


def _is_tracer(value: object) -> bool:
    return is_jax(value) and hasattr(type(value), "to_concrete_value")


def as_numbers(value: Any, name: str, may_be_traced: bool = False) -> Host:
    """A copy in NumPy. Under `jax.jit` and `jax.vmap` ones stand in, and the values are checked when they exist."""
    if may_be_traced and _is_tracer(value):
        check_not_forked()
        known = value.to_concrete_value()
        value = np.ones(value.shape, value.dtype) if known is None else known
    try:
        if not np.iscomplexobj(value):
            return np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        if is_jax(error):
            advice = "join its parts with jax.numpy" if may_be_traced else "only powers and pumps' frequencies can"
            raise ModelError(f"{name} cannot be traced by JAX in this form; {advice}") from None
    raise ModelError(f"{name} must be in real numbers, not {reprlib.repr(value)}")


def as_number(value: Any, name: str, may_be_traced: bool = False) -> float:
    numbers = as_numbers(value, name, may_be_traced)
    if numbers.ndim:
        raise ModelError(f"{name} must be one number, not {reprlib.repr(value)}")
    return float(numbers)
