"""Mends auto-design's choice between a single-band and a multiband amplifier, where it inserts one.

GNPy looks only one way along the line, and for preamplifiers and in-line amplifiers never at the design bands. So it
inserts single-band amplifiers on a multiband line. Here the first patch notes on each fibre what its whole line needs,
and the second gives that answer where GNPy's own look finds no amplifier.
"""

from gnpy.core import network as design
from gnpy.core.elements import Edfa, Fiber, Multiband_amplifier

from ...elements.setup import setup_of, update_setup
from ...gnpy_types import Element, Equipment, Network
from ...scope import plugin_is_active
from ..table import Original, patch


def _amplifier_class_name(network: Network, equipment: Equipment, fiber: Fiber) -> str:
    """Return "Edfa" or "Multiband_amplifier", whichever suits a fibre's line.

    The line's own amplifiers decide. If it has none, the number of bands that its first node is designed for does.
    """
    upstream = design.get_oms_edge_list_from_egress(fiber, network)
    downstream = design.get_oms_edge_list(fiber, network)
    for element, _ in upstream + downstream:
        if isinstance(element, Edfa | Multiband_amplifier):
            return type(element).__name__
    first, head = upstream[-1]
    # A degree is named by its first element, which may be the booster that GNPy is about to insert.
    booster_uid = f"Edfa_booster_{head.uid}_to_{first.uid}"
    degree_bands = head.per_degree_design_bands.get(first.uid) or head.per_degree_design_bands.get(booster_uid)
    bands = degree_bands or head.design_bands or equipment["SI"]
    return "Multiband_amplifier" if len(bands) > 1 else "Edfa"


@patch(design, "add_missing_elements_in_network", when=plugin_is_active)
def inserted_amplifiers_suit_the_line(original: Original[None], network: Network, equipment: Equipment) -> None:
    """Note on each fibre the kind of amplifier that its line needs, for as long as GNPy inserts amplifiers.

    One part must stay when GNPy mends its choice: the new elements are marked as using the plugin, and the tilt of 0
    that GNPy gives to a new amplifier is taken away, so that the design sets it.
    """
    given_elements = set(network)
    for element in network:
        if isinstance(element, Fiber):
            update_setup(element, amplifier_type=_amplifier_class_name(network, equipment, element))
    original(network, equipment)
    for element in network:
        is_inserted = element not in given_elements
        update_setup(element, ours=is_inserted or setup_of(element).ours, amplifier_type=None)
        if is_inserted and isinstance(element, Edfa):
            element.operational.tilt_target = None


@patch(design, "check_oms_single_type")
def amplifier_kind_is_decided_by_the_whole_line(
    original: Original[list[str]], oms_edges: list[tuple[Element, Element]]
) -> list[str]:
    """Return the kind of amplifier that GNPy finds on a part of a line, or else the kind noted for the whole line."""
    found = original(oms_edges)
    if found or not oms_edges:
        return found
    first_element, _ = oms_edges[0]
    noted = setup_of(first_element).amplifier_type
    return [noted] if noted else []
