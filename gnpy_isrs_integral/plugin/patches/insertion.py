"""Auto-design inserts multiband amplifiers all along a multiband line."""

from typing import Any

from gnpy.core import network as design
from gnpy.core.elements import Edfa, Fiber, Multiband_amplifier, Roadm, Transceiver

from ..elements.setup import setup_of, update_setup
from ..scope import is_active_or_in_our_command, plugin_is_active
from .table import patch


def _amplifier_type(network: Any, equipment: Any, fiber: Fiber) -> str:
    """That of the line's own amplifiers, or else by how many bands its first node is designed for."""
    before = design.get_oms_edge_list_from_egress(fiber, network)
    first, head = before[-1]
    for element, _ in before + design.get_oms_edge_list(fiber, network):
        if isinstance(element, Edfa | Multiband_amplifier):
            return type(element).__name__
    per_degree = head.per_degree_design_bands
    degree = per_degree.get(first.uid) or per_degree.get(f"Edfa_booster_{head.uid}_to_{first.uid}")
    return "Multiband_amplifier" if len(degree or head.design_bands or equipment["SI"]) > 1 else "Edfa"


@patch(design, "check_oms_single_type")
def the_whole_line_decides_its_kind_of_amplifier(original: Any, oms_edges: list[Any]) -> list[str]:
    """GNPy looks one way along the line, and for preamplifiers and in-line amplifiers never at the design bands."""
    planned = setup_of(oms_edges[0][0]).amplifier_type if oms_edges else None
    return original(oms_edges) or ([planned] if planned else [])


@patch(design, "add_missing_elements_in_network", when=plugin_is_active)
def inserted_amplifiers_suit_the_line(original: Any, network: Any, equipment: Any) -> None:
    """A multiband line gets multiband amplifiers all along, and no inserted amplifier has a tilt of its own."""
    before = set(network)
    for fiber in (element for element in network if isinstance(element, Fiber)):
        update_setup(fiber, amplifier_type=_amplifier_type(network, equipment, fiber))
    original(network, equipment)
    for element in network:
        update_setup(element, ours=element not in before or setup_of(element).ours, amplifier_type=None)
        if isinstance(element, Edfa) and element not in before:
            element.operational.tilt_target = None  # for the design to set


@patch(design, "set_per_degree_design_band", when=is_active_or_in_our_command)
def design_bands_need_no_spacing(original: Any, node: Roadm | Transceiver, network: Any, equipment: Any) -> None:
    """A design band with no spacing takes that of `SI`."""
    for band in node.design_bands:
        band.setdefault("spacing", equipment["SI"]["default"].spacing)
    original(node, network, equipment)
