"""One fibre's Raman pumps as variables: their limits, and the layouts from which a search starts.

A pump has two variables: its frequency in THz, and its level, which is (P + FAINT_W)^(1/3) for a power P in W. The
cube root stretches the low powers, because a faint pump that stronger ones amplify counts for far more than its watts.
See "Raman pumps" in docs/optimiser.md.
"""

import numpy as np
from gnpy.core.elements import Fiber
from scipy.constants import c

from ...errors import ModelError
from ...inputs import Channels, Pump, Span
from ...plugin.elements.pumps import TOO_STRONG_W
from ...plugin.gnpy_types import Document
from ...support.array_types import Float, Host
from ...units import DB, GHZ, NM, THZ
from ..goal import Goal
from ..raman_fibre import share_inside
from .surrogates import PerPump
from .tape import Limit, LineLight, Variable

RAMAN_SHIFT_THZ = 13.0  # from a pump down to the peak of its gain, in silica
STEP_THZ = 1e-3  # frequencies are written in whole GHz, and a topology has one pump at a frequency
STRONGEST_W = 0.99 * TOO_STRONG_W  # just under what the plugin refuses in a topology, so that the result loads
FAINT_W = 1e-3  # keeps the slope of the level finite at zero power
# The merit's rough curvature in each variable, by which the search scales it. A larger one gives shorter steps.
LEVEL_CURVATURE = 2.0
FREQUENCY_CURVATURE = 0.004
TOTAL_PENALTY = 0.3  # the initial penalty on a span's total pump power, for each dB² past its limit

# A layout spaces the pumps evenly, and says where the first and the last lie. At 0 and 1 a pump has its peak gain on
# the lowest and the highest channel, and at 2 on a pump at 1. Each layout costs a short descent.
Layout = tuple[float, float]
LAYOUTS = ((0.0, 1.0), (0.35, 0.65), (0.0, 1.6), (0.4, 2.0), (0.6, 1.4))
# A layout's backward pumps start at `START_W` each, unless that is over half of a limit or of `START_TOTAL_LIMIT_W`.
START_W = 0.25
START_TOTAL_LIMIT_W = 1.5
FORWARD_START_SHARE = 0.3  # of a backward pump's starting power, for a forward pump


def windows_thz(channels: Channels, span: Span, goal: Goal) -> Float[Host, "window 2"]:
    """Return the start and end of each window in which a pump may lie, in THz and in rising order.

    A window is inside the goal's range and the fibre's data, and a guard away from the edge of every channel.
    """
    low = max(c / (goal.pump_range_nm[1] * NM), span.fibre.band_for_pumps[0]) / THZ
    high = min(c / (goal.pump_range_nm[0] * NM), span.fibre.band_for_pumps[1]) / THZ
    clearance = channels.baud_rate * (1 + channels.roll_off) / 2 / THZ + goal.pump_guard_thz
    centre = channels.frequency / THZ

    # There may be a window below the first channel, between any two, and above the last. A wide channel can reach past
    # its neighbour, so a window starts clear of all the channels below it, and ends clear of all those above.
    clear_above = np.maximum.accumulate(centre + clearance)
    clear_below = np.minimum.accumulate((centre - clearance)[::-1])[::-1]
    starts = np.maximum(np.append(low, clear_above), low)
    ends = np.minimum(np.append(clear_below, high), high)
    windows = np.stack([np.ceil(starts / STEP_THZ), np.floor(ends / STEP_THZ)], axis=1) * STEP_THZ
    return windows[windows[:, 1] > windows[:, 0]]


def _no_room_error(span: Span, goal: Goal) -> ModelError:
    """Return the error for windows that are too narrow to give each pump a frequency of its own."""
    text = (
        f"no pump wavelength from {goal.pump_range_nm[0]:g} to {goal.pump_range_nm[1]:g} nm is "
        f"{goal.pump_guard_thz:g} THz from every channel"
    )
    f_min, f_max = span.fibre.band_for_pumps
    if f_min > 0:
        text += f" and inside the fibre's data, {c / f_max / NM:.0f} to {c / f_min / NM:.0f} nm"
    return ModelError(text)


def _level(power: PerPump | float) -> PerPump:
    """Return the variable that stands for a power in W."""
    return np.cbrt(power + FAINT_W)


