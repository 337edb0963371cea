"""Each fibre carries exactly the lightpaths that cross it."""

from collections.abc import Hashable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from ...inputs import Floats
from ...plugin.messages import caution
from ...plugin.network.comb import Comb
from ...plugin.network.effects import SectionTransfer, power_key, through_head, through_line
from ...plugin.network.routes import Route, Section

MOST_ROUNDS = 50
AMPLE_POWER = 1.0  # W; the first guess of what reaches a ROADM

Hop = tuple[int, int]  # a lightpath, and a section's place on its route


class Lightpath(NamedTuple):
    """The channels of one request, in one direction."""

    route: Route
    comb: Comb


class _Line(NamedTuple):
    effect: SectionTransfer
    fields: Any
    key: Hashable


class _Network:
    def __init__(self, lightpaths: list[Lightpath]) -> None:
        self.lightpaths = lightpaths
        self.hops: dict[Section, list[Hop]] = {}
        for number, (route, _) in enumerate(lightpaths):
            for place, section in enumerate(route):
                self.hops.setdefault(section, []).append((number, place))
        self.combs = {
            section: Comb({f: channel for number, _ in hops for f, channel in lightpaths[number].comb.carriers.items()})
            for section, hops in self.hops.items()
            if section.line
        }
        self.heads: dict[Hop, SectionTransfer] = {}
        self.lines: dict[Section, _Line] = {}

    def steps(self, number: int) -> list[SectionTransfer]:
        """One lightpath through each head and line, with the lines as they were last computed."""
        (route, comb), steps = self.lightpaths[number], []
        power: Floats | None = None
        for place, section in enumerate(route):
            steps.append(through_head(section, route[place - 1].last_uid, comb.light(power)))
            self.heads[number, place] = steps[-1]
            if section in self.lines:
                steps.append(self.lines[section].effect.of(comb, self.combs[section]))
            power = np.full(len(comb), AMPLE_POWER) if section.line and section not in self.lines else steps[-1].power
        return steps

    def _upstream(self, section: Section) -> _Line | None:
        """The line before, if its spans' fields carry on into this one, which needs the same lightpaths in both."""
        hops = self.hops[section]
        before = [
            next((earlier for earlier in self.lightpaths[number].route[:place][::-1] if earlier.line), None)
            for number, place in hops
        ]
        summed = [earlier for earlier in before if earlier in self.lines and self.lines[earlier].fields is not None]
        if len(summed) == len(hops) and len(set(summed)) == 1 and len(self.hops[summed[0]]) == len(hops):
            return self.lines[summed[0]]
        if summed:
            caution(
                "the real load",
                "the spans' NLI fields add only as far as the same lightpaths travel together, and the sum starts "
                "again where one is added or dropped; the coherent terms across that ROADM are left out",
            )
        return None

    def update(self, section: Section) -> bool:
        """Whether the line had to be computed again."""
        comb, upstream = self.combs[section], self._upstream(section)
        power, travelled = np.zeros(len(comb)), np.zeros(len(comb), bool)
        for number, place in self.hops[section]:
            route, own = self.lightpaths[number]
            index = np.searchsorted(comb.frequency, own.frequency)
            power[index], travelled[index] = self.heads[number, place].power, any(s.spans for s in route[:place])
        key = power_key(power), upstream and upstream.key
        if section in self.lines and self.lines[section].key == key:
            return False
        crossing = through_line(section, comb, power, upstream and upstream.fields, travelled)
        self.lines[section] = _Line(crossing.effect, crossing.fields, key)
        return True


def real_effects(lightpaths: list[Lightpath]) -> list[SectionTransfer]:
    """A channel that reaches a ROADM under its target carries one section's load into the next, perhaps around a ring.

    So the sections are computed in rounds, each again only if its powers have changed.
    """
    network = _Network(lightpaths)
    in_order = sorted(network.combs, key=lambda section: network.hops[section][0])
    for _ in range(MOST_ROUNDS):
        steps = [network.steps(number) for number in range(len(lightpaths))]
        if not sum(map(network.update, in_order)):
            break
    else:
        caution("the real load", "its powers do not settle, as channels reach ROADMs under their targets")
    return [reduce(SectionTransfer.then, effects) for effects in steps]
