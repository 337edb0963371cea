"""Design a network as it is today, and draft its files for each plan of bands.

A draft is made by editing the JSON documents of the topology and the equipment. They are then written to a temporary
folder and read back by GNPy, so that a plan's results are those of the files which the user gets.
"""

from collections.abc import Iterator, Mapping, Sequence, Set
from contextlib import contextmanager
from copy import copy, deepcopy
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from gnpy.tools import json_io, worker_utils

from ...bands import range_letters
from ...errors import ModelError
from ...plugin.config import keys
from ...plugin.config.solver_choice import DEFAULT_SOLVER
from ...plugin.elements.amplifiers import amplifiers_in, amplifiers_of
from ...plugin.elements.pumps import pumps_in
from ...plugin.gnpy_types import Document, Equipment, Network
from ...plugin.messages import muted
from ...plugin.network.routes import Routes
from ...plugin.reading.library import json_bytes, merged_library
from ...plugin.scope import sim_params_solver
from ...support.files import write_files
from ...units import THZ
from ..readers import check_sections, load_topology, reading
from .band_splitter import splitter_assumptions
from .curves import curve_assumptions, give_curves
from .new_band import BandEquipment, NewBand
from .sites import add_bands, impairments_of, letters_of, spare_si, widen_profiles

NETWORK = "network.json"
EQUIPMENT = "equipment.json"
SPECTRUM = "spectrum.json"
# The files that we write in a plan's folder. A file that the equipment refers to may not take one of these names.
RESERVED = (NETWORK, EQUIPMENT, SPECTRUM, "pairs.csv", "sections.csv", "sites.csv")

PUMP_GUARD = 1 * THZ  # a new band stays this far from any Raman pump
NOTABLE_TILT_DB = 0.1  # the user is told if a larger tilt than this has replaced a `tilt_target` of 0


class StudyInputs(NamedTuple):
    """The files and the options of an upgrade study."""

    topology: Path
    libraries: Sequence[Path]  # the equipment file, and then any extra ones
    configs: Sequence[Path]  # extra amplifier configuration files
    presets: Mapping[str, str]  # the name of a preset by fibre type, with `ANY_TYPE` for the rest
    insert: bool  # whether auto-design may split fibres and insert amplifiers
    splitter_db: float  # the loss at each side of a site that gains a band splitter


class Draft(NamedTuple):
    """One plan's files and the designed network that they give, before it is surveyed."""

    files: dict[str, bytes]  # by name
    splitters_db: dict[str, float]  # by site: the loss at each side of its added amplifiers
    assumptions: list[str]
    network: Network  # designed, as GNPy reads it from `files`
    equipment: Equipment


def _merged_library(inputs: StudyInputs) -> tuple[Document, dict[str, bytes]]:
    """Return the equipment files as one document that names an NLI solver, and the files that it refers to."""
    with reading(*inputs.libraries):
        library, attached = merged_library(inputs.libraries, inputs.configs, RESERVED)
    check_sections(library, inputs.libraries[0])
    solver = sim_params_solver()
    for span in library["Span"]:
        span.setdefault(keys.SOLVER, solver.value if solver else DEFAULT_SOLVER)
    for roadm in library.get("Roadm", []):  # GNPy would warn of a missing name at each plan
        roadm.setdefault("type_variety", "default")
    return library, attached


