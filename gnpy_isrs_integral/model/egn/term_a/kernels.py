"""Term A and the folding of cross-channel terms: every channel reads every interferer's phase noise."""

from functools import partial, reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.sharding import Mesh

from ....runtime.arrays import take
from ....runtime.compiled import Kernel
from ....runtime.devices import on_every_device
from ....support.array_types import Array, Device, Float
from ...gn.qmc.quadrature import share_loop
from .nodes import MOST_NODES, Nodes, between_nodes
from .phase_noise import Block, Sources, SpanStack, block_count
from .windows import KNOTS, POINT_SIDES, POINT_WEIGHTS, Windows

ROWS = 16  # channels that read at once


class TermALayout(NamedTuple):
    """All that does not depend on power."""

    line: SpanStack
    sources: Sources
    nodes: Nodes
    windows: Windows
    gamma_squared: Float[Array, " channel"]  # of the newest span, in any unit


class TermALight(NamedTuple):
    """All that does."""

    strength: Float[Array, "span channel edge"]  # γP in 1/km, as a broken line
    weights: Float[Array, "2 channel 2"]  # as in `Anchors`
    level: Float[Array, " channel"]  # goes as the power


Anchored = Float[Device, "2 place 3 knot"]  # the anchors' moments: of the newest span alone, and with the others
Moments = Float[Device, "place 3 knot"]  # every interferer's
TERM_A, BOTH, FOLDED = range(3)
# Each row is an interferer's place beside the channel, a point, a moment and a window. The folding with all four
# frequencies in the channel itself is in `own.py`.
NEAR_READS = np.array(
    [
        (shift, point, BOTH if shift or side != 1 else TERM_A, side)
        for shift in (-1, 0, 1)
        for point, side in enumerate(POINT_SIDES)
    ]
    + [(shift, point, FOLDED, 3) for shift in (-1, 1) for point in np.flatnonzero(POINT_SIDES == 1)],
    np.int32,
)


def _rows(number: Device) -> Device:
    return (number * ROWS + jnp.arange(ROWS)).astype(jnp.int32)


def _row_count(layout: TermALayout) -> Array:
    return (layout.sources.channels + ROWS - 1) // ROWS


def _far_noise(layout: TermALayout, own: Device, moments: Moments, passed: Device, folded: Device) -> Device:
    """From the interferers beyond the two neighbours, each read at one frequency."""
    _, sources, nodes, windows, gamma_squared = layout
    other = jnp.arange(len(gamma_squared), dtype=jnp.int32)
    far = (abs(other - own[:, None]) > 1) & (other < sources.channels)
    y = jnp.where(far, take(windows.centre, own)[:, None] - windows.centre, 1e3)
    y -= take(sources.baud, own)[:, None] ** 2 / (12 * y)  # where 1 / y has its mean across the channel
    first, weights = between_nodes(nodes, other, y)
    flat, weights = (
        moments.reshape(len(moments), -1),
        lax.optimization_barrier([w * far / gamma_squared for w in weights]),
    )
    read = reduce(jnp.add, (take(flat, first + n) * weight[..., None] for n, weight in enumerate(weights)))
    read = read.sum(1).reshape(ROWS, 3, KNOTS)
    return (passed * read[:, BOTH] + folded * read[:, FOLDED]) * take(gamma_squared, own)[:, None]


def _near_noise(layout: TermALayout, own: Device, moments: Moments, sides: Device, folded: Device) -> Device:
    """From the channel itself and its two neighbours, each read at several frequencies."""
    _, sources, nodes, windows, _ = layout
    shift, point, term, window = NEAR_READS.T
    other = own + shift[:, None]
    exists, other = (other >= 0) & (other < sources.channels), jnp.clip(other, 0, sources.channels - 1)
    gap = take(windows.centre, own) - take(windows.centre, other)
    y = gap[:, None] + jnp.moveaxis(take(windows.place, own), 0, -1)[point]
    first, weights = between_nodes(nodes, other[:, None], y)
    index = (first * 3 + term[:, None, None]) * KNOTS + jnp.arange(KNOTS, dtype=jnp.int32)[:, None]
    index = lax.optimization_barrier(index)
    values = lax.optimization_barrier([take(moments.ravel(), index + n * 3 * KNOTS) for n in range(len(weights))])
    passed = jnp.concatenate([sides, folded[None]]).swapaxes(1, 2)[window]
    passed *= (exists * POINT_WEIGHTS[point, None])[:, None]
    read = reduce(jnp.add, map(jnp.multiply, values, weights)) * lax.optimization_barrier(passed)
    return read.sum(0).T


