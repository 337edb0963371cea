"""A hollow-core fibre, in which the light travels in air.

It has no Raman gain, and its backscatter is some 30 dB under that of glass, so both are taken as zero. Its γ is about a
two-thousandth of that of glass. Its own noise is inter-modal interference (IMI): light that couples into a higher mode
and back, and so arrives at another time. The defaults are from Photonics 13, 71 (2026), Table 1.
"""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator

from ..errors import ModelError, errors_about
from ..inputs import Floats
from ..units import KM, NM
from .curves import REFERENCE_WAVELENGTH, Bounded, FibreCurves, HollowCore, band_of, number_in
from .datasheet import RANGE_NM, PointsByWavelength, points_of
from .quantities import DISPERSION, GAMMA, HOLLOW_CORE_GAMMAS, LOSS, WAVELENGTH, Quantity

AREA_UM2 = 417
DEFAULTS = {LOSS.key: 0.11, DISPERSION.key: 3, GAMMA.key: 5e-4, "imi_db_km": -55, "group_index": 1.003}
IMI_LIMITS_DB_KM = (-200, -25)  # above this, a span of 100 km would add a third of the signal's power
GROUP_INDEX_LIMITS = (1, 1.1)
SOURCE = "the hollow core's data"


def _constant(value: float, wavelength_nm: Floats) -> Floats:
    return np.full(np.shape(wavelength_nm), value)


def _by_wavelength(values: dict[str, Any], quantity: Quantity) -> PointsByWavelength:
    """Return a curve's points by wavelength in nm. One number stands at 1550 nm."""
    given = values[quantity.key]
    is_one_number = not isinstance(given, dict)
    by_nm = {round(REFERENCE_WAVELENGTH / NM): given} if is_one_number else given
    points = points_of({quantity.key: by_nm}, quantity, WAVELENGTH.limits, is_glass=False)
    if not points:
        raise ModelError(f'{quantity.key} must be a number, or numbers by wavelength in nm, as in {{"1550": 0.11}}')
    return points


def _curve(points: PointsByWavelength, unit: float, band: tuple[float, float]) -> Bounded:
    """No law of glass holds here, so the curve is flat for one point, and else a cubic that never overshoots."""
    nm, values = np.array(sorted(points.items())).T
    through = partial(_constant, values[0]) if len(nm) == 1 else PchipInterpolator(nm, values)
    return Bounded(through, band, SOURCE, unit)


def _curves(given: dict[str, Any]) -> FibreCurves:
    for key in (key for key in given if key not in DEFAULTS):
        raise ModelError(f"there is no key {key!r}; the keys are {', '.join(DEFAULTS)}")
    values = DEFAULTS | given
    loss = _by_wavelength(values, LOSS)
    dispersion = _by_wavelength(values, DISPERSION)
    gamma = number_in(GAMMA.key, values[GAMMA.key], *HOLLOW_CORE_GAMMAS)
    imi_db_km = number_in("imi_db_km", values["imi_db_km"], *IMI_LIMITS_DB_KM)
    group_index = number_in("group_index", values["group_index"], *GROUP_INDEX_LIMITS)

    ranges_nm = [(min(points), max(points)) for points in (loss, dispersion) if len(points) > 1] or [RANGE_NM]
    shortest_nm = max(shortest for shortest, _ in ranges_nm)
    longest_nm = min(longest for _, longest in ranges_nm)
    if shortest_nm >= longest_nm:
        raise ModelError(f"{LOSS.key} and {DISPERSION.key} have no range of wavelengths in common")
    band = band_of(shortest_nm, longest_nm)
    return FibreCurves(
        band,
        loss=_curve(loss, LOSS.unit, band),
        dispersion=_curve(dispersion, DISPERSION.unit, band),
        area=Bounded(partial(_constant, AREA_UM2), band, SOURCE, 1e-12),
        gamma=Bounded(partial(_constant, gamma), band, SOURCE, GAMMA.unit),
        # A hollow core guides only in a window, so one loss says little far from it. One dispersion does no harm, as
        # there is hardly any NLI.
        points_nm={"loss": tuple(loss)} if len(loss) == 1 else {},
        hollow_core=HollowCore(group_index, imi=10 ** (imi_db_km / 10) / KM),
    )


def hollow_core(given: Any, _: Path = Path()) -> FibreCurves:
    """Return the curves for the value of the key `hollow_core`, in which every key is optional."""
    if not isinstance(given, dict):
        raise ModelError(f"hollow_core must be an object, which may be empty, with the keys {', '.join(DEFAULTS)}")
    with errors_about("hollow_core"):
        return _curves(given)
