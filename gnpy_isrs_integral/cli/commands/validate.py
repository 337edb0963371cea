"""`gnpy-isrs validate`: a span or a path through the split-step simulator, beside the integral and the closed form."""

from argparse import ArgumentParser, Namespace
from typing import Any

import numpy as np
from gnpy.core.utils import lin2db, watt2dbm
from scipy.constants import c

from ...errors import ModelError
from ...model.split_step.experiment import Simulation, simulate
from ...model.split_step.size import Path, simulation_size
from ...planning.simulated_path import chosen_fibres, model_shares, path_to_simulate
from ...plugin.messages import about, name_of
from ...plugin.network.design_load import launched
from ...support.files import check_targets
from ...support.progress import advance, progress
from ...units import KM, NM, THZ
from ..figures.spectra import BLACK, BLUE, GREY, ORANGE, figure_file, panels, png, trace
from ..options import add_path_options, count, number, whole_number
from ..out_folder import write_results
from ..project import Project
from ..tables.columns import Table, csv_bytes, shown

FILES = ("validation.csv", "validation.png")
COLOURS = {"matched": BLUE, "centre": GREY, "closed_form": ORANGE}
LABELS = {"matched": "Integral, matched", "centre": "Integral, centre", "closed_form": "Closed form"}
LABELS_WITH_MODULATION = LABELS | {"centre": "Gaussian, centre", "closed_form": "Gaussian, closed form"}


def comparison(path: Path, simulation: Simulation) -> Table:
    """SNR from NLI alone, as launch power over NLI."""
    channels = path[0][0]
    simulated = {"simulation": simulation.nli, "simulation_sampled": simulation.sampled_nli}
    shares = {name: nli / channels.power for name, nli in simulated.items()} | model_shares(path)
    return {
        "frequency_thz": channels.frequency / THZ,
        "wavelength_nm": (c / channels.frequency / NM).round(3),
        "launch_dbm": watt2dbm(channels.power).round(3),
        **{f"{name}_snr_db": -lin2db(share).round(3) for name, share in shares.items()},
        "simulation_uncertainty_db": simulation.uncertainty_db.round(3),
    }


def errors_db(table: Table) -> dict[str, Any]:
    """By how much each model's NLI lies above the simulation's."""
    return {name: np.subtract(table["simulation_snr_db"], table[f"{name}_snr_db"]) for name in LABELS}


def _traces(panel: Any, table: Table, values: dict[str, Any], labels: dict[str, str]) -> None:
    for name, label in labels.items():
        trace(panel, np.multiply(table["frequency_thz"], THZ), np.array(values[name]), label, COLOURS[name])


def draw(panel: Any, table: Table, labels: dict[str, str] = LABELS) -> None:
    dots = {"fmt": "o", "color": BLACK, "markersize": 2.5, "elinewidth": 0.7, "label": "Simulation", "zorder": 3}
    panel.errorbar(table["wavelength_nm"], table["simulation_snr_db"], table["simulation_uncertainty_db"], **dots)
    _traces(panel, table, {name: table[f"{name}_snr_db"] for name in labels}, labels)


def _figure(table: Table, title: str, labels: dict[str, str]) -> bytes:
    figure, axes = panels(title, ["SNR from NLI (dB)", "Model's NLI less\nthe simulation's (dB)"])
    draw(axes[0], table, labels)
    doubt = {"fmt": "none", "color": BLACK, "elinewidth": 0.7, "capsize": 2, "label": "Standard error"}
    axes[1].errorbar(
        table["wavelength_nm"], 0 * np.array(table["wavelength_nm"]), table["simulation_uncertainty_db"], **doubt
    )
    _traces(axes[1], table, errors_db(table), labels)
    return png(figure, axes)


def add_options(parser: ArgumentParser) -> None:
    add_path_options(parser)
    add, extent = parser.add_argument, parser.add_mutually_exclusive_group().add_argument
    extent("--span", metavar="UID", help="the fibre (default: the path's first)")
    extent("--whole-path", "--path", action="store_true", help="every fibre of the path, with their fields added")
    add("--channels", type=count, metavar="N", help="simulate only so many adjacent channels")
    add("--centre-nm", "--center-nm", type=number, metavar="NM", help="where they lie (default: the middle)")
    add("--symbols", type=count, default=16384, metavar="N", help="at least so many a channel (default: %(default)s)")
    add("--seed", type=whole_number, default=1, metavar="N", help="of the symbols (default: %(default)s)")


def run(args: Namespace) -> None:
    if args.centre_nm is not None and args.channels is None:
        raise ModelError("--centre-nm says where some adjacent channels lie, so it needs --channels N, their number")
    project, targets = Project(args, needs_solver=True), [args.out / name for name in FILES]
    check_targets(targets, project.inputs)
    elements, load = project.designed_path()
    fibres, light = chosen_fibres(elements, args.span, args.whole_path), launched(elements, load, project.equipment)
    path = path_to_simulate(elements, light, fibres, args.channels, args.centre_nm, args.symbols)
    with about(name_of(fibres[0]) if len(fibres) == 1 else "the path"):
        with progress("Simulating", "work", 1.2 * simulation_size(path, args.symbols).work):
            simulation = simulate(path, None, args.symbols, args.seed, lambda work: advance("work", work))
        table = comparison(path, simulation)
    channels, length_km = path[0][0], sum(span.length for _, span in path) / KM
    where = fibres[0].uid if len(fibres) == 1 else f"{elements[0].uid} to {elements[-1].uid}, {len(fibres)} spans"
    title = f"{where}: {length_km:g} km, {len(channels)} channel{'s' * (len(channels) > 1)}"
    labels = LABELS_WITH_MODULATION if channels.modulation else LABELS
    table_name, figure_name = FILES
    files = {table_name: csv_bytes(table)} | figure_file(figure_name, lambda: _figure(table, title, labels))
    write_results(args, files, project.inputs)
    headings = {"wavelength_nm": "Wavelength (nm)", "simulation_snr_db": "Simulation", "simulation_uncertainty_db": "±"}
    print(f"{title}. SNR from NLI, in dB:\n")
    print(shown(table, headings | {f"{name}_snr_db": label for name, label in labels.items()}), end="\n\n")
    for name, error in errors_db(table).items():
        mean, worst = error.mean(), abs(error).max()
        print(f"{labels[name]}: NLI {mean:+.2f} dB from the simulation's on average, and {worst:.2f} dB at most")
    if channels.modulation:
        print(f"The simulation and the matched integral have the modulation, as if launched into {fibres[0].uid}.")
    print(
        f"{simulation.symbols:,} symbols and {simulation.steps:,} steps; twice the steps moved the NLI by "
        f"{simulation.step_error_db:.3f} dB. ± is one standard error.\nWrote {', '.join(files)} to {args.out}"
    )
