"""One path's report as tables, and as a summary for the terminal."""

import numpy as np

from ...planning.path_report import PathReport, SpanRow
from ...planning.survey.pairs import finite
from ...plugin.network.choice import NONE_CLOSES, NONE_FITS
from ...units import GBPS, GHZ, TBPS
from .columns import Table, band_table, channel_table, counted, csv_bytes, row_table, shown, too_wide_lines


def _channels(report: PathReport) -> Table:
    """Return the columns of `channels.csv`."""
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
    is_unfit = np.isnan(report.margin_db)  # a channel has a margin as soon as one mode fits it
    reasons = {
        f"{NONE_FITS}: none tunes there with a mode whose min_spacing is within the slot": is_unserved & is_unfit,
        NONE_CLOSES: is_unserved & ~is_unfit,
    }
    total = len(report.mode)
    return [f"On {which.sum()} of {total} channels, {text}." for text, which in reasons.items() if which.any()]


def _has_modes(report: PathReport) -> bool:
    """Return whether a transceiver fits in any band, whether or not its modes close."""
    return not all(np.isnan(band.margin_db) for band in report.bands.values())


def report_files(report: PathReport) -> dict[str, bytes]:
    """Return the report's tables, by file name."""
    return {
        "channels.csv": csv_bytes(_channels(report)),
        "bands.csv": csv_bytes(_bands(report)),
        "spans.csv": csv_bytes(row_table(SpanRow, report.spans)),
    }


def headline(name: str, report: PathReport) -> str:
    """Return the line that gives the path's capacity with real modes, and Shannon's limit beside it."""
    real = f"{report.capacity / TBPS:.1f} Tb/s with real modes" if _has_modes(report) else NONE_FITS
    shannon = f"Shannon's limit: {report.channels.throughput / TBPS:.1f} Tb/s"
    if any(band.is_wide for band in report.bands.values()):
        shannon += " on the design's grid"
    return f"{name}: {real} ({shannon})"


def summary_lines(report: PathReport, has_transceiver_noise: bool) -> list[str]:
    """Return the table of the bands for the terminal, and the notes on their modes."""
    headings = {
        "band": "\nBand",
        "channels": "\nChannels",
        "total_launch_dbm": "Total launch\n(dBm)",
        "worst_snr_db": f"Worst {'SNR' if has_transceiver_noise else 'GSNR'}\n(dB)",
    }
    if _has_modes(report):
        headings["worst_margin_db"] = "Worst margin\n(dB)"
        headings["capacity_tbps"] = "Real modes\n(Tb/s)"
    headings["throughput_tbps"] = "Shannon\n(Tb/s)"
    notes = [*_mode_lines(report), *_unserved_lines(report), *too_wide_lines(report.too_wide)]
    return [shown(_bands(report), headings), "", *notes]
