"""Tells when two fibre elements are the same span, so that a result for one can be used for the other."""

import pickle
from collections.abc import Hashable

import numpy as np
from gnpy.core.elements import Fiber, RamanFiber
from gnpy.core.parameters import SimParams

from .pumps import pumps_in
from .setup import setup_of, solver_of


def has_isrs(fiber: Fiber) -> bool:
    """Return whether the channels in a fibre exchange power by inter-channel stimulated Raman scattering (ISRS).

    A registered solver has the option `isrs` for this. GNPy's own methods follow the simulation parameters.
    """
    choice = solver_of(fiber)
    if choice and choice.solver:
        return choice.isrs
    return bool(SimParams().raman_params.flag)


def arrays_as_bytes(value: object) -> object:
    """Return `value` with each NumPy array or scalar in it replaced by its type and its bytes. Tuples are searched.

    That form of an array can be hashed, pickles quickly, and is the same for copies.
    """
    if isinstance(value, np.ndarray | np.generic):
        return value.dtype.char, value.tobytes()
    if isinstance(value, tuple):
        return tuple(map(arrays_as_bytes, value))
    return value


def fibre_key(fiber: Fiber) -> Hashable:
    """Return a cache key that holds all that a span follows from. No curve is evaluated to make it.

    A user's subclass may depend on more than we know, so its key is equal to no other.
    """
    if type(fiber) not in (Fiber, RamanFiber):
        return object()
    pumps = tuple(tuple(vars(pump).values()) for pump in pumps_in(fiber))
    temperature = getattr(fiber, "temperature", None)
    values = (*vars(fiber.params).values(), fiber.z_lumped_losses, fiber.lumped_losses, pumps, temperature)
    return setup_of(fiber).wideband, has_isrs(fiber), pickle.dumps(arrays_as_bytes(values))
