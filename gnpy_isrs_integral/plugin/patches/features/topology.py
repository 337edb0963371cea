"""Loads and saves a network: each element gets its `Setup`, and bad input or a failed write gets a message."""

import json
from copy import deepcopy
from pathlib import Path

from gnpy.core import network as design
from gnpy.core.elements import Fiber, RamanFiber, Transceiver
from gnpy.core.exceptions import ConfigurationError, NetworkTopologyError
from gnpy.tools import convert_legacy_yang, json_io

from ....support.files import write_files
from ....units import KM, LONGEST_KM
from ...config import keys
from ...config.solver_choice import SolverChoice
from ...elements.pumps import check_pumps
from ...elements.receiver import system_margin_db
from ...elements.setup import setup_of, update_setup
from ...gnpy_types import Document, Equipment, Network
from ...messages import about, forget_warnings, name_of
from ...scope import plugin_is_active
from ..table import Original, patch


def _default_solver(equipment: Equipment) -> SolverChoice | None:
    """Return the solver on `Span`, which serves every fibre whose type names none."""
    span = equipment.get("Span", {}).get("default")
    solver = getattr(span, keys.SOLVER, None)
    if solver is None or isinstance(solver, SolverChoice):
        return solver
    with about("Span"):  # it was set in Python, and so is not parsed yet
        return SolverChoice(solver)


@patch(json_io, "network_from_json")
def network_from_json_gives_each_element_its_setup(
    original: Original[Network], json_data: Document, equipment: Equipment
) -> Network:
    """Note on each element whether it uses the plugin, its solver, and the parameters that the topology gave it.

    GNPy merges those parameters with the type's, but saving needs them apart. They are kept for any input, because
    `SimParams` may name our solver later.

    For our input, the pumps' units are checked too, and `sys_margins` counts at every transceiver. GNPy alone takes 0
    at one that has `params`.
    """
    is_ours = plugin_is_active()
    if is_ours and keys.TOPOLOGY_WRAPPER in json_data:
        json_data = convert_legacy_yang.yang_to_legacy(json_data)
    written = [deepcopy(element.get("params") or {}) for element in json_data["elements"]]
    try:
        network = original(json_data, equipment)
    except KeyError as error:
        if not is_ours:
            raise
        raise NetworkTopologyError(f"the topology needs {error}, which it or the equipment does not have") from None
    default_solver = _default_solver(equipment)
    if is_ours:
        forget_warnings()
    for element, params in zip(network, written, strict=True):
        update_setup(element, ours=is_ours or setup_of(element).ours, written=params)
        if isinstance(element, Fiber) and setup_of(element).solver is None:
            update_setup(element, solver=default_solver)
        if is_ours and isinstance(element, Transceiver):
            element.params.system_margin = system_margin_db(element, equipment)
        if is_ours and isinstance(element, RamanFiber):
            with about(name_of(element), NetworkTopologyError):
                check_pumps(element.operational["raman_pumps"])
    return network


def _check_length(fiber: Fiber) -> None:
    """Refuse a fibre that is longer than any cable, and say so if its length could be in metres."""
    length_km = fiber.params.length / KM
    if length_km < LONGEST_KM:
        return
    if setup_of(fiber).merged.get("length_units") == "km" and length_km < LONGEST_KM * KM:
        advice = f'if it is in metres ({length_km / KM:,g} km), set length_units to "m"'
    else:
        advice = "check the length and its unit, length_units"
    raise NetworkTopologyError(f"{name_of(fiber)}: a length of {length_km:,.0f} km is longer than any cable; {advice}")


@patch(design, "add_missing_fiber_attributes", when=plugin_is_active)
@patch(design, "add_missing_elements_in_network", when=plugin_is_active)
def design_refuses_a_length_in_another_unit(original: Original[None], network: Network, equipment: Equipment) -> None:
    """Refuse a fibre of 20,000 km or more before any work is done on it. GNPy would split it and design every span."""
    for element in network:
        if isinstance(element, Fiber):
            _check_length(element)
    original(network, equipment)


@patch(json_io, "save_network", when=plugin_is_active)
def save_network_writes_the_file_whole(original: Original[None], network: Network, filename: str) -> None:
    """Write the file whole or not at all, in UTF-8, with a message on failure. GNPy empties the old file first."""
    text = json.dumps(json_io.network_to_json(network), indent=2, ensure_ascii=False)
    with about("the network", ConfigurationError):
        write_files({Path(filename).resolve(): text.encode()})
