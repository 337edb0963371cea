"""The sheets and columns of GNPy's workbooks, with what each column may hold."""

from enum import Enum, auto
from typing import NamedTuple

from ...units import LONGEST_KM

SIDES = ("east", "west")  # the two directions of a link: from "Node A" to "Node Z", and back


class CellKind(Enum):
    """What a column holds."""

    SITE = auto()  # the name of a node
    TEXT = auto()
    NODE_TYPE = auto()
    COORDINATE = auto()
    NUMBER = auto()
    SIZE = auto()  # a number that cannot be negative


class Column(NamedTuple):
    """One column of a table, under the name that GNPy's converter looks for."""

    name: str
    kind: CellKind = CellKind.TEXT
    units: tuple[str, ...] = ()  # that may follow a number or the column's name, as `cell_value` gives them
    default: str = ""  # what GNPy takes in its place, where a sheet without this column deserves a warning
    needs_every_cell: bool = False  # whether every empty cell does too, and not only one among filled ones
    most: float = float("inf")  # a number this large must be in another unit


class Table(NamedTuple):
    """One of GNPy's sheets. A row counts if its first column is filled."""

    columns: tuple[Column, ...]
    each_side: tuple[Column, ...] = ()  # these stand once for the east and once for the west
    is_optional: bool = False

    @property
    def distinct_columns(self) -> tuple[Column, ...]:
        """Return each column once. In GNPy's layout these are all the columns before the west side's."""
        return (*self.columns, *self.each_side)


END_COLUMNS = (Column("Node A", CellKind.SITE), Column("Node Z", CellKind.SITE))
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
        END_COLUMNS,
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
        END_COLUMNS,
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
            *END_COLUMNS,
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
