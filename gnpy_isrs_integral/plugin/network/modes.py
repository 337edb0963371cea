"""The transceiver modes that a route could carry, each on its own grid, and how each fares at the receiver.

A mode that fits the slots of the load is tried on the load's own channels. A wider mode is tried on a grid of its own
spacing, which starts at its transceiver's lowest frequency, as in `gnpy-path-request`. No mode is packed closer than
the load, because the amplifiers were designed for that many channels.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import ceil
from typing import Any, NamedTuple

import numpy as np
from gnpy.core.exceptions import ParametersError, SpectrumError
from gnpy.core.utils import automatic_nch

from ...errors import ModelError
from ...inputs import Floats
from ...support.array_types import Host, Int
from ...units import GHZ
from ..elements.receiver import Arrival, Mode, Reception, mode_rank
from ..messages import caution, warn
from .comb import Comb, in_mode
from .full_load import FullLoad, channels_by_band, fill
from .routes import Route, elements_of

NEEDED = {"format", "baud_rate", "bit_rate", "min_spacing", "OSNR"}
SLOT_STEP = 12.5 * GHZ  # the flexible grid's slots are multiples of this


class ModeName(NamedTuple):
    """What tells one offer from the others in a band, on any version of a network."""

    transceiver: str
    mode: str
    spacing: float  # Hz

    def __str__(self) -> str:
        return f'"{self.mode}" of "{self.transceiver}"'


@dataclass(frozen=True, eq=False)
class Offer:
    """One mode on all the channels of one band that its transceiver can tune to."""

    name: ModeName
    mode: Mode
    band: str
    frequency: Floats  # Hz, of the mode's channels
    nearest: Int[Host, " channel"]  # for each of those, the index of the nearest channel of the route's own load
    wide_grid: tuple[float, float] | None  # the spacing and the offset in Hz, unless these are the load's own channels
    load: Comb  # everything that is lit, with the transceiver's channels in this mode
    requested: tuple[Comb, Comb] | None  # a path request's load, if it differs, and its own channels there


class Trial(NamedTuple):
    """An offer, and how it fares on each of its channels."""

    offer: Offer
    reception: Reception

    @property
    def margin_db(self) -> float:
        """The margin of the worst channel."""
        return float(self.reception.margin_db.min())


def usable_modes(name: str, transceiver: Any) -> list[Mode]:
    """Return a transceiver's complete modes, in the order in which GNPy tries them.

    GNPy loads an incomplete mode, and fails only if a request needs it.
    """
    modes = [mode for mode in transceiver.mode if transceiver.frequency and mode.keys() >= NEEDED]
    if len(modes) < len(transceiver.mode):
        needs = ", ".join(sorted(NEEDED))
        warn(f'Transceiver "{name}"', f"a mode is left out, as it needs a frequency range and {needs}")
    return sorted(modes, key=mode_rank, reverse=True)


def least_slot_width(mode: Mode) -> float:
    """Return the narrowest slot in Hz that holds the mode."""
    return max(mode["min_spacing"], mode["baud_rate"])


def own_spacing(mode: Mode) -> float:
    """Return the spacing in Hz of the mode's own grid: the narrowest slot of the flexible grid that holds it."""
    return ceil(least_slot_width(mode) / SLOT_STEP) * SLOT_STEP


def _with_request(reception: Reception, requested: Reception) -> Reception:
    """Count a path request's load against a mode. Where the mode closes but the request fails, it has that margin."""
    worst = requested.margin_db.argmin(-1)[..., None]
    worst_db = np.take_along_axis(requested.margin_db, worst, -1)
    its_penalties_db = np.take_along_axis(requested.penalties_db, worst[None], -1)
    is_refused = (worst_db < 0) & (reception.margin_db >= 0)
    return reception._replace(
        margin_db=np.where(is_refused, worst_db, reception.margin_db),
        penalties_db=np.where(is_refused, its_penalties_db, reception.penalties_db),
        saturation_db=np.maximum(reception.saturation_db, requested.saturation_db.max(-1, keepdims=True)),
    )


