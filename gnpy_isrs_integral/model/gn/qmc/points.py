"""The points of the frequency integral: a lattice, bent to follow the ridges.

f2 is drawn cell by cell with the plan's weights, which fall as 1/|y|, and f1 across the ridges, whose width falls as
1/|y| too. So the points lie evenly in the hyperbolic coordinates x y and ln(x/y), except where one ridge is added.
"""

from typing import NamedTuple

import numpy as np

from ....runtime.arrays import namespace
from ....support.array_types import Array, Float, Int
from ..array_backend import Count, Indices, Reals, Scalar, barrier, repeat, rows
from ..comb import find, raised_cosine, to_measure
from ..dispersion import series_at
from ..plan import IntegrationPlan, Style
from .ridges import gather, ridges, spread

# A rank-1 lattice sequence in base 2, searched for the least worst-case P2 error from 2**5 to 2**20 points.
GENERATOR = (1, 160473, 512407)
# Roberts' R3 sequence times 2**32, which shifts the lattice differently for each channel.
SHIFTS = (3518319155, 2882110345, 2360945575)
SEED_STRIDE = 8209  # a prime above the most channels


class Points(NamedTuple):
    """Frequencies are in GHz from the middle of the band, and x and y are f1 and f2 less f."""

    offset: Reals | None  # of f from the channel's centre; None for the centre itself
    series: list[Reals]  # of β2 about f
    x: Reals
    y: Reals
    frequencies: tuple[Reals, Reals, Reals]
    cells: tuple[Indices, Indices, Indices]
    weight: Reals  # GHz²


def _lattice(index: Indices, stream: Indices) -> list[Reals]:
    bits: Indices = index.astype(np.uint32)
    for shift, mask in ((1, 0x55555555), (2, 0x33333333), (4, 0x0F0F0F0F), (8, 0x00FF00FF), (16, 0x0000FFFF)):
        bits = (bits >> shift) & np.uint32(mask) | (bits & np.uint32(mask)) << shift
    shifts = stream.astype(np.uint32) + 1
    words = [bits * np.uint32(g) + shifts * np.uint32(s) for g, s in zip(GENERATOR, SHIFTS, strict=True)]
    return [((word >> 9).astype(np.int32).astype(np.float32) + 0.5) * 2.0**-23 for word in words]


def _draw_cell(cumulative: Float[Array, "channel cell+1"], channel: Indices, u: Reals) -> tuple[Indices, Reals, Reals]:
    """A cell, the share of the way through it, and its probability."""
    size = len(cumulative)
    flat, row = cumulative.ravel(), channel * (size + 1)
    xp, bits = namespace(u), (size - 1).bit_length()

    def halve(turn: Int[Array, ""], cell: Indices) -> Indices:
        probe = xp.minimum(cell + (1 << bits - 1 >> turn), size)
        return xp.where(rows(flat, row + probe) <= u, probe, cell)

    cell = repeat(bits, halve, 0 * u.astype(np.int32))
    below = rows(flat, row + cell)
    probability = rows(flat, row + cell + 1) - below
    return cell, (u - below) / probability, probability


class Beat(NamedTuple):
    """How the points differ for the term between two spans, which lives nearer the origin and on narrower ridges."""

    seed: Count
    decay: Scalar  # 1/km
    focus: Float[Array, " channel"]  # GHz: the term is strongest where |y| is under this
    share: Scalar  # of the points, drawn there and not by the plan; below 1


def _draw_focused(
    plan: IntegrationPlan, style: Style, channel: Indices, origin: Reals, beat: Beat, u: Reals
) -> tuple[Indices, Reals, Reals]:
    """As `_draw_cell`, but with a share of the points gathered about y = 0."""
    xp = namespace(u)
    comb, focus, share = plan.comb, rows(beat.focus, channel), beat.share
    start, end = spread(-origin / focus), spread((comb.total - origin) / focus)
    near = origin + focus * gather(start + xp.minimum(u / share, 1) * (end - start))
    far_cell, through, _ = _draw_cell(plan.cumulative, channel, xp.maximum(u - share, 0) / (1 - share))
    cell = xp.where(u < share, find(comb.by_measure, near, style.layout), far_cell)
    edge, width = rows(comb.by_measure.edges, cell), rows(comb.width, cell)
    through = xp.where(u < share, (near - edge) / width, through)
    flat, index = plan.cumulative.ravel(), channel * (len(plan.cumulative) + 1) + cell
    gathered = width / focus / (end - start) / (1 + abs(edge + through * width - origin) / focus) ** 2
    planned = rows(flat, index + 1) - rows(flat, index)
    return barrier((cell, through, share * gathered + (1 - share) * planned))


