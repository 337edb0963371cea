"""An optimum as tables, and as a summary for the terminal."""

from collections.abc import Iterator

import numpy as np
from scipy.constants import c

from ...optimise.goal import CONVERGED, INTERRUPTED, NOT_CONVERGED, AmplifierSetting, Goal, Optimum
from ...plugin.network.choice import NONE_FITS
from ...units import NM, TBPS, THZ
from .columns import Table, band_table, channel_table, csv_bytes, shown, too_wide_lines

FLAT_DB = 0.2
ENDINGS = {
    CONVERGED: "The search converged.",
    NOT_CONVERGED: "The search did not converge; this is the best result that it found. Try more --max-iterations.",
    INTERRUPTED: "Interrupted; this is the best result so far.",
}
PUMP_HEADINGS = {"span": "Span", "direction": "Pump", "wavelength_nm": "nm", "frequency_thz": "THz", "power_mw": "mW"}


def _channels(optimum: Optimum) -> Table:
    before, after = channel_table(optimum.before), channel_table(optimum.after)
    last = {"snr_mpi_db": after.pop("snr_mpi_db")}  # released columns keep their places
    return after | {f"before_{name}": before[name] for name in ("launch_dbm", "gsnr_db", "snr_db")} | last


def _bands(optimum: Optimum) -> Table:
    before = {f"before_{name}": column for name, column in list(band_table(optimum.before).items())[2:]}
    carried = [optimum.band_capacities.get(band, (0.0, 0.0)) for band in optimum.after.bands()]
    carried.append((optimum.before_capacity, optimum.capacity))
    real: Table = {
        "before_capacity_tbps": [old / TBPS for old, _ in carried],
        "capacity_tbps": [new / TBPS for _, new in carried],
    }
    if not optimum.band_capacities:
        real = dict.fromkeys(real, [None] * len(carried))
    return band_table(optimum.after) | before | real


def _amplifiers(optimum: Optimum) -> Table:
    rows = [
        [round(value, 4) + 0.0 if isinstance(value, float) else value for value in row] for row in optimum.amplifiers
    ]
    table: Table = {name: [row[column] for row in rows] for column, name in enumerate(AmplifierSetting._fields)}
    table["before_type_variety"] = [old for old, _ in optimum.amplifier_types]
    table["type_variety"] = [new for _, new in optimum.amplifier_types]
    return table


def _pumps(optimum: Optimum) -> Table:
    return {
        "span": [pump.span for pump in optimum.pumps],
        "direction": [pump.direction for pump in optimum.pumps],
        "wavelength_nm": [round(c / pump.frequency / NM, 3) for pump in optimum.pumps],
        "frequency_thz": [pump.frequency / THZ for pump in optimum.pumps],
        "power_mw": [pump.power * 1e3 for pump in optimum.pumps],
    }


def csv_files(optima: dict[str, Optimum], by_section: bool) -> dict[str, bytes]:
    """Return the tables of one optimum or more, by file name. There is one of pumps only if there are pumps."""

    def named(name: str, table: Table) -> Table:
        return {"section": [name] * len(next(iter(table.values()))), **table} if by_section else table

    tables = {"channels.csv": _channels, "bands.csv": _bands, "amplifiers.csv": _amplifiers}
    if any(optimum.pumps for optimum in optima.values()):
        tables["pumps.csv"] = _pumps
    return {
        filename: csv_bytes(*(named(name, table(optimum)) for name, optimum in optima.items()))
        for filename, table in tables.items()
    }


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
    for setting, (old, new) in zip(optimum.amplifiers, optimum.amplifier_types, strict=True):
        if old != new:
            yield f'"{setting.amplifier}" is now a "{new}" in the {setting.band} band, in place of a "{old}".'


def summary(name: str, optimum: Optimum, goal: Goal) -> str:
    quantity = "GSNR" if goal.transceiver_snr_db is None else "SNR"
    real = {"before_capacity_tbps": "Real modes\nbefore (Tb/s)", "capacity_tbps": "\nafter"}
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
    lines += [f"Limited by {limit}" for limit in optimum.limits] or ["No limit binds."] * optimum.improved
    return "\n".join([*lines, ENDINGS[optimum.status]]) + "\n"
