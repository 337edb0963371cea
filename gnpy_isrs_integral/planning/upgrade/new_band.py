"""The channels and the equipment of one more band: the library's own where it has any, and else what is assumed.

The library is needed in two forms. `document` is the content of the equipment file, from which new entries are made.
`equipment` is what GNPy has loaded from it, with the defaults filled in.
"""

import re
from collections.abc import Set
from dataclasses import dataclass, field
from math import ceil, floor
from typing import NamedTuple

from gnpy.tools import json_io
from gnpy.topology.spectrum_assignment import nvalue_to_frequency

from ...bands import Range, range_letters
from ...errors import ModelError
from ...plugin.autodesign.amplifier_choice import PADDING_DB, allowed_for_design, best_type, outside_range_db
from ...plugin.gnpy_types import Document, Equipment, Json
from ...plugin.messages import frequency_range
from ...plugin.network.modes import least_slot_width, own_spacing, usable_modes
from ...units import GHZ, PS
from . import typical

# An amplifier type is used only if its range is at least this share of the band's widest. The band's channels must pass
# every type in use, so a narrower one would take spectrum from the whole network.
NEARLY_AS_WIDE = 0.9

ASSUMED = re.compile(r"^assumed [A-Z] ")  # how an earlier upgrade has named what it assumed


class Impairments(NamedTuple):
    """What an amplifier adds to the light besides noise."""

    pdl_db: float
    pmd: float  # s

    def __str__(self) -> str:
        return f"{self.pdl_db:g} dB PDL and {self.pmd / PS:g} ps PMD"


def _width(limits: Range) -> float:
    low, high = limits
    return high - low


def _largest_gap(wanted: Range, taken: list[Range]) -> Range:
    """Return the widest part of `wanted` that is clear of all the ranges `taken`, or (0, 0) if none is."""
    gaps = [wanted]
    for low, high in taken:
        parts = []
        for start, end in gaps:
            parts.append((start, min(end, low)))  # below the range that is taken
            parts.append((max(start, high), end))  # above it
        gaps = [(start, end) for start, end in parts if start < end]
    return max(gaps, key=_width, default=(0.0, 0.0))


def _own_amplifiers(letter: str, equipment: Equipment) -> dict[str, json_io.Amp]:
    """Return the library's amplifier types for a band, by name, without those that are much narrower than the widest.

    If auto-design may use some of them, alone or in a multiband amplifier, only those count.
    """
    library = equipment["Edfa"]
    single = {name: item for name, item in library.items() if not item.multi_band and not item.raman}
    found = {name: item for name, item in single.items() if range_letters(item.f_min, item.f_max) == letter}
    allowed = allowed_for_design(equipment)
    found = {name: item for name, item in found.items() if name in allowed} or found
    widest = max((item.f_max - item.f_min for item in found.values()), default=0)
    return {name: item for name, item in found.items() if item.f_max - item.f_min >= NEARLY_AS_WIDE * widest}


def _tuning_in(letter: str, document: Document) -> list[Document]:
    """Return the entries of the transceivers whose tuning range is in a band."""
    entries = [entry for entry in document.get("Transceiver", []) if entry.get("frequency")]
    return [entry for entry in entries if letter in range_letters(entry["frequency"]["min"], entry["frequency"]["max"])]


def _renamed(entry: Document, name: str, **changes: Json) -> Document:
    """Return a copy of a library's entry under a new name, without its aliases and with some keys changed."""
    without_aliases = {key: value for key, value in entry.items() if key != "other_name"}
    return without_aliases | {"type_variety": name} | changes


