"""`gnpy-isrs validate`: a span or a path through the split-step simulator, beside the integral and the closed form."""

from argparse import ArgumentParser, Namespace

import numpy as np
from gnpy.core.utils import lin2db, watt2dbm
from matplotlib.axes import Axes
from scipy.constants import c

from ...errors import ModelError
from ...inputs import Floats
from ...model.split_step.experiment import Simulation, simulate
from ...model.split_step.size import simulation_size
from ...planning.simulated_path import chosen_fibres, model_shares, path_to_simulate
from ...plugin.messages import about, name_of
from ...plugin.network.design_load import launched
from ...runtime.transforms import Links
from ...support.files import check_targets
from ...support.progress import advance, progress
from ...units import KM, NM, THZ
from ..figures.spectra import BLACK, BLUE, GREY, ORANGE, figure_file, panels, png, trace
from ..options import add_path_options, count, number, whole_number
from ..out_folder import write_results
from ..project import Project
from ..tables.columns import Table, csv_bytes, shown

FILES = ("validation.csv", "validation.png")
EXPECTED_WORK_FACTOR = 1.2  # the length of the progress bar, over the simulation's estimated work
COLOURS = {"matched": BLUE, "centre": GREY, "closed_form": ORANGE}
LABELS = {"matched": "Integral, matched", "centre": "Integral, centre", "closed_form": "Closed form"}
LABELS_WITH_MODULATION = LABELS | {"centre": "Gaussian, centre", "closed_form": "Gaussian, closed form"}


def comparison(path: Links, simulation: Simulation) -> Table:
    """Return the columns of `validation.csv`. Each SNR is from NLI alone, as the launch power over the NLI."""
    channels, _ = path[0]
    nli_shares = {
        "simulation": simulation.nli / channels.power,
        "simulation_sampled": simulation.sampled_nli / channels.power,
        **model_shares(path),
    }
    return {
        "frequency_thz": channels.frequency / THZ,
        "wavelength_nm": (c / channels.frequency / NM).round(3),
        "launch_dbm": watt2dbm(channels.power).round(3),
        **{f"{name}_snr_db": -lin2db(share).round(3) for name, share in nli_shares.items()},
        "simulation_uncertainty_db": simulation.uncertainty_db.round(3),
    }


def errors_db(table: Table) -> dict[str, Floats]:
    """Return by how much each model's NLI lies above the simulation's, on each channel."""
    return {name: np.subtract(table["simulation_snr_db"], table[f"{name}_snr_db"]) for name in LABELS}


def _traces(panel: Axes, table: Table, values: dict[str, Floats], labels: dict[str, str]) -> None:
    """Draw a line for each model in `labels`, from its entry in `values`."""
    frequency = np.multiply(table["frequency_thz"], THZ)
    for name, label in labels.items():
        trace(panel, frequency, values[name], label, COLOURS[name])


def draw(panel: Axes, table: Table, labels: dict[str, str] = LABELS) -> None:
    """Draw the simulation's SNRs as dots with their standard errors, and the models' as lines."""
    panel.errorbar(
        table["wavelength_nm"],
        table["simulation_snr_db"],
        table["simulation_uncertainty_db"],
        fmt="o",
        color=BLACK,
        markersize=2.5,
        elinewidth=0.7,
        label="Simulation",
        zorder=3,
    )
    _traces(panel, table, {name: np.array(table[f"{name}_snr_db"]) for name in labels}, labels)


def _figure(table: Table, title: str, labels: dict[str, str]) -> bytes:
    """Draw the SNRs, and below them each model's error beside the simulation's own uncertainty."""
    figure, axes = panels(title, ["SNR from NLI (dB)", "Model's NLI less\nthe simulation's (dB)"])
    snr_panel, error_panel = axes
    draw(snr_panel, table, labels)
    error_panel.errorbar(
        table["wavelength_nm"],
        np.zeros(len(table["wavelength_nm"])),
        table["simulation_uncertainty_db"],
        fmt="none",
        color=BLACK,
        elinewidth=0.7,
        capsize=2,
        label="Standard error",
    )
    _traces(error_panel, table, errors_db(table), labels)
    return png(figure, axes)


