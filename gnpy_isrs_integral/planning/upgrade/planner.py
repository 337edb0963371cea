"""A network as it is, and its files for each plan of bands."""

from collections.abc import Iterator, Mapping, Sequence, Set
from contextlib import contextmanager
from copy import copy, deepcopy
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from gnpy.tools import json_io, worker_utils

from ...bands import range_letters
from ...errors import ModelError
from ...plugin.config import keys
from ...plugin.config.solver_choice import DEFAULT_SOLVER
from ...plugin.elements.amplifiers import amplifiers_in, amplifiers_of
from ...plugin.elements.pumps import pumps_in
from ...plugin.messages import muted
from ...plugin.network.routes import Routes
from ...plugin.reading.library import json_bytes, merged_library
from ...plugin.scope import sim_params_solver
from ...support.files import write_files
from ...units import THZ
from ..readers import check_sections, load_topology, reading
from .band_splitter import splitter_assumptions
from .curves import curve_assumptions, give_curves
from .new_band import Band, NewBand
from .sites import add_bands, impairments_of, letters_of, spare_si, widen_profiles

NETWORK, EQUIPMENT, SPECTRUM = FILES = ("network.json", "equipment.json", "spectrum.json")
RESERVED = (*FILES, "pairs.csv", "sections.csv", "sites.csv")
PUMP_GUARD = 1 * THZ
NOTABLE_TILT_DB = 0.1


class Inputs(NamedTuple):
    topology: Path
    libraries: Sequence[Path]
    configs: Sequence[Path]
    presets: Mapping[str, str]
    insert: bool  # whether auto-design may split fibres and insert amplifiers
    splitter_db: float


class Draft(NamedTuple):
    files: dict[str, bytes]
    splitters_db: dict[str, float]  # by site: the loss at each side of its added amplifiers
    assumptions: list[str]
    network: Any  # designed, as GNPy reads it from `files`
    equipment: dict[str, Any]


