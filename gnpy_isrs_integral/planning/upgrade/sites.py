"""A designed network's files with more bands. Each amplifier site gains an amplifier for each band that it lacks."""

from collections.abc import Iterator, Set
from copy import deepcopy
from typing import Any

import numpy as np
from gnpy.core.elements import Edfa, Fiber, Multiband_amplifier, Roadm

from ...bands import range_letters
from ...plugin.autodesign.amplifier_choice import design_power_dbm
from ...plugin.elements.amplifiers import amplifiers_in, launch_offset_db
from ...plugin.messages import caution, name_of
from ...plugin.network.routes import Section
from .band_splitter import SplitterLoss, joined_type_name, products, splitter_loss
from .new_band import Entry, Impairments, NewBand


def letters_of(section: Section) -> str:
    return "".join(range_letters(band["f_min"], band["f_max"]) for band in section.design_bands)


def spare_si(network: Any, equipment: Any, always: Set[str]) -> dict[str, str]:
    """By name, the bands of the `SI` entries that are there for the upgrade, and not for the network as it is.

    GNPy would design every node for all of them. A network that has no amplifier yet has the bands of every plan.
    """
    if any(isinstance(element, Multiband_amplifier) for element in network):
        return {}
    amplifiers = [element.params for element in network if isinstance(element, Edfa)]
    ranges = [(params.f_min, params.f_max) for params in amplifiers if params.f_min]
    ranges += [(band["f_min"], band["f_max"]) for element in network for band in getattr(element, "design_bands", ())]
    has = set() if amplifiers else set(always)
    has.update(*(range_letters(*limits) for limits in ranges))
    own = {name: range_letters(si.f_min, si.f_max) for name, si in equipment["SI"].items() if name != "default"}
    return {name: letter for name, letter in own.items() if letter not in has}


def impairments_of(site: Any) -> Impairments:
    """Return the PDL and the PMD of a site's amplifier, or the largest if it has several."""
    held = [amplifier.params for amplifier in amplifiers_in(site)]
    return Impairments(max(params.pdl for params in held), max(params.pmd for params in held))


def _kept(amplifier: Edfa, splitter_db: float) -> Entry:
    """Keep the type, and the power into the next fibre. The design finds the gain and the tilt for the new load."""
    out_voa_db = amplifier.out_voa + splitter_db
    settings = {
        "delta_p": launch_offset_db(amplifier) + out_voa_db,
        "out_voa": out_voa_db,
        "in_voa": (amplifier.in_voa or 0) + splitter_db,
    }
    return {"type_variety": amplifier.params.type_variety, "operational": settings}


def _added(band: NewBand, site: Any, fibres: list[Fiber], splitter: SplitterLoss) -> Entry:
    """Send on the same power a channel as the site's first amplifier. The type is chosen for the band's own loss."""
    beside = amplifiers_in(site)[0]
    design = band.design
    centres = np.array([design["f_min"] + design["f_max"], beside.params.f_min + beside.params.f_max]) / 2
    extra_loss_db = sum(fibre.loss_coef_func(centres) @ [1, -1] * fibre.params.length for fibre in fibres)
    net_gain_db = beside.effective_gain - beside.out_voa - (beside.in_voa or 0) + extra_loss_db
    splitter_db = splitter.on_added_db
    delta_p_db = launch_offset_db(beside) + splitter_db
    power_dbm = design_power_dbm(design, delta_p_db, band.equipment)
    held = {amplifier.params.type_variety for amplifier in amplifiers_in(site)}
    partners = {part for parts in products(band.equipment["Edfa"]) if held <= set(parts) for part in parts}
    variety = band.amplifier_for(net_gain_db + 2 * splitter_db, power_dbm, impairments_of(site), partners)
    settings = {"delta_p": delta_p_db}
    if splitter_db:
        settings |= {"in_voa": splitter_db, "out_voa": splitter_db}
    return {"type_variety": variety, "operational": settings}


def _multiband_type(parts: list[str], library: list[Entry]) -> str:
    for entry in library:
        if sorted(entry.get("amplifiers", ())) == sorted(parts):
            return entry["type_variety"]
    name = joined_type_name(parts)
    library.append({"type_variety": name, "type_def": "multi_band", "amplifiers": parts, "allowed_for_design": False})
    return name


def _sites(section: Section) -> Iterator[tuple[Any, list[Fiber]]]:
    """Each amplifier, and the fibres since the one before."""
    fibres: list[Fiber] = []
    for element in section.line:
        if isinstance(element, Fiber):
            fibres.append(element)
        elif amplifiers_in(element):
            yield element, fibres
            fibres = []


def add_bands(
    topology: Entry, equipment: Entry, sections: list[Section], bands: list[NewBand], splitter_db: float
) -> dict[str, float]:
    """Give each section the `bands` that it lacks. This changes both documents, which are those of its network.

    `splitter_db` is the loss at each side of a site that gains a band splitter. The result has that loss on the
    added amplifiers of each site, by its name.
    """
    entries = {entry["uid"]: entry for entry in topology["elements"]}
    splitters_db = {}
    for section in sections:
        lacking = [band for band in bands if band.letter not in letters_of(section)]
        params = entries[section.head.uid].get("params", {})
        added = [dict(band.design) for band in lacking]
        if bands and isinstance(section.head, Roadm):
            designed = sorted(deepcopy(section.design_bands) + added, key=lambda band: band["f_min"])
            params.setdefault("per_degree_design_bands", {})[section.degree] = designed
        elif "design_bands" in params:  # any other transceiver takes its bands from SI
            params["design_bands"] = params["design_bands"] + [b for b in added if b not in params["design_bands"]]
        if not lacking:
            continue
        letters = "".join(band.letter for band in lacking)
        for site, fibres in _sites(section):
            splitter = splitter_loss(site, letters, lacking[0].equipment["Edfa"], splitter_db)
            parts = [_kept(amplifier, splitter.on_kept_db) for amplifier in amplifiers_in(site)]
            parts += [_added(band, site, fibres, splitter) for band in lacking]
            variety = _multiband_type([part["type_variety"] for part in parts], equipment["Edfa"])
            entry = entries[site.uid]
            entry.pop("operational", None)
            if entry["type"] == "Edfa" and (own := entry.pop("params", None)):
                caution(name_of(site), f"a plan cannot keep its own {', '.join(own)}; give it a type of its own")
            entry.update(type="Multiband_amplifier", type_variety=variety, amplifiers=parts)
            splitters_db[site.uid] = splitter.on_added_db
    return splitters_db


def widen_profiles(equipment: Entry, band: NewBand) -> list[str]:
    """Gives the band the nearest figures of each ROADM impairment profile that lacks it, and names their ROADMs."""
    widened = []
    for roadm in equipment.get("Roadm", []):
        profiles = roadm.get("roadm-path-impairments", [])
        for items in (value for profile in profiles for value in profile.values() if isinstance(value, list)):
            limits = np.array([[i["frequency-range"][f"{e}-frequency"] for e in ("lower", "upper")] for i in items])
            low, high = band.design["f_min"], band.design["f_max"]
            if not np.any((limits[:, 0] <= high) & (limits[:, 1] >= low)):
                nearest = items[abs(limits - low).min(1).argmin()]
                items.append(nearest | {"frequency-range": {"lower-frequency": low, "upper-frequency": high}})
                widened.append(roadm["type_variety"])
    return widened
