"""The launch spectrum: the shapes that it may take, and the tx_power_dbm and delta_pdb that give it."""

from typing import Any, NamedTuple

import numpy as np
from gnpy.core.elements import Fiber, Fused, Roadm
from gnpy.core.utils import watt2dbm

from ...inputs import Floats
from ...plugin.elements.amplifiers import band_amplifiers
from ...plugin.network.performance import Performance
from ...support.decibels import mean_dbm
from ..goal import Goal
from .tape import CURVATURE, LineLight, PerChannel, Variable, linear

SEGMENT_WIDTH, O_BAND_SEGMENT_WIDTH = 1.5e12, 0.75e12  # Hz, from arXiv:2401.18022


class LaunchShape(NamedTuple):
    """Each channel's dBm lies on a straight line between two variables."""

    left: np.ndarray  # [channel], a variable's index
    right: np.ndarray
    share: Floats  # of the right one

    def power_dbm(self, values: Floats) -> Floats:
        return values[self.left] * (1 - self.share) + values[self.right] * self.share

    def gathered(self, per_channel: Floats) -> np.ndarray:
        """For each variable, the sum over its channels, weighted by their shares."""
        size = self.right.max() + 1
        return np.bincount(self.left, per_channel * (1 - self.share), size) + np.bincount(
            self.right, per_channel * self.share, size
        )


def launch_shape(profile: str, frequency: Floats, band: np.ndarray) -> LaunchShape:
    runs = np.cumsum(np.append(0, band[1:] != band[:-1]))
    if profile != "segments":
        index = {"uniform": 0 * runs, "band": runs, "channel": np.arange(len(runs))}[profile]
        return LaunchShape(index, index, np.zeros(len(runs)))
    left, share, used = np.zeros_like(runs), np.zeros(len(runs)), 0
    for run in range(runs[-1] + 1):
        own = frequency[inside := runs == run]
        width = O_BAND_SEGMENT_WIDTH if band[inside][0] == "O" else SEGMENT_WIDTH
        segments = min(max(1, round(np.ptp(own) / width)), len(own) - 1)
        place = (own - own[0]) / max(np.ptp(own), 1) * segments
        left[inside] = used + np.minimum(place.astype(int), max(segments - 1, 0))
        share[inside], used = place + used - left[inside], used + segments + 1
    return LaunchShape(left, left + (share > 0), share)


def feeder(path: list[Any], index: int) -> tuple[int, float]:
    """The index of the last element before `path[index]` that is no `Fused`, and the loss in dB between the two."""
    source = next(k for k in range(index - 1, -1, -1) if not isinstance(path[k], Fused))
    return source, sum(element.loss for element in path[source + 1 : index])


class Transmitter:
    """The first stage of a path. Its variables are the power into the first fibre.

    In front of an amplifier, and at every later ROADM, only the shape changes, and the total power stays as it was.
    delta_pdb undoes the unequal targets of a ROADM that equalises by density; `segments` may keep a share of them.
    """

    def __init__(self, path: list[Any], spectrum: Any, before: Performance, goal: Goal, high_dbm: float) -> None:
        """`high_dbm` is the upper bound of the first fibre."""
        first = next(index for index, element in enumerate(path) if isinstance(element, Fiber))
        roadms = [index for index, element in enumerate(path) if isinstance(element, Roadm)]
        source, self.loss_db = feeder(path, first)
        self.has_roadm, self.by_roadm = bool(roadms), any(index < first for index in roadms)
        self.amplified = bool(band_amplifiers(path[source]))
        self.tx_dbm, self.target_dbm = watt2dbm(spectrum.tx_power), 0 * spectrum.frequency
        if roadms:
            index = max((index for index in roadms if index < first), default=roadms[0])
            self.target_dbm = self.target_dbm + path[index].get_per_degree_power(path[index + 1].uid, spectrum)
        self.level_dbm = mean_dbm(self.target_dbm + spectrum.delta_pdb_per_channel)
        shaped = goal.profile == "segments" and np.ptp(self.target_dbm) > 0
        self.rule_db = (self.target_dbm - self.target_dbm.mean()) * shaped
        self.rule = Variable([1], 1 - shaped, 1, CURVATURE * max(self.rule_db.var(), 1e-3))
        self.shape = launch_shape(goal.profile or "segments", spectrum.frequency, before.band)
        weight, room_db = self.shape.gathered(np.ones(len(before.band))), abs(self.rule_db).max() * self.by_roadm
        start = self.shape.gathered(before.launch_dbm - self.rule_db * self.by_roadm) / np.where(weight > 0, weight, 1)
        self.power = Variable(
            start, goal.bounds_dbm[0] - room_db, high_dbm + room_db, CURVATURE * np.maximum(weight, 0.2) / weight.sum()
        )
        self.exact = not (self.amplified or room_db)  # whether the variables' own bounds keep every channel's

    def __call__(self, light: LineLight) -> None:
        own = self.shape.power_dbm(self.power.value)
        equalised, direct = own + self.rule.value * self.rule_db, self.by_roadm and not self.amplified
        light.launch_dbm = equalised if self.by_roadm else own
        shift_db = self.loss_db if direct else self.level_dbm - mean_dbm(equalised)
        self.offset_db = light.offset_db = equalised + shift_db - self.target_dbm
        shift_db = mean_dbm(self.tx_dbm) - mean_dbm(own) if self.amplified else self.loss_db
        self.sent_dbm = light.power_dbm = self.tx_dbm if self.by_roadm else own + shift_db

        def at_one_level(slope: PerChannel, power_dbm: PerChannel) -> PerChannel:
            return slope - slope.sum() * linear(power_dbm) / linear(power_dbm).sum()

        def back(slope: LineLight) -> None:
            in_equalised = slope.offset_db if direct else at_one_level(slope.offset_db, equalised)
            in_sent = at_one_level(slope.power_dbm, own) if self.amplified else slope.power_dbm
            self.power.gradient[:] = self.shape.gathered(
                in_equalised + slope.launch_dbm + in_sent * (not self.by_roadm)
            )
            self.rule.gradient[:] = (in_equalised + slope.launch_dbm * self.by_roadm) @ self.rule_db

        light.tape.append(back)
