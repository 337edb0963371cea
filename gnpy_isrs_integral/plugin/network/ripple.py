"""The spread of power that builds up among a band's channels along a line, and the warning of it."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from gnpy.core.elements import Fiber

from ...bands import range_letters
from ...inputs import Floats
from ...support.array_types import Host, Int
from ..elements.amplifiers import lit_amplifiers_in
from ..gnpy_types import Element
from ..messages import caution, name_of

MOST_RIPPLE_DB = 3.0  # between the strongest and the weakest channel of a band; a real line is equalised before that


class Ripple(NamedTuple):
    """The largest spread of power that has built up among one band's channels, along one line."""

    spread_db: float
    band: str
    worst_at: str  # the fibre that has this spread
    first_at: str  # the first fibre in which it is over `MOST_RIPPLE_DB`


def ripples_along(line: Sequence[Element], frequency: Floats, launch_dbm: Floats) -> tuple[Ripple, ...]:
    """Find each band whose ripple passes `MOST_RIPPLE_DB` on a line that light has just crossed.

    `launch_dbm` is each channel's power into the line. A spread counts only as far as it is there at both ends of a
    fibre, so neither the tilt of one span is ripple, nor a tilt that makes up for it. Nor is the spread that the
    channels had into the first fibre, which is the user's choice.
    """
    worst: dict[str, Ripple] = {}
    into_dbm = launch_dbm.copy()  # each channel's power out of its latest amplifier
    first_dbm = None  # the same, at the first fibre
    bands: dict[str, Int[Host, " channel"]] = {}  # the channels of each band that has been amplified so far
    for element in line:
        for amplifier in lit_amplifiers_in(element):
            channels = np.searchsorted(frequency, amplifier.channel_freq)
            band = "+".join(range_letters(amplifier.params.f_min, amplifier.params.f_max))
            bands[band] = channels
            into_dbm[channels] = amplifier.pch_out_dbm
        if not isinstance(element, Fiber):
            continue
        if first_dbm is None:
            first_dbm = into_dbm.copy()
        for band, channels in bands.items():
            powers_dbm = (into_dbm, element.pch_out_dbm, into_dbm - first_dbm)
            spread_db = float(min(np.ptp(values[channels]) for values in powers_dbm))
            earlier = worst.get(band)
            to_exceed_db = earlier.spread_db if earlier else MOST_RIPPLE_DB
            if spread_db > to_exceed_db:
                first_at = earlier.first_at if earlier else name_of(element)
                worst[band] = Ripple(spread_db, band, name_of(element), first_at)
    return tuple(worst.values())


def warn_of_ripple(subject: str, lines: Iterable[Sequence[Ripple]]) -> None:
    """Warn once, of the worst ripple of some lines. Each item is what `ripples_along` has found on one line."""
    rippled = [ripples for ripples in lines if ripples]
    if not rippled:
        return
    worst = max(ripple for ripples in rippled for ripple in ripples)
    text = f"{worst.spread_db:.1f} dB of ripple builds up among the channels of the {worst.band} band"
    text += f", in {worst.worst_at}"
    if worst.first_at != worst.worst_at:
        text += f", and it passes {MOST_RIPPLE_DB:g} dB in {worst.first_at}"
    if len(rippled) > 1:
        text += f". In all, {len(rippled)} sections have over {MOST_RIPPLE_DB:g} dB"
    caution(
        subject,
        f"{text}. A real line would be equalised, and its weakest channels would do better. To model that, put a ROADM "
        'or an amplifier with "type_def": "restoring" on the line, or check the tilt_target of its amplifiers',
    )
