"""Mends the gain of an amplifier whose dynamic gain tilt (DGT) curve has no slope.

The DGT curve says how much each frequency's gain moves when the amplifier is tilted. GNPy scales it to give the tilt.
"""

from copy import copy

import numpy as np
from gnpy.core.elements import Edfa

from ....inputs import Floats
from ...autodesign.gain_shape import FLAT_DGT, can_tilt
from ...elements.amplifiers import restores
from ...elements.setup import uses_plugin
from ...messages import name_of, warn
from ...scope import plugin_is_active
from ..table import Original, patch


@patch(Edfa, "_gain_profile")
def gain_profile_has_no_tilt_if_the_dgt_has_no_slope(
    original: Original[Floats], self: Edfa, pin: Floats, **options: object
) -> Floats:
    """Return each channel's gain in dB without the tilt, with a warning, if the DGT curve cannot give one.

    GNPy divides the tilt by the curve's slope, which is then a rounding error, and gets NaN or any gain.
    """
    if not (uses_plugin(self) or plugin_is_active()) or self.interpol_dgt.size == 1:
        return original(self, pin, **options)
    is_flat = np.ptp(self.interpol_dgt) <= FLAT_DGT
    if not is_flat and (not self.tilt_target or can_tilt(self, self.channel_freq)):
        return original(self, pin, **options)
    if self.tilt_target and not restores(self.params):
        shape = "is flat" if is_flat else "has no slope"
        warn(name_of(self), f"its dgt curve {shape}, so its tilt_target of {self.tilt_target:g} dB has no effect")
    untilted = copy(self)
    untilted.tilt_target = 0
    if is_flat:  # GNPy also uses the curve to correct the mean gain, which a curve of zeros cannot do
        untilted.interpol_dgt = np.ones_like(self.interpol_dgt)
    return original(untilted, pin, **options)
