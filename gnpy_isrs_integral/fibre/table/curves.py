"""A fibre from measured or datasheet values, given inline or in a file."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from scipy.constants import c
from scipy.interpolate import PchipInterpolator

from ...errors import ModelError, errors_about, warn_accuracy
from ...inputs import Floats
from ...support.files import locate
from ..curves import Bounded, FibreCurves, band_of, mode_area_um2
from ..plausibility import check_limits, warn_if_implausible
from ..quantities import AREA, AXES, DIAMETER, FREQUENCY, GAMMA, LOSS, WAVELENGTH, Quantity
from .cells import cell_value, number_of
from .layout import Series, series_in_file, series_inline
from .selection import is_optional, leave_out, used_series

THOUSANDS = re.compile(r"\d[.,]\d{3}")


def _quantity(series: Series) -> Quantity:
    assert series.heading.quantity
    return series.heading.quantity


def _check_assumed_unit(series: Series, values: Floats) -> None:
    quantity, (low, high) = _quantity(series), _quantity(series).usual
    for index in np.flatnonzero(((values < low) | (values > high)) & (values != 0)).tolist():
        if (value := cell_value(series.cells[index])) and not value[1]:
            raise ModelError(
                f"{series.place(index)}: {values[index]:g} is unusual in {quantity.unit_name}, and no unit is "
                "given; put one in the header"
            )


def _values(series: Series, is_glass: bool = True) -> Floats:
    """In our unit, with NaN in the gaps."""
    quantity, values = _quantity(series), np.full(len(series.cells), np.nan)
    for index, cell in enumerate(series.cells):
        try:
            values[index] = number_of(cell, quantity, series.heading.unit)
        except ValueError:
            raise ModelError(f"{series.place(index)}: {str(cell)[:40]!r} is not a number") from None
    if quantity is WAVELENGTH and series.heading.unit in ("", "nm"):
        small = np.flatnonzero(values < 3).tolist()
        # With no unit they can only be in µm. In nm, 1,310 and 1.310 can only group the thousands.
        if not series.heading.unit or all(THOUSANDS.fullmatch(str(series.cells[index]).strip()) for index in small):
            values[small] = (values[small] * 1e3).round(9)
    if not series.heading.unit and (is_glass or quantity not in (LOSS, GAMMA)):
        _check_assumed_unit(series, values)
    check_limits(quantity, values, series.place, is_glass)
    return values


def _wavelength_nm(axes: list[Series]) -> Floats:
    gaps, columns = np.full(len(axes[0].cells), np.nan), {_quantity(axis).key: _values(axis) for axis in axes}
    given, derived = columns.get(WAVELENGTH.key, gaps), c / columns.get(FREQUENCY.key, gaps) / 1e3
    for index in np.flatnonzero(abs(given / derived - 1) > 1e-3)[:1]:
        raise ModelError(f"{axes[0].step} {axes[0].numbers[index]}: {axes[0].name} and {axes[1].name} disagree")
    return np.where(np.isnan(given), derived, given)


def _points(series: Series, wavelength_nm: Floats, values: Floats) -> tuple[Floats, Floats]:
    order = [row for row in np.argsort(wavelength_nm, kind="stable") if not np.isnan(values[row])]
    nm, values, numbers = wavelength_nm[order], values[order], np.array(series.numbers)[order]
    again = np.diff(nm) == 0
    for row in np.flatnonzero(again & (np.diff(values) != 0))[:1]:
        raise ModelError(
            f"{series.step}s {numbers[row]} and {numbers[row + 1]} give two values of {series.name} at {nm[row]:g} nm: "
            f"{values[row]:g} and {values[row + 1]:g}"
        )
    first = np.append(True, ~again)
    if first.sum() < 2:
        raise ModelError(
            f"{series.name} has a value at {nm[0]:g} nm alone, and nothing is extrapolated; give a second wavelength, "
            "leave it out to use the equipment entry's own value, or use the datasheet model"
        )
    return nm[first], values[first]


def _curve(series: Series, axis: Series, wavelength_nm: Floats, source: str, is_glass: bool) -> Bounded | None:
    quantity, values = _quantity(series), _values(series, is_glass)
    if np.isnan(values).all():
        warn_accuracy(f"the table's column {series.name} is empty, and is not used")
        return None
    for index in np.flatnonzero(np.isnan(wavelength_nm) & ~np.isnan(values))[:1]:
        raise ModelError(f"{axis.place(int(index))}: it is empty")
    nm, points = _points(series, wavelength_nm, values)
    warn_if_implausible(
        quantity, wavelength_nm, values, series.cells, lambda index: f"{source}, {series.place(index)}", is_glass
    )
    if quantity is DIAMETER:
        quantity, points = AREA, mode_area_um2(points)
    # Straight lines between rows 5 nm apart would be 0.01 dB off over a span. This cubic never overshoots.
    return Bounded(PchipInterpolator(nm, points), band_of(nm[0], nm[-1]), f"{series.name} in {source}", quantity.unit)


def _curves(found: list[Series], source: str, is_glass: bool) -> FibreCurves:
    used = used_series(found)
    axes = [series for series in used if _quantity(series) in AXES]
    wavelength_nm = _wavelength_nm(axes)
    curves: dict[str, Any] = {}
    low, high = 0.0, np.inf
    for series in sorted((s for s in used if _quantity(s) not in AXES), key=lambda s: is_optional(s, found)):
        optional = is_optional(series, found) and bool(curves)
        try:
            curve = _curve(series, axes[0], wavelength_nm, source, is_glass)
            if curve and optional and (curve.band[0] > low or curve.band[1] < high):
                raise ModelError("it covers fewer wavelengths than the others; fill in its first and last cells")
        except ModelError as error:
            if not optional:
                raise
            leave_out(series, str(error))
            continue
        if curve:
            curves[_quantity(series).curve], low, high = curve, max(low, curve.band[0]), min(high, curve.band[1])
    if not curves:
        raise ModelError("it has no rows of values")
    if low >= high:
        raise ModelError("its columns have no range of wavelengths in common")
    return FibreCurves((low, high), **curves)


def table(value: Any, folder: Path = Path(), is_glass: bool = True) -> FibreCurves:
    """`value` is an object of columns, or a file's path from `folder`. A hollow core is not `is_glass`."""
    if not isinstance(value, dict | str) or not value or "\0" in value:
        raise ModelError("table must be a file's name, or an object of columns")
    path = None if isinstance(value, dict) else locate(value, folder)
    source = f"the table {path}" if path else "the inline table"
    with errors_about(source):
        found = series_in_file(path) if path else series_inline(value)  # type: ignore[arg-type]
        return _curves(found, source, is_glass)
