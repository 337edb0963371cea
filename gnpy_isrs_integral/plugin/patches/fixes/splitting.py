"""Mends the splitting of a long fibre into spans, so that nothing is lost or doubled."""

from gnpy.core import network as design
from gnpy.core.elements import Fiber, RamanFiber
from gnpy.core.exceptions import ConfigurationError
from networkx import relabel_nodes

from ....units import KM
from ...elements.setup import setup_of, update_setup
from ...gnpy_types import Document, Network
from ...messages import name_of
from ...scope import plugin_is_active
from ..table import Original, patch

JOINT_KM = 1e-3  # a lumped loss this near a joint goes into the next piece's input attenuator
POSITION_DECIMALS = 6  # of a position in km, which is then to the millimetre


def _params_of_piece(fiber: Fiber, index: int, count: int) -> Document:
    """Return the parameters that are particular to piece `index` of `count` equal ones.

    The first piece has the fibre's input attenuator, and each has the lumped losses that lie along it.
    """
    length_km = fiber.params.length / KM / count
    att_in_db = fiber.params.att_in if index == 0 else 0
    lumped_losses = []
    for loss in fiber.params.lumped_losses:
        piece_of_loss = min(int((loss["position"] + JOINT_KM) // length_km), count - 1)
        if piece_of_loss != index:
            continue
        position_km = round(loss["position"] - index * length_km, POSITION_DECIMALS)
        if position_km < JOINT_KM:
            att_in_db += loss["loss"]
        else:
            last_position_km = round(length_km - JOINT_KM, POSITION_DECIMALS)
            lumped_losses.append({**loss, "position": min(position_km, last_position_km)})
    return {
        "length": length_km,
        "length_units": "km",
        "att_in": att_in_db,
        "lumped_losses": lumped_losses,
        "con_in": fiber.params.con_in,
        "con_out": fiber.params.con_out,
    }


def _pumps_of_piece(fiber: RamanFiber, index: int, count: int) -> list[Document]:
    """Return the pumps of one piece. Forward pumps stay at the fibre's start, and backward pumps at its end."""
    pumps = []
    for pump in fiber.operational["raman_pumps"]:
        is_backward = pump["propagation_direction"].lower() == "counterprop"
        piece_of_pump = count - 1 if is_backward else 0
        if piece_of_pump == index:
            pumps.append(pump)
    return pumps


def _build_piece(fiber: Fiber, placeholder: Fiber, index: int, count: int) -> Fiber:
    """Return one piece of a fibre, with the name and the location that GNPy gave to `placeholder`."""
    setup = setup_of(fiber)
    own_params = _params_of_piece(fiber, index, count)
    operational = fiber.operational
    if isinstance(fiber, RamanFiber):
        operational = operational | {"raman_pumps": _pumps_of_piece(fiber, index, count)}
    piece = type(fiber)(
        uid=placeholder.uid,
        type_variety=fiber.type_variety,
        metadata=placeholder.metadata,
        params=setup.merged | own_params,
        operational=operational,
    )
    written = {key: value for key, value in (setup.written | own_params).items() if value not in (None, [])}
    update_setup(piece, ours=setup.ours, solver=setup.solver, amplifier_type=setup.amplifier_type, written=written)
    return piece


@patch(design, "split_fiber", when=plugin_is_active)
def split_fiber_loses_and_doubles_nothing(
    original: Original[None], network: Network, fiber: Fiber, bounds: range, target_length: float
) -> None:
    """Let GNPy split a plain stand-in, and so name and place the pieces. The real pieces then take their places.

    GNPy alone copies the input attenuator and the lumped losses into every piece, drops Raman pumps, and crashes on a
    loss table. `bounds` holds the shortest and the longest span in m.

    One part must stay when GNPy mends this: each piece needs the fibre's `Setup`, with its solver and its curves.
    """
    if bounds.stop <= fiber.params.length < target_length:  # GNPy would divide by zero
        raise ConfigurationError(
            f"{name_of(fiber)} is over Span's max_length of {bounds.stop / KM:g} km, but auto-design makes no span "
            f"under {bounds.start / KM:g} km; check max_length, its length_units and padding"
        )
    _, count = design.calculate_new_length(fiber.params.length, bounds, target_length)
    if count == 1:
        return
    plain_params = {"length": fiber.params.length, "length_units": "m", "loss_coef": 0.2, "pmd_coef": 0}
    stand_in = Fiber(uid=fiber.uid, type_variety=fiber.type_variety, metadata=fiber.metadata, params=plain_params)
    relabel_nodes(network, {fiber: stand_in}, copy=False)
    original(network, stand_in, bounds, target_length)
    placeholders = list(network)[-count:]  # the graph keeps its nodes in the order in which they were added
    pieces = {
        placeholder: _build_piece(fiber, placeholder, index, count) for index, placeholder in enumerate(placeholders)
    }
    relabel_nodes(network, pieces, copy=False)
