"""The real load, in which each fibre carries exactly the lightpaths that cross it.

A ROADM only attenuates. A channel that reaches it under its target stays under it, so the powers into one section can
depend on the load of the section before, and perhaps so on around a ring. We solve that by fixed-point iteration. Each
round follows every lightpath through the lines as they were last computed, and then computes each line again if the
powers into it have changed. See "The real load" in docs/planning.md.
"""

from collections.abc import Hashable
from functools import reduce
from typing import NamedTuple

import numpy as np

from ...inputs import Floats
from ...plugin.gnpy_types import Spectrum
from ...plugin.messages import caution
from ...plugin.network.comb import Comb
from ...plugin.network.routes import Route, Section
from ...plugin.network.section_transfer import FieldsSoFar, SectionTransfer, power_key, through_head, through_line

MOST_ROUNDS = 50  # after these the last round's result is given, with a warning
# The first guess, in W, of what leaves a line. It is so high that the next ROADM sets each channel to its target.
AMPLE_POWER = 1.0


class Lightpath(NamedTuple):
    """The channels of one request, in one direction."""

    route: Route
    comb: Comb


class _Hop(NamedTuple):
    """One lightpath's passage through one section."""

    lightpath: int  # its index in the list of lightpaths
    place: int  # the section's index in its route


class _ComputedLine(NamedTuple):
    """The latest result for one section's line."""

    transfer: SectionTransfer
    fields: FieldsSoFar
    key: Hashable  # stands for the input that gave this result


class _RealLoad:
    """The state of the iteration: the latest result for each section's line, and for each hop through a head."""

    def __init__(self, lightpaths: list[Lightpath]) -> None:
        self.lightpaths = lightpaths
        self.hops: dict[Section, list[_Hop]] = {}
        for number, lightpath in enumerate(lightpaths):
            for place, section in enumerate(lightpath.route):
                self.hops.setdefault(section, []).append(_Hop(number, place))
        self.combs = {section: self._channels_on(section) for section in self.hops if section.line}
        self.heads: dict[_Hop, SectionTransfer] = {}
        self.lines: dict[Section, _ComputedLine] = {}

    def _channels_on(self, section: Section) -> Comb:
        """Return the channels of all the lightpaths that cross a section."""
        carriers: Spectrum = {}
        for hop in self.hops[section]:
            carriers |= self.lightpaths[hop.lightpath].comb.carriers
        return Comb(carriers)

    def follow(self, number: int) -> list[SectionTransfer]:
        """Return the transfer of each head and line along one lightpath, with the lines as they were last computed.

        This also notes in `heads` what the lightpath now sends into each section.
        """
        route, comb = self.lightpaths[number]
        transfers = []
        power: Floats | None = None  # into the next head; the first head has the transmitters' own
        for place, section in enumerate(route):
            came_from = route[place - 1].last_uid  # the first head is a transceiver, which does not use this
            head = through_head(section, came_from, comb.light(power))
            self.heads[_Hop(number, place)] = head
            transfers.append(head)
            if section in self.lines:
                line = self.lines[section].transfer.of(comb, self.combs[section])
                transfers.append(line)
                power = line.power
            elif section.line:  # it has not been computed yet
                power = np.full(len(comb), AMPLE_POWER)
            else:
                power = head.power
        return transfers

    def _sections_before(self, hop: _Hop) -> Route:
        return self.lightpaths[hop.lightpath].route[: hop.place]

    def _upstream(self, section: Section) -> _ComputedLine | None:
        """Return the line before this one, if its sum of NLI fields carries on into this one.

        That needs exactly the same lightpaths in both. Where a sum is cut short, a warning says so.
        """
        hops = self.hops[section]
        summed = []  # the line before, for each hop that comes from a line with a sum of fields
        for hop in hops:
            previous = next((earlier for earlier in reversed(self._sections_before(hop)) if earlier.line), None)
            if previous in self.lines and self.lines[previous].fields is not None:
                summed.append(previous)
        if not summed:
            return None
        none_is_added = len(summed) == len(hops) and len(set(summed)) == 1
        none_is_dropped = len(self.hops[summed[0]]) == len(hops)
        if none_is_added and none_is_dropped:
            return self.lines[summed[0]]
        caution(
            "the real load",
            "the spans' NLI fields add only as far as the same lightpaths travel together, and the sum starts "
            "again where one is added or dropped; the coherent terms across that ROADM are left out",
        )
        return None

    def update(self, section: Section) -> bool:
        """Compute a section's line again if its input has changed, and return whether it had."""
        comb = self.combs[section]
        upstream = self._upstream(section)
        power = np.zeros(len(comb))
        travelled = np.zeros(len(comb), bool)
        for hop in self.hops[section]:
            channels = np.searchsorted(comb.frequency, self.lightpaths[hop.lightpath].comb.frequency)
            power[channels] = self.heads[hop].power
            travelled[channels] = any(earlier.spans for earlier in self._sections_before(hop))
        key = power_key(power), upstream.key if upstream else None
        if section in self.lines and self.lines[section].key == key:
            return False
        fields = upstream.fields if upstream else None
        crossing = through_line(section, comb, power, fields, travelled)
        self.lines[section] = _ComputedLine(crossing.transfer, crossing.fields, key)
        return True


def real_transfers(lightpaths: list[Lightpath]) -> list[SectionTransfer]:
    """Return what each lightpath's whole route does to its channels, when exactly these lightpaths are lit."""
    load = _RealLoad(lightpaths)
    in_order = sorted(load.combs, key=lambda section: load.hops[section][0])  # as the lightpaths first meet them
    for _ in range(MOST_ROUNDS):
        along_routes = [load.follow(number) for number in range(len(lightpaths))]
        changed = [load.update(section) for section in in_order]
        if not any(changed):
            break
    else:
        caution("the real load", "its powers do not settle, as channels reach ROADMs under their targets")
    return [reduce(SectionTransfer.then, transfers) for transfers in along_routes]
