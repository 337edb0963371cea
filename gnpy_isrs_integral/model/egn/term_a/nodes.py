"""The frequencies at which each interferer's phase noise is computed. Every channel reads its own between them.

They are even in a measure σ of the offset y from the interferer: dense in and beside it, and about the frequency that
travels with it on the far side of zero dispersion, its mirror.
"""

from functools import partial
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from ....inputs import Channels, band_edges
from ....runtime.arrays import namespace, pad, padded_count, take
from ....runtime.elementary import polynomial
from ....support.array_types import Array, Bool, Device, Float, Host, Int
from ....units import GHZ
from ...settings import FEW_CHANNELS
from ..pulses import cubic_weights

MOST_NODES, FEWEST_NODES = 64, 8
STEP, FINE_STEP = 0.48, 0.2  # in σ; the second is for few channels, where the channel's own term is most of all
INNER_EXTENT = 2.5  # more σ on each side, for the corner that the noise has at the interferer's edge
NO_MIRROR = 2.0**40  # GHz
BROAD_MIRROR = 0.7  # of its distance: the first term of σ then has nodes enough for it


class Nodes(NamedTuple):
    """In GHz."""

    used: Int[Array, ""]
    offset: Float[Array, "channel node"]
    near: Float[Array, " channel"]
    mirror: Float[Array, " channel"]
    wide: Float[Array, " channel"]
    first: Float[Array, " channel"]  # σ of the first node
    step: Float[Array, " channel"]

    @property
    def plain(self) -> Bool[Host, " channel"]:
        return np.asarray(self.wide) == NO_MIRROR


def walk_off(taylor: list[Array], half_band: Array | float, y: Array) -> Array:
    """4π² ∫ β2 df from the channel to `y` from it."""
    return y * polynomial([term / (n + 1) for n, term in enumerate(taylor)], y / half_band)


def _sigma(y: Any, near: Any, mirror: Any, wide: Any) -> Any:
    xp, own = namespace(y), y / near

    def asinh(t: Any) -> Any:
        return xp.sign(t) * xp.log(abs(t) + xp.sqrt(1 + t * t))

    return asinh(own) + INNER_EXTENT * own / xp.sqrt(4 + own * own) + asinh((y - mirror) / wide)


def make_nodes(channels: Channels, taylor: Float[Host, "channel power"], half_band: float, reach_km: float) -> Nodes:
    """`reach_km` is about how much fibre may add in phase."""
    baud, size = channels.baud_rate[:, None] / GHZ, padded_count(len(channels))
    low, high = ((edge - channels.frequency[:, None]) / GHZ for edge in band_edges(channels))
    near, mirror, wide = baud / 2, 0 * baud, NO_MIRROR + 0 * baud
    if abs(taylor[:, 0]).min() < 0.25 * abs(taylor[:, 0]).max():
        series, y = list(taylor.T[..., None]), low + (high - low) * (np.arange(512) + 0.5) / 512
        rate = np.abs(walk_off(series, half_band, y + 1e-6))
        best = (rate / abs(y + 1e-6)).argmin(1)[:, None]
        mirror, least = np.take_along_axis(y, best, 1), np.take_along_axis(rate, best, 1)
        slope = abs(polynomial(series, mirror / half_band)) + 1e-30
        wide = np.clip((least + 2 * np.pi / (baud * reach_km)) / slope, near + (high - low) / 1024, NO_MIRROR)
        wide[wide > BROAD_MIRROR * abs(mirror)] = NO_MIRROR
    if len(channels) >= FEW_CHANNELS:  # then like channels with no mirror have the same nodes
        plain = wide == NO_MIRROR
        mirror, low, high = mirror * ~plain, np.where(plain, low - high, low), np.where(plain, high - low, high)

    sigma = partial(_sigma, near=near, mirror=mirror, wide=wide)
    first, extent = sigma(low), sigma(high) - sigma(low)
    wanted = extent.max() / (FINE_STEP if len(channels) < FEW_CHANNELS else STEP) + 1
    count = int(np.clip(np.ceil(wanted), FEWEST_NODES, MOST_NODES))
    target, below, above = first + extent * np.linspace(0, 1, count), low, high
    for _ in range(24):
        offset = (below + above) / 2
        under = sigma(offset) < target
        below, above = np.where(under, offset, below), np.where(under, above, offset)
    columns = (pad(column[:, 0], size, fill=1) for column in (near, mirror, wide, first, extent / (count - 1)))
    return Nodes(np.array(count, np.int32), pad(np.pad(offset, ((0, 0), (0, MOST_NODES - count))), size), *columns)


def between_nodes(
    nodes: Nodes, interferer: Int[Device, "*#point"], y: Float[Device, "*point"]
) -> tuple[Int[Device, "*point"], list[Float[Device, "*point"]]]:
    """The first of the four nodes about `y`, counted over all interferers, and their weights."""
    columns = [take(jnp.asarray(column), interferer) for column in nodes[2:]]
    near, mirror, wide, first, step = lax.optimization_barrier(columns)
    y = lax.optimization_barrier(y)
    place = lax.optimization_barrier(jnp.clip((_sigma(y, near, mirror, wide) - first) / step, 0, nodes.used - 1))
    node = jnp.clip(place.astype(jnp.int32) - 1, 0, nodes.used - 4)
    return lax.optimization_barrier((interferer * MOST_NODES + node, cubic_weights(place - node - 1)))
