"""Which of a table's series are used. Each of the others is named."""

from difflib import get_close_matches

from ...errors import ModelError, warn_accuracy
from ..quantities import AREA, AXES, CURVES, DIAMETER, VALID, Quantity
from .cells import column_name
from .layout import Series, has_own_names


def _meant_for(series: Series, missing: list[Quantity]) -> Quantity | None:
    name = column_name(series.label)
    if "slope" in name or "index" in name or series.heading.is_slope:
        return None
    alike = get_close_matches(name, [quantity.key for quantity in missing], 1, 0.8)
    return next((quantity for quantity in missing if quantity.key in alike or name.startswith(quantity.stems)), None)


def is_optional(series: Series, table: list[Series]) -> bool:
    """A table in our own names is whole as it is, so a fault in a further series costs only that series."""
    own = [other.heading.quantity for other in table if other.is_own]
    missing = [quantity for quantity in CURVES if quantity not in own]
    return has_own_names([other.label for other in table]) and not series.is_own and not _meant_for(series, missing)


def leave_out(series: Series, reason: str = "") -> None:
    kind = "column" if series.row is None else "row"
    warn_accuracy(f"the table's {kind} {series.label!r} is not used" + f": {reason}" * bool(reason))


def _gives_way(series: Series, other: Series) -> bool:
    """Our own name wins over another for the same curve, and an area over a diameter."""
    quantity, rival = series.heading.quantity, other.heading.quantity
    if series.is_own or not quantity or not rival or quantity.curve != rival.curve:
        return False
    return other.is_own or (quantity is DIAMETER and rival is AREA)


def used_series(table: list[Series]) -> list[Series]:
    known = [series for series in table if series.heading.is_known]
    known = [series for series in known if not any(_gives_way(series, other) for other in known)]
    given = {series.heading.quantity.curve for series in known if series.heading.quantity}
    used = []
    for series in table:
        quantity = series.heading.quantity
        twins = [other.label for other in known if other.heading.quantity is quantity]
        if not any(series is other for other in known):
            meant = _meant_for(series, [curve for curve in CURVES if curve.curve not in given])
            if not meant and quantity and quantity.curve not in given and not is_optional(series, table):
                meant = quantity
            if meant:
                raise ModelError(f"there is no column {series.label!r}; call it {meant.key}, in {meant.unit_name}")
            leave_out(series, "it is the dispersion slope" * series.heading.is_slope)
        elif len(twins) == 1:
            used.append(series)
        elif is_optional(series, table):
            leave_out(series, "there are two of its kind")
        else:
            assert quantity
            raise ModelError(f"the column {quantity.key} is there twice, as {twins[0]!r} and {twins[1]!r}; keep one")
    if len({series.heading.quantity in AXES for series in used}) < 2:
        raise ModelError(f"a column is missing: {VALID}")
    return used
