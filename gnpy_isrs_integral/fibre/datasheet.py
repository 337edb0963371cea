"""A fibre from the handful of numbers on its datasheet."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import ModelError, errors_about, warn_accuracy
from ..inputs import Curve, Floats
from . import fits
from .curves import Bounded, FibreCurves, band_of, mode_area_um2, three_term_dispersion
from .plausibility import check_limits, warn_if_implausible
from .quantities import AREA, DIAMETER, DISPERSION, LOSS, WAVELENGTH, Quantity
from .table.cells import SLOPE_UNITS, number_of

RANGE_NM = (1200, 1700)
ZERO = WAVELENGTH._replace(key="zero_dispersion_nm", limits=(1100, 1700))
SLOPE = DISPERSION._replace(
    key="zero_dispersion_slope_ps_nm2_km", limits=(0.005, 0.2), units=dict.fromkeys(SLOPE_UNITS[:-1], 1)
)
KEYS = [quantity.key for quantity in (ZERO, SLOPE, DISPERSION, DIAMETER, AREA, LOSS)]
WIDEST_DISAGREEMENT = 3  # ps/(nm km); a datasheet's limits lie up to 2 above its typical values
COMPENSATING = -30  # ps/(nm km); a fibre below it compensates dispersion, and its slope too

PointsByWavelength = dict[float, float]  # by wavelength in nm


def _number(place: str, value: Any, quantity: Quantity) -> float | None:
    """The zero and the diameter are given as ranges too, which stand for their middles."""
    is_range = isinstance(value, str) and quantity in (ZERO, DIAMETER)
    parts = re.split(r"(?<=\d)\s*(?:[-–~]|to)\s*(?=\d)", value, maxsplit=1) if is_range else [value]
    try:
        numbers = [number_of(part, quantity) for part in parts]
    except ValueError:
        raise ModelError(f"{place}: {value!r:.40} is not a number") from None
    return None if None in numbers else float(np.mean(np.array(numbers)))


def _single(sheet: dict[str, Any], quantity: Quantity) -> float | None:
    number, (low, high) = _number(quantity.key, sheet.get(quantity.key), quantity), quantity.limits
    if number is not None and not low <= number <= high:
        raise ModelError(f"{quantity.key} must be from {low:g} to {high:g}, not {number:g}; check the unit")
    return number


def _arrays(points: PointsByWavelength) -> tuple[Floats, Floats]:
    nm, values = np.array(sorted(points.items())).T
    return nm, values


def points_of(
    sheet: dict[str, Any], quantity: Quantity, range_nm: tuple[float, float] = RANGE_NM, is_glass: bool = True
) -> PointsByWavelength:
    """Return the checked values that `sheet` has by wavelength for one quantity."""
    key, given, points = quantity.key, sheet.get(quantity.key), PointsByWavelength()
    cells = {}
    if not isinstance(given, dict | None):
        example = given if isinstance(given, int | float) else "…"
        raise ModelError(f'{key} needs the wavelength in nm of each value, as in {{"1550": {example}}}')
    for wavelength, value in (given or {}).items():
        nm = _number(f"a wavelength of {key}", wavelength, WAVELENGTH)
        if nm is None or not range_nm[0] <= nm <= range_nm[1]:
            raise ModelError(f"{key}: {wavelength!r} is not a wavelength from {range_nm[0]} to {range_nm[1]} nm")
        if (number := _number(f"{key} at {nm:g} nm", value, quantity)) is None:
            continue
        if points.setdefault(nm, number) != number:
            raise ModelError(f"{key} has two values at {nm:g} nm: {points[nm]:g} and {number:g}")
        cells[nm] = value
        if quantity is LOSS and number == 0:
            raise ModelError(f"{key} at {nm:g} nm: no fibre has a loss of 0; leave out a value that is missing")
    if points:
        at, values = _arrays(points)
        check_limits(quantity, values, lambda index: f"{key} at {at[index]:g} nm")
        written = [cells[nm] for nm in at]
        warn_if_implausible(
            quantity, at, values, written, lambda index: f"the datasheet's {key} at {at[index]:g} nm", is_glass
        )
    return points


def _through_points(points: PointsByWavelength) -> Curve:
    nm, values = _arrays(points)
    for k in np.flatnonzero((np.diff(values) <= 0) & (values[1:] > COMPENSATING))[:1]:
        warn_accuracy(
            f"the datasheet's dispersion is {values[k]:g} at {nm[k]:g} nm and {values[k + 1]:g} at {nm[k + 1]:g} nm, "
            "but it rises with wavelength; they are likely limits on its size, or swapped, or a sign is missing"
        )
    return fits.dispersion_through(nm, values)


def _dispersion(sheet: dict[str, Any]) -> tuple[Curve | None, PointsByWavelength]:
    """The curve, and the points that it rests on. A zero with its slope needs none."""
    zero_nm, slope, points = _single(sheet, ZERO), _single(sheet, SLOPE), points_of(sheet, DISPERSION)
    if zero_nm is None:
        if slope is not None:
            raise ModelError(f"{SLOPE.key} needs {ZERO.key}; with no zero, give {DISPERSION.key} at two wavelengths")
        return _through_points(points) if points else None, points
    if points.setdefault(zero_nm, 0) != 0:
        raise ModelError(f"{DISPERSION.key} is {points[zero_nm]:g} at {zero_nm:g} nm, which is {ZERO.key}")
    if slope is None:
        if len(points) < 2:
            raise ModelError(f"{ZERO.key} needs {SLOPE.key}, or {DISPERSION.key} at another wavelength")
        return _through_points(points), points
    nm, values = _arrays(points)
    expected = three_term_dispersion(zero_nm, slope, nm)
    for k in np.flatnonzero(abs(values - expected) > WIDEST_DISAGREEMENT)[:1]:
        warn_accuracy(
            f"the datasheet's {DISPERSION.key} at {nm[k]:g} nm is {values[k]:g}, but its zero and slope give "
            f"{expected[k]:.1f}; one is likely mistyped, or a limit on the size alone"
        )
    return fits.dispersion_from_zero(zero_nm, slope, nm, values), {}


def _curves(sheet: dict[str, Any]) -> FibreCurves:
    for key in (key for key in sheet if key not in KEYS):
        raise ModelError(f"there is no key {key!r}; the keys are {', '.join(KEYS)}")
    loss = points_of(sheet, LOSS)
    area = {nm: float(mode_area_um2(np.array(um))) for nm, um in points_of(sheet, DIAMETER).items()}
    area |= points_of(sheet, AREA)
    dispersion, dispersion_points = _dispersion(sheet)
    found = (
        (LOSS, fits.loss_through(*_arrays(loss)) if loss else None),
        (DISPERSION, dispersion),
        (AREA, fits.area_through(*_arrays(area)) if area else None),
    )
    band = band_of(*RANGE_NM)
    curves: dict[str, Any] = {q.curve: Bounded(law, band, "the datasheet model", q.unit) for q, law in found if law}
    if not curves:
        raise ModelError(f"it has no values; the keys are {', '.join(KEYS)}")
    if len(area) > 1 and area[min(area)] > area[max(area)]:
        warn_accuracy(
            f"the datasheet's mode is wider at {min(area):g} nm than at {max(area):g} nm; are the two swapped?"
        )
    given = {LOSS.curve: loss, DISPERSION.curve: dispersion_points}
    points_nm = {name: tuple(sorted(nm)) for name, nm in given.items() if nm}
    # One loss alone gets another warning.
    lacks_water_peak = len(loss) > 1 and not fits.is_on_water_peak(np.array(list(loss))).any()
    return FibreCurves(band, **curves, points_nm=points_nm, lacks_water_peak=lacks_water_peak)


def datasheet(sheet: Any, _: Path = Path()) -> FibreCurves:
    if not isinstance(sheet, dict):
        raise ModelError(f"datasheet must be an object with some of the keys {', '.join(KEYS)}; a file goes in table")
    with errors_about("the datasheet"):
        return _curves(sheet)
