"""`gnpy-isrs optimise`: the best launch powers, amplifier settings and pumps, as files that GNPy replays."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from ...errors import ModelError
from ...optimise.goal import INTERRUPTED, OBJECTIVES, PROFILES, PUMP_MODES, Goal, Optimum
from ...optimise.path import optimise_in_place
from ...optimise.result.export import RESERVED, design_files, gain_mode_library
from ...optimise.result.replay import disagreement
from ...optimise.sections import optimise_sections, propagate_sections
from ...plugin.config import keys
from ...plugin.gnpy_types import Network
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
    """Load, design and propagate the files in a scratch folder, and warn where that differs from the results.

    `ends` has a path's source and destination, and is empty for all sections.
    """
    with TemporaryDirectory() as scratch, muted():
        write_files({Path(scratch, name): content for name, content in files.items()})
        replay_args = Namespace(**vars(args))
        replay_args.topology = Path(scratch, "network.json")
        replay_args.equipment = Path(scratch, "equipment.json")
        replay_args.extra_equipment = []
        replay_args.sim_params = None
        if ends:
            replay_args.spectrum = Path(scratch, "spectrum.json")
            replay_args.source = ends["source"]
            replay_args.destination = ends["destination"]
        replay = Project(replay_args, needs_solver=False)
        if ends:
            path, light = replay.propagated_path()
            replayed = dict.fromkeys(optima, measure(path, light))
        else:
            replay.design()
            replayed = propagate_sections(replay.network, replay.equipment, optima)
    for name, optimum in optima.items():
        warning = disagreement(optimum.after, replayed[name])
        if warning:
            caution(name, warning)


def add_options(parser: ArgumentParser) -> None:
    add_path_options(parser)
    add_transceiver_snr(parser)
    pair = ("LOW", "HIGH")
    parser.add_argument(
        "--profile", choices=PROFILES, help="the launch spectrum's shape (default: segments; channel for flat-gsnr)"
    )
    parser.add_argument(
        "--objective", choices=OBJECTIVES, default=Goal.objective, help="what to raise (default: throughput)"
    )
    parser.add_argument(
        "--bounds", nargs=2, type=number, metavar=pair, help="dBm a channel into each fibre (default: -5 5)"
    )
    parser.add_argument("--all-sections", action="store_true", help="every ROADM-to-ROADM section, at its design load")
    parser.add_argument(
        "--max-iterations", type=count, default=Goal.max_iterations, metavar="N", help="(default: %(default)s)"
    )

    pumps = parser.add_argument_group("Raman pumps")
    pumps.add_argument(
        "--pumps", choices=PUMP_MODES, default=Goal.pumps, help="set their powers, or wavelengths too (default: fixed)"
    )
    pumps.add_argument(
        "--add-pumps", type=count, metavar="N", help="give each plain span N backward pumps; implies --pumps all"
    )
    for option, default, unit, meaning in (
        ("--pump-limit-mw", Goal.pump_limit_mw, "MW", "for each pump"),
        ("--total-pump-limit-mw", Goal.total_pump_limit_mw, "MW", "for each span"),
        ("--pump-guard-thz", Goal.pump_guard_thz, "THZ", "from every lit channel"),
    ):
        pumps.add_argument(option, type=float, default=default, metavar=unit, help=f"{meaning} (default: {default:g})")
    pumps.add_argument(
        "--pump-range-nm", nargs=2, type=number, default=Goal.pump_range_nm, metavar=pair, help="(default: 1350 1520)"
    )


def _goal(args: Namespace) -> Goal:
    """Return the goal that the options give. Its own default profile and bounds tell it that nobody chose them."""
    return Goal(
        profile=args.profile or Goal.profile,
        objective=args.objective,
        bounds_dbm=tuple(args.bounds) if args.bounds else Goal.bounds_dbm,
        transceiver_snr_db=args.transceiver_snr,
        max_iterations=args.max_iterations,
        pumps=args.pumps,
        add_pumps=args.add_pumps,
        pump_limit_mw=args.pump_limit_mw,
        total_pump_limit_mw=args.total_pump_limit_mw,
        pump_range_nm=tuple(args.pump_range_nm),
        pump_guard_thz=args.pump_guard_thz,
    )


class _Result(NamedTuple):
    """What the command writes and prints, for one path or for all sections."""

    network: Network
    optima: dict[str, Optimum]  # by the name of the path or the section
    ends: dict[str, str]  # the path's source and destination; empty for all sections
    title: str
    notes: list[str]


def _one_path(args: Namespace, project: Project, goal: Goal) -> _Result:
    """Optimise the path from the source to the destination."""
    path, _ = project.designed_path()
    uids = [element.uid for element in path]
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
    """Optimise every ROADM-to-ROADM section."""
    project.design()
    result = optimise_sections(project.network, project.equipment, goal, args.should_stop)
    before = result.before
    after = result.after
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
    """Return the figure of before and after, and that of the first pumped fibre if there is one, by file name."""
    title = result.title.replace(" (Shannon", "\n(Shannon")
    performances = {name: (optimum.before, optimum.after) for name, optimum in result.optima.items()}
    if result.ends:
        before, after = next(iter(performances.values()))
        figures = figure_file("optimisation.png", lambda: comparison_figure(before, after, title))
    else:
        figures = figure_file("optimisation.png", lambda: sections_figure(performances, title))
    with_pumps = next((optimum for optimum in result.optima.values() if optimum.along), None)
    if with_pumps:
        figures |= figure_file("pumps.png", lambda: pump_figure(with_pumps))
    return figures


def _assumed_gain_lines(result: _Result) -> list[str]:
    """Say how much rests on GNPy's Raman spectrum, for the path or the section with the most pump power."""
    optima = sorted(result.optima.values(), key=lambda optimum: sum(pump.power for pump in optimum.pumps))
    if not optima:
        return []
    most_pumped = optima[-1]
    uids = {pump.span for pump in most_pumped.pumps}
    fibres = [element for element in result.network if element.uid in uids]
    return assumed_gain_lines(fibres, most_pumped.after)


