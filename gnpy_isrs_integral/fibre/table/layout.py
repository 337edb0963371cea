"""Finds a table's series of values, whether they run down or across, and wherever their units stand.

    This table runs down:                 This one runs across:

    Wavelength   Attenuation              Parameter             1310 nm   1550 nm
    nm           dB/km                    Attenuation (dB/km)   0.35      0.20
    1310         0.35
    1550         0.20

Each has two series, the wavelengths and the losses. A table that runs across is turned, and then read like the other.
"""

from collections.abc import Mapping, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

from ...errors import ModelError, warn_accuracy
from ...support.workbooks import MAX_ROWS, is_filled, too_many_rows
from ..quantities import AXES, BY_OWN_NAME, COLUMNS_ADVICE, CURVES, WAVELENGTH
from .cells import GAPS, SLOPE_UNITS, Heading, cell_value, column_name, heading, is_number, unit_letters
from .sheet import Cells, NumberedCells, read_rows, sheets_of

BARE_WAVELENGTHS_NM = (1200, 1700)  # a row of numbers in this range is one of wavelengths, even with no name or unit


class Series(NamedTuple):
    """The values under one header: a column, or a row of a table that runs across."""

    label: str  # the header as it was written, followed by any unit from a row of units
    heading: Heading  # what the header means
    cells: Cells  # the values as they were written
    positions: Sequence[int]  # the number of each cell's row, or of its column if the table runs across
    row: int | None = None  # the number of the series' own row, if the table runs across

    @property
    def has_own_name(self) -> bool:
        """Whether the header is one of our own names, such as `loss_db_km`."""
        return column_name(self.label) in BY_OWN_NAME

    @property
    def name(self) -> str:
        """The name for messages: our own, or else the user's header in quotes."""
        return column_name(self.label) if self.has_own_name else repr(self.label)

    @property
    def position_word(self) -> str:
        """The word for what `positions` counts, which is "row" or "column"."""
        return "row" if self.row is None else "column"

    def place(self, index: int) -> str:
        """Return where the user finds one of the cells, such as "row 4, column loss_db_km"."""
        if self.row is None:
            return f"row {self.positions[index]}, column {self.name}"
        return f"row {self.row} ({self.name}), column {self.positions[index]}"


def has_own_names(labels: Cells) -> bool:
    """Return whether both an axis and a curve are under our own names."""
    names = {column_name(label) for label in labels}
    has_axis = any(axis.key in names for axis in AXES)
    has_curve = any(curve.key in names for curve in CURVES)
    return has_axis and has_curve


def _text_headings(cells: Cells) -> list[Heading]:
    """Return the meaning of each cell that holds words."""
    return [heading(cell) for cell in cells if isinstance(cell, str) and cell.strip() and not is_number(cell)]


def _count_filled(cells: Cells) -> int:
    return sum(map(is_filled, cells))


def _names_axis_and_curve(cells: Cells) -> bool:
    """Return whether a row names an axis and a curve, in any words that we know."""
    quantities = [found.quantity for found in _text_headings(cells) if found.is_known]
    has_axis = any(quantity in AXES for quantity in quantities)
    has_curve = any(quantity not in AXES for quantity in quantities)
    return has_axis and has_curve


def _is_wavelength(number: float, unit: str) -> bool:
    if unit:
        return unit == "nm"
    return BARE_WAVELENGTHS_NM[0] <= number <= BARE_WAVELENGTHS_NM[1]


def _lists_wavelengths(cells: Cells) -> bool:
    """Return whether a row's numbers are two or more wavelengths, as in `Parameter, 1310 nm, 1550 nm`."""
    values = [cell_value(cell) for cell in cells if is_number(cell)]
    return len(values) > 1 and all(value and _is_wavelength(*value) for value in values)


def _starts_table_across(cells: Cells) -> bool:
    """Return whether a row is a quantity's name with two or more numbers, or is a row of wavelengths."""
    headings = _text_headings(cells)
    starts_with_name = bool(headings) and headings[0].is_known
    if starts_with_name and sum(map(is_number, cells)) > 1:
        return True
    return _lists_wavelengths(cells)


def _names_any_quantity(cells: Cells) -> bool:
    """Return whether a row of two or more cells names a quantity that we know."""
    return _count_filled(cells) > 1 and any(found.is_known for found in _text_headings(cells))


def _is_row_of_units(headings: list[Heading], cells: Cells) -> bool:
    """Return whether a row has a unit under one of the headers that name a quantity, and a number under none."""
    named = [(found.quantity, cell) for found, cell in zip(headings, cells, strict=False) if found.quantity]
    if any(is_number(cell) for _, cell in named):
        return False
    return any(unit_letters(cell) in quantity.units for quantity, cell in named)


def _take_out_units(headings: list[Heading], body: list[NumberedCells]) -> tuple[Cells, list[NumberedCells]]:
    """Return the row of units, or no cells if there is none, and the body without that row or any repeat of it.

    The units may be the first row or the last. A table that runs across often has them in its last column.
    """
    first_and_last = body[:1] + body[-1:]
    for candidate in first_and_last:
        if _is_row_of_units(headings, candidate.cells):
            units = tuple(candidate.cells)
            return units, [row for row in body if tuple(row.cells) != units]
    return (), body


