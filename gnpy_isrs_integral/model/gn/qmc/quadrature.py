"""The units in which lattice points are counted, and a loop that the devices share.

A channel at some *level* has 2**level points. For the error estimate, they are cut into GROUPS equal *groups*. For the
kernels, they are cut into *blocks* of BLOCK points. A kernel returns the sums over the GROUPS *parts* of each block,
so that even a single block fills all the groups. See "The lattice and its error" in docs/integral-method.md.
"""

from collections.abc import Callable
from typing import TypeVar

from jax import lax

from ....runtime.devices import AXIS
from ....support.array_types import Device
from ..array_backend import Count

T = TypeVar("T")

# Each group is a shifted copy of one smaller lattice, and their scatter gives the error. More groups would give a
# steadier estimate, but from smaller lattices, which overstate the error of the whole by more.
GROUPS = 8
BLOCK_LEVEL = 6  # A block is the least that a channel can have.
BLOCK = 1 << BLOCK_LEVEL
TOP_LEVEL = 20  # No channel gets more than 2**20 points, about a million, which is as far as the generator was chosen.


def share_loop(count: Count, step: Callable[[Device, T], object], zero: T) -> T:
    """Apply `total = step(number, total)` for each number below `count`, with the numbers shared among the devices.

    It must be called inside a function that runs on every device. Each starts from `zero`, and takes every n-th
    number. Their totals are then added, so every device returns the whole result.
    """
    device = lax.axis_index(AXIS)
    devices = lax.axis_size(AXIS)
    own_count = (count - device + devices - 1) // devices

    def own_step(index: Device, total: T) -> object:
        return step(index * devices + device, total)

    total = lax.fori_loop(0, own_count, own_step, zero)
    if devices == 1:
        return total  # A sum over one device would be a needless copy.
    return lax.psum(total, AXIS)
