"""The points of the frequency integral: a rank-1 lattice sequence, bent by importance sampling to follow the ridges.

    u_n = frac(radical_inverse(n) × GENERATOR + shift)

The three coordinates of u choose y = f2 − f, then x = f1 − f, and, for the matched filter, f itself. f2 is drawn cell
by cell with the plan's probabilities, which fall as 1/|y|, and f1 across the ridges, whose width falls as 1/|y| too. So
the points lie evenly in the hyperbolic coordinates x y and ln(x/y), except where the zero-dispersion ridge is added.
The integrand is symmetric in f1 and f2, so only the half with |x| ≤ |y| is drawn.

Both are drawn in *measure*, which leaves out the gaps between channels (see `comb`). See "Hyperbolic coordinates and
ridges" and "The lattice and its error" in docs/integral-method.md.
"""

from typing import NamedTuple

import numpy as np

from ....runtime.arrays import namespace
from ....support.array_types import Array, Bool, Float, Int
from ..array_backend import Count, Indices, Reals, Scalar, barrier, repeat, rows
from ..comb import find, raised_cosine, to_measure
from ..dispersion import series_at
from ..plan import IntegrationPlan, KernelStyle
from .ridges import Ridge, find_ridges, ridge_cdf, ridge_quantile

# This generating vector came from a search for a small P2 at every size from 2**5 to 2**20 points. P2 is the usual
# figure of merit of a lattice rule: its worst-case error over a class of smooth periodic functions. The search was not
# kept, so this is known to be a good vector, and not known to be the best. "The generator" in docs/integral-method.md
# compares it with random ones.
GENERATOR = (1, 160473, 512407)

# Each channel's lattice is shifted by another multiple of this, so that their errors differ. It is the step of Roberts'
# R3 sequence, 2**32 × (1/g, 1/g², 1/g³), where g⁴ = g + 1.
SHIFTS = (3518319155, 2882110345, 2360945575)
SEED_STRIDE = 8209  # This prime is above the most channels, so no two pairs of a seed and a channel share a shift.

# Swapping neighbouring bits, then pairs of bits, and so on, reverses a 32-bit word. Each entry is a width and a mask.
BIT_SWAPS = ((1, 0x55555555), (2, 0x33333333), (4, 0x0F0F0F0F), (8, 0x00FF00FF), (16, 0x0000FFFF))
FRACTION_BITS = 23  # With this many bits, the middle of every step between 0 and 1 is exact in single precision.


class FrequencyPoints(NamedTuple):
    """Points of the integral, with frequencies in GHz from the middle of the band."""

    offset: Reals | None  # f less the channel's centre, or None if f is that centre
    series: list[Reals]  # the Taylor series of 4π²β2 about f
    x: Reals  # f1 − f
    y: Reals  # f2 − f
    frequencies: tuple[Reals, Reals, Reals]  # f1, f2 and f3
    cells: tuple[Indices, Indices, Indices]  # the cells that hold them
    weight: Reals  # the area in GHz² such that the mean of weight × integrand is the integral


class BeatSampling(NamedTuple):
    """How the points differ for the term between two spans, which lies nearer the origin and on narrower ridges."""

    seed: Count  # gives each pair of spans shifts of its own
    decay: Scalar  # the most that the ridges' half width in φ may be, 1/km
    focus: Float[Array, " channel"]  # the |y| under which the term is strongest, GHz
    share: Scalar  # the share of the points that is drawn there and not by the plan; below 1


def is_tabulated(plan: IntegrationPlan, channel: Indices, interferer: Indices) -> Bool[Array, "*#point"]:
    """Tell whether the cross-channel table holds the term of `interferer` on `channel`."""
    return rows(plan.walk_off.ravel(), channel * len(plan.walk_off) + interferer) >= 0


def _unit_cube_points(index: Indices, stream: Indices) -> list[Reals]:
    """Return the three coordinates, between 0 and 1, of the points `index` of the lattice sequence.

    Each `stream` has its own shift. Fractions are held as 32-bit words, so overflow takes the fractional part exactly.
    """
    radical_inverse: Indices = index.astype(np.uint32)
    for width, mask in BIT_SWAPS:
        moved_down = (radical_inverse >> width) & np.uint32(mask)
        moved_up = (radical_inverse & np.uint32(mask)) << width
        radical_inverse = moved_down | moved_up

    shift_count = stream.astype(np.uint32) + 1
    coordinates = []
    for generator, shift in zip(GENERATOR, SHIFTS, strict=True):
        word = radical_inverse * np.uint32(generator) + shift_count * np.uint32(shift)
        step = (word >> (32 - FRACTION_BITS)).astype(np.int32).astype(np.float32)
        coordinates.append((step + 0.5) * 2.0**-FRACTION_BITS)
    return coordinates


