"""A design band that reaches past every amplifier is cut to them. GNPy would find no amplifier for it."""

from collections.abc import Iterator
from typing import Any

from gnpy.core import network as design
from gnpy.core.elements import Edfa, Multiband_amplifier, Roadm, Transceiver
from networkx import DiGraph

from ..elements.amplifiers import amplifiers_in
from ..messages import caution, frequency_range, heard
from ..scope import is_active_or_in_our_command
from .table import patch

Band = dict[str, float]
# Of the widest overlap that any type has with the band. The types that reach this share all stay in the choice.
NEARLY_AS_WIDE = 0.9


def _types_on_offer(node: Any, before: Any, after: Any, bands: list[Band], equipment: dict[str, Any]) -> list[Any]:
    """Return the single-band types from which the design may choose for an amplifier, whatever their ranges."""
    # GNPy offers the types that start below a band's `f_min` and end above its `f_max`, which here is all of them.
    names = design.get_node_restrictions(node, before, after, equipment, {"any": {"f_min": float("inf"), "f_max": 0}})
    library = equipment["Edfa"]
    if isinstance(node, Edfa):
        return [library[name] for name in names]
    groups = [[library[member] for member in library[name].multi_band] for name in names]
    return [kind for group in groups if all(_suits(kind, bands) for kind in group) for kind in group]


def _overlap(kind: Any, band: Band) -> float:
    return min(kind.f_max, band["f_max"]) - max(kind.f_min, band["f_min"])


def _suits(kind: Any, bands: list[Band]) -> bool:
    return any(_overlap(kind, band) > 0 for band in bands)


def _cut(band: Band, kinds: list[Any]) -> Band:
    """Return the part of a band that some types amplify. It is whole if one covers it, or if none touches it."""
    widest = max((_overlap(kind, band) for kind in kinds), default=0)
    if widest <= 0 or widest >= band["f_max"] - band["f_min"]:
        return band
    kept = [kind for kind in kinds if _overlap(kind, band) >= NEARLY_AS_WIDE * widest]
    f_min = max(band["f_min"], *(kind.f_min for kind in kept))
    f_max = min(band["f_max"], *(kind.f_max for kind in kept))
    return band | {"f_min": f_min, "f_max": f_max}


def _open_sites(head: Any, first: Any, network: DiGraph) -> Iterator[tuple[Any, Any, Any]]:
    """Yield each amplifier of a line whose type the design will choose, with the elements before and after it."""
    before = head
    for node, after in design.get_oms_edge_list(first, network):
        has_types = any(amplifier.params.type_variety for amplifier in amplifiers_in(node))
        if isinstance(node, Edfa | Multiband_amplifier) and not has_types:
            yield node, before, after
        before = node


def _warn_of_cut(old: Band, new: Band, equipment: dict[str, Any]) -> None:
    message = f"no amplifier on offer covers it, so it is cut to {frequency_range([new['f_min'], new['f_max']])}"
    is_much = new["f_max"] - new["f_min"] < NEARLY_AS_WIDE * (old["f_max"] - old["f_min"])
    if is_much and equipment["SI"]["default"].use_si_channel_count_for_design:
        message += (
            ". The amplifiers are still designed for all the channels of SI, as use_si_channel_count_for_design "
            "asks, which can lower the launch power; give SI the range of the amplifiers"
        )
    with heard():  # `upgrade` designs today's network in silence, and its plans then have their types
        caution(
            f"the design band of {frequency_range([old['f_min'], old['f_max']])}",
            message,
        )


@patch(design, "set_per_degree_design_band", when=is_active_or_in_our_command)
def a_design_band_is_cut_to_the_amplifiers(
    original: Any, node: Roadm | Transceiver, network: DiGraph, equipment: dict[str, Any]
) -> None:
    """GNPy does this only for the amplifiers that have a type already."""
    original(node, network, equipment)
    for first in network.successors(node):
        given = node.per_degree_design_bands[first.uid]
        bands = list(given)
        for site in _open_sites(node, first, network):
            kinds = _types_on_offer(*site, bands, equipment)
            count = 1 if isinstance(site[0], Edfa) else len(bands)  # GNPy designs an `Edfa` for the first band alone
            bands[:count] = [_cut(band, kinds) for band in bands[:count]]
        for old, new in zip(given, bands, strict=True):
            if new != old:
                _warn_of_cut(old, new, equipment)
        if bands != given:
            node.per_degree_design_bands[first.uid] = bands
