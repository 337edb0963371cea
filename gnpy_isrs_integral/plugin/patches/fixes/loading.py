"""Mends GNPy's reading of input that is valid: dispersion tables, wrapped `--sim-params`, and Raman fibres."""

from gnpy.core.elements import RamanFiber
from gnpy.core.exceptions import ParametersError
from gnpy.core.parameters import SimParams
from gnpy.tools import convert_legacy_yang, yang_convert_utils

from ...config import keys
from ...gnpy_types import Document
from ...scope import plugin_is_active
from ..table import Original, patch

DISPERSION_TABLE = "dispersion_per_frequency"


@patch(convert_legacy_yang, "yang_to_legacy", when=plugin_is_active)
def yang_check_takes_a_dispersion_table_as_columns(original: Original[Document], json_data: Document) -> Document:
    """Turn a dispersion table's columns into rows before GNPy checks a topology.

    GNPy's check knows only the list of rows, and its element only the columns, so neither spelling loads. Our patch of
    `Fiber.__init__` turns the rows back into columns.
    """
    for element in keys.unwrapped(json_data, keys.TOPOLOGY_WRAPPER).get("elements", []):
        params = element.get("params") or {}
        table = params.get(DISPERSION_TABLE)
        if isinstance(table, dict):
            rows = zip(table["frequency"], table["value"], strict=True)
            params[DISPERSION_TABLE] = [{"frequency": frequency, "dispersion": value} for frequency, value in rows]
    return original(json_data)


@patch(SimParams, "set_params")
def set_params_reads_the_yang_wrapped_form(
    original: Original[None], cls: type[SimParams], sim_params: Document
) -> None:
    """Read the YANG-wrapped form, which GNPy ignores in silence, and name an unknown key in place of a TypeError."""
    if keys.sim_params_method(sim_params) is None and not plugin_is_active():
        original(cls, sim_params)
        return
    if keys.SIM_PARAMS_WRAPPER in sim_params:
        sim_params = yang_convert_utils.convert_back(sim_params[keys.SIM_PARAMS_WRAPPER])
    try:
        original(cls, sim_params)
    except TypeError as error:
        message = str(error).replace(".__init__() got an unexpected keyword argument", " has no key")
        raise ParametersError(message) from None


@patch(RamanFiber, "__init__")
def raman_fibre_init_needs_no_con_out(
    original: Original[None], self: RamanFiber, *args: object, params: Document | None = None, **kwargs: object
) -> None:
    """Let a Raman fibre leave `con_out` to the design, as other fibres may. GNPy raises a TypeError.

    GNPy takes that loss off the pumps here, so it is shown 0 dB. The design later fills the loss in from `Span`, and
    `set_pump_powers` then takes it off the pumps.
    """
    if params and params.get("con_out") is None and (plugin_is_active() or params.keys() & keys.PLACES.keys()):
        original(self, *args, params={**params, "con_out": 0}, **kwargs)
        self.params.con_out = None
    else:
        original(self, *args, params=params, **kwargs)
