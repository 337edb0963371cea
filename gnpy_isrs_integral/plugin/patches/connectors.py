"""What the design fills in on a fibre: its connectors, its ageing margin, its input power and its Raman gain."""

from typing import Any

from gnpy.core import network as design
from gnpy.core.elements import Fiber, RamanFiber, Roadm

from ..autodesign.line_load import LineLoad
from ..autodesign.span_loss import SpanLosses
from ..elements.pumps import set_pump_powers
from ..elements.setup import setup_of, update_setup
from ..messages import about, name_of
from ..scope import plugin_is_active
from .table import patch


@patch(design, "add_connector_loss", when=plugin_is_active)
def ageing_margin_is_added_once(
    original: Any, network: Any, fibers: list[Fiber], default_con_in: float, default_con_out: float, EOL: float
) -> None:
    """However often a network is designed or saved, `EOL` counts once, and never against the pumps."""
    for fiber in fibers:
        if fiber.params.con_out is None:
            fiber.params.con_out = default_con_out
            if isinstance(fiber, RamanFiber):
                set_pump_powers(fiber, default_con_out)
        fiber.params.con_out -= setup_of(fiber).ageing_db
    before = [fiber.params.con_out for fiber in fibers]
    original(network, fibers, default_con_in, default_con_out, EOL)
    for fiber, con_out in zip(fibers, before, strict=True):
        update_setup(fiber, ageing_db=fiber.params.con_out - con_out)


@patch(design, "set_fiber_input_power", when=plugin_is_active)
def a_fibre_may_follow_a_roadm(original: Any, network: Any, fiber: Fiber, equipment: Any, pref_ch_db: float) -> None:
    """GNPy fails on this unless an amplifier or a `Fused` lies between the two."""
    before = design.get_previous_node(fiber, network)
    if isinstance(before, Roadm):
        fiber.ref_pch_in_dbm = before.get_per_degree_ref_power(fiber.uid)
    else:
        original(network, fiber, equipment, pref_ch_db)


@patch(design, "estimate_raman_gain", when=plugin_is_active)
def raman_gain_needs_no_input_power(_: Any, node: Any, equipment: Any, power_dbm: float | None) -> float:
    """The estimate is only printed. GNPy first asks for it to pad a span, which is then done without the pumps."""
    if isinstance(node, RamanFiber) and power_dbm is not None:
        si = equipment["SI"]["default"]
        with about(name_of(node)):
            load = LineLoad([node], [{"f_min": si.f_min, "f_max": si.f_max}], equipment, SpanLosses())
        (loss,) = load.losses([node], load.flat([power_dbm]))
        node.estimated_gain = node.loss - loss.mean_db
    return getattr(node, "estimated_gain", 0.0)
