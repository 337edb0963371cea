"""The fibre model `datasheet`: a fibre from the handful of numbers that its maker prints.

This module reads and checks the numbers, and `fits.py` draws the curves through them. A value may be text as it is
printed, such as "≤ 0.35" or "9.2 ± 0.4". docs/fibre-models.md lists the keys.
"""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ..errors import ModelError, errors_about, warn_accuracy
from ..inputs import Curve, Floats
from . import fits
from .curves import BoundedCurve, FibreCurves, band_of, check_keys, mode_area_um2
from .plausibility import check_limits, warn_if_implausible
from .quantities import AREA, DIAMETER, DISPERSION, LOSS, WAVELENGTH, Quantity
from .silica import three_term_dispersion
from .table.cells import PS_PER_NM2_KM_SPELLINGS, number_of

RANGE_NM = (1200, 1700)  # where the curves hold, whatever the points cover
# Only a datasheet has these two quantities, and each is a single number.
ZERO = WAVELENGTH._replace(key="zero_dispersion_nm", limits=(1100, 1700))
SLOPE = DISPERSION._replace(
    key="zero_dispersion_slope_ps_nm2_km", limits=(0.005, 0.2), units=dict.fromkeys(PS_PER_NM2_KM_SPELLINGS, 1)
)
KEYS = [quantity.key for quantity in (ZERO, SLOPE, DISPERSION, DIAMETER, AREA, LOSS)]
# A point may be this far from the curve of the zero and its slope. A datasheet's limits lie up to 2 above typical.
WIDEST_DISAGREEMENT_PS_NM_KM = 3
# A fibre below this compensates dispersion and its slope too, so its dispersion may fall with wavelength.
COMPENSATING_PS_NM_KM = -30
# A dash, a tilde or "to" between two digits, as in "1300-1324", "8.8 ~ 9.6" or "1300 to 1324 nm", but not in "1e-3".
RANGE_SEPARATOR = re.compile(r"(?<=\d)\s*(?:[-–~]|to)\s*(?=\d)")

PointsByWavelength = dict[float, float]  # by wavelength in nm, a value in our unit of its quantity


def _read_number(place: str, value: object, quantity: Quantity) -> float | None:
    """Return a written value in our unit, or None if it is empty. An error starts with `place`.

    The zero and the diameter are often given as ranges, which stand for their middles.
    """
    parts = [value]
    if isinstance(value, str) and quantity in (ZERO, DIAMETER):
        parts = list(RANGE_SEPARATOR.split(value, maxsplit=1))
    try:
        numbers = [number_of(part, quantity) for part in parts]
    except ValueError:
        raise ModelError(f"{place}: {value!r:.40} is not a number") from None
    if None in numbers:
        return None
    return float(np.mean(np.array(numbers)))


def _read_single(sheet: Mapping[str, object], quantity: Quantity) -> float | None:
    """Return the checked value of a quantity that is one number, or None if the datasheet leaves it out."""
    number = _read_number(quantity.key, sheet.get(quantity.key), quantity)
    low, high = quantity.limits
    if number is not None and not low <= number <= high:
        raise ModelError(f"{quantity.key} must be from {low:g} to {high:g}, not {number:g}; check the unit")
    return number


def sorted_arrays(points: PointsByWavelength) -> tuple[Floats, Floats]:
    """Return the points' wavelengths in nm, in rising order, and their values."""
    points_nm, values = np.array(sorted(points.items())).T
    return points_nm, values


def read_points(
    given: object, quantity: Quantity, range_nm: tuple[float, float] = RANGE_NM, is_glass: bool = True
) -> PointsByWavelength:
    """Return the checked points of one quantity, from a user's object such as `{"1310": 0.33, "1550": "≤ 0.2"}`.

    Empty values are left out, and None gives no points. Unless `is_glass`, the values are not held to those of glass.
    """
    key = quantity.key
    if given is None:
        return {}
    if not isinstance(given, dict):
        example = given if isinstance(given, int | float) else "…"
        raise ModelError(f'{key} needs the wavelength in nm of each value, as in {{"1550": {example}}}')

    points: PointsByWavelength = {}
    as_written = {}
    for wavelength, value in given.items():
        nm = _read_number(f"a wavelength of {key}", wavelength, WAVELENGTH)
        if nm is None or not range_nm[0] <= nm <= range_nm[1]:
            raise ModelError(f"{key}: {wavelength!r} is not a wavelength from {range_nm[0]} to {range_nm[1]} nm")
        number = _read_number(f"{key} at {nm:g} nm", value, quantity)
        if number is None:
            continue
        if nm in points and points[nm] != number:  # as from the keys "1550" and "1550 nm"
            raise ModelError(f"{key} has two values at {nm:g} nm: {points[nm]:g} and {number:g}")
        if quantity is LOSS and number == 0:
            raise ModelError(f"{key} at {nm:g} nm: no fibre has a loss of 0; leave out a value that is missing")
        points.setdefault(nm, number)
        as_written[nm] = value
    if not points:
        return {}

    points_nm, values = sorted_arrays(points)

    def place(index: int) -> str:
        return f"{key} at {points_nm[index]:g} nm"

    check_limits(quantity, values, place)
    cells = [as_written[nm] for nm in points_nm]
    warn_if_implausible(quantity, points_nm, values, cells, lambda index: f"the datasheet's {place(index)}", is_glass)
    return points