@dataclass
class BandEquipment:
    """What a plan adds to the equipment for one band, and what it tells the user of that."""

    letter: str
    design: dict[str, float]  # GNPy's design band: `f_min`, `f_max` and `spacing`, in Hz
    entries: dict[str, list[Document]] = field(default_factory=dict)  # to add to the equipment, by section
    assumptions: list[str] = field(default_factory=list)

    def assume(self, section: str, entries: list[Document], text: str) -> None:
        """Add entries for one section of the equipment, with the `text` that describes them to the user."""
        self.entries.setdefault(section, []).extend(entries)
        self.assumptions.append(f"{self.letter} band: {text}")

    def add_transceivers(self, document: Document, equipment: Equipment, existing: str) -> None:
        """Assume transceivers for the band, if the library has none for it.

        They are those of the first of the `existing` bands that has any, retuned. Failing that, it is a typical one.
        """
        if _tuning_in(self.letter, document):
            return
        by_band = (_tuning_in(letter, document) for letter in existing)
        models = next((found for found in by_band if found), [])
        modes = "the modes of the existing ones"
        if not models:
            models = [typical.transceiver(equipment["SI"]["default"])]
            modes = f"typical modes ({', '.join(typical.FORMATS)})"
        tuning = {"min": self.design["f_min"], "max": self.design["f_max"]}
        entries = []
        for model in models:
            plain_name = ASSUMED.sub("", model["type_variety"])
            entries.append(_renamed(model, f"assumed {self.letter} {plain_name}", frequency=tuning))
        names = ", ".join(f'"{entry["type_variety"]}"' for entry in entries)
        self.assume("Transceiver", entries, f"transceivers with {modes}: {names}")


