"""The best mode of the equipment's transceivers, by the rule of `gnpy-path-request`."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from gnpy.core.exceptions import ParametersError
from gnpy.core.utils import automatic_nch

from ...errors import ModelError
from ...inputs import Floats
from ...shapes import Host, Int
from ..messages import caution, warn
from ..network.comb import Comb, in_mode
from ..receiver import Arrival, mode_rank

NEEDED = {"format", "baud_rate", "bit_rate", "min_spacing", "OSNR"}
NO_MODE = "none"
NONE_FITS, NONE_CLOSES = "no transceiver fits", "no mode closes"


class Offer(NamedTuple):
    transceiver: str
    mode: dict[str, Any]
    load: Comb  # with the transceiver's channels in this mode
    requested: tuple[Comb, Comb] | None = None  # a path request's load, if it differs, and its own channels there


class Choice(NamedTuple):
    """Per channel. Where no mode closes, the margin is that of the one that comes nearest."""

    offer: Int[Host, "*route channel"]  # an index into `Modes.offers`, or −1 where none closes
    bit_rate: Floats
    margin_db: Floats  # NaN where no transceiver fits


def _usable_modes(name: str, transceiver: Any) -> list[dict[str, Any]]:
    """In the order in which GNPy tries them. GNPy loads an incomplete one, and fails only if a request needs it."""
    modes = [mode for mode in transceiver.mode if transceiver.frequency and mode.keys() >= NEEDED]
    if len(modes) < len(transceiver.mode):
        needs = ", ".join(sorted(NEEDED))
        warn(f'Transceiver "{name}"', f"a mode is left out, as it needs a frequency range and {needs}")
    return sorted(modes, key=mode_rank, reverse=True)


class _Judge:
    """Each load is propagated once, however many modes share it."""

    def __init__(self, arrive: Callable[[Comb], Arrival]) -> None:
        self._arrive = arrive
        self._arrivals: dict[bytes, Arrival] = {}

    def _margin_db(self, load: Comb, mode: dict[str, Any]) -> Floats:
        if load.key not in self._arrivals:
            self._arrivals[load.key] = self._arrive(load)
        return self._arrivals[load.key].margin_db(mode)

    def margin_db(self, offer: Offer) -> Floats:
        """Under the load. Where the mode closes there but a path request would fail, it is that request's margin."""
        margin_db = self._margin_db(offer.load, offer.mode)
        if offer.requested is None or not (margin_db >= 0).any():
            return margin_db
        load, own = offer.requested
        worst_db = self._margin_db(load, offer.mode)[..., np.isin(load.frequency, own.frequency)].min(-1, keepdims=True)
        return np.where((worst_db < 0) & (margin_db >= 0), worst_db, margin_db)


class Modes:
    """What the transceivers offer to a load's channels: each mode that fits a slot within its tuning range.

    A path request lights that whole range. Given what the route `passes`, a mode must close under that load too.
    """

    def __init__(self, load: Comb, equipment: Any, passes: Callable[[Comb], Comb] | None = None) -> None:
        self.offers: list[Offer] = []
        self._trials: list[tuple[Int[Host, " tunable"], range]] = []
        for name, transceiver in equipment.get("Transceiver", {}).items():
            if not (modes := _usable_modes(name, transceiver)):
                continue
            low, high = transceiver.frequency["min"], transceiver.frequency["max"]
            tunable = (load.frequency >= low) & (load.frequency <= high)
            for width in np.unique(load.slot_width[tunable]):
                channels, first = np.flatnonzero(tunable & (load.slot_width == width)), len(self.offers)
                own = {frequency: load.carriers[frequency] for frequency in load.frequency[channels]}
                grid = dict.fromkeys(low + width * np.arange(automatic_nch(low, high, width)), next(iter(own.values())))
                for mode in (mode for mode in modes if max(mode["min_spacing"], mode["baud_rate"]) <= width):
                    offer = Offer(name, mode, Comb(load.carriers | in_mode(own, mode)))
                    asked = passes and passes(Comb(in_mode(grid, mode)))
                    if asked and (lit := asked.filled(load)).key != offer.load.key:
                        offer = offer._replace(requested=(lit, asked))
                    self.offers.append(offer)
                self._trials.append((channels, range(first, len(self.offers))))

    def choose(self, arrive: Callable[[Comb], Arrival], groups: Int[Host, "*route channel"]) -> Choice:
        """A mode must close on all the channels of a group that its transceiver can tune to.

        Each transceiver gives its first mode that closes. Of those, the highest bit rate wins, and then the margin.
        """
        judge, size = _Judge(arrive), groups.size
        best = Choice(np.full(size, -1), np.zeros(size), np.full(size, np.nan))
        best_worst_db = np.full(size, np.nan)
        for tunable, numbers in self._trials:
            channels = np.arange(size).reshape(groups.shape)[..., tunable].ravel()
            for number in numbers:
                offer, group = self.offers[number], groups.ravel()[channels]
                try:
                    margin_db = judge.margin_db(offer).ravel()[channels]
                except (ParametersError, ModelError) as error:  # the load itself has been propagated
                    transceiver, mode = self.names(number)
                    caution(f'Transceiver "{transceiver}"', f'the mode "{mode}" is left out: {error}')
                    continue
                np.minimum.at(by_group := np.full(group.max() + 1, np.inf), group, margin_db)
                closes = (worst_db := by_group[group]) >= 0
                rate, so_far = closes * offer.mode["bit_rate"], best.bit_rate[channels]
                better = (rate > so_far) | ((rate == so_far) & ~(worst_db <= best_worst_db[channels]))
                found = np.where(closes, number, -1), rate, margin_db, worst_db
                for column, values in zip((*best, best_worst_db), found, strict=True):
                    column[channels[better]] = values[better]
                if closes.all():
                    break
                channels = channels[~closes]
        return Choice(*(column.reshape(groups.shape) for column in best))

    def names(self, number: int) -> tuple[str, str]:
        """The transceiver and the mode."""
        return ("", NO_MODE) if number < 0 else (self.offers[number].transceiver, self.offers[number].mode["format"])


def why_none(margin_db: Floats) -> str:
    return NONE_FITS if np.isnan(margin_db).all() else NONE_CLOSES
