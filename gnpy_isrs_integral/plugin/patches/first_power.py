"""A line with no ROADM before it is designed for the power that its transmitter really sends."""

from copy import copy
from math import isclose
from typing import Any

from gnpy.core import network as design
from gnpy.core.elements import Transceiver
from gnpy.core.utils import watt2dbm

from ..scope import plugin_is_active
from .table import patch


@patch(design, "set_egress_amplifier", when=plugin_is_active)
def a_power_sweep_does_not_move_the_transmitter(
    original: Any,
    network: Any,
    this_node: Any,
    equipment: Any,
    pref_ch_db: float,
    verbose: bool,
    reference_channel: Any,
) -> None:
    """GNPy designs as if it did, so the first gain misses its target by the sweep's step."""
    si, sent = equipment["SI"]["default"], getattr(reference_channel, "tx_power", None)
    follows_reference = isinstance(this_node, Transceiver) and si.tx_power_dbm is None
    if follows_reference and sent and not isclose(sent, reference_channel.power):
        si = copy(si)
        si.tx_power_dbm = watt2dbm(sent)
        equipment = equipment | {"SI": equipment["SI"] | {"default": si}}
    original(network, this_node, equipment, pref_ch_db, verbose, reference_channel)
