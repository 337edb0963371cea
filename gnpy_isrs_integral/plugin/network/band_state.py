"""What is kept of one band of one route once its modes have been judged, and the mean capacity over pairs.

A survey keeps a `BandState` for each pair and band. An upgrade study and the optimiser compare two of them, to see
whether a change to the network has cost a pair a mode.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...inputs import Floats
from .comb import Comb
from .modes import ModeName, Offer
from .performance import shannon_rate, with_transceiver_noise
from .received_power import implausible_power_dbm
from .route_modes import BandResult


class BandState(NamedTuple):
    """The transceiver modes of one band of one route, and what they carry.

    Attributes:
        margins_db: The margins in dB of each mode that was tried. There is one for each of the mode's channels, or only
            the worst if the mode must close on them all.
        offers: Each mode that was tried, with its channels and the load under which it was tried.
        in_use: The modes that carry traffic, with the one that carries most first.
        capacity: What those modes carry, in bit/s.
        is_wide: Whether they are on a wider grid than the load's.
        load_grid_capacity: What the modes on the load's own grid carry, in bit/s.
        baud_rate: The symbol rate in Hz of each of the load's channels in this band.
        snr_db: The SNR in dB of each of those, with the transceiver's own noise if that was given.
        implausible_dbm: The received power in dBm if no coherent receiver takes it, and otherwise None.
    """

    margins_db: dict[ModeName, Floats]
    offers: list[Offer]
    in_use: list[ModeName]
    capacity: float
    is_wide: bool
    load_grid_capacity: float
    baud_rate: Floats
    snr_db: Floats
    implausible_dbm: float | None

    @property
    def main_mode(self) -> ModeName | None:
        """The mode that carries most, or None if no mode closes."""
        return self.in_use[0] if self.in_use else None

    @property
    def shannon(self) -> float:
        """Shannon's limit in bit/s for the load's channels in this band."""
        return float(shannon_rate(self.baud_rate, self.snr_db).sum())

    def worst_margin_db(self, name: ModeName) -> float:
        """Return the margin of a mode's worst channel, or −∞ if the mode was not tried."""
        if name not in self.margins_db:
            return -np.inf
        return float(self.margins_db[name].min())

    def load_of(self, name: ModeName) -> Comb:
        """Return the load under which a mode was tried."""
        loads = {offer.name: offer.load for offer in self.offers}
        return loads[name]


def band_state(result: BandResult, transceiver_snr_db: float | None = None) -> BandState:
    """Keep what summaries and comparisons need of one band's result."""
    margins_db = {}
    for trial in result.trials:
        margins_db[trial.offer.name] = np.array([trial.margin_db]) if result.whole_band else trial.reception.margin_db
    choice = result.best
    return BandState(
        margins_db=margins_db,
        offers=[trial.offer for trial in result.trials],
        in_use=[trial.offer.name for trial in choice.in_use],
        capacity=choice.capacity,
        is_wide=choice.is_wide,
        load_grid_capacity=result.choices[0].capacity,
        baud_rate=result.load.baud_rate[result.channels],
        snr_db=with_transceiver_noise(result.gsnr_db, transceiver_snr_db),
        implausible_dbm=implausible_power_dbm(result),
    )


def mean_over_pairs(capacities: Iterable[float], pair_count: int, unit: float = 1.0) -> float:
    """Return what a pair of transceivers carries on average, in bit/s.

    `capacities` has an item for each band of each pair, in units of `unit` bit/s. `pair_count` includes the pairs that
    have no route, which so count as 0. It leaves out two transceivers of one site, which have no line between them.
    """
    return sum(capacities) * unit / max(pair_count, 1)
