"""Mends requests over a fibre between a transceiver and its ROADM, and over a line that runs one way only.

GNPy's spectrum assignment knows only sections (its OMS) from ROADM to ROADM that each have a twin the other way. With
any other, it ends the whole run.
"""

from itertools import pairwise

from gnpy.core.elements import Fiber, Roadm, Transceiver
from gnpy.topology import request, spectrum_assignment
from gnpy.topology.request import PathRequest
from gnpy.topology.spectrum_assignment import OMS
from networkx import all_neighbors, relabel_nodes

from ...gnpy_types import Element, Equipment, Network
from ...messages import name_of
from ...scope import is_active_or_in_our_command
from ..request_tools import without_blocked
from ..table import Original, Result, patch

# The parameters of a ROADM that only marks the end of a section. No light passes through it.
IDEAL_ROADM = {"add_drop_osnr": 100, "pmd": 0, "pdl": 0, "restrictions": {}, "roadm-path-impairments": []}


def _is_remote(element: Element, network: Network) -> bool:
    """Return whether an element is a transceiver that is not simply joined to its ROADMs, or that sends to none."""
    if not isinstance(element, Transceiver):
        return False
    is_local = all(isinstance(neighbour, Roadm) for neighbour in all_neighbors(network, element))
    return not is_local or not network.out_degree(element)


@patch(spectrum_assignment, "build_oms_list", when=is_active_or_in_our_command)
def an_oms_may_end_at_a_transceiver(original: Original[list[OMS]], network: Network, equipment: Equipment) -> list[OMS]:
    """Show GNPy a ROADM in the place of each remote transceiver, because it ends a section only at a ROADM."""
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
def reversed_path_is_empty_on_a_one_way_line(original: Original[list[Element]], path: list[Element]) -> list[Element]:
    """Return an empty way back if a section has no twin. GNPy raises a ValueError, even for a one-way request."""
    line_elements = (element for element in path if not isinstance(element, Roadm | Transceiver))
    if any(element.oms.reversed_oms is None for element in line_elements):
        return []
    return list(dict.fromkeys(original(path)))  # GNPy adds the last transceiver, which its section may hold already


def _access_fibre(ends: tuple[Element, Element], network: Network) -> Fiber | None:
    """Return the first fibre of the sections that touch a transceiver among `ends`, if there is one."""
    transceivers = [end for end in ends if isinstance(end, Transceiver)]
    for transceiver in transceivers:
        sections = [neighbour.oms for neighbour in all_neighbors(network, transceiver) if hasattr(neighbour, "oms")]
        fibres = [element for section in sections for element in section.el_list if isinstance(element, Fiber)]
        if fibres:
            return fibres[0]
    return None


def _why_no_way_back(path: list[Element], network: Network) -> str | None:
    """Say why GNPy cannot send a two-way request back along a path, or return None if it can."""
    for element in path:
        if isinstance(element, Fiber) and element.oms.reversed_oms is None:
            return f"{name_of(element)} has no line beside it that runs the other way"
    way_back = request.find_reversed_path(path)
    if not way_back:
        return "one of its sections has no line beside it that runs the other way"
    for start, end in pairwise(way_back):
        if not network.has_edge(start, end):
            reason = f"{name_of(start)} is not joined to {name_of(end)}"
            fibre = _access_fibre((start, end), network)
            if fibre:
                reason += f", and {name_of(fibre)} has no line beside it that runs the other way"
            return reason
    return None


@patch(request, "compute_path_with_disjunction", when=is_active_or_in_our_command)
def a_two_way_request_with_no_way_back_is_blocked_alone(
    original: Original[Result],
    network: Network,
    equipment: Equipment,
    pathreqlist: list[PathRequest],
    pathlist: list[list[Element]],
    **options: object,
) -> Result:
    """Block such a request with the reason, before GNPy looks for its way back and ends the run for all."""

    def why_blocked(req: PathRequest, path: list[Element]) -> str | None:
        reason = _why_no_way_back(path, network) if req.bidir else None
        return f"blocked on its way back: {reason}" if reason else None

    paths = without_blocked(pathreqlist, pathlist, why_blocked, "NO_PATH")
    return original(network, equipment, pathreqlist, paths, **options)
