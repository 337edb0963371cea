"""Checks of a user's fibre data. Values that no fibre has are refused, and those that are hardly meant get a warning.

The usual causes are another unit, a slipped decimal place, a 0 for a missing value, and one quantity in the place of
another. `docs/fibres.md` lists the warnings. Values come in our unit of their quantity, with NaN for an empty cell.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..bands import EDGES_NM
from ..errors import ModelError, warn_accuracy
from ..inputs import Floats
from ..support.array_types import Bool, Host
from .curves import FibreCurves, mode_area_um2
from .missing_data import LOW_DISPERSION_PS_NM_KM
from .quantities import AREA, DIAMETER, DISPERSION, GAMMA, HOLLOW_CORE_GAMMAS, LOSS, SURELY_HOLLOW_GAMMA, Quantity
from .table.cells import is_upper_limit

PlaceOfValue = Callable[[int], str]  # from a value's index to where the user finds it, such as "row 4, column 'CD'"
Suspicion = tuple[Bool[Host, " value"], str]  # which values are suspect, and the end of a warning with the likely cause

LARGEST_DIAMETER_UM = 16  # of a telecom fibre's mode; their areas in µm² all lie above this number
# The largest cores of telecom glass have 150 µm², and a γ of 0.6 /(W km). These two limits are in SI units.
LOWEST_GLASS_GAMMA = 0.2 * GAMMA.unit
LARGEST_GLASS_AREA = 250 * AREA.unit
# Glass loses between these from the O band to the U band, away from the water peak.
LOWEST_GLASS_LOSS_DB_KM = 0.1
HIGHEST_GLASS_LOSS_DB_KM = 1.5
HIGHEST_WATER_PEAK_DB_KM = 10
WATER_PEAK_RANGE_NM = (1330, 1450)  # the peak with its wings, where that higher limit applies
# A "dispersion" that stays among the usual slopes over a wider range than this is likely the slope.
USUAL_SLOPES_PS_NM2_KM = (0.02, 0.12)
WIDEST_FLAT_DISPERSION_NM = 50
CLEARLY_POSITIVE_PS_NM_KM = 1  # a dispersion above this has left its zero behind

LIKELY_MISSING = "among real values is likely a missing one; leave it empty"


def _outside_limits(quantity: Quantity, values: Floats, low: float, high: float) -> Bool[Host, " value"]:
    """Return which values no fibre can have."""
    if quantity is DISPERSION:  # it passes through zero, so only its largest magnitude can be too small
        magnitude = abs(values)
        are_all_tiny = np.nanmax(magnitude, initial=0) < low
        return (magnitude > high) | ((magnitude > 0) & are_all_tiny)
    outside = (values < low) | (values > high)
    if quantity in (LOSS, GAMMA):  # an ideal fibre may be lossless, or linear
        return outside & (values != 0)
    return outside


def check_limits(quantity: Quantity, values: Floats, place: PlaceOfValue, is_glass: bool = True) -> None:
    """Refuse the first value that is outside the quantity's limits, and say what the likely mistake is."""
    low, high = quantity.limits
    if quantity is GAMMA and (not is_glass or np.nanmax(values, initial=0) <= SURELY_HOLLOW_GAMMA):
        low = HOLLOW_CORE_GAMMAS[0]
    outside = _outside_limits(quantity, values, low, high)
    if not outside.any():
        return
    first = int(outside.argmax())
    value = values[first]
    advice = "check the unit"
    if quantity is DIAMETER and high < value < AREA.limits[1]:
        advice = f"an area belongs under {AREA.key}"
    if quantity is GAMMA and is_glass and value < low:
        advice += ', or put "hollow_core": {} beside the table if the fibre is one'
    raise ModelError(
        f"{place(first)}: {value:g} cannot be in {quantity.unit_name}, where values lie between "
        f"{low:g} and {high:g}; {advice}"
    )


def check_gamma_against_area(curves: FibreCurves) -> None:
    """Refuse a γ as low as a hollow core's beside the area of glass. It is then the γ of glass, written in 1/(W m)."""
    if curves.hollow_core or not (curves.gamma and curves.area):
        return
    band_centre = np.array([np.mean(curves.band)])
    gamma = curves.gamma(band_centre).item() / GAMMA.unit
    if 0 < gamma <= SURELY_HOLLOW_GAMMA and curves.area(band_centre).item() <= LARGEST_GLASS_AREA:
        raise ModelError(f"a γ of {gamma:.3g} cannot be in {GAMMA.unit_name} beside the area of glass; check the unit")


