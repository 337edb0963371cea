"""The value of `modulation`, checked."""

from typing import Any

from ...constellation import constellation_of
from .parsed import Parsed


class Modulation(Parsed):
    """`symbols` is None for `gaussian`."""

    def __init__(self, value: Any) -> None:
        self.arguments, self.value, self.symbols = (value,), value, constellation_of(value)
