"""The nodes: the distances y from an interferer at which its phase noise is computed.

Every channel reads its own noise from the four nodes about it, by cubic interpolation. The nodes are evenly spaced in

    σ(y) = asinh(t) + INNER_EXTENT × t / sqrt(4 + t²) + asinh((y − mirror) / mirror_width),    t = y / half_width

So they are dense in and beside the interferer, where the noise changes quickly. They are also dense about its mirror:
the frequency on the far side of zero dispersion that has the same group velocity, and so never walks off from it.
See "Nodes and anchors" in docs/qam-terms.md.
"""

from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from ....inputs import Channels, band_edges
from ....runtime.arrays import namespace, pad, padded_count, take
from ....runtime.elementary import polynomial
from ....support.array_types import Array, Bool, Device, Float, Host, Int
from ....units import GHZ
from ...settings import FEW_CHANNELS
from ..pulses import A, cubic_weights

MOST_NODES = 64  # The kernels' arrays have room for this many nodes for each interferer.
FEWEST_NODES = 8
STEP = 0.48  # The nodes' spacing in σ. A shorter step interpolates better, and costs time in proportion.
FINE_STEP = 0.2  # The spacing with few channels, where a channel's own term is most of its NLI.
INNER_EXTENT = 2.5  # This adds σ on each side, for the corner that the noise has at the interferer's edge.
NEAR_ZERO_DISPERSION = 0.25  # Mirrors are looked for only if the least |β2| is under this share of the largest.
MIRROR_SEARCH_POINTS = 512  # across the band
NO_MIRROR = 2.0**40  # GHz. A mirror this wide adds nothing to σ.
BROAD_MIRROR = 0.7  # A mirror wider than this share of its distance gets nodes enough from the first term of σ.
BISECTIONS = 24  # These place a node to single precision, as a share of the band.

PerInterferer = Float[Host, "channel 1"]


class NoiseNodes(NamedTuple):
    """Each interferer's nodes, and the parameters of its σ. Frequencies are in GHz from the interferer's centre."""

    used: Int[Array, ""]  # the number of nodes before the padding, which is the same for every interferer
    offset: Float[Array, "channel node"]  # y
    half_width: Float[Array, " channel"]  # half the interferer's symbol rate
    mirror: Float[Array, " channel"]
    mirror_width: Float[Array, " channel"]
    first: Float[Array, " channel"]  # σ at the first node
    step: Float[Array, " channel"]  # σ from one node to the next

    @property
    def has_no_mirror(self) -> Bool[Host, " channel"]:
        """Whether each interferer's nodes gather about the interferer alone."""
        return np.asarray(self.mirror_width) == NO_MIRROR


def walk_off(taylor: list[Array], half_band: Array | float, y: Array) -> Array:
    """Return 4π² ∫ β2 df from a channel's centre to `y` from it, which is 2π times their difference in group delay."""
    return y * polynomial([term / (n + 1) for n, term in enumerate(taylor)], y / half_band)


def _sigma(y: A, half_width: A, mirror: A, mirror_width: A) -> A:
    """Return the measure σ, in which the nodes are evenly spaced. It serves both the host and the kernels."""
    xp = namespace(y)

    def asinh(t: A) -> A:
        return xp.sign(t) * xp.log(abs(t) + xp.sqrt(1 + t * t))

    t = y / half_width
    return asinh(t) + INNER_EXTENT * t / xp.sqrt(4 + t * t) + asinh((y - mirror) / mirror_width)


