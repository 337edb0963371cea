"""Decides when a patch takes effect. Input that has none of our keys must give GNPy's own output, byte for byte.

The patches stay on GNPy's functions for the life of the process, so each one asks a question before it acts. There are
three questions, and they are about different things:

`plugin_is_active()` is about the present call.
    It is true inside `activate_plugin()`. GNPy's entry points, such as `load_network` and `designed_network`, enter
    that block when they are given equipment or elements that use our keys. Ask it in a function that has no element
    to look at, such as a file reader or a step of auto-design.

`uses_plugin(element)`, in `elements/setup.py`, is about one element.
    The answer is stored on the element, so it still holds after the call that built the element has returned. Ask it
    in an element's methods, which a program may call directly, with no entry point around them.

`in_our_command()` is about who is calling.
    It is true while a `gnpy-isrs` command runs, or that command's function in Python, even on input with none of our
    keys. Such input keeps GNPy's models. Ask it for a warning, or to mend something on which GNPy would fail.

The first two are also true whenever GNPy's simulation parameters name a solver that is not GNPy's own, because those
parameters hold for the whole process. The blocks use context variables, so one thread does not affect another.
"""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import TypeVar

from gnpy.core.parameters import SimParams

from .config.solver_choice import SolverChoice

T = TypeVar("T")
_is_active = ContextVar("is_active", default=False)
_in_command = ContextVar("in_command", default=False)


@contextmanager
def setting(variable: ContextVar[T], value: T) -> Iterator[None]:
    """Give a context variable a value inside the block, and restore its earlier value afterwards."""
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def sim_params_solver() -> SolverChoice | None:
    """Return the solver that `nli_params.method` names in the simulation parameters, or None for one of GNPy's."""
    return getattr(SimParams._shared_dict["nli_params"], "solver", None)


def plugin_is_active() -> bool:
    """Return whether a call further out has switched the plugin on, or the simulation parameters name a solver."""
    return _is_active.get() or sim_params_solver() is not None


def activate_plugin() -> AbstractContextManager[None]:
    """Make `plugin_is_active()` true inside the block. Fibres that are built there use the plugin from then on."""
    return setting(_is_active, True)


def in_our_command() -> bool:
    """Return whether one of our commands is running, or its function in Python. Its input need not use our keys."""
    return _in_command.get()


def our_command() -> AbstractContextManager[None]:
    """Make `in_our_command()` true inside the block. Commands enter it through `messages.as_our_command`."""
    return setting(_in_command, True)


def is_active_or_in_our_command() -> bool:
    """Return whether a patch may act that changes no result of GNPy's, and only gives one where GNPy would fail."""
    return plugin_is_active() or in_our_command()
