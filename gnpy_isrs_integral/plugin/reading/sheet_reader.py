"""Checks each cell of one table in a sheet, and lays the table out as GNPy's converter expects it."""

import re
import unicodedata
from difflib import get_close_matches
from typing import Any

from gnpy.core.exceptions import ConfigurationError

from ...errors import ModelError
from ...fibre.table.cells import cell_value, is_number
from ...support.workbooks import is_filled
from ..messages import caution
from .coordinates import degrees, warn_of_unplaced
from .sheet_headers import (
    Cells,
    Row,
    cell_at,
    cells_at,
    header_position,
    is_mirrored,
    letters_of,
    mirrored,
    places_by_side,
    places_of,
    side_blocks,
)
from .sheet_tables import SIDES, CellKind, Column, Table

HEADER_ROW = 5  # where GNPy expects the columns' names, counted from 1; "east" and "west" stand in the row above
NODE_TYPES = ("ROADM", "ILA", "FUSED")
NO_RESULT = "this formula has no stored result; open the file in a spreadsheet, and save it"
# Text such as "1,250", which is 1.25 in some countries and 1250 in others.
THOUSANDS_OR_DECIMALS = re.compile(r"\s*[1-9]\d{0,2},\d{3}(?![\d.,]).*")
HEADING_LIKENESS = 0.7  # the `difflib` ratio from which an unread heading is taken for a misspelling of a missing one


def _is_formula(cell: Any) -> bool:
    """Return whether a cell is a formula, which it stays only if the file does not hold its result."""
    return isinstance(cell, str) and cell.startswith("=")


