"""Reads a workbook of nodes, links and services as people type it, and lays it out as GNPy's converter expects.

GNPy finds its tables by fixed row numbers and exact spellings. Where they differ it often goes on with a default, such
as 80 km for a link or an amplifier site for a ROADM. So we find each table and check each cell first.
"""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from enum import Enum, auto
from pathlib import Path
from typing import Any, NamedTuple

from gnpy.core.exceptions import ConfigurationError

from ...errors import ModelError
from ...fibre.cells import cell_value
from ...workbooks import Sheet, is_filled, open_workbook, read_bytes
from ..messages import caution, warn_each
from .coordinates import degrees, warn_of_unplaced

HEADER_ROW = 5  # where GNPy expects the columns' names, counted from 1; "east" and "west" stand in the row above
SIDES = ("east", "west")
NODE_TYPES = ("ROADM", "ILA", "FUSED")
THOUSANDS_OR_DECIMALS = re.compile(r"\s*[1-9]\d{0,2},\d{3}(?![\d.,]).*")

Cells = Sequence[Any]
Row = tuple[int, Cells]  # its number as a spreadsheet shows it, and its cells


class Kind(Enum):
    """What a column holds."""

    SITE = auto()
    TEXT = auto()
    NODE_TYPE = auto()
    COORDINATE = auto()
    NUMBER = auto()
    SIZE = auto()  # a number that cannot be negative


class Column(NamedTuple):
    name: str
    kind: Kind = Kind.TEXT
    unit: str = ""  # that may follow a number, as `cell_value` gives it
    default: str = ""  # what GNPy takes in its place, where a sheet without this column deserves a warning
    needs_every_cell: bool = False  # whether an empty cell deserves that warning too


class Table(NamedTuple):
    """One of GNPy's sheets. A row counts if its first column is filled."""

    columns: tuple[Column, ...]
    each_side: tuple[Column, ...] = ()  # these stand once for the east and once for the west
    is_optional: bool = False


_ENDS = (Column("Node A", Kind.SITE), Column("Node Z", Kind.SITE))
TABLES = {
    "Nodes": Table(
        (
            Column("City", Kind.SITE),
            Column("State"),
            Column("Country"),
            Column("Region"),
            Column("Latitude", Kind.COORDINATE),
            Column("Longitude", Kind.COORDINATE),
            Column("Type", Kind.NODE_TYPE, default="ILA, or ROADM where lines meet"),
            Column("Booster_restriction"),
            Column("Preamp_restriction"),
        )
    ),
    "Links": Table(
        _ENDS,
        (
            Column("Distance (km)", Kind.SIZE, "km", default="80 km", needs_every_cell=True),
            Column("Fiber type", default="SSMF"),
            Column("lineic att", Kind.SIZE, "dbkm", default="0.2 dB/km"),
            Column("Con_in", Kind.SIZE, "db"),
            Column("Con_out", Kind.SIZE, "db"),
            Column("PMD", Kind.SIZE, "ps"),
            Column("Cable id"),
        ),
    ),
    "Eqpt": Table(
        _ENDS,
        (
            Column("amp type"),
            Column("att_in", Kind.NUMBER, "db"),
            Column("amp gain", Kind.NUMBER, "db"),
            Column("tilt", Kind.NUMBER, "db"),
            Column("att_out", Kind.NUMBER, "db"),
            Column("delta p", Kind.NUMBER, "db"),
        ),
        is_optional=True,
    ),
    "Roadms": Table(
        (
            *_ENDS,
            Column("per degree target power (dBm)", Kind.NUMBER, "power"),
            Column("type_variety"),
            Column("from degrees"),
            Column("from degree to degree impairment id"),
        ),
        is_optional=True,
    ),
    "Service": Table(
        (
            Column("route id"),
            Column("Source", Kind.SITE),
            Column("Destination", Kind.SITE),
            Column("TRX type"),
            Column("Mode"),
            Column("System: spacing", Kind.SIZE, "ghz"),
            Column("System: input power (dBm)", Kind.NUMBER, "power"),
            Column("System: nb of channels", Kind.SIZE),
            Column("routing: disjoint from"),
            Column("routing: path"),
            Column("routing: is loose?"),
            Column("path bandwidth", Kind.SIZE, "gbs"),
        )
    ),
}


def _letters(cell: Any) -> str:
    """Return a name without its case, spaces and punctuation."""
    text = unicodedata.normalize("NFKC", "" if cell is None else str(cell)).casefold()
    return re.sub(r"[\W_]+", "", text).replace("fibre", "fiber")