def _targets(folder: Path, tables: dict[str, bytes]) -> list[Path]:
    """Return the files that a run may write. `tables` are the files that the equipment needs, by name.

    A table that is already in its place, and the same, is an input that needs no copy.
    """
    targets = [folder / name for name in RESERVED]
    for name, content in tables.items():
        target = folder / name
        is_in_place = target.is_file() and target.read_bytes() == content
        if name not in RESERVED and not is_in_place:
            targets.append(target)
    return targets


def _print_summary(args: Namespace, goal: Goal, result: _Result, filenames: list[str]) -> None:
    """Print each optimum's tables, the notes, the headline, and the GNPy command that runs the written files."""
    summaries = [summary(name, optimum, goal) for name, optimum in result.optima.items()]
    print(*summaries, *result.notes, *_assumed_gain_lines(result), result.title, sep="\n")
    command: str | None
    if result.ends:
        command = transmission_command(args, args.out, result.ends["source"], result.ends["destination"])
    else:
        command = network_command(args, args.out, result.network)
    hint = f" To use them:\n  {command}" if command else ""
    print(f"Wrote {', '.join(filenames)} to {args.out}.{hint}")


def run(args: Namespace) -> int:
    """Optimise, check and write the files, print a summary, and return the exit status."""
    goal = _goal(args)
    if args.all_sections and (args.source or args.spectrum):
        raise ModelError("--all-sections takes each section at its design load, so it has no source or --spectrum")
    project = Project(args, needs_solver=True)
    solver = getattr(project.equipment["Span"]["default"], keys.SOLVER).value
    library, files = gain_mode_library(equipment_filenames(args), args.extra_config, solver)
    check_targets(_targets(args.out, files), project.inputs)
    result = _all_sections(args, project, goal) if args.all_sections else _one_path(args, project, goal)

    optima = result.optima
    pumped = {uid for optimum in optima.values() for uid in optimum.pumped}
    spectrum = next((optimum.spectrum for optimum in optima.values()), None)
    files |= design_files(result.network, spectrum, library, pumped)
    if optima:
        _check_replay(args, files, result.ends, optima)
        files |= csv_files(optima, args.all_sections) | _figures(result)
    write_results(args, files, project.inputs)

    _print_summary(args, goal, result, sorted(files))
    return main.INTERRUPTED if any(optimum.status == INTERRUPTED for optimum in optima.values()) else 0
