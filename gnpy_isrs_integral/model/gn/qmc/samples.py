"""Blocks of lattice points, with all about them that does not depend on power or on the span's length."""

from typing import NamedTuple

from jax import lax
from jax.sharding import Mesh

from ....runtime.arrays import namespace
from ....runtime.compiled import Kernel
from ....support.array_types import Array, Device, Float, Int
from ..array_backend import barrier, rows
from ..comb import density, nearby, shape
from ..dispersion import mean_beta2
from ..plan import IntegrationPlan, Style
from .chunks import DEALT, WHOLE, collect, on_shares, over_turns, part_sums, point_numbers
from .points import draw


class Sample(NamedTuple):
    """Points, in blocks. A chunk has the turns as one more axis in front."""

    channel: Int[Array, "block 1"]
    phi: Float[Array, "block point"]  # 1/km
    cells: tuple[Int[Array, "block point"], ...]  # of f1, f2 and f3
    weight: Float[Array, "block point"]  # GHz², times the spectra's shapes unless channels overlap
    frequencies: tuple[Float[Array, "block point"], ...]  # where channels overlap; else empty


def _tabulated(plan: IntegrationPlan, channel: Array, interferer: Array) -> Array:
    return rows(plan.walk_off.ravel(), channel * len(plan.walk_off) + interferer) >= 0


def spectra(
    plan: IntegrationPlan | None, style: Style, peak: Float[Array, " channel"], sample: Sample
) -> Float[Array, "block point"]:
    """The weight times G(f1) G(f2) G(f3), less what the cross-channel table holds, for one turn."""
    if not style.layout.reach:
        return sample.weight * rows(peak, sample.cells[0]) * rows(peak, sample.cells[1]) * rows(peak, sample.cells[2])
    assert plan
    comb, channel, (f1, f2, f3) = plan.comb, sample.channel, sample.frequencies
    g1, g2, g3 = (density(comb, peak, k, f, style.layout) for k, f in zip(sample.cells, (f1, f2, f3), strict=True))
    pairs = sum(
        (exists & _tabulated(plan, channel, k)) * rows(peak, k) ** 2 * shape(comb, k, f2) * shape(comb, k, f3)
        for k, exists in nearby(comb, sample.cells[1], style.layout)
    )
    return sample.weight * (g1 * g2 * g3 - rows(peak, channel) * shape(comb, channel, f1) * pairs)


def draw_blocks(
    plan: IntegrationPlan, style: Style, channel: Int[Array, "block 1"], number: Int[Array, "block 1"]
) -> tuple[Sample, Float[Array, "block part"]]:
    """Block `number` of each `channel`, and its sums for the model load: equal densities on an endless fibre."""
    points = draw(plan, style, channel, point_numbers(number))
    phi = points.x * points.y * mean_beta2(points.series, plan.glass.half_band, points.x, points.y)
    phi, (cell1, cell2, cell3) = barrier(phi), points.cells
    if style.layout.reach:
        sample = Sample(channel, phi, points.cells, points.weight, points.frequencies)
        flat = spectra(plan, style, namespace(phi).ones_like(plan.comb.baud), sample)
    else:
        flat = points.weight * ~((cell1 == channel) & (cell2 == cell3) & _tabulated(plan, channel, cell2))
        for cell, frequency in zip(points.cells, points.frequencies, strict=True):
            flat *= shape(plan.comb, cell, frequency)
        flat = barrier(flat)
        sample = Sample(channel, phi, points.cells, flat, ())
    return sample, part_sums(barrier(flat / (rows(plan.glass.decay, channel) ** 2 + phi * phi)))


@Kernel
def draw_sample(
    plan: IntegrationPlan,
    channel: Int[Array, "turn block"],
    number: Int[Array, "turn block"],
    turns: Int[Array, ""],
    *,
    style: Style,
    mesh: Mesh,
) -> tuple[Sample, Float[Device, "turn block part"]]:
    """`draw_blocks` for one chunk, on the devices."""

    def run(plan: IntegrationPlan, channel: Device, number: Device, turns: Device) -> tuple[Sample, Device]:
        def step(turn: Device) -> tuple[Sample, Array]:
            blocks = (lax.dynamic_index_in_dim(a, turn, keepdims=False)[:, None] for a in (channel, number))
            return draw_blocks(plan, style, *barrier(tuple(blocks)))

        sample, sums = over_turns(turns, step)
        return sample, collect(sums)

    return on_shares(run, mesh, (WHOLE, DEALT, DEALT, WHOLE), (DEALT, WHOLE))(plan, channel, number, turns)
