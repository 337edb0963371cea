"""The fibre model `preset`: typical fibres of the ITU-T classes. docs/fibre-models.md gives the source of each figure.

Every preset has the loss of `silica.py`. Its area is a power of the wavelength, and its γ follows from that area.
"""

from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import ModelError
from ..inputs import Curve, Floats
from ..units import DB_PER_KM, PS_PER_NM_KM, UM2
from .curves import BoundedCurve, FibreCurves, band_of
from .silica import silica_loss_db_km, standard_dispersion


class Preset(NamedTuple):
    """The figures that set one class of fibre apart."""

    range_nm: tuple[float, float]  # where channels may lie
    dispersion_ps_nm_km: Curve  # a function of the wavelength in nm
    area_um2: float  # at 1550 nm
    area_exponent: float  # the area grows as the wavelength to this power


def _linear_dispersion(wavelength_nm: Floats, at_1550: float, slope: float) -> Floats:
    """Return D in ps/(nm km), from its value at 1550 nm and its slope in ps/(nm² km)."""
    return at_1550 + slope * (wavelength_nm - 1550)


def _relative_area(exponent: float, wavelength_nm: Floats) -> Floats:
    """Return the effective area over its value at 1550 nm."""
    return np.power(wavelength_nm / 1550, exponent)


PRESETS = {
    "g652d": Preset((1200, 1700), standard_dispersion, area_um2=81, area_exponent=1.6),
    "g657a": Preset((1200, 1700), standard_dispersion, area_um2=76, area_exponent=1.6),
    "g654e": Preset((1520, 1630), partial(_linear_dispersion, at_1550=21, slope=0.06), area_um2=125, area_exponent=1.2),
    "g655": Preset((1460, 1630), partial(_linear_dispersion, at_1550=4.5, slope=0.055), area_um2=72, area_exponent=3),
    "g653": Preset((1460, 1630), partial(_linear_dispersion, at_1550=0, slope=0.07), area_um2=50, area_exponent=3),
}
OTHER_NAMES = {"g657a1": "g657a", "g657a2": "g657a"}  # these differ only in their loss in bends
SHORTEST_PUMP_NM = 1340  # below the second-order pumps of the C band


def preset_key(name: object) -> str:
    """Return a name as `PRESETS` would spell it, such as `g652d` for `G.652.D`. There may be no such preset."""
    key = str(name).lower().replace(".", "").strip()
    return OTHER_NAMES.get(key, key)


def preset(name: object, folder: Path = Path()) -> FibreCurves:
    """Return the curves for the value of the key `preset`. Every model is given a `folder`; this one reads no file."""
    key = preset_key(name)
    if key not in PRESETS:
        raise ModelError(f"there is no preset {name!r}; the presets are {', '.join(PRESETS)}")
    chosen = PRESETS[key]
    shortest_nm, longest_nm = chosen.range_nm
    band = band_of(shortest_nm, longest_nm)
    # A pump needs only the loss and the area, so those two reach further than the dispersion does.
    pump_band = band_of(min(shortest_nm, SHORTEST_PUMP_NM), longest_nm)
    source = f"the preset {key}"
    return FibreCurves(
        band,
        loss=BoundedCurve(silica_loss_db_km, pump_band, source, DB_PER_KM),
        dispersion=BoundedCurve(chosen.dispersion_ps_nm_km, band, source, PS_PER_NM_KM),
        area=BoundedCurve(partial(_relative_area, chosen.area_exponent), pump_band, source, chosen.area_um2 * UM2),
        pump_band=pump_band,
        lacks_water_peak=True,
    )
