"""Warnings for a result that would rest on a curve which the fibre's data does not have.

Where a fibre has no curve, GNPy's one loss and one dispersion stand in. They serve in the C and L bands, but can be far
off elsewhere. `missing_curve_warning` finds such cases, and `water_peak_warning` finds light on a water peak that the
data leaves out. Each returns the text of a warning, which ends with JSON that supplies what is missing.
`docs/fibres.md` lists the cases, under "Missing curves".
"""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.constants import c

from ..bands import Range
from ..inputs import Floats
from ..units import NM, PS_PER_NM_KM, THZ
from .curves import FibreCurves
from .fits import WATER_PEAK_NM, is_on_water_peak
from .quantities import AREA, DISPERSION
from .silica import standard_dispersion

ONE_VALUE_NM = (1520, 1630)  # where one loss and one dispersion are good enough
LOW_DISPERSION_PS_NM_KM = 8  # below this, the nonlinear interference depends on the slope
WIDEST_WITHOUT_SLOPE = 1 * THZ  # the channels may be this wide on a low dispersion that has no slope
FURTHEST_FROM_POINTS_NM = 100  # a low dispersion is trusted this far beyond a datasheet's points
WAVELENGTHS_TRIED = 9  # across the channels, in the search for such a low dispersion
STANDARD_PS_NM_KM = (15.5, 18.5)  # a fibre in this range at 1550 nm is taken for G.652
TYPICAL_LOSS_DB_KM = {"1310": 0.33, "1383": 0.31, "1550": 0.19, "1625": 0.21}  # offered for the user to correct
LONGEST_SHOWN = 200  # characters; advice does not repeat an inline table that is longer

# The keys of `wideband` that name no fibre model.
LOSS_REFERENCE = "loss_reference_nm"
RAMAN_SCALE = "raman_scale"
RAMAN_GAIN = "raman_gain"
OPTIONS = (LOSS_REFERENCE, RAMAN_SCALE, RAMAN_GAIN)

WidebandJson = dict[str, Any]  # the value of `wideband`, as the user wrote it


class KnownFibreData(NamedTuple):
    """What is known of one fibre: the curves of its type, and GNPy's values that stand in for missing ones."""

    curves: FibreCurves
    has_loss_table: bool  # whether the element's own `loss_coef` is a table over frequency
    one_dispersion: float | None  # GNPy's `dispersion` in s/m²; None if GNPy has a table of it
    has_slope: bool  # whether GNPy has a `dispersion_slope` that is not zero

    def _rests_on_one_point(self, curve_name: str) -> bool:
        return len(self.curves.points_nm.get(curve_name, ())) == 1

    @property
    def has_one_loss(self) -> bool:
        """Whether the loss is known at one wavelength only."""
        if self.has_loss_table:
            return False
        return not self.curves.loss or self._rests_on_one_point("loss")

    @property
    def has_one_dispersion(self) -> bool:
        """Whether the dispersion is known at one wavelength only, with or without a slope."""
        if self.curves.dispersion:
            return self._rests_on_one_point("dispersion")
        return self.one_dispersion is not None

    def dispersion_ps_nm_km(self, wavelength_nm: float) -> float:
        """Return the curve's dispersion at the nearest wavelength that it covers, or else GNPy's one value, or 0."""
        if not self.curves.dispersion:
            return float(self.one_dispersion or 0) / PS_PER_NM_KM
        frequency = np.clip([c / (wavelength_nm * NM)], *self.curves.band)
        return float(self.curves.dispersion(frequency)[0]) / PS_PER_NM_KM


def _wavelength_range_nm(band: Range) -> tuple[float, float]:
    """Return a range's shortest and longest wavelength. The rounding keeps light at exactly a limit inside it."""
    lowest, highest = band
    return round(float(c / highest / NM), 6), round(float(c / lowest / NM), 6)


def _describe(what: str, band: Range) -> str:
    """Return words for some light, such as "channels at 1298-1327 nm" or "pumps at 1390 nm"."""
    shortest, longest = (f"{nm:.0f}" for nm in _wavelength_range_nm(band))
    if shortest == longest:
        return f"{what} at {shortest} nm"
    return f"{what} at {shortest}-{longest} nm"


def _needs_curves(band: Range) -> bool:
    """Return whether a range reaches beyond the wavelengths where one value is good enough."""
    shortest_nm, longest_nm = _wavelength_range_nm(band)
    return shortest_nm < ONE_VALUE_NM[0] or longest_nm > ONE_VALUE_NM[1]


def _typical_dispersion(data: KnownFibreData, wavelength_nm: float) -> float:
    """Return D in ps/(nm km) on a standard fibre's curve that is shifted through this fibre's value at 1550 nm."""
    standard_here, standard_at_1550 = standard_dispersion(np.array([wavelength_nm, 1550.0]))
    return float(standard_here - standard_at_1550) + data.dispersion_ps_nm_km(1550)


