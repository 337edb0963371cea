"""GNPy's arguments, with GNPy's meanings: from files to a designed network and a propagated path."""

from argparse import Namespace
from copy import deepcopy
from pathlib import Path
from typing import Any

from gnpy.core.elements import Fiber, RamanFiber, Roadm, Transceiver
from gnpy.core.parameters import SimParams
from gnpy.tools import json_io, worker_utils
from gnpy.topology import request

from ..errors import ModelError
from ..planning.readers import check_sections, load_topology, reading
from ..plugin.config import keys
from ..plugin.config.solver_choice import DEFAULT_SOLVER, SolverChoice
from ..plugin.elements.setup import solver_of, uses_plugin
from ..plugin.network.routes import Routes, elements_of, transceiver_at
from ..plugin.reading.command_files import load_sim_params
from ..plugin.reading.library import amplifier_files
from ..plugin.scope import activate_plugin, sim_params_solver
from ..support.progress import progress

GNPY_EQUIPMENT = Path(json_io.DEFAULT_EQPT_CONFIG)
GNPY_TOPOLOGY = GNPY_EQUIPMENT.with_name("edfa_example_network.json")


def equipment_filenames(args: Namespace) -> list[Path]:
    return [args.equipment or GNPY_EQUIPMENT, *args.extra_equipment]


def load_equipment(args: Namespace) -> dict[str, Any]:
    main, *extra = filenames = equipment_filenames(args)
    with reading(*filenames, *args.extra_config), activate_plugin():  # in any encoding, and with its keys in any order
        equipment = json_io.load_equipments_and_configs(main, extra, args.extra_config)
        check_sections(equipment, main)
    return equipment


def input_files(args: Namespace, equipment: dict[str, Any]) -> list[Path]:
    """Every file that the command reads, the fibres' and the amplifiers' included."""
    named = [getattr(args, name, None) for name in ("topology", "spectrum", "sim_params", "requests")]
    fibres = (getattr(item, keys.WIDEBAND, None) for section in equipment.values() for item in section.values())
    tables = [path for wideband in fibres if wideband for path in wideband.files.values()]
    libraries = equipment_filenames(args)
    return [*filter(None, named), *libraries, *amplifier_files(libraries, args.extra_config), *tables]


def _matches(names: list[str], wanted: str | None) -> list[str]:
    """Return the name that equals `wanted`, or else all that contain it in any case, as GNPy's commands match."""
    return [name for name in names if name == wanted] or [n for n in names if (wanted or "").lower() in n.lower()]


def _transceiver(names: list[str], wanted: str | None) -> str:
    found = _matches(names, wanted)
    if not found:
        raise ModelError(
            f"there is no transceiver {wanted!r} to choose; there are {', '.join(names[:20]) or 'too few'}"
        )
    names.remove(found[0])
    return found[0]


def _roadms(network: Any, text: str) -> list[str]:
    """Return the ROADMs that `--path` names. Besides GNPy's separators, it takes that of the `route` in our tables."""
    names = [element.uid for element in network if isinstance(element, Roadm)]
    separator = next((mark for mark in ("|", " > ") if mark in text), ",")
    roadms = []
    for wanted in filter(None, map(str.strip, text.split(separator))):
        found = _matches(names, wanted)
        found = [name for name in found if wanted.lower() in name.lower().split()] or found  # "A" is in every "roadm"
        if not found:
            raise ModelError(f"--path: there is no ROADM {wanted!r}; there are {', '.join(names[:20]) or 'none'}")
        if len(found) > 1:
            raise ModelError(f"--path: {wanted!r} could be any of {', '.join(found[:20])}; give its whole name")
        roadms += found
    if not roadms:
        raise ModelError("--path names no ROADM")
    return roadms


def _transceiver_at(network: Any, roadm: Roadm) -> str:
    transceiver = transceiver_at(network, roadm)
    if transceiver is None:
        raise ModelError(f'--path: "{roadm.uid}" has no transceiver; name the source and the destination')
    return transceiver.uid


class Project:
    """With `needs_solver`, a fibre for which none is chosen gets the integral."""

    def __init__(self, args: Namespace, needs_solver: bool) -> None:
        with activate_plugin():
            load_sim_params(args.sim_params)
        self.equipment = load_equipment(args)
        span = self.equipment["Span"]["default"]
        if needs_solver and not hasattr(span, keys.SOLVER):
            setattr(span, keys.SOLVER, sim_params_solver() or SolverChoice(DEFAULT_SOLVER))
        self.inputs = input_files(args, self.equipment)
        topology = args.topology or GNPY_TOPOLOGY
        with reading(topology):
            self.network = load_topology(topology, self.equipment)
        if not args.sim_params and any(isinstance(e, RamanFiber) and not uses_plugin(e) for e in self.network):
            raise ModelError("a RamanFiber needs nli_solver in the equipment file, or --sim-params")
        with activate_plugin():
            self.spectrum = json_io.load_initial_spectrum(args.spectrum) if args.spectrum else None
        self.args, self.topology = args, topology

    def design(self, source: str | None = None, destination: str | None = None) -> Any:
        with reading(self.topology):
            options = {"initial_spectrum": self.spectrum, "no_insert_edfas": self.args.no_insert_edfas}
            return worker_utils.designed_network(self.equipment, self.network, source, destination, **options)[1]

    def designed_path(self, roadms: str | None = None) -> tuple[list[Any], Any]:
        """Design the network, and return the path from source to destination with GNPy's request for it.

        `roadms` is the value of `--path`. An end that is not named is then the transceiver at its first or last ROADM.
        """
        by_uid = {element.uid: element for element in self.network}
        via = [by_uid[uid] for uid in _roadms(self.network, roadms)] if roadms is not None else []
        wanted = {"source": self.args.source, "destination": self.args.destination}
        if via:
            wanted["source"] = wanted["source"] or _transceiver_at(self.network, via[0])
            wanted["destination"] = wanted["destination"] or _transceiver_at(self.network, via[-1])
            if wanted["source"] == wanted["destination"]:
                raise ModelError(f'--path starts and ends at "{wanted["source"]}"; name two ROADMs or more')
        names = [element.uid for element in self.network if isinstance(element, Transceiver)]
        # Whichever is named is chosen first, so that a default never takes its place.
        ends = {end: _transceiver(names, wanted[end]) for end in sorted(wanted, key=lambda end: wanted[end] is None)}
        load = self.design(**ends)
        if via:
            route = Routes(self.network).through([by_uid[ends["source"]], *via, by_uid[ends["destination"]]])
            path = elements_of(route) if route else []
        else:
            path = request.compute_constrained_path(self.network, load)
        if not any(isinstance(element, Fiber) for element in path):
            detour = f" that crosses {', '.join(roadm.uid for roadm in via)} in that order" if via else ""
            raise ModelError(
                f'there is no path with a fibre from "{ends["source"]}" to "{ends["destination"]}"{detour}'
            )
        return path, load

    def propagated_path(self) -> tuple[list[Any], Any]:
        """A copy of the path after propagation, and the light that arrived."""
        path, load = self.designed_path()
        path = deepcopy(path)
        with reading(self.args.spectrum or self.topology), progress("Propagating", "spans"):
            return path, request.propagate(path, load, self.equipment)


def solver_names(path: list[Any]) -> str:
    choices = (solver_of(element) for element in path if isinstance(element, Fiber))
    return ", ".join(
        sorted({choice.name if choice else f"GNPy's {SimParams().nli_params.method}" for choice in choices})
    )
