"""The devices that share the work, on one machine or several."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from threading import Lock
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec
from jaxlib.xla_client import make_cpu_client

from ..errors import ModelError
from ..support.forks import check_not_forked

AXIS = "channels"
CLUSTER_VARIABLES = ("GNPY_ISRS_COORDINATOR", "GNPY_ISRS_PROCESSES", "GNPY_ISRS_PROCESS_ID")

_spare: ContextVar[Mesh | None] = ContextVar("spare", default=None)
_starting = Lock()


@cache
def _join_cluster() -> None:
    address, processes, index = (os.environ.get(name) for name in CLUSTER_VARIABLES)
    if not address or jax.distributed.is_initialized():
        return
    if not (processes and index and processes.isdecimal() and index.isdecimal() and int(index) < int(processes)):
        raise ModelError(
            "GNPY_ISRS_COORDINATOR is set, so GNPY_ISRS_PROCESSES must be the number of processes, "
            "and GNPY_ISRS_PROCESS_ID this one's number, counted from 0"
        )
    try:
        jax.distributed.initialize(address, int(processes), int(index), coordinator_bind_address=address)
    except (RuntimeError, ValueError) as error:
        raise ModelError(f"cannot join the processes at {address}: {error}") from None


def all_devices() -> list[Any]:
    check_not_forked()
    with _starting:
        _join_cluster()
    return jax.devices()


@cache
def _spare_mesh() -> Mesh:
    client: Any = make_cpu_client(asynchronous=False, num_devices=1)
    return Mesh(np.array(client.devices()), (AXIS,))


def spare_mesh() -> Mesh | None:
    """The mesh of `on_spare_device`, inside it."""
    return _spare.get()


@contextmanager
def on_spare_device() -> Iterator[None]:
    """Send this thread's work to a CPU device that has threads of its own.

    A callback from a compiled program holds that program's devices and threads. Work that waited for them would hang.
    """
    with _starting:
        mesh = _spare_mesh()
    token = _spare.set(mesh)
    try:
        with jax.default_device(mesh.devices[0]):
            yield
    finally:
        _spare.reset(token)


def device_mesh(count: int | None) -> Mesh:
    """A mesh of `count` devices, or of all. In a cluster every process must have a part in it."""
    check_not_forked()
    mesh = _mesh(count)
    return _spare.get() or mesh


@cache
def _mesh(count: int | None) -> Mesh:
    devices = all_devices()
    if count is not None and count > len(devices):
        raise ModelError(f"devices is {count}, but JAX has only {len(devices)} ({devices[0].platform})")
    if count is not None and count < len(devices) and jax.process_count() > 1:
        raise ModelError(f"devices is {count}, but a run on several machines uses all {len(devices)}")
    return Mesh(np.array(devices[:count]), (AXIS,))


def replicate(tree: Any, mesh: Mesh) -> Any:
    """Copy arrays to every device of the mesh."""
    sharding = NamedSharding(mesh, PartitionSpec())
    return jax.tree.map(lambda a: jax.make_array_from_callback(a.shape, sharding, lambda index: a[index]), tree)


def on_every_device(function: Any, mesh: Mesh) -> Any:
    """Run `function` on each device with whole copies of its arguments. It picks its share by `axis_index`."""
    return jax.shard_map(function, mesh=mesh, in_specs=PartitionSpec(), out_specs=PartitionSpec(), check_vma=False)
