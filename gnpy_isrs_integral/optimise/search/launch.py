"""The launch spectrum: the shapes that it may take, and the `tx_power_dbm` and `delta_pdb` that give it.

Each channel's power in dBm is a linear interpolation between two variables: p_i = (1 − s_i) v_left + s_i v_right.
Every profile is a case of that. See "What it sets" in docs/optimiser.md.

In the backward step, `d_name` is the derivative of the merit with respect to `name`.
"""

from typing import NamedTuple

import numpy as np
from gnpy.core.elements import Fiber, Fused, Roadm
from gnpy.core.info import SpectralInformation
from gnpy.core.utils import watt2dbm

from ...inputs import Floats
from ...plugin.elements.amplifiers import lit_amplifiers_in
from ...plugin.gnpy_types import Element
from ...plugin.network.performance import Performance
from ...support.array_types import Host, Int
from ...support.decibels import mean_dbm
from ..goal import Goal
from .tape import CURVATURE, LineLight, PerChannel, Variable, linear

# The distance in Hz between the edges of the `segments` profile, from arXiv:2401.18022.
SEGMENT_WIDTH = 1.5e12
O_BAND_SEGMENT_WIDTH = 0.75e12
# The search divides by the root of each variable's curvature, so one that moves hardly any channel needs a floor.
LEAST_CHANNEL_WEIGHT = 0.2  # channels, for a power variable
LEAST_RULE_VARIANCE = 1e-3  # dB², for the share of a ROADM's rule


class LaunchShape(NamedTuple):
    """How the channels' powers follow from the variables: each lies on a straight line in dB between two of them."""

    left: Int[Host, " channel"]  # the index of a variable
    right: Int[Host, " channel"]
    share: PerChannel  # of the right variable

    def power_dbm(self, values: Floats) -> PerChannel:
        """Return each channel's power, for these values of the variables."""
        return values[self.left] * (1 - self.share) + values[self.right] * self.share

    def gathered(self, per_channel: PerChannel) -> Host:
        """Return for each variable the sum over its channels, weighted by its shares. This transposes `power_dbm`."""
        variable_count = self.right.max() + 1
        as_left = np.bincount(self.left, per_channel * (1 - self.share), variable_count)
        as_right = np.bincount(self.right, per_channel * self.share, variable_count)
        return as_left + as_right


def launch_shape(profile: str, frequency: PerChannel, band: Host) -> LaunchShape:
    """Return the shape of one of the goal's profiles. `band` has each channel's letter."""
    count = len(frequency)
    band_number = np.cumsum(np.append(0, band[1:] != band[:-1]))  # 0 in the lowest band, 1 in the next, and so on
    if profile != "segments":
        variable = {"uniform": np.zeros_like(band_number), "band": band_number, "channel": np.arange(count)}[profile]
        return LaunchShape(variable, variable, np.zeros(count))

    # Each band is cut into equal segments, with a variable at every edge. Two bands share no variable.
    left = np.zeros_like(band_number)
    share = np.zeros(count)
    first_variable = 0
    for number in range(band_number[-1] + 1):
        inside = band_number == number
        band_frequency = frequency[inside]
        band_width = np.ptp(band_frequency)
        segment_width = O_BAND_SEGMENT_WIDTH if band[inside][0] == "O" else SEGMENT_WIDTH
        segment_count = min(max(1, round(band_width / segment_width)), len(band_frequency) - 1)  # 0 for a lone channel
        place = (band_frequency - band_frequency[0]) / max(band_width, 1) * segment_count  # in segments
        last_segment = max(segment_count - 1, 0)
        left[inside] = first_variable + np.minimum(place.astype(int), last_segment)
        share[inside] = place + first_variable - left[inside]
        first_variable += segment_count + 1
    right = np.where(share > 0, left + 1, left)
    return LaunchShape(left, right, share)


def feeder(path: list[Element], index: int) -> tuple[int, float]:
    """Return the index of the last element before `path[index]` that is no `Fused`, and the loss in dB between them."""
    source = next(place for place in reversed(range(index)) if not isinstance(path[place], Fused))
    loss_db = sum(element.loss for element in path[source + 1 : index])
    return source, loss_db


def _at_fixed_total(d_power: PerChannel, power_dbm: PerChannel) -> PerChannel:
    """Carry a gradient back through a shift of all the channels that holds their total power fixed."""
    power = linear(power_dbm)
    return d_power - d_power.sum() * power / power.sum()


