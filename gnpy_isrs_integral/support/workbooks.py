"""The sheets of an Excel file, and the limits on the size of any table that we read.

openpyxl reads .xlsx files, and xlrd reads the older .xls files. Each is imported only when such a file is opened.
"""

import io
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import islice
from pathlib import Path
from threading import Lock
from typing import TYPE_CHECKING, Any, NamedTuple

from ..errors import ModelError

if TYPE_CHECKING:
    from xlrd.sheet import Sheet as XlsSheet

MAX_ROWS = 100_000
MAX_MEGABYTES = 64
MAX_BYTES = MAX_MEGABYTES * 2**20
# A file's first bytes tell its kind, whatever its name says.
XLSX_START = b"PK\x03\x04"  # that of any zip archive
XLS_START = b"\xd0\xcf\x11\xe0"  # an encrypted .xlsx file starts so too

# Two threads that changed the filters of `warnings` at once would leave them changed.
_warning_filters_lock = Lock()


def too_many_rows() -> ModelError:
    """Return the error for a table of more than `MAX_ROWS` rows."""
    return ModelError(f"the table is over the limit of {MAX_ROWS:,} rows")


def is_filled(cell: object) -> bool:
    """Return whether a cell holds anything but white space."""
    return cell is not None and bool(str(cell).strip())


def read_bytes(path: Path) -> bytes:
    """Return the content of a table's file. The error does not name the file."""
    try:
        if path.exists() and not path.is_file():
            raise ModelError("it is not a file")
        if path.stat().st_size > MAX_BYTES:
            raise ModelError(f"the file is over the limit of {MAX_MEGABYTES} MB, or {MAX_ROWS:,} rows")
        return path.read_bytes()
    except OSError as error:
        raise ModelError(f"cannot read it: {error.strerror}") from None


@contextmanager
def reading_as(kind: str) -> Iterator[None]:
    """Turn whatever a library raises for a damaged file into a `ModelError`, and hide openpyxl's notes about styles."""
    try:
        with _warning_filters_lock, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except ModelError:
        raise
    except Exception as error:
        raise ModelError(f"it is not a readable {kind} file ({error})") from None


class Sheet(NamedTuple):
    """One sheet, whose cells are read only when they are asked for.

    Each call of `rows` reads them anew, row by row, and is to be made inside `reading_as`. A cell may hold text, a
    number, a date or None.
    """

    name: str
    is_hidden: bool
    rows: Callable[[], Iterator[Sequence[Any]]]

    def filled_rows(self) -> list[tuple[int, Sequence[Any]]]:
        """Return the rows that are not empty, each with its number as a spreadsheet shows it."""
        with reading_as("Excel"):
            numbered = enumerate(self.rows(), 1)
            filled = ((number, cells) for number, cells in numbered if any(map(is_filled, cells)))
            rows = list(islice(filled, MAX_ROWS + 1))  # one row over the limit is enough to refuse the table
        if len(rows) > MAX_ROWS:
            raise too_many_rows()
        return rows


def _xlsx_cells(content: bytes, index: int, data_only: bool) -> Iterator[Sequence[Any]]:
    """Return the rows of one sheet. With `data_only` a formula gives its stored result, and otherwise its text."""
    from openpyxl import load_workbook

    workbook = load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
    sheet = workbook.worksheets[index]
    sheet.reset_dimensions()  # some programs write a wrong size
    return sheet.iter_rows(values_only=True)


def _is_formula(cell: object) -> bool:
    """Return whether a cell holds a formula. openpyxl gives an array formula as an object with a `ref`."""
    return str(cell).startswith("=") or hasattr(cell, "ref")


def _xlsx_rows(content: bytes, index: int) -> Iterator[Sequence[Any]]:
    """Yield the rows of one sheet of an .xlsx file, with each formula's stored result in its place.

    A formula with no stored result stays text, so that it is not taken for a gap. openpyxl gives either formulas or
    results, so a second reader for the results is opened at the first formula.
    """
    result_rows = None
    result_rows_read = 0
    for position, row in enumerate(_xlsx_cells(content, index, data_only=False)):
        if any(map(_is_formula, row)):
            if result_rows is None:
                result_rows = _xlsx_cells(content, index, data_only=True)
            rows_to_skip = position - result_rows_read
            results = next(islice(result_rows, rows_to_skip, None))
            result_rows_read = position + 1
            row = [cell if result is None else result for cell, result in zip(row, results, strict=True)]
        yield row


def _xls_rows(sheet: "XlsSheet") -> Iterator[Sequence[Any]]:
    """Yield the rows of one sheet of an .xls file, with an error such as #REF! as text.

    xlrd gives such an error as a small number, which must not pass for a value.
    """
    import xlrd

    for row in sheet.get_rows():
        yield [
            xlrd.error_text_from_code[cell.value] if cell.ctype == xlrd.XL_CELL_ERROR else cell.value for cell in row
        ]


def _xlsx_sheets(content: bytes) -> list[Sheet]:
    """Return the sheets of an .xlsx file."""
    from openpyxl import load_workbook

    with reading_as(".xlsx"):
        sheets = load_workbook(io.BytesIO(content), read_only=True).worksheets
    return [
        Sheet(sheet.title, is_hidden=sheet.sheet_state != "visible", rows=partial(_xlsx_rows, content, index))
        for index, sheet in enumerate(sheets)
    ]


def _xls_sheets(content: bytes) -> list[Sheet]:
    """Return the sheets of an .xls file. The notes that xlrd would print are dropped."""
    import xlrd

    with reading_as("Excel"):
        sheets = xlrd.open_workbook(file_contents=content, logfile=io.StringIO()).sheets()
    return [Sheet(sheet.name, is_hidden=sheet.visibility != 0, rows=partial(_xls_rows, sheet)) for sheet in sheets]


def open_workbook(content: bytes) -> list[Sheet]:
    """Return the sheets of an .xlsx or .xls file, whatever its name says."""
    if not content:
        raise ModelError("the file is empty")
    if content.startswith(XLSX_START):
        return _xlsx_sheets(content)
    return _xls_sheets(content)