class Planner:
    """`always` names the bands that every plan has.

    GNPy saves a `tilt_target` of 0 on every amplifier, whether or not anyone chose it. So that counts as not given,
    unless `keep_zero_tilts` is set.
    """

    def __init__(self, inputs: Inputs, always: Set[str], keep_zero_tilts: bool = False) -> None:
        topology, libraries, configs, presets, self.insert, self.splitter_db = inputs
        with reading(*libraries):
            self.library, self.attached = merged_library(libraries, configs, RESERVED)
        check_sections(self.library, libraries[0])
        solver = sim_params_solver()
        for span in self.library["Span"]:
            span.setdefault(keys.SOLVER, solver.value if solver else DEFAULT_SOLVER)
        for roadm in self.library.get("Roadm", []):  # GNPy would warn of this at each plan
            roadm.setdefault("type_variety", "default")
        given = give_curves(self.library, presets)
        with reading(*libraries), self._folder(self.library) as (_, self.equipment), reading(topology):
            self.network = load_topology(topology, self.equipment)
        self.spare_si = spare_si(self.network, self.equipment, always)
        today = {name: si for name, si in self.equipment["SI"].items() if name not in self.spare_si}
        self.assumptions = curve_assumptions(self.network, given)
        with muted():  # each plan's own design gives the warnings
            self._design_today(self.equipment | {"SI": today}, keep_zero_tilts)
        self.sections = [section for section in Routes(self.network).sections if section.line]
        self.existing = "".join(dict.fromkeys("".join(map(letters_of, self.sections))))

    @contextmanager
    def _folder(self, library: dict[str, Any]) -> Iterator[tuple[Path, dict[str, Any]]]:
        with TemporaryDirectory() as name:
            folder, files = Path(name), self.attached | {EQUIPMENT: json_bytes(library)}
            write_files({folder / name: content for name, content in files.items()})
            yield folder, json_io.load_equipment(folder / EQUIPMENT)

    def _design(self, network: Any, equipment: dict[str, Any]) -> Any:
        return worker_utils.designed_network(equipment, network, no_insert_edfas=not self.insert)[0]

    def _design_today(self, equipment: dict[str, Any], keep_zero_tilts: bool) -> None:
        """Design the network as it is, in such a way that its saved copy would come out the same."""
        amplifiers = [] if keep_zero_tilts else amplifiers_of(self.network)
        untilted = [amplifier for amplifier in amplifiers if amplifier.operational.tilt_target == 0]
        for amplifier in untilted:
            amplifier.operational.tilt_target = None
        self._design(self.network, equipment)
        count = sum(abs(amplifier.tilt_target or 0) > NOTABLE_TILT_DB for amplifier in untilted)
        self.has_set_tilts = count > 0
        if count:
            self.assumptions.append(
                f"Today's amplifiers undo their spans' tilt: a tilt_target of 0 is taken as not set, on {count} of them"
            )
        if not equipment["Span"]["default"].power_mode:  # GNPy works out the launch powers from the gains as saved
            saved = deepcopy(json_io.network_to_json(self.network))
            self.network = self._design(json_io.network_from_json(saved, equipment), equipment)

    def new_bands(self, letters: str) -> dict[str, NewBand]:
        """Those that some section lacks. Each has the same spectrum in every plan."""
        pumps = [pump.frequency for element in self.network for pump in pumps_in(element)]
        taken, bands = [(pump - PUMP_GUARD, pump + PUMP_GUARD) for pump in pumps], {}
        for letter in letters:
            if all(letter in letters_of(section) for section in self.sections):
                continue
            limits = {(a.params.f_min, a.params.f_max) for element in self.network for a in amplifiers_in(element)}
            lacking = [section for section in self.sections if letter not in letters_of(section)]
            sites = [element for section in lacking for element in section.line if amplifiers_in(element)]
            for item in amplifiers_of(sites):
                if letter in range_letters(item.params.f_min, item.params.f_max):
                    raise ModelError(f'"{item.uid}" amplifies the {letter} band already; give it a design band')
            others = [item for item in limits if letter not in range_letters(*item)]
            bands[letter] = NewBand(
                letter, self.library, self.equipment, taken + others, set(map(impairments_of, sites))
            )
            taken.append(bands[letter].extent)
        return bands

    def _old_bands(self) -> Iterator[Band]:
        designed = [band for section in self.sections for band in section.design_bands]
        for letter in self.existing:
            own = [band for band in designed if letter in range_letters(band["f_min"], band["f_max"])]
            yield Band(letter, max(own, key=lambda band: band["f_max"] - band["f_min"]))

    def _with_gains(self, topology: dict[str, Any], equipment: dict[str, Any], upgraded: Set[str]) -> dict[str, Any]:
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
        library, topology = deepcopy(self.library), deepcopy(json_io.network_to_json(self.network))
        dark = {name for name, letter in self.spare_si.items() if letter not in (band.letter for band in bands)}
        library["SI"] = [entry for entry in library["SI"] if entry.get("type_variety") not in dark]
        used = {e.type_variety for s in self.sections for e in (s.head, s.tail) if hasattr(e, "type_variety")}
        assumptions = list(self.assumptions)
        added = [Band(band.letter, band.design) for band in bands if band.letter not in self.existing]
        served = [*self._old_bands(), *added]
        for band in served:
            band.add_transceivers(self.library, self.equipment, self.existing)
        for band in (*bands, *served):
            assumptions += band.assumptions
            for section, entries in band.entries.items():
                library.setdefault(section, []).extend(deepcopy(entries))
        for band in bands:
            for name in sorted(used.intersection(widen_profiles(library, band))):
                assumptions.append(f'{band.letter} band: ROADM "{name}" has the impairments of its nearest band')
        splitters_db = add_bands(topology, library, self.sections, bands, self.splitter_db)
        assumptions += splitter_assumptions(topology, splitters_db, self.splitter_db)
        with self._folder(library) as (folder, equipment):
            if bands:
                topology = self._with_gains(topology, equipment, splitters_db.keys())
            files = self.attached | {NETWORK: json_bytes(topology), EQUIPMENT: json_bytes(library)}
            write_files({folder / NETWORK: files[NETWORK]})
            network = self._design(json_io.load_network(folder / NETWORK, equipment), equipment)
        return Draft(files, splitters_db, assumptions, network, equipment)
