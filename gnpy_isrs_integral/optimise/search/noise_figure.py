"""GNPy's own noise figures, tabulated so that they have slopes.

In dB, the figure is taken as F(gain, input) = A(gain) + B(input), where the input is the total power. Both tables are
filled by calling GNPy's model of the amplifier, and are interpolated linearly. B is zero except for OpenROADM's models.
"""

from copy import copy
from typing import Any

import numpy as np
from gnpy.core.elements import Edfa

from ...plugin.gnpy_private import mean_noise_figure_db
from ...support.array_types import Float, Host

PerBand = Float[Host, " band"]
TABLE_START_DB, TABLE_STEP_DB, TABLE_SIZE = -60.0, 0.25, 481  # of the gains, and of the total input powers


def _tables(amplifier: Edfa, known: dict[Any, Any]) -> Float[Host, "2 entry"]:
    """The noise figure by gain, and what the input power adds to it. OpenROADM's models alone add any."""
    params = amplifier.params
    key = repr([getattr(params, name) for name in ("type_variety", "nf_model", "gain_min", "gain_flatmax")])
    if (key, amplifier.nch, amplifier.slot_width) not in known:

        def figure_db(gain_db: float, input_dbm: float) -> float:
            probe.effective_gain, probe.pin_db = gain_db, input_dbm
            return max(mean_noise_figure_db(probe), -200.0)

        probe, steps = copy(amplifier), TABLE_START_DB + TABLE_STEP_DB * np.arange(TABLE_SIZE)
        tables = np.array([[figure_db(step, 0), figure_db(20, step)] for step in steps]) - (0, figure_db(20, 0))
        known[key, amplifier.nch, amplifier.slot_width] = tables.T
    return known[key, amplifier.nch, amplifier.slot_width]


class NoiseFigure:
    """Of each band of one amplifier. `known` holds the tables that amplifiers share."""

    def __init__(self, bands: list[Edfa], known: dict[Any, Any]) -> None:
        self.tables = np.stack([_tables(amplifier, known) for amplifier in bands], 1).ravel()
        self.rows = np.arange(2 * len(bands)).reshape(2, -1) * TABLE_SIZE

    def __call__(self, gain_db: PerBand, input_dbm: PerBand) -> tuple[PerBand, Float[Host, "2 band"]]:
        """In dB, and its slopes in the two arguments."""
        place = (np.array([gain_db, input_dbm]) - TABLE_START_DB) / TABLE_STEP_DB
        place = np.fmin(np.fmax(place, 0), TABLE_SIZE - 2)
        entry = place.astype(int)
        low = self.tables[self.rows + entry]
        rise = self.tables[self.rows + entry + 1] - low
        return (low + rise * (place - entry)).sum(0), rise / TABLE_STEP_DB
