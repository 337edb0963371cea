"""Judges the light at the end of a path as GNPy's transceiver does, for any number of modes.

An `Arrival` is the light at a receiver, and `Arrival.receive(mode)` gives a `Reception`. A mode closes where

    margin = GSNR in 0.1 nm − penalties − the mode's required OSNR − system margin

is not negative, all in dB. The GSNR includes the noise of the transmitter and of the ROADMs' add and drop ports. The
margin comes from the methods of GNPy's own `Transceiver`, so that our verdict is that of `gnpy-path-request`. See
docs/modes.md.
"""

from collections.abc import Mapping
from copy import copy
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from gnpy.core.elements import Transceiver
from gnpy.core.info import SpectralInformation
from gnpy.core.parameters import TransceiverRole
from gnpy.core.utils import db2lin, lin2db
from gnpy.topology.request import remaining_margin

from ...inputs import Floats
from ...support.array_types import Float, Host, Int
from ..gnpy_types import Equipment
from ..scope import plugin_is_active
from .setup import setup_of

Mode = Mapping[str, Any]  # an entry of a transceiver's `mode` list, as GNPy has loaded it

GSNR = "gsnr"
# What a mode's penalties are for: the name in our tables, and GNPy's key in a mode's `penalties`. The received power
# has no key there. Its penalty is infinite outside the receiver's range, and 0 inside.
PENALTIES = {"received power": None, "dispersion": "chromatic_dispersion", "pmd": "pmd", "pdl": "pdl"}
# A smaller penalty is an ordinary allowance, so a mode that misses by less than it is said to lack GSNR.
NOTABLE_PENALTY_DB = 1.0
# A ROADM's target often equals a limit of the receiver. GNPy's verdict on such a power then hangs on a rounding error.
ROUNDING_DB = 1e-6


def mode_rank(mode: Mode) -> tuple[float, ...]:
    """Return the key by which GNPy sorts modes, highest first. It starts with the symbol rate, not the bit rate."""
    power_dbm = -np.inf if mode["tx_channel_power_max_dbm"] is None else mode["tx_channel_power_max_dbm"]
    return mode["baud_rate"], mode["equalization_offset_db"], power_dbm, mode["bit_rate"]


def receiver_range_dbm(mode: Mode) -> tuple[float, float]:
    """Return the lowest and the highest channel power that a mode's receiver takes. A missing limit is infinite."""
    lowest_dbm = mode["rx_channel_power_min_dbm"]
    highest_dbm = mode["rx_channel_power_max_dbm"]
    if lowest_dbm is None:
        lowest_dbm = -np.inf
    if highest_dbm is None:
        highest_dbm = np.inf
    return lowest_dbm, highest_dbm


def system_margin_db(receiver: Transceiver, equipment: Equipment) -> float:
    """Return the `system_margin` that the topology gives a transceiver, or else the library's `sys_margins`.

    The element's own value will not do: GNPy forgets `sys_margins` for a transceiver that has any parameters of its
    own, such as design bands.
    """
    return setup_of(receiver).written.get("system_margin", equipment["SI"]["default"].sys_margins)


class Reception(NamedTuple):
    """How one mode fares at the receiver, on each channel of one route or of several."""

    margin_db: Float[Host, "*route channel"]  # after penalties and `sys_margins`; −∞ outside the mode's limits
    headroom_db: Float[Host, "*route channel"]  # by how much the noise of the lines may rise before the margin is 0
    received_dbm: Float[Host, "*route channel"]
    saturation_db: Float[Host, "*route channel"]  # the gain that the amplifiers on the way gave up to stay under p_max
    penalties_db: Float[Host, "penalty *route channel"]  # in the order of `PENALTIES`

    @classmethod
    def of_margin(cls, margin_db: float, channel_count: int) -> "Reception":
        """Return a reception of which only the margin is known, which is enough to choose among modes."""
        unknown = np.full(channel_count, np.nan)
        return cls(
            margin_db=np.full(channel_count, margin_db),
            headroom_db=unknown,
            received_dbm=unknown,
            saturation_db=unknown,
            penalties_db=unknown[None],
        )

    def on_channels(self, channels: Int[Host, " chosen"]) -> "Reception":
        """Return the part that concerns the channels with these indices."""
        return Reception(*(values[..., channels] for values in self))

    def on_route(self, row: int) -> "Reception":
        """Return the part that concerns one of several routes."""
        return Reception(*(values[..., row, :] for values in self))

    def obstacle(self) -> str:
        """Name what stops the mode on the worst channel of one route: `GSNR`, or a key of `PENALTIES`.

        A penalty is named if the channel is outside its table, or if it is notable and the mode would close without it.
        """
        worst = self.margin_db.argmin()
        penalties_db = self.penalties_db[:, worst]
        largest_db = penalties_db.max()
        is_decisive = largest_db > NOTABLE_PENALTY_DB and largest_db >= -self.margin_db[worst]
        return list(PENALTIES)[penalties_db.argmax()] if is_decisive else GSNR


