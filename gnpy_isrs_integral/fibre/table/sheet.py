"""The rows of a fibre's table in a CSV or .xlsx file, however it was saved."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ...errors import ModelError
from ...support.workbooks import (
    MAX_ROWS,
    XLS_START,
    XLSX_START,
    Sheet,
    is_filled,
    open_workbook,
    read_bytes,
    reading_as,
    too_many_rows,
)
from .encoding import decode

MAX_COLUMNS = 256
MOST_LINES_ABOVE_HEADER = 1000
COMMENTS = ("# ", "```")  # #DIV/0! is not one
DELIMITERS = ",;\t|"

Row = tuple[int, Sequence[Any]]  # its number, as an editor shows it, and its cells


def _text_rows(text: str, delimiter: str) -> Iterator[Sequence[Any]]:
    return csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)


def sheets_of(path: Path) -> list[Sheet]:
    """Return a workbook's sheets. A text file has one with no name for each way to split its lines."""
    content = read_bytes(path)
    if content.startswith(XLS_START):
        raise ModelError("it is an old or encrypted Excel file; save it as .xlsx or as CSV")
    if content.startswith(XLSX_START):
        return open_workbook(content)
    text = decode(content).rstrip("\x1a\0")
    return [Sheet("", False, partial(_text_rows, text, delimiter)) for delimiter in DELIMITERS]


def _from_header(reading: Iterable[Sequence[Any]], is_header: Callable[[Sequence[Any]], bool]) -> list[Row]:
    rows: list[Row] = []
    for number, cells in enumerate(reading, 1):
        filled = list(filter(is_filled, cells))
        is_content = bool(filled) and not str(filled[0]).startswith(COMMENTS)
        if is_content if rows else is_header(cells[:MAX_COLUMNS]):
            rows.append((number, cells))
        elif not rows and number > MOST_LINES_ABOVE_HEADER:
            break
        if len(rows) > MAX_ROWS + 1:
            raise too_many_rows()
    return rows


def read_rows(sheet: Sheet, is_header: Callable[[Sequence[Any]], bool]) -> list[Row]:
    """The header row and the rows with content below it, or nothing if there is no header."""
    with reading_as(".xlsx" if sheet.name else "CSV"):
        return _from_header(sheet.rows(), is_header)