class Modes:
    """What the equipment's transceivers offer to `own`, the channels that go from end to end of `route`.

    If `load` has a spectrum, the channels are the user's, and a mode must fit their slots. Otherwise wider modes get
    grids of their own, with the powers of the nearest channels. A path request lights its transceiver's whole range,
    which may be more than the design band. With `as_requested`, a mode must close under that load too.
    """

    def __init__(self, route: Route, own: Comb, load: FullLoad, as_requested: bool) -> None:
        self._route = route
        self._own = own
        self._load = load
        self._as_requested = as_requested
        self.bands = channels_by_band(route, own)
        self.offers: list[Offer] = []
        self.too_wide: list[str] = []  # the modes that tune to the channels, but fit none of their slots
        for name, transceiver in load.equipment.get("Transceiver", {}).items():
            for mode in usable_modes(name, transceiver):
                self._add_offers(name, transceiver.frequency["min"], transceiver.frequency["max"], mode)

    def _add_offers(self, transceiver: str, lowest: float, highest: float, mode: Mode) -> None:
        """Offer one mode, whose transceiver tunes from `lowest` to `highest`, on each grid that suits it."""
        own = self._own
        is_tunable = (own.frequency >= lowest) & (own.frequency <= highest)
        fits = own.slot_width >= least_slot_width(mode)

        def tuning_range(spacing: float, like: Comb) -> Comb:
            """Fill the tuning range with channels in this mode, each with the power of its nearest in `like`."""
            frequency = lowest + spacing * np.arange(automatic_nch(lowest, highest, spacing))
            nearest = like.frequency[like.nearest(frequency)]
            carriers = {centre: like.carriers[other] for centre, other in zip(frequency, nearest, strict=True)}
            return self._load.passed(self._route, Comb(in_mode(carriers, mode, spacing)))

        for spacing in np.unique(own.slot_width[is_tunable & fits]):
            chosen = own.where(is_tunable & (own.slot_width == spacing))
            name = ModeName(transceiver, mode["format"], float(spacing))
            requested = tuning_range(spacing, chosen) if self._as_requested else None
            self.offers += self._by_band(name, mode, Comb(in_mode(chosen.carriers, mode)), requested, None)

        too_narrow = own.where(is_tunable & ~fits)
        if len(too_narrow) and not self._load.spectrum:
            name = ModeName(transceiver, mode["format"], own_spacing(mode))
            whole_range = tuning_range(name.spacing, too_narrow)
            channels = self._load.assignable(self._route, whole_range).centred_in(own.where(~fits))
            requested = whole_range if self._as_requested else None
            self.offers += self._by_band(name, mode, channels, requested, (name.spacing, lowest % name.spacing))
        elif len(too_narrow) and not np.any(is_tunable & fits):
            self.too_wide.append(str(ModeName(transceiver, mode["format"], own_spacing(mode))))

    def _by_band(
        self, name: ModeName, mode: Mode, channels: Comb, asked: Comb | None, wide_grid: tuple[float, float] | None
    ) -> Iterator[Offer]:
        """Make an offer for each band of a mode's `channels`. `asked` is what a path request in that mode lights."""
        if not len(channels):
            return
        elements = elements_of(self._route)
        lit = fill(channels, self._own, elements)
        requested = None
        if asked and (lit_by_request := fill(asked, self._own, elements)).key != lit.key:
            requested = lit_by_request, asked
        nearest = self._own.nearest(channels.frequency)
        for band, members in self.bands.items():
            inside = np.isin(nearest, members)
            if inside.any():
                yield Offer(name, mode, band, channels.frequency[inside], nearest[inside], wide_grid, lit, requested)

    def try_all(self, arrive: Callable[[Comb], Arrival]) -> list[Trial]:
        """Judge every offer. `arrive` propagates a load, and is called once for each, however many modes share it."""
        arrivals: dict[bytes, Arrival] = {}

        def receive(load: Comb, mode: Mode, frequency: Floats) -> Reception:
            if load.key not in arrivals:
                arrivals[load.key] = arrive(load)
            return arrivals[load.key].receive(mode).on_channels(np.searchsorted(load.frequency, frequency))

        trials = []
        for offer in self.offers:
            try:
                reception = receive(offer.load, offer.mode, offer.frequency)
                if offer.requested and (reception.margin_db >= 0).any():
                    load, asked = offer.requested
                    reception = _with_request(reception, receive(load, offer.mode, asked.frequency))
            except (ParametersError, SpectrumError, ModelError) as error:  # the route's own load has been propagated
                caution(f'Transceiver "{offer.name.transceiver}"', f'the mode "{offer.name.mode}" is left out: {error}')
                continue
            trials.append(Trial(offer, reception))
        return trials
