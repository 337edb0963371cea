"""The warning of a received power that follows from the input, but that no coherent receiver takes."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..elements.receiver import receiver_range_dbm
from ..messages import caution
from .route_modes import BandResult
from .routes import count_pairs

# Coherent receivers for amplified lines need about −20 dBm a channel or more, and overload at a few dBm. These limits
# are 10 dB wider, to leave room for the most sensitive ones.
FAINTEST_RECEIVED_DBM = -30.0
STRONGEST_RECEIVED_DBM = 10.0


def _unchecked_powers(result: BandResult) -> Iterator[float]:
    """Give the extreme received powers that a figure rests on, and that no mode's receiver range has vouched for."""
    if not result.trials:  # no transceiver fits, so the GSNR and Shannon's rate are the result
        yield result.received_dbm.min()
        yield result.received_dbm.max()
    for offer, reception in result.best.in_use:
        lowest_dbm, highest_dbm = receiver_range_dbm(offer.mode)
        served_dbm = reception.received_dbm[reception.margin_db >= 0]
        # Each side is checked only if the mode has no limit there, so the power is clipped at the other side.
        if not np.isfinite(lowest_dbm):
            yield min(served_dbm.min(), STRONGEST_RECEIVED_DBM)
        if not np.isfinite(highest_dbm):
            yield max(served_dbm.max(), FAINTEST_RECEIVED_DBM)


def _excess_db(power_dbm: float) -> float:
    """Return how far a power lies outside the plausible range. It is negative inside that range."""
    return max(FAINTEST_RECEIVED_DBM - power_dbm, power_dbm - STRONGEST_RECEIVED_DBM)


def implausible_power_dbm(result: BandResult) -> float | None:
    """Return a band's received power if no coherent receiver takes it, and no mode in use claims to."""
    worst_dbm = max(_unchecked_powers(result), key=_excess_db, default=None)
    if worst_dbm is not None and _excess_db(worst_dbm) > 0:
        return float(worst_dbm)
    return None


def warn_of_received_power(subject: str, powers_dbm: Sequence[tuple[str, str, float]]) -> None:
    """Warn once, of the worst of some implausible powers. Each comes after its source and its destination."""
    if not powers_dbm:
        return
    source, destination, power_dbm = max(powers_dbm, key=lambda found: _excess_db(found[2]))
    if power_dbm < FAINTEST_RECEIVED_DBM:
        advice = "Add a preamplifier, or give the modes their rx-channel-power-min-dbm"
    else:
        advice = "Add an attenuator, or give the modes their rx-channel-power-max-dbm"
    pair_count = count_pairs(powers_dbm)
    others = f" In all, {pair_count} pairs have such a power." if pair_count > 1 else ""
    caution(
        subject,
        f'the received power from "{source}" to "{destination}" is {power_dbm:.1f} dBm a channel, which no coherent '
        f"receiver takes. The results leave out the receiver's own noise and overload.{others} {advice}",
    )
