"""`gnpy-isrs optimise`: the best launch powers, amplifier settings and pumps, as files that GNPy replays."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from ...errors import ModelError
from ...optimise.goal import INTERRUPTED, OBJECTIVES, PROFILES, PUMP_MODES, Goal, Optimum
from ...optimise.path import optimise_in_place
from ...optimise.result.export import RESERVED, design_files, gain_mode_library
from ...optimise.result.replay import disagreement
from ...optimise.sections import optimise_sections, propagate_sections
from ...plugin.config import keys
from ...plugin.messages import caution, muted
from ...plugin.network.performance import measure
from ...plugin.network.pump_gain import assumed_gain_lines
from ...support.files import check_targets, write_files
from .. import main
from ..figures.pumps import pump_figure
from ..figures.spectra import comparison_figure, figure_file, sections_figure
from ..hints import network_command, transmission_command
from ..options import add_path_options, add_transceiver_snr, count, number
from ..out_folder import write_results
from ..project import Project, equipment_filenames
from ..tables.columns import counted
from ..tables.optimum import csv_files, headline, margin_lines, pair_lines, summary


def _check_replay(args: Namespace, files: dict[str, bytes], ends: dict[str, str], optima: dict[str, Optimum]) -> None:
    with TemporaryDirectory() as scratch, muted():
        write_files({Path(scratch, name): content for name, content in files.items()})
        names = {"topology": "network", "equipment": "equipment"} | ({"spectrum": "spectrum"} if ends else {})
        own = {option: Path(scratch, f"{name}.json") for option, name in names.items()}
        replay = Project(Namespace(**vars(args) | own | ends | {"extra_equipment": [], "sim_params": None}), False)
        if ends:
            results = dict.fromkeys(optima, measure(*replay.propagated_path()))
        else:
            replay.design()
            results = propagate_sections(replay.network, replay.equipment, optima)
    for name, optimum in optima.items():
        if doubt := disagreement(optimum.after, results[name]):
            caution(name, doubt)


def add_options(parser: ArgumentParser) -> None:
    add_path_options(parser)
    add_transceiver_snr(parser)
    add, pair = parser.add_argument, ("LOW", "HIGH")
    add("--profile", choices=PROFILES, help="the launch spectrum's shape (default: segments; channel for flat-gsnr)")
    add("--objective", choices=OBJECTIVES, default=Goal.objective, help="what to raise (default: throughput)")
    add("--bounds", nargs=2, type=number, metavar=pair, help="dBm a channel into each fibre (default: -5 5)")
    add("--all-sections", action="store_true", help="every ROADM-to-ROADM section, at its design load")
    add("--max-iterations", type=count, default=Goal.max_iterations, metavar="N", help="(default: %(default)s)")
    add = parser.add_argument_group("Raman pumps").add_argument
    add("--pumps", choices=PUMP_MODES, default=Goal.pumps, help="set their powers, or wavelengths too (default: fixed)")
    add("--add-pumps", type=count, metavar="N", help="give each plain span N backward pumps; implies --pumps all")
    for option, default, unit, meaning in (
        ("--pump-limit-mw", Goal.pump_limit_mw, "MW", "for each pump"),
        ("--total-pump-limit-mw", Goal.total_pump_limit_mw, "MW", "for each span"),
        ("--pump-guard-thz", Goal.pump_guard_thz, "THZ", "from every lit channel"),
    ):
        add(option, type=float, default=default, metavar=unit, help=f"{meaning} (default: {default:g})")
    add("--pump-range-nm", nargs=2, type=number, default=Goal.pump_range_nm, metavar=pair, help="(default: 1350 1520)")


def _goal(args: Namespace) -> Goal:
    bounds_dbm = tuple(args.bounds) if args.bounds else Goal.bounds_dbm
    limits = (args.pump_limit_mw, args.total_pump_limit_mw, tuple(args.pump_range_nm), args.pump_guard_thz)
    search = (args.profile or Goal.profile, args.objective, bounds_dbm, args.transceiver_snr, args.max_iterations)
    return Goal(*search, args.pumps, args.add_pumps, *limits)


class _Result(NamedTuple):
    """What the command writes and prints, for one path or for all sections."""

    network: Any
    optima: dict[str, Optimum]  # by the name of the path or the section
    ends: dict[str, str]  # the path's source and destination; empty for all sections
    title: str
    notes: list[str]


def _one_path(args: Namespace, project: Project, goal: Goal) -> _Result:
    uids = [element.uid for element in project.designed_path()[0]]
    optimum = optimise_in_place(project.network, project.equipment, uids, project.spectrum, goal, args.should_stop)
    name = f"{uids[0]} to {uids[-1]}"
    real = (optimum.before_capacity, optimum.capacity) if optimum.band_capacities else None
    return _Result(
        network=optimum.network,
        optima={name: optimum},
        ends={"source": uids[0], "destination": uids[-1]},
        title=headline(name, real, (optimum.before.throughput, optimum.after.throughput)),
        notes=[*margin_lines(optimum.margins_db), *pair_lines(optimum)],
    )


def _all_sections(args: Namespace, project: Project, goal: Goal) -> _Result:
    project.design()
    result = optimise_sections(project.network, project.equipment, goal, args.should_stop)
    before, after = result.before, result.after
    real = None if before.capacity is None or after.capacity is None else (before.capacity, after.capacity)
    name = f"All sections, mean of {counted(result.pair_count, 'pair')}"
    title = headline(name, real, (before.shannon, after.shannon), result.has_wide_modes)
    if not result.pair_count:
        title = "All sections: the network has no pair of transceivers, so only the sections' own figures are given"
    notes = [f"{name} has no amplifier or pump to set, and is left as it is." for name in result.passive]
    if result.passive and goal.add_pumps:
        notes.append("With --all-sections, a section that has no amplifier gets no pumps. Optimise its path alone.")
    notes += margin_lines(result.margins_db)
    return _Result(result.network, result.optima, {}, title, notes)


def _figures(result: _Result) -> dict[str, bytes]:
    title = result.title.replace(" (Shannon", "\n(Shannon")
    performances = {name: (optimum.before, optimum.after) for name, optimum in result.optima.items()}
    if result.ends:
        before, after = next(iter(performances.values()))
        figures = figure_file("optimisation.png", lambda: comparison_figure(before, after, title))
    else:
        figures = figure_file("optimisation.png", lambda: sections_figure(performances, title))
    if with_pumps := next((optimum for optimum in result.optima.values() if optimum.along), None):
        figures |= figure_file("pumps.png", lambda: pump_figure(with_pumps))
    return figures


def _assumed_gain_lines(result: _Result) -> list[str]:
    """Say how much rests on GNPy's Raman spectrum, for the path or the section with the most pump power."""
    optima = sorted(result.optima.values(), key=lambda optimum: sum(pump.power for pump in optimum.pumps))
    if not optima:
        return []
    pumped = {pump.span for pump in optima[-1].pumps}
    return assumed_gain_lines((element for element in result.network if element.uid in pumped), optima[-1].after)


