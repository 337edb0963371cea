"""A path or a section as one function with a gradient, from its variables to the merit."""

from collections.abc import Callable
from itertools import groupby
from typing import Any

import numpy as np
from gnpy.core.elements import Fiber, Fused, Roadm

from ...plugin.elements.amplifiers import band_amplifiers
from ...plugin.elements.fibre import is_hollow
from ...plugin.elements.spans import follows_fibre, passive_run
from ...plugin.network.performance import Performance, power_into_dbm
from ...units import DB
from ..goal import WIDEST_BOUNDS_DBM, Goal
from ..raman_fibre import written_pumps
from .gain_model import FOLLOWS, FREE, KEPT, AmplifierStage
from .launch import Transmitter, feeder
from .merit import merit
from .span import FibreStage
from .stages import Attenuator, ReceiverStage, RoadmStage, start_span
from .tape import Limit, LineLight, Variable, linear

BOUND_MARGIN_DB = 0.01


def _ends_a_plain_span(path: list[Any], index: int) -> bool:
    """Backward pumps enter at the end of a span's last fibre, and give no gain in a hollow core."""
    later, earlier = passive_run(path[index + 1 :]), passive_run(path[index::-1])
    return (
        not is_hollow(path[index])
        and not any(isinstance(e, Fiber) for e in later)
        and not any(map(written_pumps, earlier))
    )


def _upper_bound_dbm(path: list[Any], index: int, goal: Goal) -> float:
    """Return the most power that a channel may have into the fibre `path[index]`.

    The default bound guards against the NLI of glass. A hollow core has hardly any, so there the limit is that of the
    amplifier before it. With no such amplifier, it is the power that arrives today.
    """
    high_dbm = goal.bounds_dbm[1]
    if goal.bounds_are_chosen or not is_hollow(path[index]):
        return high_dbm
    source, _ = feeder(path, index)
    if band_amplifiers(path[source]) or isinstance(path[source], Fiber):
        return WIDEST_BOUNDS_DBM[1]
    return max(high_dbm, float(power_into_dbm(path, index).max()))


