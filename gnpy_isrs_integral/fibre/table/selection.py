"""Which of a table's series are used. None is dropped in silence.

A series that is not used gets a warning. But if it seems meant for a curve that the table would then lack, it is an
error, because the result would rest on GNPy's value in the place of the user's.
"""

from difflib import get_close_matches

from ...errors import ModelError, warn_accuracy
from ..quantities import AREA, AXES, COLUMNS_ADVICE, CURVES, DIAMETER, Quantity
from .cells import column_name
from .layout import Series, has_own_names

LEAST_SIMILARITY = 0.8  # from 0 to 1; a header that is this like one of our names is taken for a misspelling of it


def _seems_meant_for(series: Series, missing: list[Quantity]) -> Quantity | None:
    """Return the first of the `missing` quantities that a header resembles, by its spelling or by how it starts."""
    name = column_name(series.label)
    # "Dispersion slope" and "Effective group index" start like the names of curves, but are other things.
    if "slope" in name or "index" in name or series.heading.is_slope:
        return None
    closest = get_close_matches(name, [quantity.key for quantity in missing], n=1, cutoff=LEAST_SIMILARITY)
    for quantity in missing:
        if quantity.key in closest or name.startswith(quantity.stems):
            return quantity
    return None


def is_optional(series: Series, table: list[Series]) -> bool:
    """Return whether a fault in this series costs only the series, and not the whole table.

    A table with an axis and a curve in our own names is whole as it is. So a further series under another name is
    optional, unless it seems meant for a curve that is missing.
    """
    if series.has_own_name or not has_own_names([other.label for other in table]):
        return False
    under_own_names = [other.heading.quantity for other in table if other.has_own_name]
    missing = [quantity for quantity in CURVES if quantity not in under_own_names]
    return _seems_meant_for(series, missing) is None


def warn_unused(series: Series, reason: str = "") -> None:
    """Warn that a series is left out, and say why if there is a `reason`."""
    kind = "column" if series.row is None else "row"
    message = f"the table's {kind} {series.label!r} is not used"
    warn_accuracy(f"{message}: {reason}" if reason else message)


def _gives_way(series: Series, rival: Series) -> bool:
    """Return whether a rival for the same curve wins. Our own name wins over another, and an area over a diameter."""
    quantity = series.heading.quantity
    rival_quantity = rival.heading.quantity
    if series.has_own_name or not quantity or not rival_quantity or quantity.curve != rival_quantity.curve:
        return False
    return rival.has_own_name or (quantity is DIAMETER and rival_quantity is AREA)


def _refuse_or_warn(series: Series, table: list[Series], curves_given: set[str]) -> None:
    """Refuse a series that cannot be used but seems to be needed. For any other, warn that it is left out."""
    missing = [quantity for quantity in CURVES if quantity.curve not in curves_given]
    meant = _seems_meant_for(series, missing)
    named = series.heading.quantity  # the header may name a quantity, in a unit that we do not know
    if not meant and named and named.curve not in curves_given and not is_optional(series, table):
        meant = named
    if meant:
        raise ModelError(f"there is no column {series.label!r}; call it {meant.key}, in {meant.unit_name}")
    warn_unused(series, "it is the dispersion slope" if series.heading.is_slope else "")


def used_series(table: list[Series]) -> list[Series]:
    """Return the series to use. They hold an axis and a curve at least, and no quantity twice."""
    known = [series for series in table if series.heading.is_known]
    candidates = [series for series in known if not any(_gives_way(series, rival) for rival in known)]
    curves_given = {series.heading.quantity.curve for series in candidates if series.heading.quantity}

    used = []
    for series in table:
        if not any(series is candidate for candidate in candidates):
            _refuse_or_warn(series, table, curves_given)
            continue
        quantity = series.heading.quantity
        assert quantity  # every candidate has one
        labels = [candidate.label for candidate in candidates if candidate.heading.quantity is quantity]
        if len(labels) == 1:
            used.append(series)
        elif is_optional(series, table):
            warn_unused(series, "there are two of its kind")
        else:
            raise ModelError(f"the column {quantity.key} is there twice, as {labels[0]!r} and {labels[1]!r}; keep one")

    has_axis = any(series.heading.quantity in AXES for series in used)
    has_curve = any(series.heading.quantity not in AXES for series in used)
    if not (has_axis and has_curve):
        raise ModelError(f"a column is missing: {COLUMNS_ADVICE}")
    return used
