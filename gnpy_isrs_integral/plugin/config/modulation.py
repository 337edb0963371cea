"""Parses the value of `modulation`, on a transceiver's mode or on a partition of a spectrum."""

from ...constellation import constellation_of
from ..gnpy_types import Json
from .parsed import Parsed


class Modulation(Parsed):
    """A checked value of `modulation`.

    Attributes:
        value: The value as the user gave it, so that it can be saved again.
        symbols: Its constellation, or None for `gaussian`.
    """

    def __init__(self, value: Json) -> None:
        self.arguments = (value,)
        self.value = value
        self.symbols = constellation_of(value)
