"""Blocks, groups and levels of lattice points."""

from collections.abc import Callable
from typing import Any, NamedTuple

from jax import lax

from ....runtime.devices import AXIS
from ....support.array_types import Array, Device, Int
from ..array_backend import Count, Scalar

GROUPS = 8  # a channel's points form this many shifted copies of one lattice, whose scatter gives the error
BLOCK_LEVEL = 6
BLOCK = 1 << BLOCK_LEVEL
TOP_LEVEL = 20
POOLED_NEIGHBOURS = 3  # on each side
VARIANCE_DECAY = 1.3  # the variance falls about as points**-1.3


class Budget(NamedTuple):
    """A channel gets 2**level points."""

    lowest: Int[Array, " channel"]  # level
    highest: Int[Array, " channel"]  # level
    tolerance: Scalar  # relative standard error


def batch_size(mesh: Any) -> int:
    """Blocks in one step: few enough for a CPU's cache, and enough to fill a GPU."""
    return 32 if getattr(mesh.abstract_mesh.abstract_device, "device_kind", None) == "cpu" else 4096


def share_loop(count: Count, step: Callable[[Device, Any], Any], zero: Any) -> Any:
    """Fold `step` over this device's share of range(count), then add up over the devices."""
    device, devices = lax.axis_index(AXIS), lax.axis_size(AXIS)
    turns = (count - device + devices - 1) // devices
    total = lax.fori_loop(0, turns, lambda turn, total: step(turn * devices + device, total), zero)
    return lax.psum(total, AXIS) if devices > 1 else total  # on one device the sum is a needless copy
