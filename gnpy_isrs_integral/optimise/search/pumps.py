"""One fibre's Raman pumps as variables: their limits, and the layouts from which a search starts."""

from typing import Any

import numpy as np
from gnpy.core.elements import Fiber
from scipy.constants import c

from ...errors import ModelError
from ...inputs import Channels, Pump, Span
from ...plugin.elements.pumps import TOO_STRONG_W
from ...support.array_types import Float, Host
from ...units import DB, NM, THZ
from ..goal import Goal
from ..raman_fibre import share_inside
from .surrogates import PerPump
from .tape import Limit, LineLight, Variable

RAMAN_SHIFT_THZ = 13.0  # of the gain's peak in silica
STEP_THZ = 1e-3  # frequencies are written in whole GHz, and a topology has one pump at a frequency
LEVEL_CURVATURE, FREQUENCY_CURVATURE = 2.0, 0.004  # of the merit, in a power's level and in THz
FAINT_W = 1e-3
START_W = 0.25
# Where a layout's first and last pump lie. At 0 and 1 a pump has its peak gain on the lowest and the highest channel,
# and at 2 on a pump at 1.
LAYOUTS = ((0.0, 1.0), (0.35, 0.65), (0.0, 1.6), (0.4, 2.0), (0.6, 1.4))


def windows_thz(channels: Channels, span: Span, goal: Goal) -> Float[Host, "window 2"]:
    """Where a pump may lie: in the range, in the fibre's data, and a guard away from the edge of every channel."""
    low = max(c / (goal.pump_range_nm[1] * NM), span.fibre.band_for_pumps[0]) / THZ
    high = min(c / (goal.pump_range_nm[0] * NM), span.fibre.band_for_pumps[1]) / THZ
    clear = channels.baud_rate * (1 + channels.roll_off) / 2 / THZ + goal.pump_guard_thz
    starts = np.maximum(np.append(low, np.maximum.accumulate(channels.frequency / THZ + clear)), low)
    ends = np.minimum(np.append(np.minimum.accumulate((channels.frequency / THZ - clear)[::-1])[::-1], high), high)
    windows = np.stack([np.ceil(starts / STEP_THZ), np.floor(ends / STEP_THZ)], 1) * STEP_THZ
    return windows[windows[:, 1] > windows[:, 0]]


def _level(power: Any) -> Any:
    """A power's variable. A faint pump that stronger ones amplify counts for far more than its watts."""
    return np.cbrt(power + FAINT_W)