def _print_comparison(table: Table, title: str, labels: dict[str, str]) -> None:
    """Print each channel's SNRs, and each model's mean and worst error."""
    headings = {"wavelength_nm": "Wavelength (nm)", "simulation_snr_db": "Simulation", "simulation_uncertainty_db": "±"}
    headings |= {f"{name}_snr_db": label for name, label in labels.items()}
    print(f"{title}. SNR from NLI, in dB:\n")
    print(shown(table, headings), end="\n\n")
    for name, error_db in errors_db(table).items():
        mean_db = error_db.mean()
        worst_db = abs(error_db).max()
        print(f"{labels[name]}: NLI {mean_db:+.2f} dB from the simulation's on average, and {worst_db:.2f} dB at most")


def add_options(parser: ArgumentParser) -> None:
    add_path_options(parser)
    extent = parser.add_mutually_exclusive_group()
    extent.add_argument("--span", metavar="UID", help="the fibre (default: the path's first)")
    extent.add_argument(
        "--whole-path", "--path", action="store_true", help="every fibre of the path, with their fields added"
    )
    parser.add_argument("--channels", type=count, metavar="N", help="simulate only so many adjacent channels")
    parser.add_argument(
        "--centre-nm", "--center-nm", type=number, metavar="NM", help="where they lie (default: the middle)"
    )
    parser.add_argument(
        "--symbols", type=count, default=16384, metavar="N", help="at least so many a channel (default: %(default)s)"
    )
    parser.add_argument(
        "--seed", type=whole_number, default=1, metavar="N", help="of the symbols (default: %(default)s)"
    )


def run(args: Namespace) -> None:
    """Simulate the chosen fibres, write the comparison with the models, and print it."""
    if args.centre_nm is not None and args.channels is None:
        raise ModelError("--centre-nm says where some adjacent channels lie, so it needs --channels N, their number")
    project = Project(args, needs_solver=True)
    check_targets([args.out / name for name in FILES], project.inputs)
    elements, load = project.designed_path()
    fibres = chosen_fibres(elements, args.span, args.whole_path)
    light = launched(elements, load, project.equipment)
    path = path_to_simulate(elements, light, fibres, args.channels, args.centre_nm, args.symbols)
    with about(name_of(fibres[0]) if len(fibres) == 1 else "the path"):
        expected_work = EXPECTED_WORK_FACTOR * simulation_size(path, args.symbols).work
        with progress("Simulating", "work", expected_work):
            simulation = simulate(path, None, args.symbols, args.seed, lambda work: advance("work", work))
        table = comparison(path, simulation)

    channels, _ = path[0]
    length_km = sum(span.length for _, span in path) / KM
    where = fibres[0].uid if len(fibres) == 1 else f"{elements[0].uid} to {elements[-1].uid}, {len(fibres)} spans"
    title = f"{where}: {length_km:g} km, {len(channels)} {'channels' if len(channels) > 1 else 'channel'}"
    labels = LABELS_WITH_MODULATION if channels.modulation else LABELS
    table_name, figure_name = FILES
    files = {table_name: csv_bytes(table)}
    files |= figure_file(figure_name, lambda: _figure(table, title, labels))
    write_results(args, files, project.inputs)

    _print_comparison(table, title, labels)
    if channels.modulation:
        print(f"The simulation and the matched integral have the modulation, as if launched into {fibres[0].uid}.")
    print(
        f"{simulation.symbols:,} symbols and {simulation.steps:,} steps; twice the steps moved the NLI by "
        f"{simulation.step_error_db:.3f} dB. ± is one standard error.\nWrote {', '.join(files)} to {args.out}"
    )
