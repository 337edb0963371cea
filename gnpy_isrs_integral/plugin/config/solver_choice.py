"""Parses the value of `nli_solver`: the name of a solver, or an object with a `name` and options."""

import inspect
from collections.abc import Callable
from typing import Any

from ...constellation import constellation_of
from ...errors import ModelError
from ...model.settings import check_choice
from ..gnpy_types import Document, Json
from .parsed import Parsed
from .registry import SOLVERS, load, registered
from .solver_options import refuse_modulation

DEFAULT_SOLVER = "isrs_gn_integral"
GNPY_ANALYTIC_METHOD = "gn_model_analytic"
GNPY_GGN_METHODS = ("ggn_spectrally_separated", "ggn_approx")
GNPY_METHODS = (GNPY_ANALYTIC_METHOD, *GNPY_GGN_METHODS)


def is_gnpy_method(name: Json) -> bool:
    """Return whether `name` chooses one of GNPy's own methods. GNPy takes any name that contains a GGN method's."""
    if not isinstance(name, str):
        return False
    name = name.lower()
    return name == GNPY_ANALYTIC_METHOD or any(method in name for method in GNPY_GGN_METHODS)


class SolverChoice(Parsed):
    """A checked value of `nli_solver`.

    Attributes:
        value: The value as the user gave it, so that it can be saved again.
        name: The solver's name, in lower case.
        solver: The object whose `compute_nli` gives a span's NLI, or None for one of GNPy's own methods. It may be of
            another package's class.
        isrs: Whether the channels exchange power by Raman scattering. It counts only if there is a `solver`.
        mpi: Whether multi-path interference counts as noise.
    """

    def __init__(self, value: Json) -> None:
        if not isinstance(value, str | dict):
            raise ModelError(f'nli_solver must be a name such as "{DEFAULT_SOLVER}", or an object, not {value!r}')
        self.arguments = (value,)
        self.value = value
        self.solver: Any = None
        self.isrs = True

        # We take out the options that every solver has. Those that are left go to the solver's constructor.
        options: Document = dict(value) if isinstance(value, dict) else {"name": value}
        given_name = options.pop("name", DEFAULT_SOLVER)
        self.name = str(given_name).strip().lower()
        self.mpi = options.pop("mpi", True)
        check_choice("mpi", self.mpi, (True, False))
        if is_gnpy_method(self.name):
            _refuse_options_of_gnpy_method(self.name, options)
            return

        entry_point_names = {name.lower(): name for name in registered(SOLVERS, self.name)}
        if self.name not in entry_point_names:
            valid = ", ".join([*entry_point_names, *GNPY_METHODS])
            raise ModelError(f"there is no solver {given_name!r}; the solvers are {valid}")
        self.isrs = options.pop("isrs", True)
        check_choice("isrs", self.isrs, (True, False))
        solver_class = load(SOLVERS, entry_point_names[self.name])
        _refuse_unknown_options(self.name, solver_class, options)
        try:
            self.solver = solver_class(**options)
        except (TypeError, ValueError) as error:
            raise ModelError(f"{self.name}: {error}") from None


def _refuse_options_of_gnpy_method(name: str, options: Document) -> None:
    """Refuse any option but a Gaussian `modulation`. GNPy's methods take theirs from the simulation parameters."""
    refuse_modulation(constellation_of(options.get("modulation")), name)
    others = [key for key in options if key != "modulation"]
    if others:
        raise ModelError(f"GNPy's {name} takes no option {others[0]!r}; use --sim-params")


def _refuse_unknown_options(name: str, solver_class: Callable[..., object], options: Document) -> None:
    """Refuse an option that the solver's constructor has no parameter for, and list those that it has."""
    parameters = inspect.signature(solver_class).parameters
    takes_any_option = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    unknown = [name for name in options if name not in parameters]
    if unknown and not takes_any_option:
        valid = ", ".join(["name", "isrs", "mpi", *parameters])
        raise ModelError(f"{name} has no option {unknown[0]!r}; the options are {valid}")
