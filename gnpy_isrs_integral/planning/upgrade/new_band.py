"""The equipment of one more band: the library's own where it has any, and else what is assumed."""

import re
from collections.abc import Set
from dataclasses import dataclass, field
from math import ceil, floor
from typing import Any, NamedTuple

from gnpy.topology.spectrum_assignment import nvalue_to_frequency

from ...bands import Range, range_letters
from ...errors import ModelError
from ...plugin.autodesign.amplifier_choice import PADDING_DB, allowed_for_design, best_type, outside_range_db
from ...plugin.messages import frequency_range
from ...plugin.network.modes import least_slot_width, own_spacing, usable_modes
from ...units import GHZ, PS
from . import typical

NEARLY_AS_WIDE = 0.9  # as the band's widest amplifier; a narrower one would take spectrum from the whole network

ASSUMED = re.compile(r"^assumed [A-Z] ")  # how an earlier upgrade has named what it assumed

Entry = dict[str, Any]


class Impairments(NamedTuple):
    """What an amplifier adds to the light besides noise."""

    pdl_db: float
    pmd: float  # s

    def __str__(self) -> str:
        return f"{self.pdl_db:g} dB PDL and {self.pmd / PS:g} ps PMD"


def _largest_gap(wanted: Range, taken: list[Range]) -> Range:
    gaps = [wanted]
    for low, high in taken:
        parts = (part for start, end in gaps for part in ((start, min(end, low)), (max(start, high), end)))
        gaps = [(start, end) for start, end in parts if start < end]
    return max(gaps, key=lambda gap: gap[1] - gap[0], default=(0.0, 0.0))


def _own_amplifiers(letter: str, equipment: Any) -> dict[str, Any]:
    """Those that auto-design may use, alone or in a multiband one, if there are any; else all of that band."""
    library = equipment["Edfa"]
    single = {name: item for name, item in library.items() if not item.multi_band and not item.raman}
    found = {name: item for name, item in single.items() if range_letters(item.f_min, item.f_max) == letter}
    allowed = allowed_for_design(equipment)
    found = {name: item for name, item in found.items() if name in allowed} or found
    widest = max((item.f_max - item.f_min for item in found.values()), default=0)
    return {name: item for name, item in found.items() if item.f_max - item.f_min >= NEARLY_AS_WIDE * widest}


def _tuning_in(letter: str, document: Entry) -> list[Entry]:
    entries = [entry for entry in document.get("Transceiver", []) if entry.get("frequency")]
    return [entry for entry in entries if letter in range_letters(entry["frequency"]["min"], entry["frequency"]["max"])]


def _renamed(entry: Entry, name: str, **changes: Any) -> Entry:
    return {key: value for key, value in entry.items() if key != "other_name"} | {"type_variety": name} | changes


@dataclass
class Band:
    letter: str
    design: dict[str, float]  # GNPy's design band
    entries: dict[str, list[Entry]] = field(default_factory=dict)  # to add to the equipment, by section
    assumptions: list[str] = field(default_factory=list)

    def assume(self, section: str, entries: list[Entry], text: str) -> None:
        self.entries.setdefault(section, []).extend(entries)
        self.assumptions.append(f"{self.letter} band: {text}")

    def add_transceivers(self, document: Entry, equipment: Any, existing: str) -> None:
        """If it has none: those of the `existing` bands, retuned, or else a typical one."""
        if _tuning_in(self.letter, document):
            return
        models = next(filter(None, (_tuning_in(letter, document) for letter in existing)), [])
        tuning = {"min": self.design["f_min"], "max": self.design["f_max"]}
        entries = [
            _renamed(model, f"assumed {self.letter} {ASSUMED.sub('', model['type_variety'])}", frequency=tuning)
            for model in models or [typical.transceiver(equipment["SI"]["default"])]
        ]
        names = ", ".join(f'"{entry["type_variety"]}"' for entry in entries)
        modes = "the modes of the existing ones" if models else f"typical modes ({', '.join(typical.FORMATS)})"
        self.assume("Transceiver", entries, f"transceivers with {modes}: {names}")


