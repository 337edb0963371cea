"""Reads a workbook of nodes, links and services as people type it, and lays it out as GNPy's converter expects.

GNPy finds its tables by fixed row numbers and exact spellings. Where they differ it often goes on with a default, such
as 80 km for a link or an amplifier site for a ROADM. So we find each table and check each cell first.
"""

import re
import unicodedata
from collections.abc import Sequence
from difflib import get_close_matches
from enum import Enum, auto
from pathlib import Path
from typing import Any, NamedTuple

from gnpy.core.exceptions import ConfigurationError

from ...errors import ModelError
from ...fibre.table.cells import cell_value, is_number
from ...support.workbooks import Sheet, is_filled, open_workbook, read_bytes
from ...units import LONGEST_KM
from ..messages import caution, warn_each
from .coordinates import degrees, warn_of_unplaced

HEADER_ROW = 5  # where GNPy expects the columns' names, counted from 1; "east" and "west" stand in the row above
SIDES = ("east", "west")
NODE_TYPES = ("ROADM", "ILA", "FUSED")
NO_RESULT = "this formula has no stored result; open the file in a spreadsheet, and save it"
THOUSANDS_OR_DECIMALS = re.compile(r"\s*[1-9]\d{0,2},\d{3}(?![\d.,]).*")

Cells = Sequence[Any]
Row = tuple[int, Cells]  # its number as a spreadsheet shows it, and its cells


class CellKind(Enum):
    """What a column holds."""

    SITE = auto()
    TEXT = auto()
    NODE_TYPE = auto()
    COORDINATE = auto()
    NUMBER = auto()
    SIZE = auto()  # a number that cannot be negative


class Column(NamedTuple):
    name: str
    kind: CellKind = CellKind.TEXT
    units: tuple[str, ...] = ()  # that may follow a number or the column's name, as `cell_value` gives them
    default: str = ""  # what GNPy takes in its place, where a sheet without this column deserves a warning
    needs_every_cell: bool = False  # whether every empty cell does too, and not only one among filled ones
    most: float = float("inf")


class Table(NamedTuple):
    """One of GNPy's sheets. A row counts if its first column is filled."""

    columns: tuple[Column, ...]
    each_side: tuple[Column, ...] = ()  # these stand once for the east and once for the west
    is_optional: bool = False


_ENDS = (Column("Node A", CellKind.SITE), Column("Node Z", CellKind.SITE))
TABLES = {
    "Nodes": Table(
        (
            Column("City", CellKind.SITE),
            Column("State"),
            Column("Country"),
            Column("Region"),
            Column("Latitude", CellKind.COORDINATE),
            Column("Longitude", CellKind.COORDINATE),
            Column("Type", CellKind.NODE_TYPE, default="ILA, or ROADM where lines meet"),
            Column("Booster_restriction"),
            Column("Preamp_restriction"),
        )
    ),
    "Links": Table(
        _ENDS,
        (
            Column("Distance (km)", CellKind.SIZE, ("km",), default="80 km", needs_every_cell=True, most=LONGEST_KM),
            Column("Fiber type", default="SSMF"),
            Column("lineic att", CellKind.SIZE, ("dbkm",), default="0.2 dB/km"),
            Column("Con_in", CellKind.SIZE, ("db",)),
            Column("Con_out", CellKind.SIZE, ("db",)),
            Column("PMD", CellKind.SIZE, ("ps",)),
            Column("Cable id"),
        ),
    ),
    "Eqpt": Table(
        _ENDS,
        (
            Column("amp type"),
            Column("att_in", CellKind.NUMBER, ("db",)),
            Column("amp gain", CellKind.NUMBER, ("db",)),
            Column("tilt", CellKind.NUMBER, ("db",)),
            Column("att_out", CellKind.NUMBER, ("db",)),
            Column("delta p", CellKind.NUMBER, ("db",)),
        ),
        is_optional=True,
    ),
    "Roadms": Table(
        (
            *_ENDS,
            Column("per degree target power (dBm)", CellKind.NUMBER, ("power",)),
            Column("type_variety"),
            Column("from degrees"),
            Column("from degree to degree impairment id"),
        ),
        is_optional=True,
    ),
    "Service": Table(
        (
            Column("route id"),
            Column("Source", CellKind.SITE),
            Column("Destination", CellKind.SITE),
            Column("TRX type"),
            Column("Mode"),
            Column("System: spacing", CellKind.SIZE, ("ghz",)),
            Column("System: input power (dBm)", CellKind.NUMBER, ("power",)),
            Column("System: nb of channels", CellKind.SIZE),
            Column("routing: disjoint from"),
            Column("routing: path"),
            Column("routing: is loose?"),
            Column("path bandwidth", CellKind.SIZE, ("gbs", "gbps", "gbits"), default="0 Gb/s", needs_every_cell=True),
        )
    ),
}


