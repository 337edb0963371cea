"""One amplifier's place on a line: the span that it undoes, and the span that it launches into."""

from functools import cached_property
from typing import Any

import numpy as np
from gnpy.core.elements import Edfa

from ...inputs import Floats
from ...support.decibels import mean_dbm
from ..elements.amplifiers import restores
from ..elements.pumps import without_backward_pumps
from ..elements.spans import follows_fibre, passive_run
from ..messages import name_of, warn
from .gain_shape import can_tilt, fitted_shape, tilt_for
from .line_load import LineLoad
from .span_loss import is_nominal

NOTABLE_SLOPE_DB = 0.5  # across a band


class Site:
    """`elements[index]`, with each band's load as it went into the span before it."""

    def __init__(
        self, elements: list[Any], index: int, load: LineLoad, launch_dbm: list[Floats], reference_dbm: float
    ) -> None:
        self.index, self._load, self._launch_dbm, self._reference_dbm = index, load, launch_dbm, reference_dbm
        self.before = passive_run(reversed(elements[:index]))[::-1]
        self.after = passive_run(elements[index + 1 :])
        self.losses = load.losses(self.before, launch_dbm)
        self.output_dbm = list(launch_dbm)  # `set_shape` fills it in

    @cached_property
    def next_losses_db(self) -> list[float]:
        """What sets each band's launch power. Backward pumps count as the first stage of the next amplifier."""
        return self._load.own_losses([without_backward_pumps(element) for element in self.after], self._reference_dbm)

    def restores(self, amplifier: Edfa) -> bool:
        return restores(amplifier.params) and follows_fibre(self.before)

    def set_shape(self, amplifier: Edfa, band: int, output_dbm: float, gain_is_free: bool) -> None:
        """Set a tilt that is not given, and pass the band's load through the amplifier, which has its type and gain."""
        load, loss, power_dbm = self._load.bands[band], self.losses[band], self._launch_dbm[band]
        slope = loss.slope_db_per_hz if amplifier.operational.tilt_target is None else None
        if slope is not None:
            amplifier.tilt_target = tilt_for(amplifier, slope)
        if not power_dbm.size:
            return
        if not self.restores(amplifier):
            if slope and amplifier.tilt_target and not can_tilt(amplifier, load.frequency):
                if (rise_db := abs(slope) * np.ptp(load.frequency)) > NOTABLE_SLOPE_DB:
                    warn(
                        name_of(amplifier), f"its dgt curve has no slope, so the span's {rise_db:.1f} dB of tilt stays"
                    )
                slope, amplifier.tilt_target = None, 0
            power_dbm = power_dbm - loss.channels_db - (amplifier.in_voa or 0)
            shape = fitted_shape(amplifier, load, power_dbm, slope)
            amplifier.tilt_target, power_dbm = shape.tilt_db, power_dbm + shape.profile_db
            if gain_is_free and not all(map(is_nominal, self.before)):
                amplifier.effective_gain = shape.gain_db
        self.output_dbm[band] = power_dbm + (output_dbm - mean_dbm(power_dbm))


class AmplifiedLine:
    """The elements from one ROADM or transceiver to the next. Its amplifiers are to be visited in order."""

    def __init__(self, elements: list[Any], band_names: list[str], load: LineLoad, reference_dbm: float) -> None:
        self._elements, self._band_names, self._load, self._reference_dbm = elements, band_names, load, reference_dbm
        self._indices = {element.uid: index for index, element in enumerate(elements)}
        self._site: Site | None = None

    def place_of(self, amplifier: Edfa, launch_dbm: float) -> tuple[Site, int]:
        """The site and the band. `launch_dbm` counts for the first site, where the load is flat."""
        index, last = self._indices[amplifier.uid], self._site
        if last is None or last.index != index:
            power_dbm = last.output_dbm if last else self._load.flat([launch_dbm] * len(self._band_names))
            last = self._site = Site(self._elements, index, self._load, power_dbm, self._reference_dbm)
        members = getattr(self._elements[index], "amplifiers", {})
        return last, next((self._band_names.index(name) for name in members if members[name] is amplifier), 0)
