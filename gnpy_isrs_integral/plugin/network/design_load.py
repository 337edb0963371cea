"""The design load: the channels that fill a section's design bands."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from gnpy.core.elements import Roadm, Transceiver
from gnpy.core.info import (
    SpectralInformation,
    carriers_to_spectral_information,
    create_arbitrary_spectral_information,
    is_in_band,
)
from gnpy.core.utils import automatic_nch, dbm2watt
from gnpy.topology.request import filter_si, find_elements_common_range

from ...errors import ModelError
from ...inputs import Floats, check_channel_count
from ...support.array_types import Bool, Host
from ..gnpy_types import Band


def inside_bands(frequency: Floats, slot_width: Floats | float, bands: Iterable[Band]) -> Bool[Host, " channel"]:
    """Return which channels have their whole slot inside one of `bands`, as an amplifier needs."""
    inside = np.zeros(len(frequency), bool)
    for band in bands:
        inside |= is_in_band(frequency, slot_width, band)
    return inside


class Load(NamedTuple):
    frequency: Floats
    slot_width: Floats
    baud_rate: Floats
    roll_off: Floats
    band: np.ndarray  # the index of each channel's design band

    def where(self, chosen: np.ndarray) -> "Load":
        return Load(*(column[chosen] for column in self))

    def within(self, bands: Iterable[Band]) -> "Load":
        """Return the channels whose whole slot is inside one of `bands`."""
        return self.where(inside_bands(self.frequency, self.slot_width, bands))

    def lit(self, power: Any, tx_osnr: float = 100.0) -> SpectralInformation:
        shape = {"slot_width": self.slot_width, "baud_rate": self.baud_rate, "roll_off": self.roll_off}
        return create_arbitrary_spectral_information(
            self.frequency, power, tx_osnr=tx_osnr, tx_power=power, label="load", **shape
        )


def transmitter_power(equipment: dict[str, Any]) -> float:
    si = equipment["SI"]["default"]
    return dbm2watt(si.power_dbm if si.tx_power_dbm is None else si.tx_power_dbm)


def design_load(bands: Sequence[dict[str, Any]], equipment: dict[str, Any]) -> Load:
    """A band's limits may be channel centres or slot edges, so a channel that overlaps a lower band's is left out."""
    default, rows, taken_up_to = equipment["SI"]["default"], [], 0.0
    spacings = [band.get("spacing") or default.spacing for band in bands]
    counts = [automatic_nch(band["f_min"], band["f_max"], s) for band, s in zip(bands, spacings, strict=True)]
    check_channel_count(sum(counts))
    for index in np.argsort([band["f_min"] for band in bands]):
        band, spacing = bands[index], spacings[index]
        middle = (band["f_min"] + band["f_max"]) / 2
        si = next((si for si in (default, *equipment["SI"].values()) if si.f_min <= middle <= si.f_max), default)
        for frequency in band["f_min"] + spacing * np.arange(counts[index]):
            if frequency - spacing / 2 >= taken_up_to:
                rows.append((frequency, spacing, min(si.baud_rate, spacing), si.roll_off or 0, index))
                taken_up_to = frequency + spacing / 2
    table = np.array(rows, float).reshape(-1, len(Load._fields))
    frequency, slot_width, baud_rate, roll_off, index = table.T
    return Load(frequency, slot_width, baud_rate, roll_off, index.astype(int))


def line_after(elements: Iterable[Any]) -> list[Any]:
    """The elements up to the next ROADM or transceiver."""
    line = []
    for element in elements:
        if isinstance(element, Roadm | Transceiver):
            break
        line.append(element)
    return line


def section_load(head: Any, line: list[Any], equipment: dict[str, Any]) -> Load:
    """The design load that `head` sends into `line`, less what the line's amplifiers do not pass."""
    load = design_load(head.per_degree_design_bands.get(line[0].uid, []) if line else [], equipment)
    return load.within(find_elements_common_range(line, equipment))


def launched(path: list[Any], load: Any, equipment: dict[str, Any]) -> SpectralInformation:
    """The channels of GNPy's request `load` that the path's amplifiers pass, as they leave the transmitter."""
    if load.initial_spectrum:
        light = carriers_to_spectral_information(load.initial_spectrum, load.power)
    else:
        light = design_load([{"f_min": load.f_min, "f_max": load.f_max}], equipment).lit(load.tx_power)
    try:
        return filter_si(path, equipment, light)
    except ValueError:
        raise ModelError("the path's amplifiers pass none of the channels") from None
