"""Mends GNPy's test of the received power against a mode's limits."""

from collections.abc import Iterable

from gnpy.core.elements import Transceiver

from ....inputs import Floats
from ...elements.receiver import ROUNDING_DB
from ...scope import plugin_is_active
from ..table import Original, patch


def _moved(limits_dbm: Iterable[float | None] | None, shift_db: float) -> list[float | None] | None:
    """Return each channel's limit with a shift added. None stands for no limit."""
    if limits_dbm is None:
        return None
    return [None if limit is None else limit + shift_db for limit in limits_dbm]


@patch(Transceiver, "_calc_rx_power_penalty", when=plugin_is_active)
def rx_power_penalty_allows_for_rounding(
    original: Original[Floats],
    self: Transceiver,
    lowest_dbm: Iterable[float | None] | None,
    highest_dbm: Iterable[float | None] | None,
) -> Floats:
    """Count a power at a receiver's limit as inside its range.

    GNPy compares exactly, so a rounding error refuses a channel that a ROADM has set to that very limit.
    """
    return original(self, _moved(lowest_dbm, -ROUNDING_DB), _moved(highest_dbm, ROUNDING_DB))