class NewBand(Band):
    """`taken` is the spectrum of other bands' amplifiers and of Raman pumps.

    `impairments` are those of the sites that gain the band. An assumed amplifier takes its own site's.
    """

    def __init__(
        self, letter: str, document: Entry, equipment: Any, taken: list[Range], impairments: Set[Impairments]
    ) -> None:
        super().__init__(letter, {})
        self.equipment, self.own = equipment, _own_amplifiers(letter, equipment)
        ranges = {name: (item.f_min, item.f_max) for name, item in self.own.items()}
        lows, highs = zip(*ranges.values() or [typical.BANDS[letter][:2]], strict=True)
        self.range = low, high = _largest_gap((max(lows), min(highs)), taken)
        self._set_design(document)
        self.names = {name: name for name in self.own}
        self.assumed: dict[Impairments, str] = {}
        if not self.own:
            self._assume_amplifiers(sorted(impairments))
        for name in (name for name, limits in ranges.items() if _largest_gap(limits, taken) != limits):
            entry = next(e for e in document["Edfa"] if name in (e["type_variety"], *e.get("other_name", ())))
            self.names[name] = f"narrowed {name}"
            narrowed = _renamed(entry, self.names[name], f_min=low, f_max=high, allowed_for_design=False)
            self.assume("Edfa", [narrowed], f'"{name}" is cut to {frequency_range(self.range)}, clear of other bands')
        self.extent = min(low, *lows), max(high, *highs)

    def _assume_amplifiers(self, impairments: list[Impairments]) -> None:
        """Add a typical amplifier to the equipment for each of `impairments`."""
        for each in impairments:
            entry: Entry = typical.amplifier(self.letter) | {"f_min": self.range[0], "f_max": self.range[1]}
            figures = f"{frequency_range(self.range)}, noise figure {entry['nf0']} dB, up to {entry['p_max']} dBm"
            if any(each):
                entry |= {"pdl": each.pdl_db, "pmd": each.pmd}
                figures += f", with the {each} of the amplifier beside it"
            if len(impairments) > 1:
                entry["type_variety"] += f" with {each}"
            self.assumed[each] = entry["type_variety"]
            self.assume("Edfa", [entry], f'"{entry["type_variety"]}", {figures}')

    def _channel_shape(self, document: Entry) -> dict[str, float]:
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

    def _set_design(self, document: Entry) -> None:
        """The channels of the band's own `SI` and transceivers if it has them, and else those of the default `SI`."""
        own = [si for si in self.equipment["SI"].values() if range_letters(si.f_min, si.f_max) == self.letter]
        tunings = [(e["frequency"]["min"], e["frequency"]["max"]) for e in _tuning_in(self.letter, document)]
        limits = [(si.f_min, si.f_max) for si in own[:1]] or sorted(tunings, key=lambda r: r[0] - r[1])[:1]
        shape = {"spacing": own[0].spacing} if own else self._channel_shape(document)
        spacing = shape["spacing"]
        anchor = limits[0][0] if limits else nvalue_to_frequency(0)
        lows, highs = zip((self.range[0] + spacing / 2, self.range[1] - spacing / 2), *limits, strict=True)
        first, last = ceil((max(lows) - anchor) / spacing), floor((min(highs) - anchor) / spacing)
        if last <= first:
            raise ModelError(
                f"there is no room for the {self.letter} band beside the network's own amplifiers and pumps; "
                "if they pass it already, give it a design band"
            )
        self.design = {"f_min": anchor + first * spacing, "f_max": anchor + last * spacing, "spacing": spacing}
        if not own:
            first_si = next((si for si in document["SI"] if si.get("type_variety", "default") == "default"), None)
            self.entries["SI"] = [_renamed(first_si or document["SI"][0], f"{self.letter} band", **self.design | shape)]

    def amplifier_for(self, gain_db: float, power_dbm: float, impairments: Impairments, partners: Set[str]) -> str:
        """Name the type for one site: GNPy's own choice among the library's, or else the assumed one.

        `partners` make a `multi_band` product with the site's amplifiers, and go first if they can give the gain.
        """
        in_range = [name for name in self.own if not outside_range_db(gain_db, name, self.equipment, PADDING_DB)]
        fitting = [name for name in in_range if name in partners]
        chosen = best_type(fitting or self.own, gain_db, power_dbm, self.equipment)
        return self.names[chosen] if chosen else self.assumed[impairments]
