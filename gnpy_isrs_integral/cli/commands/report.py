"""`gnpy-isrs report`: one path's channels, their modes, and its spans."""

from argparse import ArgumentParser, Namespace

import numpy as np

from ...planning.path_report import PathReport, SpanRow, report_path
from ...planning.survey.pairs import finite
from ...plugin.network.choice import NONE_CLOSES, NONE_FITS
from ...plugin.network.pump_gain import assumed_gain_lines
from ...plugin.network.routes import roadm_names, route_of
from ...support.files import check_targets
from ...units import GBPS, GHZ, TBPS
from ..figures.spectra import figure_file, path_figure
from ..options import add_path_options, add_transceiver_snr
from ..out_folder import write_results
from ..project import Project, reading, solver_names
from ..tables.columns import Table, band_table, channel_table, counted, csv_bytes, row_table, shown, too_wide_lines

FILES = ("channels.csv", "bands.csv", "spans.csv", "report.png")


def add_options(parser: ArgumentParser) -> None:
    add_path_options(parser)
    add_transceiver_snr(parser)
    parser.add_argument("-p", "--path", metavar="ROADMS", help='the ROADMs to cross, in order, joined by "," or "|"')


def _channels(report: PathReport) -> Table:
    return channel_table(report.channels) | {
        "mode": report.mode,
        "bit_rate_gbps": report.bit_rate / GBPS,
        "margin_db": list(map(finite, report.margin_db.round(3))),
        "transceiver": report.transceiver,
    }


def _bands(report: PathReport) -> Table:
    """Return the columns of `bands.csv`, whose last row is for all the bands together."""
    bands = list(report.bands.values())
    margins_db = np.round([band.margin_db for band in bands], 3)
    return band_table(report.channels) | {
        "capacity_tbps": [band.capacity / TBPS for band in bands] + [report.capacity / TBPS],
        "worst_margin_db": [*map(finite, margins_db), finite(np.fmin.reduce(margins_db))],
        "mode": [band.mode for band in bands] + [None],
        "spacing_ghz": [band.spacing and band.spacing / GHZ for band in bands] + [None],
        "limited_by": [band.limited_by for band in bands] + [None],
    }


def _mode_lines(report: PathReport) -> list[str]:
    """Name each band's main mode, and what stops a faster one."""
    lines = []
    for letter, band in report.bands.items():
        if band.spacing is None:
            if band.limited_by:
                lines.append(f"{letter} band: every mode is limited by {band.limited_by}.")
            continue
        if band.is_wide:
            own_tbps = report.bit_rate[report.channels.band == letter].sum() / TBPS
            line = f'{letter} band: "{band.mode}" on {counted(band.channels, "channel")} of {band.spacing / GHZ:g} GHz'
            if band.failing_channels:
                line += f", and no mode closes on {band.failing_channels} more"
            line += f". The narrower channels of this table and of channels.csv carry {own_tbps:.1f} Tb/s."
        else:
            line = f'{letter} band: mainly "{band.mode}", on a grid of {band.spacing / GHZ:g} GHz.'
        if band.limited_by:
            line += f" A faster mode is limited by {band.limited_by}."
        lines.append(line)
    return lines


def _unserved_lines(report: PathReport) -> list[str]:
    """Count the channels that have no mode, in the bands that keep the load's own grid."""
    wide_bands = [letter for letter, band in report.bands.items() if band.is_wide]
    is_unserved = (report.bit_rate == 0) & ~np.isin(report.channels.band, wide_bands)
    is_unfit = np.isnan(report.margin_db)
    reasons = {
        f"{NONE_FITS}: none tunes there with a mode whose min_spacing is within the slot": is_unserved & is_unfit,
        NONE_CLOSES: is_unserved & ~is_unfit,
    }
    total = len(report.mode)
    return [f"On {which.sum()} of {total} channels, {text}." for text, which in reasons.items() if which.any()]


def run(args: Namespace) -> None:
    project = Project(args, needs_solver=False)
    check_targets([args.out / name for name in FILES], project.inputs)
    path, request = project.designed_path(args.path)
    with reading(args.spectrum or project.topology):
        report = report_path(path, request, project.equipment, args.transceiver_snr)
    fits = not all(np.isnan(band.margin_db) for band in report.bands.values())
    real = f"{report.capacity / TBPS:.1f} Tb/s with real modes" if fits else NONE_FITS
    shannon = f"Shannon's limit: {report.channels.throughput / TBPS:.1f} Tb/s"
    if any(band.is_wide for band in report.bands.values()):
        shannon += " on the design's grid"
    title = f"{path[0].uid} to {path[-1].uid}: {real} ({shannon})"
    bands = _bands(report)
    tables = _channels(report), bands, row_table(SpanRow, report.spans)
    *table_names, figure_name = FILES
    files = dict(zip(table_names, map(csv_bytes, tables), strict=True))
    files |= figure_file(figure_name, lambda: path_figure(report.channels, title))
    write_results(args, files, project.inputs)
    headings = {
        "band": "\nBand",
        "channels": "\nChannels",
        "total_launch_dbm": "Total launch\n(dBm)",
        "worst_snr_db": f"Worst {'GSNR' if args.transceiver_snr is None else 'SNR'}\n(dB)",
        **({"worst_margin_db": "Worst margin\n(dB)", "capacity_tbps": "Real modes\n(Tb/s)"} if fits else {}),
        "throughput_tbps": "Shannon\n(Tb/s)",
    }
    print(f"{title}, by {solver_names(path)}")
    if roadms := roadm_names(route_of(path)):
        print(f"Route: {roadms}")
    notes = [*_mode_lines(report), *_unserved_lines(report), *too_wide_lines(report.too_wide)]
    notes += assumed_gain_lines(path, report.channels)
    print("", shown(bands, headings), "", *notes, f"Wrote {', '.join(files)} to {args.out}", sep="\n")
