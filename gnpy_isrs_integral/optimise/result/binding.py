"""Which limits bind, read from a path that GNPy has propagated."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.constants import c

from ...plugin.elements.amplifiers import band_amplifiers
from ...plugin.messages import name_of
from ...plugin.network.performance import power_into_dbm
from ...units import NM, THZ
from ..goal import PumpSetting
from ..raman_fibre import written_pumps
from ..search.gain_model import KEPT, AmplifierStage
from ..search.line import Line
from ..search.span import FibreStage
from ..search.stages import ROADM_MARGIN_DB

BINDING_DB, BINDING_SHARE, BINDING_THZ = 0.06, 0.005, 0.005
TOLERATED_DB = 0.05  # past a bound
LOWER, UPPER = -1, 1


def band_letters(stage: AmplifierStage, bands: np.ndarray) -> list[str]:
    return [str(own[len(own) // 2]) for own in (bands[stage.band == band] for band in range(len(stage.counts)))]


def amplifier_limits(stage: AmplifierStage, element: Any, bands: np.ndarray) -> Iterator[tuple[int, int, str]]:
    """Each that binds: its band, the side on which it holds the power, and its name."""
    for band, (amplifier, letter) in enumerate(zip(band_amplifiers(element), band_letters(stage, bands), strict=True)):
        gain_db = amplifier.effective_gain
        limits = (
            (UPPER, "p_max", stage.p_max_dbm[band], "dBm", amplifier.pin_db + gain_db),
            (LOWER, "lowest gain", stage.lowest_db[band], "dB", gain_db),
            (UPPER, "highest gain", stage.highest_db[band], "dB", gain_db),
            (0, "greatest tilt", stage.most_tilt_db[band], "dB", abs(amplifier.tilt_target)),
        )
        for side, name, limit, unit, value in limits[: 1 if stage.mode == KEPT else None]:
            if (side or UPPER) * (value - limit) > -BINDING_DB:
                yield band, side, f"the {name} of {limit:.4g} {unit} of {name_of(element)} in the {letter} band"


def _pump_name(pump: PumpSetting, fiber: Any) -> str:
    return f"the pump at {c / pump.frequency / NM:.1f} nm of {name_of(fiber)}"


def _pump_limits(line: Line, span: FibreStage, path: list[Any]) -> Iterator[tuple[bool, str]]:
    """Each that binds or is broken, after whether it is broken."""
    goal, limits, fiber = line.goal, span.pumps, path[span.index]
    fibres = [path[other.index] for other in line.spans if other.pumps in limits.together]
    total = sum(pump.power for each in fibres for pump in written_pumps(each)) / limits.total_w
    if total > 1 - BINDING_SHARE and fiber is fibres[0]:
        names = " and ".join(map(name_of, fibres))
        yield total > 1 + 1e-9, f"the total pump limit of {goal.total_pump_limit_mw:g} mW of {names}"
    for pump in written_pumps(fiber):
        name, frequency = _pump_name(pump, fiber), pump.frequency / THZ
        if pump.power > limits.most_w * (1 - BINDING_SHARE):
            yield pump.power > limits.most_w, f"the pump limit of {limits.most_w * 1e3:g} mW, on {name}"
        room = np.minimum(frequency - limits.windows[:, 0], limits.windows[:, 1] - frequency).max(initial=-1)
        if room < (BINDING_THZ if limits.moving and pump.power > 0 else -BINDING_THZ):
            low, high = c / np.array(goal.pump_range_nm[::-1]) / NM / THZ
            if not low + 2 * BINDING_THZ < frequency < high - 2 * BINDING_THZ:
                limit = f"the pump range of {goal.pump_range_nm[0]:g} to {goal.pump_range_nm[1]:g} nm"
            elif min(abs(frequency - edge / THZ) for edge in span.span.fibre.band_for_pumps) < 2 * BINDING_THZ:
                limit = "the end of the fibre's data"
            else:
                limit = f"the pump guard of {goal.pump_guard_thz:g} THz"
            yield room < -BINDING_THZ, f"{limit}, on {name}"


def broken_pump_limits(line: Line, path: list[Any]) -> list[str]:
    spans = (span for span in line.spans if span.pumps.free)
    return [name for span in spans for broken, name in _pump_limits(line, span, path) if broken]


def excess_db(span: FibreStage, path: list[Any]) -> dict[int, np.ndarray]:
    """By how much each channel passes each bound."""
    power_dbm = power_into_dbm(path, span.index)
    return {LOWER: span.low_dbm - power_dbm, UPPER: power_dbm - span.high_dbm}


def binding_limits(line: Line, path: list[Any], bands: np.ndarray) -> list[str]:
    """In the order of the path."""
    found = []
    for span in line.spans:
        fiber = path[span.index]
        for side, excess in excess_db(span, path).items():
            if (worst := excess.max()) > -BINDING_DB:
                word, dbm = ("lower", span.low_dbm) if side == LOWER else ("upper", span.high_dbm)
                passed = f" (passed by {worst:.1f} dB)" * bool(worst > TOLERATED_DB)
                found.append((span.index, f"the {word} bound of {dbm:g} dBm into {name_of(fiber)}{passed}"))
        if span.pumps.free:
            found += [(span.index, name) for broken, name in _pump_limits(line, span, path) if not broken]
    for stage in line.amplifiers:
        found += [(stage.index, name) for *_, name in amplifier_limits(stage, path[stage.index], bands)]
    for roadm in line.roadms:
        if (worst := roadm.limit.excess_db.max()) > -ROADM_MARGIN_DB - BINDING_DB:
            passed = f" (passed by {worst:.1f} dB)" * bool(worst > TOLERATED_DB)
            found.append(
                (roadm.index, f"the input power of {name_of(path[roadm.index])}, which cannot amplify{passed}")
            )
    return [name for _, name in sorted(found, key=lambda item: item[0])]
