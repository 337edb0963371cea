"""What one cell says: a header's quantity and unit, or a number."""

import re
import unicodedata
from functools import lru_cache
from math import isfinite
from typing import Any, NamedTuple

from ..quantities import DIAMETER, DISPERSION, OWN, WAVELENGTH, Quantity

GAPS = ("", "-", "–", "—")
PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
# A limit or a nominal value, a tolerance, a unit, and the mark of a footnote.
DATASHEET_VALUE = re.compile(
    r"(?:[≤≦⩽≥≧⩾~≈@]|[<>]=?|(?:max|typ)\.?)?\s*(?P<number>[+-]?[\d.,]+(?:e[+-]?\d+)?)"
    r"\s*(?:(?:±|\+/?-)\s*[\d.,]+\s*%?)?\s*(?P<unit>(?:[^\W\d]|1?/)[^*]*)?\**",
    re.IGNORECASE,
)
QUALIFIERS = re.compile(
    "max(imum)?|typ(ical)?|nom(inal)?|mean|average|avg|measured|spectral|optical|fib(re|er)|cabled?|cent(re|er)|vacuum"
    "|operating|test|coef+(icient)?|parameter|value|in|per"
)
SLOPE_UNITS = ("psnm2km", "pskmnm2", "psnmnmkm", "sm3")


class Heading(NamedTuple):
    quantity: Quantity | None = None
    unit: str = ""  # the letters that follow its name, which may be no unit of it
    is_slope: bool = False

    @property
    def is_known(self) -> bool:
        return self.quantity is not None and (not self.unit or self.unit in self.quantity.units)


def _text(cell: Any) -> str:
    text = unicodedata.normalize("NFKC", "" if cell is None else str(cell))
    return "".join(c for c in text if unicodedata.category(c) != "Cf").strip()


def column_name(cell: Any) -> str:
    """`Effective area (µm²)` becomes `effective_area_um2`."""
    text = unicodedata.normalize("NFKC", "" if cell is None else str(cell)).lower().replace("μ", "u")
    return re.sub(r"[\W_]+", "_", text).strip("_")


def _words(cell: Any) -> list[str]:
    """Without the words that say nothing of the quantity, and the ones of `1/W` and `km⁻¹`."""
    text = re.sub(r"[-−]1\b|[-−]1(?=[a-zA-Z])|(?<![^\W_])1(?=\s*/|_)", " ", _text(cell))
    name = re.sub("micro(ns?|met(er|re)s?)", "um", re.sub("nanomet(er|re)s?", "nm", column_name(text)))
    words = ["power" if word == "dbm" else word for word in name.split("_")]  # dBm is not dB/m
    return [word for word in words if word and not QUALIFIERS.fullmatch(word)]


def unit_letters(cell: Any) -> str:
    """`ps/(nm·km)` becomes `psnmkm`."""
    return "".join(_words(cell))


@lru_cache(maxsize=1024)
def heading(cell: str) -> Heading:
    if quantity := OWN.get(column_name(cell)):
        return Heading(quantity, next(iter(quantity.units)))
    words = _words(cell)
    name, letters = "_".join(words) + "_", "".join(words)
    if letters.endswith(SLOPE_UNITS) or re.match(f"(zero_)?(({DISPERSION.names})_?)?slope_|s_?0_", name):
        return Heading(is_slope=True)
    for quantity in (*OWN.values(), DIAMETER):
        if found := re.match(f"(({quantity.names})_)+", name):
            return Heading(quantity, name[found.end() :].replace("_", ""))
    return Heading(WAVELENGTH, letters) if letters == "nm" else Heading()


def cell_value(cell: Any) -> tuple[float, str] | None:
    """The number, and the letters of a unit after it. None for a gap. Raises ValueError for anything else."""
    unit = ""
    if isinstance(cell, str) and PLAIN_NUMBER.fullmatch(cell):
        cell = float(cell)
    elif isinstance(cell, str):
        if (text := _text(cell)) in GAPS:
            return None
        text = re.sub(r"(?<=\d)[ '’](?=\d{3}\b)", "", text).replace("−", "-").replace("–", "-")
        if not (found := DATASHEET_VALUE.fullmatch(text)):
            raise ValueError
        text, unit = found["number"], unit_letters(found["unit"]) if found["unit"] else ""
        if "," in text and "." in text:  # the first one groups the thousands
            text = re.sub(r"^([+-]?\d{1,3})[.,](?=\d{3}[.,])", r"\1", text)
        if not PLAIN_NUMBER.fullmatch(text := text.replace(",", ".")):
            raise ValueError
        cell = float(text)
    if cell is None:
        return None
    try:
        if not isinstance(cell, bool) and isfinite(cell):
            return float(cell), unit
    except (TypeError, OverflowError):
        pass
    raise ValueError


def is_upper_limit(cell: Any) -> bool:
    return isinstance(cell, str) and bool(re.search("[≤≦⩽<＜]|max", cell, re.IGNORECASE))


def is_number(cell: Any) -> bool:
    try:
        return cell_value(cell) is not None
    except ValueError:
        return False


def number_of(cell: Any, quantity: Quantity, unit: str = "") -> float | None:
    """In our unit of `quantity`. The cell's own unit wins over `unit`, its column's."""
    if (value := cell_value(cell)) is None:
        return None
    number, unit = value[0], value[1] or unit
    if unit and unit not in quantity.units:
        raise ValueError
    size = quantity.units.get(unit, 1)
    return number if size == 1 else float(f"{number * size:.14g}")  # 1.31 µm is 1310 nm exactly
