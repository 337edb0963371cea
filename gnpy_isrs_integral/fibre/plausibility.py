"""Values that no fibre has are refused. Those that are possible, but hardly meant, get a warning."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ..errors import ModelError, warn_accuracy
from ..inputs import Floats
from ..support.array_types import Bool, Host
from .curves import FibreCurves, mode_area_um2
from .missing_data import LOW_DISPERSION_PS_NM_KM
from .quantities import AREA, DIAMETER, DISPERSION, GAMMA, HOLLOW_CORE_GAMMAS, LOSS, SURELY_HOLLOW_GAMMA, Quantity
from .table.cells import is_upper_limit

Place = Callable[[int], str]  # from a value's index to where its writer finds it

LARGEST_DIAMETER_UM = 16  # of a telecom fibre's mode; their areas in µm² all lie above it
# The largest cores of telecom glass have 150 µm², and a γ of 0.6 /(W km).
LOWEST_GLASS_GAMMA = 0.2 * GAMMA.unit
LARGEST_GLASS_AREA = 250 * AREA.unit
SILICA_LOSS_DB_KM = (0.1, 1.5)  # from 1260 to 1675 nm, away from the water peak
HIGHEST_WATER_PEAK_DB_KM = 10
SLOPES_PS_NM2_KM = (0.02, 0.12)


def check_limits(quantity: Quantity, values: Floats, place: Place, is_glass: bool = True) -> None:
    """NaN is a gap."""
    low, high = quantity.limits
    if quantity is GAMMA and (not is_glass or np.nanmax(values, initial=0) <= SURELY_HOLLOW_GAMMA):
        low = HOLLOW_CORE_GAMMAS[0]
    if quantity is DISPERSION:  # it passes through zero, so only its largest value tells
        size = abs(values)
        wrong = (size > high) | (size > 0) & (np.nanmax(size, initial=0) < low)
    else:
        wrong = ((values < low) | (values > high)) & ((values != 0) | (quantity not in (LOSS, GAMMA)))
    for index in np.flatnonzero(wrong)[:1]:
        advice = "check the unit"
        if quantity is DIAMETER and high < values[index] < AREA.limits[1]:
            advice = f"an area belongs under {AREA.key}"
        if quantity is GAMMA and is_glass and values[index] < low:
            advice += ', or put "hollow_core": {} beside the table if the fibre is one'
        raise ModelError(
            f"{place(int(index))}: {values[index]:g} cannot be in {quantity.unit_name}, where values lie between "
            f"{low:g} and {high:g}; {advice}"
        )


def check_gamma_against_area(curves: FibreCurves) -> None:
    """Refuse the γ of a hollow core beside the area of glass. It is then that of glass in 1/(W m)."""
    if curves.hollow_core or not (curves.gamma and curves.area):
        return
    middle = np.array([np.mean(curves.band)])
    gamma = curves.gamma(middle).item() / GAMMA.unit
    if 0 < gamma <= SURELY_HOLLOW_GAMMA and curves.area(middle).item() <= LARGEST_GLASS_AREA:
        raise ModelError(f"a γ of {gamma:.3g} cannot be in {GAMMA.unit_name} beside the area of glass; check the unit")


def _doubts(
    quantity: Quantity, nm: Floats, values: Floats, cells: Sequence[Any], is_glass: bool
) -> Iterator[tuple[Bool[Host, " value"], str]]:
    """Which values are in doubt, and the likely cause."""
    missing = "among real values is likely a missing one; leave it empty"
    if quantity in (LOSS, GAMMA) and np.any(values > 0):
        yield values == 0, missing
    if not is_glass:
        return
    if quantity is GAMMA:
        hollow = (
            'is far under that of glass; is it in 1/(W m)? If it is a hollow core\'s, put "hollow_core": {} beside it'
        )
        yield (values > 0) & (values <= SURELY_HOLLOW_GAMMA), hollow
    if quantity is DISPERSION:  # it rises with wavelength, so it does not come back to zero
        yield (values == 0) & (nm > nm[values > 1].min(initial=np.inf)), missing
        limits = np.fromiter(map(is_upper_limit, cells), bool) & (abs(values) < LOW_DISPERSION_PS_NM_KM)
        yield limits, "is only a limit; the fibre may have none there, and far more NLI, so give the typical value"
    if quantity is LOSS:
        used, low = (nm >= 1260) & (nm <= 1675), SILICA_LOSS_DB_KM[0]
        most = np.where(abs(nm - 1390) > 60, SILICA_LOSS_DB_KM[1], HIGHEST_WATER_PEAK_DB_KM)
        yield used & (values > 0) & (values < low), "is less than silica loses; is it in 1/km, or a decimal place off?"
        yield used & (values > most), "is far more than a fibre loses; is it a whole span's, or a decimal place off?"
    if quantity is AREA and np.any(small := values < LARGEST_DIAMETER_UM):
        area = mode_area_um2(values[small][0])
        yield small, f"is likely a mode-field diameter, whose area is {area:.1f} µm²; if so, call it {DIAMETER.key}"
    if quantity is DISPERSION and np.ptp(nm[given := ~np.isnan(values)]) > 50:
        low, high = SLOPES_PS_NM2_KM
        if np.all((values[given] > low) & (values[given] < high)):
            yield given, "is likely the dispersion slope, in ps/(nm² km)"


def warn_if_implausible(
    quantity: Quantity, nm: Floats, values: Floats, cells: Sequence[Any], place: Place, is_glass: bool = True
) -> None:
    """`cells` are the values as they were written."""
    for doubted, cause in _doubts(quantity, nm, values, cells, is_glass):
        if (indices := np.flatnonzero(doubted)).size:
            others = f" (and {indices.size - 1} more)" * (indices.size > 1)
            warn_accuracy(f"{place(int(indices[0]))}{others}: {values[indices[0]]:g} {quantity.unit_name} {cause}")