def _read(
    layout: TermALayout, number: Device, moments: Moments, level: Float[Device, " channel"]
) -> Float[Device, " row"]:
    """Give some channels' NLI / power, each times its own `level`."""
    layout, last = jax.tree.map(jnp.asarray, layout), layout.sources.channels - 1
    own = jnp.minimum(_rows(number), last)
    reach = layout.windows.reach
    around = jnp.clip(own[:, None] + jnp.arange(-reach, reach + 1, dtype=jnp.int32), 0, last)
    passed = take(layout.windows.passed, own) * take(level, around)[..., None]
    sides = jnp.stack([passed[:, :reach].sum(1), passed[:, reach], passed[:, reach + 1 :].sum(1)])
    folded = take(layout.windows.folded, own) * take(level, own)[:, None]
    by_knot = _far_noise(layout, own, moments, sides.sum(0), folded) + _near_noise(layout, own, moments, sides, folded)
    return lax.optimization_barrier(by_knot).sum(1)


def _interpolated(layout: TermALayout, moments: Anchored, weights: Float[Device, "2 channel 2"]) -> Device:
    by_channel = moments.reshape(2, -1, MOST_NODES * 3 * KNOTS)
    parts = (
        weights[kind, :, side, None] * take(by_channel[kind], layout.sources.pair[:, side])
        for kind in range(2)
        for side in range(2)
    )
    return lax.optimization_barrier(jnp.asarray(sum(parts)).reshape(-1, 3, KNOTS))


@Kernel
def pair_terms(layout: TermALayout, light: TermALight, *, mesh: Mesh) -> tuple[Float[Device, " channel"], Anchored]:
    """Give what the newest span adds to NLI / power, times `light.level`, and the moments of its phase noise."""

    def run(layout: TermALayout, light: TermALight) -> tuple[Device, Device]:
        strength, weights, level = map(jnp.asarray, light)

        def add_block(number: Device, total: Device) -> Device:
            block = Block(*layout[:3], number)
            found = block.moments(*block.lights(strength), take(strength[0], block.interferer))
            return total.at[block.crossed, block.place].add(found)

        def add_rows(number: Device, total: Device) -> Device:
            return total.at[_rows(number)].set(_read(layout, number, everyone, level))

        zero = jnp.zeros((2, len(level) * MOST_NODES, 3, KNOTS), jnp.float32)
        moments = share_loop(block_count(*layout[:3]), add_block, zero)
        everyone = _interpolated(layout, moments, weights)
        return share_loop(_row_count(layout), add_rows, jnp.zeros_like(level)), moments

    return on_every_device(run, mesh)(layout, light)


@Kernel
def pair_terms_gradient(
    layout: TermALayout, light: TermALight, moments: Anchored, cotangent: Array, *, mesh: Mesh
) -> TermALight:
    def run(layout: TermALayout, light: TermALight, moments: Device, cotangent: Device) -> TermALight:
        strength, weights, level = map(jnp.asarray, light)
        everyone, from_everyone = jax.vjp(partial(_interpolated, layout), moments, weights)

        def add_rows(number: Device, total: tuple[Device, Device]) -> tuple[Device, Device]:
            pull_back = jax.vjp(partial(_read, layout, number), everyone, level)[1]
            return jax.tree.map(jnp.add, total, pull_back(take(cotangent, _rows(number))))

        def add_block(number: Device, total: Device) -> Device:
            block = Block(*layout[:3], number)
            newest = take(strength[0], block.interferer)
            pull_back = jax.vjp(block.moments, *block.lights(strength), newest)[1]
            d_own, d_others, d_newest = pull_back(d_moments[block.crossed, block.place])

            def add_span(span: Device, total: Device) -> Device:
                d_fields, d_tail = (block.share[span][:, None] * part for part in d_others)
                pull_back = jax.vjp(partial(block.light, span), newest)[1]
                return total.at[span, block.interferer].add(pull_back((d_fields + (span == 0) * d_own, d_tail))[0])

            return block.over_spans(add_span, total.at[0, block.interferer].add(d_newest))

        zero = (jnp.zeros_like(everyone), jnp.zeros_like(level))
        d_everyone, d_level = share_loop(_row_count(layout), add_rows, zero)
        d_moments, d_weights = from_everyone(d_everyone)
        return TermALight(share_loop(block_count(*layout[:3]), add_block, jnp.zeros_like(strength)), d_weights, d_level)

    return on_every_device(run, mesh)(layout, light, moments, cotangent)
