"""Any route at full load, composed from sections that are each propagated once.

A network has far more routes than sections, and most routes launch the same channels at the same powers into a section.
So each section's transfer is cached by what goes into it. See "The full load" in docs/planning.md.
"""

from collections.abc import Callable, Hashable, Sequence
from functools import cache, partial, reduce
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np
from gnpy.core.elements import Roadm
from gnpy.core.info import SpectralInformation
from gnpy.topology.request import find_elements_common_range

from ...bands import NAMES, Range
from ...inputs import Floats
from ...support.array_types import Host, Int
from ...support.cache import BoundedCache
from ..elements.amplifiers import amplifiers_in
from ..elements.receiver import Arrival
from ..gnpy_types import Band, Element, Equipment, Node, Spectrum
from ..messages import about
from ..propagation.modulation import warn_of_roadms
from .background_load import one_width_bands, with_one_slot_width
from .comb import Comb, carrier, digest
from .design_load import Load, section_load, transmitter_power
from .performance import path_bands
from .routes import Route, Section, elements_of
from .section_transfer import (
    Crossing,
    FieldsSoFar,
    SectionTransfer,
    power_key,
    target_power,
    through_head,
    through_line,
)

T = TypeVar("T")
# These bound the memory that one `FullLoad` holds. A result that has been dropped is computed again when it is needed.
TRANSFER_CACHE_BYTES = 128 << 20
LIGHT_CACHE_BYTES = 32 << 20


class RouteStep(NamedTuple):
    """What one section, with its head, does to a route's own channels."""

    transfer: SectionTransfer
    fields: FieldsSoFar  # at the section's end
    has_travelled: bool  # whether the channels have been through a fibre by then
    key: bytes  # stands for all that the next step depends on


def _as_comb(load: Load, tx_osnr: float, tx_power: float) -> Comb:
    """Return the channels of `load` as GNPy's carriers, all with the same kind of transmitter."""
    rows = zip(load.frequency, load.baud_rate, load.slot_width, load.roll_off, strict=True)
    return Comb({frequency: carrier(baud, slot, roll, tx_osnr, tx_power) for frequency, baud, slot, roll in rows})


def _design_comb(section: Section, equipment: Equipment) -> Comb:
    """Return the design load that a section's head sends into its line."""
    with about(section.name):
        load = section_load(section.head, list(section.line), equipment)
    return _as_comb(load, equipment["SI"]["default"].tx_osnr, transmitter_power(equipment))


def fill(channels: Comb, background: Comb, elements: Sequence[Element]) -> Comb:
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
    if not len(comb):
        return {}
    names = path_bands(elements_of(route), comb.frequency)
    return {name: np.flatnonzero(names == name) for name in NAMES if name in names}


def _design_slots(section: Section, equipment: Equipment) -> list[Band]:
    """Return a section's design bands, each widened to hold the whole slots of its first and last channels."""
    widened: list[Band] = []
    for band in section.design_bands:
        half_slot = (band.get("spacing") or equipment["SI"]["default"].spacing) / 2
        widened.append({"f_min": band["f_min"] - half_slot, "f_max": band["f_max"] + half_slot})
    return widened


def _profile_ranges(route: Route) -> list[tuple[Range, ...]]:
    """Return the frequency ranges that each ROADM's impairment profile covers, for the way that the route crosses it.

    A ROADM that has no profile, or one for all frequencies, limits nothing and is left out.
    """
    found = []
    for before, section in pairwise(route):
        roadm = section.head
        if not (isinstance(roadm, Roadm) and roadm.roadm_path_impairments):
            continue
        profile = roadm.get_roadm_path(before.last_uid, section.degree).impairment.impairments
        limits = [item["frequency-range"] for item in profile]
        ranges = tuple((limit["lower-frequency"], limit["upper-frequency"]) for limit in limits)
        if ranges and all(low is not None for low, _ in ranges):
            found.append(ranges)
    return found


