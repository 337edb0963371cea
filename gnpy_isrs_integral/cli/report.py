"""`gnpy-isrs report`: one path's channels, their modes, and its spans."""

from argparse import ArgumentParser, Namespace

import numpy as np

from ..files import check_targets, write_files
from ..planning.pairs import finite
from ..planning.path_report import PathReport, SpanRow, report_path
from ..plugin.network.modes import NONE_CLOSES, NONE_FITS
from ..units import GBPS, TBPS
from .columns import Table, band_table, channel_table, csv_bytes, row_table, shown
from .figures import path_figure
from .options import add_path_options, add_transceiver_snr
from .project import Project, reading, solver_names

FILES = ("channels.csv", "bands.csv", "spans.csv", "report.png")


def add_options(parser: ArgumentParser) -> None:
    add_path_options(parser)
    add_transceiver_snr(parser)


def _channels(report: PathReport) -> Table:
    return channel_table(report.channels) | {
        "mode": report.mode,
        "bit_rate_gbps": report.bit_rate / GBPS,
        "margin_db": list(map(finite, report.margin_db.round(3))),
        "transceiver": report.transceiver,
    }


def _bands(report: PathReport) -> Table:
    bands = [*report.channels.bands().values(), np.full(len(report.mode), True)]
    return band_table(report.channels) | {
        "capacity_tbps": [report.bit_rate[inside].sum() / TBPS for inside in bands],
        "worst_margin_db": [finite(np.fmin.reduce(report.margin_db[inside]).round(3)) for inside in bands],
    }


def _unserved(report: PathReport) -> list[str]:
    unfit, total = np.isnan(report.margin_db), len(report.mode)
    reasons = {
        f"{NONE_FITS}: none tunes there with a mode whose min_spacing is within the slot": unfit,
        NONE_CLOSES: ~unfit & (report.bit_rate == 0),
    }
    return [f"On {which.sum()} of {total} channels, {text}." for text, which in reasons.items() if which.any()]


def run(args: Namespace) -> None:
    project, targets = Project(args, needs_solver=False), [args.out / name for name in FILES]
    check_targets(targets, project.inputs)
    path, request = project.designed_path()
    with reading(args.spectrum or project.topology):
        report = report_path(path, request, project.equipment, args.transceiver_snr)
    fits = not np.isnan(report.margin_db).all()
    real = f"{report.capacity / TBPS:.1f} Tb/s with real modes" if fits else NONE_FITS
    title = f"{path[0].uid} to {path[-1].uid}: {real} (Shannon's limit: {report.channels.throughput / TBPS:.1f} Tb/s)"
    bands = _bands(report)
    tables = _channels(report), bands, row_table(SpanRow, report.spans)
    contents = (*map(csv_bytes, tables), path_figure(report.channels, title))
    write_files(dict(zip(targets, contents, strict=True)), project.inputs)
    headings = {
        "band": "\nBand",
        "channels": "\nChannels",
        "total_launch_dbm": "Total launch\n(dBm)",
        "worst_snr_db": f"Worst {'GSNR' if args.transceiver_snr is None else 'SNR'}\n(dB)",
        **({"worst_margin_db": "Worst margin\n(dB)", "capacity_tbps": "Real modes\n(Tb/s)"} if fits else {}),
        "throughput_tbps": "Shannon\n(Tb/s)",
    }
    print(f"{title}, by {solver_names(path)}", "", shown(bands, headings), "", *_unserved(report), sep="\n")
    print(f"Wrote {', '.join(FILES)} to {args.out}")
