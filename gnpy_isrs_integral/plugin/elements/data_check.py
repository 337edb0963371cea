"""Warns when a span's result rests on fibre data that cannot hold."""

from functools import lru_cache

import numpy as np
from gnpy.core.elements import Fiber
from scipy.constants import zero_Celsius

from ...fibre.hollow_core import DEFAULTS
from ...fibre.missing_data import Data, Range, gap, water_gap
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
NOTABLE_LOSS_DB_KM = 0.02


@lru_cache(maxsize=256)
def _gap(data: Data, wideband: Wideband | None, channels: Range, pumps: Range | None) -> str | None:
    return gap(data, wideband.value if wideband else {}, channels, pumps)


def _type_of(fiber: Fiber) -> str:
    variety = getattr(fiber, "type_variety", None)
    return f'{type(fiber).__name__} type "{variety}"' if variety else name_of(fiber)


def _unlike_glass(fiber: Fiber) -> str | None:
    """Name the figure of a fibre that no glass has, if there is one."""
    curves = curves_of(fiber)
    frequency = np.clip([fiber.params.ref_frequency], *curves.band)
    gamma = nonlinear_coefficient(fiber, frequency).item()
    area = effective_area(fiber, frequency).item()
    if 0 < gamma < LOWEST_GLASS_GAMMA:
        return f"γ of {gamma / GAMMA.unit:.3g} {GAMMA.unit_name}"
    if area > LARGEST_GLASS_AREA:
        return f"effective area of {area / AREA.unit:.0f} {AREA.unit_name}"
    return None


def _warn_of_unused_figures(fiber: Fiber, wideband: Wideband) -> None:
    """Name the figures that a user has given for a hollow core, and that others replace."""
    given = wideband.value[HOLLOW_CORE]
    type_db_km = wideband.reference_loss / DB_PER_KM
    own_db_km = fiber.params.loss_coef.item() * KM if has_wideband_loss(fiber) else type_db_km
    if LOSS.key in given and abs(own_db_km - type_db_km) > NOTABLE_LOSS_DB_KM:
        warn(
            name_of(fiber),
            f"its loss_coef of {own_db_km:g} dB/km counts, and not the {type_db_km:.3g} of its type's hollow_core",
        )
    has_table = len(wideband.layers) > 1
    for quantity in (DISPERSION, GAMMA):
        own = setup_of(fiber).merged.get(quantity.curve)
        default = DEFAULTS[quantity.key]
        if own and quantity.key not in given and not has_table and not 0.9 < own / quantity.unit / default < 1.1:
            warn(
                _type_of(fiber),
                f"its {quantity.curve} of {own / quantity.unit:.3g} {quantity.unit_name} is replaced by the default "
                f'of {default:g}; to keep it, give "hollow_core" its "{quantity.key}"',
            )


def hollow_core_advice(fiber: Fiber) -> str | None:
    """Say that a fibre seems to be a hollow core, if it does and is taken for glass."""
    wideband = setup_of(fiber).wideband
    if is_hollow(fiber) or (wideband and wideband.raman_scale == 0) or not (figure := _unlike_glass(fiber)):
        return None
    return (
        f"its {figure} cannot be that of glass, but it is given the Raman gain and the latency of glass. Check the "
        'unit. If it is a hollow core, put this in its equipment entry\'s "wideband": "hollow_core": {}'
    )


def check_material(fiber: Fiber) -> None:
    """Warn of a new element that seems a hollow core and is not one, or that is one and has figures that go unused."""
    wideband = setup_of(fiber).wideband
    if wideband and is_hollow(fiber):
        _warn_of_unused_figures(fiber, wideband)
    elif advice := hollow_core_advice(fiber):
        caution(_type_of(fiber), advice)


def check_data(fiber: Fiber, frequency: Floats) -> None:
    """`frequency` is that of the channels, in rising order."""
    if not fiber.params.length or not len(frequency):
        return
    lit = [pump.frequency for pump in pumps_in(fiber) if pump.power > 0]
    pumps = (min(lit), max(lit)) if lit else None
    data = data_of(fiber)
    wideband = setup_of(fiber).wideband
    missing = _gap(data, wideband, (frequency[0], frequency[-1]), pumps)
    dry = water_gap(data, wideband.value if wideband else {}, frequency, lit)
    for message in filter(None, (missing, dry)):
        caution(_type_of(fiber), message)
    if lit and is_hollow(fiber):
        caution(name_of(fiber), "it is a hollow core, in which its pumps give no gain")
    if (temperature := getattr(fiber, "temperature", COLDEST_K)) < COLDEST_K:
        warn(
            name_of(fiber),
            f"a temperature of {temperature:g} K is likely in °C, which makes the pumps' noise too low; "
            f"{temperature:g} °C is {temperature + zero_Celsius:.0f} K",
        )
