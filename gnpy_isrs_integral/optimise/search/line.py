"""A path or a section as one function with a gradient, from its variables to the merit.

Each element becomes a stage. One evaluation sends the light through the stages in order, and takes

    N × merit(1 / SNR) − the limits' penalties + the surrogates' corrections

for a line of N fibres. It then runs the stages' backward steps in reverse order, which is reverse-mode differentiation
written by hand. See "How it searches" in docs/optimiser.md.
"""

from collections.abc import Callable
from itertools import groupby

import numpy as np
from gnpy.core.elements import Fiber, Fused, Roadm
from gnpy.core.info import SpectralInformation

from ...plugin.elements.amplifiers import lit_amplifiers_in
from ...plugin.elements.fibre import is_hollow
from ...plugin.elements.spans import follows_fibre, passive_run
from ...plugin.gnpy_types import Element, Equipment
from ...plugin.network.performance import Performance, power_into_dbm
from ...units import DB
from ..goal import WIDEST_BOUNDS_DBM, Goal
from ..raman_fibre import written_pumps
from .gain_model import FOLLOWS, FREE, KEPT, AmplifierStage
from .launch import Transmitter, feeder
from .merit import merit
from .span import FibreStage
from .stages import Attenuator, ReceiverStage, RoadmStage, start_span
from .tape import Limit, LineLight, SharedTables, Variable, linear

BOUND_MARGIN_DB = 0.01  # how far the search stays inside a bound that only a penalty keeps

Stage = Callable[[LineLight], None]  # changes the light in place, and may leave a backward step on its tape


def _takes_added_pumps(path: list[Element], index: int) -> bool:
    """Return whether the fibre `path[index]` is the last of a span that has no pumps, and is not hollow.

    Backward pumps enter at the end of a span's last fibre, and give no gain in a hollow core.
    """
    is_last = not any(isinstance(element, Fiber) for element in passive_run(path[index + 1 :]))
    has_pumps = any(map(written_pumps, passive_run(path[index::-1])))
    return is_last and not has_pumps and not is_hollow(path[index])


def _span_before(path: list[Element], index: int) -> list[Element]:
    """Return the passive elements that lead up to `path[index]`, the nearest first."""
    return passive_run(path[index - 1 :: -1])


def _upper_bound_dbm(path: list[Element], index: int, goal: Goal) -> float:
    """Return the most power that a channel may have into the fibre `path[index]`.

    The default bound guards against the NLI of glass. A hollow core has hardly any, so there the limit is that of the
    amplifier before it. With no such amplifier, it is the power that arrives today.
    """
    high_dbm = goal.bounds_dbm[1]
    if goal.bounds_are_chosen or not is_hollow(path[index]):
        return high_dbm
    source, _ = feeder(path, index)
    if lit_amplifiers_in(path[source]) or isinstance(path[source], Fiber):
        return WIDEST_BOUNDS_DBM[1]
    return max(high_dbm, float(power_into_dbm(path, index).max()))


def _joined(parts: list[Variable]) -> Variable:
    """Return one `Variable` for all of `parts`, and make their arrays views of its own.

    The search can then move one long array, while each stage reads its values and writes its gradients in place.
    """
    whole = Variable(
        value=np.concatenate([[], *(part.value for part in parts)]),
        low=np.concatenate([[], *(part.low for part in parts)]),
        high=np.concatenate([[], *(part.high for part in parts)]),
        curvature=np.concatenate([[], *(part.curvature for part in parts)]),
    )
    start = 0
    for part in parts:
        own = slice(start, start + len(part.value))
        part.value = whole.value[own]
        part.low = whole.low[own]
        part.high = whole.high[own]
        part.curvature = whole.curvature[own]
        part.gradient = whole.gradient[own]
        start = own.stop
    np.clip(whole.value, whole.low, whole.high, out=whole.value)
    return whole


