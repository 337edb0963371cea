"""A designed network's files with more bands. Each amplifier site gains an amplifier for each band that it lacks."""

from collections.abc import Iterator, Set
from copy import deepcopy

import numpy as np
from gnpy.core.elements import Edfa, Fiber, Multiband_amplifier, Roadm

from ...bands import range_letters
from ...plugin.autodesign.amplifier_choice import design_power_dbm
from ...plugin.elements.amplifiers import amplifiers_in, launch_offset_db
from ...plugin.gnpy_types import Amplifier, Band, Document, Equipment, Network
from ...plugin.messages import caution, name_of
from ...plugin.network.routes import Section
from .band_splitter import SplitterLoss, joined_type_name, products, splitter_loss
from .new_band import Impairments, NewBand


def letters_of(section: Section) -> str:
    """Return the letters of the bands that a section was designed for."""
    return "".join(range_letters(band["f_min"], band["f_max"]) for band in section.design_bands)


def spare_si(network: Network, equipment: Equipment, always: Set[str]) -> dict[str, str]:
    """Return the band of each `SI` entry that is there for the upgrade and not for today's network, by its name.

    They must be set aside, or GNPy would design every node of today's network for all of them. A network that has no
    amplifier yet is taken to have the bands `always`, which are those that every plan has.
    """
    if any(isinstance(element, Multiband_amplifier) for element in network):
        return {}
    amplifiers = [element.params for element in network if isinstance(element, Edfa)]
    ranges = [(params.f_min, params.f_max) for params in amplifiers if params.f_min]
    for element in network:
        ranges += [(band["f_min"], band["f_max"]) for band in getattr(element, "design_bands", ())]
    existing = set() if amplifiers else set(always)
    for low, high in ranges:
        existing.update(range_letters(low, high))
    letters = {name: range_letters(si.f_min, si.f_max) for name, si in equipment["SI"].items() if name != "default"}
    return {name: letter for name, letter in letters.items() if letter not in existing}


def impairments_of(site: Amplifier) -> Impairments:
    """Return the PDL and the PMD of a site's amplifier, or the largest if it has several."""
    held = [amplifier.params for amplifier in amplifiers_in(site)]
    return Impairments(max(params.pdl for params in held), max(params.pmd for params in held))


def _kept(amplifier: Edfa, splitter_db: float) -> Document:
    """Return the topology's entry for an amplifier that stays, behind a splitter that loses `splitter_db`.

    It keeps its type, and its power into the next fibre. The design finds its gain and its tilt for the new load.
    """
    out_voa_db = amplifier.out_voa + splitter_db
    settings = {
        "delta_p": launch_offset_db(amplifier) + out_voa_db,
        "out_voa": out_voa_db,
        "in_voa": (amplifier.in_voa or 0) + splitter_db,
    }
    return {"type_variety": amplifier.params.type_variety, "operational": settings}


def _extra_loss_db(fibres: list[Fiber], band: Band, beside: Edfa) -> float:
    """Return how much more the fibres lose at the centre of `band` than at the centre of the amplifier `beside` it."""
    centres = np.array([band["f_min"] + band["f_max"], beside.params.f_min + beside.params.f_max]) / 2
    losses_db = []
    for fibre in fibres:
        in_band_db_m, beside_db_m = fibre.loss_coef_func(centres)
        losses_db.append((in_band_db_m - beside_db_m) * fibre.params.length)
    return sum(losses_db)


def _partner_types(site: Amplifier, equipment: Equipment) -> set[str]:
    """Return the amplifier types of each `multi_band` product that includes all the types which a site has."""
    held = {amplifier.params.type_variety for amplifier in amplifiers_in(site)}
    partners: set[str] = set()
    for parts in products(equipment["Edfa"]):
        if held <= set(parts):
            partners.update(parts)
    return partners


def _added(band: NewBand, site: Amplifier, fibres: list[Fiber], splitter: SplitterLoss) -> Document:
    """Return the topology's entry for a new band's amplifier at a site, which comes after `fibres`.

    It sends on the same power a channel as the site's first amplifier. Its type is chosen for the band's own loss.
    """
    beside = amplifiers_in(site)[0]
    extra_loss_db = _extra_loss_db(fibres, band.design, beside)
    net_gain_db = beside.effective_gain - beside.out_voa - (beside.in_voa or 0) + extra_loss_db
    splitter_db = splitter.on_added_db
    gain_db = net_gain_db + 2 * splitter_db
    delta_p_db = launch_offset_db(beside) + splitter_db
    power_dbm = design_power_dbm(band.design, delta_p_db, band.equipment)
    variety = band.amplifier_for(gain_db, power_dbm, impairments_of(site), _partner_types(site, band.equipment))
    settings = {"delta_p": delta_p_db}
    if splitter_db:
        settings |= {"in_voa": splitter_db, "out_voa": splitter_db}
    return {"type_variety": variety, "operational": settings}


