"""Any route at full load, composed from sections that are each computed once."""

from collections.abc import Callable, Hashable, Sequence
from functools import cache, partial, reduce
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np
from gnpy.core.elements import Roadm
from gnpy.topology.request import find_elements_common_range

from ...bands import NAMES
from ...inputs import Floats
from ...support.array_types import Host, Int
from ...support.cache import BoundedCache
from ..elements.amplifiers import amplifiers_in
from ..elements.receiver import Arrival
from ..messages import about
from ..propagation.modulation import warn_of_roadms
from .background_load import one_width_bands, with_one_slot_width
from .comb import Comb, carrier, digest
from .design_load import Load, section_load, transmitter_power
from .effects import Crossing, SectionTransfer, power_key, target_power, through_head, through_line
from .performance import path_bands
from .routes import Route, Section, elements_of

T = TypeVar("T")
CACHE_BYTES = 128 << 20


class RouteStep(NamedTuple):
    """A route's own channels through one section, head included."""

    effect: SectionTransfer
    fields: Any
    has_travelled: bool  # through a fibre
    key: bytes  # of all that the next step depends on


def _as_comb(load: Load, tx_osnr: float, tx_power: float) -> Comb:
    rows = zip(load.frequency, load.baud_rate, load.slot_width, load.roll_off, strict=True)
    return Comb({frequency: carrier(baud, slot, roll, tx_osnr, tx_power) for frequency, baud, slot, roll in rows})


def _design_comb(section: Section, equipment: Any) -> Comb:
    with about(section.name):
        load = section_load(section.head, list(section.line), equipment)
    return _as_comb(load, equipment["SI"]["default"].tx_osnr, transmitter_power(equipment))


def fill(channels: Comb, background: Comb, elements: Sequence[Any]) -> Comb:
    """Return `channels`, with those of `background` for which there is room beside them.

    Where an amplifier among `elements` takes one slot width only, the background moves to the grid of `channels`.
    """
    if len(background) and one_width_bands(elements):
        load = Load(
            frequency=background.frequency,
            slot_width=background.slot_width,
            baud_rate=background.baud_rate,
            roll_off=background.column("roll_off"),
            band=np.zeros(len(background), int),
        )
        moved = with_one_slot_width(load, elements, channels.frequency, channels.slot_width)
        if moved is not load:
            first = background.carriers[background.frequency[0]]
            background = _as_comb(moved, first.tx_osnr, first.tx_power)
    return channels.filled(background)


def channels_by_band(route: Route, comb: Comb) -> dict[str, Int[Host, " channel"]]:
    """Return the indices of the channels of `comb` in each band that it has on the route."""
    names = path_bands(elements_of(route), comb.frequency) if len(comb) else ()
    return {name: np.flatnonzero(names == name) for name in NAMES if name in names}


def _design_slots(section: Section, equipment: Any) -> list[dict[str, float]]:
    """The design bands, with room for the slots of their first and last channels."""
    halves = ((band, (band.get("spacing") or equipment["SI"]["default"].spacing) / 2) for band in section.design_bands)
    return [{"f_min": band["f_min"] - half, "f_max": band["f_max"] + half} for band, half in halves]


def _profile_ranges(before: Section, section: Section) -> tuple[tuple[float, float], ...]:
    """Where the ROADM between two sections has an impairment profile; empty if that is everywhere."""
    if not (isinstance(section.head, Roadm) and section.head.roadm_path_impairments):
        return ()
    items = section.head.get_roadm_path(before.last_uid, section.degree).impairment.impairments
    ranges = tuple((i["frequency-range"]["lower-frequency"], i["frequency-range"]["upper-frequency"]) for i in items)
    return () if any(low is None for low, _ in ranges) else ranges


