"""The quantities that a table or a datasheet can give, with the names and the units that people write for them.

"Our" name and unit of a quantity are those of docs/fibre-models.md, such as `loss_db_km` and dB/km. Other people's
names and units are matched after `table/cells.py` has put them into a plain form. A name is then in lower case with `_`
between its words, and a unit keeps only its letters and digits, so that `ps/(nm·km)` is `psnmkm`.
"""

from typing import NamedTuple

from ..units import DB, DB_PER_KM, NM, PS_PER_NM_KM, THZ, UM, UM2


class Quantity(NamedTuple):
    """One thing that a user can give: an axis, such as the wavelength, or a curve, such as the loss."""

    key: str  # our own name for it, which ends in our unit
    curve: str  # the field of `FibreCurves` that it gives; it is empty for an axis
    unit: float  # the size of our unit in SI
    unit_name: str  # our unit, as messages write it
    limits: tuple[float, float]  # in our unit; no fibre has a value outside these, apart from zero
    usual: tuple[float, float]  # in our unit; a table's values that come with no unit must lie inside these
    names: str  # a regular expression for other people's names
    units: dict[str, float]  # by the letters of a unit, its size in ours; ours comes first
    stems: tuple[str, ...] = ()  # a header that starts with one of these is meant for it, whatever follows


WAVELENGTH = Quantity(
    key="wavelength_nm",
    curve="",
    unit=NM,
    unit_name="nm",
    limits=(600, 3000),
    usual=(600, 3000),
    names="wave_?lengths?|lambda|λ|wl|wvl",  # as in "Wavelength", "Wave length" or "λ"
    units={"nm": 1, "um": 1e3, "m": 1e9},
)
FREQUENCY = Quantity(
    key="frequency_thz",
    curve="",
    unit=THZ,
    unit_name="THz",
    limits=(100, 500),
    usual=(100, 500),
    names="frequency|freq|f|ν",
    units={"thz": 1, "ghz": 1e-3, "hz": 1e-12},
)
LOSS = Quantity(
    key="loss_db_km",
    curve="loss",
    unit=DB_PER_KM,
    unit_name="dB/km",
    limits=(0.005, 100),
    usual=(0.12, 5),
    names="loss|attenuation|atten|attn|att|alpha|α",
    units={"dbkm": 1, "dbm": 1e3, "npkm": DB, "npm": DB * 1e3},  # "dbm" is dB/m, and "np" is a neper of power
    stems=("loss", "att", "alpha"),
)
DISPERSION = Quantity(
    key="dispersion_ps_nm_km",
    curve="dispersion",
    unit=PS_PER_NM_KM,
    unit_name="ps/(nm km)",
    limits=(1e-3, 1000),  # for the largest magnitude, because the dispersion passes through zero
    usual=(-50, 50),
    names="(chromatic_|chrom_)?(dispersion|disp)|cd|d",  # as in "Chromatic dispersion", "Chrom. disp." or "CD"
    units={"psnmkm": 1, "pskmnm": 1, "psnmm": 1e3, "sm2": 1e6, "smm": 1e6},
    stems=("disp", "chrom", "d_", "cd"),
)
AREA = Quantity(
    key="effective_area_um2",
    curve="area",
    unit=UM2,
    unit_name="µm²",
    limits=(2, 2000),
    usual=(2, 2000),
    names="(effective_|eff_)?(core_|mode_)?area|a_?eff",  # as in "Effective area", "Eff. core area" or "Aeff"
    units={"um2": 1, "squm": 1, "m2": 1e12},
    stems=("eff", "area", "aeff", "a_eff"),
)
DIAMETER = Quantity(
    key="mode_field_diameter_um",
    curve="area",
    unit=UM,
    unit_name="µm",
    limits=(2, 40),
    usual=(2, 40),
    names="mode_?field_(diameter|diam|dia)|mfd",  # as in "Mode-field diameter", "Modefield dia." or "MFD"
    units={"um": 1, "m": 1e6},
)
GAMMA = Quantity(
    key="gamma_per_w_km",
    curve="gamma",
    unit=1e-3,
    unit_name="1/(W km)",
    limits=(0.01, 100),
    usual=(0.1, 30),
    names="gamma|γ|non_?linear(ity)?",  # as in "γ", "Nonlinear coefficient" or "Non-linearity"
    units={"wkm": 1, "kmw": 1, "wm": 1e3},
    stems=("gamma", "γ", "nonlin"),
)

# The limits of a hollow core's γ, in 1/(W km). The γ of standard glass in 1/(W m) lies here too, from 0.0011 up.
HOLLOW_CORE_GAMMAS = (1e-6, 0.1)
SURELY_HOLLOW_GAMMA = 1e-3  # a γ up to this is taken as it is written, even if the fibre is not said to be hollow

AXES = (WAVELENGTH, FREQUENCY)
CURVES = (LOSS, DISPERSION, AREA, GAMMA)  # the diameter is only another way to give the area
BY_OWN_NAME = {quantity.key: quantity for quantity in AXES + CURVES}
COLUMNS_ADVICE = (
    f"the columns are {' or '.join(axis.key for axis in AXES)}, "
    f"and one or more of {', '.join(curve.key for curve in (*CURVES, DIAMETER))}"
)