def _find_mirrors(
    taylor: Float[Host, "channel order"],
    half_band: float,
    baud: PerInterferer,
    low: PerInterferer,
    high: PerInterferer,
    reach_km: float,
) -> tuple[PerInterferer, PerInterferer]:
    """Return each interferer's mirror between `low` and `high`, and its width, which is `NO_MIRROR` if it has none."""
    beta2 = abs(taylor[:, 0])
    if not beta2.min() < NEAR_ZERO_DISPERSION * beta2.max():
        return np.zeros_like(baud), np.full_like(baud, NO_MIRROR)

    # The mirror is where the mean of β2, from the interferer to there, is least. The 1e-6 keeps y from being zero.
    series = list(taylor.T[..., None])
    y = low + (high - low) * (np.arange(MIRROR_SEARCH_POINTS) + 0.5) / MIRROR_SEARCH_POINTS
    speed = np.abs(walk_off(series, half_band, y + 1e-6))
    best = (speed / abs(y + 1e-6)).argmin(1)[:, None]
    mirror = np.take_along_axis(y, best, 1)
    least_speed = np.take_along_axis(speed, best, 1)

    # Its width is the distance over which the walk-off grows by its least value plus one symbol in `reach_km`.
    beta2_at_mirror = abs(polynomial(series, mirror / half_band)) + 1e-30
    width = (least_speed + 2 * np.pi / (baud * reach_km)) / beta2_at_mirror
    narrowest = baud / 2 + (high - low) / (2 * MIRROR_SEARCH_POINTS)
    width = np.clip(width, narrowest, NO_MIRROR)
    width[width > BROAD_MIRROR * abs(mirror)] = NO_MIRROR
    return mirror, width


def make_nodes(
    channels: Channels, taylor: Float[Host, "channel order"], half_band: float, reach_km: float
) -> NoiseNodes:
    """Place every interferer's nodes across the band. `reach_km` is about how much fibre may add in phase."""
    baud = channels.baud_rate[:, None] / GHZ
    low, high = ((edge - channels.frequency[:, None]) / GHZ for edge in band_edges(channels))
    half_width = baud / 2
    mirror, mirror_width = _find_mirrors(taylor, half_band, baud, low, high, reach_km)
    has_few_channels = len(channels) < FEW_CHANNELS
    if not has_few_channels:
        # An anchor can stand for another channel only if they have the same nodes. So those of a channel with no
        # mirror reach the whole width of the band to each side, wherever in the band it lies.
        has_no_mirror = mirror_width == NO_MIRROR
        band = high - low
        mirror = np.where(has_no_mirror, 0, mirror)
        low = np.where(has_no_mirror, -band, low)
        high = np.where(has_no_mirror, band, high)

    sigma = partial(_sigma, half_width=half_width, mirror=mirror, mirror_width=mirror_width)
    first = sigma(low)
    extent = sigma(high) - first
    wanted = extent.max() / (FINE_STEP if has_few_channels else STEP) + 1
    count = int(np.clip(np.ceil(wanted), FEWEST_NODES, MOST_NODES))

    # σ rises with y, so bisection inverts it.
    target = first + extent * np.linspace(0, 1, count)
    for _ in range(BISECTIONS):
        offset = (low + high) / 2
        is_under = sigma(offset) < target
        low = np.where(is_under, offset, low)
        high = np.where(is_under, high, offset)

    size = padded_count(len(channels))
    return NoiseNodes(
        used=np.array(count, np.int32),
        offset=pad(np.pad(offset, ((0, 0), (0, MOST_NODES - count))), size),
        half_width=pad(half_width[:, 0], size, fill=1),
        mirror=pad(mirror[:, 0], size, fill=1),
        mirror_width=pad(mirror_width[:, 0], size, fill=1),
        first=pad(first[:, 0], size, fill=1),
        step=pad(extent[:, 0] / (count - 1), size, fill=1),
    )


def between_nodes(
    nodes: NoiseNodes, interferer: Int[Device, "*#point"], y: Float[Device, "*point"]
) -> tuple[Int[Device, "*point"], list[Float[Device, "*point"]]]:
    """Return the first of the four nodes about `y`, as interferer × `MOST_NODES` + node, and the four weights."""
    parameters = (nodes.half_width, nodes.mirror, nodes.mirror_width, nodes.first, nodes.step)
    columns = [take(jnp.asarray(column), interferer) for column in parameters]
    half_width, mirror, mirror_width, first, step = lax.optimization_barrier(columns)
    y = lax.optimization_barrier(y)
    steps_from_first = (_sigma(y, half_width, mirror, mirror_width) - first) / step
    place = lax.optimization_barrier(jnp.clip(steps_from_first, 0, nodes.used - 1))
    node = jnp.clip(place.astype(jnp.int32) - 1, 0, nodes.used - 4)
    return lax.optimization_barrier((interferer * MOST_NODES + node, cubic_weights(place - node - 1)))