class Pumps:
    """The pumps of one fibre, which are its own or `add` new backward ones.

    Powers are in W as the topology has them, before the connector. Frequencies are in THz.
    """

    def __init__(self, fiber: Fiber, span: Span, channels: Channels, goal: Goal, add: int) -> None:
        count = len(span.pumps) + add
        self.added = add > 0
        self.free = count > 0 and goal.pumps != "fixed"  # whether the search sets their powers
        self.moving = count > 0 and goal.pumps == "all"  # whether it sets their frequencies too
        self.share = share_inside(fiber)
        self.lit_thz = channels.frequency[[0, -1]] / THZ
        self.backward = np.append(np.array([pump.backward for pump in span.pumps], bool), np.ones(add, bool))

        self.most_w = min(goal.pump_limit_mw / 1e3, STRONGEST_W)
        self.total_w = goal.total_pump_limit_mw / 1e3
        self.limit = Limit(TOTAL_PENALTY, margin_db=0.0)
        self.together = [self]  # the pumps of all the fibres that make one span, and so share the total
        self.windows = windows_thz(channels, span, goal) if self.free else np.zeros((0, 2))
        if self.moving and np.ptp(self.windows, axis=1).sum() < count * STEP_THZ:
            raise _no_room_error(span, goal)

        # Added pumps start with no power. All frequencies are held where they are until `release` is called.
        power = np.append([pump.power / self.share for pump in span.pumps], np.zeros(add))
        if self.added:
            frequency, _ = self._nearest(self._layout(LAYOUTS[0]))
        else:
            frequency = np.array([pump.frequency / THZ for pump in span.pumps])
        self.level = Variable(_level(power), _level(0), _level(self.most_w), LEVEL_CURVATURE)
        self.frequency = Variable(frequency, frequency, frequency, FREQUENCY_CURVATURE)

    @property
    def power(self) -> PerPump:
        """Each pump's power at its present level."""
        return np.maximum(self.level.value**3 - FAINT_W, 0)

    def set_gradients(self, d_power: PerPump, d_frequency: PerPump) -> None:
        """Set the variables' gradients, from the merit's derivatives with respect to the powers and frequencies."""
        self.level.gradient[:] = d_power * 3 * self.level.value**2
        self.frequency.gradient[:] = d_frequency

    def in_fibre(self) -> tuple[Pump, ...]:
        """Return the pumps as the model takes them: in Hz, and with their powers after the connector."""
        pumps = zip(self.frequency.value * THZ, self.power * self.share, self.backward.tolist(), strict=True)
        return tuple(Pump(frequency, power, backward) for frequency, power, backward in pumps)

    def charge(self, light: LineLight) -> float:
        """Charge the light for the limit on the span's total, and return that charge's slope in any pump's power."""
        if not self.free:
            return 0.0
        total_w = sum(pumps.power.sum() for pumps in self.together)
        excess_db = DB * (total_w / self.total_w - 1)  # to first order, so that it is finite with no power
        d_excess = self.limit.apply(light, np.array([excess_db]))
        if d_excess is None:
            return 0.0
        return len(self.together) * DB * d_excess[0] / self.total_w  # each fibre of the span charges the same

    def _layout(self, layout: Layout) -> PerPump:
        """Return the frequencies of a layout. The forward and the backward pumps are each spread over all of it."""
        first, last = self.lit_thz + RAMAN_SHIFT_THZ
        marks_thz = (first - RAMAN_SHIFT_THZ, first, last, last + RAMAN_SHIFT_THZ)
        wanted_thz = np.interp(layout, (-1, 0, 1, 2), marks_thz)
        low, high = np.clip(wanted_thz, self.windows[0, 0], self.windows[-1, 1])
        frequency = np.zeros(len(self.backward))
        for same_way in (self.backward, ~self.backward):
            count = same_way.sum()
            frequency[same_way] = np.linspace(low, high, count) if count > 1 else (low + high) / 2
        return frequency

    def _nearest(self, frequency: PerPump) -> tuple[PerPump, Float[Host, "pump 2"]]:
        """Return the allowed frequency that is nearest to each of these, and the window in which it lies."""
        starts, ends = self.windows.T
        in_each_window = np.clip(frequency[:, None], starts, ends)
        window = abs(in_each_window - frequency[:, None]).argmin(axis=1)
        return in_each_window[np.arange(len(frequency)), window], self.windows[window]

    def release(self, reach_thz: float = np.inf) -> None:
        """Put each frequency in the nearest window, and let it move there by no more than `reach_thz`."""
        nearest, windows = self._nearest(self.frequency.value)
        low, high = np.clip(windows.T, nearest - reach_thz, nearest + reach_thz)
        self.frequency.value[:] = nearest
        self.frequency.low[:] = low
        self.frequency.high[:] = high

    def lay_out(self, layout: Layout | None, strength: float) -> None:
        """Put the pumps at the start of a layout, with its powers multiplied by `strength`.

        With no layout, the fibre's own pumps keep their frequencies and powers, and added ones take the first layout.
        """
        power = self.power
        if layout or self.added:
            self.frequency.value[:] = self._layout(layout or LAYOUTS[0])
            share_of_total_w = min(self.total_w, START_TOTAL_LIMIT_W) / 2 / len(self.backward)
            each_w = min(START_W, self.most_w / 2, share_of_total_w)
            power = each_w * np.where(self.backward, 1, FORWARD_START_SHARE)
        self.level.value[:] = _level(strength * power)

    def cap(self) -> None:
        """Cut each pump of the span to its limit, and then scale them all down if they pass the total."""
        powers = [np.minimum(pumps.power, self.most_w) for pumps in self.together]
        total_w = sum(power.sum() for power in powers)
        scale = self.total_w / total_w if total_w > self.total_w else 1
        for pumps, power in zip(self.together, powers, strict=True):
            pumps.level.value[:] = _level(power * scale)

    def _distinct_frequencies(self) -> list[float]:
        """Return for each pump the nearest allowed frequency in whole GHz that no earlier pump has, in Hz."""
        count = len(self.backward)
        offsets = np.array(sorted(range(-count, count + 1), key=abs))  # 0, -1, 1, -2, 2 and so on
        chosen: list[float] = []
        for wanted_step in np.round(self.frequency.value / STEP_THZ):
            allowed_thz, _ = self._nearest((wanted_step + offsets) * STEP_THZ)
            candidates = np.round(allowed_thz / STEP_THZ) * GHZ
            chosen.append(next(frequency for frequency in candidates if frequency not in chosen))
        return chosen

    def written(self) -> list[Document]:
        """Return the pumps as a topology has them: inside the limits after rounding, and no two at one frequency."""
        self.cap()
        frequencies = self._distinct_frequencies() if self.moving else list(self.frequency.value * THZ)
        return [
            {
                "power": int(power * 1e6 + 1e-6) / 1e6,  # down to a whole µW, unless only a rounding error is missing
                "frequency": round(float(frequency), 1),
                "propagation_direction": "counterprop" if backward else "coprop",
            }
            for power, frequency, backward in zip(self.power, frequencies, self.backward, strict=True)
        ]
