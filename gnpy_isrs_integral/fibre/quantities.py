"""What a table or a datasheet can give, with the names and units that people write for it."""

from typing import NamedTuple

from ..units import DB, DB_PER_KM, NM, PS_PER_NM_KM, THZ


class Quantity(NamedTuple):
    key: str  # our own name for it, which ends in its unit
    curve: str  # the field of `FibreCurves` that it gives; an axis gives none
    unit: float  # in SI
    unit_name: str
    limits: tuple[float, float]  # no fibre has a value outside these, apart from zero
    usual: tuple[float, float]  # values with no unit must lie inside these
    names: str  # a pattern for other people's names, with `_` between words
    units: dict[str, float]  # by the letters of a unit, its size in ours
    stems: tuple[str, ...] = ()  # a header that starts so is meant for it, whatever follows


# fmt: off
WAVELENGTH = Quantity(
    "wavelength_nm", "", NM, "nm", (600, 3000), (600, 3000),
    "wave_?lengths?|lambda|λ|wl|wvl", {"nm": 1, "um": 1e3, "m": 1e9},
)
FREQUENCY = Quantity(
    "frequency_thz", "", THZ, "THz", (100, 500), (100, 500),
    "frequency|freq|f|ν", {"thz": 1, "ghz": 1e-3, "hz": 1e-12},
)
LOSS = Quantity(
    "loss_db_km", "loss", DB_PER_KM, "dB/km", (0.005, 100), (0.12, 5),
    "loss|attenuation|atten|attn|att|alpha|α",
    {"dbkm": 1, "dbm": 1e3, "npkm": DB, "npm": DB * 1e3},
    ("loss", "att", "alpha"),
)
DISPERSION = Quantity(
    "dispersion_ps_nm_km", "dispersion", PS_PER_NM_KM, "ps/(nm km)", (1e-3, 1000), (-50, 50),
    "(chromatic_|chrom_)?(dispersion|disp)|cd|d", {"psnmkm": 1, "pskmnm": 1, "psnmm": 1e3, "sm2": 1e6, "smm": 1e6},
    ("disp", "chrom", "d_", "cd"),
)
AREA = Quantity(
    "effective_area_um2", "area", 1e-12, "µm²", (2, 2000), (2, 2000),
    "(effective_|eff_)?(core_|mode_)?area|a_?eff", {"um2": 1, "squm": 1, "m2": 1e12},
    ("eff", "area", "aeff", "a_eff"),
)
DIAMETER = Quantity(
    "mode_field_diameter_um", "area", 1e-6, "µm", (2, 40), (2, 40),
    "mode_?field_(diameter|diam|dia)|mfd", {"um": 1, "m": 1e6},
)
GAMMA = Quantity(
    "gamma_per_w_km", "gamma", 1e-3, "1/(W km)", (0.01, 100), (0.1, 30),
    "gamma|γ|non_?linear(ity)?", {"wkm": 1, "kmw": 1, "wm": 1e3},
    ("gamma", "γ", "nonlin"),
)
# fmt: on

# In 1/(W km). The γ of standard glass in 1/(W m) lies in this range too, from 0.0011 up.
HOLLOW_CORE_GAMMAS = (1e-6, 0.1)
SURELY_HOLLOW_GAMMA = 1e-3  # a γ up to this is taken as it is written, even if the fibre is not said to be hollow

AXES = (WAVELENGTH, FREQUENCY)
CURVES = (LOSS, DISPERSION, AREA, GAMMA)
OWN = {quantity.key: quantity for quantity in AXES + CURVES}
VALID = (
    f"the columns are {' or '.join(axis.key for axis in AXES)}, "
    f"and one or more of {', '.join(curve.key for curve in (*CURVES, DIAMETER))}"
)
