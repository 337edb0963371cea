"""Mends what the design fills in on a fibre: its ageing margin, its input power and its Raman gain."""

from gnpy.core import network as design
from gnpy.core.elements import Fiber, RamanFiber, Roadm

from ...autodesign.line_load import LineLoad
from ...autodesign.span_loss import SpanLosses
from ...elements.pumps import set_pump_powers
from ...elements.setup import setup_of, update_setup
from ...gnpy_types import Element, Equipment, Network
from ...messages import about, name_of
from ...scope import plugin_is_active
from ..table import Original, patch


@patch(design, "add_connector_loss", when=plugin_is_active)
def connector_loss_gets_the_ageing_margin_once(
    original: Original[None],
    network: Network,
    fibers: list[Fiber],
    default_con_in: float,
    default_con_out: float,
    EOL: float,
) -> None:
    """Count the end-of-life margin `EOL` once, and never against the pumps.

    GNPy adds it to `con_out` each time that a network is designed. So the margin that was added is noted on the fibre,
    and is taken off before the next design and when the fibre is saved.

    One part must stay for as long as `raman_fibre_init_needs_no_con_out` does: a default `con_out` lowers the pumps.
    """
    for fiber in fibers:
        if fiber.params.con_out is None:
            fiber.params.con_out = default_con_out
            if isinstance(fiber, RamanFiber):
                set_pump_powers(fiber, default_con_out)
        fiber.params.con_out -= setup_of(fiber).ageing_db
    without_margin_db = [fiber.params.con_out for fiber in fibers]
    original(network, fibers, default_con_in, default_con_out, EOL)
    for fiber, con_out_db in zip(fibers, without_margin_db, strict=True):
        update_setup(fiber, ageing_db=fiber.params.con_out - con_out_db)


@patch(design, "set_fiber_input_power", when=plugin_is_active)
def fibre_input_power_may_come_from_a_roadm(
    original: Original[None], network: Network, fiber: Fiber, equipment: Equipment, pref_ch_db: float
) -> None:
    """Let a fibre follow a ROADM directly. GNPy crashes unless an amplifier or a `Fused` lies between the two."""
    before = design.get_previous_node(fiber, network)
    if isinstance(before, Roadm):
        fiber.ref_pch_in_dbm = before.get_per_degree_ref_power(fiber.uid)
    else:
        original(network, fiber, equipment, pref_ch_db)


@patch(design, "estimate_raman_gain", when=plugin_is_active)
def raman_gain_estimate_needs_no_input_power(
    original: Original[float], node: Element, equipment: Equipment, power_dbm: float | None
) -> float:
    """Return an element's Raman gain in dB, or 0 until its input power is known.

    GNPy first asks with no power, as when it pads a span, and crashes. Here the span is padded without the pumps.
    The estimate itself is only printed. It is for a flat load over the band of `SI`.
    """
    if isinstance(node, RamanFiber) and power_dbm is not None:
        si = equipment["SI"]["default"]
        with about(name_of(node)):
            load = LineLoad([node], [{"f_min": si.f_min, "f_max": si.f_max}], equipment, SpanLosses())
        (pumped_loss,) = load.losses([node], load.flat([power_dbm]))
        node.estimated_gain = node.loss - pumped_loss.mean_db
    return getattr(node, "estimated_gain", 0.0)
