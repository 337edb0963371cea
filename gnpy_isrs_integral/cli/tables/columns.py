"""Tables, for a spreadsheet and for the terminal."""

import csv
import io
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.constants import c
from tabulate import tabulate

from ...plugin.network.performance import Performance

Table = dict[str, Sequence[Any] | np.ndarray]
FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def _cell(value: Any) -> str:
    if isinstance(value, str):  # a spreadsheet would run a name that starts like a formula
        return f"'{value}" if value.lstrip().startswith(FORMULA_STARTS) or value.startswith(("\t", "\r")) else value
    return "" if value is None else f"{value:.9g}"


def csv_bytes(*tables: Table) -> bytes:
    """Tables with the same columns, one below the other. Excel needs the byte-order mark for names outside ASCII."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(tables[0])
    for table in tables:
        writer.writerows([_cell(value) for value in row] for row in zip(*table.values(), strict=True))
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig", "replace")


def row_table(kind: Any, rows: Sequence[Any]) -> Table:
    """Rows of a named tuple whose fields are the columns. Decibels keep three decimals."""

    def rounded(name: str, value: Any) -> Any:
        return round(value, 3) + 0.0 if value is not None and name.endswith(("_db", "_dbm")) else value

    return {name: [rounded(name, row[index]) for row in rows] for index, name in enumerate(kind._fields)}


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def too_wide_lines(modes: Sequence[str]) -> list[str]:
    """Return the summary's line about modes that fit no slot of the user's spectrum, if there are any."""
    if not modes:
        return []
    return [f"Left out, as they need wider slots than the spectrum has: {', '.join(modes)}."]


def shown(table: Table, headings: Mapping[str, str]) -> str:
    """The columns in `headings`, for the terminal."""
    columns = {heading: table[name] for name, heading in headings.items() if name in table}
    return tabulate(columns, headers="keys", floatfmt=".2f", missingval="-")


def channel_table(result: Performance) -> Table:
    in_db = ("launch_dbm", "fibre_output_dbm", "received_dbm", "snr_ase_db", "snr_nli_db", "gsnr_db", "snr_db")
    return {
        "channel": range(1, len(result.frequency) + 1),
        "label": [str(label) for label in result.label],
        "band": list(result.band),
        "frequency_thz": result.frequency / 1e12,
        "wavelength_nm": (c / result.frequency * 1e9).round(3),
        "baud_rate_gbd": result.baud_rate / 1e9,
        **{name: getattr(result, name).round(3) for name in in_db},
        "throughput_gbps": (result.capacity / 1e9).round(2),
        "snr_mpi_db": np.full(len(result.frequency), result.snr_mpi_db).round(3),
    }


def band_table(result: Performance) -> Table:
    bands = result.bands() | {"all": np.full(len(result.band), True)}
    return {
        "band": list(bands),
        "channels": [int(inside.sum()) for inside in bands.values()],
        "total_launch_dbm": [
            round(10 * np.log10(np.sum(10 ** (result.launch_dbm[k] / 10))), 3) for k in bands.values()
        ],
        "worst_snr_db": [round(result.snr_db[inside].min(), 3) for inside in bands.values()],
        "throughput_tbps": [round(result.capacity[inside].sum() / 1e12, 4) for inside in bands.values()],
    }
