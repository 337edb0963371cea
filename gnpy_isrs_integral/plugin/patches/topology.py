"""Building a network: the solver on `Span`, and what each element's own parameters were."""

from copy import deepcopy
from typing import Any

from gnpy.core.elements import Fiber, RamanFiber, Transceiver
from gnpy.core.exceptions import NetworkTopologyError
from gnpy.tools import convert_legacy_yang, json_io

from ..config import keys
from ..config.solver_choice import SolverChoice
from ..elements.pumps import check_pumps
from ..elements.receiver import system_margin_db
from ..elements.setup import setup_of, update_setup
from ..messages import about, forget_warnings, name_of
from ..scope import plugin_is_active
from .table import patch

DISPERSION_TABLE = "dispersion_per_frequency"


@patch(convert_legacy_yang, "yang_to_legacy", when=plugin_is_active)
def dispersion_table_loads_in_both_spellings(original: Any, json_data: Any) -> Any:
    """GNPy's check knows only the list of rows, and its element only the columns."""
    for element in keys.unwrapped(json_data, keys.TOPOLOGY_WRAPPER).get("elements", []):
        table = (element.get("params") or {}).get(DISPERSION_TABLE)
        if isinstance(table, dict):
            rows = zip(table["frequency"], table["value"], strict=True)
            element["params"][DISPERSION_TABLE] = [{"frequency": f, "dispersion": value} for f, value in rows]
    return original(json_data)


@patch(json_io, "network_from_json")
def elements_keep_their_setup(original: Any, json_data: Any, equipment: Any) -> Any:
    """`written` is kept for any input, because `SimParams` may name our solver later."""
    ours = plugin_is_active()
    if ours and keys.TOPOLOGY_WRAPPER in json_data:
        json_data = convert_legacy_yang.yang_to_legacy(json_data)
    written = [deepcopy(element.get("params") or {}) for element in json_data["elements"]]
    try:
        network = original(json_data, equipment)
    except KeyError as error:
        if not ours:
            raise
        raise NetworkTopologyError(f"the topology needs {error}, which it or the equipment does not have") from None
    default = getattr(equipment.get("Span", {}).get("default"), keys.SOLVER, None)
    if default is not None and not isinstance(default, SolverChoice):
        with about("Span"):
            default = SolverChoice(default)
    if ours:
        forget_warnings()
    for element, params in zip(network, written, strict=True):
        update_setup(element, ours=ours or setup_of(element).ours, written=params)
        if isinstance(element, Fiber) and setup_of(element).solver is None:
            update_setup(element, solver=default)
        if ours and isinstance(element, Transceiver):
            element.params.system_margin = system_margin_db(element, equipment)
        if ours and isinstance(element, RamanFiber):
            with about(name_of(element), NetworkTopologyError):
                check_pumps(element.operational["raman_pumps"])
    return network
