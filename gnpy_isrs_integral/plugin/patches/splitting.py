"""A long fibre is split without losing or doubling anything."""

from typing import Any

from gnpy.core import network as design
from gnpy.core.elements import Fiber, RamanFiber
from gnpy.core.exceptions import ConfigurationError, NetworkTopologyError
from networkx import relabel_nodes

from ...units import KM, LONGEST_KM
from ..elements.setup import setup_of, update_setup
from ..messages import name_of
from ..scope import plugin_is_active
from .table import patch

JOINT_KM = 1e-3  # a lumped loss this near a joint goes into the next piece's input attenuator


def _own_params(fiber: Fiber, index: int, count: int) -> dict[str, Any]:
    length_km = fiber.params.length / KM / count
    att_in, lumped = fiber.params.att_in if index == 0 else 0, []
    for loss in fiber.params.lumped_losses:
        holder = min(int((loss["position"] + JOINT_KM) // length_km), count - 1)
        position = round(loss["position"] - holder * length_km, 6)
        if holder == index and position < JOINT_KM:
            att_in += loss["loss"]
        elif holder == index:
            lumped.append({**loss, "position": min(position, round(length_km - JOINT_KM, 6))})
    connectors = {"con_in": fiber.params.con_in, "con_out": fiber.params.con_out}
    return {
        "length": length_km,
        "length_units": "km",
        "att_in": att_in,
        "lumped_losses": lumped,
        **connectors,
    }


def _piece(fiber: Fiber, place: Fiber, index: int, count: int) -> Fiber:
    """Forward pumps stay at the fibre's start, and backward pumps at its end."""
    setup, own, operational = setup_of(fiber), _own_params(fiber, index, count), fiber.operational
    if isinstance(fiber, RamanFiber):
        homes = {"coprop": 0, "counterprop": count - 1}
        pumps = [p for p in operational["raman_pumps"] if homes.get(p["propagation_direction"].lower(), 0) == index]
        operational = operational | {"raman_pumps": pumps}
    piece = type(fiber)(
        uid=place.uid,
        type_variety=fiber.type_variety,
        metadata=place.metadata,
        params=setup.merged | own,
        operational=operational,
    )
    written = {key: value for key, value in (setup.written | own).items() if value not in (None, [])}
    update_setup(piece, ours=setup.ours, solver=setup.solver, amplifier_type=setup.amplifier_type, written=written)
    return piece


@patch(design, "split_fiber", when=plugin_is_active)
def pieces_keep_everything(original: Any, network: Any, fiber: Fiber, bounds: range, target_length: float) -> None:
    """GNPy splits a plain stand-in, and so names and places the pieces. The real pieces then take their places."""
    if bounds.stop <= fiber.params.length < target_length:  # GNPy would divide by zero
        raise ConfigurationError(
            f"{name_of(fiber)} is over Span's max_length of {bounds.stop / KM:g} km, but auto-design makes no span "
            f"under {bounds.start / KM:g} km; check max_length, its length_units and padding"
        )
    count = design.calculate_new_length(fiber.params.length, bounds, target_length)[1]
    if count == 1:
        return
    plain = {"length": fiber.params.length, "length_units": "m", "loss_coef": 0.2, "pmd_coef": 0}
    stand_in = Fiber(uid=fiber.uid, type_variety=fiber.type_variety, metadata=fiber.metadata, params=plain)
    relabel_nodes(network, {fiber: stand_in}, copy=False)
    original(network, stand_in, bounds, target_length)
    places = list(network)[-count:]
    relabel_nodes(network, {place: _piece(fiber, place, i, count) for i, place in enumerate(places)}, copy=False)


@patch(design, "add_missing_fiber_attributes", when=plugin_is_active)
@patch(design, "add_missing_elements_in_network", when=plugin_is_active)
def a_length_in_another_unit_is_refused_at_once(original: Any, network: Any, equipment: Any) -> None:
    """No fibre is 20,000 km long, so such a length is refused before any work is done on it."""
    for fiber in (element for element in network if isinstance(element, Fiber)):
        if not (length_km := fiber.params.length / KM) < LONGEST_KM:
            in_km = setup_of(fiber).merged.get("length_units") == "km" and length_km < LONGEST_KM * KM
            hint = f'if it is in metres ({length_km / KM:,g} km), set length_units to "m"'
            raise NetworkTopologyError(
                f"{name_of(fiber)}: a length of {length_km:,.0f} km is longer than any cable; "
                + (hint if in_km else "check the length and its unit, length_units")
            )
    original(network, equipment)
