"""A set of channels as they leave their transmitters."""

from collections.abc import Iterable, Mapping
from copy import copy
from hashlib import blake2b
from typing import Any

import numpy as np
from gnpy.core import info
from gnpy.core.utils import dbm2watt

from ...inputs import Floats
from ...support.array_types import Bool, Host, Int
from ..config.modulation import Modulation
from .design_load import inside_bands

Mask = Bool[Host, " channel"]
PROPAGATED = ("baud_rate", "slot_width", "roll_off", "delta_pdb", "tx_power")  # the rest concerns the receiver
UNSET = ("required_osnr_db_01nm", "detailed_rx", "rx_channel_power_min_dbm", "rx_channel_power_max_dbm")


def digest(*parts: Any) -> bytes:
    return blake2b(repr(parts).encode(), digest_size=16).digest()


def carrier(baud_rate: float, slot_width: float, roll_off: float, tx_osnr: float, tx_power: float) -> Any:
    unset = dict.fromkeys(UNSET)
    return info.Carrier(0.0, baud_rate, slot_width, roll_off, tx_osnr, tx_power, penalties={}, label="load", **unset)


def in_mode(
    carriers: Mapping[float, Any], mode: Mapping[str, Any], slot_width: float | None = None
) -> dict[float, Any]:
    """Return the carriers at a mode's symbol rate, and at its offset, power and modulation where it has them.

    They keep their slots, unless a `slot_width` is given.
    """
    changes = {"baud_rate": mode["baud_rate"]}
    if slot_width is not None:
        changes["slot_width"] = slot_width
    if mode["equalization_offset_db"]:
        changes["delta_pdb"] = mode["equalization_offset_db"]
    if mode["tx_channel_power_max_dbm"] is not None:
        changes["tx_power"] = dbm2watt(mode["tx_channel_power_max_dbm"])
    if mode.get("modulation") is not None:
        changes["modulation"] = Modulation(mode["modulation"])
    changed = {frequency: copy(channel) for frequency, channel in carriers.items()}
    for channel in changed.values():
        vars(channel).update(changes)
    return changed


def _modulation(channel: Any) -> Any:
    return getattr(getattr(channel, "modulation", None), "value", None)


def _signature(channel: Any) -> list[Any]:
    return [*(float(getattr(channel, name) or 0) for name in PROPAGATED), _modulation(channel)]


class Comb:
    """GNPy's carriers by frequency. Combs that propagate alike have the same `key`."""

    def __init__(self, carriers: Mapping[float, Any]) -> None:
        self.carriers = {float(frequency): carriers[frequency] for frequency in sorted(carriers)}
        self.frequency: Floats = np.array(list(self.carriers))
        self.key = digest(list(self.carriers), [_signature(channel) for channel in self.carriers.values()])
        self.slot_width = self.column("slot_width")
        self.baud_rate = self.column("baud_rate")
        self.is_modulated = any(map(_modulation, self.carriers.values()))

    def __len__(self) -> int:
        return len(self.carriers)

    def column(self, name: str) -> Floats:
        return np.array([getattr(channel, name) for channel in self.carriers.values()], float)

    def where(self, chosen: Mask) -> "Comb":
        if chosen.all():
            return self
        return Comb({frequency: self.carriers[frequency] for frequency in self.frequency[chosen]})

    def within(self, bands: Iterable[Mapping[str, float]]) -> "Comb":
        """The channels whose whole slot is inside one of GNPy's bands."""
        return self.where(inside_bands(self.frequency, self.slot_width, bands))

    def nearest(self, frequency: Floats) -> Int[Host, " channel"]:
        """Return the index of the channel that is nearest to each of some frequencies."""
        return np.searchsorted((self.frequency[1:] + self.frequency[:-1]) / 2, frequency)

    def centred_in(self, other: "Comb") -> "Comb":
        """Return the channels whose centre lies in a slot of `other`."""
        nearest = other.nearest(self.frequency)
        return self.where(abs(self.frequency - other.frequency[nearest]) <= other.slot_width[nearest] / 2)

    def filled(self, other: "Comb") -> "Comb":
        """With the channels of `other` for which there is room."""
        if other.key == self.key:
            return self
        apart = abs(other.frequency[:, None] - self.frequency) >= (other.slot_width[:, None] + self.slot_width) / 2
        room = np.asarray(apart.all(1))
        return Comb(self.carriers | other.where(room).carriers) if room.any() else self

    def light(self, power: Floats | None = None) -> Any:
        """Free of noise, and at the transmitters' power unless another is given."""
        light = info.carriers_to_spectral_information(self.carriers, 0.0)
        if power is not None:
            light.pch = power.copy()
        return light
