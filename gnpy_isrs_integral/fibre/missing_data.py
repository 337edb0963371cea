"""Where a result would rest on a curve that the fibre's data does not have, and the JSON that supplies it."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.constants import c

from ..inputs import Floats
from ..units import NM, PS_PER_NM_KM, THZ
from .curves import FibreCurves, standard_dispersion
from .fits import WATER_PEAK_NM, is_on_water_peak
from .quantities import AREA, DISPERSION

ONE_VALUE_NM = (1520, 1630)  # where one loss and one dispersion are good enough
LOW_DISPERSION_PS_NM_KM = 8  # below it, NLI depends on the slope
WIDEST_WITHOUT_SLOPE = 1 * THZ
FURTHEST_FROM_POINTS_NM = 100  # for a low dispersion
STANDARD_PS_NM_KM = (15.5, 18.5)  # G.652 at 1550 nm
TYPICAL_LOSS_DB_KM = {"1310": 0.33, "1383": 0.31, "1550": 0.19, "1625": 0.21}
LONGEST_SHOWN = 200  # characters of an inline table
# The keys of `wideband` that name no fibre model.
LOSS_REFERENCE, RAMAN_SCALE, RAMAN_GAIN = OPTIONS = ("loss_reference_nm", "raman_scale", "raman_gain")

Range = tuple[float, float]  # the lowest and the highest frequency in Hz


class Data(NamedTuple):
    """What is known of one fibre: its type's curves, and what stands in for missing ones."""

    curves: FibreCurves
    has_loss_table: bool
    one_dispersion: float | None  # s/m²; None if there is a table
    has_slope: bool

    def _has_one_point(self, name: str) -> bool:
        return len(self.curves.points_nm.get(name, ())) == 1

    @property
    def has_one_loss(self) -> bool:
        return not self.has_loss_table and (not self.curves.loss or self._has_one_point("loss"))

    @property
    def has_one_dispersion(self) -> bool:
        return self._has_one_point("dispersion") if self.curves.dispersion else self.one_dispersion is not None

    def dispersion_ps_nm_km(self, nm: float) -> float:
        curve, frequency = self.curves.dispersion, np.clip([c / (nm * NM)], *self.curves.band)
        return float(curve(frequency)[0] if curve else self.one_dispersion or 0) / PS_PER_NM_KM


def _nm(band: Range) -> tuple[float, float]:
    return round(float(c / band[1] / NM), 6), round(float(c / band[0] / NM), 6)


def _at(what: str, band: Range) -> str:
    return f"{what} at {'-'.join(dict.fromkeys(f'{nm:.0f}' for nm in _nm(band)))} nm"


def _is_outside(band: Range) -> bool:
    shortest, longest = _nm(band)
    return shortest < ONE_VALUE_NM[0] or longest > ONE_VALUE_NM[1]


def _typical_dispersion(data: Data, nm: float) -> float:
    """A standard fibre's curve, through this one's value at 1550 nm."""
    here, at_1550 = standard_dispersion(np.array([nm, 1550.0]))
    return float(here - at_1550) + data.dispersion_ps_nm_km(1550)


def _low_dispersion(data: Data, channels: Range) -> str | None:
    if data.has_one_dispersion:
        has_slope = data.has_slope and not data.curves.dispersion
        dispersion = data.dispersion_ps_nm_km(1550)
        is_wide = channels[1] - channels[0] > WIDEST_WITHOUT_SLOPE * (1 + 1e-9)
        if is_wide and not has_slope and abs(dispersion) < LOW_DISPERSION_PS_NM_KM:
            return (
                f"its dispersion is only {dispersion:.3g} ps/(nm km) and has no slope, which is not enough for the "
                f"{_at('channels', channels)}, more than {WIDEST_WITHOUT_SLOPE / THZ:g} THz wide"
            )
    elif points := data.curves.points_nm.get("dispersion"):
        for nm in np.linspace(*_nm(channels), 9):
            is_far = max(points[0] - nm, nm - points[-1]) > FURTHEST_FROM_POINTS_NM
            # Two rounded values that lie close together can give a curve that misses the zero altogether.
            least = min(abs(data.dispersion_ps_nm_km(nm)), abs(_typical_dispersion(data, nm)))
            if is_far and least < LOW_DISPERSION_PS_NM_KM:
                return (
                    f"its dispersion is given at {points[0]:g}-{points[-1]:g} nm alone, which is not enough for the "
                    f"{_at('channels', channels)}, where it may come near zero"
                )
    return None