def run(args: Namespace) -> int:
    goal = _goal(args)
    if args.all_sections and (args.source or args.spectrum):
        raise ModelError("--all-sections takes each section at its design load, so it has no source or --spectrum")
    project = Project(args, needs_solver=True)
    solver = getattr(project.equipment["Span"]["default"], keys.SOLVER).value
    library, files = gain_mode_library(equipment_filenames(args), args.extra_config, solver)
    # A table that is already in its place, and the same, is an input that needs no copy.
    present = {
        name
        for name in files.keys() - set(RESERVED)
        if (p := args.out / name).is_file() and p.read_bytes() == files[name]
    }
    check_targets([args.out / name for name in {*RESERVED, *files} - present], project.inputs)
    result = (_all_sections if args.all_sections else _one_path)(args, project, goal)
    optima = result.optima
    pumped = {uid for optimum in optima.values() for uid in optimum.pumped}
    spectrum = next((optimum.spectrum for optimum in optima.values()), None)
    files |= design_files(result.network, spectrum, library, pumped)
    if optima:
        _check_replay(args, files, result.ends, optima)
        files |= csv_files(optima, args.all_sections) | _figures(result)
    write_results(args, files, project.inputs)
    notes = [*result.notes, *_assumed_gain_lines(result)]
    print(*(summary(name, optimum, goal) for name, optimum in optima.items()), *notes, result.title, sep="\n")
    command: str | None
    if result.ends:
        command = transmission_command(args, args.out, *result.ends.values())
    else:
        command = network_command(args, args.out, result.network)
    hint = f" To use them:\n  {command}" if command else ""
    print(f"Wrote {', '.join(sorted(files))} to {args.out}.{hint}")
    return main.INTERRUPTED if any(optimum.status == INTERRUPTED for optimum in optima.values()) else 0
