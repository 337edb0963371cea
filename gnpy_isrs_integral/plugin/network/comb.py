"""A set of channels as they leave their transmitters."""

from collections.abc import Iterable, Mapping
from copy import copy
from hashlib import blake2b

import numpy as np
from gnpy.core import info
from gnpy.core.info import Carrier, SpectralInformation
from gnpy.core.utils import dbm2watt

from ...inputs import Floats
from ...support.array_types import Bool, Host, Int
from ..config.modulation import Modulation
from ..elements.receiver import Mode
from ..gnpy_types import Band, Json, Spectrum
from .design_load import inside_bands

Mask = Bool[Host, " channel"]
# The attributes of a `Carrier` that bear on its propagation. The others concern only the receiver.
PROPAGATED = ("baud_rate", "slot_width", "roll_off", "delta_pdb", "tx_power")
# The attributes that a `Carrier` must be given, but that we take from the mode that is being judged.
UNSET = ("required_osnr_db_01nm", "detailed_rx", "rx_channel_power_min_dbm", "rx_channel_power_max_dbm")


def digest(*parts: object) -> bytes:
    """Return a short cache key for some values. Their `repr` must show them in full, so give no large array."""
    return blake2b(repr(parts).encode(), digest_size=16).digest()


def carrier(baud_rate: float, slot_width: float, roll_off: float, tx_osnr: float, tx_power: float) -> Carrier:
    """Return a channel with no power offset and no receiver's limits. `tx_osnr` is in dB, and the rest in SI units."""
    unset = dict.fromkeys(UNSET)
    delta_pdb = 0.0
    return Carrier(delta_pdb, baud_rate, slot_width, roll_off, tx_osnr, tx_power, penalties={}, label="load", **unset)


def in_mode(carriers: Mapping[float, Carrier], mode: Mode, slot_width: float | None = None) -> Spectrum:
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


def _modulation(channel: Carrier) -> Json:
    """Return a channel's `modulation` as the user wrote it, or None if it has none."""
    modulation = getattr(channel, "modulation", None)
    return getattr(modulation, "value", None)


def _signature(channel: Carrier) -> list[object]:
    """Return all that decides how a channel propagates, apart from its frequency."""
    numbers = [float(getattr(channel, name) or 0) for name in PROPAGATED]
    return [*numbers, _modulation(channel)]


class Comb:
    """A set of channels, as GNPy's carriers in rising order of frequency. It is never changed once it is made.

    Combs that propagate alike have the same `key`, so a result for one serves the others.
    """

    def __init__(self, carriers: Mapping[float, Carrier]) -> None:
        self.carriers = {float(frequency): carriers[frequency] for frequency in sorted(carriers)}
        self.frequency: Floats = np.array(list(self.carriers))
        self.key = digest(list(self.carriers), [_signature(channel) for channel in self.carriers.values()])
        self.slot_width = self.column("slot_width")
        self.baud_rate = self.column("baud_rate")
        self.is_modulated = any(map(_modulation, self.carriers.values()))

    def __len__(self) -> int:
        return len(self.carriers)

    def column(self, name: str) -> Floats:
        """Return the attribute `name` of each carrier, as an array."""
        return np.array([getattr(channel, name) for channel in self.carriers.values()], float)

    def where(self, chosen: Mask) -> "Comb":
        """Return the channels for which `chosen` is true."""
        if chosen.all():
            return self
        return Comb({frequency: self.carriers[frequency] for frequency in self.frequency[chosen]})

    def within(self, bands: Iterable[Band]) -> "Comb":
        """Return the channels whose whole slot is inside one of `bands`."""
        return self.where(inside_bands(self.frequency, self.slot_width, bands))

    def nearest(self, frequency: Floats) -> Int[Host, " channel"]:
        """Return the index of the channel that is nearest to each of some frequencies."""
        midpoints = (self.frequency[1:] + self.frequency[:-1]) / 2
        return np.searchsorted(midpoints, frequency)

    def centred_in(self, other: "Comb") -> "Comb":
        """Return the channels whose centre lies in a slot of `other`."""
        nearest = other.nearest(self.frequency)
        return self.where(abs(self.frequency - other.frequency[nearest]) <= other.slot_width[nearest] / 2)

    def filled(self, other: "Comb") -> "Comb":
        """Return these channels, together with those of `other` whose slots overlap none of them."""
        if other.key == self.key:
            return self
        distance = abs(other.frequency[:, None] - self.frequency)
        least_distance = (other.slot_width[:, None] + self.slot_width) / 2
        has_room = np.asarray((distance >= least_distance).all(axis=1))
        if not has_room.any():
            return self
        return Comb(self.carriers | other.where(has_room).carriers)

    def light(self, power: Floats | None = None) -> SpectralInformation:
        """Return the channels as light with no noise, at their transmitters' power or else at `power` in W."""
        light = info.carriers_to_spectral_information(self.carriers, 0.0)
        if power is not None:
            light.pch = power.copy()
        return light
