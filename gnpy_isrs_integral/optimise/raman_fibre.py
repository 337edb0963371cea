"""Pumps on GNPy's fibre elements."""

from typing import Any

from gnpy.core.elements import Fiber, RamanFiber
from gnpy.core.parameters import PumpParams

from ..inputs import Span
from ..plugin.elements.setup import setup_of
from .goal import PumpSetting
from .search.tape import linear


def share_inside(fiber: Fiber) -> float:
    """Of a pump's power. GNPy takes `con_out` off every pump, before the design adds its margin to that."""
    return float(linear(setup_of(fiber).ageing_db - fiber.params.con_out))


def set_pumps(fiber: Fiber, pumps: list[dict[str, Any]]) -> None:
    """`pumps` are as a topology has them. A plain fibre becomes a Raman fibre, in its place in the network."""
    fiber.__class__, fiber.temperature = RamanFiber, getattr(fiber, "temperature", Span.temperature)
    fiber.operational = {"temperature": fiber.temperature, "raman_pumps": pumps}
    fiber.raman_pumps = tuple(PumpParams(**pump | {"power": pump["power"] * share_inside(fiber)}) for pump in pumps)


def written_pumps(fiber: Any) -> list[PumpSetting]:
    return [
        PumpSetting(fiber.uid, pump["propagation_direction"].lower(), float(pump["frequency"]), float(pump["power"]))
        for pump in (fiber.operational["raman_pumps"] if isinstance(fiber, RamanFiber) else ())
    ]
