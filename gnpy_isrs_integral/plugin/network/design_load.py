"""The design load: the channels that fill a section's design bands."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from gnpy.core.elements import Roadm, Transceiver
from gnpy.core.info import (
    SpectralInformation,
    carriers_to_spectral_information,
    create_arbitrary_spectral_information,
    is_in_band,
)
from gnpy.core.utils import automatic_nch, dbm2watt
from gnpy.tools import json_io
from gnpy.topology.request import PathRequest, filter_si, find_elements_common_range

from ...errors import ModelError
from ...inputs import Floats, check_channel_count
from ...support.array_types import Bool, Host, Int
from ..gnpy_types import Band, Element, Equipment, Node

NOISELESS_OSNR_DB = 100.0  # a transmitter's OSNR that is high enough not to count


def inside_bands(frequency: Floats, slot_width: Floats | float, bands: Iterable[Band]) -> Bool[Host, " channel"]:
    """Return which channels have their whole slot inside one of `bands`, as an amplifier needs."""
    inside = np.zeros(len(frequency), bool)
    for band in bands:
        inside |= is_in_band(frequency, slot_width, band)
    return inside


class Load(NamedTuple):
    """A set of channels without their powers, as arrays with an entry for each channel."""

    frequency: Floats  # Hz
    slot_width: Floats  # Hz
    baud_rate: Floats  # Hz
    roll_off: Floats
    band: Int[Host, " channel"]  # the index of each channel's design band

    def where(self, chosen: Host) -> "Load":
        """Return the channels that a mask or an array of indices selects."""
        return Load(*(column[chosen] for column in self))

    def within(self, bands: Iterable[Band]) -> "Load":
        """Return the channels whose whole slot is inside one of `bands`."""
        return self.where(inside_bands(self.frequency, self.slot_width, bands))

    def lit(self, power: Floats | float, tx_osnr: float = NOISELESS_OSNR_DB) -> SpectralInformation:
        """Return the channels as light, with `power` in W in each and the transmitters' `tx_osnr` in dB."""
        return create_arbitrary_spectral_information(
            self.frequency,
            power,
            slot_width=self.slot_width,
            baud_rate=self.baud_rate,
            roll_off=self.roll_off,
            tx_osnr=tx_osnr,
            tx_power=power,
            label="load",
        )


def transmitter_power(equipment: Equipment) -> float:
    """Return the power in W that a transmitter sends in each channel, by the default `SI`."""
    si = equipment["SI"]["default"]
    return dbm2watt(si.power_dbm if si.tx_power_dbm is None else si.tx_power_dbm)


def _si_for(band: Band, equipment: Equipment) -> json_io.SI:
    """Return the `SI` entry whose range holds the middle of `band`. The default goes first, and serves if none does."""
    default = equipment["SI"]["default"]
    middle = (band["f_min"] + band["f_max"]) / 2
    for si in (default, *equipment["SI"].values()):
        if si.f_min <= middle <= si.f_max:
            return si
    return default


def design_load(bands: Sequence[Band], equipment: Equipment) -> Load:
    """Return the channels that fill some design bands, in rising order of frequency.

    Each band's first channel is at its `f_min`. Users give a band's limits as channel centres or as slot edges, so two
    bands may touch. A channel that would overlap one of a lower band is left out.
    """
    default_spacing = equipment["SI"]["default"].spacing
    spacings = [band.get("spacing") or default_spacing for band in bands]
    counts = [automatic_nch(band["f_min"], band["f_max"], step) for band, step in zip(bands, spacings, strict=True)]
    check_channel_count(sum(counts))
    rows = []
    taken_up_to = 0.0  # Hz, the upper edge of the last slot so far
    for index in np.argsort([band["f_min"] for band in bands]):
        band = bands[index]
        spacing = spacings[index]
        si = _si_for(band, equipment)
        for frequency in band["f_min"] + spacing * np.arange(counts[index]):
            if frequency - spacing / 2 >= taken_up_to:
                rows.append((frequency, spacing, min(si.baud_rate, spacing), si.roll_off or 0, index))
                taken_up_to = frequency + spacing / 2
    table = np.array(rows, float).reshape(-1, len(Load._fields))  # it has its columns even with no row
    frequency, slot_width, baud_rate, roll_off, band_index = table.T
    return Load(frequency, slot_width, baud_rate, roll_off, band_index.astype(int))


def line_after(elements: Iterable[Element]) -> list[Element]:
    """Return the first of `elements`, up to but not including the next ROADM or transceiver."""
    line = []
    for element in elements:
        if isinstance(element, Roadm | Transceiver):
            break
        line.append(element)
    return line


def section_load(head: Node, line: list[Element], equipment: Equipment) -> Load:
    """Return the design load that `head` sends into `line`, less what the line's amplifiers do not pass."""
    bands = head.per_degree_design_bands.get(line[0].uid, []) if line else []
    load = design_load(bands, equipment)
    return load.within(find_elements_common_range(line, equipment))


def launched(path: list[Element], load: PathRequest, equipment: Equipment) -> SpectralInformation:
    """Return the channels of GNPy's request `load` that the path's amplifiers pass, as they leave the transmitter."""
    if load.initial_spectrum:
        light = carriers_to_spectral_information(load.initial_spectrum, load.power)
    else:
        light = design_load([{"f_min": load.f_min, "f_max": load.f_max}], equipment).lit(load.tx_power)
    try:
        return filter_si(path, equipment, light)
    except ValueError:
        raise ModelError("the path's amplifiers pass none of the channels") from None