def _read_area(sheet: Mapping[str, object]) -> PointsByWavelength:
    """Return the effective areas in µm², from the diameters and the areas. At one wavelength, an area wins."""
    diameters = read_points(sheet.get(DIAMETER.key), DIAMETER)
    from_diameters = {nm: float(mode_area_um2(np.array(diameter_um))) for nm, diameter_um in diameters.items()}
    return from_diameters | read_points(sheet.get(AREA.key), AREA)


def _dispersion_from_points(points: PointsByWavelength) -> Curve:
    """Return the dispersion curve through some points, with a warning if they do not rise with wavelength."""
    points_nm, values = sorted_arrays(points)
    fails_to_rise = (np.diff(values) <= 0) & (values[1:] > COMPENSATING_PS_NM_KM)
    if fails_to_rise.any():
        first = fails_to_rise.argmax()
        warn_accuracy(
            f"the datasheet's dispersion is {values[first]:g} at {points_nm[first]:g} nm and {values[first + 1]:g} at "
            f"{points_nm[first + 1]:g} nm, but it rises with wavelength; they are likely limits on its size, or "
            "swapped, or a sign is missing"
        )
    return fits.dispersion_through(points_nm, values)


def _dispersion_from_zero(zero_nm: float, slope: float, points: PointsByWavelength) -> Curve:
    """Return the dispersion curve of a zero and its slope, through the points, with a warning if they disagree."""
    points_nm, values = sorted_arrays(points)
    expected = three_term_dispersion(zero_nm, slope, points_nm)
    disagrees = abs(values - expected) > WIDEST_DISAGREEMENT_PS_NM_KM
    if disagrees.any():
        first = disagrees.argmax()
        warn_accuracy(
            f"the datasheet's {DISPERSION.key} at {points_nm[first]:g} nm is {values[first]:g}, but its zero and slope "
            f"give {expected[first]:.1f}; one is likely mistyped, or a limit on the size alone"
        )
    return fits.dispersion_from_zero(zero_nm, slope, points_nm, values)


def _read_dispersion(sheet: Mapping[str, object]) -> tuple[Curve | None, PointsByWavelength]:
    """Return the dispersion curve, if the datasheet gives one, and the points that it rests on.

    A zero with its slope fixes the whole curve, which then rests on no points.
    """
    zero_nm = _read_single(sheet, ZERO)
    slope = _read_single(sheet, SLOPE)
    points = read_points(sheet.get(DISPERSION.key), DISPERSION)
    if zero_nm is None:
        if slope is not None:
            raise ModelError(f"{SLOPE.key} needs {ZERO.key}; with no zero, give {DISPERSION.key} at two wavelengths")
        if not points:
            return None, {}
        return _dispersion_from_points(points), points

    points.setdefault(zero_nm, 0)  # the zero is one more point
    if points[zero_nm] != 0:
        raise ModelError(f"{DISPERSION.key} is {points[zero_nm]:g} at {zero_nm:g} nm, which is {ZERO.key}")
    if slope is not None:
        return _dispersion_from_zero(zero_nm, slope, points), {}
    if len(points) < 2:
        raise ModelError(f"{ZERO.key} needs {SLOPE.key}, or {DISPERSION.key} at another wavelength")
    return _dispersion_from_points(points), points


def _warn_if_mode_shrinks(area_points: PointsByWavelength) -> None:
    """Warn if the area is smaller at the longest wavelength than at the shortest. A real mode grows."""
    shortest_nm = min(area_points)
    longest_nm = max(area_points)
    if area_points[shortest_nm] > area_points[longest_nm]:
        warn_accuracy(
            f"the datasheet's mode is wider at {shortest_nm:g} nm than at {longest_nm:g} nm; are the two swapped?"
        )


def _in_si_units(curve: Curve, quantity: Quantity) -> BoundedCurve:
    return BoundedCurve(curve, band_of(*RANGE_NM), "the datasheet model", quantity.unit)


def _datasheet_curves(sheet: Mapping[str, object]) -> FibreCurves:
    """Return a curve for each quantity that the datasheet has."""
    check_keys(sheet, KEYS)
    loss_points = read_points(sheet.get(LOSS.key), LOSS)
    area_points = _read_area(sheet)
    dispersion, dispersion_points = _read_dispersion(sheet)
    if not (loss_points or area_points or dispersion):
        raise ModelError(f"it has no values; the keys are {', '.join(KEYS)}")
    if area_points:
        _warn_if_mode_shrinks(area_points)

    points_by_curve = {LOSS.curve: loss_points, DISPERSION.curve: dispersion_points}
    has_point_on_water_peak = fits.is_on_water_peak(np.array(list(loss_points))).any()
    return FibreCurves(
        band_of(*RANGE_NM),
        loss=_in_si_units(fits.loss_through(*sorted_arrays(loss_points)), LOSS) if loss_points else None,
        dispersion=_in_si_units(dispersion, DISPERSION) if dispersion else None,
        area=_in_si_units(fits.area_through(*sorted_arrays(area_points)), AREA) if area_points else None,
        points_nm={name: tuple(sorted(points)) for name, points in points_by_curve.items() if points},
        # One loss alone gets another warning, which covers the water peak.
        lacks_water_peak=len(loss_points) > 1 and not has_point_on_water_peak,
    )


def datasheet(sheet: object, folder: Path = Path()) -> FibreCurves:
    """Return the curves for the value of the key `datasheet`. This model reads no file, so `folder` is not used."""
    if not isinstance(sheet, dict):
        raise ModelError(f"datasheet must be an object with some of the keys {', '.join(KEYS)}; a file goes in table")
    with errors_about("the datasheet"):
        return _datasheet_curves(sheet)
