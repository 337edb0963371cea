"""How the work is shared: a list of equal blocks of points, cut into chunks of one shape and dealt to the devices.

A channel near zero dispersion simply has more blocks, so the devices stay balanced, and the list's length is not part
of the compiled code.
"""

from collections.abc import Callable, Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from ....runtime.devices import AXIS
from ....support.array_types import Array, Device, Float, Host, Int, Shaped
from .quadrature import BLOCK, GROUPS, batch_size

TURNS = 16  # batches that each device takes from one chunk
DEALT, WHOLE = PartitionSpec(None, AXIS), PartitionSpec()


def chunk_size(mesh: Mesh) -> int:
    return TURNS * mesh.size * batch_size(mesh)


def chunks(channel: Host, number: Host, mesh: Mesh) -> Iterator[tuple[Int[Host, " block"], Int[Host, " block"]]]:
    size = chunk_size(mesh)
    return ((channel[k : k + size], number[k : k + size]) for k in range(0, len(channel), size))


def turn_count(blocks: int, mesh: Mesh) -> Int[Host, ""]:
    return np.array(-(-blocks * TURNS // chunk_size(mesh)), np.int32)


def deal(values: Shaped[Host, "blocks ..."], mesh: Mesh) -> Shaped[Device, "turn block ..."]:
    """One chunk's blocks, filled up with zeros, with each device's share on that device."""
    flat = np.zeros((chunk_size(mesh), *values.shape[1:]), values.dtype)
    flat[: len(values)] = values
    chunk = flat.reshape(TURNS, -1, *values.shape[1:])
    return jax.make_array_from_callback(chunk.shape, NamedSharding(mesh, DEALT), lambda index: chunk[index])


def on_shares(function: Callable[..., Any], mesh: Mesh, inputs: tuple[Any, ...], outputs: Any) -> Any:
    """Run `function` on each device. `inputs` and `outputs` say which arrays are DEALT, and which WHOLE."""
    return jax.shard_map(function, mesh=mesh, in_specs=inputs, out_specs=outputs, check_vma=False)


def part_sums(values: Float[Array, "block point"]) -> Float[Array, "block part"]:
    """The sums of the eighths of each block. An eighth is a small lattice of its own."""
    return values.reshape(len(values), -1, GROUPS).sum(1)


def point_numbers(number: Int[Array, "block 1"]) -> Int[Array, "block point"]:
    """Those of a channel's blocks, in the order that `part_sums` takes."""
    return number * BLOCK + np.arange(BLOCK, dtype=np.int32).reshape(GROUPS, -1).T.ravel()


def gathered(sums: Float[Device, "turn block part"], count: int) -> Float[Host, "block part"]:
    return np.asarray(sums).reshape(-1, GROUPS)[:count]


def over_turns(turns: Int[Device, ""], step: Callable[[Device], Any]) -> Any:
    """`step(turn)` for the first `turns` turns, stacked. The rest are zero."""
    step = jax.jit(step)  # so that it is traced once
    shapes = jax.eval_shape(step, turns)

    def store(turn: Device, stacked: Any) -> Any:
        return jax.tree.map(lambda old, new: lax.dynamic_update_index_in_dim(old, new, turn, 0), stacked, step(turn))

    return lax.fori_loop(0, turns, store, jax.tree.map(lambda s: jnp.zeros((TURNS, *s.shape), s.dtype), shapes))


def weighted_gradient(
    integrand: Callable[[Device, Any], Array], inputs: Any, weight: Float[Device, "turn block"], turns: Device
) -> Any:
    """That of Σ weight × `integrand(turn, inputs)` over all the devices. Memory stays that of one turn."""

    def add(turn: Device, total: Any) -> Any:
        def weighted(inputs: Any) -> Device:
            return (weight[turn][:, None] * integrand(turn, inputs)).sum()

        return jax.tree.map(jnp.add, total, jax.grad(weighted)(inputs))

    return lax.psum(lax.fori_loop(0, turns, add, jax.tree.map(jnp.zeros_like, inputs)), AXIS)


def collect(own: Float[Device, "turn own part"]) -> Float[Device, "turn block part"]:
    """Every device's blocks, on every device."""
    whole = jnp.zeros((TURNS, lax.axis_size(AXIS), *own.shape[1:]), own.dtype)
    whole = lax.dynamic_update_index_in_dim(whole, own, lax.axis_index(AXIS), 1)
    return lax.psum(whole, AXIS).reshape(TURNS, -1, GROUPS)


def block_sums(integrand: Callable[[Device], Array], turns: Device) -> Float[Device, "turn block part"]:
    """The `part_sums` of `integrand(turn)` for every device's blocks, on every device."""
    return collect(over_turns(turns, lambda turn: part_sums(lax.optimization_barrier(integrand(turn)))))
