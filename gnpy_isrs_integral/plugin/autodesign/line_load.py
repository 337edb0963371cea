"""The design load of one line, and what each of its bands loses in a span."""

from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from gnpy.core.elements import Edfa, Multiband_amplifier
from gnpy.core.network import target_power
from gnpy.core.utils import find_common_range

from ...inputs import Floats
from ...support.decibels import mean_dbm, slope_of
from ..elements.pumps import is_pumped
from ..network.design_load import Load, design_load
from .span_loss import SpanLosses, is_nominal, likeness

MOST_ROUNDS = 4  # a span's loss and its launch power depend on each other
WIDEST_ROUNDED = 12e12  # Hz; up to here the Raman gain rises about in line with the offset
SLOPE_STEP_DB = 0.25  # across a band
SMALL_BOW_DB = 1.5  # from a straight line


class BandLoss(NamedTuple):
    mean_db: float  # of the band's total power
    slope_db_per_hz: float
    channels_db: Floats


def span_with(loss_db: float) -> Any:
    """What GNPy's design takes for a span of that loss."""
    return SimpleNamespace(design_span_loss=loss_db)


def _amplified_bands(elements: Sequence[Any]) -> list[dict[str, float]]:
    """Those that all the amplifiers with a type have in common; none if no amplifier has one."""
    each = [element.params.bands for element in elements if isinstance(element, Edfa)]
    for element in (element for element in elements if isinstance(element, Multiband_amplifier)):
        each.append([amplifier.params.bands[0] for amplifier in element.amplifiers.values()])
    return find_common_range([bands for bands in each if bands and bands[0]["f_min"]], None, None, None)


def _passed(load: Load, bands: list[dict[str, float]]) -> Load:
    return load.within(bands) if bands else load


def _line_load(elements: Sequence[Any], bands: list[dict[str, float]], equipment: dict[str, Any]) -> Load:
    if all(map(is_nominal, elements)):  # no loss depends on the load
        return design_load([], equipment)
    amplified = _amplified_bands(elements)
    load = _passed(design_load(bands, equipment), amplified)
    if not any(isinstance(element, Edfa) for element in elements):
        return load
    if not load.band.size:  # the line is for another band than the node's
        load = _passed(design_load(amplified, equipment), amplified)
    load = load.where(load.band == load.band[:1])
    return load._replace(band=0 * load.band)


class LineLoad:
    """Bands are numbered as in `bands`. A line of single-band amplifiers has band 0 alone."""

    def __init__(
        self, elements: Sequence[Any], bands: list[dict[str, float]], equipment: dict[str, Any], losses: SpanLosses
    ) -> None:
        self._load, self._equipment, self._losses = _line_load(elements, bands, equipment), equipment, losses
        self.bands = [self._load.where(self._load.band == index) for index in range(len(bands))]
        self._own_losses: dict[tuple[Any, ...], list[float]] = {}

    def flat(self, levels_dbm: Sequence[float]) -> list[Floats]:
        return [np.full(band.frequency.shape, level) for band, level in zip(self.bands, levels_dbm, strict=True)]

    def losses(self, span: Sequence[Any], launch_dbm: list[Floats]) -> list[BandLoss]:
        """A band with no channel inside the fibres' data has the nominal loss."""
        nominal_db = float(sum(element.loss for element in span))
        if all(map(is_nominal, span)):
            return [BandLoss(nominal_db, 0.0, np.full(power.shape, nominal_db)) for power in launch_dbm]
        frequency, load_dbm = self._load.frequency, np.zeros(self._load.band.shape)
        exact = any(map(is_pumped, span)) or np.any(frequency[-1:] - frequency[:1] > WIDEST_ROUNDED)
        for index, (band, power_dbm) in enumerate(zip(self.bands, launch_dbm, strict=True)):
            load_dbm[self._load.band == index] = power_dbm if exact else _rounded(power_dbm, band.frequency)
        loss_db = self._losses.across(span, self._load, load_dbm)
        return [
            _band_loss(loss_db[self._load.band == index], power_dbm, band.frequency, nominal_db)
            for index, (band, power_dbm) in enumerate(zip(self.bands, launch_dbm, strict=True))
        ]

    def own_losses(self, span: Sequence[Any], reference_dbm: float) -> list[float]:
        """Each band's loss at the flat launch power that GNPy's rule gives for that loss. The span alone decides it."""
        if (key := (reference_dbm, *map(likeness, span))) in self._own_losses:
            return self._own_losses[key]
        losses_db, tried = [float(sum(element.loss for element in span))] * len(self.bands), []
        for _ in range(MOST_ROUNDS):
            levels_dbm = [reference_dbm + target_power(None, span_with(db), self._equipment, 0) for db in losses_db]
            if levels_dbm in tried:
                break
            tried.append(levels_dbm)
            losses_db = [loss.mean_db for loss in self.losses(span, self.flat(levels_dbm))]
        return self._own_losses.setdefault(key, losses_db)


def _rounded(power_dbm: Floats, frequency: Floats) -> Floats:
    """The same total in a plainer shape. ISRS hardly depends on the shape, and like spans then share one profile."""
    if power_dbm.size < 2:
        return power_dbm
    width = frequency[-1] - frequency[0]
    position, rise_db = (frequency - frequency.mean()) / width, slope_of(power_dbm, frequency) * width
    bow_db = power_dbm - power_dbm.mean() - rise_db * position
    if abs(bow_db).max() > SMALL_BOW_DB:
        return power_dbm
    shape_db = round(rise_db / SLOPE_STEP_DB) * SLOPE_STEP_DB * position
    return shape_db + (mean_dbm(power_dbm) - mean_dbm(shape_db))


def _band_loss(loss_db: Floats, launch_dbm: Floats, frequency: Floats, nominal_db: float) -> BandLoss:
    known = ~np.isnan(loss_db)
    if not known.any():
        return BandLoss(nominal_db, 0.0, np.full(loss_db.shape, nominal_db))
    mean_db = round(mean_dbm(launch_dbm[known]) - mean_dbm((launch_dbm - loss_db)[known]), 3)
    channels_db = np.interp(frequency, frequency[known], loss_db[known])
    return BandLoss(mean_db, slope_of(loss_db[known], frequency[known]), channels_db)
