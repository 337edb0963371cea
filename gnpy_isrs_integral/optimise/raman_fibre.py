"""Reads the Raman pumps of GNPy's fibre elements, and makes copies of fibres that have other pumps."""

from gnpy.core.elements import Fiber, RamanFiber
from gnpy.core.parameters import PumpParams

from ..inputs import Span
from ..plugin.elements.setup import setup_of
from ..plugin.gnpy_types import Document, Element
from .goal import PumpSetting
from .search.tape import linear


def share_inside(fiber: Fiber) -> float:
    """Return the share of a pump's power that gets past the connector and into the fibre.

    GNPy takes `con_out` off every pump, and does so before the design adds its end-of-life margin to `con_out`.
    """
    return float(linear(setup_of(fiber).ageing_db - fiber.params.con_out))


def with_pumps(fiber: Fiber, pumps: list[Document]) -> RamanFiber:
    """Return a `RamanFiber` that is like `fiber`, but has these pumps. They are given as a topology has them."""
    # GNPy's constructor starts from a topology's parameters, and would lose what the design has set since. So the new
    # element takes over the fibre's attributes, as a shallow copy does, and then gets the three that a RamanFiber adds.
    raman_fiber = RamanFiber.__new__(RamanFiber)
    vars(raman_fiber).update(vars(fiber))
    raman_fiber.temperature = getattr(fiber, "temperature", Span.temperature)
    raman_fiber.operational = {"temperature": raman_fiber.temperature, "raman_pumps": pumps}
    share = share_inside(fiber)
    raman_fiber.raman_pumps = tuple(
        PumpParams(pump["power"] * share, pump["frequency"], pump["propagation_direction"]) for pump in pumps
    )
    return raman_fiber


def written_pumps(element: Element) -> list[PumpSetting]:
    """Return an element's pumps as a topology has them, which is with their powers before the connector."""
    if not isinstance(element, RamanFiber):
        return []
    return [
        PumpSetting(
            span=element.uid,
            direction=pump["propagation_direction"].lower(),
            frequency=float(pump["frequency"]),
            power=float(pump["power"]),
        )
        for pump in element.operational["raman_pumps"]
    ]
