"""Our solvers' names in `--sim-params`."""

from typing import Any

from gnpy.core.exceptions import ParametersError
from gnpy.core.parameters import NLIParams, SimParams
from gnpy.tools import yang_convert_utils

from ..config import keys
from ..config.solver_choice import SolverChoice, is_gnpy_method
from ..messages import about
from ..scope import plugin_is_active
from .table import patch


@patch(NLIParams, "__init__")
def method_may_be_a_solver(original: Any, self: Any, *args: Any, **kwargs: Any) -> None:
    method = args[0] if args else kwargs.get("method", "gn_model_analytic")
    if is_gnpy_method(method):
        original(self, *args, **kwargs)
        return
    with about("nli_params.method"):
        self.solver = SolverChoice(method)
    original(self, self.solver.name, *args[1:], **{key: value for key, value in kwargs.items() if key != "method"})


@patch(NLIParams, "to_json")
def saved_method_keeps_its_options(original: Any, self: Any) -> dict[str, Any]:
    return original(self) | ({"method": self.solver.value} if hasattr(self, "solver") else {})


@patch(SimParams, "set_params")
def wrapped_form_is_read(original: Any, cls: Any, sim_params: Any) -> None:
    if not (keys.sim_params_method(sim_params) is not None or plugin_is_active()):
        original(cls, sim_params)
        return
    if keys.SIM_PARAMS_WRAPPER in sim_params:
        sim_params = yang_convert_utils.convert_back(sim_params[keys.SIM_PARAMS_WRAPPER])
    try:
        original(cls, sim_params)
    except TypeError as error:
        raise ParametersError(
            str(error).replace(".__init__() got an unexpected keyword argument", " has no key")
        ) from None
