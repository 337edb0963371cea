"""The design load that is lit beside a request's own channels, section by section."""

from collections.abc import Iterable
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from gnpy.core import info
from gnpy.core.elements import Fiber
from gnpy.topology.request import find_elements_common_range

from ...inputs import Floats
from ..elements.amplifiers import ONE_SLOT_WIDTH, amplifiers_of
from ..elements.fibre import valid_band
from ..messages import about, frequency_range, name_of, warn
from .design_load import Load, line_after, section_load, transmitter_power


def _on_one_grid(load: Load, inside: np.ndarray, anchor: float, spacing: float) -> Load:
    """The channels `inside` give way to those of the grid through `anchor` that fit in their spectrum."""
    old = load.where(inside)
    low, high = old.frequency[0] - old.slot_width[0] / 2, old.frequency[-1] + old.slot_width[-1] / 2
    steps = np.arange(np.ceil((low - anchor) / spacing + 0.5), np.floor((high - anchor) / spacing - 0.5) + 1)
    frequency = anchor + spacing * steps
    like = old.where(abs(old.frequency - frequency[:, None]).argmin(1))
    baud_rate = np.minimum(like.baud_rate, spacing)
    new = like._replace(frequency=frequency, slot_width=np.full(len(steps), spacing), baud_rate=baud_rate)
    new = new.where(abs(frequency - like.frequency) <= like.slot_width / 2)  # gaps stay dark
    both = Load(*map(np.concatenate, zip(load.where(~inside), new, strict=True)))
    return both.where(both.frequency.argsort())


def one_width_bands(elements: Iterable[Any]) -> list[tuple[float, float]]:
    """Return the ranges in Hz of the amplifiers among `elements` that refuse channels of different slot widths."""
    strict = (amplifier.params for amplifier in amplifiers_of(elements) if amplifier.params.type_def in ONE_SLOT_WIDTH)
    return sorted({(params.f_min, params.f_max) for params in strict})


def with_one_slot_width(load: Load, elements: Iterable[Any], frequency: Floats, slot_width: Floats) -> Load:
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


@dataclass
class BackgroundLoad:
    """One request's propagation. The load joins at each section's start, and leaves before the receiver."""

    path: list[Any]
    equipment: dict[str, Any]
    tunable: tuple[float, float]  # Hz, the slots that the transceiver can tune to
    own: Floats = field(default_factory=lambda: np.zeros(0))
    spacing: float = 0.0
    reserved: list[tuple[float, float]] = field(default_factory=list)  # Hz, where the load is the request's
    is_lit: bool = False  # whether any load has joined

    def start(self, light: Any) -> None:
        self.own, self.spacing = light.frequency, light.slot_width[0]
        low = min(self.tunable[0], self.own[0] - self.spacing / 2)
        high = max(self.tunable[1], self.own[-1] + self.spacing / 2)
        passed = find_elements_common_range(self.path, self.equipment)
        cut = ((max(low, band["f_min"]), min(high, band["f_max"])) for band in passed)
        self.reserved = [(start, end) for start, end in cut if start < end]

    def _beside_own(self, load: Load) -> Load:
        for low, high in self.reserved:
            half = load.slot_width / 2
            load = load.where((load.frequency + half <= low) | (load.frequency - half >= high))
        return load

    def _load(self, head: Any) -> Load:
        line = line_after(self.path[self.path.index(head) + 1 :])
        with about(f'the design load from "{head.uid}"'):
            load = section_load(head, line, self.equipment)
        if not self._beside_own(load).band.size:
            return load.where(np.zeros(0, int))
        load = with_one_slot_width(load, line, self.own, np.full(len(self.own), self.spacing))
        load = self._beside_own(load)
        for fiber in (element for element in line if isinstance(element, Fiber)):
            low, high = valid_band(fiber)
            known = (load.frequency >= low) & (load.frequency <= high)
            if not known.all():
                dark = frequency_range(load.frequency[~known])
                warn(name_of(fiber), f"its data does not cover the design load at {dark}, so requests leave that dark")
                load = load.where(known)
        return load

    def for_section(self, light: Any, head: Any) -> Any:
        """The request's channels in `light`, with the load that `head` sends on."""
        load, is_own = self._load(head), np.isin(light.frequency, self.own)
        if not load.band.size:
            return light if is_own.all() else info.select_channels(light, is_own)
        self.is_lit = True
        at = np.minimum(np.searchsorted(load.frequency, light.frequency), load.band.size - 1)
        same = [getattr(load, name)[at] == getattr(light, name) for name in ("frequency", "slot_width", "baud_rate")]
        staying = is_own | np.all(same, 0)
        light = light if staying.all() else info.select_channels(light, staying)
        joining = load.where(~np.isin(load.frequency, light.frequency))
        return light + joining.lit(transmitter_power(self.equipment)) if joining.band.size else light


# While this is set, those amplifiers take a mixed spectrum too: see `patches/amplifiers.py`.
mixed_widths_pass = ContextVar("mixed_widths_pass", default=False)
current_background_load: ContextVar[BackgroundLoad | None] = ContextVar("lighting", default=None)