class Line:
    """The search's model of a path or a section.

    It is built from elements that GNPy has just propagated `spectrum` through, with the result `before`. Stages know
    their elements by index alone, so that the line can be applied to any copy of the path.

    A section starts at its ROADM's output, and `end` is the ROADM that it must reach. A path has no `end`, and starts
    with a `Transmitter`. `receiver` holds the limits that keep today's modes closing.

    Attributes:
        variables: Everything that the search may move.
        limits: The limits that penalties keep.
        spans: A stage for each fibre. `amplifiers` and `roadms` are likewise.
        pumps: The pumps of each fibre on which the search may set them.
        fed: For each amplifier that feeds a fibre, by its index: that fibre's stage, and the loss in dB on the way.
        softness_db: The width over which the merit rounds the corner of "the worst channel".
        objective: The merit of the last evaluation, without the penalties and for one span.
        noise: Each channel's 1 / SNR in the last evaluation.
    """

    def __init__(
        self,
        path: list[Element],
        spectrum: SpectralInformation,
        before: Performance,
        equipment: Equipment,
        goal: Goal,
        shared: SharedTables,
        end: RoadmStage | None = None,
        receiver: ReceiverStage | None = None,
    ) -> None:
        self.goal = goal
        self.softness_db = 0.0
        self.objective = 0.0
        self.baud_share = spectrum.baud_rate / spectrum.baud_rate.sum()
        self.sent_dbm = power_into_dbm(path, 1)
        with np.errstate(divide="ignore"):  # the noise that no stage makes, such as the transceiver's and the ROADMs'
            self.other_noise = np.maximum(linear(-before.snr_db) - 1 / spectrum.gsnr, 0)

        fibres = [index for index, element in enumerate(path) if isinstance(element, Fiber)]
        highs_dbm = {index: _upper_bound_dbm(path, index, goal) for index in fibres}
        self.transmitter = None if end else Transmitter(path, spectrum, before, goal, highs_dbm[fibres[0]])

        self.spans: list[FibreStage] = []
        for index in fibres:
            pumps_to_add = goal.add_pumps if goal.add_pumps and _takes_added_pumps(path, index) else 0
            arriving_dbm = power_into_dbm(path, index)
            self.spans.append(FibreStage(index, path[index], spectrum, arriving_dbm, goal, pumps_to_add, shared))
        self.pumps = [span.pumps for span in self.spans if span.pumps.free]

        self.amplifiers: list[AmplifierStage] = []
        self.roadms: list[RoadmStage] = []
        for index, element in enumerate(path):
            if lit_amplifiers_in(element):
                mode = self._amplifier_mode(path, index)
                after_span = follows_fibre(path[:index])
                self.amplifiers.append(AmplifierStage(index, element, spectrum, mode, after_span, shared))
            elif isinstance(element, Roadm) and 0 < index < len(path) - 1:
                arriving_dbm = power_into_dbm(path, index)
                degrees = [path[index + 1].uid]
                self.roadms.append(RoadmStage(index, element, arriving_dbm, spectrum, path[index - 1].uid, degrees))
        if end:
            self.roadms.append(end)

        self.fed: dict[int, tuple[FibreStage, float]] = {}
        self._set_bounds(path, highs_dbm)
        self._set_gain_ranges(path, equipment["Span"]["default"].target_extended_gain)
        self._share_pump_totals(path)
        self.stages = self._stages_in_order(path)
        self.limits: list[Limit] = [stage.limit for stage in self._element_stages()]
        self.limits += [pumps.limit for pumps in self.pumps]
        if receiver:
            self.stages.append(receiver)
            self.limits.append(receiver.limit)
        self.variables = _joined(self._stage_variables())

    def _element_stages(self) -> list[FibreStage | AmplifierStage | RoadmStage]:
        return [*self.spans, *self.amplifiers, *self.roadms]

    def _amplifier_mode(self, path: list[Element], index: int) -> str:
        """Return what the search does with the amplifier `path[index]`: `FREE`, `KEPT` or `FOLLOWS`."""
        if not self.transmitter:  # a section has nothing but its amplifiers to shape the load
            return FREE
        first_fibre = self.spans[0].index
        last_fibre = self.spans[-1].index
        if index < first_fibre:
            booster, _ = feeder(path, first_fibre)
            return FOLLOWS if index == booster else KEPT
        # On one span with its pumps fixed, the launch spectrum is all that is set.
        is_one_span = not any(map(lit_amplifiers_in, path[first_fibre:last_fibre]))
        return KEPT if is_one_span and not self.pumps else FREE

    def _set_bounds(self, path: list[Element], highs_dbm: dict[int, float]) -> None:
        """Bound the power into each fibre, and start the amplifier that feeds it inside those bounds."""
        low_dbm = self.goal.bounds_dbm[0]
        amplifiers = {stage.index: stage for stage in self.amplifiers}
        for span in self.spans:
            high_dbm = highs_dbm[span.index]
            source, loss_db = feeder(path, span.index)
            amplifier = amplifiers.get(source)
            transmitter = self.transmitter if span is self.spans[0] else None
            # Behind a ROADM or another fibre, nothing could lift the power to the lower bound.
            can_be_lifted = transmitter is not None or amplifier is not None
            margin_db = 0 if transmitter and transmitter.exact else BOUND_MARGIN_DB
            span.bound(low_dbm if can_be_lifted else -np.inf, high_dbm, margin_db)
            if amplifier is None:
                continue
            self.fed[source] = (span, loss_db)
            output = amplifier.output
            if amplifier.mode == FOLLOWS:  # its output is fixed: the wanted launch power, plus the loss on the way
                output.value[:] = np.where(amplifier.aimed, loss_db, 0)
                output.low[:] = output.value
                output.high[:] = output.value
            elif amplifier.mode == FREE:
                inside_dbm = np.clip(output.value, low_dbm + loss_db, high_dbm + loss_db)
                output.value[:] = np.where(amplifier.aimed, inside_dbm, output.value)

    def _set_gain_ranges(self, path: list[Element], extended_db: float) -> None:
        """Give each amplifier its range of gain, which depends on whether the span before it has pumps to set."""
        pumped = [span.index for span in self.spans if span.pumps.free]
        for stage in self.amplifiers:
            span = _span_before(path, stage.index)
            has_pumps = any(stage.index - len(span) <= index < stage.index for index in pumped)
            least_loss_db = sum(element.loss for element in span) if has_pumps else -np.inf
            stage.allow(extended_db, least_loss_db)

    def _share_pump_totals(self, path: list[Element]) -> None:
        """Make the pumped fibres of each span share one limit on their total pump power."""

        def span_end(fibre: FibreStage) -> int:
            return fibre.index + len(passive_run(path[fibre.index :]))

        pumped = [span for span in self.spans if span.pumps.free]
        for _, fibres in groupby(pumped, span_end):
            together = [fibre.pumps for fibre in fibres]
            for pumps in together:
                pumps.together = together

    def _stages_in_order(self, path: list[Element]) -> list[Stage]:
        """Return the stages in the order in which the light meets them."""
        by_index = {stage.index: stage for stage in self._element_stages()}
        restoring = [stage.index for stage in self.amplifiers if stage.restoring.any()]
        restored_span_starts = {index - len(_span_before(path, index)) for index in restoring}
        stages: list[Stage] = [self.transmitter] if self.transmitter else []
        for index, element in enumerate(path):
            if index in restored_span_starts:
                stages.append(start_span)
            if index in by_index:
                stages.append(by_index[index])
            elif isinstance(element, Fused):
                stages.append(Attenuator(element.loss))
        return stages

    def _stage_variables(self) -> list[Variable]:
        variables = [self.transmitter.power, self.transmitter.rule] if self.transmitter else []
        for stage in self.amplifiers:
            variables += [stage.output, stage.tilt]
        for pumps in self.pumps:
            variables += [pumps.level, pumps.frequency]
        return variables

    def evaluate(self) -> float:
        """Return the merit at the variables' values, less what the limits charge, and set the variables' gradients.

        It counts the bits once for each span, so that a span's variables have the same effect on any line.
        """
        zero = np.zeros_like(self.baud_share)
        light = LineLight(power_dbm=self.sent_dbm, noise_db=zero, offset_db=zero, launch_dbm=zero)
        for stage in self.stages:
            stage(light)
        power_over_signal = linear(light.noise_db)
        self.noise = power_over_signal - 1 + self.other_noise
        self.objective, d_noise = merit(self.goal.objective, self.noise, self.baud_share, self.softness_db)

        d_noise_db = len(self.spans) * d_noise * power_over_signal / DB
        slope = LineLight(power_dbm=zero, noise_db=d_noise_db, offset_db=zero, launch_dbm=zero)
        for backward_step in reversed(light.tape):
            backward_step(slope)
        return len(self.spans) * self.objective + light.bonus