class NewBand(BandEquipment):
    """A band that some section lacks, with its channels and the amplifier types to choose from.

    `taken` is the spectrum of other bands' amplifiers and of Raman pumps, which the band keeps clear of. `impairments`
    are those of the sites that gain the band. An assumed amplifier takes its own site's.

    Attributes:
        own: The library's amplifier types for the band, by name.
        range: The frequencies in Hz that all those types pass, or the typical one, and that are not taken.
        extent: The frequencies in Hz that any of them passes, which a later band must keep clear of.
        names: What each of `own` is called in the plan. A type that had to be cut has a new name.
        assumed: The name of the assumed type for each site's impairments. It is empty if the library has its own.
    """

    def __init__(
        self, letter: str, document: Document, equipment: Equipment, taken: list[Range], impairments: Set[Impairments]
    ) -> None:
        super().__init__(letter, design={})
        self.equipment = equipment
        self.own = _own_amplifiers(letter, equipment)
        own_ranges = {name: (item.f_min, item.f_max) for name, item in self.own.items()}
        typical_range = typical.BANDS[letter].f_min, typical.BANDS[letter].f_max
        ranges = list(own_ranges.values()) or [typical_range]
        lows, highs = zip(*ranges, strict=True)
        self.range = _largest_gap((max(lows), min(highs)), taken)
        self.extent = min(self.range[0], *lows), max(self.range[1], *highs)
        self._set_design(document)

        self.names = {name: name for name in self.own}
        self.assumed: dict[Impairments, str] = {}
        if not self.own:
            self._assume_amplifiers(sorted(impairments))
        for name, limits in own_ranges.items():
            overlaps = _largest_gap(limits, taken) != limits
            if overlaps:
                self._narrow_amplifier(name, document)

    def _narrow_amplifier(self, name: str, document: Document) -> None:
        """Add a copy of one of the library's amplifier types that is cut to the band's range."""
        entry = next(item for item in document["Edfa"] if name in (item["type_variety"], *item.get("other_name", ())))
        low, high = self.range
        self.names[name] = f"narrowed {name}"
        narrowed = _renamed(entry, self.names[name], f_min=low, f_max=high, allowed_for_design=False)
        self.assume("Edfa", [narrowed], f'"{name}" is cut to {frequency_range(self.range)}, clear of other bands')

    def _assume_amplifiers(self, impairments: list[Impairments]) -> None:
        """Add a typical amplifier to the equipment for each of `impairments`."""
        for each in impairments:
            entry: Document = typical.amplifier(self.letter) | {"f_min": self.range[0], "f_max": self.range[1]}
            figures = f"{frequency_range(self.range)}, noise figure {entry['nf0']} dB, up to {entry['p_max']} dBm"
            if each.pdl_db or each.pmd:
                entry |= {"pdl": each.pdl_db, "pmd": each.pmd}
                figures += f", with the {each} of the amplifier beside it"
            if len(impairments) > 1:
                entry["type_variety"] += f" with {each}"
            self.assumed[each] = entry["type_variety"]
            self.assume("Edfa", [entry], f'"{entry["type_variety"]}", {figures}')

    def _channel_shape(self, document: Document) -> dict[str, float]:
        """Return the default `SI`'s spacing and symbol rate, unless no mode of the band's own transceivers fits that.

        Then it is those of the narrowest mode.
        """
        default = self.equipment["SI"]["default"]
        names = [entry["type_variety"] for entry in _tuning_in(self.letter, document)]
        modes = [mode for name in names for mode in usable_modes(name, self.equipment["Transceiver"][name])]
        if not modes or any(least_slot_width(mode) <= default.spacing for mode in modes):
            return {"spacing": default.spacing, "baud_rate": default.baud_rate}
        narrowest = min(modes, key=own_spacing)
        spacing = own_spacing(narrowest)
        self.assumptions.append(f"{self.letter} band: a grid of {spacing / GHZ:g} GHz, as its transceivers need")
        return {"spacing": spacing, "baud_rate": narrowest["baud_rate"]}

    def _preferred_range(self, own_si: json_io.SI | None, document: Document) -> Range | None:
        """Return the range of channel centres that the library suggests: its `SI`, or else its widest transceiver's."""
        if own_si is not None:
            return own_si.f_min, own_si.f_max
        tunings = [entry["frequency"] for entry in _tuning_in(self.letter, document)]
        return max(((tuning["min"], tuning["max"]) for tuning in tunings), key=_width, default=None)

    def _set_design(self, document: Document) -> None:
        """Lay the band's channels in its range, and add an `SI` entry for them if the library has none.

        They follow the band's own `SI` or transceivers if it has any. Otherwise they fill the range, on a grid through
        193.1 THz at the default `SI`'s spacing.
        """
        in_band = (si for si in self.equipment["SI"].values() if range_letters(si.f_min, si.f_max) == self.letter)
        own_si = next(in_band, None)
        shape = self._channel_shape(document) if own_si is None else {"spacing": own_si.spacing}
        spacing = shape["spacing"]

        lowest = self.range[0] + spacing / 2
        highest = self.range[1] - spacing / 2
        anchor = nvalue_to_frequency(0)
        preferred = self._preferred_range(own_si, document)
        if preferred:
            anchor = preferred[0]
            lowest = max(lowest, preferred[0])
            highest = min(highest, preferred[1])
        first = ceil((lowest - anchor) / spacing)
        last = floor((highest - anchor) / spacing)
        if last <= first:
            raise ModelError(
                f"there is no room for the {self.letter} band beside the network's own amplifiers and pumps; "
                "if they pass it already, give it a design band"
            )
        self.design = {"f_min": anchor + first * spacing, "f_max": anchor + last * spacing, "spacing": spacing}

        if own_si is None:
            default = next((si for si in document["SI"] if si.get("type_variety", "default") == "default"), None)
            model = default or document["SI"][0]
            self.entries["SI"] = [_renamed(model, f"{self.letter} band", **(self.design | shape))]

    def amplifier_for(self, gain_db: float, power_dbm: float, impairments: Impairments, partners: Set[str]) -> str:
        """Name the type for one site: GNPy's own choice among the library's, or else the assumed one.

        `partners` make a `multi_band` product with the site's amplifiers, and go first if they can give the gain.
        """
        in_range = [name for name in self.own if not outside_range_db(gain_db, name, self.equipment, PADDING_DB)]
        fitting = [name for name in in_range if name in partners]
        chosen = best_type(fitting or self.own, gain_db, power_dbm, self.equipment)
        return self.names[chosen] if chosen else self.assumed[impairments]
