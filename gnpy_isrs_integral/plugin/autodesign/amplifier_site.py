"""Follows the design load along a line, from one amplifier to the next.

A site is one amplifier's place on the line, with the span that it undoes and the span that it launches into. What
leaves one site is the launch of the next, so the sites must be designed in order.
"""

from functools import cached_property

import numpy as np
from gnpy.core.elements import Edfa

from ...inputs import Floats
from ...support.decibels import mean_dbm
from ..elements.amplifiers import restores
from ..elements.pumps import without_backward_pumps
from ..elements.spans import follows_fibre, passive_run
from ..gnpy_types import Element
from ..messages import name_of, warn
from .gain_shape import can_tilt, fitted_shape, tilt_for
from .line_load import LineLoad
from .span_loss import is_nominal

NOTABLE_SLOPE_DB = 0.5  # across a band; an amplifier that cannot undo a smaller slope gets no warning


class AmplifierSite:
    """The amplifier at `elements[index]`, with the spans on its two sides.

    `launch_dbm` has the channels' powers in each band as they went into the span before it. `reference_dbm` is the
    design's reference power for a channel. Bands are numbered as in `load`.

    Attributes:
        before: The span before the amplifier, in the direction of the light. It may be empty.
        after: The span after it.
        losses: What each band loses in the span before it.
        output_dbm: The channels' powers in each band as they leave. `set_shape` fills in one band at a time.
    """

    def __init__(
        self, elements: list[Element], index: int, load: LineLoad, launch_dbm: list[Floats], reference_dbm: float
    ) -> None:
        self.index = index
        self._load = load
        self._launch_dbm = launch_dbm
        self._reference_dbm = reference_dbm
        self.before = passive_run(reversed(elements[:index]))
        self.before.reverse()
        self.after = passive_run(elements[index + 1 :])
        self.losses = load.losses(self.before, launch_dbm)
        self.output_dbm = list(launch_dbm)

    @cached_property
    def next_losses_db(self) -> list[float]:
        """Return each band's loss in the span after the amplifier, which sets that band's launch power.

        Backward pumps are left out, because they count as the first stage of the next amplifier.
        """
        span = [without_backward_pumps(element) for element in self.after]
        return self._load.losses_at_own_launch_db(span, self._reference_dbm)

    def restores(self, amplifier: Edfa) -> bool:
        """Return whether the amplifier restores the launch spectrum here, for which it needs a fibre before it."""
        return restores(amplifier.params) and follows_fibre(self.before)

    def set_shape(self, amplifier: Edfa, band: int, output_dbm: float, gain_is_free: bool) -> None:
        """Set the tilt of one band's amplifier unless the user gave one, and pass the band's load through it.

        The amplifier has its type and its gain already. `output_dbm` is the mean channel power that it is to launch.
        With `gain_is_free`, its gain may be corrected so that it does.
        """
        wanted_slope = None
        if amplifier.operational.tilt_target is None:
            wanted_slope = self.losses[band].slope_db_per_hz
            amplifier.tilt_target = tilt_for(amplifier, wanted_slope)

        power_dbm = self._launch_dbm[band]
        if not power_dbm.size:
            return
        if not self.restores(amplifier):  # a restoring amplifier launches the shape that went into the span
            power_dbm = self._fit_and_amplify(amplifier, band, wanted_slope, gain_is_free)
        self.output_dbm[band] = power_dbm + (output_dbm - mean_dbm(power_dbm))

    def _fit_and_amplify(self, amplifier: Edfa, band: int, wanted_slope: float | None, gain_is_free: bool) -> Floats:
        """Correct the amplifier's settings for the band's real input, and return the amplified powers in dBm.

        `wanted_slope` is that of the gain in dB/Hz, or None to keep the amplifier's tilt.
        """
        load = self._load.bands[band]
        if wanted_slope and amplifier.tilt_target and not can_tilt(amplifier, load.frequency):
            rise_db = abs(wanted_slope) * np.ptp(load.frequency)
            if rise_db > NOTABLE_SLOPE_DB:
                warn(name_of(amplifier), f"its dgt curve has no slope, so the span's {rise_db:.1f} dB of tilt stays")
            wanted_slope = None
            amplifier.tilt_target = 0

        arriving_dbm = self._launch_dbm[band] - self.losses[band].channels_db - (amplifier.in_voa or 0)
        shape = fitted_shape(amplifier, load, arriving_dbm, wanted_slope)
        amplifier.tilt_target = shape.tilt_db
        if gain_is_free and not all(map(is_nominal, self.before)):  # after a plain span, GNPy's own gain stays
            amplifier.effective_gain = shape.gain_db
        return arriving_dbm + shape.profile_db


class AmplifiedLine:
    """The elements from one ROADM or transceiver to the next. Its amplifiers must be visited in order.

    `band_names` has GNPy's name for each of the bands of `load`.
    """

    def __init__(self, elements: list[Element], band_names: list[str], load: LineLoad, reference_dbm: float) -> None:
        self._elements = elements
        self._band_names = band_names
        self._load = load
        self._reference_dbm = reference_dbm
        self._index_by_uid = {element.uid: index for index, element in enumerate(elements)}
        self._latest_site: AmplifierSite | None = None

    def place_of(self, amplifier: Edfa, launch_dbm: float) -> tuple[AmplifierSite, int]:
        """Return an amplifier's site, and the number of its band.

        `launch_dbm` is the power of each channel that enters the line. It counts only for the first site.
        """
        index = self._index_by_uid[amplifier.uid]  # the bands of a multiband amplifier have its uid
        return self._site_at(index, launch_dbm), self._band_of(amplifier, self._elements[index])

    def _site_at(self, index: int, launch_dbm: float) -> AmplifierSite:
        """Return the site that is being designed, or start the next one from its output."""
        latest = self._latest_site
        if latest is not None and latest.index == index:
            return latest
        power_dbm = latest.output_dbm if latest else self._load.flat([launch_dbm] * len(self._band_names))
        self._latest_site = AmplifierSite(self._elements, index, self._load, power_dbm, self._reference_dbm)
        return self._latest_site

    def _band_of(self, amplifier: Edfa, element: Element) -> int:
        """Return the number of the band that `amplifier` serves in `element`. A single-band amplifier has band 0."""
        for name, member in getattr(element, "amplifiers", {}).items():
            if member is amplifier:
                return self._band_names.index(name)
        return 0