def draw(plan: IntegrationPlan, style: Style, channel: Indices, index: Indices, beat: Beat | None = None) -> Points:
    """Points number `index` of `channel`."""
    xp, comb, layout = namespace(channel), plan.comb, style.layout
    u_y, u_x, u_f = barrier(_lattice(index, channel + (beat.seed * SEED_STRIDE if beat else 0)))
    baud, skirt, f = rows(comb.baud, channel), rows(comb.skirt, channel), rows(comb.centre, channel)
    offset, weight = None, 2  # the two sides of x = y are equal
    if style.matched:
        offset = (u_f - 0.5) * (baud + skirt)
        f, weight = f + offset, weight * raised_cosine(offset, baud, skirt) * (baud + skirt) / baud
    origin = to_measure(comb, f, layout)

    if beat:
        cell2, through, probability = _draw_focused(plan, style, channel, origin, beat, u_y)
    else:
        cell2, through, probability = _draw_cell(plan.cumulative, channel, u_y)
    width2 = rows(comb.width, cell2)
    y = rows(comb.by_frequency.edges, cell2) - f + through * width2
    limit = abs(rows(comb.by_measure.edges, cell2) - origin + through * width2)
    y, limit, weight = barrier((y, limit, weight * width2 / probability))
    low, high = xp.maximum(-limit, -origin), xp.minimum(limit, comb.total - origin)

    decay = rows(plan.glass.decay, channel)
    series = series_at(plan.glass.taylor, plan.glass.half_band, channel, offset)
    found = ridges(plan.glass, series, f, y, xp.minimum(beat.decay, decay) if beat else decay, style.third_ridge)
    if not beat and not layout.reach:
        # The table holds this ridge's core, and what is left for the points is wider and lower.
        tabulated = rows(plan.walk_off.ravel(), channel * len(comb.centre) + cell2) >= 0
        widen = xp.where(tabulated, xp.sqrt(xp.maximum(1, baud / 2 / found[0].width)), 1)
        found[0] = found[0]._replace(width=found[0].width * widen, height=found[0].height / widen**2)
    if style.third_ridge:
        found[1] = found[1]._replace(centre=xp.clip(to_measure(comb, f + found[1].centre, layout) - origin, low, high))
    found = barrier(found)

    # A mixture of the ridges, each cut to [low, high]. u_x picks the ridge, then the place across it.
    starts = [spread((low - r.centre) / r.width) for r in found]
    masses = [
        r.height * r.width * (spread((high - r.centre) / r.width) - s) for r, s in zip(found, starts, strict=True)
    ]
    total = sum(masses)
    ridge, start, into = found[0], starts[0], u_x * total
    if style.third_ridge:
        second = into > masses[0]
        ridge = type(ridge)(*(xp.where(second, b, a) for a, b in zip(*found, strict=True)))
        start, into = xp.where(second, starts[1], start), xp.where(second, into - masses[0], into)
    along = xp.clip(ridge.centre + ridge.width * gather(start + into / (ridge.height * ridge.width)), low, high)
    along = barrier(along)
    weight *= total / sum(r.height / (1 + abs(along - r.centre) / r.width) ** 2 for r in found)

    cell1 = find(comb.by_measure, origin + along, layout)
    gaps = (rows(comb.by_frequency.edges, cell1) - f) - (rows(comb.by_measure.edges, cell1) - origin)
    # Inside the channel's own cell there is no gap, and rounding must not move a point off a narrow ridge.
    x = along + xp.where((cell1 == channel) & (not layout.reach), 0, gaps)
    x, cell1, weight = barrier((x, cell1, weight))
    frequencies = (f + x, f + y, f + x + y)
    cell3 = find(comb.by_frequency, frequencies[2], layout)
    return barrier(Points(offset, series, x, y, frequencies, (cell1, cell2, cell3), weight))
