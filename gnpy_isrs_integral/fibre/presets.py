"""Typical fibres of the ITU-T classes. `docs/fibres.md` gives the source of each figure."""

from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import ModelError
from ..inputs import Curve, Floats
from ..units import DB_PER_KM, PS_PER_NM_KM
from .curves import Bounded, FibreCurves, band_of, silica_loss_db_km, standard_dispersion


class Preset(NamedTuple):
    range_nm: tuple[float, float]
    dispersion_ps_nm_km: Curve
    area_um2: float  # at 1550 nm
    area_exponent: float  # the area grows as the wavelength to this power


def _linear(at_1550: float, slope: float, wavelength_nm: Floats) -> Floats:
    return at_1550 + slope * (wavelength_nm - 1550)


def _power_law(exponent: float, wavelength_nm: Floats) -> Floats:
    return np.power(wavelength_nm / 1550, exponent)


PRESETS = {
    "g652d": Preset((1200, 1700), standard_dispersion, 81, 1.6),
    "g657a": Preset((1200, 1700), standard_dispersion, 76, 1.6),
    "g654e": Preset((1520, 1630), partial(_linear, 21, 0.06), 125, 1.2),
    "g655": Preset((1460, 1630), partial(_linear, 4.5, 0.055), 72, 3),
    "g653": Preset((1460, 1630), partial(_linear, 0, 0.07), 50, 3),
}
OTHER_NAMES = {"g657a1": "g657a", "g657a2": "g657a"}  # these differ only in their loss in bends
SHORTEST_PUMP_NM = 1340  # below the second-order pumps of the C band


def preset_key(name: Any) -> str:
    """`G.652.D` is `g652d`."""
    key = str(name).lower().replace(".", "").strip()
    return OTHER_NAMES.get(key, key)


def preset(name: Any, _: Path = Path()) -> FibreCurves:
    if (key := preset_key(name)) not in PRESETS:
        raise ModelError(f"there is no preset {name!r}; the presets are {', '.join(PRESETS)}")
    chosen = PRESETS[key]
    shortest_nm, longest_nm = chosen.range_nm
    band = band_of(shortest_nm, longest_nm)
    pump_band = band_of(min(shortest_nm, SHORTEST_PUMP_NM), longest_nm)
    source = f"the preset {key}"
    return FibreCurves(
        band,
        loss=Bounded(silica_loss_db_km, pump_band, source, DB_PER_KM),
        dispersion=Bounded(chosen.dispersion_ps_nm_km, band, source, PS_PER_NM_KM),
        area=Bounded(partial(_power_law, chosen.area_exponent), pump_band, source, chosen.area_um2 * 1e-12),
        pump_band=pump_band,
        lacks_water_peak=True,
    )
