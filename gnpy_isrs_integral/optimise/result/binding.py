"""Names the limits that bind a result, from a path that GNPy has propagated.

A limit binds if the result lies at it. The search keeps a small margin from each limit, so lying close to one counts.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from gnpy.core.elements import Fiber
from scipy.constants import c

from ...plugin.elements.amplifiers import lit_amplifiers_in
from ...plugin.gnpy_types import Amplifier, Element
from ...plugin.messages import name_of
from ...plugin.network.performance import power_into_dbm
from ...support.array_types import Host
from ...units import NM, THZ
from ..goal import Goal, PumpSetting
from ..raman_fibre import written_pumps
from ..search.gain_model import KEPT, AmplifierStage
from ..search.line import Line
from ..search.span import FibreStage
from ..search.stages import ROADM_MARGIN_DB

# How close to a limit a result must lie for the limit to count as binding.
BINDING_DB = 0.06  # for a channel's power, and an amplifier's gain, tilt and total power
BINDING_SHARE = 0.005  # for a pump's power, as a share of its limit
BINDING_THZ = 0.005  # for a pump's frequency
TOLERATED_DB = 0.05  # by which a result may pass a bound, and still count as meeting it

# The side from which a limit holds the power. A limit on the tilt holds it from neither.
LOWER = -1
UPPER = 1
NEITHER = 0


class BindingAmplifierLimit(NamedTuple):
    """A limit of an amplifier at which a result lies."""

    band: int  # the index among the amplifier's lit bands
    side: int
    description: str


class _ReachedPumpLimit(NamedTuple):
    """A limit on pumps that a result lies at, or has passed."""

    is_broken: bool
    description: str


def band_letters(stage: AmplifierStage, bands: Host) -> list[str]:
    """Return the letter of each lit band of an amplifier, which is that of its middle channel in `bands`."""
    letters = []
    for band in range(len(stage.counts)):
        channel_letters = bands[stage.band == band]
        letters.append(str(channel_letters[len(channel_letters) // 2]))
    return letters


def amplifier_limits(stage: AmplifierStage, element: Amplifier, bands: Host) -> Iterator[BindingAmplifierLimit]:
    """Yield each limit of a propagated amplifier that binds. `bands` has each channel's letter."""
    for band, (amplifier, letter) in enumerate(
        zip(lit_amplifiers_in(element), band_letters(stage, bands), strict=True)
    ):
        gain_db = amplifier.effective_gain
        limits = [(UPPER, "p_max", stage.p_max_dbm[band], "dBm", amplifier.pin_db + gain_db)]
        if stage.mode != KEPT:
            limits += [
                (LOWER, "lowest gain", stage.lowest_db[band], "dB", gain_db),
                (UPPER, "highest gain", stage.highest_db[band], "dB", gain_db),
                (NEITHER, "greatest tilt", stage.most_tilt_db[band], "dB", abs(amplifier.tilt_target)),
            ]
        for side, name, limit, unit, value in limits:
            room_db = value - limit if side == LOWER else limit - value
            if room_db < BINDING_DB:
                description = f"the {name} of {limit:.4g} {unit} of {name_of(element)} in the {letter} band"
                yield BindingAmplifierLimit(band, side, description)


def _pump_name(pump: PumpSetting, fiber: Fiber) -> str:
    return f"the pump at {c / pump.frequency / NM:.1f} nm of {name_of(fiber)}"


def _frequency_limit_name(frequency_thz: float, span: FibreStage, goal: Goal) -> str:
    """Name the limit that makes the edge of the allowed window near a pump's frequency."""
    near_thz = 2 * BINDING_THZ
    low_thz, high_thz = c / np.array(goal.pump_range_nm[::-1]) / NM / THZ
    if not low_thz + near_thz < frequency_thz < high_thz - near_thz:
        return f"the pump range of {goal.pump_range_nm[0]:g} to {goal.pump_range_nm[1]:g} nm"
    if any(abs(frequency_thz - edge / THZ) < near_thz for edge in span.span.fibre.band_for_pumps):
        return "the end of the fibre's data"
    return f"the pump guard of {goal.pump_guard_thz:g} THz"