class FullLoad:
    """Without a `spectrum` every section carries its design load, as it does for a path request.

    With one, a route carries what all its amplifiers pass of it, as in `gnpy-transmission-example`.
    """

    def __init__(self, equipment: Any, spectrum: dict[float, Any] | None) -> None:
        self.equipment, self.spectrum = equipment, Comb(spectrum) if spectrum else None
        self.design_comb = cache(lambda section: _design_comb(section, equipment))
        self._limits = cache(self._limits_of)
        self._own: dict[Hashable, Comb] = {}
        self._shared, self._lights = BoundedCache(CACHE_BYTES), BoundedCache(CACHE_BYTES // 4)
        self._source: Any = None
        self._from_source: dict[Hashable, Any] = {}

    def _limits_of(self, section: Section) -> bytes:
        passed = {tuple((a.params.f_min, a.params.f_max) for a in amplifiers_in(e)) for e in section.line}
        return digest(sorted(passed), one_width_bands(section.line), _design_slots(section, self.equipment))

    def kind(self, route: Route) -> Hashable:
        """Routes of one kind have the same channels, in the same bands."""
        lines = [section for section in route if section.line]
        profiles = frozenset(filter(None, (_profile_ranges(*pair) for pair in pairwise(route))))
        return self.design_comb(lines[0]).key, self._limits(lines[0]), frozenset(map(self._limits, lines)), profiles

    def passed(self, route: Route, comb: Comb) -> Comb:
        """The channels that the route's amplifiers pass, and that its ROADMs have a profile for."""
        comb = comb.within(find_elements_common_range(elements_of(route), self.equipment))
        for ranges in filter(None, (_profile_ranges(*pair) for pair in pairwise(route))):
            comb = comb.where(np.any([(comb.frequency >= low) & (comb.frequency <= high) for low, high in ranges], 0))
        return comb

    def assignable(self, route: Route, comb: Comb) -> Comb:
        """Return the channels that the route passes, and that GNPy's spectrum assignment can give to a request.

        On a section with no amplifier, GNPy assigns only the band of the default `SI`, though any light would cross it.
        """
        for section in route:
            if section.line and not section.is_amplified:
                comb = comb.within(find_elements_common_range(section.line, self.equipment))
        return self.passed(route, comb)

    def own(self, route: Route) -> Comb:
        """The channels that go from end to end of a route with a fibre."""
        if (kind := self.kind(route)) not in self._own:
            lines = [section for section in route if section.line]
            if self.spectrum:
                self._own[kind] = self.passed(route, self.spectrum)
            else:
                comb = self.design_comb(lines[0])
                for section in lines:
                    comb = comb.within(_design_slots(section, self.equipment))
                self._own[kind] = self.assignable(route, comb)
        return self._own[kind]

    def _once(self, key: Hashable, before: RouteStep | None, compute: Callable[[], T]) -> T:
        """What follows from a sum of fields holds for one route's start alone, so it goes with its source."""
        if before is None or before.fields is None:
            return self._shared.get(key, compute)
        if (key := (key, before.key)) not in self._from_source:
            self._from_source[key] = compute()
        return self._from_source[key]

    def line(self, section: Section, own: Comb, power: Floats, before: RouteStep | None = None) -> Crossing:
        """Send `own` into the section's line at `power`, beside the rest of the full load. The effect is on `own`."""
        lit = own if self.spectrum else fill(own, self.design_comb(section), section.line)
        if lit is not own:
            launch = target_power(section, lit)
            launch[np.searchsorted(lit.frequency, own.frequency)] = power
            power = launch
        matters = before is not None and before.has_travelled and (lit.is_modulated or section.is_modulated)
        travelled = np.isin(lit.frequency, own.frequency) & matters
        key, fields = (section, lit.key, power_key(power), travelled.tobytes()), before and before.fields
        crossing = self._once(key, before, lambda: through_line(section, lit, power, fields, travelled))
        return crossing._replace(effect=crossing.effect.of(own, lit))

    def line_alone(self, section: Section, own: Comb) -> Crossing:
        """Send `own` into the section's line at the power that its head aims for, free of noise."""
        return self.line(section, own, target_power(section, own))

    def _step(self, section: Section, came_from: str, own: Comb, before: RouteStep | None) -> RouteStep:
        effect = through_head(section, came_from, own.light(before.effect.power if before else None))
        fields = before and before.fields
        if section.line:
            line, fields, _ = self.line(section, own, effect.power, before)
            effect = effect.then(line)
        history = None if fields is None else (id(section), before and before.key)
        travelled = bool(section.spans or (before and before.has_travelled))
        key = digest(own.key, section.last_uid, power_key(effect.power), travelled, history)
        return RouteStep(effect, fields, travelled, key)

    def effect(self, route: Route, own: Comb) -> SectionTransfer:
        if route[0].head is not self._source:
            self._source, self._from_source = route[0].head, {}
        steps: list[RouteStep] = []
        for index, section in enumerate(route):
            before, came_from = (steps[-1], route[index - 1].last_uid) if index else (None, "")
            key = section, before.key if before else own.key
            steps.append(self._once(key, before, partial(self._step, section, came_from, own, before)))
        return reduce(SectionTransfer.then, (step.effect for step in steps))

    def arrive(self, routes: list[Route], own: Comb) -> Arrival:
        """A row for each of some routes, whose receivers have the same system margin."""

        def launch() -> tuple[Any, Floats]:
            warn_of_roadms(elements_of(routes[0]), light := own.light())
            return light, light.df  # its largest array tells the cache its size

        clean, _ = self._lights.get(own, launch)
        effect = SectionTransfer.stacked([self.effect(route, own) for route in routes])
        return effect.arrival(routes[0][-1].tail, clean, self.equipment)