def _suspect_losses(wavelength_nm: Floats, loss_db_km: Floats) -> Iterator[Suspicion]:
    """Yield the losses in the transmission bands that are too low for glass, and those that are too high."""
    in_bands = (wavelength_nm >= EDGES_NM[0]) & (wavelength_nm <= EDGES_NM[-1])
    too_low = (loss_db_km > 0) & (loss_db_km < LOWEST_GLASS_LOSS_DB_KM)
    yield in_bands & too_low, "is less than silica loses; is it in 1/km, or a decimal place off?"

    near_water_peak = (wavelength_nm >= WATER_PEAK_RANGE_NM[0]) & (wavelength_nm <= WATER_PEAK_RANGE_NM[1])
    too_high = loss_db_km > np.where(near_water_peak, HIGHEST_WATER_PEAK_DB_KM, HIGHEST_GLASS_LOSS_DB_KM)
    yield in_bands & too_high, "is far more than a fibre loses; is it a whole span's, or a decimal place off?"


def _suspect_dispersions(wavelength_nm: Floats, dispersion: Floats, cells: Sequence[object]) -> Iterator[Suspicion]:
    """Yield the dispersions that seem to be missing values, mere limits, or the slope."""
    # The dispersion rises with wavelength, so it does not come back to zero.
    first_positive_nm = wavelength_nm[dispersion > CLEARLY_POSITIVE_PS_NM_KM].min(initial=np.inf)
    yield (dispersion == 0) & (wavelength_nm > first_positive_nm), LIKELY_MISSING

    is_limit = np.fromiter(map(is_upper_limit, cells), bool)
    is_low = abs(dispersion) < LOW_DISPERSION_PS_NM_KM
    yield (
        is_limit & is_low,
        "is only a limit; the fibre may have none there, and far more NLI, so give the typical value",
    )

    is_given = ~np.isnan(dispersion)
    lowest_slope, highest_slope = USUAL_SLOPES_PS_NM2_KM
    is_like_a_slope = (dispersion > lowest_slope) & (dispersion < highest_slope)
    if np.ptp(wavelength_nm[is_given]) > WIDEST_FLAT_DISPERSION_NM and is_like_a_slope[is_given].all():
        yield is_given, "is likely the dispersion slope, in ps/(nm² km)"


def _suspect_areas(area_um2: Floats) -> Iterator[Suspicion]:
    """Yield the areas that are so small that they seem to be mode-field diameters."""
    is_small = area_um2 < LARGEST_DIAMETER_UM
    if is_small.any():
        meant_um2 = mode_area_um2(area_um2[is_small][0])
        cause = f"is likely a mode-field diameter, whose area is {meant_um2:.1f} µm²; if so, call it {DIAMETER.key}"
        yield is_small, cause


def _suspect_gammas(gamma: Floats) -> Iterator[Suspicion]:
    """Yield the values of γ that are far too low for glass."""
    cause = 'is far under that of glass; is it in 1/(W m)? If it is a hollow core\'s, put "hollow_core": {} beside it'
    yield (gamma > 0) & (gamma <= SURELY_HOLLOW_GAMMA), cause


def _suspicions(
    quantity: Quantity, wavelength_nm: Floats, values: Floats, cells: Sequence[object], is_glass: bool
) -> Iterator[Suspicion]:
    """Yield the outcome of each check that applies to this quantity. All but the first are for glass alone."""
    if quantity in (LOSS, GAMMA) and np.any(values > 0):
        yield values == 0, LIKELY_MISSING
    if not is_glass:
        return
    if quantity is LOSS:
        yield from _suspect_losses(wavelength_nm, values)
    elif quantity is DISPERSION:
        yield from _suspect_dispersions(wavelength_nm, values, cells)
    elif quantity is AREA:
        yield from _suspect_areas(values)
    elif quantity is GAMMA:
        yield from _suspect_gammas(values)


def warn_if_implausible(
    quantity: Quantity,
    wavelength_nm: Floats,
    values: Floats,
    cells: Sequence[object],
    place: PlaceOfValue,
    is_glass: bool = True,
) -> None:
    """Give one warning for each kind of likely mistake, which names the first such value and counts the others.

    `cells` are the values as they were written, which shows whether one is a limit such as "≤ 3.5".
    """
    for is_suspect, cause in _suspicions(quantity, wavelength_nm, values, cells, is_glass):
        suspects = np.flatnonzero(is_suspect).tolist()
        if suspects:
            first, *others = suspects
            more = f" (and {len(others)} more)" if others else ""
            warn_accuracy(f"{place(first)}{more}: {values[first]:g} {quantity.unit_name} {cause}")