def _letters(cell: Any) -> str:
    """Return a name without its case, spaces and punctuation."""
    text = unicodedata.normalize("NFKC", "" if cell is None else str(cell)).casefold()
    return re.sub(r"[\W_]+", "", text).replace("fibre", "fiber")


def _places_of(column: Column, header: Cells, block: range | None = None) -> list[int]:
    """Return the indices of the header's cells that name a column, among those of `block`.

    GNPy's own spelling comes first, then a cell that contains it, as GNPy has it, and then a looser spelling.
    """
    cells = {index: str(cell).strip() for index, cell in enumerate(header) if block is None or index in block}
    spellings = [_letters(column.name) + unit for unit in ("", *column.units)]
    exact = [index for index, cell in cells.items() if cell == column.name]
    containing = [index for index, cell in cells.items() if column.name in cell]
    loose = [index for index, cell in cells.items() if _letters(cell) in spellings]
    return exact or containing or loose


def _cell(cells: Cells, index: int | None) -> Any:
    return cells[index] if index is not None and index < len(cells) else None


def _is_formula(cell: Any) -> bool:
    """A formula stays text only if the file does not hold its result."""
    return isinstance(cell, str) and cell.startswith("=")


def _header_position(table: Table, rows: list[Row]) -> int | None:
    """Return the position in `rows` of the row that names the most columns, among those that name the first."""
    columns = (*table.columns, *table.each_side)
    scores = {
        position: sum(bool(_places_of(column, cells)) for column in columns)
        for position, (_, cells) in enumerate(rows)
        if _places_of(table.columns[0], cells)
    }
    return max(scores, key=scores.__getitem__, default=None)


def _side_blocks(above: list[Row], first: int, width: int) -> dict[str, range]:
    """Return the columns under "east" and under "west", from the last of the rows `above` the header that has "east".

    The words count from the column `first` on, so that a title is not taken for one.
    """
    for _, cells in reversed(above):
        starts: dict[str, int] = {}
        for index in range(first, len(cells)):
            if word := re.search(r"(?<![a-z])(east|west)(?![a-z])", str(cells[index]).casefold()):
                starts.setdefault(word[0], index)
        if "east" in starts:
            ends = {
                side: min((i for i in starts.values() if i > start), default=width) for side, start in starts.items()
            }
            return {side: range(starts[side], ends[side]) for side in starts}
    return {}


def _by_side(column: Column, header: Cells, blocks: dict[str, range]) -> dict[str, int]:
    """Return a column's place for each side that has it. With no words above, the first is the east's."""
    if not blocks:
        return dict(zip(SIDES, _places_of(column, header), strict=False))
    found = {side: _places_of(column, header, block) for side, block in blocks.items()}
    return {side: places[0] for side, places in found.items() if places}


def _is_mirrored(table: Table, header: Cells) -> bool:
    """Return whether the table's columns run from right to left, with "Node A" last and "Node Z" before it."""
    if not table.each_side:
        return False
    first, *others = (_places_of(column, header) for column in (*table.columns, *table.each_side))
    places = [place for found in others for place in found]
    return len(places) > 1 and first[0] > max(places)


