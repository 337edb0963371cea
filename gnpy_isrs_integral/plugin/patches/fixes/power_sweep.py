"""Mends the design of a line that starts at a transceiver, during a sweep of the reference power."""

from copy import copy
from math import isclose

from gnpy.core import network as design
from gnpy.core.elements import Transceiver
from gnpy.core.utils import watt2dbm
from gnpy.topology.request import PathRequest

from ...gnpy_types import Equipment, Network, Node
from ...scope import plugin_is_active
from ..table import Original, patch


@patch(design, "set_egress_amplifier", when=plugin_is_active)
def first_amplifier_is_designed_for_the_power_that_is_sent(
    original: Original[None],
    network: Network,
    this_node: Node,
    equipment: Equipment,
    pref_ch_db: float,
    verbose: bool,
    reference_channel: PathRequest,
) -> None:
    """Design a line with no ROADM before it for the power that its transmitter really sends.

    A sweep moves the reference power, but not the transmitter's. Unless `SI` gives `tx_power_dbm`, GNPy designs as if
    both moved, so the first amplifier's output misses its target by as much as `power_range_db` has moved the
    reference. This patch gives GNPy a copy of `SI` whose `tx_power_dbm` is the transmitter's real power.
    """
    si = equipment["SI"]["default"]
    sent_power = getattr(reference_channel, "tx_power", None)
    gnpy_assumes_the_reference = isinstance(this_node, Transceiver) and si.tx_power_dbm is None
    if gnpy_assumes_the_reference and sent_power and not isclose(sent_power, reference_channel.power):
        si = copy(si)
        si.tx_power_dbm = watt2dbm(sent_power)
        equipment = equipment | {"SI": equipment["SI"] | {"default": si}}
    original(network, this_node, equipment, pref_ch_db, verbose, reference_channel)
