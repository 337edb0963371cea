"""Reads and sets the Raman pumps of GNPy's fibre elements, and checks the units in which a topology gives them.

A pump has two powers. The topology's, in `fiber.operational`, is before the connector. GNPy takes `con_out` off it to
get the power inside the fibre, which it keeps in `fiber.raman_pumps`.
"""

from collections.abc import Sequence
from copy import copy

from gnpy.core.elements import RamanFiber
from gnpy.core.parameters import PumpParams
from gnpy.core.utils import db2lin, dbm2watt
from scipy.constants import c

from ...errors import ModelError, warn_accuracy
from ...units import NM, THZ
from ..gnpy_types import Document, Element

# These limits catch a power that was given in mW or dBm, and a frequency that was given in THz or nm.
STRONG_W = 3  # a stronger pump gets a warning
TOO_STRONG_W = 10  # a pump this strong is refused
HIGHEST_DBM = 40  # `TOO_STRONG_W` in dBm, so a larger number was not meant in dBm
LOWEST_OPTICAL_THZ = 100
HIGHEST_OPTICAL_THZ = 500


# The pumps of an element


def pumps_in(element: Element) -> Sequence[PumpParams]:
    """Return an element's Raman pumps, with their powers inside the fibre. Only a `RamanFiber` has any."""
    return getattr(element, "raman_pumps", ())


def is_pumped(element: Element) -> bool:
    """Return whether an element has Raman pumps, even if their power is zero."""
    return bool(pumps_in(element))


def without_backward_pumps(element: Element) -> Element:
    """Return a shallow copy of an element with only its forward pumps, or the element itself if it has no pumps."""
    if not is_pumped(element):
        return element
    duplicate = copy(element)
    duplicate.raman_pumps = tuple(pump for pump in pumps_in(element) if pump.propagation_direction != "counterprop")
    return duplicate


def set_pump_powers(fiber: RamanFiber, con_out_db: float) -> None:
    """Set each pump's power inside the fibre to its power in the topology, less a connector loss of `con_out_db`."""
    for pump, written in zip(fiber.raman_pumps, fiber.operational["raman_pumps"], strict=True):
        pump.power = written["power"] / db2lin(con_out_db)


# The check of their units


def _in_other_units(power: float) -> str:
    """Say how many W the number `power` would be if it was meant in dBm or in mW."""
    if_milliwatts = f"{power:g} mW is {power / 1e3:g} W"
    if power > HIGHEST_DBM:
        return if_milliwatts
    return f"{power:g} dBm is {dbm2watt(power):.2g} W and {if_milliwatts}"


def check_pumps(pumps: list[Document]) -> None:
    """Refuse a topology's pump whose frequency cannot be in Hz or whose power cannot be in W. Warn of a strong one."""
    for pump in pumps:
        power = pump["power"]
        frequency = pump["frequency"]
        if not LOWEST_OPTICAL_THZ <= frequency / THZ <= HIGHEST_OPTICAL_THZ:
            raise ModelError(f"a pump's frequency is in Hz, and {frequency:g} is not light; 1450 nm is 206.75e12")
        given = f"the pump at {frequency / THZ:g} THz ({c / frequency / NM:.0f} nm) has a power of {power:g} W"
        if not power >= 0:  # this catches NaN too
            raise ModelError(
                f"{given}, which is negative; a pump's power is in W, and {power:g} dBm is {dbm2watt(power):.2g} W"
            )
        if power >= TOO_STRONG_W:
            raise ModelError(f"{given}, which no fibre takes; a pump's power is in W, and {_in_other_units(power)}")
        if power > STRONG_W:
            warn_accuracy(f"{given}, which is rare; a pump's power is in W, and {_in_other_units(power)}")
