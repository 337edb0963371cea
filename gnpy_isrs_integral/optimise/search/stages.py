"""The elements that only take power away, and the receiver's limits, as stages with a gradient.

A `Fused` element takes off its loss. A ROADM gives each channel min(arriving − loss, target + delta_pdb), in dB. The
receiver changes nothing, and only charges the merit where a channel's noise or power leaves what today's modes allow.
`tape.py` explains how a stage passes the gradient back.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from gnpy.core.elements import Roadm
from gnpy.core.info import SpectralInformation

from ...support.array_types import Host
from .tape import Limit, LineLight, PerChannel, db, linear

ROADM_MARGIN_DB = 0.1
RECEIVER_MARGIN_DB = 0.05  # about the error of the search's own model, so that GNPy's replay is inside the limit too
FAR_DB = 100.0  # stands for a limit that does not exist, as the multipliers need finite numbers


def start_span(light: LineLight) -> None:
    """Note the power that a restoring amplifier gives back."""
    light.launch_dbm = light.power_dbm

    def back(slope: LineLight) -> None:
        slope.power_dbm, slope.launch_dbm = slope.power_dbm + slope.launch_dbm, 0 * slope.launch_dbm

    light.tape.append(back)


@dataclass
class Attenuator:
    loss_db: float

    def __call__(self, light: LineLight) -> None:
        light.power_dbm = light.power_dbm - self.loss_db


class RoadmStage:
    """A ROADM can only attenuate, so each channel must arrive above its target, or as near to it as at the start.

    It is taken on the way to whichever of `degrees` asks the most of it.
    """

    def __init__(
        self, index: int, roadm: Roadm, arriving_dbm: PerChannel, spectrum: Any, source: str, degrees: list[str]
    ) -> None:
        losses = [roadm.get_impairment("roadm-maxloss", spectrum.frequency, source, degree) for degree in degrees]
        targets = [roadm.get_per_degree_power(degree, spectrum) + 0 * spectrum.frequency for degree in degrees]
        ways = zip(losses, targets, strict=True)
        self.loss_db, self.target_dbm = max(ways, key=lambda pair: np.mean(pair[0] + pair[1]))
        missing_db = self.target_dbm + spectrum.delta_pdb_per_channel + self.loss_db - arriving_dbm
        self.index, self.excused_db = index, np.maximum(missing_db, 0)
        self.limit = Limit(10 / len(missing_db), ROADM_MARGIN_DB, patience=25)

    def __call__(self, light: LineLight) -> None:
        available, wanted = light.power_dbm - self.loss_db, self.target_dbm + light.offset_db
        light.power_dbm = np.minimum(available, wanted)
        limit = self.limit.apply(light, wanted - available - self.excused_db)

        def back(slope: LineLight) -> None:
            in_wanted = slope.power_dbm * (wanted < available) + (0 if limit is None else limit)
            slope.power_dbm, slope.offset_db = slope.power_dbm - in_wanted, slope.offset_db + in_wanted

        light.tape.append(back)


@dataclass
class ReceiverStage:
    """The end of a line, where each channel's noise and power must stay inside limits.

    They give way to the user's bounds and to the amplifiers' limits, which are more patient.
    """

    most_noise_db: PerChannel  # the line's noise over the signal
    lowest_dbm: PerChannel
    highest_dbm: PerChannel

    def __post_init__(self) -> None:
        self.limit = Limit(10 / len(self.lowest_dbm), RECEIVER_MARGIN_DB, patience=125)

    def excess_db(self, noise: PerChannel, power_dbm: PerChannel) -> Host:
        """Return by how much each channel passes each of the three limits. `noise` is over the signal."""
        with np.errstate(divide="ignore", invalid="ignore"):
            rows = [db(noise) - self.most_noise_db, self.lowest_dbm - power_dbm, power_dbm - self.highest_dbm]
        return np.fmax(rows, -FAR_DB)

    def __call__(self, light: LineLight) -> None:
        noise = linear(light.noise_db) - 1
        limit = self.limit.apply(light, self.excess_db(noise, light.power_dbm))
        if limit is None:
            return

        def back(slope: LineLight) -> None:
            slope.noise_db = slope.noise_db + limit[0] * (1 + 1 / noise)
            slope.power_dbm = slope.power_dbm + limit[2] - limit[1]

        light.tape.append(back)


class Allowance(NamedTuple):
    """How far each channel at a line's end may move from the start, in dB, before a mode stops closing."""

    noise_db: PerChannel  # the rise of the line's noise over the signal
    fall_db: PerChannel  # of the received power
    rise_db: PerChannel

    def stage(self, start: SpectralInformation) -> ReceiverStage:
        """Return these limits as a stage. `start` is the light at the line's end before the search."""
        return ReceiverStage(self.noise_db - start.gsnr_db, start.pch_dbm - self.fall_db, start.pch_dbm + self.rise_db)

    def holds(self, start: SpectralInformation, result: SpectralInformation) -> bool:
        """Return whether the light `result` is inside the limits."""
        return bool(self.stage(start).excess_db(1 / result.gsnr, result.pch_dbm).max() <= 0)
