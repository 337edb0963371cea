"""Takes GNPy's arguments, with GNPy's meanings, from files to a designed network and a propagated path."""

from argparse import Namespace
from collections.abc import Iterable
from copy import deepcopy
from pathlib import Path

from gnpy.core.elements import Fiber, RamanFiber, Roadm, Transceiver
from gnpy.core.info import SpectralInformation
from gnpy.core.parameters import SimParams
from gnpy.tools import json_io, worker_utils
from gnpy.topology import request

from ..errors import ModelError
from ..planning.readers import check_sections, load_topology, reading
from ..plugin.config import keys
from ..plugin.config.solver_choice import DEFAULT_SOLVER, SolverChoice
from ..plugin.elements.setup import solver_of, uses_plugin
from ..plugin.gnpy_types import Element, Equipment, Network
from ..plugin.network.routes import Routes, elements_of, transceiver_at
from ..plugin.reading.command_files import load_sim_params
from ..plugin.reading.library import amplifier_files
from ..plugin.scope import activate_plugin, sim_params_solver
from ..support.progress import progress

GNPY_EQUIPMENT = Path(json_io.DEFAULT_EQPT_CONFIG)
GNPY_TOPOLOGY = GNPY_EQUIPMENT.with_name("edfa_example_network.json")
MOST_NAMES = 20  # that an error lists


def equipment_filenames(args: Namespace) -> list[Path]:
    """Return the main equipment file, and then the extra ones."""
    return [args.equipment or GNPY_EQUIPMENT, *args.extra_equipment]


def load_equipment(args: Namespace) -> Equipment:
    """Load the equipment files as one library."""
    filenames = equipment_filenames(args)
    main, *extra = filenames
    with reading(*filenames, *args.extra_config), activate_plugin():  # in any encoding, and with its keys in any order
        equipment = json_io.load_equipments_and_configs(main, extra, args.extra_config)
        check_sections(equipment, main)
    return equipment


def input_files(args: Namespace, equipment: Equipment) -> list[Path]:
    """Return every file that the command reads, the fibres' and the amplifiers' included."""
    named = [getattr(args, name, None) for name in ("topology", "spectrum", "sim_params", "requests")]
    entries = [entry for section in equipment.values() for entry in section.values()]
    widebands = [getattr(entry, keys.WIDEBAND, None) for entry in entries]
    tables = [path for wideband in widebands if wideband for path in wideband.files.values()]
    libraries = equipment_filenames(args)
    return [*filter(None, named), *libraries, *amplifier_files(libraries, args.extra_config), *tables]


def _matches(names: list[str], wanted: str | None) -> list[str]:
    """Return the name that equals `wanted`, or else all that contain it in any case, as GNPy's commands match."""
    equal = [name for name in names if name == wanted]
    part = (wanted or "").lower()  # with nothing wanted, every name matches
    return equal or [name for name in names if part in name.lower()]


def _listed(names: list[str]) -> str:
    return ", ".join(names[:MOST_NAMES])


def _take_transceiver(names: list[str], wanted: str | None) -> str:
    """Return the first of `names` that matches `wanted`, and remove it, so that the other end cannot take it too."""
    found = _matches(names, wanted)
    if not found:
        raise ModelError(f"there is no transceiver {wanted!r} to choose; there are {_listed(names) or 'too few'}")
    names.remove(found[0])
    return found[0]


def _roadms(network: Network, text: str) -> list[str]:
    """Return the ROADMs that `--path` names. Besides GNPy's separators, it takes that of the `route` in our tables."""
    names = [element.uid for element in network if isinstance(element, Roadm)]
    separator = next((mark for mark in ("|", " > ") if mark in text), ",")
    roadms = []
    for wanted in filter(None, map(str.strip, text.split(separator))):
        found = _matches(names, wanted)
        # A match of a whole word wins, because "A" is also a part of every "roadm".
        as_whole_word = [name for name in found if wanted.lower() in name.lower().split()]
        found = as_whole_word or found
        if not found:
            raise ModelError(f"--path: there is no ROADM {wanted!r}; there are {_listed(names) or 'none'}")
        if len(found) > 1:
            raise ModelError(f"--path: {wanted!r} could be any of {_listed(found)}; give its whole name")
        roadms += found
    if not roadms:
        raise ModelError("--path names no ROADM")
    return roadms


