"""The design load of one line, and what each of its bands loses in a span.

An amplifier has two settings, so we reduce the channels' losses L_i in a band to two numbers, for launch powers P_i:

    mean loss = 10 log10(Σ P_i / Σ P_i 10^(−L_i / 10))        slope = that of the least-squares line through L_i(f_i)

With ISRS or pumps the loss depends on the launch power, and GNPy's rule sets that power from the loss. Fixed-point
iteration finds a pair that agrees. See "What is set" in docs/auto-design.md.
"""

from collections.abc import Hashable, Sequence
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from gnpy.core.elements import Edfa, Fiber, Fused
from gnpy.core.network import target_power
from gnpy.core.utils import find_common_range

from ...inputs import Floats
from ...support.decibels import mean_dbm, slope_of
from ..elements.amplifiers import amplifiers_in
from ..elements.pumps import is_pumped
from ..gnpy_types import Band, Element, Equipment
from ..network.design_load import Load, design_load
from .span_loss import SpanLosses, is_nominal, loss_key

MOST_ROUNDS = 4  # between a span's loss and its launch power; each may cost one more power profile
LOSS_DECIMALS = 3  # of a band's mean loss in dB

# A load's shape is simplified so that like spans share one power profile. Larger values here let more spans share,
# and make their losses less exact.
WIDEST_SIMPLIFIED = 12e12  # Hz; up to here the Raman gain rises about in line with the offset
SLOPE_STEP_DB = 0.25  # the slope across a band is rounded to this step
SMALL_BOW_DB = 1.5  # a bow that stays this close to a straight line is left out


class BandLoss(NamedTuple):
    """What one band loses in a span."""

    mean_db: float  # the loss of the band's total power
    slope_db_per_hz: float  # positive if the higher frequencies lose more
    channels_db: Floats  # each channel's own loss


def stand_in_span(loss_db: float) -> SimpleNamespace:
    """Return an object that GNPy's design takes for a span of this loss, as it reads only the loss that it stored."""
    return SimpleNamespace(design_span_loss=loss_db)


class LineLoad:
    """The channels that fill a line's design bands, and their losses in any of its spans.

    Bands are numbered as in the argument `bands`. A line of single-band amplifiers has channels in band 0 alone. An
    argument `launch_dbm` has an array for each band, with the power of each of its channels.

    Attributes:
        bands: The channels of each band.
    """

    def __init__(
        self, elements: Sequence[Element], bands: Sequence[dict[str, float]], equipment: Equipment, losses: SpanLosses
    ) -> None:
        self._load = _load_of_line(elements, bands, equipment)
        self._equipment = equipment
        self._span_losses = losses
        self._known_losses_db: dict[Hashable, list[float]] = {}
        self.bands = [self._load.where(self._load.band == index) for index in range(len(bands))]

    def flat(self, levels_dbm: Sequence[float]) -> list[Floats]:
        """Return a `launch_dbm` in which all the channels of a band have that band's level."""
        return [np.full(band.frequency.shape, level) for band, level in zip(self.bands, levels_dbm, strict=True)]

    def losses(self, span: Sequence[Fiber | Fused], launch_dbm: list[Floats]) -> list[BandLoss]:
        """Return each band's loss in a span. A band with no channel inside the fibres' data has the nominal loss."""
        nominal_db = _nominal_loss_db(span)
        if all(map(is_nominal, span)):
            return [_flat_loss(nominal_db, power_dbm.size) for power_dbm in launch_dbm]

        # The bands exchange power, so they cross the span together.
        loss_db = self._span_losses.across(span, self._load, self._powers_to_solve_dbm(span, launch_dbm))
        band_losses = []
        for index, (band, power_dbm) in enumerate(zip(self.bands, launch_dbm, strict=True)):
            in_band = self._load.band == index
            band_losses.append(_band_loss(loss_db[in_band], power_dbm, band.frequency, nominal_db))
        return band_losses

    def _powers_to_solve_dbm(self, span: Sequence[Fiber | Fused], launch_dbm: list[Floats]) -> Floats:
        """Return the powers of all the bands as one array, in a simplified shape where that hardly changes the loss."""
        frequency = self._load.frequency
        is_wide = frequency.size > 0 and frequency[-1] - frequency[0] > WIDEST_SIMPLIFIED
        shape_matters = is_wide or any(map(is_pumped, span))
        load_dbm = np.zeros(frequency.shape)
        for index, (band, power_dbm) in enumerate(zip(self.bands, launch_dbm, strict=True)):
            in_band = self._load.band == index
            load_dbm[in_band] = power_dbm if shape_matters else _simplified_dbm(power_dbm, band.frequency)
        return load_dbm

    def losses_at_own_launch_db(self, span: Sequence[Fiber | Fused], reference_dbm: float) -> list[float]:
        """Return each band's mean loss at the flat launch power that GNPy's rule gives for that same loss.

        The result does not depend on the spans before, so equal spans get equal launch powers.
        """
        key = (reference_dbm, *map(loss_key, span))
        if key in self._known_losses_db:
            return self._known_losses_db[key]

        losses_db = [_nominal_loss_db(span)] * len(self.bands)
        tried_levels_dbm = []
        for _ in range(MOST_ROUNDS):
            levels_dbm = [reference_dbm + self._launch_offset_db(loss_db) for loss_db in losses_db]
            if levels_dbm in tried_levels_dbm:  # GNPy rounds the power to a step, so the levels settle or go in a cycle
                break
            tried_levels_dbm.append(levels_dbm)
            losses_db = [loss.mean_db for loss in self.losses(span, self.flat(levels_dbm))]
        self._known_losses_db[key] = losses_db
        return losses_db

    def _launch_offset_db(self, loss_db: float) -> float:
        """Return the `delta_p` that GNPy's rule gives before a span of this loss."""
        return target_power(None, stand_in_span(loss_db), self._equipment, 0)