def _draw_cell(cumulative: Float[Array, "channel cell+1"], channel: Indices, u: Reals) -> tuple[Indices, Reals, Reals]:
    """Draw f2 from the uniform number `u`, by a binary search of the channel's cumulative probabilities.

    Returns:
        The cell of f2, the fraction of the way through that cell, and the cell's probability.
    """
    xp = namespace(u)
    size = len(cumulative)
    flat = cumulative.ravel()
    row_start = channel * (size + 1)
    bits = (size - 1).bit_length()
    highest_bit = 1 << (bits - 1)

    def settle_next_bit(bits_done: Int[Array, ""] | int, cell: Indices) -> Indices:
        probe = xp.minimum(cell + (highest_bit >> bits_done), size)
        return xp.where(rows(flat, row_start + probe) <= u, probe, cell)

    cell = repeat(bits, settle_next_bit, 0 * u.astype(np.int32))
    below = rows(flat, row_start + cell)
    probability = rows(flat, row_start + cell + 1) - below
    return cell, (u - below) / probability, probability


def _draw_focused_cell(
    plan: IntegrationPlan, style: KernelStyle, channel: Indices, origin: Reals, beat: BeatSampling, u: Reals
) -> tuple[Indices, Reals, Reals]:
    """Draw f2 as `_draw_cell` does, but with a share of the points gathered about y = 0. `origin` is f in measure."""
    xp = namespace(u)
    comb = plan.comb
    focus = rows(beat.focus, channel)
    share = beat.share

    # Both draws are made for every point. The focused one counts where u is under `share`, and the plan's elsewhere.
    cdf_start = ridge_cdf(-origin / focus)
    cdf_end = ridge_cdf((comb.total - origin) / focus)
    focused = origin + focus * ridge_quantile(cdf_start + xp.minimum(u / share, 1) * (cdf_end - cdf_start))
    planned_cell, planned_fraction, _ = _draw_cell(plan.cumulative, channel, xp.maximum(u - share, 0) / (1 - share))
    is_focused = u < share
    cell = xp.where(is_focused, find(comb.by_measure, focused, style.layout), planned_cell)
    cell_start = rows(comb.by_measure.edges, cell)
    cell_width = rows(comb.width, cell)
    fraction = xp.where(is_focused, (focused - cell_start) / cell_width, planned_fraction)

    # Either draw could have given this point, so its probability is that of their mixture.
    flat = plan.cumulative.ravel()
    index = channel * (len(plan.cumulative) + 1) + cell
    probability_at_origin = cell_width / focus / (cdf_end - cdf_start)
    distance = abs(cell_start + fraction * cell_width - origin)
    focused_probability = probability_at_origin / (1 + distance / focus) ** 2
    planned_probability = rows(flat, index + 1) - rows(flat, index)
    return barrier((cell, fraction, share * focused_probability + (1 - share) * planned_probability))


def _without_core(ridge: Ridge, tabulated: Bool[Array, "*#point"], baud: Reals) -> Ridge:
    """Make the ridge at x = 0 wider and lower, with the same tails, wherever the cross-channel table holds its core."""
    xp = namespace(ridge)
    widening = xp.where(tabulated, xp.sqrt(xp.maximum(1, baud / 2 / ridge.width)), 1)
    return Ridge(ridge.centre, ridge.width * widening, ridge.height / widening**2)


def _draw_across_ridges(ridges: list[Ridge], lowest: Reals, highest: Reals, u: Reals) -> tuple[Reals, Reals]:
    """Draw x in measure from a mixture of one or two ridges, each cut to the range from `lowest` to `highest`.

    The uniform number `u` picks first the ridge, and then the place across it.

    Returns:
        That place, and one over the mixture's probability density there.
    """
    xp = namespace(u)
    cdf_starts = [ridge_cdf((lowest - ridge.centre) / ridge.width) for ridge in ridges]
    masses = [
        ridge.height * ridge.width * (ridge_cdf((highest - ridge.centre) / ridge.width) - cdf_start)
        for ridge, cdf_start in zip(ridges, cdf_starts, strict=True)
    ]
    total_mass = sum(masses)

    chosen = ridges[0]
    cdf_start = cdf_starts[0]
    mass_below = u * total_mass
    if len(ridges) == 2:
        on_second = mass_below > masses[0]
        chosen = Ridge(*(xp.where(on_second, second, first) for first, second in zip(*ridges, strict=True)))
        cdf_start = xp.where(on_second, cdf_starts[1], cdf_start)
        mass_below = xp.where(on_second, mass_below - masses[0], mass_below)

    widths_from_centre = ridge_quantile(cdf_start + mass_below / (chosen.height * chosen.width))
    place = barrier(xp.clip(chosen.centre + chosen.width * widths_from_centre, lowest, highest))
    mixture = sum(ridge.height / (1 + abs(place - ridge.centre) / ridge.width) ** 2 for ridge in ridges)
    return place, xp.divide(total_mass, mixture)


