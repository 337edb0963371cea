"""The design load that is lit beside a path request's own channels, section by section.

GNPy propagates a request with only its transceiver's range lit. On a wideband line the other bands pump and drain those
channels through ISRS, and the amplifiers were designed for that. So `patches/features/background_load.py` adds each
section's design load at the section's head, and takes it away again before the receiver.
"""

from collections.abc import Iterable
from contextvars import ContextVar
from dataclasses import dataclass, field

import numpy as np
from gnpy.core import info
from gnpy.core.elements import Fiber
from gnpy.core.info import SpectralInformation
from gnpy.topology.request import find_elements_common_range

from ...inputs import Floats
from ...support.array_types import Bool, Host
from ..elements.amplifiers import ONE_SLOT_WIDTH, amplifiers_of
from ..elements.fibre import valid_band
from ..gnpy_types import Element, Equipment, Node
from ..messages import about, frequency_range, name_of, warn
from .design_load import Load, line_after, section_load, transmitter_power


def _on_one_grid(load: Load, inside: Bool[Host, " channel"], anchor: float, spacing: float) -> Load:
    """Replace the channels `inside` by as many as fit in their spectrum, on a grid that has a channel at `anchor`."""
    old = load.where(inside)
    low_edge = old.frequency[0] - old.slot_width[0] / 2
    high_edge = old.frequency[-1] + old.slot_width[-1] / 2
    first_step = np.ceil((low_edge - anchor) / spacing + 0.5)
    last_step = np.floor((high_edge - anchor) / spacing - 0.5)
    frequency = anchor + spacing * np.arange(first_step, last_step + 1)

    # Each new channel is like the nearest old one. Gaps between the old slots stay dark.
    nearest = old.where(abs(old.frequency - frequency[:, None]).argmin(axis=1))
    new = nearest._replace(
        frequency=frequency,
        slot_width=np.full(len(frequency), spacing),
        baud_rate=np.minimum(nearest.baud_rate, spacing),
    )
    new = new.where(abs(frequency - nearest.frequency) <= nearest.slot_width / 2)

    others = load.where(~inside)
    both = Load(*(np.concatenate(columns) for columns in zip(others, new, strict=True)))
    return both.where(both.frequency.argsort())


def one_width_bands(elements: Iterable[Element]) -> list[tuple[float, float]]:
    """Return the ranges in Hz of the amplifiers among `elements` that refuse channels of different slot widths."""
    strict = (amplifier.params for amplifier in amplifiers_of(elements) if amplifier.params.type_def in ONE_SLOT_WIDTH)
    return sorted({(params.f_min, params.f_max) for params in strict})


def with_one_slot_width(load: Load, elements: Iterable[Element], frequency: Floats, slot_width: Floats) -> Load:
    """Put `load` on one grid in each band whose amplifiers refuse a mixed spectrum.

    The load is to be lit beside channels of `frequency` and `slot_width`, and takes their grid in a band that has some.
    """
    for f_min, f_max in one_width_bands(elements):
        band = {"f_min": f_min, "f_max": f_max}
        inside = info.is_in_band(load.frequency, load.slot_width, band)
        if not inside.any():
            continue
        shared = info.is_in_band(frequency, slot_width, band)
        anchor = frequency[shared][0] if shared.any() else load.frequency[inside][0]
        spacing = slot_width[shared][0] if shared.any() else load.slot_width[inside][0]
        if np.any(load.slot_width[inside] != spacing):
            load = _on_one_grid(load, inside, anchor, spacing)
    return load


def _covered_by_data(load: Load, line: list[Element]) -> Load:
    """Return the channels for which every fibre of the line has data, and warn of any others."""
    fibres = [element for element in line if isinstance(element, Fiber)]
    for fiber in fibres:
        low, high = valid_band(fiber)
        known = (load.frequency >= low) & (load.frequency <= high)
        if not known.all():
            dark = frequency_range(load.frequency[~known])
            warn(name_of(fiber), f"its data does not cover the design load at {dark}, so requests leave that dark")
            load = load.where(known)
    return load


def _selected(light: SpectralInformation, chosen: Bool[Host, " channel"]) -> SpectralInformation:
    """Return the `chosen` channels of `light`, which is not copied if they are all of it."""
    return light if chosen.all() else info.select_channels(light, chosen)


@dataclass
class BackgroundLoad:
    """The background load during one request's propagation. Call `start` first, and `for_section` at each node."""

    path: list[Element]
    equipment: Equipment
    tunable: tuple[float, float]  # Hz, the outer edges of the slots that the transceiver can tune to
    own: Floats = field(default_factory=lambda: np.zeros(0))  # Hz, the centres of the request's channels
    spacing: float = 0.0  # Hz, of the request's channels
    reserved: list[tuple[float, float]] = field(default_factory=list)  # Hz, the ranges that the request itself fills
    is_lit: bool = False  # whether any load has joined

    def start(self, light: SpectralInformation) -> None:
        """Note the request's own channels as they leave the transmitter, and the spectrum that is theirs."""
        self.own = light.frequency
        self.spacing = light.slot_width[0]
        low = min(self.tunable[0], self.own[0] - self.spacing / 2)
        high = max(self.tunable[1], self.own[-1] + self.spacing / 2)
        self.reserved = []
        for band in find_elements_common_range(self.path, self.equipment):
            start = max(low, band["f_min"])
            end = min(high, band["f_max"])
            if start < end:
                self.reserved.append((start, end))

    def _beside_own(self, load: Load) -> Load:
        """Return the channels of `load` whose slots are clear of the request's spectrum."""
        for low, high in self.reserved:
            half_slot = load.slot_width / 2
            load = load.where((load.frequency + half_slot <= low) | (load.frequency - half_slot >= high))
        return load

    def _load(self, head: Node) -> Load:
        """Return the channels to light beside the request's own, on the section after `head`."""
        line = line_after(self.path[self.path.index(head) + 1 :])
        with about(f'the design load from "{head.uid}"'):
            load = section_load(head, line, self.equipment)
        beside = self._beside_own(load)
        if not beside.frequency.size:
            return beside
        load = with_one_slot_width(load, line, self.own, np.full(len(self.own), self.spacing))
        return _covered_by_data(self._beside_own(load), line)

    def for_section(self, light: SpectralInformation, head: Node) -> SpectralInformation:
        """Return the request's channels in `light`, with the background load of the section after `head`."""
        load = self._load(head)
        is_own = np.isin(light.frequency, self.own)
        if not load.frequency.size:
            return _selected(light, is_own)
        self.is_lit = True

        # A background channel goes on if the next section has the same one. The rest are dropped here.
        match = np.minimum(np.searchsorted(load.frequency, light.frequency), load.frequency.size - 1)
        goes_on = (
            (load.frequency[match] == light.frequency)
            & (load.slot_width[match] == light.slot_width)
            & (load.baud_rate[match] == light.baud_rate)
        )
        light = _selected(light, is_own | goes_on)

        joining = load.where(~np.isin(load.frequency, light.frequency))
        if not joining.frequency.size:
            return light
        return light + joining.lit(transmitter_power(self.equipment))


# While this is set, the amplifiers of `one_width_bands` take mixed slot widths too: see
# `patches/features/amplifiers.py`.
mixed_widths_pass = ContextVar("mixed_widths_pass", default=False)
# This is set while a request is being propagated with a background load.
current_background_load: ContextVar[BackgroundLoad | None] = ContextVar("background_load", default=None)
