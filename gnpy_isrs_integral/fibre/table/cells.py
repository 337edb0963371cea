"""What one cell of a table says: a header's quantity and unit, or a number.

Headers and units are first put into a plain form, in which case, punctuation and words such as "typical" are gone. The
names and the units in `quantities.py` are written for that form.
"""

import re
import unicodedata
from functools import lru_cache
from math import isfinite
from typing import Any, NamedTuple

from ..quantities import BY_OWN_NAME, DIAMETER, DISPERSION, WAVELENGTH, Quantity

GAPS = ("", "-", "–", "—")  # what people write for a missing value
PS_PER_NM2_KM_SPELLINGS = ("psnm2km", "pskmnm2", "psnmnmkm")
SLOPE_UNITS = (*PS_PER_NM2_KM_SPELLINGS, "sm3")

# Patterns for numbers

# A number as a program writes it: "17", "-0.5", ".35" or "3.5E-4". Unlike `float`, this refuses "nan", "inf" and "1_0".
PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
# A value as a datasheet prints it, such as "≤ 0,35 dB/km", "9.2 ± 0.4" or "typ. 0.19*". Only the number is required.
DATASHEET_VALUE = re.compile(
    r"""
    (?: [≤≦⩽≥≧⩾~≈@] | [<>]=? | (?:max|typ)\.? )?  \s*   # a limit or a nominal value: "≤", "<=", "@", "max."
    (?P<number> [+-]? [\d.,]+ (?:e[+-]?\d+)? )    \s*   # digits, with any points and commas: "0,35", "1,310.5", "2e-4"
    (?: (?:±|\+/?-) \s* [\d.,]+ \s* %? )?         \s*   # a tolerance: "± 0.4", "+/-5 %"
    (?P<unit> (?:[^\W\d]|1?/) [^*]* )?                  # a unit, from a letter, "/" or "1/" on: "dB/km", "1/(W km)"
    \**                                                 # the stars of a footnote
    """,
    re.IGNORECASE | re.VERBOSE,
)
# A space or an apostrophe between a digit and a group of three more, as in "1 550" or "193'400".
THOUSANDS_SPACE = re.compile(r"(?<=\d)[ '’](?=\d{3}\b)")
# The first mark of "1,310.5" or "1.310,5", which groups the thousands. Group 1 is what stands before it.
THOUSANDS_MARK = re.compile(r"^([+-]?\d{1,3})[.,](?=\d{3}[.,])")
# What makes a value an upper limit, as in "≤ 3.5", "<3.5" or "Max. 3.5".
UPPER_LIMIT = re.compile("[≤≦⩽<＜]|max", re.IGNORECASE)

# Patterns for headers and units

# A run of anything but letters and digits, such as the " (" and the "/" of "Loss (dB/km)".
PUNCTUATION = re.compile(r"[\W_]+")
# The ones that only say "per". Without them, "1/(W km)", "W⁻¹km⁻¹" and "/W/km" all have the same letters.
RECIPROCAL_ONE = re.compile(
    r"""
      [-−]1\b                       # an exponent at the end of a word: "dB km-1"
    | [-−]1(?=[a-zA-Z])             # an exponent before the next unit: the first one of "W-1km-1"
    | (?<![^\W_]) 1 (?=\s*/|_)      # a numerator that follows no letter or digit: "1/W", "gamma_1_w_km"
    """,
    re.VERBOSE,
)
NANOMETRES = re.compile("nanomet(er|re)s?")  # "nanometer" or "nanometres"
MICROMETRES = re.compile("micro(ns?|met(er|re)s?)")  # "micron", "microns", "micrometer" or "micrometres"
# Whole words that say nothing of the quantity. Without them, "Typ. attenuation coefficient in dB per km" is
# "attenuation dB km".
QUALIFIERS = re.compile(
    "max(imum)?|typ(ical)?|nom(inal)?|mean|average|avg|measured|spectral|optical|fib(re|er)|cabled?|cent(re|er)|vacuum"
    "|operating|test|coef+(icient)?|parameter|value|in|per"
)
# The start of a header for the dispersion slope, with "_" after each word: "slope_", "cd_slope_",
# "zero_dispersion_slope_" or "s0_".
SLOPE_NAME = re.compile(f"(zero_)?(({DISPERSION.names})_?)?slope_|s_?0_")


class Heading(NamedTuple):
    """What a header means. With the defaults, it means nothing that we know."""

    quantity: Quantity | None = None
    unit: str = ""  # the letters that follow the quantity's name, which need not be one of its units
    is_slope: bool = False  # the dispersion slope is not used, but must not be taken for the dispersion

    @property
    def is_known(self) -> bool:
        """Whether it names a quantity, with one of that quantity's units or with none."""
        return self.quantity is not None and (not self.unit or self.unit in self.quantity.units)


def _normalised(cell: object) -> str:
    """Return a cell as text in Unicode's compatibility form, in which "²" is "2" and a no-break space is a space."""
    return unicodedata.normalize("NFKC", "" if cell is None else str(cell))


def _visible_text(cell: object) -> str:
    """Return a cell as normalised text, without outer spaces or invisible marks such as a zero-width space."""
    return "".join(character for character in _normalised(cell) if unicodedata.category(character) != "Cf").strip()


def column_name(cell: object) -> str:
    """Return a header in the style of our own names: in lower case, with "_" between its words.

    >>> column_name("Effective area (µm²)")
    'effective_area_um2'
    """
    text = _normalised(cell).lower().replace("μ", "u")
    return PUNCTUATION.sub("_", text).strip("_")


