"""The sheets of an Excel file, and the limits on the size of any table that we read."""

import io
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import islice
from pathlib import Path
from threading import Lock
from typing import Any, NamedTuple

from ..errors import ModelError

MAX_ROWS = 100_000
MAX_BYTES = 64 << 20
XLSX_START = b"PK\x03\x04"
XLS_START = b"\xd0\xcf\x11\xe0"  # an encrypted .xlsx file starts so too

_filters = Lock()


def too_many_rows() -> ModelError:
    return ModelError(f"the table is over the limit of {MAX_ROWS:,} rows")


def is_filled(cell: Any) -> bool:
    return cell is not None and bool(str(cell).strip())


def read_bytes(path: Path) -> bytes:
    """Return the content of a table's file. The error does not name the file."""
    try:
        if path.exists() and not path.is_file():
            raise ModelError("it is not a file")
        if path.stat().st_size > MAX_BYTES:
            raise ModelError(f"the file is over the limit of {MAX_BYTES >> 20} MB, or {MAX_ROWS:,} rows")
        return path.read_bytes()
    except OSError as error:
        raise ModelError(f"cannot read it: {error.strerror}") from None


@contextmanager
def reading_as(kind: str) -> Iterator[None]:
    """Turn whatever a library raises for a damaged file into a `ModelError`, and hide openpyxl's notes about styles."""
    try:
        with _filters, warnings.catch_warnings():  # two threads that changed the filters at once would leave them so
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except ModelError:
        raise
    except Exception as error:
        raise ModelError(f"it is not a readable {kind} file ({error})") from None


class Sheet(NamedTuple):
    """One sheet. `rows` reads its cells row by row, and is to be used inside `reading_as`."""

    name: str
    is_hidden: bool
    rows: Callable[[], Iterator[Sequence[Any]]]

    def filled_rows(self) -> list[tuple[int, Sequence[Any]]]:
        """Return the rows that are not empty, each with its number as a spreadsheet shows it."""
        with reading_as("Excel"):
            filled = (row for row in enumerate(self.rows(), 1) if any(map(is_filled, row[1])))
            rows = list(islice(filled, MAX_ROWS + 1))
        if len(rows) > MAX_ROWS:
            raise too_many_rows()
        return rows


def _xlsx_cells(content: bytes, index: int, data_only: bool) -> Iterator[Sequence[Any]]:
    from openpyxl import load_workbook

    sheet = load_workbook(io.BytesIO(content), read_only=True, data_only=data_only).worksheets[index]
    sheet.reset_dimensions()  # some programs write a wrong size
    return sheet.iter_rows(values_only=True)


def _xlsx_rows(content: bytes, index: int) -> Iterator[Sequence[Any]]:
    """A formula gives its stored result. Without one it stays text, so that it is not taken for a gap."""
    results = None
    taken = 0
    for number, row in enumerate(_xlsx_cells(content, index, False)):
        if any(str(cell).startswith("=") or hasattr(cell, "ref") for cell in row):
            results = results or _xlsx_cells(content, index, True)
            stored = next(islice(results, number - taken, None))
            taken = number + 1
            row = [cell if value is None else value for cell, value in zip(row, stored, strict=True)]
        yield row


def _xls_rows(sheet: Any) -> Iterator[Sequence[Any]]:
    """xlrd gives an error such as #REF! as a small number, which must not pass for a value."""
    import xlrd

    for row in sheet.get_rows():
        yield [
            xlrd.error_text_from_code[cell.value] if cell.ctype == xlrd.XL_CELL_ERROR else cell.value for cell in row
        ]


def open_workbook(content: bytes) -> list[Sheet]:
    """Return the sheets of an .xlsx or .xls file, whatever its name says."""
    if content.startswith(XLSX_START):
        from openpyxl import load_workbook

        with reading_as(".xlsx"):
            sheets = load_workbook(io.BytesIO(content), read_only=True).worksheets
        return [
            Sheet(sheet.title, sheet.sheet_state != "visible", partial(_xlsx_rows, content, index))
            for index, sheet in enumerate(sheets)
        ]
    if not content:
        raise ModelError("the file is empty")
    import xlrd

    with reading_as("Excel"):
        sheets = xlrd.open_workbook(file_contents=content, logfile=io.StringIO()).sheets()
    return [Sheet(sheet.name, sheet.visibility != 0, partial(_xls_rows, sheet)) for sheet in sheets]
