"""A designed network's files with more bands. Each amplifier site gains an amplifier for each band that it lacks."""

from collections.abc import Iterator, Set
from copy import deepcopy
from typing import Any

import numpy as np
from gnpy.core.elements import Edfa, Fiber, Multiband_amplifier, Roadm
from gnpy.core.utils import automatic_nch, lin2db

from ..bands import range_letters
from ..plugin.network.routes import Section
from ..plugin.performance import amplifiers_in
from .new_band import Entry, NewBand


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


def _kept(amplifier: Any) -> Entry:
    """The same type and output power, and the tilt if one was given. The design finds the gain for the new load."""
    settings = {"delta_p": float(amplifier._delta_p), "tilt_target": amplifier.operational.tilt_target}
    settings |= {"out_voa": amplifier.out_voa, "in_voa": amplifier.in_voa}
    return {"type_variety": amplifier.params.type_variety, "operational": settings}


def _added(band: NewBand, beside: Any, fibres: list[Fiber]) -> Entry:
    """It sends on the same power a channel as the one beside it. Its type is chosen for its own band's loss."""
    design, si = band.design, band.equipment["SI"]["default"]
    centres = np.array([design["f_min"] + design["f_max"], beside.params.f_min + beside.params.f_max]) / 2
    extra_db = sum(fibre.loss_coef_func(centres) @ [1, -1] * fibre.params.length for fibre in fibres)
    offset_db = float(beside._delta_p - beside.out_voa)
    power_dbm = si.power_dbm + offset_db + lin2db(automatic_nch(*design.values()))
    variety = band.amplifier_for(beside.uid, beside.effective_gain - beside.out_voa + extra_db, power_dbm)
    return {"type_variety": variety, "operational": {"delta_p": offset_db}}


def _multiband_type(parts: list[str], library: list[Entry]) -> str:
    for entry in library:
        if sorted(entry.get("amplifiers", ())) == sorted(parts):
            return entry["type_variety"]
    name = " + ".join(parts)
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


def add_bands(topology: Entry, equipment: Entry, sections: list[Section], bands: list[NewBand]) -> int:
    """Changes both documents, which are those of the sections' network. Gives the number of amplifiers added."""
    entries, count = {entry["uid"]: entry for entry in topology["elements"]}, 0
    for section in sections:
        lacking = [band for band in bands if band.letter not in letters_of(section)]
        params, added = entries[section.head.uid].get("params", {}), [dict(band.design) for band in lacking]
        if bands and isinstance(section.head, Roadm):
            designed = sorted(deepcopy(section.design_bands) + added, key=lambda band: band["f_min"])
            params.setdefault("per_degree_design_bands", {})[section.degree] = designed
        elif "design_bands" in params:  # any other transceiver takes its bands from SI
            params["design_bands"] = params["design_bands"] + [b for b in added if b not in params["design_bands"]]
        for element, fibres in _sites(section) if lacking else ():
            held = amplifiers_in(element)
            parts = [*map(_kept, held), *(_added(band, held[0], fibres) for band in lacking)]
            variety = _multiband_type([part["type_variety"] for part in parts], equipment["Edfa"])
            entry = entries[element.uid]
            entry.pop("operational", None)
            entry.update(type="Multiband_amplifier", type_variety=variety, amplifiers=parts)
            count += len(lacking)
    return count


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