def _one_value_cause(missing: list[str], light: list[str]) -> str:
    """Say that the `missing` curves are one value each, which does not hold for the `light`."""
    verb = "are each" if len(missing) > 1 else "is"
    return (
        f"its {' and '.join(missing)} {verb} one value, which holds only from {ONE_VALUE_NM[0]} to "
        f"{ONE_VALUE_NM[1]} nm, but there are {' and '.join(light)}"
    )


def _no_slope_cause(data: KnownFibreData, channels: Range) -> str | None:
    """Say that a fibre's one dispersion is too low to do without a slope across these channels, if it is."""
    has_slope = data.has_slope and not data.curves.dispersion  # a curve replaces GNPy's slope too
    dispersion = data.dispersion_ps_nm_km(1550)
    is_wide = channels[1] - channels[0] > WIDEST_WITHOUT_SLOPE * (1 + 1e-9)  # the factor allows for rounding
    if is_wide and not has_slope and abs(dispersion) < LOW_DISPERSION_PS_NM_KM:
        return (
            f"its dispersion is only {dispersion:.3g} ps/(nm km) and has no slope, which is not enough for the "
            f"{_describe('channels', channels)}, more than {WIDEST_WITHOUT_SLOPE / THZ:g} THz wide"
        )
    return None


def _far_from_points_cause(data: KnownFibreData, channels: Range) -> str | None:
    """Say that the dispersion may come near zero far from a datasheet's points, if it may among these channels."""
    points_nm = data.curves.points_nm.get("dispersion")
    if not points_nm:
        return None
    for nm in np.linspace(*_wavelength_range_nm(channels), WAVELENGTHS_TRIED):
        is_far = max(points_nm[0] - nm, nm - points_nm[-1]) > FURTHEST_FROM_POINTS_NM
        # Two rounded values that lie close together can give a curve that misses the zero altogether. So the typical
        # curve is asked too.
        lowest = min(abs(data.dispersion_ps_nm_km(nm)), abs(_typical_dispersion(data, nm)))
        if is_far and lowest < LOW_DISPERSION_PS_NM_KM:
            return (
                f"its dispersion is given at {points_nm[0]:g}-{points_nm[-1]:g} nm alone, which is not enough for the "
                f"{_describe('channels', channels)}, where it may come near zero"
            )
    return None


def _low_dispersion_cause(data: KnownFibreData, channels: Range) -> str | None:
    """Say that the dispersion is too low for how little is known of it, if it is."""
    if data.has_one_dispersion:
        return _no_slope_cause(data, channels)
    return _far_from_points_cause(data, channels)


def _touches_water_peak(band: Range) -> bool:
    nearest_to_peak_nm = np.clip(WATER_PEAK_NM, *_wavelength_range_nm(band))
    return bool(is_on_water_peak(nearest_to_peak_nm))


def _completed_datasheet(
    data: KnownFibreData, wideband: WidebandJson, missing: list[str], channels: Range
) -> dict[str, object]:
    """Return the user's datasheet, or an empty one, with typical values for the `missing` curves."""
    sheet = dict(wideband.get("datasheet", {}))
    if "loss" in missing:
        sheet["loss_db_km"] = TYPICAL_LOSS_DB_KM
    if "dispersion" in missing:
        shortest_nm, _ = _wavelength_range_nm(channels)
        is_far_below_1550 = shortest_nm < 1550 - FURTHEST_FROM_POINTS_NM
        points_nm = [1310, 1550, 1625] if is_far_below_1550 else [1550, 1625]
        sheet["dispersion_ps_nm_km"] = {str(nm): round(_typical_dispersion(data, nm), 1) for nm in points_nm}
    return sheet


def _json_members(members: WidebandJson) -> str:
    """Return an object as JSON without its outer braces, to be pasted into another object."""
    return json.dumps(members)[1:-1]


def _give_wideband(wideband: WidebandJson) -> str:
    """Return the end of a piece of advice that gives a whole new value of `wideband`."""
    return f'give its equipment entry "wideband": {json.dumps(wideband, ensure_ascii=False)}'


