"""Any route at full load, composed from sections that are each computed once."""

from collections.abc import Callable, Hashable
from functools import cache, partial, reduce
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np
from gnpy.core.elements import Roadm
from gnpy.topology.request import find_elements_common_range

from ...cache import BoundedCache
from ...inputs import Floats
from ..design_load import section_load, transmitter_power
from ..messages import about
from ..modulation import warn_of_roadms
from ..network.comb import Comb, carrier, digest
from ..network.effects import Effect, power_key, target_power, through_head, through_line
from ..performance import amplifiers_in
from ..receiver import Arrival
from .routes import Route, Section, elements_of

T = TypeVar("T")
CACHE_BYTES = 128 << 20


class Step(NamedTuple):
    """A route's own channels through one section, head included."""

    effect: Effect
    fields: Any
    has_travelled: bool  # through a fibre
    key: bytes  # of all that the next step depends on


def _design_comb(section: Section, equipment: Any) -> Comb:
    with about(section.name):
        load = section_load(section.head, list(section.line), equipment)
    source = equipment["SI"]["default"].tx_osnr, transmitter_power(equipment)
    rows = zip(load.frequency, load.baud_rate, load.slot_width, load.roll_off, strict=True)
    return Comb({frequency: carrier(baud, slot, roll_off, *source) for frequency, baud, slot, roll_off in rows})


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
        return digest(sorted(passed), _design_slots(section, self.equipment))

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

    def own(self, route: Route) -> Comb:
        """The channels that go from end to end of a route with a fibre."""
        if (kind := self.kind(route)) not in self._own:
            lines = [section for section in route if section.line]
            comb = self.spectrum or self.design_comb(lines[0])
            for section in () if self.spectrum else lines:
                comb = comb.within(_design_slots(section, self.equipment))
            self._own[kind] = self.passed(route, comb)
        return self._own[kind]

    def _once(self, key: Hashable, before: Step | None, compute: Callable[[], T]) -> T:
        """What follows from a sum of fields holds for one route's start alone, so it goes with its source."""
        if before is None or before.fields is None:
            return self._shared.get(key, compute)
        if (key := (key, before.key)) not in self._from_source:
            self._from_source[key] = compute()
        return self._from_source[key]

    def line(self, section: Section, own: Comb, power: Floats, before: Step | None = None) -> tuple[Effect, Any]:
        lit = own if self.spectrum else own.filled(self.design_comb(section))
        if lit is not own:
            launch = target_power(section, lit)
            launch[np.searchsorted(lit.frequency, own.frequency)] = power
            power = launch
        matters = before is not None and before.has_travelled and (lit.is_modulated or section.is_modulated)
        travelled = np.isin(lit.frequency, own.frequency) & matters
        key, fields = (section, lit.key, power_key(power), travelled.tobytes()), before and before.fields
        effect, fields = self._once(key, before, lambda: through_line(section, lit, power, fields, travelled))
        return effect.of(own, lit), fields

    def _step(self, section: Section, came_from: str, own: Comb, before: Step | None) -> Step:
        effect = through_head(section, came_from, own.light(before.effect.power if before else None))
        fields = before and before.fields
        if section.line:
            line, fields = self.line(section, own, effect.power, before)
            effect = effect.then(line)
        history = None if fields is None else (id(section), before and before.key)
        travelled = bool(section.spans or (before and before.has_travelled))
        key = digest(own.key, section.last_uid, power_key(effect.power), travelled, history)
        return Step(effect, fields, travelled, key)

    def effect(self, route: Route, own: Comb) -> Effect:
        if route[0].head is not self._source:
            self._source, self._from_source = route[0].head, {}
        steps: list[Step] = []
        for index, section in enumerate(route):
            before, came_from = (steps[-1], route[index - 1].last_uid) if index else (None, "")
            key = section, before.key if before else own.key
            steps.append(self._once(key, before, partial(self._step, section, came_from, own, before)))
        return reduce(Effect.then, (step.effect for step in steps))

    def arrive(self, routes: list[Route], own: Comb) -> Arrival:
        """A row for each of some routes, whose receivers have the same system margin."""

        def launch() -> tuple[Any, Floats]:
            warn_of_roadms(elements_of(routes[0]), light := own.light())
            return light, light.df  # its largest array tells the cache its size

        clean, _ = self._lights.get(own, launch)
        effect = Effect.stacked([self.effect(route, own) for route in routes])
        return effect.arrival(routes[0][-1].tail, clean, self.equipment)