class Pumps:
    """Powers are in W as the topology has them, before the connector, and frequencies in THz."""

    def __init__(self, fiber: Fiber, span: Span, channels: Channels, goal: Goal, add: int) -> None:
        self.added, self.share, self.lit_thz = bool(add), share_inside(fiber), channels.frequency[[0, -1]] / THZ
        self.backward = np.array([pump.backward for pump in span.pumps] + [True] * add, bool)
        count = len(self.backward)
        self.free, self.moving = bool(count) and goal.pumps != "fixed", bool(count) and goal.pumps == "all"
        self.most_w, self.total_w = min(goal.pump_limit_mw / 1e3, 0.99 * TOO_STRONG_W), goal.total_pump_limit_mw / 1e3
        self.windows = windows_thz(channels, span, goal) if self.free else np.zeros((0, 2))
        if self.moving and np.ptp(self.windows, axis=1).sum() < count * STEP_THZ:
            data_nm = " to ".join(f"{c / max(edge, 1) / NM:.0f}" for edge in span.fibre.band_for_pumps[::-1])
            raise ModelError(
                f"no pump wavelength from {goal.pump_range_nm[0]:g} to {goal.pump_range_nm[1]:g} nm is "
                f"{goal.pump_guard_thz:g} THz from every channel"
                + f" and inside the fibre's data, {data_nm} nm"
                * (span.fibre.band_for_pumps[0] > 0)
            )
        power = np.array([pump.power / self.share for pump in span.pumps] + [0.0] * add)
        frequency = np.array([pump.frequency / THZ for pump in span.pumps])
        frequency = self._nearest(self._layout(LAYOUTS[0]))[0] if add else frequency
        self.level = Variable(_level(power), _level(0), _level(self.most_w), LEVEL_CURVATURE)
        self.frequency = Variable(frequency, frequency, frequency, FREQUENCY_CURVATURE)
        self.limit = Limit(0.3, 0.0)
        self.together = [self]  # those of the fibres that make one span, and so share the total

    @property
    def power(self) -> PerPump:
        return np.maximum(self.level.value**3 - FAINT_W, 0)

    def set_gradients(self, in_power: PerPump, in_frequency: PerPump) -> None:
        self.level.gradient[:], self.frequency.gradient[:] = in_power * 3 * self.level.value**2, in_frequency

    def in_fibre(self) -> tuple[Pump, ...]:
        each = zip(self.frequency.value * THZ, self.power * self.share, self.backward.tolist(), strict=True)
        return tuple(Pump(*pump) for pump in each)

    def charge(self, light: LineLight) -> float:
        """The limit on the span's total, and the merit's slope in each power from it. Each fibre charges alike."""
        if not self.free:
            return 0.0
        total_w = sum(pumps.power.sum() for pumps in self.together)
        slope = self.limit.apply(light, np.array([DB * (total_w / self.total_w - 1)]))
        return 0.0 if slope is None else len(self.together) * DB * slope[0] / self.total_w

    def _layout(self, ends: tuple[float, float]) -> PerPump:
        first, last = self.lit_thz + RAMAN_SHIFT_THZ
        wanted = np.interp(ends, (-1, 0, 1, 2), (first - RAMAN_SHIFT_THZ, first, last, last + RAMAN_SHIFT_THZ))
        low, high = np.clip(wanted, self.windows[0, 0], self.windows[-1, 1])
        frequency = np.zeros(len(self.backward))
        for own in (self.backward, ~self.backward):
            frequency[own] = np.linspace(low, high, own.sum()) if own.sum() > 1 else (low + high) / 2
        return frequency

    def _nearest(self, frequency: PerPump) -> tuple[PerPump, Float[Host, "pump 2"]]:
        """The nearest frequencies that are allowed, and their windows."""
        inside = np.clip(frequency[:, None], *self.windows.T)
        window = abs(inside - frequency[:, None]).argmin(1)
        return inside[np.arange(len(frequency)), window], self.windows[window]

    def release(self, reach_thz: float = np.inf) -> None:
        """Let each frequency move inside the nearest window, by no more than `reach_thz`."""
        frequency = self.frequency
        frequency.value[:], windows = self._nearest(frequency.value)
        frequency.low[:], frequency.high[:] = np.clip(
            windows.T, frequency.value - reach_thz, frequency.value + reach_thz
        )

    def lay_out(self, ends: tuple[float, float] | None, strength: float) -> None:
        """With no `ends`, pumps that the fibre had stay near their own frequencies and powers."""
        power = self.power
        if ends or self.added:
            self.frequency.value[:] = self._layout(ends or LAYOUTS[0])
            each_w = min(START_W, self.most_w / 2, min(self.total_w, 1.5) / 2 / len(self.backward))
            power = each_w * np.where(self.backward, 1, 0.3)
        self.level.value[:] = _level(strength * power)

    def cap(self) -> None:
        powers = [np.minimum(pumps.power, self.most_w) for pumps in self.together]
        share = min(1, self.total_w / max(sum(power.sum() for power in powers), 1e-300))
        for pumps, power in zip(self.together, powers, strict=True):
            pumps.level.value[:] = _level(power * share)

    def written(self) -> list[dict[str, Any]]:
        """As a topology has them: inside the limits after rounding, and no two at one frequency."""
        self.cap()
        frequency = self.frequency.value * THZ
        if self.moving:
            frequency, steps = np.zeros(len(frequency)), np.arange(-len(frequency), len(frequency) + 1)
            for k, wanted in enumerate(np.round(self.frequency.value / STEP_THZ)):
                near = self._nearest((wanted + steps[np.argsort(abs(steps), kind="stable")]) * STEP_THZ)[0]
                frequency[k] = next(f for f in np.round(near / STEP_THZ) * 1e9 if f not in frequency)
        return [
            {"power": int(power * 1e6 + 1e-6) / 1e6, "frequency": round(float(f), 1), "propagation_direction": way}
            for power, f, way in zip(
                self.power, frequency, np.where(self.backward, "counterprop", "coprop").tolist(), strict=True
            )
        ]