def _join_unit(label: str, unit_cell: object) -> tuple[str, Heading]:
    """Return a header's label and its meaning, with the header's cell from the row of units added to both."""
    found = heading(label)
    unit = unit_letters(unit_cell)
    written_unit = str(unit_cell).strip()
    if not unit or unit == found.unit or written_unit in GAPS:
        return label, found
    label = f"{label} [{written_unit}]"
    if unit in SLOPE_UNITS:
        return label, Heading(is_slope=True)
    return label, found._replace(unit=found.unit + unit)


def _split_into_series(header: Cells, body: list[NumberedCells], own_rows: Sequence[int | None]) -> list[Series]:
    """Return a series for each cell of the header that has a name. `own_rows` gives each one's `Series.row`."""
    labels = ["" if cell is None else str(cell).strip() for cell in header]
    body = [row for row in body if list(row.cells) != list(header)]  # a long table may repeat its header
    units, body = _take_out_units([heading(label) for label in labels], body)
    positions = [row.number for row in body]

    found = []
    for index, label in enumerate(labels):
        if not column_name(label):
            continue
        unit_cell = units[index] if index < len(units) else None
        full_label, meaning = _join_unit(label, unit_cell)
        values = [cells[index] if index < len(cells) else None for _, cells in body]  # a row may end early
        found.append(Series(full_label, meaning, values, positions, own_rows[index]))
    return found


def _series_down(rows: list[NumberedCells]) -> list[Series]:
    """Return the columns of a table whose first row is its header."""
    header, *body = rows
    width = len(header.cells)
    for number, cells in body:
        if any(map(is_filled, cells[width:])):
            raise ModelError(
                f"row {number} has more cells than the header; with decimal commas, separate by semicolons"
            )
    return _split_into_series(header.cells, body, own_rows=[None] * width)


def _filled_columns(rows: list[NumberedCells]) -> list[NumberedCells]:
    """Return the columns of some rows, without the empty ones."""
    columns = zip_longest(*(row.cells for row in rows))
    return [NumberedCells(number, cells) for number, cells in enumerate(columns, 1) if any(map(is_filled, cells))]


def _without_unit_title(column: NumberedCells) -> NumberedCells:
    """Return a column with its first cell emptied if that says "Unit", which is no unit of the first row."""
    title, *others = column.cells
    if column_name(title) in ("unit", "units"):
        return NumberedCells(column.number, (None, *others))
    return column


def _series_across(rows: list[NumberedCells]) -> list[Series]:
    """Return the rows of a table whose first column has their names."""
    rows = [row for row in rows if _count_filled(row.cells) > 1]  # the others are titles and notes
    first_column, *body = _filled_columns(rows)
    if len(body) > MAX_ROWS:
        raise too_many_rows()
    names = list(first_column.cells)
    if _lists_wavelengths(rows[0].cells):  # this row needs no name, and may have one such as "Parameter"
        if is_number(names[0]):
            raise ModelError(f"row {rows[0].number} has a wavelength above the names of the rows")
        names[0] = WAVELENGTH.key
    body = [_without_unit_title(column) for column in body]
    return _split_into_series(names, body, own_rows=[row.number for row in rows])


# Each kind of table has a test for its first row, and a way to split it into series. They are tried in this order. Our
# own names come first, because a title or an earlier sheet can look like another kind. The last kind is a table with a
# faulty header, which is read so that the error can say what is wrong with it.
TABLE_KINDS = (
    (has_own_names, _series_down),
    (_names_axis_and_curve, _series_down),
    (_starts_table_across, _series_across),
    (_names_any_quantity, _series_down),
)


def series_in_file(path: Path) -> list[Series]:
    """Find the table in a file, and return its series. A hidden sheet is read only if no visible one has a table."""
    sheets = sheets_of(path)
    visible = [sheet for sheet in sheets if not sheet.is_hidden]
    hidden = [sheet for sheet in sheets if sheet.is_hidden]
    for group in (visible, hidden):
        for is_header, split in TABLE_KINDS:
            for sheet in group:
                rows = read_rows(sheet, is_header)
                if not rows:
                    continue
                if sheet.is_hidden:
                    warn_accuracy(f"no visible sheet of {path} has a table, so the hidden {sheet.name!r} is read")
                return split(rows)
    raise ModelError(f"it has no header row; {COLUMNS_ADVICE}")


def series_inline(columns: Mapping[str, object]) -> list[Series]:
    """Return the series of a table that is given in JSON, as a list for each column. An empty list is passed over."""
    filled = {}
    for name, values in columns.items():
        meaning = heading(str(name))
        if not meaning.is_known and not meaning.is_slope:
            raise ModelError(f"there is no column {name!r}; {COLUMNS_ADVICE}")
        if not isinstance(values, list):
            raise ModelError(f"{name} must be a list of numbers")
        if values:
            filled[name] = values
    if len({len(values) for values in filled.values()}) > 1:
        lengths = ", ".join(f"{name} has {len(values)}" for name, values in filled.items())
        raise ModelError(f"the columns differ in length: {lengths}; write null for a gap")
    if any(len(values) > MAX_ROWS for values in filled.values()):
        raise too_many_rows()
    return [Series(name, heading(name), values, range(1, len(values) + 1)) for name, values in filled.items()]
