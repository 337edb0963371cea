"""Tables, as CSV for a spreadsheet and as text for the terminal, and the columns that several commands share."""

import csv
import io
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from gnpy.core.utils import db2lin, lin2db
from scipy.constants import c
from tabulate import tabulate

from ...plugin.network.performance import Performance
from ...units import GBPS, TBPS, THZ

Table = dict[str, Sequence[Any] | np.ndarray]  # each column by its name; a cell is a text, a number or None
FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def _cell(value: str | float | None) -> str:
    """Return one cell of a CSV file. A name that a spreadsheet would run as a formula gets an apostrophe in front."""
    if value is None:
        return ""
    if not isinstance(value, str):
        return f"{value:.9g}"
    looks_like_formula = value.lstrip().startswith(FORMULA_STARTS) or value.startswith(("\t", "\r"))
    return f"'{value}" if looks_like_formula else value


def csv_bytes(*tables: Table) -> bytes:
    """Return a CSV file of tables that have the same columns, one below the other."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(tables[0].keys())
    for table in tables:
        for row in zip(*table.values(), strict=True):
            writer.writerow([_cell(value) for value in row])
    text = buffer.getvalue()
    encoding = "utf-8" if text.isascii() else "utf-8-sig"  # Excel needs the byte-order mark for names outside ASCII
    return text.encode(encoding, "replace")


def rounded(value: float, decimals: int) -> float:
    """Round a number for a table, where a small negative one should not show as -0."""
    return round(value, decimals) + 0.0


def row_table(row_type: type[NamedTuple], rows: Sequence[tuple[Any, ...]]) -> Table:
    """Return a table of named tuples, whose fields are its columns. Decibels keep three decimals."""
    table: Table = {}
    for index, name in enumerate(row_type._fields):
        column = [row[index] for row in rows]
        if name.endswith(("_db", "_dbm")):
            column = [None if value is None else rounded(value, 3) for value in column]
        table[name] = column
    return table


def counted(count: int, noun: str) -> str:
    """Return a number with its noun, as in "1 pair" and "1,200 pairs"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def too_wide_lines(modes: Sequence[str]) -> list[str]:
    """Return the summary's line about modes that fit no slot of the user's spectrum, if there are any."""
    if not modes:
        return []
    return [f"Left out, as they need wider slots than the spectrum has: {', '.join(modes)}."]


def shown(table: Table, headings: Mapping[str, str]) -> str:
    """Return the table as text for the terminal, with only the columns that `headings` names."""
    columns = {heading: table[name] for name, heading in headings.items() if name in table}
    return tabulate(columns, headers="keys", floatfmt=".2f", missingval="-")


def channel_table(result: Performance) -> Table:
    """Return the columns of `channels.csv` that `report` and `optimise` share."""
    in_db = ("launch_dbm", "fibre_output_dbm", "received_dbm", "snr_ase_db", "snr_nli_db", "gsnr_db", "snr_db")
    return {
        "channel": range(1, len(result.frequency) + 1),
        "label": [str(label) for label in result.label],
        "band": list(result.band),
        "frequency_thz": result.frequency / THZ,
        "wavelength_nm": (c / result.frequency * 1e9).round(3),
        "baud_rate_gbd": result.baud_rate / 1e9,
        **{name: getattr(result, name).round(3) for name in in_db},
        "throughput_gbps": (result.capacity / GBPS).round(2),
        "snr_mpi_db": np.full(len(result.frequency), result.snr_mpi_db).round(3),
    }


def band_table(result: Performance) -> Table:
    """Return the columns of `bands.csv` that `report` and `optimise` share. The last row is for all the bands."""
    bands = result.bands() | {"all": np.full(len(result.band), True)}
    return {
        "band": list(bands),
        "channels": [int(inside.sum()) for inside in bands.values()],
        "total_launch_dbm": [round(lin2db(db2lin(result.launch_dbm[inside]).sum()), 3) for inside in bands.values()],
        "worst_snr_db": [round(result.snr_db[inside].min(), 3) for inside in bands.values()],
        "throughput_tbps": [round(result.capacity[inside].sum() / TBPS, 4) for inside in bands.values()],
    }
