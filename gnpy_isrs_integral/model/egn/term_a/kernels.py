"""The kernels of term A and of the folding between channels: every channel reads every interferer's phase noise.

    noise_i = Σ_k Σ_knot moment_k(y, knot) × window_i(knot)

There are three stages. The anchors' moments are computed at their nodes (`phase_noise.py`). Every interferer's are
interpolated from those. Then each channel i reads them at its own distance y from interferer k, and weights them with
its windows (`windows.py`). See "Term A" in docs/qam-terms.md.
"""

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
from ....support.array_types import Array, Device, Float, Host, Int
from ...gn.qmc.quadrature import share_loop
from .nodes import MOST_NODES, NoiseNodes, between_nodes
from .phase_noise import (
    FOR_RECEIVER_FOLDING,
    NEWEST,
    SPECTRA,
    TERM_A_ALONE,
    WITH_INTERFERER_FOLDING,
    Interferers,
    NoiseBlock,
    NoiseFields,
    SpanStack,
    block_count,
)
from .windows import KNOTS, OWN, POINT_SIDES, POINT_WEIGHTS, ReceiverWindows

BATCH = 16  # channels that read at once
UNUSED_DISTANCE_GHZ = 1e3  # An interferer that is not far gets no weight there, and this y, which is safe to divide by.
FOLDED_WINDOW = 3  # A near read's window is one of the three sides of `POINT_SIDES`, or this.

# In these, a place is interferer × MOST_NODES + node.
AnchorMoments = Float[Device, "2 place spectrum knot"]  # the newest span's with itself, then with the earlier spans
NoiseMoments = Float[Device, "place spectrum knot"]  # every interferer's, with both products added
ByKnot = Float[Device, "receiver knot"]


class TermALayout(NamedTuple):
    """All that term A's kernels need, apart from the powers."""

    spans: SpanStack
    interferers: Interferers
    nodes: NoiseNodes
    windows: ReceiverWindows
    gamma_squared: Float[Array, " channel"]  # of the newest span, in any unit


class TermAPowers(NamedTuple):
    """What term A takes from the channels' powers. The gradient is taken with respect to these."""

    strength: Float[Array, "span channel edge"]  # γP as a broken line, in any unit, with the newest span first
    anchor_weights: Float[Array, "2 channel 2"]  # `Anchors.weights`
    level: Float[Array, " channel"]  # each channel's power summed along the newest span, in any unit


def _list_near_reads() -> Int[Host, "read 4"]:
    """List how a channel reads its own noise and its two neighbours'.

    Each row holds the interferer's index less the channel's, a reading point, a spectrum and a window. The folding with
    all four frequencies in the channel itself is left out, because `self_channel/` has it.
    """
    reads = []
    for neighbour in (-1, 0, 1):
        for point, side in enumerate(POINT_SIDES):
            is_self_channel = neighbour == 0 and side == OWN
            spectrum = TERM_A_ALONE if is_self_channel else WITH_INTERFERER_FOLDING
            reads.append((neighbour, point, spectrum, side))
    for neighbour in (-1, 1):
        for own_point in np.flatnonzero(POINT_SIDES == OWN):
            reads.append((neighbour, int(own_point), FOR_RECEIVER_FOLDING, FOLDED_WINDOW))
    return np.array(reads, np.int32)


NEAR_READS = _list_near_reads()


def _channels_in(batch: Device) -> Int[Device, " receiver"]:
    return (batch * BATCH + jnp.arange(BATCH)).astype(jnp.int32)


def _batch_count(layout: TermALayout) -> Array:
    return (layout.interferers.channel_count + BATCH - 1) // BATCH


def _block_count(layout: TermALayout) -> Device:
    return block_count(layout.spans, layout.interferers, layout.nodes)


def _make_block(layout: TermALayout, number: Device) -> NoiseBlock:
    return NoiseBlock(layout.spans, layout.interferers, layout.nodes, number)


