"""Reads a workbook of nodes, links and services as people type it, and lays it out as GNPy's converter expects.

GNPy finds its tables by fixed row numbers and exact spellings. Where they differ it often goes on with a default, such
as 80 km for a link or an amplifier site for a ROADM. So we find each table and check each cell first.

This module chooses the sheet for each table. `sheet_tables.py` lists the tables, `sheet_headers.py` finds their
columns, and `sheet_reader.py` checks their cells.
"""

from pathlib import Path
from typing import Any, NamedTuple

from gnpy.core.exceptions import ConfigurationError

from ...errors import ModelError
from ...support.workbooks import Sheet, open_workbook, read_bytes
from ..messages import caution, warn_each
from .sheet_headers import cells_at, header_position, letters_of, places_of
from .sheet_reader import TableReader
from .sheet_tables import END_COLUMNS, TABLES


class _Cell(NamedTuple):
    """All that GNPy's converter uses of an openpyxl cell."""

    value: Any


class _CleanSheet(NamedTuple):
    """All that GNPy's converter uses of an openpyxl sheet."""

    title: str
    rows: list[list[_Cell]]


class CleanWorkbook:
    """Stands in for an openpyxl workbook. A sheet is checked only when GNPy asks for it."""

    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            self._sheets = open_workbook(read_bytes(path))
        except ModelError as error:
            raise ConfigurationError(f"{path}: {error}") from None

    def _named(self, name: str) -> list[Sheet]:
        """Return the sheets of that name, the visible ones first.

        People switch an optional sheet off by a mark in its name, or have one of their own with a similar name. So it
        may differ only in case and spaces, and must then hold the table.
        """
        table = TABLES[name]

        def is_alike(sheet: Sheet) -> bool:
            if not table.is_optional:
                return letters_of(sheet.name).removesuffix("s") == letters_of(name).removesuffix("s")
            is_same_word = sheet.name.strip().casefold() == name.casefold()
            return is_same_word and header_position(table, sheet.filled_rows()) is not None

        named = [sheet for sheet in self._sheets if sheet.name == name or is_alike(sheet)]
        return sorted(named, key=lambda sheet: (sheet.is_hidden, sheet.name != name))

    def _find(self, name: str) -> Sheet | None:
        """Return the sheet to read. A hidden one gives way to a visible one, even to a copy such as `Nodes (2)`."""
        sheet = next(iter(self._named(name)), None)
        if sheet and sheet.name != name and TABLES[name].is_optional:
            warn_each(str(self._path), f'the sheet "{sheet.name}" is read as "{name}"')
        if sheet is None or not sheet.is_hidden:
            return sheet
        for other in self._sheets:
            is_copy = letters_of(name) in letters_of(other.name) and not other.is_hidden
            if is_copy and header_position(TABLES[name], other.filled_rows()) is not None:
                caution(str(self._path), f'the sheet "{other.name}" is read, and not the hidden "{sheet.name}"')
                return other
        warn_each(str(self._path), f'the sheet "{sheet.name}" is hidden, but it counts')
        return sheet

    def _warn_of_other_sheets(self, name: str) -> None:
        """Name each visible sheet that holds the optional table `name` under a name that GNPy passes over."""
        table = TABLES[name]
        own = [column for column in table.distinct_columns if column not in END_COLUMNS]
        for sheet in self._sheets:
            rows = [] if sheet.is_hidden or sheet.name in TABLES else sheet.filled_rows()
            position = header_position(table, rows)
            if position is not None and any(places_of(column, cells_at(rows, position)) for column in own):
                caution(str(self._path), f'the sheet "{sheet.name}" is not read; to use it, call it "{name}"')

    def __getitem__(self, name: str) -> _CleanSheet:
        """Return the table that GNPy calls `name`, checked and laid out as it expects."""
        try:
            sheet = self._find(name)
            rows = sheet.filled_rows() if sheet else []
        except ModelError as error:
            raise ConfigurationError(f"{self._path}: {error}") from None
        if not rows and TABLES[name].is_optional:
            self._warn_of_other_sheets(name)
            raise KeyError(name)  # as GNPy expects
        if sheet is None:
            found = ", ".join(f'"{other.name}"' for other in self._sheets)
            raise ConfigurationError(f'{self._path} has no sheet "{name}"; it has {found}')
        clean = TableReader(TABLES[name], rows, f'{self._path}, sheet "{sheet.name}"').rows()
        return _CleanSheet(name, [[_Cell(value) for value in row] for row in clean])
