"""The value of `nli_solver`, checked."""

import inspect
from typing import Any

from ...constellation import constellation_of
from ...errors import ModelError
from ...model.settings import check_choice
from .parsed import Parsed
from .registry import SOLVERS, load, registered
from .solver_options import refuse_modulation

DEFAULT_SOLVER = "isrs_gn_integral"
GNPY_METHODS = ("gn_model_analytic", "ggn_spectrally_separated", "ggn_approx")


def is_gnpy_method(name: Any) -> bool:
    """GNPy takes its two GGN methods by any name that contains theirs."""
    return isinstance(name, str) and (
        name.lower() == GNPY_METHODS[0] or any(m in name.lower() for m in GNPY_METHODS[1:])
    )


class SolverChoice(Parsed):
    """`solver` is None for one of GNPy's own methods."""

    def __init__(self, value: Any) -> None:
        self.arguments, self.value = (value,), value
        if not isinstance(value, str | dict):
            raise ModelError(f'nli_solver must be a name such as "{DEFAULT_SOLVER}", or an object, not {value!r}')
        options: dict[str, Any] = dict(value) if isinstance(value, dict) else {"name": value}
        name = options.pop("name", DEFAULT_SOLVER)
        self.name, self.isrs, self.solver = str(name).strip().lower(), True, None
        self.mpi = options.pop("mpi", True)
        check_choice("mpi", self.mpi, (True, False))
        if is_gnpy_method(self.name):
            refuse_modulation(constellation_of(options.pop("modulation", None)), self.name)
            if options:
                raise ModelError(f"GNPy's {self.name} takes no option {next(iter(options))!r}; use --sim-params")
            return
        known = {key.lower(): key for key in registered(SOLVERS, self.name)}
        if self.name not in known:
            raise ModelError(f"there is no solver {name!r}; the solvers are {', '.join([*known, *GNPY_METHODS])}")
        self.isrs = options.pop("isrs", True)
        check_choice("isrs", self.isrs, (True, False))
        factory = load(SOLVERS, known[self.name])
        parameters = inspect.signature(factory).parameters
        if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
            for key in options.keys() - parameters.keys():
                valid = ", ".join(["name", "isrs", "mpi", *parameters])
                raise ModelError(f"{self.name} has no option {key!r}; the options are {valid}")
        try:
            self.solver = factory(**options)
        except (TypeError, ValueError) as error:
            raise ModelError(f"{self.name}: {error}") from None