class TableReader:
    """One table on its way from a sheet. `subject` names the file and the sheet.

    Attributes:
        columns: The columns in the order in which GNPy expects them, with those of the east and then of the west last.
        places: The index in the sheet of each of those, or None for one that it lacks.
        body: The sheet's rows below the header.
        unplaced: The cells whose coordinates could not be read.
    """

    def __init__(self, table: Table, rows: list[Row], subject: str) -> None:
        self.table = table
        self.subject = subject
        self.columns = [*table.columns, *table.each_side, *table.each_side]
        self.unplaced: list[str] = []
        position = header_position(table, rows)
        if position is None:
            raise ConfigurationError(f'{subject}: there is no column "{table.columns[0].name}"')
        if is_mirrored(table, cells_at(rows, position)):
            rows = mirrored(rows)
        header = cells_at(rows, position)
        below = cells_at(rows, position + 1)
        if table.each_side and not self._names_a_side(header) and self._names_a_side(below):
            position += 1  # "Node A" and "Node Z" stand in the row of "east" and "west"
            width = max(len(header), len(below))
            header = [cell_at(below, index) or cell_at(header, index) for index in range(width)]
        self.places = self._find_columns(header, rows[:position])
        self.body = rows[position + 1 :]
        self._check_other_columns(header)

    def _names_a_side(self, cells: Cells) -> bool:
        """Return whether a row names any of the columns that stand once for each side."""
        return any(places_of(column, cells) for column in self.table.each_side)

    def _find_columns(self, header: Cells, above: list[Row]) -> list[int | None]:
        """Return the place in the sheet of each of `columns`, or None for one that it lacks."""
        places: list[int | None] = [next(iter(places_of(column, header)), None) for column in self.table.columns]
        blocks = side_blocks(above, first=1, width=len(header))
        sided = [places_by_side(column, header, blocks) for column in self.table.each_side]
        return places + [found.get(side) for side in SIDES for found in sided]

    def _check_other_columns(self, header: Cells) -> None:
        """Warn of the columns that are not read, if one that counts is missing and they may be meant for it."""
        found = list(zip(self.columns, self.places, strict=True))
        missing = {letters_of(column.name): column.name for column, place in found if place is None}
        # The west side takes the east side's values, so the sheet lacks nothing without it.
        lacking = [column for column, place in found[: len(self.table.distinct_columns)] if place is None]
        lacks_a_number = any(column.kind in (CellKind.NUMBER, CellKind.SIZE) for column in lacking)
        for index, cell in enumerate(header):
            values = [cell_at(cells, index) for _, cells in self.body]
            if index in self.places or not is_filled(cell) or not any(map(is_filled, values)):
                continue
            alike = get_close_matches(letters_of(cell), missing, n=1, cutoff=HEADING_LIKENESS)
            if alike == [letters_of(cell)]:
                advice = 'it must stand under the word "east" or "west", once for each'
            elif alike:
                advice = f'did you mean "{missing[alike[0]]}"?'
            elif lacks_a_number and any(map(is_number, values)):
                advice = f"the sheet lacks these of GNPy's: {', '.join(column.name for column in lacking)}"
            else:
                continue
            caution(self.subject, f'the column "{cell}" is not read; {advice}')

    def _number(self, cell: Any, column: Column) -> Any:
        """Return the number in a cell, which may be text with the column's unit. Raise `ModelError` for a bad one."""
        if _is_formula(cell):
            raise ModelError(NO_RESULT)
        if isinstance(cell, str) and THOUSANDS_OR_DECIMALS.fullmatch(cell):
            raise ModelError(f"the comma in {cell!r} may mark decimals or thousands; store it as a number")
        try:
            number, unit = cell_value(cell) or (None, "")
        except ValueError:
            raise ModelError(f"{str(cell)[:40]!r} is not a number") from None
        if unit not in ("", *column.units):
            raise ModelError(f"{cell!r} is not in the unit of this column")
        if column.kind is CellKind.SIZE and number is not None and number < 0:
            raise ModelError(f"{number:g} cannot be negative")
        if number is not None and number >= column.most:
            raise ModelError(f"{number:g} is more than any cable has; check the unit")
        return number if isinstance(cell, str) else cell

    def _value(self, cell: Any, column: Column, place: str) -> Any:
        """Return what GNPy should find in a filled cell."""
        if column.kind in (CellKind.NUMBER, CellKind.SIZE):
            return self._number(cell, column)
        if column.kind is CellKind.COORDINATE:
            value = degrees(cell)
            if value is None:
                self.unplaced.append(place)
            return value
        if column.kind is CellKind.NODE_TYPE:
            name = letters_of(cell).upper()
            if name not in NODE_TYPES:
                caution(
                    self.subject, f"{place}: GNPy takes {cell!r} as ILA, since it is none of {', '.join(NODE_TYPES)}"
                )
            return name
        if column.kind is CellKind.SITE or isinstance(cell, str):
            return unicodedata.normalize("NFC", str(cell)).strip()
        return cell

    def _values(self, number: int, cells: Cells) -> list[Any]:
        """Return the checked values of the row with this number, in the order of `columns`."""
        values = []
        first_west = len(self.table.distinct_columns)
        for order, (column, index) in enumerate(zip(self.columns, self.places, strict=True)):
            cell = cell_at(cells, index)
            place = f"row {number}, {column.name}"
            if order >= first_west and _is_formula(cell):
                caution(self.subject, f"{place}: the west side takes the value of an empty cell, as {NO_RESULT}")
                cell = None
            try:
                values.append(self._value(cell, column, place) if is_filled(cell) else None)
            except ModelError as error:
                raise ConfigurationError(f"{self.subject}, {place}: {error}") from None
        return values

    def _warn_of_rows(self, numbers: list[int], message: str) -> None:
        """Give one warning for all the rows with these numbers, if there are any."""
        if numbers:
            others = f" (and {len(numbers) - 1} more)" if len(numbers) > 1 else ""
            caution(self.subject, f"row {numbers[0]}{others} {message}")

    def _warn_of_defaults(self, values: dict[int, list[Any]]) -> None:
        """Warn where GNPy will take a default for a missing column or cell. `values` has the rows by number.

        The west side has no defaults, as it takes the east side's values.
        """
        for index, column in enumerate(self.table.distinct_columns):
            if column.default and self.places[index] is None:
                caution(self.subject, f'there is no column "{column.name}", for which GNPy takes {column.default}')
            elif column.default:
                empty = [number for number, row in values.items() if row[index] is None]
                if len(empty) == len(values) and not column.needs_every_cell:
                    continue
                self._warn_of_rows(empty, f'has no "{column.name}", for which GNPy takes {column.default}')

    def rows(self) -> list[list[Any]]:
        """Return the whole sheet as GNPy expects it, from its first row."""
        sites = [place for column, place in zip(self.columns, self.places, strict=True) if column.kind is CellKind.SITE]
        values = {}
        skipped = []
        for number, cells in self.body:
            if is_filled(cell_at(cells, self.places[0])):
                values[number] = self._values(number, cells)
            elif any(is_filled(cell_at(cells, place)) for place in sites):
                skipped.append(number)
        self._warn_of_rows(skipped, f'is left out, as its "{self.columns[0].name}" is empty')
        self._warn_of_defaults(values)
        warn_of_unplaced(self.subject, self.unplaced)

        above: list[list[Any]] = [[None] * len(self.columns) for _ in range(HEADER_ROW - 1)]
        if self.table.each_side:
            side_row = above[-1]
            side_row[len(self.table.columns)] = "east"
            side_row[len(self.table.distinct_columns)] = "west"
        return [*above, [column.name for column in self.columns], *values.values()]