class Line:
    """Built from elements that GNPy has just propagated `spectrum` through. Stages know them by their index alone.

    A section starts at its ROADM's output, and `end` is the ROADM that it must reach. `known` is shared among lines.
    `receiver` holds the limits that keep today's modes closing.
    """

    def __init__(
        self,
        path: list[Any],
        spectrum: Any,
        before: Performance,
        equipment: Any,
        goal: Goal,
        known: dict[Any, Any],
        end: RoadmStage | None = None,
        receiver: ReceiverStage | None = None,
    ) -> None:
        self.goal, self.baud_share = goal, spectrum.baud_rate / spectrum.baud_rate.sum()
        with np.errstate(divide="ignore"):
            self.other_noise = np.maximum(linear(-before.snr_db) - 1 / spectrum.gsnr, 0)
        highs_dbm = {k: _upper_bound_dbm(path, k, goal) for k, e in enumerate(path) if isinstance(e, Fiber)}
        self.transmitter = None if end else Transmitter(path, spectrum, before, goal, highs_dbm[min(highs_dbm)])
        self.sent_dbm, self.softness_db, self.objective = power_into_dbm(path, 1), 0.0, 0.0
        self.spans = [
            FibreStage(k, e, spectrum, power_into_dbm(path, k), goal, add, known)
            for k, e in enumerate(path)
            if isinstance(e, Fiber)
            for add in [(goal.add_pumps or 0) * _ends_a_plain_span(path, k)]
        ]
        self.amplifiers = [
            AmplifierStage(k, e, spectrum, self._mode(path, k), follows_fibre(path[:k]), known)
            for k, e in enumerate(path)
            if band_amplifiers(e)
        ]
        self.roadms = [
            RoadmStage(k, e, power_into_dbm(path, k), spectrum, path[k - 1].uid, [path[k + 1].uid])
            for k, e in enumerate(path)
            if 0 < k < len(path) - 1 and isinstance(e, Roadm)
        ] + ([end] if end else [])
        self._set_limits(path, highs_dbm, equipment["Span"]["default"].target_extended_gain)
        self.stages = self._in_order(path)
        self.pumps = [span.pumps for span in self.spans if span.pumps.free]
        self._share_pump_totals(path)
        owners: list[Any] = [*self.spans, *self.amplifiers, *self.roadms, *self.pumps]
        if receiver:
            self.stages.append(receiver)
            owners.append(receiver)
        self.limits: list[Limit] = [owner.limit for owner in owners]
        self._join_variables()

    def _mode(self, path: list[Any], index: int) -> str:
        """On one span with its pumps fixed, the launch spectrum is all that is set."""
        first, last = self.spans[0].index, self.spans[-1].index
        if not self.transmitter:
            return FREE
        if index < first:
            return FOLLOWS if index == feeder(path, first)[0] else KEPT
        one_span = not any(map(band_amplifiers, path[first:last]))
        return KEPT if one_span and not any(span.pumps.free for span in self.spans) else FREE

    def _set_limits(self, path: list[Any], highs_dbm: dict[int, float], extended_db: float) -> None:
        low = self.goal.bounds_dbm[0]
        feeders = {stage.index: stage for stage in self.amplifiers}
        self.fed: dict[int, tuple[FibreStage, float]] = {}  # by amplifier: its fibre, and the loss in dB on the way
        for span in self.spans:
            high = highs_dbm[span.index]
            source, loss_db = feeder(path, span.index)
            sent = self.transmitter if span is self.spans[0] else None
            # Behind a ROADM or another fibre, nothing could lift the power to the lower bound.
            span.bound(
                low if sent or source in feeders else -np.inf, high, 0 if sent and sent.exact else BOUND_MARGIN_DB
            )
            if stage := feeders.get(source):
                self.fed[source], output = (span, loss_db), stage.output
                start = np.clip(output.value, low + loss_db, high + loss_db)
                if stage.mode == FOLLOWS:
                    output.value[:] = output.low[:] = output.high[:] = loss_db * stage.aimed
                elif stage.mode == FREE:
                    output.value[:] = np.where(stage.aimed, start, output.value)
        pumped = {span.index for span in self.spans if span.pumps.free}
        for stage in self.amplifiers:
            run = passive_run(path[stage.index - 1 :: -1])
            has_pumps = pumped & set(range(stage.index - len(run), stage.index))
            stage.allow(extended_db, sum(element.loss for element in run) if has_pumps else -np.inf)

    def _share_pump_totals(self, path: list[Any]) -> None:
        pumped = (span for span in self.spans if span.pumps.free)
        for _, run in groupby(pumped, lambda span: span.index + len(passive_run(path[span.index :]))):
            together = [span.pumps for span in run]
            for pumps in together:
                pumps.together = together

    def _in_order(self, path: list[Any]) -> list[Callable[[LineLight], None]]:
        owners: list[Any] = [*self.spans, *self.amplifiers, *self.roadms]
        placed = {stage.index: stage for stage in owners}
        restored = {a.index - len(passive_run(path[a.index - 1 :: -1])) for a in self.amplifiers if a.restoring.any()}
        stages: list[Any] = [self.transmitter] if self.transmitter else []
        for index, element in enumerate(path):
            stages += [start_span] * (index in restored)
            if index in placed or isinstance(element, Fused):
                stages.append(placed.get(index) or Attenuator(element.loss))
        return stages

    def _join_variables(self) -> None:
        """One `Variable` for the whole line, of which the stages' own become views."""
        each = [self.transmitter.power, self.transmitter.rule] if self.transmitter else []
        each += [variable for stage in self.amplifiers for variable in (stage.output, stage.tilt)]
        each += [variable for pumps in self.pumps for variable in (pumps.level, pumps.frequency)]
        names = ("value", "low", "high", "curvature", "gradient")
        self.variables = Variable(*(np.concatenate([[], *(getattr(v, name) for v in each)]) for name in names[:-1]))
        ends = np.cumsum([len(variable.value) for variable in each])
        for variable, end in zip(each, ends, strict=True):
            own = slice(end - len(variable.value), end)
            for name in names:
                setattr(variable, name, getattr(self.variables, name)[own])
        np.clip(self.variables.value, self.variables.low, self.variables.high, out=self.variables.value)

    def evaluate(self) -> float:
        """The merit at the variables' values, less what the limits charge; it also sets their gradients.

        It counts the bits once for each span, so that a span's variables have the same effect on any line.
        """
        zero = 0 * self.baud_share
        light = LineLight(self.sent_dbm, zero, zero, zero)
        for stage in self.stages:
            stage(light)
        total = linear(light.noise_db)
        self.noise = total - 1 + self.other_noise
        self.objective, in_noise = merit(self.goal.objective, self.noise, self.baud_share, self.softness_db)
        slope = LineLight(zero, len(self.spans) * in_noise * total / DB, zero, zero)
        for step in reversed(light.tape):
            step(slope)
        return len(self.spans) * self.objective + light.bonus
