"""An optimum as tables, and as a summary for the terminal."""

from collections.abc import Iterator

import numpy as np
from scipy.constants import c

from ...optimise.goal import CONVERGED, INTERRUPTED, NOT_CONVERGED, Goal, Optimum
from ...plugin.network.choice import NONE_FITS
from ...units import NM, TBPS, THZ
from .columns import Table, band_table, channel_table, csv_bytes, rounded, shown, too_wide_lines

FLAT_DB = 0.2  # the widest spread of SNRs that the summary takes as flat
ENDINGS = {
    CONVERGED: "The search converged.",
    NOT_CONVERGED: "The search did not converge; this is the best result that it found. Try more --max-iterations.",
    INTERRUPTED: "Interrupted; this is the best result so far.",
}
PUMP_HEADINGS = {"span": "Span", "direction": "Pump", "wavelength_nm": "nm", "frequency_thz": "THz", "power_mw": "mW"}


def _channels(optimum: Optimum) -> Table:
    """Return the columns of `channels.csv`."""
    before = channel_table(optimum.before)
    table = channel_table(optimum.after)
    for name in ("launch_dbm", "gsnr_db", "snr_db"):
        table[f"before_{name}"] = before[name]
    table["snr_mpi_db"] = table.pop("snr_mpi_db")  # it goes last, so that released columns keep their places
    return table


def _bands(optimum: Optimum) -> Table:
    """Return the columns of `bands.csv`, whose last row is for all the bands together."""
    before = band_table(optimum.before)
    table = band_table(optimum.after)
    for name in ("total_launch_dbm", "worst_snr_db", "throughput_tbps"):
        table[f"before_{name}"] = before[name]
    carried = [optimum.band_capacities.get(band, (0.0, 0.0)) for band in optimum.after.bands()]
    carried.append((optimum.before_capacity, optimum.capacity))
    has_modes = bool(optimum.band_capacities)
    table["before_capacity_tbps"] = [old / TBPS if has_modes else None for old, _ in carried]
    table["capacity_tbps"] = [new / TBPS if has_modes else None for _, new in carried]
    return table


def _amplifiers(optimum: Optimum) -> Table:
    """Return the columns of `amplifiers.csv`."""
    settings = optimum.amplifiers
    return {
        "amplifier": [setting.amplifier for setting in settings],
        "band": [setting.band for setting in settings],
        "before_gain_db": [rounded(setting.before_gain_db, 4) for setting in settings],
        "gain_db": [rounded(setting.gain_db, 4) for setting in settings],
        "before_tilt_db": [rounded(setting.before_tilt_db, 4) for setting in settings],
        "tilt_db": [rounded(setting.tilt_db, 4) for setting in settings],
        "before_type_variety": [old for old, _ in optimum.amplifier_types],
        "type_variety": [new for _, new in optimum.amplifier_types],
    }


def _pumps(optimum: Optimum) -> Table:
    """Return the columns of `pumps.csv`."""
    return {
        "span": [pump.span for pump in optimum.pumps],
        "direction": [pump.direction for pump in optimum.pumps],
        "wavelength_nm": [round(c / pump.frequency / NM, 3) for pump in optimum.pumps],
        "frequency_thz": [pump.frequency / THZ for pump in optimum.pumps],
        "power_mw": [pump.power * 1e3 for pump in optimum.pumps],
    }


def _with_section(name: str, table: Table) -> Table:
    """Return the table with a first column that names its section."""
    row_count = len(next(iter(table.values())))
    return {"section": [name] * row_count, **table}


def csv_files(optima: dict[str, Optimum], by_section: bool) -> dict[str, bytes]:
    """Return the tables of one optimum or more, by file name. There is one of pumps only if there are pumps."""
    makers = {"channels.csv": _channels, "bands.csv": _bands, "amplifiers.csv": _amplifiers}
    if any(optimum.pumps for optimum in optima.values()):
        makers["pumps.csv"] = _pumps
    files = {}
    for filename, make_table in makers.items():
        tables = [make_table(optimum) for optimum in optima.values()]
        if by_section:
            tables = [_with_section(name, table) for name, table in zip(optima, tables, strict=True)]
        files[filename] = csv_bytes(*tables)
    return files


