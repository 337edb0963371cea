"""Whether the input at hand uses our keys. If it does not, every patch leaves GNPy to itself."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import TypeVar

from gnpy.core.parameters import SimParams

from .config.solver_choice import SolverChoice

T = TypeVar("T")
_is_active = ContextVar("serving", default=False)
_in_command = ContextVar("in_command", default=False)


@contextmanager
def setting(variable: ContextVar[T], value: T) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def sim_params_solver() -> SolverChoice | None:
    return getattr(SimParams._shared_dict["nli_params"], "solver", None)


def plugin_is_active() -> bool:
    """Whether a call further out was given our input."""
    return _is_active.get() or sim_params_solver() is not None


def activate_plugin() -> AbstractContextManager[None]:
    return setting(_is_active, True)


def in_our_command() -> bool:
    """Whether one of our commands is running, or its function in Python. Its input need not use our keys."""
    return _in_command.get()


def is_active_or_in_our_command() -> bool:
    """The condition of a patch that changes no result of GNPy's, and only gives one where GNPy would fail."""
    return plugin_is_active() or in_our_command()


def our_command() -> AbstractContextManager[None]:
    return setting(_in_command, True)
