"""What each channel of a load loses between two amplifiers."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from gnpy.core.elements import Fiber
from gnpy.core.science_utils import RamanSolver
from gnpy.core.utils import dbm2watt, lin2db

from ...inputs import Floats
from ...support.progress import advance
from ..elements.fibre import has_wideband_loss, valid_band
from ..elements.fibre_key import fibre_key, has_isrs
from ..elements.pumps import is_pumped
from ..network.design_load import Load


def _scatters(fiber: Fiber) -> bool:
    return has_isrs(fiber) or is_pumped(fiber)


def is_nominal(element: Any) -> bool:
    """Whether every channel, at any power, loses just `element.loss`."""
    if not isinstance(element, Fiber):
        return True
    return not (_scatters(element) or has_wideband_loss(element) or element.params.loss_coef.size > 1)


def likeness(element: Any) -> Hashable:
    """Equal for elements in which a load loses the same."""
    return fibre_key(element) if isinstance(element, Fiber) else element.loss


class SpanLosses:
    """The pieces of a split fibre are alike, so each power profile is kept for as long as this object."""

    def __init__(self) -> None:
        self._known: dict[Hashable, Floats] = {}

    def across(self, span: Sequence[Any], load: Load, launch_dbm: Floats) -> Floats:
        """In dB, through a run of `Fiber` and `Fused`. NaN for a channel outside a fibre's data."""
        inside = np.ones(load.frequency.shape, bool)
        for low, high in (valid_band(element) for element in span if isinstance(element, Fiber)):
            inside &= (load.frequency >= low) & (load.frequency <= high)
        lit, loss_db = load.where(inside), np.where(inside, 0.0, np.nan)
        for element in span if inside.any() else ():
            if is_nominal(element):
                loss_db += element.loss
                continue
            loss_db += element.params.con_in + element.params.att_in
            loss_db[inside] += self._in_glass(element, lit, (launch_dbm - loss_db)[inside]) + element.params.con_out
        return loss_db

    def _in_glass(self, fiber: Fiber, load: Load, power_dbm: Floats) -> Floats:
        if not _scatters(fiber):
            return fiber.loss_coef_func(load.frequency) * fiber.params.length - lin2db(fiber.lumped_losses).sum()
        power_dbm = power_dbm.round(4) + 0.0  # the sum makes -0.0 equal to 0.0 in bytes
        key = fibre_key(fiber), load.frequency.tobytes(), power_dbm.tobytes()
        if key not in self._known:
            profile = RamanSolver.calculate_stimulated_raman_scattering(load.lit(dbm2watt(power_dbm)), fiber)
            self._known[key] = -lin2db(profile.loss_profile[: len(power_dbm), -1])
            advance("spans")
        return self._known[key]
