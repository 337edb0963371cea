"""Chooses again the amplifiers that auto-design chose, once added pumps have changed the gains that they must give."""

from copy import copy
from typing import NamedTuple

from gnpy.core.elements import Edfa, Multiband_amplifier
from gnpy.core.network import get_node_restrictions

from ..plugin.autodesign.amplifier_choice import PADDING_DB, best_type, covers
from ..plugin.elements.amplifiers import amplifiers_in, fresh_copies, fresh_copy
from ..plugin.elements.setup import setup_of
from ..plugin.gnpy_types import Amplifier, Element, Equipment
from ..plugin.network.routes import Section, route_of
from .result.binding import BINDING_DB
from .search.gain_model import KEPT
from .search.line import Line


class SiteTypes(NamedTuple):
    """The types of one amplifier site."""

    site: str
    bands: tuple[str, ...]  # in rising order of frequency; a single amplifier has its own type here too


AmplifierTypes = dict[int, SiteTypes]  # by the site's index in its path


def _types_of(site: Amplifier) -> SiteTypes:
    """Return the types that a site has now."""
    band_types = tuple(amplifier.params.type_variety for amplifier in amplifiers_in(site))
    return SiteTypes(site.params.type_variety, band_types)


def _wanted_gain_db(amplifier: Edfa) -> float:
    """Return the gain to choose a type for. A gain that is held at its type's lowest would rather be lower.

    GNPy's choice allows a type down to `PADDING_DB` under its range, so such a gain is taken as further down than that.
    """
    if amplifier.effective_gain < amplifier.params.gain_min + BINDING_DB:
        return amplifier.params.gain_min - PADDING_DB - BINDING_DB
    return amplifier.effective_gain


def _allowed(site: Amplifier, section: Section, equipment: Equipment) -> dict[str, list[str]]:
    """Return the types that auto-design may choose for a site, each with the types of its bands."""
    # GNPy restricts a site to the type that it has, so it is asked about a copy with the type that the user gave.
    blank = fresh_copy(site)
    blank.params = copy(site.params)
    blank.params.type_variety = setup_of(site).given_type
    chain = (section.head, *section.line, section.tail)
    place = chain.index(site)
    bands = dict(enumerate(section.design_bands))
    names = get_node_restrictions(blank, chain[place - 1], chain[place + 1], equipment, bands)
    return {name: equipment["Edfa"][name].multi_band or [name] for name in names}


def _best_band_type(amplifier: Edfa, allowed: dict[str, list[str]], equipment: Equipment) -> str | None:
    """Return the type that auto-design would choose for a lit amplifier's channels, gain and power, if any will do."""
    half_slot = amplifier.slot_width / 2
    f_min = amplifier.channel_freq[0] - half_slot
    f_max = amplifier.channel_freq[-1] + half_slot
    band_types = [name for names in allowed.values() for name in names]
    covering = [name for name in band_types if covers(equipment["Edfa"][name], f_min, f_max)]
    gain_db = _wanted_gain_db(amplifier)
    return best_type(covering, gain_db, amplifier.pin_db + gain_db, equipment)


def _chosen(site: Amplifier, section: Section, equipment: Equipment) -> SiteTypes:
    """Return the best types for a site, or its present ones if no allowed type has the best of every band.

    As in auto-design, the choice goes band by band, among the site types that hold the choices made so far.
    """
    present = _types_of(site)
    amplifiers = amplifiers_in(site)
    allowed = _allowed(site, section, equipment)
    allowed = {site_type: names for site_type, names in allowed.items() if len(names) == len(amplifiers)}
    band_types = []
    for amplifier in amplifiers:
        name: str | None = amplifier.params.type_variety
        if amplifier.channel_freq is not None:  # a dark band keeps its type
            name = _best_band_type(amplifier, allowed, equipment)
        allowed = {site_type: names for site_type, names in allowed.items() if name in names}
        if name is None or not allowed:
            return present
        band_types.append(name)
    if tuple(band_types) == present.bands:
        return present
    return SiteTypes(next(iter(allowed)), tuple(band_types))


def chosen_again(line: Line, lit_path: list[Element], elements: list[Element], equipment: Equipment) -> AmplifierTypes:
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


def with_types(elements: list[Element], types: AmplifierTypes, equipment: Equipment) -> list[Element]:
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