class FullLoad:
    """The channels that fill a network, and what any route does to them.

    Without a `spectrum`, every section carries its design load, as it does for a path request. With one, a route
    carries what all its amplifiers pass of it, as in `gnpy-transmission-example`. A route's *own* channels are those
    that go from its one end to the other. A section may carry others beside them.
    """

    def __init__(self, equipment: Equipment, spectrum: Spectrum | None) -> None:
        self.equipment = equipment
        self.spectrum = Comb(spectrum) if spectrum else None
        self.design_comb = cache(partial(_design_comb, equipment=equipment))
        self._limits = cache(self._limits_of)
        self._own_by_kind: dict[Hashable, Comb] = {}
        self._shared = BoundedCache(TRANSFER_CACHE_BYTES)  # the results that any route may use
        self._lights = BoundedCache(LIGHT_CACHE_BYTES)  # the light of each comb at its transmitters
        self._source: Node | None = None  # where the latest route started
        self._from_source: dict[Hashable, Any] = {}  # the steps and crossings that hold only for routes from there

    def _limits_of(self, section: Section) -> bytes:
        """Return a key that is the same for sections which pass the same channels."""
        amplified = {
            tuple((amplifier.params.f_min, amplifier.params.f_max) for amplifier in amplifiers_in(element))
            for element in section.line
        }
        return digest(sorted(amplified), one_width_bands(section.line), _design_slots(section, self.equipment))

    def kind(self, route: Route) -> Hashable:
        """Return a key that is the same for routes which have the same channels, in the same bands."""
        lines = [section for section in route if section.line]
        first = lines[0]
        profiles = frozenset(_profile_ranges(route))
        limits = frozenset(map(self._limits, lines))
        return self.design_comb(first).key, self._limits(first), limits, profiles

    def passed(self, route: Route, comb: Comb) -> Comb:
        """Return the channels that the route's amplifiers pass, and that its ROADMs have a profile for."""
        comb = comb.within(find_elements_common_range(elements_of(route), self.equipment))
        for ranges in _profile_ranges(route):
            in_range = [(comb.frequency >= low) & (comb.frequency <= high) for low, high in ranges]
            comb = comb.where(np.any(in_range, axis=0))
        return comb

    def assignable(self, route: Route, comb: Comb) -> Comb:
        """Return the channels that the route passes, and that GNPy's spectrum assignment can give to a request.

        On a section with no amplifier, GNPy assigns only the band of the default `SI`, though any light would cross it.
        """
        for section in route:
            if section.line and not section.is_amplified:
                comb = comb.within(find_elements_common_range(section.line, self.equipment))
        return self.passed(route, comb)

    def _find_own(self, route: Route) -> Comb:
        if self.spectrum:
            return self.passed(route, self.spectrum)
        lines = [section for section in route if section.line]
        comb = self.design_comb(lines[0])
        for section in lines:
            comb = comb.within(_design_slots(section, self.equipment))
        return self.assignable(route, comb)

    def own(self, route: Route) -> Comb:
        """Return the channels that go from end to end of a route, which must have a fibre."""
        kind = self.kind(route)
        if kind not in self._own_by_kind:
            self._own_by_kind[kind] = self._find_own(route)
        return self._own_by_kind[kind]

    def _once(self, key: Hashable, before: RouteStep | None, compute: Callable[[], T]) -> T:
        """Return the cached result under `key`, or compute it. `before` is the route's previous step.

        A result that follows from a sum of NLI fields holds only for routes that start in the same way. It is kept
        apart, and dropped when the routes move on to another source.
        """
        if before is None or before.fields is None:
            return self._shared.get(key, compute)
        key_with_history = key, before.key
        if key_with_history not in self._from_source:
            self._from_source[key_with_history] = compute()
        return self._from_source[key_with_history]

    def line(self, section: Section, own: Comb, power: Floats, before: RouteStep | None = None) -> Crossing:
        """Send `own` into the section's line at `power` in W, beside the rest of the full load.

        The transfer in the result is for the channels of `own` alone.
        """
        lit = own if self.spectrum else fill(own, self.design_comb(section), section.line)
        launch = power
        if lit is not own:
            launch = target_power(section, lit)
            launch[np.searchsorted(lit.frequency, own.frequency)] = power

        # Earlier dispersion changes the NLI only of modulated channels. Leaving it out of the key where there are
        # none lets the routes that start here share a result with those that pass through.
        is_dispersed = before is not None and before.has_travelled
        dispersion_matters = is_dispersed and (lit.is_modulated or section.is_modulated)
        travelled = np.isin(lit.frequency, own.frequency) & dispersion_matters

        fields = before.fields if before else None
        key = section, lit.key, power_key(launch), travelled.tobytes()
        crossing = self._once(key, before, lambda: through_line(section, lit, launch, fields, travelled))
        return crossing._replace(transfer=crossing.transfer.of(own, lit))

    def line_alone(self, section: Section, own: Comb) -> Crossing:
        """Send `own` into the section's line at the power that its head aims for, free of noise."""
        return self.line(section, own, target_power(section, own))

    def _step(self, section: Section, came_from: str, own: Comb, before: RouteStep | None) -> RouteStep:
        """Send `own` through a section's head and then its line, with the powers that the step `before` has left."""
        arriving = own.light(before.transfer.power if before else None)
        transfer = through_head(section, came_from, arriving)
        fields = before.fields if before else None
        if section.line:
            crossing = self.line(section, own, transfer.power, before)
            transfer = transfer.then(crossing.transfer)
            fields = crossing.fields
        history = None
        if fields is not None:  # a sum of fields depends on every section so far
            history = id(section), before.key if before else None
        has_travelled = bool(section.spans) or (before is not None and before.has_travelled)
        key = digest(own.key, section.last_uid, power_key(transfer.power), has_travelled, history)
        return RouteStep(transfer, fields, has_travelled, key)

    def transfer(self, route: Route, own: Comb) -> SectionTransfer:
        """Return what a whole route does to the channels `own`, under the full load."""
        if route[0].head is not self._source:
            self._source = route[0].head
            self._from_source = {}
        transfers = []
        before: RouteStep | None = None
        came_from = ""
        for section in route:
            key = section, before.key if before else own.key
            step: RouteStep = self._once(key, before, partial(self._step, section, came_from, own, before))
            transfers.append(step.transfer)
            before = step
            came_from = section.last_uid
        return reduce(SectionTransfer.then, transfers)

    def arrive(self, routes: list[Route], own: Comb) -> Arrival:
        """Return what reaches the ends of some routes, with a row for each.

        The first route's receiver stands for them all, so their receivers must have the same system margin.
        """

        def launch() -> tuple[SpectralInformation, Floats]:
            light = own.light()
            warn_of_roadms(elements_of(routes[0]), light)
            return light, light.df  # its largest array tells the cache its size

        clean, _ = self._lights.get(own, launch)
        transfer = SectionTransfer.stacked([self.transfer(route, own) for route in routes])
        receiver = routes[0][-1].tail
        return transfer.arrival(receiver, clean, self.equipment)