def _missing_curves_advice(
    data: KnownFibreData, wideband: WidebandJson, missing: list[str], channels: Range, pumps: Range | None
) -> str:
    """Return advice on how to supply the `missing` curves. Where it can, it ends in JSON that does so."""
    if data.curves.hollow_core:
        return 'Give its "hollow_core" a "loss_db_km" by wavelength in nm, as in {"1500": 0.13, "1550": 0.11}'
    other_models = wideband.keys() - {"table", "datasheet", *OPTIONS}
    if other_models:  # only a table may stand beside another model
        return 'Give its "wideband" a "table" with what is missing'

    is_standard = STANDARD_PS_NM_KM[0] <= data.dispersion_ps_nm_km(1550) <= STANDARD_PS_NM_KM[1]
    needs_water_peak = any(_touches_water_peak(band) for band in (channels, pumps) if band)  # a preset has none
    model: WidebandJson
    if is_standard and not needs_water_peak and "datasheet" not in wideband:
        opening = "For a standard fibre"
        model = {"preset": "g652d"}
    else:
        opening = "With your datasheet's values in place of these typical ones"
        model = {"datasheet": _completed_datasheet(data, wideband, missing, channels)}

    if len(json.dumps(wideband.get("table"))) > LONGEST_SHOWN:
        return f'{opening}, put this beside its "table": {_json_members(model)}'
    other_keys = {key: value for key, value in wideband.items() if key not in model}
    return f"{opening}, {_give_wideband(model | other_keys)}"


def missing_curve_warning(
    data: KnownFibreData, wideband: WidebandJson, channels: Range, pumps: Range | None, only: str = ""
) -> str | None:
    """Return a warning if the fibre lacks a loss curve or a dispersion curve that this light needs, and else None.

    `channels` and `pumps` are the ranges of their frequencies. `only` may be "loss" or "dispersion", to check that
    curve alone. The dispersion does not matter at a pump.
    """
    checks_loss = only in ("", "loss")
    checks_dispersion = only in ("", "dispersion")
    channels_outside = [_describe("channels", channels)] if _needs_curves(channels) else []
    pumps_outside = [_describe("pumps", pumps)] if pumps and _needs_curves(pumps) else []

    missing = []
    if checks_loss and data.has_one_loss and (channels_outside or pumps_outside):
        missing.append("loss")
    if checks_dispersion and data.has_one_dispersion and channels_outside:
        missing.append("dispersion")
    causes = []
    if missing:
        light = channels_outside + pumps_outside if "loss" in missing else channels_outside
        causes.append(_one_value_cause(missing, light))

    # A low dispersion needs a curve even at wavelengths where one value is otherwise enough.
    if checks_dispersion and "dispersion" not in missing:
        cause = _low_dispersion_cause(data, channels)
        if cause:
            causes.append(cause)
            missing.append("dispersion")

    if not missing:
        return None
    advice = _missing_curves_advice(data, wideband, missing, channels, pumps)
    return f"{'; '.join(causes)}. With no {' or '.join(missing)} curve, the results can be far off. {advice}"


def _preset_water_peak_advice(curves: FibreCurves, wideband: WidebandJson) -> str:
    """Return advice to replace a preset by a datasheet with its dispersion and area, and with typical losses."""
    sheet: dict[str, object] = {"loss_db_km": TYPICAL_LOSS_DB_KM}
    points_nm = [nm for nm in (1310, 1550, 1625) if curves.band[0] <= c / (nm * NM) <= curves.band[1]]
    frequency = c / (np.array(points_nm) * NM)
    for quantity in (DISPERSION, AREA):
        curve = getattr(curves, quantity.curve)
        values = curve(frequency) / quantity.unit
        sheet[quantity.key] = {str(nm): round(float(value), 2) for nm, value in zip(points_nm, values, strict=True)}

    opening = "With your fibre's losses in place of these typical ones"
    model = {"datasheet": sheet}
    other_keys = {key: value for key, value in wideband.items() if key != "preset"}
    if len(json.dumps(other_keys)) > LONGEST_SHOWN:
        return f'{opening}, put this in the place of its "preset": {_json_members(model)}'
    return f"{opening}, {_give_wideband(model | other_keys)}"


def water_peak_warning(
    data: KnownFibreData, wideband: WidebandJson, channels: Floats, pumps: Sequence[float] = ()
) -> str | None:
    """Return a warning if light lies on a water peak that a datasheet or a preset leaves out, and else None.

    `channels` and `pumps` hold every frequency in Hz, because their range may span the peak with no light on it.
    """
    if data.has_loss_table or not data.curves.lacks_water_peak:
        return None
    light = []
    for what, frequency in (("channels", np.ravel(channels)), ("pumps", np.array(pumps))):
        on_peak = frequency[is_on_water_peak(c / frequency / NM)]
        if on_peak.size:
            light.append(_describe(what, (on_peak.min(), on_peak.max())))
    if not light:
        return None

    if "preset" in wideband:
        model = "preset"
        advice = _preset_water_peak_advice(data.curves, wideband)
    else:
        model = "datasheet"
        point = f'"{WATER_PEAK_NM}": {TYPICAL_LOSS_DB_KM[str(WATER_PEAK_NM)]}'
        advice = f'With your fibre\'s value in place of this typical one, add to "loss_db_km": {point}'
    return (
        f"its {model} has no loss on the water peak, so the curve has none, but there are {' and '.join(light)}. "
        f"Their loss can be far higher. {advice}"
    )