def _transceiver_at(network: Network, roadm: Roadm) -> str:
    """Return the name of the transceiver at a ROADM where `--path` starts or ends."""
    transceiver = transceiver_at(network, roadm)
    if transceiver is None:
        raise ModelError(f'--path: "{roadm.uid}" has no transceiver; name the source and the destination')
    return transceiver.uid


class Project:
    """The files that a command was given, loaded: `equipment`, `network` and `spectrum`.

    `inputs` lists every file that was read. With `needs_solver`, a fibre for which none is chosen gets the integral.
    """

    def __init__(self, args: Namespace, needs_solver: bool) -> None:
        self.args = args
        with activate_plugin():
            load_sim_params(args.sim_params)
        self.equipment = load_equipment(args)
        span = self.equipment["Span"]["default"]
        if needs_solver and not hasattr(span, keys.SOLVER):
            setattr(span, keys.SOLVER, sim_params_solver() or SolverChoice(DEFAULT_SOLVER))
        self.inputs = input_files(args, self.equipment)
        self.topology = args.topology or GNPY_TOPOLOGY
        with reading(self.topology):
            self.network = load_topology(self.topology, self.equipment)
        raman_fibres = [element for element in self.network if isinstance(element, RamanFiber)]
        if not args.sim_params and not all(map(uses_plugin, raman_fibres)):
            raise ModelError("a RamanFiber needs nli_solver in the equipment file, or --sim-params")
        with activate_plugin():
            self.spectrum = json_io.load_initial_spectrum(args.spectrum) if args.spectrum else None

    def design(self, source: str | None = None, destination: str | None = None) -> request.PathRequest:
        """Run GNPy's auto-design on the network, in place, and return its request from source to destination."""
        with reading(self.topology):
            _, load, _ = worker_utils.designed_network(
                self.equipment,
                self.network,
                source,
                destination,
                initial_spectrum=self.spectrum,
                no_insert_edfas=self.args.no_insert_edfas,
            )
        return load

    def _ends(self, via: list[Roadm]) -> tuple[str, str]:
        """Return the names of the source and the destination. `via` are the ROADMs of `--path`, if it is given."""
        source = self.args.source
        destination = self.args.destination
        if via:
            source = source or _transceiver_at(self.network, via[0])
            destination = destination or _transceiver_at(self.network, via[-1])
            if source == destination:
                raise ModelError(f'--path starts and ends at "{source}"; name two ROADMs or more')
        names = [element.uid for element in self.network if isinstance(element, Transceiver)]
        # Whichever is named is chosen first, so that a default never takes its place.
        if source is None and destination is not None:
            destination = _take_transceiver(names, destination)
            source = _take_transceiver(names, source)
        else:
            source = _take_transceiver(names, source)
            destination = _take_transceiver(names, destination)
        return source, destination

    def designed_path(self, roadms: str | None = None) -> tuple[list[Element], request.PathRequest]:
        """Design the network, and return the path from source to destination with GNPy's request for it.

        `roadms` is the value of `--path`. An end that is not named is then the transceiver at its first or last ROADM.
        """
        by_uid = {element.uid: element for element in self.network}
        via = [by_uid[uid] for uid in _roadms(self.network, roadms)] if roadms is not None else []
        source, destination = self._ends(via)
        load = self.design(source, destination)
        if via:
            route = Routes(self.network).through([by_uid[source], *via, by_uid[destination]])
            path = elements_of(route) if route else []
        else:
            path = request.compute_constrained_path(self.network, load)
        if not any(isinstance(element, Fiber) for element in path):
            detour = f" that crosses {', '.join(roadm.uid for roadm in via)} in that order" if via else ""
            raise ModelError(f'there is no path with a fibre from "{source}" to "{destination}"{detour}')
        return path, load

    def propagated_path(self) -> tuple[list[Element], SpectralInformation]:
        """Design the network, and return a copy of the path after propagation, with the light that arrived."""
        path, load = self.designed_path()
        path = deepcopy(path)
        with reading(self.args.spectrum or self.topology), progress("Propagating", "spans"):
            return path, request.propagate(path, load, self.equipment)


def solver_names(elements: Iterable[Element]) -> str:
    """Name the NLI solvers that the fibres among `elements` use, for a title."""
    choices = [solver_of(element) for element in elements if isinstance(element, Fiber)]
    names = {choice.name if choice else f"GNPy's {SimParams().nli_params.method}" for choice in choices}
    return ", ".join(sorted(names))
