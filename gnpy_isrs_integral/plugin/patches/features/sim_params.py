"""Lets `nli_params.method` in `--sim-params` name one of our solvers."""

from gnpy.core.parameters import NLIParams

from ...config.solver_choice import SolverChoice, is_gnpy_method
from ...gnpy_types import Document, Json
from ...messages import about
from ..table import Original, patch


@patch(NLIParams, "__init__")
def nli_params_take_a_solver_as_their_method(
    original: Original[None], self: NLIParams, *args: Json, **kwargs: Json
) -> None:
    """Keep a method that is not GNPy's, with its options, as `self.solver`. GNPy takes only a name, and gets that."""
    method = args[0] if args else kwargs.get("method", "gn_model_analytic")
    if is_gnpy_method(method):
        original(self, *args, **kwargs)
        return
    with about("nli_params.method"):
        self.solver = SolverChoice(method)
    other_options = {key: value for key, value in kwargs.items() if key != "method"}
    original(self, self.solver.name, *args[1:], **other_options)


@patch(NLIParams, "to_json")
def nli_params_are_saved_with_the_solvers_options(original: Original[Document], self: NLIParams) -> Document:
    """Save the method as it was given. GNPy alone saves only its name, and so would lose the options."""
    saved = original(self)
    if hasattr(self, "solver"):
        return saved | {"method": self.solver.value}
    return saved
