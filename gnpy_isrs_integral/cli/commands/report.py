"""`gnpy-isrs report`: one path's channels, their modes, and its spans."""

from argparse import ArgumentParser, Namespace

from ...planning.path_report import report_path
from ...planning.readers import reading
from ...plugin.network.pump_gain import assumed_gain_lines
from ...plugin.network.routes import roadm_names, route_of
from ...support.files import check_targets
from ..figures.spectra import figure_file, path_figure
from ..options import add_path_options, add_transceiver_snr
from ..out_folder import write_results
from ..project import Project, solver_names
from ..tables.report import headline, report_files, summary_lines

FILES = ("channels.csv", "bands.csv", "spans.csv", "report.png")


def add_options(parser: ArgumentParser) -> None:
    add_path_options(parser)
    add_transceiver_snr(parser)
    parser.add_argument("-p", "--path", metavar="ROADMS", help='the ROADMs to cross, in order, joined by "," or "|"')


def run(args: Namespace) -> None:
    """Report on one path, write its tables and its figure, and print a summary."""
    project = Project(args, needs_solver=False)
    check_targets([args.out / name for name in FILES], project.inputs)
    path, request = project.designed_path(args.path)
    with reading(args.spectrum or project.topology):
        report = report_path(path, request, project.equipment, args.transceiver_snr)

    title = headline(f"{path[0].uid} to {path[-1].uid}", report)
    files = report_files(report) | figure_file("report.png", lambda: path_figure(report.channels, title))
    write_results(args, files, project.inputs)

    print(f"{title}, by {solver_names(path)}")
    roadms = roadm_names(route_of(path))
    if roadms:
        print(f"Route: {roadms}")
    lines = summary_lines(report, has_transceiver_noise=args.transceiver_snr is not None)
    lines += assumed_gain_lines(path, report.channels)
    print("", *lines, f"Wrote {', '.join(files)} to {args.out}", sep="\n")
