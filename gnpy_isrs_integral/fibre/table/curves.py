"""From a table's series to a fibre's curves: the numbers are read, checked and interpolated.

Each curve is a shape-preserving cubic (PCHIP) over the wavelength. It holds from its first value to its last, and
nothing is extrapolated. docs/fibre-models.md gives the rules, under `table`.
"""

import re
from pathlib import Path

import numpy as np
from scipy.constants import c
from scipy.interpolate import PchipInterpolator

from ...errors import ModelError, errors_about, warn_accuracy
from ...inputs import Floats
from ...support.files import locate
from ..curves import BoundedCurve, FibreCurves, band_of, common_band, mode_area_um2
from ..plausibility import check_limits, warn_if_implausible
from ..quantities import AREA, AXES, DIAMETER, DISPERSION, FREQUENCY, GAMMA, LOSS, WAVELENGTH, Quantity
from .cells import cell_value, number_of
from .layout import Series, series_in_file, series_inline
from .selection import is_optional, used_series, warn_unused

# One digit, a point or a comma, and three more digits: "1,310" or "1.310", but not "1.31".
GROUPED_THOUSANDS = re.compile(r"\d[.,]\d{3}")
LONGEST_WAVELENGTH_UM = 3  # a wavelength under this number cannot be in nm as it stands
AXES_TOLERANCE = 1e-3  # relative; a row's wavelength and its frequency may differ this much, as both are rounded


def _quantity(series: Series) -> Quantity:
    """Return the quantity of a series that is used. Every such series has one."""
    assert series.heading.quantity
    return series.heading.quantity


def _rescale_small_wavelengths(series: Series, values: Floats) -> None:
    """Multiply by 1000, in place, the wavelengths that were read as numbers near 1 and can only mean 1000 times that.

    With no unit in the header, they can only be in µm. Under a header in nm, "1,310" and "1.310" can only group the
    thousands. Any other small value is left, to be refused.
    """
    small = np.flatnonzero(values < LONGEST_WAVELENGTH_UM).tolist()
    are_grouped = all(GROUPED_THOUSANDS.fullmatch(str(series.cells[index]).strip()) for index in small)
    if not series.heading.unit or (series.heading.unit == "nm" and are_grouped):
        values[small] = (values[small] * 1e3).round(9)


def _check_assumed_unit(series: Series, values: Floats) -> None:
    """Refuse a value that is unusual in our unit, in a series whose header has no unit, unless its cell has one."""
    quantity = _quantity(series)
    low, high = quantity.usual
    is_unusual = ((values < low) | (values > high)) & (values != 0)
    for index in np.flatnonzero(is_unusual).tolist():
        _, cell_unit = cell_value(series.cells[index]) or (None, "")
        if not cell_unit:
            raise ModelError(
                f"{series.place(index)}: {values[index]:g} is unusual in {quantity.unit_name}, and no unit is "
                "given; put one in the header"
            )


def _read_values(series: Series, is_glass: bool = True) -> Floats:
    """Return a series' checked numbers in our unit of its quantity, with NaN in the gaps."""
    quantity = _quantity(series)
    values = np.full(len(series.cells), np.nan)
    for index, cell in enumerate(series.cells):
        try:
            values[index] = number_of(cell, quantity, series.heading.unit)  # NumPy stores None as NaN
        except ValueError:
            raise ModelError(f"{series.place(index)}: {str(cell)[:40]!r} is not a number") from None
    if quantity is WAVELENGTH:
        _rescale_small_wavelengths(series, values)
    has_usual_range = is_glass or quantity not in (LOSS, GAMMA)  # a hollow core's loss and γ lie below those of glass
    if not series.heading.unit and has_usual_range:
        _check_assumed_unit(series, values)
    check_limits(quantity, values, series.place, is_glass)
    return values


def _read_wavelengths_nm(axes: list[Series]) -> Floats:
    """Return each row's wavelength, or else that of its frequency, or else NaN. Where it has both, they must agree."""
    values = {_quantity(axis).key: _read_values(axis) for axis in axes}
    all_gaps = np.full(len(axes[0].cells), np.nan)
    given_nm = values.get(WAVELENGTH.key, all_gaps)
    frequency_thz = values.get(FREQUENCY.key, all_gaps)
    from_frequency_nm = c / frequency_thz / 1e3
    disagrees = abs(given_nm / from_frequency_nm - 1) > AXES_TOLERANCE
    if disagrees.any():
        axis, other_axis = axes
        position = axis.positions[int(disagrees.argmax())]
        raise ModelError(f"{axis.position_word} {position}: {axis.name} and {other_axis.name} disagree")
    return np.where(np.isnan(given_nm), from_frequency_nm, given_nm)


