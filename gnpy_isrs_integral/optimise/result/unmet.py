"""Says which limit a result does not meet and why, from a path that GNPy has propagated."""

from collections.abc import Iterator

import numpy as np
from gnpy.core.elements import Roadm

from ...plugin.elements.amplifiers import lit_amplifiers_in
from ...plugin.gnpy_types import Element
from ...plugin.messages import name_of
from ...plugin.network.performance import power_into_dbm
from ...support.array_types import Host
from ..goal import CONVERGED
from ..search.gain_model import FOLLOWS, KEPT
from ..search.launch import feeder
from ..search.line import Line
from ..search.span import FibreStage
from ..search.tape import db
from .binding import TOLERATED_DB, UPPER, amplifier_limits, band_letters, excess_db

BY_DENSITY = "power density (target_psd_out_mWperGHz)"
BY_SLOT_WIDTH = "slot width (target_out_mWperSlotWidth)"


def _unequal_rule(roadm: Roadm, degree: str) -> str | None:
    """Name the rule by which a ROADM equalises towards a degree, unless it gives every channel the same power."""
    # A degree's own rule comes before the ROADM's.
    if degree in roadm.per_degree_pch_out_dbm:
        return None
    if degree in roadm.per_degree_pch_psd:
        return BY_DENSITY
    if degree in roadm.per_degree_pch_psw:
        return BY_SLOT_WIDTH
    if roadm.target_pch_out_dbm is not None:
        return None
    return BY_DENSITY if roadm.target_psd_out_mWperGHz is not None else BY_SLOT_WIDTH


def _unequal_roadm(path: list[Element], index: int) -> str | None:
    """Describe the last ROADM before `path[index]`, if its rule gives channels unequal powers."""
    for place in reversed(range(index)):
        if isinstance(path[place], Roadm):
            rule = _unequal_rule(path[place], path[place + 1].uid)
            return f"{name_of(path[place])}, which equalises by {rule}" if rule else None
    return None


def _causes(line: Line, path: list[Element], span: FibreStage, side: int, channel: int, bands: Host) -> list[str]:
    """Describe what keeps one channel beyond the bound on one `side` of a fibre."""
    index, _ = feeder(path, span.index)
    name = name_of(path[index])
    stage = next((stage for stage in line.amplifiers if stage.index == index), None)
    unequal_roadm = _unequal_roadm(path, span.index)
    if stage is None:
        return [f"{unequal_roadm or name}, with no amplifier after it"]

    # A limit on the bound's own side pushes the same way as the bound, so it is no cause.
    band = stage.band[channel]
    limits = amplifier_limits(stage, path[index], bands)
    causes = [limit.description for limit in limits if limit.band == band and limit.side != side]
    spread_db = np.ptp(power_into_dbm(path, span.index)[stage.band == band])
    if stage.restoring[band]:
        causes.append(f"{name}, which restores the powers that the span before it had")
    elif spread_db > span.high_dbm - span.low_dbm:
        means = "gain" if stage.mode == FOLLOWS else "gain and tilt"
        causes.append(f"a spread of {spread_db:.1f} dB among the channels that the {means} of {name} cannot remove")
        if unequal_roadm:
            causes.append(unequal_roadm)
    return causes or [f"the limits of {name} and the elements before it"]


def unmet_bounds(line: Line, path: list[Element], bands: Host, status: str) -> Iterator[str]:
    """Describe each bound that the path does not meet, with its causes. `status` is how the search ended."""
    for span in line.spans:
        for side, excess in excess_db(span, path).items():
            if excess.max() > TOLERATED_DB:
                worst_channel = int(excess.argmax())
                power_dbm = power_into_dbm(path, span.index)[worst_channel]
                causes = " and ".join(_causes(line, path, span, side, worst_channel, bands))
                text = (
                    f"the power into {name_of(path[span.index])} cannot be {'below' if side == UPPER else 'above'} "
                    f"{power_dbm:.1f} dBm on every channel, because of {causes}"
                )
                if status != CONVERGED:
                    text += f" (as far as a search that was {status} shows)"
                yield text


def beyond_p_max(line: Line, path: list[Element]) -> Iterator[str]:
    """Describe each lower bound that needs more than an amplifier's `p_max`. It takes no search to find these."""
    for stage in line.amplifiers:
        if stage.index not in line.fed:
            continue
        span, loss_db = line.fed[stage.index]
        most_dbm = stage.p_max_dbm - stage.out_voa_db - loss_db - db(stage.counts)  # for a channel of each band
        band = most_dbm.argmin()
        if most_dbm[band] < span.low_dbm - TOLERATED_DB:
            text = (
                f"the power into {name_of(path[span.index])} cannot be above {most_dbm[band]:.1f} dBm, because of the "
                f"p_max of {stage.p_max_dbm[band]:g} dBm of {name_of(path[stage.index])}, which "
                f"{stage.counts[band]:.0f} channels share"
            )
            loss_after_db = stage.out_voa_db[band] + loss_db
            if loss_after_db:
                text += f", and {loss_after_db:.3g} dB of out_voa and Fused after it"
            yield text


def gains_outside(line: Line, path: list[Element], bands: Host) -> Iterator[str]:
    """Describe each gain that ends outside its amplifier's range.

    That can happen in a start that was kept, in a restoring amplifier, and where `p_max` holds the gain down.
    """
    for stage in line.amplifiers:
        if stage.mode == KEPT:
            continue
        element = path[stage.index]
        letters = band_letters(stage, bands)
        for band, amplifier in enumerate(lit_amplifiers_in(element)):
            lowest_db = stage.lowest_db[band]
            highest_db = stage.highest_db[band]
            if not lowest_db - TOLERATED_DB <= amplifier.effective_gain <= highest_db + TOLERATED_DB:
                yield (
                    f"{name_of(element)} has a gain of {amplifier.effective_gain:.1f} dB in the {letters[band]} band, "
                    f"outside its range of {lowest_db:.4g} to {highest_db:.4g} dB"
                )


def undriven_spans(line: Line, path: list[Element]) -> Iterator[str]:
    """Describe each fibre that gets less than the lower bound from a ROADM with no booster.

    The search does not apply the lower bound there, as nothing could lift the power.
    """
    for span in line.spans:
        index, _ = feeder(path, span.index)
        source = path[index]
        least_dbm = power_into_dbm(path, span.index).min()
        if isinstance(source, Roadm) and span.low_dbm < least_dbm < line.goal.bounds_dbm[0] - TOLERATED_DB:
            yield (
                f"the lower bound cannot be met at {name_of(path[span.index])}, which gets {least_dbm:.1f} dBm: "
                f"{name_of(source)} has no amplifier after it"
            )