def _multiband_type(parts: list[str], library: list[Document]) -> str:
    """Name the `multi_band` type that has these amplifier types. If `library` has none, one is made up and added."""
    for entry in library:
        if sorted(entry.get("amplifiers", ())) == sorted(parts):
            return entry["type_variety"]
    name = joined_type_name(parts)
    library.append({"type_variety": name, "type_def": "multi_band", "amplifiers": parts, "allowed_for_design": False})
    return name


def _sites(section: Section) -> Iterator[tuple[Amplifier, list[Fiber]]]:
    """Give each amplifier site of a section, with the fibres since the site before it."""
    fibres: list[Fiber] = []
    for element in section.line:
        if isinstance(element, Fiber):
            fibres.append(element)
        elif amplifiers_in(element):
            yield element, fibres
            fibres = []


def _add_design_bands(head_entry: Document, section: Section, lacking: list[NewBand], is_upgrade: bool) -> None:
    """Write the `lacking` bands into the topology's entry for a section's head, so that GNPy designs for them.

    `is_upgrade` says that the plan adds bands to some section, if not to this one.
    """
    params = head_entry.get("params", {})
    added = [dict(band.design) for band in lacking]
    if is_upgrade and isinstance(section.head, Roadm):
        designed = sorted(deepcopy(section.design_bands) + added, key=lambda band: band["f_min"])
        params.setdefault("per_degree_design_bands", {})[section.degree] = designed
    elif "design_bands" in params:  # a transceiver that has none takes its bands from `SI`
        new = [band for band in added if band not in params["design_bands"]]
        params["design_bands"] = params["design_bands"] + new


def _make_multiband(entry: Document, site: Amplifier, variety: str, parts: list[Document]) -> None:
    """Turn the topology's entry for a site into a multiband amplifier of the type `variety`, which holds `parts`."""
    entry.pop("operational", None)
    if entry["type"] == "Edfa":
        own_params = entry.pop("params", None)
        if own_params:
            caution(name_of(site), f"a plan cannot keep its own {', '.join(own_params)}; give it a type of its own")
    entry.update(type="Multiband_amplifier", type_variety=variety, amplifiers=parts)


def add_bands(
    topology: Document, equipment: Document, sections: list[Section], bands: list[NewBand], splitter_db: float
) -> dict[str, float]:
    """Give each section the `bands` that it lacks. This changes both documents, which are those of its network.

    `splitter_db` is the loss at each side of a site that gains a band splitter. The result has that loss on the
    added amplifiers of each site, by its name.
    """
    entries = {entry["uid"]: entry for entry in topology["elements"]}
    splitters_db = {}
    for section in sections:
        lacking = [band for band in bands if band.letter not in letters_of(section)]
        _add_design_bands(entries[section.head.uid], section, lacking, is_upgrade=bool(bands))
        if not lacking:
            continue
        letters = "".join(band.letter for band in lacking)
        for site, fibres in _sites(section):
            splitter = splitter_loss(site, letters, lacking[0].equipment["Edfa"], splitter_db)
            parts = [_kept(amplifier, splitter.on_kept_db) for amplifier in amplifiers_in(site)]
            parts += [_added(band, site, fibres, splitter) for band in lacking]
            variety = _multiband_type([part["type_variety"] for part in parts], equipment["Edfa"])
            _make_multiband(entries[site.uid], site, variety, parts)
            splitters_db[site.uid] = splitter.on_added_db
    return splitters_db


def _widen_profile(items: list[Document], band: Band) -> bool:
    """Add the figures of the nearest range for `band`, if none of a profile's `items` reaches it. Return whether so."""
    low = band["f_min"]
    high = band["f_max"]
    ranges = [item["frequency-range"] for item in items]
    limits = np.array([[limit["lower-frequency"], limit["upper-frequency"]] for limit in ranges])
    if np.any((limits[:, 0] <= high) & (limits[:, 1] >= low)):
        return False
    distance = abs(limits - low).min(axis=1)
    nearest = items[distance.argmin()]
    items.append(nearest | {"frequency-range": {"lower-frequency": low, "upper-frequency": high}})
    return True


def widen_profiles(equipment: Document, band: NewBand) -> list[str]:
    """Extend each ROADM impairment profile that lacks the band, and return the names of those ROADM types."""
    widened = []
    for roadm in equipment.get("Roadm", []):
        for profile in roadm.get("roadm-path-impairments", []):
            # Beside its number, a profile has a list of frequency ranges for its add, drop or express path.
            paths = [value for value in profile.values() if isinstance(value, list)]
            for items in paths:
                if _widen_profile(items, band.design):
                    widened.append(roadm["type_variety"])
    return widened
