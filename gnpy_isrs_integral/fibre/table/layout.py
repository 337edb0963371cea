"""Finds a table's series of values, whether they run down or across, and wherever their units stand."""

from collections.abc import Sequence
from itertools import product, zip_longest
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import ModelError, warn_accuracy
from ...support.workbooks import MAX_ROWS, is_filled, too_many_rows
from ..quantities import AXES, CURVES, OWN, VALID, WAVELENGTH
from .cells import GAPS, SLOPE_UNITS, Heading, cell_value, column_name, heading, is_number, unit_letters
from .sheet import Row, read_rows, sheets_of


class Series(NamedTuple):
    """A column, or a row of a table that runs across."""

    label: str
    heading: Heading
    cells: Sequence[Any]
    numbers: Sequence[int]  # of each cell's row, or of its column
    row: int | None = None  # in a table that runs across

    @property
    def is_own(self) -> bool:
        return column_name(self.label) in OWN

    @property
    def name(self) -> str:
        return column_name(self.label) if self.is_own else repr(self.label)

    @property
    def step(self) -> str:
        return "row" if self.row is None else "column"

    def place(self, index: int) -> str:
        if self.row is None:
            return f"row {self.numbers[index]}, column {self.name}"
        return f"row {self.row} ({self.name}), column {self.numbers[index]}"


def has_own_names(labels: Sequence[Any]) -> bool:
    """Whether an axis and a curve are both under our own names."""
    names = set(map(column_name, labels))
    return all(any(quantity.key in names for quantity in kind) for kind in (AXES, CURVES))


def _headings(cells: Sequence[Any]) -> list[Heading]:
    return [heading(cell) for cell in cells if isinstance(cell, str) and cell.strip() and not is_number(cell)]


def _runs_down(cells: Sequence[Any]) -> bool:
    known = [found.quantity for found in _headings(cells) if found.is_known]
    return any(quantity in AXES for quantity in known) and any(quantity not in AXES for quantity in known)


def _lists_wavelengths(cells: Sequence[Any]) -> bool:
    """As in `Parameter, 1310 nm, 1550 nm`, with or without the unit."""
    values = [value for cell in cells if is_number(cell) and (value := cell_value(cell))]
    return len(values) > 1 and all(unit == "nm" or (not unit and 1200 <= nm <= 1700) for nm, unit in values)


def _runs_across(cells: Sequence[Any]) -> bool:
    is_named = any(found.is_known for found in _headings(cells)[:1])
    return (is_named and sum(map(is_number, cells)) > 1) or _lists_wavelengths(cells)


def _names_any(cells: Sequence[Any]) -> bool:
    return sum(map(is_filled, cells)) > 1 and any(found.is_known for found in _headings(cells))


def _is_units(headings: list[Heading], cells: Sequence[Any]) -> bool:
    known = [(found.quantity, cell) for found, cell in zip(headings, cells, strict=False) if found.quantity]
    if any(is_number(cell) for _, cell in known):
        return False
    return any(unit_letters(cell) in quantity.units for quantity, cell in known)


def _with_unit(label: str, cell: Any) -> tuple[str, Heading]:
    found, unit = heading(label), unit_letters(cell)
    if not unit or unit == found.unit or str(cell).strip() in GAPS:
        return label, found
    label = f"{label} [{str(cell).strip()}]"
    return label, Heading(is_slope=True) if unit in SLOPE_UNITS else found._replace(unit=found.unit + unit)


def _series(header: Sequence[Any], body: Sequence[Row], rows: Sequence[int | None]) -> list[Series]:
    labels = ["" if cell is None else str(cell).strip() for cell in header]
    headings, units = list(map(heading, labels)), ()
    body = [line for line in body if list(line[1]) != list(header)]
    if found := [cells for _, cells in body[:1] + body[-1:] if _is_units(headings, cells)]:
        units = tuple(found[0])
        body = [line for line in body if tuple(line[1]) != units]
    numbers = [number for number, _ in body]
    return [
        Series(*_with_unit(label, unit), [cells[k] if k < len(cells) else None for _, cells in body], numbers, rows[k])
        for k, (label, unit) in enumerate(zip_longest(labels, units[: len(labels)]))
        if column_name(label)
    ]


def _down(rows: list[Row]) -> list[Series]:
    header = rows[0][1]
    for number, cells in rows[1:]:
        if any(map(is_filled, cells[len(header) :])):
            raise ModelError(
                f"row {number} has more cells than the header; with decimal commas, separate by semicolons"
            )
    return _series(header, rows[1:], [None] * len(header))


def _across(rows: list[Row]) -> list[Series]:
    rows = [row for row in rows if sum(map(is_filled, row[1])) > 1]  # the others are titles and notes
    lines = list(enumerate(zip_longest(*(cells for _, cells in rows)), 1))
    (_, first), *body = [(number, list(cells)) for number, cells in lines if any(map(is_filled, cells))]
    if len(body) > MAX_ROWS:
        raise too_many_rows()
    if _lists_wavelengths(rows[0][1]):
        if is_number(first[0]):
            raise ModelError(f"row {rows[0][0]} has a wavelength above the names of the rows")
        first[0] = WAVELENGTH.key
    for _, cells in body:
        if column_name(cells[0]) in ("unit", "units"):
            cells[0] = None
    return _series(first, body, [number for number, _ in rows])


def series_in_file(path: Path) -> list[Series]:
    """Find the table in a file. A hidden sheet is read only if no visible one has a table.

    A header in our own names comes first, because a title or an earlier sheet can look like another kind.
    """
    sheets = sheets_of(path)
    visible = [sheet for sheet in sheets if not sheet.is_hidden]
    hidden = [sheet for sheet in sheets if sheet.is_hidden]
    kinds = (has_own_names, _down), (_runs_down, _down), (_runs_across, _across), (_names_any, _down)
    for group in (visible, hidden):
        for (is_header, split), sheet in product(kinds, group):
            if rows := read_rows(sheet, is_header):
                if sheet.is_hidden:
                    warn_accuracy(f"no visible sheet of {path} has a table, so the hidden {sheet.name!r} is read")
                return split(rows)
    raise ModelError(f"it has no header row; {VALID}")


def series_inline(columns: dict[str, Any]) -> list[Series]:
    for name, values in columns.items():
        if not heading(str(name)).is_known and not heading(str(name)).is_slope:
            raise ModelError(f"there is no column {name!r}; {VALID}")
        if not isinstance(values, list):
            raise ModelError(f"{name} must be a list of numbers")
    given = {name: values for name, values in columns.items() if values}
    if len({len(values) for values in given.values()}) > 1:
        lengths = ", ".join(f"{name} has {len(values)}" for name, values in given.items())
        raise ModelError(f"the columns differ in length: {lengths}; write null for a gap")
    if any(len(values) > MAX_ROWS for values in given.values()):
        raise too_many_rows()
    return [Series(name, heading(name), values, range(1, len(values) + 1)) for name, values in given.items()]