def _far_noise(layout: TermALayout, receiver: Device, moments: NoiseMoments, passed: ByKnot, folded: ByKnot) -> ByKnot:
    """Return the noise from the interferers beyond each receiver's two neighbours. Each is read at one distance."""
    centre = layout.windows.centre
    interferer = jnp.arange(len(layout.gamma_squared), dtype=jnp.int32)
    is_far = (abs(interferer - receiver[:, None]) > 1) & (interferer < layout.interferers.channel_count)
    y = jnp.where(is_far, take(centre, receiver)[:, None] - centre, UNUSED_DISTANCE_GHZ)
    # The noise falls about as 1 / y, so it is read where 1 / y has its mean across the receiving channel.
    y -= take(layout.interferers.baud, receiver)[:, None] ** 2 / (12 * y)
    first_node, weights = between_nodes(layout.nodes, interferer, y)

    # The moments hold the interferer's γ², but the model has the receiver's. So the one is exchanged for the other.
    by_place = moments.reshape(len(moments), -1)
    weights = lax.optimization_barrier([weight * is_far / layout.gamma_squared for weight in weights])
    read = reduce(jnp.add, (take(by_place, first_node + n) * weight[..., None] for n, weight in enumerate(weights)))
    read = read.sum(1).reshape(BATCH, SPECTRA, KNOTS)
    noise = passed * read[:, WITH_INTERFERER_FOLDING] + folded * read[:, FOR_RECEIVER_FOLDING]
    return noise * take(layout.gamma_squared, receiver)[:, None]


def _near_noise(
    layout: TermALayout,
    receiver: Device,
    moments: NoiseMoments,
    passed_by_side: Float[Device, "3 receiver knot"],
    folded: ByKnot,
) -> ByKnot:
    """Return the noise from each receiving channel itself and its two neighbours. Each is read at several distances."""
    count = layout.interferers.channel_count
    neighbour, point, spectrum, window = NEAR_READS.T
    interferer = receiver + neighbour[:, None]
    exists = (interferer >= 0) & (interferer < count)
    interferer = jnp.clip(interferer, 0, count - 1)

    # From here the axes are the read, the knot and the receiver.
    spacing = take(layout.windows.centre, receiver) - take(layout.windows.centre, interferer)
    y = spacing[:, None] + jnp.moveaxis(take(layout.windows.place, receiver), 0, -1)[point]
    first_node, weights = between_nodes(layout.nodes, interferer[:, None], y)
    knot = jnp.arange(KNOTS, dtype=jnp.int32)[:, None]
    flat_index = lax.optimization_barrier((first_node * SPECTRA + spectrum[:, None, None]) * KNOTS + knot)
    at_nodes = [take(moments.ravel(), flat_index + n * SPECTRA * KNOTS) for n in range(len(weights))]
    at_nodes = lax.optimization_barrier(at_nodes)

    windows = jnp.concatenate([passed_by_side, folded[None]]).swapaxes(1, 2)[window]
    windows *= (exists * POINT_WEIGHTS[point, None])[:, None]
    read = reduce(jnp.add, map(jnp.multiply, at_nodes, weights)) * lax.optimization_barrier(windows)
    return read.sum(0).T


def _read_noise(
    layout: TermALayout, batch: Device, moments: NoiseMoments, level: Float[Device, " channel"]
) -> Float[Device, " receiver"]:
    """Return the NLI / power of one batch of channels, each times its own `level`."""
    last = layout.interferers.channel_count - 1
    layout = jax.tree.map(jnp.asarray, layout)
    receiver = jnp.minimum(_channels_in(batch), last)

    # Each window is weighted with the power of the channel whose light the noise moves.
    reach = layout.windows.reach
    around = jnp.clip(receiver[:, None] + jnp.arange(-reach, reach + 1, dtype=jnp.int32), 0, last)
    passed = take(layout.windows.passed, receiver) * take(level, around)[..., None]
    passed_by_side = jnp.stack([passed[:, :reach].sum(1), passed[:, reach], passed[:, reach + 1 :].sum(1)])
    folded = take(layout.windows.folded, receiver) * take(level, receiver)[:, None]

    far = _far_noise(layout, receiver, moments, passed_by_side.sum(0), folded)
    near = _near_noise(layout, receiver, moments, passed_by_side, folded)
    return lax.optimization_barrier(far + near).sum(1)


def _interpolate(layout: TermALayout, moments: AnchorMoments, weights: Float[Device, "2 channel 2"]) -> NoiseMoments:
    """Return every interferer's moments, from those of the anchors on its two sides."""
    by_channel = moments.reshape(2, -1, MOST_NODES * SPECTRA * KNOTS)
    parts = (
        weights[product, :, side, None] * take(by_channel[product], layout.interferers.bracket[:, side])
        for product in range(2)
        for side in range(2)
    )
    return lax.optimization_barrier(jnp.asarray(sum(parts)).reshape(-1, SPECTRA, KNOTS))