class Transmitter:
    """The first stage of a path. Its variables give each channel's power into the first fibre.

    That power is reached by `delta_pdb` if a ROADM comes before the fibre, and otherwise by `tx_power_dbm`. In front of
    an amplifier, and at every later ROADM, only the shape changes, and the total power stays as it was.

    A ROADM that equalises by density or slot width has unequal targets, which `delta_pdb` undoes. With `segments`, one
    more variable, `rule`, is the share of that inequality to keep.
    """

    def __init__(
        self, path: list[Element], spectrum: SpectralInformation, before: Performance, goal: Goal, high_dbm: float
    ) -> None:
        """Read the start from a propagated path. `high_dbm` is the upper bound of its first fibre."""
        first_fibre = next(index for index, element in enumerate(path) if isinstance(element, Fiber))
        roadms = [index for index, element in enumerate(path) if isinstance(element, Roadm)]
        source, self.loss_db = feeder(path, first_fibre)
        self.has_roadm = bool(roadms)
        self.starts_at_roadm = any(index < first_fibre for index in roadms)
        self.has_booster = bool(lit_amplifiers_in(path[source]))
        self.tx_dbm = watt2dbm(spectrum.tx_power)

        # The targets are those of the last ROADM before the fibre, or else of the first one after it.
        self.target_dbm = np.zeros_like(spectrum.frequency)
        if roadms:
            index = max((index for index in roadms if index < first_fibre), default=roadms[0])
            self.target_dbm = self.target_dbm + path[index].get_per_degree_power(path[index + 1].uid, spectrum)
        self.level_dbm = mean_dbm(self.target_dbm + spectrum.delta_pdb_per_channel)  # a channel's mean out of it

        may_keep_rule = goal.profile == "segments" and np.ptp(self.target_dbm) > 0
        self.rule_db = self.target_dbm - self.target_dbm.mean() if may_keep_rule else np.zeros_like(self.target_dbm)
        rule_curvature = CURVATURE * max(self.rule_db.var(), LEAST_RULE_VARIANCE)
        self.rule = Variable([1], low=0 if may_keep_rule else 1, high=1, curvature=rule_curvature)

        # Each power variable starts at the mean of its channels. The rule is added to them, so they need room for it.
        self.shape = launch_shape(goal.profile, spectrum.frequency, before.band)
        rule_in_launch_db = self.rule_db if self.starts_at_roadm else np.zeros_like(self.rule_db)
        room_db = abs(rule_in_launch_db).max()
        weight = self.shape.gathered(np.ones(len(before.band)))
        start_dbm = self.shape.gathered(before.launch_dbm - rule_in_launch_db) / np.where(weight > 0, weight, 1)
        curvature = CURVATURE * np.maximum(weight, LEAST_CHANNEL_WEIGHT) / weight.sum()
        self.power = Variable(start_dbm, goal.bounds_dbm[0] - room_db, high_dbm + room_db, curvature)
        self.exact = not (self.has_booster or room_db)  # whether the variables' own bounds keep every channel's

    def __call__(self, light: LineLight) -> None:
        """Launch the light. `sent_dbm` and `offset_db` keep its `tx_power_dbm` and `delta_pdb`."""
        shaped_dbm = self.shape.power_dbm(self.power.value)
        equalised_dbm = shaped_dbm + self.rule.value * self.rule_db
        light.launch_dbm = equalised_dbm if self.starts_at_roadm else shaped_dbm

        roadm_feeds_fibre = self.starts_at_roadm and not self.has_booster
        shift_db = self.loss_db if roadm_feeds_fibre else self.level_dbm - mean_dbm(equalised_dbm)
        self.offset_db = equalised_dbm + shift_db - self.target_dbm
        light.offset_db = self.offset_db

        if self.starts_at_roadm:
            self.sent_dbm = self.tx_dbm
        elif self.has_booster:
            self.sent_dbm = shaped_dbm + (mean_dbm(self.tx_dbm) - mean_dbm(shaped_dbm))
        else:
            self.sent_dbm = shaped_dbm + self.loss_db
        light.power_dbm = self.sent_dbm

        def back(slope: LineLight) -> None:
            d_equalised = slope.offset_db if roadm_feeds_fibre else _at_fixed_total(slope.offset_db, equalised_dbm)
            d_shaped = d_equalised + slope.launch_dbm
            if self.starts_at_roadm:  # the launch power is then the equalised one
                d_equalised = d_shaped
            elif self.has_booster:
                d_shaped = d_shaped + _at_fixed_total(slope.power_dbm, shaped_dbm)
            else:
                d_shaped = d_shaped + slope.power_dbm
            self.power.gradient[:] = self.shape.gathered(d_shaped)
            self.rule.gradient[:] = d_equalised @ self.rule_db

        light.tape.append(back)
