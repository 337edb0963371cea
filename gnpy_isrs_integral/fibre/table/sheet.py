"""The rows of a fibre's table in a CSV or .xlsx file, however it was saved."""

import csv
import io
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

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

# These two bound the time that the search for a header can take in a large file that has none.
MOST_HEADER_CELLS = 256
MOST_LINES_ABOVE_HEADER = 1000
COMMENT_STARTS = ("# ", "```")  # the space keeps a spreadsheet's error, such as #DIV/0!, from being a comment
DELIMITERS = ",;\t|"
END_PADDING = "\x1a\0"  # the end-of-file mark of DOS, and zero bytes

Cells = Sequence[object]
HeaderTest = Callable[[Cells], bool]  # whether a row is the header of a table


class NumberedCells(NamedTuple):
    """One row of a sheet, or one column, with its number as an editor shows it."""

    number: int
    cells: Cells


def _text_rows(text: str, delimiter: str) -> Iterator[Cells]:
    """Return the rows of a CSV text, which may end its lines in any of the usual ways."""
    return csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)


def sheets_of(path: Path) -> list[Sheet]:
    """Return the sheets of a file.

    A text file gives one sheet with no name for each delimiter. The search for a header then finds the right one.
    """
    content = read_bytes(path)
    if content.startswith(XLS_START):
        raise ModelError("it is an old or encrypted Excel file; save it as .xlsx or as CSV")
    if content.startswith(XLSX_START):
        return open_workbook(content)
    text = decode(content).rstrip(END_PADDING)
    return [Sheet(name="", is_hidden=False, rows=partial(_text_rows, text, delimiter)) for delimiter in DELIMITERS]


def _has_content(cells: Cells) -> bool:
    """Return whether a row is neither empty nor a comment."""
    first_filled = next(filter(is_filled, cells), None)
    return first_filled is not None and not str(first_filled).startswith(COMMENT_STARTS)


def _find_header(rows: Iterator[tuple[int, Cells]], is_header: HeaderTest) -> NumberedCells | None:
    """Read rows up to the first header and return it, or return None if there is none near the top."""
    for number, cells in rows:
        if is_header(cells[:MOST_HEADER_CELLS]):
            return NumberedCells(number, cells)
        if number > MOST_LINES_ABOVE_HEADER:
            break
    return None


def read_rows(sheet: Sheet, is_header: HeaderTest) -> list[NumberedCells]:
    """Return a sheet's header row and then the rows with content below it, or an empty list if it has no header."""
    with reading_as(".xlsx" if sheet.name else "CSV"):
        unread_rows = enumerate(sheet.rows(), 1)
        header = _find_header(unread_rows, is_header)
        if header is None:
            return []
        body = []
        for number, cells in unread_rows:
            if _has_content(cells):
                body.append(NumberedCells(number, cells))
            if len(body) > MAX_ROWS:
                raise too_many_rows()
    return [header, *body]