def _distinct_points(series: Series, wavelength_nm: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Return a series' wavelengths in rising order and its values, without gaps or repeats.

    A wavelength may be repeated only with the same value, and there must be two different wavelengths.
    """
    order = np.argsort(wavelength_nm, kind="stable")
    order = order[~np.isnan(values[order])]
    points_nm = wavelength_nm[order]
    values = values[order]
    positions = np.array(series.positions)[order]

    is_repeated = np.diff(points_nm) == 0
    conflicts = is_repeated & (np.diff(values) != 0)
    if conflicts.any():
        first = conflicts.argmax()
        raise ModelError(
            f"{series.position_word}s {positions[first]} and {positions[first + 1]} give two values of {series.name} "
            f"at {points_nm[first]:g} nm: {values[first]:g} and {values[first + 1]:g}"
        )
    is_new = np.append(True, ~is_repeated)
    if is_new.sum() < 2:
        raise ModelError(
            f"{series.name} has a value at {points_nm[0]:g} nm alone, and nothing is extrapolated; give a second "
            "wavelength, leave it out to use the equipment entry's own value, or use the datasheet model"
        )
    return points_nm[is_new], values[is_new]


def _series_curve(
    series: Series, axis: Series, wavelength_nm: Floats, source: str, is_glass: bool
) -> BoundedCurve | None:
    """Return the curve through one series, or None if the series is empty. A diameter gives the curve of the area."""
    quantity = _quantity(series)
    values = _read_values(series, is_glass)
    if np.isnan(values).all():
        warn_accuracy(f"the table's column {series.name} is empty, and is not used")
        return None
    lacks_wavelength = np.isnan(wavelength_nm) & ~np.isnan(values)
    if lacks_wavelength.any():
        raise ModelError(f"{axis.place(int(lacks_wavelength.argmax()))}: it is empty")
    points_nm, point_values = _distinct_points(series, wavelength_nm, values)
    warn_if_implausible(
        quantity, wavelength_nm, values, series.cells, lambda index: f"{source}, {series.place(index)}", is_glass
    )
    if quantity is DIAMETER:
        quantity = AREA
        point_values = mode_area_um2(point_values)
    # Straight lines between rows 5 nm apart would be 0.01 dB off over a span. This cubic never overshoots.
    cubic = PchipInterpolator(points_nm, point_values)
    return BoundedCurve(cubic, band_of(points_nm[0], points_nm[-1]), f"{series.name} in {source}", quantity.unit)


def _table_curves(all_series: list[Series], source: str, is_glass: bool) -> FibreCurves:
    """Return the curves of a table's series. They hold in the range that all of them cover."""
    used = used_series(all_series)
    axes = [series for series in used if _quantity(series) in AXES]
    wavelength_nm = _read_wavelengths_nm(axes)
    # The optional series come last, because each must cover the range that the others have set.
    curve_series = [series for series in used if _quantity(series) not in AXES]
    curve_series.sort(key=lambda series: is_optional(series, all_series))

    curves: dict[str, BoundedCurve] = {}
    band = (0.0, np.inf)
    for series in curve_series:
        may_be_left_out = is_optional(series, all_series) and bool(curves)
        try:
            curve = _series_curve(series, axes[0], wavelength_nm, source, is_glass)
        except ModelError as error:
            if not may_be_left_out:
                raise
            warn_unused(series, str(error))
            continue
        if curve is None:
            continue
        narrowed_band = common_band(band, curve.band)
        if may_be_left_out and narrowed_band != band:
            warn_unused(series, "it covers fewer wavelengths than the others; fill in its first and last cells")
            continue
        curves[_quantity(series).curve] = curve
        band = narrowed_band

    if not curves:
        raise ModelError("it has no rows of values")
    if band[0] >= band[1]:
        raise ModelError("its columns have no range of wavelengths in common")
    return FibreCurves(
        band,
        loss=curves.get(LOSS.curve),
        dispersion=curves.get(DISPERSION.curve),
        area=curves.get(AREA.curve),
        gamma=curves.get(GAMMA.curve),
    )


def table(value: object, folder: Path = Path(), is_glass: bool = True) -> FibreCurves:
    """Return the curves for the value of the key `table`: an object of columns, or a file's path from `folder`.

    `is_glass` is false for a table beside `hollow_core`, whose values are then not held to those of glass.
    """
    if not isinstance(value, dict | str) or not value or "\0" in value:
        raise ModelError("table must be a file's name, or an object of columns")
    if isinstance(value, dict):
        source = "the inline table"
        with errors_about(source):
            return _table_curves(series_inline(value), source, is_glass)
    path = locate(value, folder)
    source = f"the table {path}"
    with errors_about(source):
        return _table_curves(series_in_file(path), source, is_glass)