def _pump_limits(line: Line, span: FibreStage, path: list[Element]) -> Iterator[_ReachedPumpLimit]:
    """Yield each limit on one fibre's pumps that binds or is broken."""
    pumps = span.pumps
    fiber = path[span.index]

    # The fibres of one span share the total, and the first of them reports it.
    fibres = [path[other.index] for other in line.spans if other.pumps in pumps.together]
    share_of_total = sum(pump.power for other in fibres for pump in written_pumps(other)) / pumps.total_w
    if share_of_total > 1 - BINDING_SHARE and fiber is fibres[0]:
        names = " and ".join(map(name_of, fibres))
        description = f"the total pump limit of {line.goal.total_pump_limit_mw:g} mW of {names}"
        yield _ReachedPumpLimit(share_of_total > 1 + 1e-9, description)  # a rounding error does not break it

    for pump in written_pumps(fiber):
        name = _pump_name(pump, fiber)
        if pump.power > pumps.most_w * (1 - BINDING_SHARE):
            description = f"the pump limit of {pumps.most_w * 1e3:g} mW, on {name}"
            yield _ReachedPumpLimit(pump.power > pumps.most_w, description)

        # The room is the distance to the nearer edge of the pump's window. Outside every window it is negative.
        frequency_thz = pump.frequency / THZ
        starts_thz, ends_thz = pumps.windows.T
        room_thz = np.minimum(frequency_thz - starts_thz, ends_thz - frequency_thz).max(initial=-1)
        is_broken = room_thz < -BINDING_THZ
        binds = pumps.moving and pump.power > 0 and room_thz < BINDING_THZ
        if is_broken or binds:
            yield _ReachedPumpLimit(is_broken, f"{_frequency_limit_name(frequency_thz, span, line.goal)}, on {name}")


def broken_pump_limits(line: Line, path: list[Element]) -> list[str]:
    """Describe each limit that is broken by pumps which the search may set."""
    reached = [limit for span in line.spans if span.pumps.free for limit in _pump_limits(line, span, path)]
    return [limit.description for limit in reached if limit.is_broken]


def excess_db(span: FibreStage, path: list[Element]) -> dict[int, Host]:
    """Return by how much each channel passes the `LOWER` and the `UPPER` bound of a fibre. Inside, it is negative."""
    power_dbm = power_into_dbm(path, span.index)
    return {LOWER: span.low_dbm - power_dbm, UPPER: power_dbm - span.high_dbm}


def _passed_by(worst_db: float) -> str:
    """Return the remark for a limit that is passed by more than is tolerated, and otherwise an empty text."""
    return f" (passed by {worst_db:.1f} dB)" if worst_db > TOLERATED_DB else ""


def _fibre_limits(line: Line, span: FibreStage, path: list[Element]) -> Iterator[str]:
    """Describe each bound and each limit on pumps that binds at one fibre."""
    for side, excess in excess_db(span, path).items():
        worst_db = excess.max()
        if worst_db > -BINDING_DB:
            bound = f"lower bound of {span.low_dbm:g}" if side == LOWER else f"upper bound of {span.high_dbm:g}"
            yield f"the {bound} dBm into {name_of(path[span.index])}{_passed_by(worst_db)}"
    if span.pumps.free:
        yield from (limit.description for limit in _pump_limits(line, span, path) if not limit.is_broken)


def binding_limits(line: Line, path: list[Element], bands: Host) -> list[str]:
    """Describe every limit that binds, in the order of the path. `bands` has each channel's letter."""
    by_index: dict[int, list[str]] = {}
    for span in line.spans:
        by_index[span.index] = list(_fibre_limits(line, span, path))
    for stage in line.amplifiers:
        by_index[stage.index] = [limit.description for limit in amplifier_limits(stage, path[stage.index], bands)]
    for roadm in line.roadms:
        worst_db = roadm.limit.excess_db.max()
        if worst_db > -ROADM_MARGIN_DB - BINDING_DB:
            name = name_of(path[roadm.index])
            by_index[roadm.index] = [f"the input power of {name}, which cannot amplify{_passed_by(worst_db)}"]
    return [description for index in sorted(by_index) for description in by_index[index]]