def _places_of(column: Column, header: Cells) -> list[int]:
    """Return the indices of the header's cells that name a column. Failing that, GNPy takes those that contain it."""
    exact = [index for index, cell in enumerate(header) if _letters(cell) == _letters(column.name)]
    wider = [index for index, cell in enumerate(header) if column.name.casefold() in str(cell).casefold()]
    as_gnpy = [index for index in wider if column.name in str(header[index])]
    with_unit = [index for index in wider if _letters(header[index]) == _letters(column.name) + column.unit]
    return sorted({*exact, *with_unit}) or as_gnpy


def _cell(cells: Cells, index: int | None) -> Any:
    return cells[index] if index is not None and index < len(cells) else None


def _header_position(table: Table, rows: list[Row]) -> int | None:
    """Return the position in `rows` of the row that names the most columns, among those that name the first."""
    columns = (*table.columns, *table.each_side)
    scores = {
        position: sum(bool(_places_of(column, cells)) for column in columns)
        for position, (_, cells) in enumerate(rows)
        if _places_of(table.columns[0], cells)
    }
    return max(scores, key=scores.__getitem__, default=None)


def _side_marks(rows: Iterable[Row]) -> dict[int, str]:
    """Return the columns at which "east" and "west" start, from the last of `rows` that has either word."""
    for _, cells in reversed(list(rows)):
        marks: dict[str, int] = {}
        for index, cell in enumerate(cells):
            if word := re.search(r"(?<![a-z])(east|west)(?![a-z])", str(cell).casefold()):
                marks.setdefault(word[0], index)
        if marks:
            return {index: side for side, index in marks.items()}
    return {}


def _by_side(places: list[int], marks: dict[int, str]) -> dict[str, int]:
    """Say which side each of a column's places belongs to."""
    in_order = [marks[index] for index in sorted(marks)] if len(marks) == len(SIDES) else list(SIDES)
    if len(places) == 1 and marks:
        return {marks[max((index for index in marks if index <= places[0]), default=min(marks))]: places[0]}
    return dict(zip(in_order, places, strict=False))


