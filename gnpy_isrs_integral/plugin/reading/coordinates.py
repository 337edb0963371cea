"""Latitudes and longitudes as people type them. They only place a site on a map, so a bad one is never an error."""

from ...fibre.table.cells import cell_value
from ..messages import warn_each

COMPASS = {"": 1, "n": 1, "e": 1, "s": -1, "w": -1}  # the sign that a letter after the number gives


def degrees(cell: object) -> float | None:
    """Return the coordinate in a cell such as `-4,49` or `4.49° W`, or None if it holds none."""
    without_symbol = cell.replace("°", " ") if isinstance(cell, str) else cell
    try:
        parsed = cell_value(without_symbol)
    except ValueError:
        return None
    if parsed is None:
        return None
    number, direction = parsed
    if direction not in COMPASS:
        return None
    return cell if isinstance(cell, int | float) else number * COMPASS[direction]


def warn_of_unplaced(subject: str, places: list[str]) -> None:
    """Give one warning for all the `places` in a file whose coordinates could not be read."""
    if places:
        others = f" (and {len(places) - 1} more)" if len(places) > 1 else ""
        warn_each(subject, f"{places[0]}{others}: a coordinate is not a number, so maps are not drawn to scale")
