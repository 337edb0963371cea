"""The devices that share the work, on one machine or several.

A "mesh" is JAX's name for an arrangement of devices. Ours is a single row of them, along the axis `AXIS`. See
docs/devices.md.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from threading import Lock
from typing import Any, TypeAlias

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec
from jaxlib.xla_client import make_cpu_client

from ..errors import ModelError
from ..support.array_types import Device, Host
from ..support.forks import check_not_forked

AXIS = "channels"

JaxDevice: TypeAlias = Any  # This is `jax.Device`, which JAX does not describe to type checkers.
PyTree: TypeAlias = Any  # an array, or tuples of arrays nested in any way

_active_spare_mesh: ContextVar[Mesh | None] = ContextVar("spare", default=None)
_starting = Lock()  # `functools.cache` alone would let two threads both start a cluster or a client.


@cache
def _join_cluster() -> None:
    """Join the other processes of a run on several machines, if the environment names their coordinator."""
    address = os.environ.get("GNPY_ISRS_COORDINATOR")
    if not address or jax.distributed.is_initialized():
        return
    processes = os.environ.get("GNPY_ISRS_PROCESSES", "")
    index = os.environ.get("GNPY_ISRS_PROCESS_ID", "")
    if not (processes.isdecimal() and index.isdecimal() and int(index) < int(processes)):
        raise ModelError(
            "GNPY_ISRS_COORDINATOR is set, so GNPY_ISRS_PROCESSES must be the number of processes, "
            "and GNPY_ISRS_PROCESS_ID this one's number, counted from 0"
        )
    try:
        jax.distributed.initialize(address, int(processes), int(index), coordinator_bind_address=address)
    except (RuntimeError, ValueError) as error:
        raise ModelError(f"cannot join the processes at {address}: {error}") from None


def all_devices() -> list[JaxDevice]:
    """Return JAX's devices, on all the machines of the run. The first call joins the cluster, if there is one."""
    check_not_forked()
    with _starting:
        _join_cluster()
    return jax.devices()


@cache
def _make_spare_mesh() -> Mesh:
    """Make a mesh of one CPU device, on a client of its own, which shares no threads with JAX's usual devices."""
    client: Any = make_cpu_client(asynchronous=False, num_devices=1)
    return Mesh(np.array(client.devices()), (AXIS,))


def spare_mesh() -> Mesh | None:
    """Return the spare device's mesh if this thread is inside `on_spare_device`, and None otherwise."""
    return _active_spare_mesh.get()


@contextmanager
def on_spare_device() -> Iterator[None]:
    """Send this thread's work to a CPU device that has threads of its own.

    A callback from a compiled program holds that program's devices and threads. Work that waited for them would hang.
    """
    with _starting:
        mesh = _make_spare_mesh()
    token = _active_spare_mesh.set(mesh)
    try:
        with jax.default_device(mesh.devices[0]):
            yield
    finally:
        _active_spare_mesh.reset(token)


def device_mesh(count: int | None) -> Mesh:
    """Return a mesh of `count` devices, or of all of them for None. Inside `on_spare_device` it is the spare mesh."""
    check_not_forked()
    mesh = _make_mesh(count)  # This comes first, so that a wrong count is refused in a callback too.
    return spare_mesh() or mesh


@cache
def _make_mesh(count: int | None) -> Mesh:
    """Make a mesh of the first `count` devices. In a cluster every process must have a part in it."""
    devices = all_devices()
    if count is not None and count > len(devices):
        raise ModelError(f"devices is {count}, but JAX has only {len(devices)} ({devices[0].platform})")
    if count is not None and count < len(devices) and jax.process_count() > 1:
        raise ModelError(f"devices is {count}, but a run on several machines uses all {len(devices)}")
    return Mesh(np.array(devices[:count]), (AXIS,))


def replicate(tree: PyTree, mesh: Mesh) -> PyTree:
    """Copy an array, or each array of a nested tuple, to every device of the mesh."""
    replicated = NamedSharding(mesh, PartitionSpec())

    def copy_to_devices(array: Host) -> Device:
        return jax.make_array_from_callback(array.shape, replicated, lambda index: array[index])

    return jax.tree.map(copy_to_devices, tree)


def on_every_device(function: Callable[..., Any], mesh: Mesh) -> Callable[..., Any]:
    """Wrap `function` so that it runs on each device, with whole copies of its arguments.

    The function picks its own share of the work by `lax.axis_index(AXIS)`. It must return the same on every device,
    for example by adding up the shares with `lax.psum`. JAX does not check that.
    """
    return jax.shard_map(function, mesh=mesh, in_specs=PartitionSpec(), out_specs=PartitionSpec(), check_vma=False)
