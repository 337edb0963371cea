"""Finds what each channel of a load loses between two amplifiers.

In dB, a span's loss is the sum over its elements. A fibre's is

    att_in + con_in − 10 log10 ρ(L) + con_out

where ρ(L) is the channel's power at the fibre's end over that at its start. With ISRS or pumps, ρ depends on the load
and comes from the Raman equations of docs/model.md. Otherwise it follows from the loss curve and the lumped losses.
"""

from collections.abc import Hashable, Sequence

import numpy as np
from gnpy.core.elements import Fiber, Fused
from gnpy.core.science_utils import RamanSolver
from gnpy.core.utils import dbm2watt, lin2db

from ...inputs import Floats
from ...support.array_types import Bool, Host
from ...support.progress import advance
from ..elements.fibre import has_wideband_loss, valid_band
from ..elements.fibre_key import fibre_key, has_isrs
from ..elements.pumps import is_pumped
from ..gnpy_types import Element
from ..network.design_load import Load

POWER_DECIMALS = 4  # of a power in dBm; loads that agree this far share one power profile


def _has_raman_transfer(fiber: Fiber) -> bool:
    return has_isrs(fiber) or is_pumped(fiber)


def is_nominal(element: Element) -> bool:
    """Return whether every channel, at any power, loses just `element.loss`. That holds for all but some fibres."""
    if not isinstance(element, Fiber):
        return True
    has_loss_curve = has_wideband_loss(element) or element.params.loss_coef.size > 1
    return not (has_loss_curve or _has_raman_transfer(element))


def loss_key(element: Fiber | Fused) -> Hashable:
    """Return a cache key that is equal for elements in which any load loses the same."""
    return fibre_key(element) if isinstance(element, Fiber) else element.loss


def _inside_data(span: Sequence[Fiber | Fused], frequency: Floats) -> Bool[Host, " channel"]:
    """Return which channels have their centre inside the data of all of a span's fibres."""
    inside = np.ones(frequency.shape, bool)
    for element in span:
        if isinstance(element, Fiber):
            low, high = valid_band(element)
            inside &= (frequency >= low) & (frequency <= high)
    return inside


class SpanLosses:
    """Computes the losses of spans. It keeps each fibre's result, because the pieces of a split fibre are alike."""

    def __init__(self) -> None:
        self._known_db: dict[Hashable, Floats] = {}

    def across(self, span: Sequence[Fiber | Fused], load: Load, launch_dbm: Floats) -> Floats:
        """Return each channel's loss in dB. A channel outside a fibre's data stays dark, and its loss is NaN."""
        inside = _inside_data(span, load.frequency)
        loss_db = np.where(inside, 0.0, np.nan)
        if not inside.any():
            return loss_db
        lit = load.where(inside)
        for element in span:
            if is_nominal(element):
                loss_db += element.loss
                continue
            loss_db += element.params.con_in + element.params.att_in
            entering_dbm = (launch_dbm - loss_db)[inside]
            loss_db[inside] += self._between_connectors_db(element, lit, entering_dbm) + element.params.con_out
        return loss_db

    def _between_connectors_db(self, fiber: Fiber, load: Load, power_dbm: Floats) -> Floats:
        """Return each channel's loss in the fibre itself, for these powers just inside it."""
        if not _has_raman_transfer(fiber):
            attenuation_db = fiber.loss_coef_func(load.frequency) * fiber.params.length
            return attenuation_db - lin2db(fiber.lumped_losses).sum()  # GNPy keeps those as the share that passes

        power_dbm = power_dbm.round(POWER_DECIMALS) + 0.0  # the sum makes -0.0 equal to 0.0 in bytes
        key = (fibre_key(fiber), load.frequency.tobytes(), power_dbm.tobytes())
        if key not in self._known_db:
            # A patch sends this call to our Raman solver for the fibres that need it, as in a propagation.
            profile = RamanSolver.calculate_stimulated_raman_scattering(load.lit(dbm2watt(power_dbm)), fiber)
            gain_at_end = profile.loss_profile[: len(power_dbm), -1]  # the rows after the channels' are the pumps'
            self._known_db[key] = -lin2db(gain_at_end)
            advance("spans")
        return self._known_db[key]
