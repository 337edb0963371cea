"""`gnpy-isrs network`: every pair of transceivers at full load, and a list of requests under its real load."""

from argparse import ArgumentParser, Namespace
from collections import Counter
from functools import partial
from pathlib import Path

from ...planning.readers import load_requests, reading
from ...planning.survey.lightpaths import BlockedRow, LightpathRow
from ...planning.survey.pairs import PairRow, SectionRow
from ...planning.survey.survey import Survey, survey_network
from ...plugin.network.routes import SAME_SITE, count_pairs
from ...support.files import check_targets
from ...units import TBPS
from ..figures.planning import network_figure
from ..figures.spectra import figure_file
from ..options import add_network_options
from ..out_folder import write_results
from ..project import Project, solver_names
from ..tables.columns import Table, counted, csv_bytes, row_table, shown, too_wide_lines

FILES = ("pairs.csv", "sections.csv", "network.png")
REQUEST_FILES = ("lightpaths.csv", "blocked.csv")
HEADINGS = {
    "band": "\nBand",
    "worst_gsnr_db": "Worst GSNR\n(dB)",
    "worst_margin_db": "Worst margin\n(dB)",
    "capacity_tbps": "Mean for a\npair (Tb/s)",
    "served": "Pairs with\na mode",
}


def add_options(parser: ArgumentParser) -> None:
    add_network_options(parser, "each section's design load")
    parser.add_argument("--requests", type=Path, metavar="FILE", help="path requests, as .json, .xls or .xlsx")


def survey_files(survey: Survey) -> dict[str, bytes]:
    tables = row_table(PairRow, survey.pairs), row_table(SectionRow, survey.sections)
    return dict(zip(FILES, map(csv_bytes, tables), strict=False))


def _least(rows: list[PairRow] | list[LightpathRow], name: str) -> float | None:
    return min((value for row in rows if (value := getattr(row, name)) is not None), default=None)


def wide_grid_pairs(survey: Survey) -> int:
    """Return the number of pairs that have a mode on a wider grid than the design's."""
    return count_pairs(key for key, modes in survey.modes.items() if modes.is_wide)


def _band_table(survey: Survey) -> Table:
    bands = survey.by_band()
    return {
        "band": list(bands),
        "worst_gsnr_db": [_least(rows, "worst_gsnr_db") for rows in bands.values()],
        "worst_margin_db": [_least(rows, "margin_db") for rows in bands.values()],
        "capacity_tbps": [survey.capacity_of(rows) / TBPS for rows in bands.values()],
        "served": [sum(row.throughput_gbps > 0 for row in rows) for rows in bands.values()],
    }


def _note_lines(survey: Survey) -> list[str]:
    """Count the rows of each note, and say how they enter the mean."""
    lines = []
    for note in dict.fromkeys(row.note for row in survey.pairs if row.note):
        rows = [row for row in survey.pairs if row.note == note]
        line = f"{counted(len(rows), 'row')} of pairs.csv: {note}"
        if causes := Counter(row.limited_by for row in rows if row.limited_by and not row.throughput_gbps):
            line += f", limited by {', '.join(f'{cause} on {number}' for cause, number in causes.most_common())}"
        if note == SAME_SITE:
            line += ". Such pairs are inside one site, and are left out of the mean."
        elif not any(row.throughput_gbps for row in rows):
            line += ". The mean counts 0 for each."
        lines.append(line)
    return lines


def _pair_lines(survey: Survey) -> list[str]:
    lines = [shown(_band_table(survey), HEADINGS), "", *_note_lines(survey)]
    one_way = [row for row in survey.pairs if row.throughput_gbps and row.two_way_mode != row.mode]
    if one_way:
        lines.append(
            f"The way back does not carry the mode of {counted(count_pairs(one_way), 'pair')}: see two_way_mode."
        )
    if wide := wide_grid_pairs(survey):
        lines.append(
            f"The mode of {counted(wide, 'pair')} needs wider slots than the design's: see spacing_ghz. "
            f"On the design's grid alone, the mean is {survey.load_grid_capacity / TBPS:.1f} Tb/s."
        )
    return lines + too_wide_lines(survey.too_wide)


def _request_lines(survey: Survey) -> list[str]:
    rows, lines = survey.lightpaths, [f"{counted(len(survey.lightpaths), 'lightpath')} lit."]
    real, full = _least(rows, "margin_db"), _least(rows, "full_load_margin_db")
    if real is not None and full is not None:
        lines[0] += f" The worst margin is {real:.2f} dB under the real load, and {full:.2f} dB at full load."
    if failing := sum(row.margin_db is None or row.margin_db < 0 for row in rows):
        lines.append(f"The mode does not close under the real load on {counted(failing, 'lightpath')}.")
    reasons = Counter(row.reason for row in survey.blocked)
    return lines + [f"{counted(n, 'request')} blocked as {reason}: see blocked.csv" for reason, n in reasons.items()]


def run(args: Namespace) -> None:
    project, names = Project(args, needs_solver=False), FILES + REQUEST_FILES * bool(args.requests)
    check_targets([args.out / name for name in names], project.inputs)
    project.design()
    with reading(args.requests):
        requests = args.requests and load_requests(args.requests, project.equipment, project.network, project.topology)
    with reading(*filter(None, (project.topology, args.spectrum, args.requests))):
        survey = survey_network(project.network, project.equipment, project.spectrum, requests)
    title = f"{counted(survey.counted_pairs, 'pair')} at full load: {survey.capacity / TBPS:.1f} Tb/s each on average"
    solvers = solver_names(project.network)
    draw = partial(network_figure, project.network, survey.sections, f"Sections at full load, by {solvers}")
    files = survey_files(survey) | figure_file("network.png", draw)
    lines = [f"{title}, by {solvers}", "", *_pair_lines(survey)]
    if args.requests:
        tables = row_table(LightpathRow, survey.lightpaths), row_table(BlockedRow, survey.blocked)
        files |= dict(zip(REQUEST_FILES, map(csv_bytes, tables), strict=True))
        lines += _request_lines(survey)
    write_results(args, files, project.inputs)
    print(*lines, f"Wrote {', '.join(files)} to {args.out}", sep="\n")
