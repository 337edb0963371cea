"""Which limit is not met and why, read from a path that GNPy has propagated."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from gnpy.core.elements import Roadm

from ...plugin.elements.amplifiers import band_amplifiers
from ...plugin.messages import name_of
from ...plugin.network.performance import power_into_dbm
from ..goal import CONVERGED
from ..search.gain_model import FOLLOWS, KEPT
from ..search.launch import feeder
from ..search.line import Line
from ..search.span import FibreStage
from ..search.tape import db
from .binding import TOLERATED_DB, UPPER, amplifier_limits, band_letters, excess_db


def _unequal_roadm(path: list[Any], index: int) -> str | None:
    """The rule of the last ROADM before `path[index]`, if it is one that gives channels unequal powers."""
    for roadm, degree in zip(path[index - 1 :: -1], path[index:0:-1], strict=True):
        if isinstance(roadm, Roadm):
            rules = (
                (None, roadm.per_degree_pch_out_dbm, roadm.target_pch_out_dbm),
                ("power density (target_psd_out_mWperGHz)", roadm.per_degree_pch_psd, roadm.target_psd_out_mWperGHz),
                ("slot width (target_out_mWperSlotWidth)", roadm.per_degree_pch_psw, roadm.target_out_mWperSlotWidth),
            )
            own = [name for name, degrees, _ in rules if degree.uid in degrees]
            rule = (own or [name for name, _, default in rules if default is not None])[0]
            return rule and f"{name_of(roadm)}, which equalises by {rule}"
    return None


def _causes(line: Line, path: list[Any], span: FibreStage, side: int, channel: int, bands: np.ndarray) -> list[str]:
    index, _ = feeder(path, span.index)
    stage = next((stage for stage in line.amplifiers if stage.index == index), None)
    rule = _unequal_roadm(path, span.index)
    if stage is None:
        return [f"{rule or name_of(path[index])}, with no amplifier after it"]
    band, name = stage.band[channel], name_of(path[index])
    causes = [text for own, held, text in amplifier_limits(stage, path[index], bands) if own == band and held != side]
    spread_db = np.ptp(power_into_dbm(path, span.index)[stage.band == band])
    if stage.restoring[band]:
        causes.append(f"{name}, which restores the powers that the span before it had")
    elif spread_db > span.high_dbm - span.low_dbm:
        means = "gain" if stage.mode == FOLLOWS else "gain and tilt"
        causes += [f"a spread of {spread_db:.1f} dB among the channels that the {means} of {name} cannot remove"]
        causes += [rule] if rule else []
    return causes or [f"the limits of {name} and the elements before it"]


def unmet_bounds(line: Line, path: list[Any], bands: np.ndarray, status: str) -> Iterator[str]:
    for span in line.spans:
        for side, excess in excess_db(span, path).items():
            if excess.max() > TOLERATED_DB:
                power_dbm, channel = power_into_dbm(path, span.index), int(excess.argmax())
                causes = " and ".join(_causes(line, path, span, side, channel, bands))
                yield (
                    f"the power into {name_of(path[span.index])} cannot be {'below' if side == UPPER else 'above'} "
                    f"{power_dbm[channel]:.1f} dBm on every channel, because of {causes}"
                    + f" (as far as a search that was {status} shows)"
                    * (status != CONVERGED)
                )


def beyond_p_max(line: Line, path: list[Any]) -> Iterator[str]:
    """Lower bounds that need no search to be found impossible."""
    for stage in (stage for stage in line.amplifiers if stage.index in line.fed):
        span, loss_db = line.fed[stage.index]
        most_dbm = stage.p_max_dbm - stage.out_voa_db - loss_db - db(stage.counts)
        band = most_dbm.argmin()
        if most_dbm[band] < span.low_dbm - TOLERATED_DB:
            after_db = stage.out_voa_db[band] + loss_db
            yield (
                f"the power into {name_of(path[span.index])} cannot be above {most_dbm[band]:.1f} dBm, because of the "
                f"p_max of {stage.p_max_dbm[band]:g} dBm of {name_of(path[stage.index])}, which "
                f"{stage.counts[band]:.0f} channels share"
                + f", and {after_db:.3g} dB of out_voa and Fused after it"
                * bool(after_db)
            )


def gains_outside(line: Line, path: list[Any], bands: np.ndarray) -> Iterator[str]:
    """Those of a start that was kept, of restoring amplifiers, and those that p_max holds down."""
    for stage in (stage for stage in line.amplifiers if stage.mode != KEPT):
        element, letters = path[stage.index], band_letters(stage, bands)
        each = zip(band_amplifiers(element), letters, stage.lowest_db, stage.highest_db, strict=True)
        for amplifier, letter, lowest_db, highest_db in each:
            if not lowest_db - TOLERATED_DB <= amplifier.effective_gain <= highest_db + TOLERATED_DB:
                yield (
                    f"{name_of(element)} has a gain of {amplifier.effective_gain:.1f} dB in the {letter} band, "
                    f"outside its range of {lowest_db:.4g} to {highest_db:.4g} dB"
                )


def undriven_spans(line: Line, path: list[Any]) -> Iterator[str]:
    """Spans that start at a ROADM with no booster, to which the lower bound is not applied."""
    for span in line.spans:
        source, least_dbm = path[feeder(path, span.index)[0]], power_into_dbm(path, span.index).min()
        if isinstance(source, Roadm) and span.low_dbm < least_dbm < line.goal.bounds_dbm[0] - TOLERATED_DB:
            yield (
                f"the lower bound cannot be met at {name_of(path[span.index])}, which gets {least_dbm:.1f} dBm: "
                f"{name_of(source)} has no amplifier after it"
            )
