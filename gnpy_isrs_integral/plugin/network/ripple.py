"""The spread of power that builds up among a band's channels along a line, and the warning of it."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...bands import range_letters
from ...inputs import Floats
from ..messages import caution, name_of
from ..performance import band_amplifiers

MOST_RIPPLE_DB = 3.0  # between the strongest and the weakest channel of a band; a real line is equalised before that


class Ripple(NamedTuple):
    """The largest spread of power that has built up among one band's channels, at the amplifiers of one line."""

    spread_db: float
    band: str
    worst_at: str  # the amplifier that has this spread at its output
    first_at: str  # the first amplifier at which it is over `MOST_RIPPLE_DB`


def ripples_along(line: Sequence[Any], frequency: Floats, launch_dbm: Floats) -> tuple[Ripple, ...]:
    """Find each band whose ripple passes `MOST_RIPPLE_DB` on a line that light has just crossed.

    `launch_dbm` is each channel's power into the line. A spread that the channels had there is not ripple, and neither
    is a change that evens them out.
    """
    worst: dict[str, Ripple] = {}
    for element in line:
        for amplifier in band_amplifiers(element):
            change_db = amplifier.pch_out_dbm - launch_dbm[np.searchsorted(frequency, amplifier.channel_freq)]
            spread_db = float(min(np.ptp(amplifier.pch_out_dbm), np.ptp(change_db)))
            if spread_db <= MOST_RIPPLE_DB:
                continue
            band = "+".join(range_letters(amplifier.params.f_min, amplifier.params.f_max))
            so_far = worst.setdefault(band, Ripple(spread_db, band, name_of(element), name_of(element)))
            if spread_db > so_far.spread_db:
                worst[band] = so_far._replace(spread_db=spread_db, worst_at=name_of(element))
    return tuple(worst.values())


def warn_of_ripple(subject: str, lines: Iterable[Sequence[Ripple]]) -> None:
    """Warn once, of the worst ripple of some lines. Each item is what `ripples_along` has found on one line."""
    rippled = [ripples for ripples in lines if ripples]
    if not rippled:
        return
    worst = max(ripple for ripples in rippled for ripple in ripples)
    text = f"{worst.spread_db:.1f} dB of ripple builds up among the channels of the {worst.band} band"
    text += f", by the output of {worst.worst_at}"
    if worst.first_at != worst.worst_at:
        text += f", and it passes {MOST_RIPPLE_DB:g} dB at {worst.first_at}"
    if len(rippled) > 1:
        text += f". In all, {len(rippled)} sections have over {MOST_RIPPLE_DB:g} dB"
    caution(
        subject,
        f"{text}. A real line would be equalised, and its weakest channels would do better. To model that, put a ROADM "
        'or an amplifier with "type_def": "restoring" on the line, or check the tilt_target of its amplifiers',
    )