def draw(
    plan: IntegrationPlan, style: KernelStyle, channel: Indices, index: Indices, beat: BeatSampling | None = None
) -> FrequencyPoints:
    """Return the points with the numbers `index` in the sequence of `channel`. The same numbers give the same points.

    With a `beat`, they are placed for the term between two spans, and not for a span's own term.
    """
    xp = namespace(channel)
    comb = plan.comb
    fibre = plan.fibre
    layout = style.layout
    stream = channel + (beat.seed * SEED_STRIDE if beat else 0)
    u_y, u_x, u_f = barrier(_unit_cube_points(index, stream))

    # First choose f: the channel's centre or, for the matched filter, anywhere in it, weighted by its spectrum.
    baud = rows(comb.baud, channel)
    roll_off_width = rows(comb.roll_off_width, channel)
    f = rows(comb.centre, channel)
    offset = None
    weight = 2  # Each point stands also for its mirror image, with f1 and f2 exchanged.
    if style.matched:
        full_width = baud + roll_off_width
        offset = (u_f - 0.5) * full_width
        f = f + offset
        weight = weight * raised_cosine(offset, baud, roll_off_width) * full_width / baud
    origin = to_measure(comb, f, layout)

    # Then choose f2: a cell, and a place in it.
    if beat:
        cell2, fraction, probability = _draw_focused_cell(plan, style, channel, origin, beat, u_y)
    else:
        cell2, fraction, probability = _draw_cell(plan.cumulative, channel, u_y)
    width2 = rows(comb.width, cell2)
    y = rows(comb.by_frequency.edges, cell2) - f + fraction * width2
    x_limit = abs(rows(comb.by_measure.edges, cell2) - origin + fraction * width2)
    y, x_limit, weight = barrier((y, x_limit, weight * width2 / probability))

    # In measure, x is no further from zero than y is, and f1 stays inside the band.
    lowest = xp.maximum(-x_limit, -origin)
    highest = xp.minimum(x_limit, comb.total - origin)

    # Find the ridges that cross this y.
    decay = rows(fibre.decay, channel)
    series = series_at(fibre.taylor, fibre.half_band, channel, offset)
    if beat:
        decay = xp.minimum(beat.decay, decay)
    ridges = find_ridges(fibre, series, f, y, decay, style.third_ridge)
    if not beat and not layout.reach:
        ridges[0] = _without_core(ridges[0], is_tabulated(plan, channel, cell2), baud)
    if style.third_ridge:
        centre_in_measure = to_measure(comb, f + ridges[1].centre, layout) - origin
        ridges[1] = ridges[1]._replace(centre=xp.clip(centre_in_measure, lowest, highest))
    ridges = barrier(ridges)

    # Last choose f1 across those ridges, and go back from measure to frequency by adding the gaps on the way.
    x_in_measure, inverse_density = _draw_across_ridges(ridges, lowest, highest, u_x)
    weight *= inverse_density
    cell1 = find(comb.by_measure, origin + x_in_measure, layout)
    gaps = (rows(comb.by_frequency.edges, cell1) - f) - (rows(comb.by_measure.edges, cell1) - origin)
    # Inside the channel's own cell there is no gap, and rounding must not move a point off a narrow ridge.
    has_no_gap = (cell1 == channel) & (not layout.reach)
    x = x_in_measure + xp.where(has_no_gap, 0, gaps)
    x, cell1, weight = barrier((x, cell1, weight))

    frequencies = (f + x, f + y, f + x + y)
    cell3 = find(comb.by_frequency, frequencies[2], layout)
    return barrier(FrequencyPoints(offset, series, x, y, frequencies, (cell1, cell2, cell3), weight))
