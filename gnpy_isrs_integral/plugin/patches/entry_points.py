"""GNPy's entry points. When one is given our equipment, network or elements, the patches inside it take effect."""

from typing import Any

from gnpy.core import network as design
from gnpy.core.exceptions import ParametersError, SpectrumError
from gnpy.tools import json_io, worker_utils
from gnpy.topology import request, spectrum_assignment
from networkx import DiGraph

from ...support.progress import progress
from ..config import keys
from ..elements.amplifiers import restores
from ..elements.setup import setup_of
from ..scope import activate_plugin, plugin_is_active
from .table import patch

ENTRY_POINTS = {
    json_io: "load_network network_from_json network_to_json save_network merge_equipment requests_from_json",
    design: "add_missing_elements_in_network add_missing_fiber_attributes build_network split_fiber",
    request: "propagate propagate_and_optimize_mode compute_path_with_disjunction",
    spectrum_assignment: "build_oms_list",
    worker_utils: "designed_network transmission_simulation planning",
}


def _is_ours(value: Any) -> bool:
    if isinstance(value, DiGraph | list):
        return any(setup_of(element).ours for element in value)
    if isinstance(value, dict) and isinstance(value.get("Span"), dict):
        items = (item for section in value.values() for item in section.values())
        return any(restores(item) or any(hasattr(item, key) for key in keys.PLACES) for item in items)
    return setup_of(value).ours


@patch(worker_utils, "planning", when=plugin_is_active)
@patch(worker_utils, "transmission_simulation", when=plugin_is_active)
@patch(worker_utils, "designed_network", when=plugin_is_active)
def long_runs_show_progress_and_failures_a_cause(original: Any, *args: Any, **kwargs: Any) -> Any:
    """GNPy's commands end on a ValueError without a word, and on a SpectrumError with a traceback."""
    try:
        with progress("Designing" if original.__name__ == "designed_network" else "Propagating", "spans"):
            return original(*args, **kwargs)
    except (ValueError, SpectrumError) as error:
        raise ParametersError(str(error) or repr(error)) from error


def our_input_turns_the_other_patches_on(original: Any, *args: Any, **kwargs: Any) -> Any:
    if plugin_is_active() or not any(map(_is_ours, (*args, *kwargs.values()))):
        return original(*args, **kwargs)
    with activate_plugin():
        return original(*args, **kwargs)


for module, names in ENTRY_POINTS.items():
    for name in names.split():
        patch(module, name)(our_input_turns_the_other_patches_on)