def headline(name: str, real: tuple[float, float] | None, shannon: tuple[float, float], is_wide: bool = False) -> str:
    """Return the line that gives the real modes' capacity before and after, with Shannon's. Both are in bit/s.

    `is_wide` says that the real capacity counts modes on a wider grid than the one that Shannon's is for.
    """
    limit = f"Shannon's limit: from {shannon[0] / TBPS:.1f} to {shannon[1] / TBPS:.1f} Tb/s"
    if is_wide:
        limit += " on the design's grid"
    if real is None:
        return f"{name}: {NONE_FITS} ({limit})"
    return f"{name}: from {real[0] / TBPS:.1f} to {real[1] / TBPS:.1f} Tb/s with real modes ({limit})"


def margin_lines(margins_db: tuple[float, float] | None) -> list[str]:
    """Return the line that follows the margin of today's modes, which a search may spend, if there are any."""
    if margins_db is None:
        return []
    before_db, after_db = margins_db
    after = f"{after_db:.2f} dB" if np.isfinite(after_db) else "outside a mode's limits"
    return [f"The worst margin of today's modes goes from {before_db:.2f} dB to {after}."]


def pair_lines(optimum: Optimum) -> list[str]:
    """Return the line that gives a path's capacity as `network` counts it, if that differs from the headline's."""
    if optimum.pair_capacities is None or optimum.pair_capacities == (optimum.before_capacity, optimum.capacity):
        return []
    before, after = optimum.pair_capacities
    return [
        f"gnpy-isrs network gives this pair from {before / TBPS:.1f} to {after / TBPS:.1f} Tb/s. It takes the design "
        "load, tries wider modes on their own grids, and needs a mode to close on a whole band. The figures below are "
        "for each channel of spectrum.json."
    ]


def _type_lines(optimum: Optimum) -> Iterator[str]:
    """Name each amplifier whose type has changed."""
    for setting, (old, new) in zip(optimum.amplifiers, optimum.amplifier_types, strict=True):
        if old != new:
            yield f'"{setting.amplifier}" is now a "{new}" in the {setting.band} band, in place of a "{old}".'


def summary(name: str, optimum: Optimum, goal: Goal) -> str:
    """Return what is printed for one path or section: its bands, its pumps, its limits, and how the search ended."""
    quantity = "GSNR" if goal.transceiver_snr_db is None else "SNR"
    real = {"before_capacity_tbps": "Real modes\nbefore (Tb/s)", "capacity_tbps": "\nafter"}
    # `shown` tells columns apart by their headings, so each "after" has its own spaces.
    headings = {
        "band": "\nBand",
        "channels": "\nChannels",
        **(real if optimum.band_capacities else {}),
        "before_throughput_tbps": "Shannon\nbefore (Tb/s)",
        "throughput_tbps": "\n after",
        "before_worst_snr_db": f"Worst {quantity}\nbefore (dB)",
        "worst_snr_db": "\nafter ",
        "before_total_launch_dbm": "Total launch\nbefore (dBm)",
        "total_launch_dbm": "\nafter  ",
    }
    lines = [name, "", shown(_bands(optimum), headings), ""]
    if goal.pumps != "fixed" and optimum.pumps:
        lines += [shown(_pumps(optimum), PUMP_HEADINGS), ""]
    lines += _type_lines(optimum)
    lines += too_wide_lines(optimum.too_wide)
    if not optimum.improved:
        lines.append("Nothing better than the start was found, so the start is kept.")
    elif goal.score(optimum.after) < goal.score(optimum.before):
        lines.append("The result is worse than the start, which was outside the bounds or the pumps' limits.")
    if goal.objective == "flat-gsnr":
        snr_db = optimum.after.snr_db
        flat = "" if np.ptp(snr_db) <= FLAT_DB else " The launch profile and the limits allow no flatter one."
        lines.append(f"The {quantity} is from {snr_db.min():.2f} to {snr_db.max():.2f} dB.{flat}")
    lines += [f"Limited by {limit}" for limit in optimum.limits]
    if optimum.improved and not optimum.limits:
        lines.append("No limit binds.")
    lines.append(ENDINGS[optimum.status])
    return "\n".join(lines) + "\n"
