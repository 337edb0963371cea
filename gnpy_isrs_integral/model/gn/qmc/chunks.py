"""The sharding of lattice points over the devices.

The work is one list of equal blocks of points, each named by its channel and its number in that channel. The list is
cut into *chunks* of one fixed shape, and a kernel is called once for each. A chunk is BATCHES_PER_CHUNK *batches*,
which the kernel takes one after another, and each batch is split evenly among the devices.

A channel near zero dispersion simply has more blocks, so the devices stay balanced, and the list's length is not part
of the compiled code. See "Sharding over devices" in docs/integral-method.md.
"""

from collections.abc import Callable, Iterator
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from ....runtime.devices import AXIS
from ....support.array_types import Array, Device, Float, Host, Int, Shaped
from .quadrature import BLOCK, GROUPS

T = TypeVar("T")

BATCHES_PER_CHUNK = 16  # More batches mean fewer calls of a kernel, and more padding in the last chunk.
CPU_BATCH_BLOCKS = 32  # A device's share of a batch is few enough blocks for a CPU's cache,
GPU_BATCH_BLOCKS = 4096  # or enough of them to fill a GPU.

SHARDED = PartitionSpec(None, AXIS)  # The array is sharded: its second axis, the blocks, is split among the devices.
REPLICATED = PartitionSpec()  # The array is replicated: every device has all of it.


def _chunk_size(mesh: Mesh) -> int:
    """Return the number of blocks in one chunk, over all the devices."""
    is_cpu = getattr(mesh.abstract_mesh.abstract_device, "device_kind", None) == "cpu"
    blocks_per_device = CPU_BATCH_BLOCKS if is_cpu else GPU_BATCH_BLOCKS
    return BATCHES_PER_CHUNK * mesh.size * blocks_per_device


def chunks(channel: Host, number: Host, mesh: Mesh) -> Iterator[tuple[Int[Host, " block"], Int[Host, " block"]]]:
    """Cut a list of blocks, given as each one's channel and number, into chunks. The last may be short."""
    size = _chunk_size(mesh)
    for start in range(0, len(channel), size):
        yield channel[start : start + size], number[start : start + size]


def count_batches(blocks: int, mesh: Mesh) -> Int[Host, ""]:
    """Return the number of batches that hold this many blocks. It is an array, so that it is not compiled in."""
    batch_size = _chunk_size(mesh) // BATCHES_PER_CHUNK
    return np.array((blocks + batch_size - 1) // batch_size, np.int32)


def shard(values: Shaped[Host, "blocks ..."], mesh: Mesh) -> Shaped[Device, "batch block ..."]:
    """Shard one chunk: fill it up with zeros, cut it into batches, and put each device's share on that device."""
    padded = np.zeros((_chunk_size(mesh), *values.shape[1:]), values.dtype)
    padded[: len(values)] = values
    chunk = padded.reshape(BATCHES_PER_CHUNK, -1, *values.shape[1:])
    return jax.make_array_from_callback(chunk.shape, NamedSharding(mesh, SHARDED), lambda index: chunk[index])


def gathered(sums: Float[Device, "batch block part"], count: int) -> Float[Host, "block part"]:
    """Bring a chunk's sums back to the host, as a list of its first `count` blocks."""
    return np.asarray(sums).reshape(-1, GROUPS)[:count]


def on_shards(
    function: Callable[..., T],
    mesh: Mesh,
    inputs: tuple[PartitionSpec, ...],
    outputs: PartitionSpec | tuple[PartitionSpec, ...],
) -> Callable[..., T]:
    """Wrap `function` to run on each device. `inputs` and `outputs` give each array's sharding."""
    return jax.shard_map(function, mesh=mesh, in_specs=inputs, out_specs=outputs, check_vma=False)


def point_numbers(number: Int[Array, "block 1"]) -> Int[Array, "block point"]:
    """Return the numbers of the points in these blocks of a channel, interleaved as `part_sums` expects them."""
    first_point = number * BLOCK
    return first_point + np.arange(BLOCK, dtype=np.int32).reshape(GROUPS, -1).T.ravel()


def part_sums(values: Float[Array, "block point"]) -> Float[Array, "block part"]:
    """Sum each of the GROUPS parts of each block. A part has consecutive numbers, so it is a small lattice itself."""
    return values.reshape(len(values), -1, GROUPS).sum(1)


def map_batches(batch_count: Int[Device, ""], step: Callable[[Device], T]) -> T:
    """Stack the results of `step(batch)` for a chunk's first `batch_count` batches, with zeros for the others."""
    step = jax.jit(step)  # It is used twice below, and is then traced only once.
    shapes = jax.eval_shape(step, batch_count)

    def store(batch: Device, stacked: T) -> T:
        return jax.tree.map(lambda old, new: lax.dynamic_update_index_in_dim(old, new, batch, 0), stacked, step(batch))

    zeros = jax.tree.map(lambda result: jnp.zeros((BATCHES_PER_CHUNK, *result.shape), result.dtype), shapes)
    return lax.fori_loop(0, batch_count, store, zeros)


def all_gather_sums(own: Float[Array, "batch own part"]) -> Float[Device, "batch block part"]:
    """Give every device the sums of all the devices' blocks. Each writes its own among zeros, and these are added."""
    by_device = jnp.zeros((BATCHES_PER_CHUNK, lax.axis_size(AXIS), *own.shape[1:]), own.dtype)
    by_device = lax.dynamic_update_index_in_dim(by_device, own, lax.axis_index(AXIS), 1)
    return lax.psum(by_device, AXIS).reshape(BATCHES_PER_CHUNK, -1, GROUPS)


def block_sums(integrand: Callable[[Device], Array], batch_count: Device) -> Float[Device, "batch block part"]:
    """Return the `part_sums` of `integrand(batch)` for every device's blocks, on every device."""

    def sum_batch(batch: Device) -> Array:
        return part_sums(lax.optimization_barrier(integrand(batch)))

    return all_gather_sums(map_batches(batch_count, sum_batch))


def weighted_gradient(
    integrand: Callable[[Device, T], Array], inputs: T, weight: Float[Device, "batch block"], batch_count: Device
) -> T:
    """Return the gradient in `inputs` of Σ weight × `integrand(batch, inputs)`, over all the batches and devices.

    Each batch is differentiated by itself, so the memory needed is that of one batch.
    """

    def add_batch(batch: Device, total: T) -> T:
        def weighted_sum(inputs: T) -> Device:
            return (weight[batch][:, None] * integrand(batch, inputs)).sum()

        return jax.tree.map(jnp.add, total, jax.grad(weighted_sum)(inputs))

    own_total = lax.fori_loop(0, batch_count, add_batch, jax.tree.map(jnp.zeros_like, inputs))
    return lax.psum(own_total, AXIS)