class _Reading:
    """One table on its way from a sheet. `subject` names the file and the sheet."""

    def __init__(self, table: Table, rows: list[Row], subject: str) -> None:
        self.table = table
        self.subject = subject
        self.columns = [*table.columns, *table.each_side, *table.each_side]
        self.unplaced: list[str] = []
        position = _header_position(table, rows)
        if position is None:
            raise ConfigurationError(f'{subject}: there is no column "{table.columns[0].name}"')
        header = rows[position][1]
        below = rows[position + 1][1] if position + 1 < len(rows) else ()
        if table.each_side and not self._names_a_side(header) and self._names_a_side(below):
            position += 1  # "Node A" and "Node Z" stand in the row of "east" and "west"
            width = max(len(header), len(below))
            header = [_cell(below, index) or _cell(header, index) for index in range(width)]
        self.places = self._find_columns(header, _side_marks(rows[: position + 1]))
        self._check_other_columns(header)
        self.body = rows[position + 1 :]

    def _names_a_side(self, cells: Cells) -> bool:
        return any(_places_of(column, cells) for column in self.table.each_side)

    def _find_columns(self, header: Cells, marks: dict[int, str]) -> list[int | None]:
        """Return the place in the sheet of each of `columns`, or None for one that it lacks."""
        places: list[int | None] = [next(iter(_places_of(column, header)), None) for column in self.table.columns]
        sided = [_by_side(_places_of(column, header), marks) for column in self.table.each_side]
        return places + [found.get(side) for side in SIDES for found in sided]

    def _check_other_columns(self, header: Cells) -> None:
        """Warn of a column that is not read, if it seems meant for one that is missing."""
        found = zip(self.columns, self.places, strict=True)
        missing = {_letters(column.name): column.name for column, place in found if place is None}
        for index, cell in enumerate(header):
            if index not in self.places and (alike := get_close_matches(_letters(cell), missing, 1, 0.7)):
                caution(self.subject, f'the column "{cell}" is not read; did you mean "{missing[alike[0]]}"?')

    def _number(self, cell: Any, column: Column) -> Any:
        if isinstance(cell, str) and cell.startswith("="):
            raise ModelError("this formula has no stored result; open the file in a spreadsheet, and save it")
        if isinstance(cell, str) and THOUSANDS_OR_DECIMALS.fullmatch(cell):
            raise ModelError(f"the comma in {cell!r} may mark decimals or thousands; store it as a number")
        try:
            number, unit = cell_value(cell) or (None, "")
        except ValueError:
            raise ModelError(f"{str(cell)[:40]!r} is not a number") from None
        if unit not in ("", column.unit):
            raise ModelError(f"{cell!r} is not in the unit of this column")
        if column.kind is Kind.SIZE and number is not None and number < 0:
            raise ModelError(f"{number:g} cannot be negative")
        return number if isinstance(cell, str) else cell

    def _value(self, cell: Any, column: Column, place: str) -> Any:
        """Return what GNPy should find in a filled cell."""
        if column.kind in (Kind.NUMBER, Kind.SIZE):
            return self._number(cell, column)
        if column.kind is Kind.COORDINATE:
            if (value := degrees(cell)) is None:
                self.unplaced.append(place)
            return value
        if column.kind is Kind.NODE_TYPE:
            if (name := _letters(cell).upper()) not in NODE_TYPES:
                caution(
                    self.subject, f"{place}: GNPy takes {cell!r} as ILA, since it is none of {', '.join(NODE_TYPES)}"
                )
            return name
        if column.kind is Kind.SITE or isinstance(cell, str):
            return unicodedata.normalize("NFC", str(cell)).strip()
        return cell

    def _values(self, number: int, cells: Cells) -> list[Any]:
        values = []
        for column, index in zip(self.columns, self.places, strict=True):
            cell = _cell(cells, index)
            place = f"row {number}, {column.name}"
            try:
                values.append(self._value(cell, column, place) if is_filled(cell) else None)
            except ModelError as error:
                raise ConfigurationError(f"{self.subject}, {place}: {error}") from None
        return values

    def _warn_of_rows(self, numbers: list[int], message: str) -> None:
        if numbers:
            others = f" (and {len(numbers) - 1} more)" if len(numbers) > 1 else ""
            caution(self.subject, f"row {numbers[0]}{others} {message}")

    def _warn_of_defaults(self, values: dict[int, list[Any]]) -> None:
        """The west side has none, as it takes the east side's values."""
        for index, column in enumerate((*self.table.columns, *self.table.each_side)):
            if column.default and self.places[index] is None:
                caution(self.subject, f'there is no column "{column.name}", for which GNPy takes {column.default}')
            elif column.needs_every_cell:
                empty = [number for number, row in values.items() if row[index] is None]
                self._warn_of_rows(empty, f'has no "{column.name}", for which GNPy takes {column.default}')

    def rows(self) -> list[list[Any]]:
        """Return the whole sheet as GNPy expects it, from its first row."""
        sites = [place for column, place in zip(self.columns, self.places, strict=True) if column.kind is Kind.SITE]
        values = {}
        skipped = []
        for number, cells in self.body:
            if is_filled(_cell(cells, self.places[0])):
                values[number] = self._values(number, cells)
            elif any(is_filled(_cell(cells, place)) for place in sites):
                skipped.append(number)
        self._warn_of_rows(skipped, f'is left out, as its "{self.columns[0].name}" is empty')
        self._warn_of_defaults(values)
        warn_of_unplaced(self.subject, self.unplaced)

        above: list[list[Any]] = [[None] * len(self.columns) for _ in range(HEADER_ROW - 1)]
        for order, side in enumerate(SIDES if self.table.each_side else ()):
            above[-1][len(self.table.columns) + order * len(self.table.each_side)] = side
        return [*above, [column.name for column in self.columns], *values.values()]


class _Cell(NamedTuple):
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

    def _find(self, name: str) -> Sheet | None:
        """Return the sheet of that name. A hidden one gives way to a visible one, even to a copy: `Nodes (2)`."""
        singular = _letters(name).removesuffix("s")
        named = [sheet for sheet in self._sheets if _letters(sheet.name).removesuffix("s") == singular]
        named.sort(key=lambda sheet: (sheet.is_hidden, sheet.name != name))
        if not named or not named[0].is_hidden:
            return next(iter(named), None)
        copies = [sheet for sheet in self._sheets if _letters(name) in _letters(sheet.name) and not sheet.is_hidden]
        for sheet in copies:
            if _header_position(TABLES[name], sheet.filled_rows()) is not None:
                caution(str(self._path), f'the sheet "{sheet.name}" is read, and not the hidden "{named[0].name}"')
                return sheet
        warn_each(str(self._path), f'the sheet "{named[0].name}" is hidden, but it counts')
        return named[0]

    def __getitem__(self, name: str) -> _CleanSheet:
        try:
            sheet = self._find(name)
            rows = sheet.filled_rows() if sheet else []
        except ModelError as error:
            raise ConfigurationError(f"{self._path}: {error}") from None
        if not rows and TABLES[name].is_optional:
            raise KeyError(name)  # as GNPy expects
        if sheet is None:
            found = ", ".join(f'"{other.name}"' for other in self._sheets)
            raise ConfigurationError(f'{self._path} has no sheet "{name}"; it has {found}')
        clean = _Reading(TABLES[name], rows, f'{self._path}, sheet "{sheet.name}"').rows()
        return _CleanSheet(name, [[_Cell(value) for value in row] for row in clean])