class Planner:
    """Today's network, designed once, from which each plan is drafted.

    `always` names the bands that every plan has. GNPy saves a `tilt_target` of 0 on every amplifier, whether or not
    anyone chose it. So that counts as not given, unless `keep_zero_tilts` is set.

    Attributes:
        library: The content of the equipment file. `equipment` is what GNPy loads from it.
        attached: The content of each file that the equipment refers to, by name.
        network: Today's network, designed.
        sections: Its sections that have a line.
        existing: The letters of the bands that any of those has.
        spare_si: The band of each `SI` entry that today's network does not use, by the entry's name.
        assumptions: What is assumed of today's network, and so of every plan.
        has_set_tilts: Whether the design has put a notable tilt in place of a `tilt_target` of 0.
    """

    def __init__(self, inputs: StudyInputs, always: Set[str], keep_zero_tilts: bool = False) -> None:
        self._inputs = inputs
        self.library, self.attached = _merged_library(inputs)
        given = give_curves(self.library, inputs.presets)
        with reading(*inputs.libraries), self._folder(self.library) as (_, equipment), reading(inputs.topology):
            self.network = load_topology(inputs.topology, equipment)
        self.equipment = equipment
        self.spare_si = spare_si(self.network, equipment, always)
        self.assumptions = curve_assumptions(self.network, given)
        self.has_set_tilts = False
        todays_si = {name: si for name, si in equipment["SI"].items() if name not in self.spare_si}
        with muted():  # each plan's own design gives the warnings
            self._design_today(equipment | {"SI": todays_si}, keep_zero_tilts)
        self.sections = [section for section in Routes(self.network).sections if section.line]
        letters = "".join(letters_of(section) for section in self.sections)
        self.existing = "".join(dict.fromkeys(letters))  # each letter once

    @contextmanager
    def _folder(self, library: Document) -> Iterator[tuple[Path, Equipment]]:
        """Write `library` and its attached files to a temporary folder. Give that, and the equipment as loaded."""
        with TemporaryDirectory() as folder_name:
            folder = Path(folder_name)
            files = self.attached | {EQUIPMENT: json_bytes(library)}
            write_files({folder / name: content for name, content in files.items()})
            yield folder, json_io.load_equipment(folder / EQUIPMENT)

    def _design(self, network: Network, equipment: Equipment) -> Network:
        """Run GNPy's auto-design, which changes `network` in place."""
        designed, _, _ = worker_utils.designed_network(equipment, network, no_insert_edfas=not self._inputs.insert)
        return designed

    def _design_today(self, equipment: Equipment, keep_zero_tilts: bool) -> None:
        """Design the network as it is, in such a way that its saved copy would come out the same."""
        amplifiers = [] if keep_zero_tilts else amplifiers_of(self.network)
        untilted = [amplifier for amplifier in amplifiers if amplifier.operational.tilt_target == 0]
        for amplifier in untilted:
            amplifier.operational.tilt_target = None
        self._design(self.network, equipment)
        count = sum(abs(amplifier.tilt_target or 0) > NOTABLE_TILT_DB for amplifier in untilted)
        if count:
            self.has_set_tilts = True
            self.assumptions.append(
                f"Today's amplifiers undo their spans' tilt: a tilt_target of 0 is taken as not set, on {count} of them"
            )
        if not equipment["Span"]["default"].power_mode:  # GNPy works out the launch powers from the gains as saved
            saved = deepcopy(json_io.network_to_json(self.network))
            self.network = self._design(json_io.network_from_json(saved, equipment), equipment)

    def new_bands(self, letters: str) -> dict[str, NewBand]:
        """Return those of the bands `letters` that some section lacks, by letter.

        They are laid out once for the whole study, so each has the same spectrum in every plan. Each keeps clear of the
        pumps, of the amplifiers of other bands, and of the new bands before it.
        """
        pumps = [pump.frequency for element in self.network for pump in pumps_in(element)]
        taken = [(pump - PUMP_GUARD, pump + PUMP_GUARD) for pump in pumps]
        amplified = {(amplifier.params.f_min, amplifier.params.f_max) for amplifier in amplifiers_of(self.network)}
        bands = {}
        for letter in letters:
            lacking = [section for section in self.sections if letter not in letters_of(section)]
            if not lacking:
                continue
            sites = [element for section in lacking for element in section.line if amplifiers_in(element)]
            for amplifier in amplifiers_of(sites):
                if letter in range_letters(amplifier.params.f_min, amplifier.params.f_max):
                    raise ModelError(f'"{amplifier.uid}" amplifies the {letter} band already; give it a design band')
            other_bands = [limits for limits in amplified if letter not in range_letters(*limits)]
            impairments = {impairments_of(site) for site in sites}
            bands[letter] = NewBand(letter, self.library, self.equipment, taken + other_bands, impairments)
            taken.append(bands[letter].extent)
        return bands

    def _old_bands(self) -> Iterator[BandEquipment]:
        """Give each band that the network has, with the widest of its sections' design bands."""
        designed = [band for section in self.sections for band in section.design_bands]
        for letter in self.existing:
            own = [band for band in designed if letter in range_letters(band["f_min"], band["f_max"])]
            widest = max(own, key=lambda band: band["f_max"] - band["f_min"])
            yield BandEquipment(letter, widest)

    def _library_with(self, bands: list[NewBand]) -> tuple[Document, list[str]]:
        """Return the equipment's document for a plan that adds `bands`, and what had to be assumed for it."""
        library = deepcopy(self.library)
        letters = {band.letter for band in bands}
        unused_si = {name for name, letter in self.spare_si.items() if letter not in letters}
        library["SI"] = [entry for entry in library["SI"] if entry.get("type_variety") not in unused_si]

        # Every band needs transceivers, an existing one too. They go in new records, as `bands` serve other plans too.
        served = list(self._old_bands())
        served += [BandEquipment(band.letter, band.design) for band in bands if band.letter not in self.existing]
        for band in served:
            band.add_transceivers(self.library, self.equipment, self.existing)

        assumptions = []
        for band in (*bands, *served):
            assumptions += band.assumptions
            for section, entries in band.entries.items():
                library.setdefault(section, []).extend(deepcopy(entries))

        nodes = [node for section in self.sections for node in (section.head, section.tail)]
        types_in_use = {node.type_variety for node in nodes if hasattr(node, "type_variety")}
        for band in bands:
            widened = widen_profiles(library, band)
            for name in sorted(types_in_use.intersection(widened)):
                assumptions.append(f'{band.letter} band: ROADM "{name}" has the impairments of its nearest band')
        return library, assumptions

    def _with_gains(self, topology: Document, equipment: Equipment, upgraded: Set[str]) -> Document:
        """Design the `upgraded` sites, which are given by their output powers, and leave the others as they are.

        This is done in power mode. In gain mode GNPy counts `in_voa` as output power, and lowers the gain too early.
        """
        span = copy(equipment["Span"]["default"])
        span.power_mode = True
        equipment = equipment | {"Span": {"default": span}}
        with muted():
            network = self._design(json_io.network_from_json(deepcopy(topology), equipment), equipment)
        others = {site.uid for site in network if amplifiers_in(site)} - set(upgraded)
        kept = {entry["uid"]: entry for entry in topology["elements"] if entry["uid"] in others}
        designed = json_io.network_to_json(network)
        return designed | {"elements": [kept.get(entry["uid"], entry) for entry in designed["elements"]]}

    def draft(self, bands: list[NewBand]) -> Draft:
        """Return the files of the network with `bands` added, and what GNPy designs from them."""
        topology = deepcopy(json_io.network_to_json(self.network))
        library, equipment_assumptions = self._library_with(bands)
        splitter_db = self._inputs.splitter_db
        splitters_db = add_bands(topology, library, self.sections, bands, splitter_db)
        assumptions = self.assumptions + equipment_assumptions
        assumptions += splitter_assumptions(topology, splitters_db, splitter_db)
        with self._folder(library) as (folder, equipment):
            if bands:
                topology = self._with_gains(topology, equipment, splitters_db.keys())
            files = self.attached | {NETWORK: json_bytes(topology), EQUIPMENT: json_bytes(library)}
            write_files({folder / NETWORK: files[NETWORK]})
            network = self._design(json_io.load_network(folder / NETWORK, equipment), equipment)
        return Draft(files, splitters_db, assumptions, network, equipment)