def _words(cell: object) -> list[str]:
    """Return the words of a header or a unit that bear on its meaning.

    >>> _words("Typ. attenuation coefficient (dB km⁻¹)")
    ['attenuation', 'db', 'km']
    """
    name = column_name(RECIPROCAL_ONE.sub(" ", _visible_text(cell)))
    name = NANOMETRES.sub("nm", name)
    name = MICROMETRES.sub("um", name)
    # The unit dBm is replaced, because its letters would pass for those of dB/m.
    words = ["power" if word == "dbm" else word for word in name.split("_")]
    return [word for word in words if word and not QUALIFIERS.fullmatch(word)]


def unit_letters(cell: object) -> str:
    """Return a unit as the keys of `Quantity.units` spell it.

    >>> unit_letters("ps/(nm·km)"), unit_letters("1/(W km)"), unit_letters("W⁻¹km⁻¹"), unit_letters("microns")
    ('psnmkm', 'wkm', 'wkm', 'um')
    """
    return "".join(_words(cell))


@lru_cache(maxsize=1024)
def heading(cell: str) -> Heading:
    """Return the quantity that a header names, and the letters of its unit.

    >>> found = heading("Chromatic dispersion (CD) [ps/(nm*km)]")
    >>> found.quantity.key, found.unit
    ('dispersion_ps_nm_km', 'psnmkm')
    """
    own_quantity = BY_OWN_NAME.get(column_name(cell))
    if own_quantity:
        own_unit = next(iter(own_quantity.units))
        return Heading(own_quantity, own_unit)

    words = _words(cell)
    name = "_".join(words) + "_"  # every word ends in "_", so that the patterns match whole words only
    letters = "".join(words)
    if letters.endswith(SLOPE_UNITS) or SLOPE_NAME.match(name):
        return Heading(is_slope=True)
    for quantity in (*BY_OWN_NAME.values(), DIAMETER):
        # A header starts with one or more names of the quantity, as in "attenuation_α_db_km_". The rest is its unit.
        names = re.match(f"(({quantity.names})_)+", name)
        if names:
            return Heading(quantity, unit=name[names.end() :].replace("_", ""))
    if letters == "nm":  # the unit alone is enough for this axis
        return Heading(WAVELENGTH, letters)
    return Heading()


def _printed_value(text: str) -> tuple[float, str]:
    """Return the number in a value as a datasheet prints it, and the letters of its unit. It may raise ValueError."""
    text = THOUSANDS_SPACE.sub("", text)
    text = text.replace("−", "-").replace("–", "-")  # a minus sign and an en dash
    parts = DATASHEET_VALUE.fullmatch(text)
    if not parts:
        raise ValueError
    unit = unit_letters(parts["unit"]) if parts["unit"] else ""
    digits = parts["number"]
    if "," in digits and "." in digits:
        digits = THOUSANDS_MARK.sub(r"\1", digits)
    digits = digits.replace(",", ".")  # a comma that is left is a decimal comma
    if not PLAIN_NUMBER.fullmatch(digits):
        raise ValueError
    return float(digits), unit


def _finite_number(value: Any) -> float:
    """Return a finite number as a float. It raises ValueError for anything else, such as a date or True."""
    try:
        if not isinstance(value, bool) and isfinite(value):
            return float(value)
    except (TypeError, OverflowError):
        pass
    raise ValueError


def cell_value(cell: object) -> tuple[float, str] | None:
    """Return a cell's number and the letters of any unit after it, or None for a gap.

    It raises ValueError for anything else. A limit or a nominal value counts as the value.

    >>> cell_value("≤ 0,35 dB/km"), cell_value("9.2 ± 0.4"), cell_value("1,310.5"), cell_value("1 550 nm")
    ((0.35, 'dbkm'), (9.2, ''), (1310.5, ''), (1550.0, 'nm'))
    """
    if cell is None:
        return None
    if not isinstance(cell, str):
        return _finite_number(cell), ""
    if PLAIN_NUMBER.fullmatch(cell):  # the quick way, which nearly every cell of a long table takes
        return _finite_number(float(cell)), ""
    text = _visible_text(cell)
    if text in GAPS:
        return None
    number, unit = _printed_value(text)
    return _finite_number(number), unit


def is_upper_limit(cell: object) -> bool:
    """Return whether a value is written as an upper limit, such as "≤ 3.5"."""
    return isinstance(cell, str) and bool(UPPER_LIMIT.search(cell))


def is_number(cell: object) -> bool:
    """Return whether `cell_value` finds a number in a cell."""
    try:
        return cell_value(cell) is not None
    except ValueError:
        return False


def number_of(cell: object, quantity: Quantity, column_unit: str = "") -> float | None:
    """Return a cell's number in our unit of `quantity`, or None for a gap.

    The cell's own unit wins over its column's, and with neither the number is taken to be in ours. It raises ValueError
    if the cell holds no number, or if the unit is not one of the quantity's.
    """
    value = cell_value(cell)
    if value is None:
        return None
    number, cell_unit = value
    unit = cell_unit or column_unit
    if unit and unit not in quantity.units:
        raise ValueError
    factor = quantity.units.get(unit, 1)
    if factor == 1:
        return number
    return float(f"{number * factor:.14g}")  # the rounding makes 1.31 µm exactly 1310 nm
