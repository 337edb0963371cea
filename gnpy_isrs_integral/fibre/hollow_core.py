"""The fibre model `hollow_core`: a fibre in which the light travels in air.

It has no Raman gain, and its backscatter is some 30 dB under that of glass, so both are taken as zero. Its γ is about a
two-thousandth of that of glass. Its own noise is inter-modal interference (IMI): light that couples into a higher mode
and back, and so arrives at another time. The defaults are from Photonics 13, 71 (2026), Table 1.
"""

from functools import partial
from pathlib import Path

import numpy as np
from scipy.interpolate import PchipInterpolator

from ..errors import ModelError, errors_about
from ..inputs import Floats
from ..units import KM, NM
from .curves import REFERENCE_WAVELENGTH, BoundedCurve, FibreCurves, HollowCore, band_of, check_keys, number_in
from .datasheet import RANGE_NM, PointsByWavelength, read_points, sorted_arrays
from .quantities import AREA, DISPERSION, GAMMA, HOLLOW_CORE_GAMMAS, LOSS, WAVELENGTH, Quantity

AREA_UM2 = 417
DEFAULTS = {LOSS.key: 0.11, DISPERSION.key: 3, GAMMA.key: 5e-4, "imi_db_km": -55, "group_index": 1.003}
IMI_LIMITS_DB_KM = (-200, -25)  # above this, a span of 100 km would add a third of the signal's power
GROUP_INDEX_LIMITS = (1, 1.1)
SOURCE = "the hollow core's data"  # what an error calls it


def _constant(value: float, wavelength_nm: Floats) -> Floats:
    return np.full(np.shape(wavelength_nm), value)


def _flat_curve(value: float, quantity: Quantity, band: tuple[float, float]) -> BoundedCurve:
    """Return a curve that has one value, given in our unit of the quantity, at every wavelength."""
    return BoundedCurve(partial(_constant, value), band, SOURCE, quantity.unit)


def _curve_through(points: PointsByWavelength, quantity: Quantity, band: tuple[float, float]) -> BoundedCurve:
    """Return a flat curve for one point, and else a cubic that never overshoots. No law of glass holds here."""
    points_nm, values = sorted_arrays(points)
    if len(points) == 1:
        return _flat_curve(values[0], quantity, band)
    return BoundedCurve(PchipInterpolator(points_nm, values), band, SOURCE, quantity.unit)


def _read_number_or_points(given: object, quantity: Quantity) -> PointsByWavelength:
    """Return a curve's checked points by wavelength in nm. One number stands at 1550 nm."""
    if not isinstance(given, dict):
        given = {round(REFERENCE_WAVELENGTH / NM): given}
    points = read_points(given, quantity, WAVELENGTH.limits, is_glass=False)
    if not points:
        raise ModelError(f'{quantity.key} must be a number, or numbers by wavelength in nm, as in {{"1550": 0.11}}')
    return points


def _band_covered(loss: PointsByWavelength, dispersion: PointsByWavelength) -> tuple[float, float]:
    """Return the range in Hz where both curves hold. One point sets no limit; if both are one, it is `RANGE_NM`."""
    with_a_range = [points for points in (loss, dispersion) if len(points) > 1]
    if not with_a_range:
        return band_of(*RANGE_NM)
    shortest_nm = max(min(points) for points in with_a_range)
    longest_nm = min(max(points) for points in with_a_range)
    if shortest_nm >= longest_nm:
        raise ModelError(f"{LOSS.key} and {DISPERSION.key} have no range of wavelengths in common")
    return band_of(shortest_nm, longest_nm)


def _hollow_core_curves(given: dict[str, object]) -> FibreCurves:
    """Return the curves for a user's values, with the defaults in the place of missing ones."""
    check_keys(given, DEFAULTS)
    values = DEFAULTS | given
    loss = _read_number_or_points(values[LOSS.key], LOSS)
    dispersion = _read_number_or_points(values[DISPERSION.key], DISPERSION)
    gamma = number_in(GAMMA.key, values[GAMMA.key], *HOLLOW_CORE_GAMMAS)
    imi_db_km = number_in("imi_db_km", values["imi_db_km"], *IMI_LIMITS_DB_KM)
    group_index = number_in("group_index", values["group_index"], *GROUP_INDEX_LIMITS)

    band = _band_covered(loss, dispersion)
    return FibreCurves(
        band,
        loss=_curve_through(loss, LOSS, band),
        dispersion=_curve_through(dispersion, DISPERSION, band),
        area=_flat_curve(AREA_UM2, AREA, band),
        gamma=_flat_curve(gamma, GAMMA, band),
        # A hollow core guides only in a window, so one loss says little far from it, and gets a warning there. One
        # dispersion does no harm, as there is hardly any nonlinear interference.
        points_nm={"loss": tuple(loss)} if len(loss) == 1 else {},
        hollow_core=HollowCore(group_index, imi=10 ** (imi_db_km / 10) / KM),
    )


def hollow_core(given: object, folder: Path = Path()) -> FibreCurves:
    """Return the curves for the value of the key `hollow_core`, in which every key is optional. It reads no file."""
    if not isinstance(given, dict):
        raise ModelError(f"hollow_core must be an object, which may be empty, with the keys {', '.join(DEFAULTS)}")
    with errors_about("hollow_core"):
        return _hollow_core_curves(given)
