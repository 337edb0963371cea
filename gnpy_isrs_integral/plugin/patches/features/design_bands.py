"""Cuts a design band that reaches past every amplifier on offer. GNPy would find no amplifier for it."""

from collections.abc import Iterator
from math import inf

from gnpy.core import network as design
from gnpy.core.elements import Edfa, Multiband_amplifier
from gnpy.tools.json_io import Amp

from ...elements.amplifiers import amplifiers_in
from ...gnpy_types import Amplifier, Band, Element, Equipment, Network, Node
from ...messages import caution, frequency_range, heard
from ...scope import is_active_or_in_our_command
from ..table import Original, patch

# A share of the widest overlap that any type has with the band. The types that reach it all stay in the choice, so a
# lower value keeps more types and leaves a narrower band.
NEARLY_AS_WIDE = 0.9


def _overlap(amplifier_type: Amp, band: Band) -> float:
    """Return the width in Hz that a type amplifies of a band. It is negative if they lie apart."""
    return min(amplifier_type.f_max, band["f_max"]) - max(amplifier_type.f_min, band["f_min"])


def _width(band: Band) -> float:
    return band["f_max"] - band["f_min"]


def _touches_any(amplifier_type: Amp, bands: list[Band]) -> bool:
    return any(_overlap(amplifier_type, band) > 0 for band in bands)


def _types_on_offer(
    amplifier: Amplifier, before: Element, after: Element, bands: list[Band], equipment: Equipment
) -> list[Amp]:
    """Return the single-band types from which the design may choose for an amplifier, whatever their ranges."""
    # GNPy offers the types that start below a band's `f_min` and end above its `f_max`, which here is all of them.
    names = design.get_node_restrictions(amplifier, before, after, equipment, {"any": {"f_min": inf, "f_max": 0}})
    library = equipment["Edfa"]
    if isinstance(amplifier, Edfa):
        return [library[name] for name in names]
    types = []
    for name in names:
        members = [library[member] for member in library[name].multi_band]
        if all(_touches_any(member, bands) for member in members):
            types.extend(members)
    return types


def _cut(band: Band, types: list[Amp]) -> Band:
    """Return the part of a band that some types amplify. It is whole if one covers it, or if none touches it."""
    widest = max((_overlap(candidate, band) for candidate in types), default=0)
    if widest <= 0 or widest >= _width(band):
        return band
    kept = [candidate for candidate in types if _overlap(candidate, band) >= NEARLY_AS_WIDE * widest]
    f_min = max(band["f_min"], *(candidate.f_min for candidate in kept))
    f_max = min(band["f_max"], *(candidate.f_max for candidate in kept))
    return {**band, "f_min": f_min, "f_max": f_max}


def _untyped_amplifiers(head: Node, first: Element, network: Network) -> Iterator[tuple[Amplifier, Element, Element]]:
    """Yield each amplifier of a line whose type the design will choose, with the elements before and after it."""
    before = head
    for element, after in design.get_oms_edge_list(first, network):
        has_types = any(amplifier.params.type_variety for amplifier in amplifiers_in(element))
        if isinstance(element, Edfa | Multiband_amplifier) and not has_types:
            yield element, before, after
        before = element


def _warn_of_cut(old: Band, new: Band, equipment: Equipment) -> None:
    """Say that a band was cut, and what a large cut can do to the launch power."""
    message = f"no amplifier on offer covers it, so it is cut to {frequency_range([new['f_min'], new['f_max']])}"
    is_large_cut = _width(new) < NEARLY_AS_WIDE * _width(old)
    if is_large_cut and equipment["SI"]["default"].use_si_channel_count_for_design:
        message += (
            ". The amplifiers are still designed for all the channels of SI, as use_si_channel_count_for_design "
            "asks, which can lower the launch power; give SI the range of the amplifiers"
        )
    with heard():  # `upgrade` designs today's network in silence, and its plans then have their types
        caution(f"the design band of {frequency_range([old['f_min'], old['f_max']])}", message)


@patch(design, "set_per_degree_design_band", when=is_active_or_in_our_command)
def design_bands_are_cut_to_the_amplifiers_on_offer(
    original: Original[None], node: Node, network: Network, equipment: Equipment
) -> None:
    """Cut each line's design bands to the types that the design may choose. GNPy does so only for given types."""
    original(node, network, equipment)
    for first in network.successors(node):
        given = node.per_degree_design_bands[first.uid]
        bands = list(given)
        for amplifier, before, after in _untyped_amplifiers(node, first, network):
            types = _types_on_offer(amplifier, before, after, bands, equipment)
            count = 1 if isinstance(amplifier, Edfa) else len(bands)  # GNPy designs an `Edfa` for the first band alone
            bands[:count] = [_cut(band, types) for band in bands[:count]]
        for old, new in zip(given, bands, strict=True):
            if new != old:
                _warn_of_cut(old, new, equipment)
        if bands != given:
            node.per_degree_design_bands[first.uid] = bands
