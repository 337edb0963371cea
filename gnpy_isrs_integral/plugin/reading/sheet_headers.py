"""Finds a table's header row in a sheet, and its columns in that row, however they are spelt or placed.

A row's number is the one that a spreadsheet shows, and its position is its index among the sheet's filled rows. A
column's place is its index in a row.
"""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

from .sheet_tables import SIDES, Column, Table

Cells = Sequence[Any]  # a cell may hold text, a number, a date, or None
Row = tuple[int, Cells]  # its number, and its cells


def letters_of(cell: Any) -> str:
    """Return a name without its case, spaces and punctuation."""
    text = unicodedata.normalize("NFKC", "" if cell is None else str(cell)).casefold()
    return re.sub(r"[\W_]+", "", text).replace("fibre", "fiber")


def places_of(column: Column, header: Cells, block: range | None = None) -> list[int]:
    """Return the indices of the header's cells that name a column, among those of `block`.

    GNPy's own spelling comes first, then a cell that contains it, as GNPy has it, and then a looser spelling.
    """
    cells = {index: str(cell).strip() for index, cell in enumerate(header) if block is None or index in block}
    spellings = [letters_of(column.name) + unit for unit in ("", *column.units)]
    exact = [index for index, cell in cells.items() if cell == column.name]
    containing = [index for index, cell in cells.items() if column.name in cell]
    loose = [index for index, cell in cells.items() if letters_of(cell) in spellings]
    return exact or containing or loose


def cell_at(cells: Cells, index: int | None) -> Any:
    """Return one of a row's cells, or None if the sheet lacks that column or the row ends before it."""
    return cells[index] if index is not None and index < len(cells) else None


def cells_at(rows: list[Row], position: int) -> Cells:
    """Return the cells of the row at `position` in `rows`. Past the last row there are none."""
    if position >= len(rows):
        return ()
    _, cells = rows[position]
    return cells


def header_position(table: Table, rows: list[Row]) -> int | None:
    """Return the position in `rows` of the row that names the most columns, among those that name the first."""
    scores = {
        position: sum(bool(places_of(column, cells)) for column in table.distinct_columns)
        for position, (_, cells) in enumerate(rows)
        if places_of(table.columns[0], cells)
    }
    return max(scores, key=scores.__getitem__, default=None)


def side_blocks(above: list[Row], first: int, width: int) -> dict[str, range]:
    """Return the columns under "east" and under "west", from the last of the rows `above` the header that has "east".

    The words count from the column `first` on, so that a title is not taken for one.
    """
    for _, cells in reversed(above):
        starts: dict[str, int] = {}
        for index in range(first, len(cells)):
            if word := re.search(r"(?<![a-z])(east|west)(?![a-z])", str(cells[index]).casefold()):
                starts.setdefault(word[0], index)
        if "east" in starts:
            blocks = {}
            for side, start in starts.items():
                end = min((other for other in starts.values() if other > start), default=width)
                blocks[side] = range(start, end)
            return blocks
    return {}


def places_by_side(column: Column, header: Cells, blocks: dict[str, range]) -> dict[str, int]:
    """Return a column's place for each side that has it. With no words above, the first is the east's."""
    if not blocks:
        return dict(zip(SIDES, places_of(column, header), strict=False))
    found = {side: places_of(column, header, block) for side, block in blocks.items()}
    return {side: places[0] for side, places in found.items() if places}


def is_mirrored(table: Table, header: Cells) -> bool:
    """Return whether the table's columns run from right to left, with "Node A" last and "Node Z" before it."""
    if not table.each_side:
        return False
    first, *others = (places_of(column, header) for column in table.distinct_columns)
    places = [place for found in others for place in found]
    return len(places) > 1 and first[0] > max(places)


def mirrored(rows: list[Row]) -> list[Row]:
    """Return the rows with their columns in the opposite order."""
    width = max(len(cells) for _, cells in rows)
    return [(number, [cell_at(cells, index) for index in reversed(range(width))]) for number, cells in rows]
