"""How much of a result rests on the Raman spectrum that GNPy assumes."""

from collections.abc import Iterable
from copy import copy

import numpy as np
from gnpy.core.elements import RamanFiber

from ..autodesign.span_loss import SpanLosses
from ..elements.fibre import is_hollow
from ..elements.fibre_material import has_own_raman_data
from ..elements.pumps import is_pumped, pumps_in
from ..gnpy_types import Element
from ..messages import muted, name_of
from .design_load import Load
from .performance import Performance

# Three public tables for standard fibre give 12 to 16 dB for the same pumps, which is this share to each side.
SPREAD = 2 / 14
NOTABLE_GAIN_DB = 1.0  # under this on-off gain, the spread is too small to mention


def _on_off_gain_db(fiber: RamanFiber, result: Performance) -> float:
    """Return the most that a fibre's pumps raise any channel, under the load that the path launches."""
    count = len(result.frequency)
    load = Load(
        frequency=result.frequency,
        slot_width=result.baud_rate,
        baud_rate=result.baud_rate,
        roll_off=np.zeros(count),
        band=np.zeros(count, int),
    )
    unpumped = copy(fiber)
    unpumped.raman_pumps = ()
    with muted():
        unpumped_loss_db = SpanLosses().across([unpumped], load, result.launch_dbm)
        pumped_loss_db = SpanLosses().across([fiber], load, result.launch_dbm)
    return float(np.nanmax(unpumped_loss_db - pumped_loss_db, initial=0))


def assumed_gain_lines(elements: Iterable[Element], result: Performance) -> list[str]:
    """Return a summary's line on the most strongly pumped of `elements` that has no Raman data of its own, if any."""
    pumped = [element for element in elements if is_pumped(element) and not is_hollow(element)]
    assumed = [fiber for fiber in pumped if not has_own_raman_data(fiber)]
    if not assumed:
        return []
    fiber = max(assumed, key=lambda fiber: sum(pump.power for pump in pumps_in(fiber)))
    gain_db = _on_off_gain_db(fiber, result)
    if gain_db < NOTABLE_GAIN_DB:
        return []
    return [
        f"The pumps of {name_of(fiber)} give up to {gain_db:.1f} dB with GNPy's Raman spectrum. Published spectra "
        f"differ by about ±{SPREAD * gain_db:.1f} dB on that; raman_scale or raman_gain sets your fibre's."
    ]