def _mend(data: Data, wideband: dict[str, Any], missing: list[str], channels: Range, pumps: Range | None) -> str:
    """The `wideband` value that has the missing curves."""
    if data.curves.hollow_core:
        return 'Give its "hollow_core" a "loss_db_km" by wavelength in nm, as in {"1500": 0.13, "1550": 0.11}'
    if wideband.keys() - {"table", "datasheet", *OPTIONS}:
        return 'Give its "wideband" a "table" with what is missing'
    is_standard = STANDARD_PS_NM_KM[0] <= data.dispersion_ps_nm_km(1550) <= STANDARD_PS_NM_KM[1]
    # The preset has no water peak.
    ranges_nm = [_nm(band) for band in (channels, pumps) if band]
    is_wet = any(is_on_water_peak(np.clip(WATER_PEAK_NM, *range_nm)) for range_nm in ranges_nm)
    if is_standard and not is_wet and "datasheet" not in wideband:
        advice, model = "For a standard fibre", dict[str, Any](preset="g652d")
    else:
        sheet = dict(wideband.get("datasheet", {}))
        if "loss" in missing:
            sheet["loss_db_km"] = TYPICAL_LOSS_DB_KM
        if "dispersion" in missing:
            points = [1310] * (_nm(channels)[0] < 1550 - FURTHEST_FROM_POINTS_NM) + [1550, 1625]
            sheet["dispersion_ps_nm_km"] = {str(nm): round(_typical_dispersion(data, nm), 1) for nm in points}
        advice, model = "With your datasheet's values in place of these typical ones", {"datasheet": sheet}
    if len(json.dumps(wideband.get("table"))) > LONGEST_SHOWN:
        return f'{advice}, put this beside its "table": {json.dumps(model)[1:-1]}'
    value = model | {key: given for key, given in wideband.items() if key not in model}
    return f'{advice}, give its equipment entry "wideband": {json.dumps(value, ensure_ascii=False)}'


def gap(data: Data, wideband: dict[str, Any], channels: Range, pumps: Range | None, only: str = "") -> str | None:
    """The warning, if one is due, about both curves or `only` one. Dispersion does not matter at a pump."""
    lit = [_at(what, band) for what, band in (("channels", channels), ("pumps", pumps)) if band and _is_outside(band)]
    lacks = {"loss": bool(lit) and data.has_one_loss, "dispersion": _is_outside(channels) and data.has_one_dispersion}
    missing = [name for name, is_missing in lacks.items() if is_missing and only in ("", name)]
    causes = []
    if missing:
        causes.append(
            f"its {' and '.join(missing)} {'are each' if len(missing) > 1 else 'is'} one value, which holds only from "
            f"{ONE_VALUE_NM[0]} to {ONE_VALUE_NM[1]} nm, but there are "
            + " and ".join(lit if "loss" in missing else lit[:1])
        )
    if only != "loss" and "dispersion" not in missing and (cause := _low_dispersion(data, channels)):
        causes.append(cause)
        missing.append("dispersion")
    if not missing:
        return None
    mend = _mend(data, wideband, missing, channels, pumps)
    return f"{'; '.join(causes)}. With no {' or '.join(missing)} curve, the results can be far off. {mend}"


def _preset_with_water_peak(curves: FibreCurves, wideband: dict[str, Any]) -> str:
    """Return advice that ends in a `wideband` value with the preset's own figures, and a typical loss on the peak."""
    sheet: dict[str, Any] = {"loss_db_km": TYPICAL_LOSS_DB_KM}
    wavelengths_nm = [nm for nm in (1310, 1550, 1625) if curves.band[0] <= c / (nm * NM) <= curves.band[1]]
    frequency = c / (np.array(wavelengths_nm) * NM)
    for quantity in (DISPERSION, AREA):
        values = getattr(curves, quantity.curve)(frequency) / quantity.unit
        sheet[quantity.key] = {str(nm): round(float(v), 2) for nm, v in zip(wavelengths_nm, values, strict=True)}
    others = {key: given for key, given in wideband.items() if key != "preset"}
    advice = "With your fibre's losses in place of these typical ones"
    if len(json.dumps(others)) > LONGEST_SHOWN:
        return f'{advice}, put this in the place of its "preset": {json.dumps({"datasheet": sheet})[1:-1]}'
    value = {"datasheet": sheet} | others
    return f'{advice}, give its equipment entry "wideband": {json.dumps(value, ensure_ascii=False)}'


def water_gap(data: Data, wideband: dict[str, Any], channels: Floats, pumps: Sequence[float] = ()) -> str | None:
    """The warning for light on the water peak of a datasheet or a preset that does not give its height."""
    if data.has_loss_table or not data.curves.lacks_water_peak:
        return None
    lit = []
    for what, frequency in (("channels", np.ravel(channels)), ("pumps", np.array(pumps))):
        if (wet := frequency[is_on_water_peak(c / frequency / NM)]).size:
            lit.append(_at(what, (wet.min(), wet.max())))
    if not lit:
        return None
    if "preset" in wideband:
        model = "preset"
        mend = _preset_with_water_peak(data.curves, wideband)
    else:
        model = "datasheet"
        point = f'"{WATER_PEAK_NM}": {TYPICAL_LOSS_DB_KM[str(WATER_PEAK_NM)]}'
        mend = f'With your fibre\'s value in place of this typical one, add to "loss_db_km": {point}'
    return (
        f"its {model} has no loss on the water peak, so the curve has none, but there are {' and '.join(lit)}. "
        f"Their loss can be far higher. {mend}"
    )
