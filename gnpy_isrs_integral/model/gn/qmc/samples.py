"""Blocks of lattice points, with all about them that does not depend on power or on the span's length.

Drawing a point gives its cells, its weight and its phase mismatch φ. Spans of one plan share these. Drawing also gives
the sum of the control variate, which is the integrand for equal peak densities on an endless fibre:

    G(f1) G(f2) G(f3) / (decay² + φ²)

See "The control variate" in docs/integral-method.md.
"""

from typing import NamedTuple

from jax import lax
from jax.sharding import Mesh

from ....runtime.arrays import namespace
from ....runtime.compiled import Kernel
from ....support.array_types import Array, Device, Float, Int
from ..array_backend import barrier, rows
from ..comb import channel_shape, channels_in_cell, density
from ..dispersion import mean_beta2
from ..plan import IntegrationPlan, KernelStyle
from .chunks import REPLICATED, SHARDED, all_gather_sums, map_batches, on_shards, part_sums, point_numbers
from .points import draw, is_tabulated


class PointBlocks(NamedTuple):
    """Blocks of points, ready for the kernels. In a chunk, every array has the batch as one more axis in front.

    If no spectra overlap, each frequency lies in one channel. The weight then includes the three spectra's shapes, and
    is zero for a point that the cross-channel table holds. Otherwise the frequencies are kept, to find those later.
    """

    channel: Int[Array, "block 1"]  # the channel whose NLI the block adds to
    phi: Float[Array, "block point"]  # 1/km
    cells: tuple[Int[Array, "block point"], ...]  # the cells of f1, f2 and f3
    weight: Float[Array, "block point"]  # GHz²
    frequencies: tuple[Float[Array, "block point"], ...]  # f1, f2 and f3 in GHz if spectra overlap, or else empty


def weighted_spectra(
    plan: IntegrationPlan | None, style: KernelStyle, peak: Float[Array, " channel"], blocks: PointBlocks
) -> Float[Array, "block point"]:
    """Return each point's weight times G(f1) G(f2) G(f3), less what the cross-channel table holds, for one batch.

    The `plan` is needed only if spectra overlap.
    """
    cell1, cell2, cell3 = blocks.cells
    if not style.layout.reach:
        return blocks.weight * rows(peak, cell1) * rows(peak, cell2) * rows(peak, cell3)

    assert plan
    comb = plan.comb
    channel = blocks.channel
    f1, f2, f3 = blocks.frequencies
    g1 = density(comb, peak, cell1, f1, style.layout)
    g2 = density(comb, peak, cell2, f2, style.layout)
    g3 = density(comb, peak, cell3, f3, style.layout)

    # The table holds the products of the channel's own spectrum at f1 with one interferer's at both f2 and f3.
    interferers: Array | int = 0
    for interferer, exists in channels_in_cell(comb, cell2, style.layout):
        in_table = exists & is_tabulated(plan, channel, interferer)
        peak_squared = in_table * rows(peak, interferer) ** 2
        interferers += peak_squared * channel_shape(comb, interferer, f2) * channel_shape(comb, interferer, f3)
    whole_product = g1 * g2 * g3
    tabulated_product = rows(peak, channel) * channel_shape(comb, channel, f1) * interferers
    return blocks.weight * (whole_product - tabulated_product)


def draw_blocks(
    plan: IntegrationPlan, style: KernelStyle, channel: Int[Array, "block 1"], number: Int[Array, "block 1"]
) -> tuple[PointBlocks, Float[Array, "block part"]]:
    """Draw block `number` of each `channel`, and return the blocks with their sums of the control variate."""
    points = draw(plan, style, channel, point_numbers(number))
    phi = barrier(points.x * points.y * mean_beta2(points.series, plan.fibre.half_band, points.x, points.y))

    if style.layout.reach:
        blocks = PointBlocks(channel, phi, points.cells, points.weight, points.frequencies)
        equal_peaks = namespace(phi).ones_like(plan.comb.baud)
        flat_spectra = weighted_spectra(plan, style, equal_peaks, blocks)
    else:
        cell1, cell2, cell3 = points.cells
        in_table = (cell1 == channel) & (cell2 == cell3) & is_tabulated(plan, channel, cell2)
        flat_spectra = points.weight * ~in_table
        for cell, frequency in zip(points.cells, points.frequencies, strict=True):
            flat_spectra *= channel_shape(plan.comb, cell, frequency)
        flat_spectra = barrier(flat_spectra)
        blocks = PointBlocks(channel, phi, points.cells, flat_spectra, frequencies=())

    control_variate = barrier(flat_spectra / (rows(plan.fibre.decay, channel) ** 2 + phi * phi))
    return blocks, part_sums(control_variate)


@Kernel
def draw_sample(
    plan: IntegrationPlan,
    channel: Int[Array, "batch block"],
    number: Int[Array, "batch block"],
    batch_count: Int[Array, ""],
    *,
    style: KernelStyle,
    mesh: Mesh,
) -> tuple[PointBlocks, Float[Device, "batch block part"]]:
    """Run `draw_blocks` for one chunk on the devices. Each keeps its own points, and all get the sums."""

    def on_device(
        plan: IntegrationPlan, channel: Device, number: Device, batch_count: Device
    ) -> tuple[PointBlocks, Device]:
        def draw_batch(batch: Device) -> tuple[PointBlocks, Array]:
            own_channel = lax.dynamic_index_in_dim(channel, batch, keepdims=False)[:, None]
            own_number = lax.dynamic_index_in_dim(number, batch, keepdims=False)[:, None]
            return draw_blocks(plan, style, *barrier((own_channel, own_number)))

        blocks, sums = map_batches(batch_count, draw_batch)
        return blocks, all_gather_sums(sums)

    sharded = on_shards(
        on_device, mesh, inputs=(REPLICATED, SHARDED, SHARDED, REPLICATED), outputs=(SHARDED, REPLICATED)
    )
    return sharded(plan, channel, number, batch_count)
