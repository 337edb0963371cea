"""Requests over a fibre between a transceiver and its ROADM, and over a line that runs one way only.

GNPy's spectrum assignment knows only sections from ROADM to ROADM that each have a twin the other way. With any other,
it ends the whole run.
"""

from itertools import pairwise
from typing import Any

from gnpy.core.elements import Fiber, Roadm, Transceiver
from gnpy.topology import request
from gnpy.topology import spectrum_assignment as assignment
from networkx import DiGraph, all_neighbors, relabel_nodes

from ..messages import name_of
from ..scope import is_active_or_in_our_command
from .blocking import without_blocked
from .table import patch

IDEAL_ROADM = {"add_drop_osnr": 100, "pmd": 0, "pdl": 0, "restrictions": {}, "roadm-path-impairments": []}


def _is_remote(element: Any, network: DiGraph) -> bool:
    """Return whether an element is a transceiver that is not simply joined to its ROADMs, or that sends to none."""
    if not isinstance(element, Transceiver):
        return False
    is_local = all(isinstance(neighbour, Roadm) for neighbour in all_neighbors(network, element))
    return not is_local or not network.out_degree(element)


@patch(assignment, "build_oms_list", when=is_active_or_in_our_command)
def a_section_may_end_at_a_transceiver(original: Any, network: DiGraph, equipment: dict[str, Any]) -> list[Any]:
    """GNPy cuts the network at its ROADMs, so it is shown one in the place of each remote transceiver."""
    remote = [element for element in network if _is_remote(element, network)]
    if not remote:
        return original(network, equipment)
    stand_ins = {transceiver: Roadm(uid=transceiver.uid, params=IDEAL_ROADM) for transceiver in remote}
    sections = original(relabel_nodes(network, stand_ins), equipment)
    transceivers = {roadm: transceiver for transceiver, roadm in stand_ins.items()}
    for section in sections:
        section.el_list = [transceivers.get(element, element) for element in section.el_list]
    return sections


@patch(request, "find_reversed_path", when=is_active_or_in_our_command)
def a_path_need_have_no_way_back(original: Any, pth: list[Any]) -> list[Any]:
    """The way back is empty if a section has no twin."""
    lines = (element for element in pth if not isinstance(element, Roadm | Transceiver))
    if any(element.oms.reversed_oms is None for element in lines):
        return []
    return list(dict.fromkeys(original(pth)))  # GNPy adds the last transceiver, which its section may hold already


def _why_no_way_back(path: list[Any], network: DiGraph) -> str | None:
    """Say why GNPy cannot send a two-way request back along a path, or return None if it can."""
    for element in path:
        if isinstance(element, Fiber) and element.oms.reversed_oms is None:
            return f"{name_of(element)} has no line beside it that runs the other way"
    way_back = request.find_reversed_path(path)
    if not way_back:
        return "one of its sections has no line beside it that runs the other way"
    for start, end in pairwise(way_back):
        if not network.has_edge(start, end):
            beside = (e for node in (start, end) if isinstance(node, Transceiver) for e in all_neighbors(network, node))
            sections = (element.oms.el_list for element in beside if hasattr(element, "oms"))
            fibre = next((element for line in sections for element in line if isinstance(element, Fiber)), None)
            cause = f", and {name_of(fibre)} has no line beside it that runs the other way" if fibre else ""
            return f"{name_of(start)} is not joined to {name_of(end)}{cause}"
    return None


@patch(request, "compute_path_with_disjunction", when=is_active_or_in_our_command)
def a_two_way_request_with_no_way_back_is_blocked_alone(
    original: Any, network: DiGraph, equipment: Any, pathreqlist: list[Any], pathlist: list[Any], **options: Any
) -> Any:
    def why_blocked(item: Any, path: list[Any]) -> str | None:
        reason = _why_no_way_back(path, network) if item.bidir else None
        return reason and f"blocked on its way back: {reason}"

    paths = without_blocked(pathreqlist, pathlist, why_blocked, "NO_PATH")
    return original(network, equipment, pathreqlist, paths, **options)
