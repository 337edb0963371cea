"""Chooses again the amplifiers that auto-design chose, once added pumps have changed the gains that they must give."""

from copy import copy
from typing import Any, NamedTuple

from gnpy.core.elements import Edfa, Multiband_amplifier
from gnpy.core.network import get_node_restrictions

from ..plugin.autodesign.amplifier_choice import PADDING_DB, best_type, covers
from ..plugin.elements.amplifiers import amplifiers_in, fresh_copies
from ..plugin.elements.setup import setup_of
from ..plugin.network.routes import Section, route_of
from .result.binding import BINDING_DB
from .search.gain_model import KEPT
from .search.line import Line


class SiteTypes(NamedTuple):
    """The types of one amplifier site."""

    site: str
    bands: tuple[str, ...]  # in rising order of frequency; a single amplifier has its own type here too


Types = dict[int, SiteTypes]  # by the site's index in its path


def _types_of(site: Any) -> SiteTypes:
    return SiteTypes(site.params.type_variety, tuple(item.params.type_variety for item in amplifiers_in(site)))


def _wanted_gain_db(amplifier: Edfa) -> float:
    """Return the gain to choose a type for. A gain that is held at its type's lowest would rather be lower.

    GNPy's choice allows a type down to `PADDING_DB` under its range, so such a gain is taken as further down than that.
    """
    if amplifier.effective_gain < amplifier.params.gain_min + BINDING_DB:
        return amplifier.params.gain_min - PADDING_DB - BINDING_DB
    return amplifier.effective_gain


def _allowed(site: Any, section: Section, equipment: dict[str, Any]) -> dict[str, list[str]]:
    """Return the types that auto-design may choose for a site, each with the types of its bands."""
    blank = copy(site)
    blank.params = copy(site.params)
    blank.params.type_variety = setup_of(site).given_type
    chain = (section.head, *section.line, section.tail)
    place = chain.index(site)
    bands = dict(enumerate(section.design_bands))
    names = get_node_restrictions(blank, chain[place - 1], chain[place + 1], equipment, bands)
    return {name: equipment["Edfa"][name].multi_band or [name] for name in names}


def _chosen(site: Any, section: Section, equipment: dict[str, Any]) -> SiteTypes:
    """Choose band by band, among the types that still hold the choices made so far, as auto-design does."""
    held = amplifiers_in(site)
    allowed = {name: parts for name, parts in _allowed(site, section, equipment).items() if len(parts) == len(held)}
    bands = []
    for amplifier in held:
        name: str | None = amplifier.params.type_variety
        if amplifier.channel_freq is not None:
            half_slot = amplifier.slot_width / 2
            lit = amplifier.channel_freq[0] - half_slot, amplifier.channel_freq[-1] + half_slot
            fitting = [part for parts in allowed.values() for part in parts if covers(equipment["Edfa"][part], *lit)]
            gain_db = _wanted_gain_db(amplifier)
            name = best_type(fitting, gain_db, amplifier.pin_db + gain_db, equipment)
        allowed = {group: parts for group, parts in allowed.items() if name in parts}
        if name is None or not allowed:
            return _types_of(site)
        bands.append(name)
    return _types_of(site) if tuple(bands) == _types_of(site).bands else SiteTypes(next(iter(allowed)), tuple(bands))


def chosen_again(line: Line, lit_path: list[Any], elements: list[Any], equipment: dict[str, Any]) -> Types:
    """Choose a type for each amplifier whose gain the search sets and whose type the user did not give.

    `lit_path` has the gains and powers of a result. Only types that differ from those of `elements` are returned.
    """
    sections = {element: section for section in route_of(lit_path) for element in section.line}
    types = {}
    for stage in line.amplifiers:
        site = lit_path[stage.index]
        if stage.mode != KEPT and setup_of(site).is_auto_designed:
            chosen = _chosen(site, sections[site], equipment)
            if chosen.bands != _types_of(elements[stage.index]).bands:
                types[stage.index] = chosen
    return types


def with_types(elements: list[Any], types: Types, equipment: dict[str, Any]) -> list[Any]:
    """Return a copy of `elements` whose amplifiers have these types, and the settings that they had."""
    path = fresh_copies(elements)
    for index, chosen in types.items():
        site = path[index]
        for amplifier, name in zip(amplifiers_in(site), chosen.bands, strict=True):
            amplifier.params = copy(amplifier.params)
            amplifier.params.update_params(vars(equipment["Edfa"][name]))
            amplifier.type_variety = name
        if isinstance(site, Multiband_amplifier):
            site.params = copy(site.params)
            site.params.type_variety = chosen.site
            site.params.bands = [amplifier.params.bands[0] for amplifier in amplifiers_in(site)]
            site.type_variety = chosen.site
    return path
