"""Compares a result with GNPy's own propagation of the written files."""

import numpy as np

from ...plugin.network.performance import Performance

REPLAY_LIMIT_DB = 0.05  # the most by which the two may differ without a warning


def disagreement(result: Performance, replayed: Performance) -> str | None:
    """Return a warning's text if the replay of the written files differs from the result, and otherwise None."""
    if not np.array_equal(result.frequency, replayed.frequency):
        return "GNPy's replay of the written files has other channels than this report"
    names = ("gsnr_db", "launch_dbm", "fibre_output_dbm")
    miss_db = max(abs(getattr(result, name) - getattr(replayed, name)).max() for name in names)
    if miss_db <= REPLAY_LIMIT_DB:
        return None
    return f"GNPy's replay of the written files differs from this report by up to {miss_db:.2f} dB"
