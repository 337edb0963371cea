"""Warns when a span's result rests on fibre data that cannot hold.

`check_material` runs when an element is built, and looks at its figures alone. `check_data` runs when light passes
through it, and asks whether the data covers that light. docs/fibres.md lists the cases.
"""

from functools import lru_cache

import numpy as np
from gnpy.core.elements import Fiber
from scipy.constants import zero_Celsius

from ...fibre.hollow_core import DEFAULTS
from ...fibre.missing_data import KnownFibreData, Range, missing_curve_warning, water_peak_warning
from ...fibre.plausibility import LARGEST_GLASS_AREA, LOWEST_GLASS_GAMMA
from ...fibre.quantities import AREA, DISPERSION, GAMMA, LOSS
from ...inputs import Floats
from ...units import DB_PER_KM, KM
from ..config.wideband import HOLLOW_CORE, Wideband
from ..messages import caution, name_of, warn
from .fibre import curves_of, data_of, effective_area, has_wideband_loss, is_hollow, nonlinear_coefficient
from .pumps import pumps_in
from .setup import setup_of

COLDEST_K = 150  # no cable lies colder, and no number of °C or °F that is meant lies above
# A figure that goes unused gets a warning only if it differs this much from the one that counts.
NOTABLE_LOSS_DB_KM = 0.02
SIMILAR_RATIOS = (0.9, 1.1)


def _name_of_type(fiber: Fiber) -> str:
    """Name a fibre's type for a message, so that all its spans share one warning. With no type, name the element."""
    variety = getattr(fiber, "type_variety", None)
    return f'{type(fiber).__name__} type "{variety}"' if variety else name_of(fiber)


# When an element is built


def _figure_unlike_glass(fiber: Fiber) -> str | None:
    """Name the figure of a fibre that no glass has, if there is one."""
    frequency = np.clip([fiber.params.ref_frequency], *curves_of(fiber).band)
    gamma = nonlinear_coefficient(fiber, frequency).item()
    area = effective_area(fiber, frequency).item()
    if 0 < gamma < LOWEST_GLASS_GAMMA:
        return f"γ of {gamma / GAMMA.unit:.3g} {GAMMA.unit_name}"
    if area > LARGEST_GLASS_AREA:
        return f"effective area of {area / AREA.unit:.0f} {AREA.unit_name}"
    return None


def hollow_core_advice(fiber: Fiber) -> str | None:
    """Return a message that a fibre seems to be a hollow core, if it does and is taken for glass."""
    wideband = setup_of(fiber).wideband
    has_no_raman_gain = wideband is not None and wideband.raman_scale == 0
    if is_hollow(fiber) or has_no_raman_gain:
        return None
    figure = _figure_unlike_glass(fiber)
    if figure is None:
        return None
    return (
        f"its {figure} cannot be that of glass, but it is given the Raman gain and the latency of glass. Check the "
        'unit. If it is a hollow core, put this in its equipment entry\'s "wideband": "hollow_core": {}'
    )


def _warn_of_replaced_loss(fiber: Fiber, wideband: Wideband) -> None:
    """Warn if the topology's `loss_coef` replaces a loss that the user has given in `hollow_core`."""
    if LOSS.key not in wideband.value[HOLLOW_CORE] or not has_wideband_loss(fiber):
        return
    type_db_km = wideband.reference_loss / DB_PER_KM
    element_db_km = fiber.params.loss_coef.item() * KM
    if abs(element_db_km - type_db_km) > NOTABLE_LOSS_DB_KM:
        warn(
            name_of(fiber),
            f"its loss_coef of {element_db_km:g} dB/km counts, and not the {type_db_km:.3g} of its type's hollow_core",
        )


def _warn_of_replacing_defaults(fiber: Fiber, wideband: Wideband) -> None:
    """Warn if a default of `hollow_core` replaces a dispersion or a γ that the user has given in GNPy's own keys."""
    has_table = len(wideband.layers) > 1
    if has_table:
        return
    lowest_ratio, highest_ratio = SIMILAR_RATIOS
    for quantity in (DISPERSION, GAMMA):
        given_si = setup_of(fiber).merged.get(quantity.curve)
        if not given_si or quantity.key in wideband.value[HOLLOW_CORE]:
            continue
        given = given_si / quantity.unit
        default = DEFAULTS[quantity.key]
        if not lowest_ratio < given / default < highest_ratio:
            warn(
                _name_of_type(fiber),
                f"its {quantity.curve} of {given:.3g} {quantity.unit_name} is replaced by the default "
                f'of {default:g}; to keep it, give "hollow_core" its "{quantity.key}"',
            )


def check_material(fiber: Fiber) -> None:
    """Warn of a new element that seems a hollow core and is not one, or that is one and has figures that go unused."""
    wideband = setup_of(fiber).wideband
    if wideband and is_hollow(fiber):
        if HOLLOW_CORE not in wideband.value:  # another package's model, whose keys we do not know
            return
        _warn_of_replaced_loss(fiber, wideband)
        _warn_of_replacing_defaults(fiber, wideband)
    elif advice := hollow_core_advice(fiber):
        caution(_name_of_type(fiber), advice)


# When light passes through


@lru_cache(maxsize=256)
def _missing_curve_message(
    data: KnownFibreData, wideband: Wideband | None, channels: Range, pumps: Range | None
) -> str | None:
    """Say which curve a fibre lacks for some light, if any. It is cached, as every span of a type asks the same."""
    return missing_curve_warning(data, wideband.value if wideband else {}, channels, pumps)


def _warn_of_celsius(fiber: Fiber) -> None:
    temperature = getattr(fiber, "temperature", COLDEST_K)  # only a `RamanFiber` has one
    if temperature < COLDEST_K:
        warn(
            name_of(fiber),
            f"a temperature of {temperature:g} K is likely in °C, which makes the pumps' noise too low; "
            f"{temperature:g} °C is {temperature + zero_Celsius:.0f} K",
        )


def check_data(fiber: Fiber, frequency: Floats) -> None:
    """Warn if a fibre's data does not hold for its pumps, or for the channels at `frequency`, in rising order."""
    if not fiber.params.length or not len(frequency):
        return
    pump_frequencies = [pump.frequency for pump in pumps_in(fiber) if pump.power > 0]
    pump_range = (min(pump_frequencies), max(pump_frequencies)) if pump_frequencies else None
    channel_range = (frequency[0], frequency[-1])
    data = data_of(fiber)
    wideband = setup_of(fiber).wideband

    missing_curve = _missing_curve_message(data, wideband, channel_range, pump_range)
    missing_water_peak = water_peak_warning(data, wideband.value if wideband else {}, frequency, pump_frequencies)
    if missing_curve:
        caution(_name_of_type(fiber), missing_curve)
    if missing_water_peak:
        caution(_name_of_type(fiber), missing_water_peak)
    if pump_frequencies and is_hollow(fiber):
        caution(name_of(fiber), "it is a hollow core, in which its pumps give no gain")
    _warn_of_celsius(fiber)
