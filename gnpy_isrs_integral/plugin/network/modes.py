"""The transceiver modes that a route could carry, each on its own grid, and how each fares at the receiver.

A mode that fits the slots of the load is tried on the load's own channels. A wider mode is tried on a grid of its own
spacing, which starts at its transceiver's lowest frequency, as in `gnpy-path-request`. No mode is packed closer than
the load, because the amplifiers were designed for that many channels.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import ceil
from typing import NamedTuple

import numpy as np
from gnpy.core.exceptions import ParametersError, SpectrumError
from gnpy.core.utils import automatic_nch
from gnpy.tools import json_io

from ...errors import ModelError
from ...inputs import Floats
from ...support.array_types import Host, Int
from ...units import GHZ
from ..elements.receiver import Arrival, Mode, Reception, mode_rank
from ..messages import caution, warn
from .comb import Comb, in_mode
from .full_load import FullLoad, channels_by_band, fill
from .routes import Route, elements_of

NEEDED = {"format", "baud_rate", "bit_rate", "min_spacing", "OSNR"}  # a mode that lacks one of these is left out
SLOT_STEP = 12.5 * GHZ  # the flexible grid's slots are multiples of this


class ModeName(NamedTuple):
    """What tells one offer from the others in a band, on any version of a network."""

    transceiver: str
    mode: str
    spacing: float  # Hz

    def __str__(self) -> str:
        return f'"{self.mode}" of "{self.transceiver}"'


class WideGrid(NamedTuple):
    """The grid of a mode that is too wide for the load's slots. Modes on the same grid can share a band."""

    spacing: float  # Hz
    offset: float  # Hz; what is left of each centre frequency after division by the spacing


class RequestLoad(NamedTuple):
    """What `gnpy-path-request` lights to judge one mode."""

    lit: Comb  # everything that is lit
    own: Comb  # the request's channels among those, which fill its transceiver's tuning range


@dataclass(frozen=True, eq=False)
class Offer:
    """One mode on all the channels of one band that its transceiver can tune to."""

    name: ModeName
    mode: Mode
    band: str
    frequency: Floats  # Hz, of the mode's channels
    nearest: Int[Host, " channel"]  # for each of those, the index of the nearest channel of the route's own load
    wide_grid: WideGrid | None  # None if these are the load's own channels
    load: Comb  # everything that is lit, with the transceiver's channels in this mode
    requested: RequestLoad | None  # a path request's load, if that must be checked too and differs from `load`


class Trial(NamedTuple):
    """An offer, and how it fares on each of its channels."""

    offer: Offer
    reception: Reception

    @property
    def margin_db(self) -> float:
        """The margin of the worst channel."""
        return float(self.reception.margin_db.min())


def usable_modes(name: str, transceiver: json_io.Transceiver) -> list[Mode]:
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
    """Return a mode's `reception` under the route's load, corrected by how it fares under a path request's load.

    A request is refused if its worst channel fails. Each channel that would otherwise close then takes that channel's
    margin and penalties.
    """
    worst = requested.margin_db.argmin(axis=-1)[..., None]
    worst_db = np.take_along_axis(requested.margin_db, worst, axis=-1)
    worst_penalties_db = np.take_along_axis(requested.penalties_db, worst[None], axis=-1)
    is_refused = (worst_db < 0) & (reception.margin_db >= 0)
    return reception._replace(
        margin_db=np.where(is_refused, worst_db, reception.margin_db),
        penalties_db=np.where(is_refused, worst_penalties_db, reception.penalties_db),
        saturation_db=np.maximum(reception.saturation_db, requested.saturation_db.max(axis=-1, keepdims=True)),
    )


class Modes:
    """The modes that the equipment's transceivers offer to `own`, the channels that go from end to end of `route`.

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

        # Where the mode fits the load's slots it takes the load's own channels, one slot width at a time.
        for spacing in np.unique(own.slot_width[is_tunable & fits]):
            chosen = own.where(is_tunable & (own.slot_width == spacing))
            name = ModeName(transceiver, mode["format"], float(spacing))
            requested = tuning_range(spacing, chosen) if self._as_requested else None
            channels = Comb(in_mode(chosen.carriers, mode))
            self.offers += self._by_band(name, mode, channels, requested, wide_grid=None)

        # Where the slots are too narrow it gets a grid of its own, unless those slots are the user's.
        too_narrow = own.where(is_tunable & ~fits)
        if len(too_narrow) and not self._load.spectrum:
            name = ModeName(transceiver, mode["format"], own_spacing(mode))
            whole_range = tuning_range(name.spacing, too_narrow)
            channels = self._load.assignable(self._route, whole_range).centred_in(own.where(~fits))
            requested = whole_range if self._as_requested else None
            grid = WideGrid(name.spacing, offset=lowest % name.spacing)
            self.offers += self._by_band(name, mode, channels, requested, grid)
        elif len(too_narrow) and not np.any(is_tunable & fits):
            self.too_wide.append(str(ModeName(transceiver, mode["format"], own_spacing(mode))))

    def _by_band(
        self, name: ModeName, mode: Mode, channels: Comb, asked: Comb | None, wide_grid: WideGrid | None
    ) -> Iterator[Offer]:
        """Make an offer for each band of a mode's `channels`. `asked` is what a path request in that mode lights."""
        if not len(channels):
            return
        elements = elements_of(self._route)
        lit = fill(channels, self._own, elements)
        requested = None
        if asked:
            lit_by_request = fill(asked, self._own, elements)
            if lit_by_request.key != lit.key:
                requested = RequestLoad(lit_by_request, asked)
        nearest = self._own.nearest(channels.frequency)
        for band, members in self.bands.items():
            inside = np.isin(nearest, members)
            if inside.any():
                yield Offer(name, mode, band, channels.frequency[inside], nearest[inside], wide_grid, lit, requested)

    def try_all(self, arrive: Callable[[Comb], Arrival]) -> list[Trial]:
        """Judge every offer. `arrive` propagates a load, and is called once for each, however many modes share it."""
        arrivals: dict[bytes, Arrival] = {}

        def receive(load: Comb, mode: Mode, frequency: Floats) -> Reception:
            """Return how a mode fares on the channels of `load` that are at `frequency`."""
            if load.key not in arrivals:
                arrivals[load.key] = arrive(load)
            channels = np.searchsorted(load.frequency, frequency)
            return arrivals[load.key].receive(mode).on_channels(channels)

        trials = []
        for offer in self.offers:
            try:
                reception = receive(offer.load, offer.mode, offer.frequency)
                if offer.requested and (reception.margin_db >= 0).any():
                    as_request = receive(offer.requested.lit, offer.mode, offer.requested.own.frequency)
                    reception = _with_request(reception, as_request)
            except (ParametersError, SpectrumError, ModelError) as error:
                # The route's own load has been propagated without an error, so the fault lies with this mode.
                caution(f'Transceiver "{offer.name.transceiver}"', f'the mode "{offer.name.mode}" is left out: {error}')
                continue
            trials.append(Trial(offer, reception))
        return trials