@Kernel
def term_a_noise(
    layout: TermALayout, powers: TermAPowers, *, mesh: Mesh
) -> tuple[Float[Device, " channel"], AnchorMoments]:
    """Return what the newest span adds to NLI / power, times `powers.level`, and the moments for the gradient."""

    def on_device(layout: TermALayout, powers: TermAPowers) -> tuple[Device, Device]:
        strength, anchor_weights, level = map(jnp.asarray, powers)

        def add_block(number: Device, total: AnchorMoments) -> AnchorMoments:
            block = _make_block(layout, number)
            newest, partners = block.line_fields(strength)
            block_moments = block.moments(newest, partners, take(strength[NEWEST], block.interferer))
            return total.at[block.round, block.place].add(block_moments)

        no_moments = jnp.zeros((2, len(level) * MOST_NODES, SPECTRA, KNOTS), jnp.float32)
        anchor_moments = share_loop(_block_count(layout), add_block, no_moments)
        moments = _interpolate(layout, anchor_moments, anchor_weights)

        def store_batch(batch: Device, noise: Device) -> Device:
            return noise.at[_channels_in(batch)].set(_read_noise(layout, batch, moments, level))

        return share_loop(_batch_count(layout), store_batch, jnp.zeros_like(level)), anchor_moments

    return on_every_device(on_device, mesh)(layout, powers)


def _add_block_gradient(
    layout: TermALayout, strength: Device, d_moments: AnchorMoments, number: Device, d_strength: Device
) -> Float[Device, "span channel edge"]:
    """Add one block's share to the gradient with respect to every span's strength."""
    block = _make_block(layout, number)
    newest_strength = take(strength[NEWEST], block.interferer)
    _, moments_pull_back = jax.vjp(block.moments, *block.line_fields(strength), newest_strength)
    d_newest, d_partners, d_newest_strength = moments_pull_back(d_moments[block.round, block.place])

    def add_span(span: Device, total: Device) -> Device:
        d_sampled, d_tail = (block.multiplicity[span][:, None] * part for part in d_partners)
        # The fields are linear in the strength, so any strength of the right shape gives the same derivative.
        _, fields_pull_back = jax.vjp(partial(block.span_fields, span), newest_strength)
        (change,) = fields_pull_back(NoiseFields(d_sampled + (span == NEWEST) * d_newest, d_tail))
        return total.at[span, block.interferer].add(change)

    return block.over_spans(add_span, d_strength.at[NEWEST, block.interferer].add(d_newest_strength))


@Kernel
def term_a_gradient(
    layout: TermALayout,
    powers: TermAPowers,
    anchor_moments: AnchorMoments,
    d_noise: Float[Array, " channel"],
    *,
    mesh: Mesh,
) -> TermAPowers:
    """Turn a gradient with respect to the noise of `term_a_noise` into one with respect to `powers`.

    It goes back through the three stages, and computes each batch and block again, so that none has to be stored.
    """

    def on_device(layout: TermALayout, powers: TermAPowers, anchor_moments: Device, d_noise: Device) -> TermAPowers:
        strength, anchor_weights, level = map(jnp.asarray, powers)
        moments, interpolation_pull_back = jax.vjp(partial(_interpolate, layout), anchor_moments, anchor_weights)

        def add_batch(batch: Device, total: tuple[Device, Device]) -> tuple[Device, Device]:
            _, pull_back = jax.vjp(partial(_read_noise, layout, batch), moments, level)
            return jax.tree.map(jnp.add, total, pull_back(take(d_noise, _channels_in(batch))))

        zero = (jnp.zeros_like(moments), jnp.zeros_like(level))
        d_moments, d_level = share_loop(_batch_count(layout), add_batch, zero)
        d_anchor_moments, d_anchor_weights = interpolation_pull_back(d_moments)
        add_block = partial(_add_block_gradient, layout, strength, d_anchor_moments)
        d_strength = share_loop(_block_count(layout), add_block, jnp.zeros_like(strength))
        return TermAPowers(d_strength, d_anchor_weights, d_level)

    return on_every_device(on_device, mesh)(layout, powers, anchor_moments, d_noise)
