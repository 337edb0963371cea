"""The Raman pumps of GNPy's fibre elements, and the check of their units."""

from collections.abc import Sequence
from copy import copy
from typing import Any

from gnpy.core.elements import RamanFiber
from gnpy.core.parameters import PumpParams
from gnpy.core.utils import db2lin, dbm2watt
from scipy.constants import c

from ...errors import ModelError, warn_accuracy
from ...units import NM, THZ

STRONG_W, TOO_STRONG_W = 3, 10
HIGHEST_DBM = 40
OPTICAL_THZ = (100, 500)


def _likely_power(power: float) -> str:
    readings = [f"{power:g} dBm is {dbm2watt(power):.2g} W"] if power <= HIGHEST_DBM else []
    return " and ".join([*readings, f"{power:g} mW is {power / 1e3:g} W"])


def check_pumps(pumps: list[dict[str, Any]]) -> None:
    """For the pumps as a topology gives them."""
    for pump in pumps:
        power, frequency = pump["power"], pump["frequency"]
        if not OPTICAL_THZ[0] <= frequency / THZ <= OPTICAL_THZ[1]:
            raise ModelError(f"a pump's frequency is in Hz, and {frequency:g} is not light; 1450 nm is 206.75e12")
        has = f"the pump at {frequency / THZ:g} THz ({c / frequency / NM:.0f} nm) has a power of {power:g} W"
        if not power >= 0:
            raise ModelError(
                f"{has}, which is negative; a pump's power is in W, and {power:g} dBm is {dbm2watt(power):.2g} W"
            )
        if power >= TOO_STRONG_W:
            raise ModelError(f"{has}, which no fibre takes; a pump's power is in W, and {_likely_power(power)}")
        if power > STRONG_W:
            warn_accuracy(f"{has}, which is rare; a pump's power is in W, and {_likely_power(power)}")


def pumps_in(element: Any) -> Sequence[PumpParams]:
    """Return an element's Raman pumps, with their powers inside the fibre. Only a `RamanFiber` has any."""
    return getattr(element, "raman_pumps", ())


def is_pumped(element: Any) -> bool:
    return bool(pumps_in(element))


def without_backward_pumps(element: Any) -> Any:
    if not is_pumped(element):
        return element
    element = copy(element)
    element.raman_pumps = tuple(pump for pump in element.raman_pumps if pump.propagation_direction != "counterprop")
    return element


def set_pump_powers(fiber: RamanFiber, con_out_db: float) -> None:
    for pump, written in zip(fiber.raman_pumps, fiber.operational["raman_pumps"], strict=True):
        pump.power = written["power"] / db2lin(con_out_db)