class Arrival:
    """The light that reaches a receiver. Its noise and power may have a row for each of several routes.

    `roadm_noise` is the add and drop ports' noise over the signal, in 0.1 nm. `saturation_db` is the gain that the
    amplifiers on the way gave up to stay under their `p_max`.
    """

    def __init__(
        self,
        receiver: Transceiver,
        light: SpectralInformation,
        roadm_noise: Floats | float,
        equipment: Equipment,
        saturation_db: Floats | float = 0.0,
    ) -> None:
        self.light = light
        self.received_dbm: Floats = light.pch_dbm
        self._saturation_db = np.broadcast_to(saturation_db, self.received_dbm.shape)
        # GNPy's methods leave their results on the transceiver, so they get a copy.
        self._transceiver = copy(receiver)
        self._transceiver.params = SimpleNamespace(system_margin=system_margin_db(receiver, equipment))
        # As an emitter it only measures the light. The penalties depend on the mode, and are left to `receive`.
        self._transceiver(light, role=TransceiverRole.EMITTER)
        self._transceiver.rx_power_dbm = self.received_dbm.ravel()
        with np.errstate(divide="ignore"):
            self._roadm_osnr_db = -lin2db(roadm_noise)

    @property
    def dispersion_ps_nm(self) -> Floats:
        """Return each channel's accumulated chromatic dispersion."""
        return self._transceiver.chromatic_dispersion

    def gsnr_db(self) -> Floats:
        """Return each channel's GSNR in the signal's bandwidth, with the noise of the transmitters and the ROADMs."""
        self._transceiver.update_snr(self._roadm_osnr_db, self.light.tx_osnr)
        return self._transceiver.snr

    def _penalties_db(self, mode: Mode) -> Float[Host, "penalty *route channel"]:
        """Return the mode's penalties, which are infinite outside its tables and its receiver's range."""
        lowest_dbm, highest_dbm = receiver_range_dbm(mode)
        # With our keys a patch makes GNPy take a power at the limit. Without them it may refuse, so none is promised.
        slack_db = ROUNDING_DB if plugin_is_active() else -ROUNDING_DB
        is_outside = (self.received_dbm < lowest_dbm - slack_db) | (self.received_dbm > highest_dbm + slack_db)
        penalties_db = np.zeros((len(PENALTIES), *self.received_dbm.shape))
        for row, key in enumerate(PENALTIES.values()):
            if key is None:
                penalties_db[row][is_outside] = np.inf
            elif key in mode["penalties"]:
                table = mode["penalties"][key]
                impairment = getattr(self._transceiver, key)
                penalties_db[row] = self._transceiver._calc_interpolation_penalty(impairment, table)
        return penalties_db

    def receive(self, mode: Mode, detailed: bool = False) -> Reception:
        """Judge the light as a receiver in `mode` does.

        With `detailed`, a mode's `detailed_rx` gives the margin in Q. GNPy uses that once the mode is chosen, and never
        to choose it.
        """
        transceiver = self._transceiver
        penalties_db = self._penalties_db(mode)
        transceiver.update_snr(self._roadm_osnr_db, mode.get("tx_osnr"))
        transceiver.total_penalty = penalties_db.sum(0)

        # GNPy reads what the mode needs from the spectral information. This object stands in for that.
        detailed_rx = [mode["detailed_rx"]] * self.received_dbm.size if detailed else [None]
        needs = SimpleNamespace(detailed_rx=detailed_rx, required_osnr_db_01nm=[mode["OSNR"]])
        transceiver.q_margin = None  # an earlier mode may have left one
        transceiver.update_rx_snr(needs)
        transceiver.calc_feasibility(needs)
        margin_db = remaining_margin(transceiver) + np.zeros(self.received_dbm.shape)

        # The noise of the transmitter and the ROADMs stays as it is, so the lines may use all of the margin.
        # Each noise is over the signal, and GNPy's raw SNR is that of the lines alone.
        total_noise = db2lin(-transceiver.snr_01nm)
        spare_noise = total_noise * (db2lin(np.maximum(margin_db, 0)) - 1)
        with np.errstate(invalid="ignore"):
            headroom_db = lin2db(1 + spare_noise * db2lin(transceiver.raw_snr_01nm))
        return Reception(margin_db, headroom_db, self.received_dbm, self._saturation_db, penalties_db)
