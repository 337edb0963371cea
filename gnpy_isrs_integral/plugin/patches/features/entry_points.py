"""Decides when the plugin is active: while one of GNPy's entry points works on input that has our keys.

Most of GNPy's inner functions cannot tell from their own arguments whose input they work on. Their patches ask
`plugin_is_active()`, which the outer function has settled here.
"""

from gnpy.core import network as design
from gnpy.core.exceptions import ParametersError, SpectrumError
from gnpy.tools import json_io, worker_utils
from gnpy.topology import request, spectrum_assignment
from networkx import DiGraph

from ....support.progress import progress
from ...config import keys
from ...elements.amplifiers import restores
from ...elements.setup import setup_of
from ...gnpy_types import Equipment
from ...scope import activate_plugin, plugin_is_active
from ..table import Original, Result, patch


def _library_uses_plugin(equipment: Equipment) -> bool:
    """Return whether any entry of an equipment library has one of our keys, or is a restoring amplifier."""
    for section in equipment.values():
        for item in section.values():
            if restores(item) or any(hasattr(item, key) for key in keys.PLACES):
                return True
    return False


def _argument_uses_plugin(argument: object) -> bool:
    """Return whether an argument is a network, a path, an equipment library or an element that has our keys."""
    if isinstance(argument, DiGraph | list):
        return any(setup_of(element).ours for element in argument)
    if isinstance(argument, dict) and isinstance(argument.get("Span"), dict):
        return _library_uses_plugin(argument)
    return setup_of(argument).ours


@patch(worker_utils, "planning", when=plugin_is_active)
@patch(worker_utils, "transmission_simulation", when=plugin_is_active)
@patch(worker_utils, "designed_network", when=plugin_is_active)
def long_runs_show_progress_and_failures_a_cause(original: Original[Result], *args: object, **kwargs: object) -> Result:
    """Count the spans as they are solved, and raise each failure as the kind that GNPy's commands print.

    Those commands end on a ValueError without a word, and on a SpectrumError with a traceback.
    """
    activity = "Designing" if original.__name__ == "designed_network" else "Propagating"
    try:
        with progress(activity, "spans"):
            return original(*args, **kwargs)
    except (ValueError, SpectrumError) as error:
        raise ParametersError(str(error) or repr(error)) from error


@patch(design, "add_missing_elements_in_network")
@patch(design, "add_missing_fiber_attributes")
@patch(design, "build_network")
@patch(design, "split_fiber")
@patch(json_io, "load_network")
@patch(json_io, "merge_equipment")
@patch(json_io, "network_from_json")
@patch(json_io, "network_to_json")
@patch(json_io, "requests_from_json")
@patch(json_io, "save_network")
@patch(request, "compute_path_with_disjunction")
@patch(request, "propagate")
@patch(request, "propagate_and_optimize_mode")
@patch(spectrum_assignment, "build_oms_list")
@patch(worker_utils, "designed_network")
@patch(worker_utils, "planning")
@patch(worker_utils, "transmission_simulation")
def entry_point_activates_the_plugin_for_our_input(
    original: Original[Result], *args: object, **kwargs: object
) -> Result:
    """Run GNPy's function with the plugin active if any of its arguments has our keys, and otherwise as it is."""
    arguments = (*args, *kwargs.values())
    if plugin_is_active() or not any(_argument_uses_plugin(argument) for argument in arguments):
        return original(*args, **kwargs)
    with activate_plugin():
        return original(*args, **kwargs)