def _mirrored(rows: list[Row]) -> list[Row]:
    width = max(len(cells) for _, cells in rows)
    return [(number, [_cell(cells, index) for index in reversed(range(width))]) for number, cells in rows]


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
        if _is_mirrored(table, rows[position][1]):
            rows = _mirrored(rows)
        header = rows[position][1]
        below = rows[position + 1][1] if position + 1 < len(rows) else ()
        if table.each_side and not self._names_a_side(header) and self._names_a_side(below):
            position += 1  # "Node A" and "Node Z" stand in the row of "east" and "west"
            width = max(len(header), len(below))
            header = [_cell(below, index) or _cell(header, index) for index in range(width)]
        self.places = self._find_columns(header, rows[:position])
        self.body = rows[position + 1 :]
        self._check_other_columns(header)

    def _names_a_side(self, cells: Cells) -> bool:
        return any(_places_of(column, cells) for column in self.table.each_side)

    def _find_columns(self, header: Cells, above: list[Row]) -> list[int | None]:
        """Return the place in the sheet of each of `columns`, or None for one that it lacks."""
        places: list[int | None] = [next(iter(_places_of(column, header)), None) for column in self.table.columns]
        blocks = _side_blocks(above, first=1, width=len(header))
        sided = [_by_side(column, header, blocks) for column in self.table.each_side]
        return places + [found.get(side) for side in SIDES for found in sided]

    def _check_other_columns(self, header: Cells) -> None:
        """Warn of the columns that are not read, if one that counts is missing and they may be meant for it."""
        east = list(zip(self.columns, self.places, strict=True))[: len(self.table.columns) + len(self.table.each_side)]
        lacks_a_number = any(
            place is None and column.kind in (CellKind.NUMBER, CellKind.SIZE) for column, place in east
        )
        found = zip(self.columns, self.places, strict=True)
        missing = {_letters(column.name): column.name for column, place in found if place is None}
        for index, cell in enumerate(header):
            values = [_cell(cells, index) for _, cells in self.body]
            if index in self.places or not is_filled(cell) or not any(map(is_filled, values)):
                continue
            alike = get_close_matches(_letters(cell), missing, 1, 0.7)
            if alike == [_letters(cell)]:
                advice = 'it must stand under the word "east" or "west", once for each'
            elif alike:
                advice = f'did you mean "{missing[alike[0]]}"?'
            elif lacks_a_number and any(map(is_number, values)):
                advice = f"the sheet lacks these of GNPy's: {', '.join(c.name for c, place in east if place is None)}"
            else:
                continue
            caution(self.subject, f'the column "{cell}" is not read; {advice}')

    def _number(self, cell: Any, column: Column) -> Any:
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
            if (value := degrees(cell)) is None:
                self.unplaced.append(place)
            return value
        if column.kind is CellKind.NODE_TYPE:
            if (name := _letters(cell).upper()) not in NODE_TYPES:
                caution(
                    self.subject, f"{place}: GNPy takes {cell!r} as ILA, since it is none of {', '.join(NODE_TYPES)}"
                )
            return name
        if column.kind is CellKind.SITE or isinstance(cell, str):
            return unicodedata.normalize("NFC", str(cell)).strip()
        return cell

    def _values(self, number: int, cells: Cells) -> list[Any]:
        values = []
        first_west = len(self.table.columns) + len(self.table.each_side)
        for order, (column, index) in enumerate(zip(self.columns, self.places, strict=True)):
            cell = _cell(cells, index)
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
        if numbers:
            others = f" (and {len(numbers) - 1} more)" if len(numbers) > 1 else ""
            caution(self.subject, f"row {numbers[0]}{others} {message}")

    def _warn_of_defaults(self, values: dict[int, list[Any]]) -> None:
        """The west side has none, as it takes the east side's values."""
        for index, column in enumerate((*self.table.columns, *self.table.each_side)):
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

    def _named(self, name: str) -> list[Sheet]:
        """Return the sheets of that name, the visible ones first.

        People switch an optional sheet off by a mark in its name, or have one of their own with a similar name. So it
        may differ only in case and spaces, and must then hold the table.
        """
        table = TABLES[name]

        def is_alike(sheet: Sheet) -> bool:
            if not table.is_optional:
                return _letters(sheet.name).removesuffix("s") == _letters(name).removesuffix("s")
            is_same_word = sheet.name.strip().casefold() == name.casefold()
            return is_same_word and _header_position(table, sheet.filled_rows()) is not None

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
            is_copy = _letters(name) in _letters(other.name) and not other.is_hidden
            if is_copy and _header_position(TABLES[name], other.filled_rows()) is not None:
                caution(str(self._path), f'the sheet "{other.name}" is read, and not the hidden "{sheet.name}"')
                return other
        warn_each(str(self._path), f'the sheet "{sheet.name}" is hidden, but it counts')
        return sheet

    def _warn_of_other_sheets(self, name: str) -> None:
        """Name each visible sheet that holds the optional table `name` under a name that GNPy passes over."""
        table = TABLES[name]
        own = [column for column in (*table.columns, *table.each_side) if column not in _ENDS]
        for sheet in self._sheets:
            rows = [] if sheet.is_hidden or sheet.name in TABLES else sheet.filled_rows()
            position = _header_position(table, rows)
            if position is not None and any(_places_of(column, rows[position][1]) for column in own):
                caution(str(self._path), f'the sheet "{sheet.name}" is not read; to use it, call it "{name}"')

    def __getitem__(self, name: str) -> _CleanSheet:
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
        clean = _Reading(TABLES[name], rows, f'{self._path}, sheet "{sheet.name}"').rows()
        return _CleanSheet(name, [[_Cell(value) for value in row] for row in clean])
