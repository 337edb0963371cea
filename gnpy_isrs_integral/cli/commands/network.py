"""`gnpy-isrs network`: every pair of transceivers at full load, and a list of requests under its real load."""

from argparse import ArgumentParser, Namespace
from functools import partial
from pathlib import Path

from ...planning.readers import load_requests, reading
from ...planning.survey.survey import survey_network
from ...support.files import check_targets
from ...units import TBPS
from ..figures.network import network_figure
from ..figures.spectra import figure_file
from ..options import add_network_options
from ..out_folder import write_results
from ..project import Project, solver_names
from ..tables.columns import counted
from ..tables.network import pair_lines, request_files, request_lines, survey_files

FILES = ("pairs.csv", "sections.csv", "network.png")
REQUEST_FILES = ("lightpaths.csv", "blocked.csv")


def add_options(parser: ArgumentParser) -> None:
    add_network_options(parser, "each section's design load")
    parser.add_argument("--requests", type=Path, metavar="FILE", help="path requests, as .json, .xls or .xlsx")


def run(args: Namespace) -> None:
    """Survey the network, write its tables and its map, and print a summary."""
    project = Project(args, needs_solver=False)
    names = FILES + REQUEST_FILES if args.requests else FILES
    check_targets([args.out / name for name in names], project.inputs)
    project.design()
    requests = None
    if args.requests:
        with reading(args.requests):
            requests = load_requests(args.requests, project.equipment, project.network, project.topology)
    with reading(*filter(None, (project.topology, args.spectrum, args.requests))):
        survey = survey_network(project.network, project.equipment, project.spectrum, requests)

    title = f"{counted(survey.counted_pairs, 'pair')} at full load: {survey.capacity / TBPS:.1f} Tb/s each on average"
    solvers = solver_names(project.network)
    draw = partial(network_figure, project.network, survey.sections, f"Sections at full load, by {solvers}")
    files = survey_files(survey) | figure_file("network.png", draw)
    lines = [f"{title}, by {solvers}", "", *pair_lines(survey)]
    if args.requests:
        files |= request_files(survey)
        lines += request_lines(survey)
    write_results(args, files, project.inputs)
    print(*lines, f"Wrote {', '.join(files)} to {args.out}", sep="\n")