# The channels of a line


def _amplified_bands(elements: Sequence[Element]) -> list[dict[str, float]]:
    """Return the bands that all the amplifiers with a type have in common. If none has a type, there are none."""
    bands_by_element = []
    for element in elements:
        bands = [band for amplifier in amplifiers_in(element) for band in amplifier.params.bands or ()]
        if bands and bands[0]["f_min"]:
            bands_by_element.append(bands)
    return find_common_range(bands_by_element, None, None, None)


def _amplified_part(load: Load, amplified: Sequence[Band]) -> Load:
    """Return the channels inside the `amplified` bands, or all of them if no amplifier has a type yet."""
    return load.within(amplified) if amplified else load


def _load_of_line(elements: Sequence[Element], bands: Sequence[dict[str, float]], equipment: Equipment) -> Load:
    """Return the channels of the design `bands` that a line's amplifiers pass."""
    if all(map(is_nominal, elements)):  # no loss depends on the load, so no channels are needed
        return design_load([], equipment)
    amplified = _amplified_bands(elements)
    load = _amplified_part(design_load(bands, equipment), amplified)
    is_single_band = any(isinstance(element, Edfa) for element in elements)
    if not is_single_band:
        return load

    if not load.band.size:  # the line is for another band than the node's
        load = _amplified_part(design_load(amplified, equipment), amplified)
    # The line carries the lowest band that is left, which becomes band 0. The slice also suits an empty load.
    load = load.where(load.band == load.band[:1])
    return load._replace(band=np.zeros_like(load.band))


# The loss of a band


def _nominal_loss_db(span: Sequence[Fiber | Fused]) -> float:
    """Return the one loss that GNPy counts for a span."""
    return float(sum(element.loss for element in span))


def _flat_loss(loss_db: float, channel_count: int) -> BandLoss:
    return BandLoss(loss_db, 0.0, np.full(channel_count, loss_db))


def _simplified_dbm(power_dbm: Floats, frequency: Floats) -> Floats:
    """Return a band's powers as a straight line with a rounded slope and the same total, unless they bow too much.

    ISRS hardly depends on the shape of the load, and like spans can then share one power profile.
    """
    if power_dbm.size < 2:
        return power_dbm
    width = frequency[-1] - frequency[0]
    position = (frequency - frequency.mean()) / width  # from about −1/2 to 1/2
    rise_db = slope_of(power_dbm, frequency) * width
    bow_db = power_dbm - power_dbm.mean() - rise_db * position
    if abs(bow_db).max() > SMALL_BOW_DB:
        return power_dbm
    rounded_rise_db = round(rise_db / SLOPE_STEP_DB) * SLOPE_STEP_DB
    shape_db = rounded_rise_db * position
    return shape_db + (mean_dbm(power_dbm) - mean_dbm(shape_db))


def _band_loss(loss_db: Floats, launch_dbm: Floats, frequency: Floats, nominal_db: float) -> BandLoss:
    """Reduce the losses of a band's channels to their mean and slope.

    A channel outside the fibres' data has a loss of NaN. It does not count, and gets the loss of the nearest that does.
    """
    is_known = ~np.isnan(loss_db)
    if not is_known.any():
        return _flat_loss(nominal_db, loss_db.size)
    arriving_dbm = launch_dbm - loss_db
    mean_db = mean_dbm(launch_dbm[is_known]) - mean_dbm(arriving_dbm[is_known])
    return BandLoss(
        mean_db=round(mean_db, LOSS_DECIMALS),
        slope_db_per_hz=slope_of(loss_db[is_known], frequency[is_known]),
        channels_db=np.interp(frequency, frequency[is_known], loss_db[is_known]),
    )
