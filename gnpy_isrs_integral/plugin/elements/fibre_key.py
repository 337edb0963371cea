"""When two fibre elements are the same span, so that work on one holds for the other."""

import pickle
from collections.abc import Hashable
from typing import Any

import numpy as np
from gnpy.core.elements import Fiber, RamanFiber
from gnpy.core.parameters import SimParams

from .pumps import pumps_in
from .setup import setup_of, solver_of


def has_isrs(fiber: Fiber) -> bool:
    choice = solver_of(fiber)
    return choice.isrs if choice and choice.solver else bool(SimParams().raman_params.flag)


def exact(value: Any) -> Any:
    """`value` in a form that pickles quickly, and alike for copies."""
    if isinstance(value, np.ndarray | np.generic):
        return value.dtype.char, value.tobytes()
    return tuple(map(exact, value)) if isinstance(value, tuple) else value


def fibre_key(fiber: Fiber) -> Hashable:
    """All that the span follows from, without evaluating a curve. A subclass may have more, and is never matched."""
    if type(fiber) not in (Fiber, RamanFiber):
        return object()
    pumps = tuple(tuple(vars(pump).values()) for pump in pumps_in(fiber))
    own = fiber.z_lumped_losses, fiber.lumped_losses, pumps, getattr(fiber, "temperature", None)
    return setup_of(fiber).wideband, has_isrs(fiber), pickle.dumps(exact((*vars(fiber.params).values(), *own)))
