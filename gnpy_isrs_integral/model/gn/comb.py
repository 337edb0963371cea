"""The channel grid as the kernels see it: the launched spectrum, and quick ways from a frequency to its channel.

    G(f) = Σ_k peak_k s_k(f)

Each s_k is a raised cosine with a peak of 1. The lit spectrum is cut into *cells*, one for each channel. The *measure*
of a frequency is the lit bandwidth below it, so a point drawn in measure never falls in a gap between channels. See
"The integral and its variables" in docs/integral-method.md.
"""

from typing import NamedTuple

import numpy as np

from ...inputs import Channels, Floats, band_edges
from ...runtime.arrays import namespace, pad, padded_count
from ...runtime.elementary import half_turn
from ...support.array_types import Array, Bool, Float, Int
from ...units import GHZ
from .array_backend import Count, Indices, Reals, Scalar, rows

BINS_PER_CHANNEL = 32  # More bins take more memory, and leave fewer cells to step through in each look-up.
BIN_MARGIN = 0.1  # This share of a bin covers the single-precision rounding of a value's place among the bins.
PADDING_FREQUENCY_GHZ = 1e9  # The channels that only pad the arrays lie here, far from any real one.
SHARPEST_ROLL_OFF = 1e-6  # A rectangle is given this roll-off, because the spectrum's formula divides by it.
TOUCHING_MARGIN = 1e-5  # This share of a channel's width keeps spectra that only touch from counting as overlapping.


class Lookup(NamedTuple):
    """An index of equal bins that finds the cell of a value. A binary search is several times slower."""

    edges: Float[Array, " channel+1"]  # where each cell starts
    first: Int[Array, " bin"]  # the cell that holds each bin's start
    scale: Scalar  # bins per GHz


class GridLayout(NamedTuple):
    """The facts about a grid that change the compiled code."""

    steps: int  # the most cells that start inside one bin, rounded up to a power of two
    reach: int  # how many cells a channel's roll-off spills over; 0 if no spectra overlap


class ChannelGrid(NamedTuple):
    """The channels' places and shapes, in GHz from the middle of the band, padded to one of a few lengths."""

    count: Count  # type: ignore[assignment]  # the number of real channels
    centre: Float[Array, " channel"]
    baud: Float[Array, " channel"]
    roll_off_width: Float[Array, " channel"]  # roll-off × symbol rate
    width: Float[Array, " channel"]  # the width of the channel's cell
    by_frequency: Lookup
    by_measure: Lookup
    total: Scalar  # the whole lit bandwidth


def _make_lookup(cell_start: Floats, end: float, size: int) -> tuple[Lookup, int]:
    """Build the index of a row of cells, and return it with the number of steps that `find` must take in it."""
    bin_count = size * BINS_PER_CHANNEL
    scale = bin_count / (end - cell_start[0])
    start_in_bins = (cell_start - cell_start[0]) * scale
    bins = np.arange(bin_count)
    first_cell = np.maximum(np.searchsorted(start_in_bins, bins - BIN_MARGIN, side="right") - 1, 0)
    last_cell = np.searchsorted(start_in_bins, bins + (1 + BIN_MARGIN)) - 1
    steps = int(np.max(last_cell - first_cell))
    edges = pad(cell_start, size + 1, fill=PADDING_FREQUENCY_GHZ)
    # Rounding the steps up to a power of two lets similar grids share a kernel.
    rounded_steps = 1 << max(steps - 1, 0).bit_length()
    return Lookup(edges, first_cell.astype(np.int32), np.float32(scale)), rounded_steps


def _cell_edges(centre: Floats, baud: Floats, half_width: Floats) -> tuple[Floats, Floats]:
    """Return the lower and upper edge of each channel's cell. Together the cells cover all the lit spectrum, once."""
    # A wide channel's roll-off may reach past a narrow neighbour, whose cell must then cover that too.
    low = np.minimum.accumulate((centre - half_width)[::-1])[::-1]
    high = np.maximum.accumulate(centre + half_width)
    # Where two spectra overlap, their cells meet halfway between their half-power points.
    overlaps_next = high[:-1] > low[1:]
    halfway = (centre[:-1] + baud[:-1] / 2 + centre[1:] - baud[1:] / 2) / 2
    high[:-1][overlaps_next] = halfway[overlaps_next]
    low[1:][overlaps_next] = halfway[overlaps_next]
    return low, high


def _reach(centre: Floats, half_width: Floats, low: Floats, high: Floats) -> int:
    """Return the most cells, on one side of its own, in which any channel has power."""
    own_cell = np.arange(len(centre))
    inner_half_width = half_width * (1 - TOUCHING_MARGIN)
    highest_cell = np.searchsorted(low, centre + inner_half_width) - 1
    lowest_cell = np.searchsorted(high, centre - inner_half_width)
    return int(max(np.max(highest_cell - own_cell), np.max(own_cell - lowest_cell)))


def make_comb(channels: Channels) -> tuple[ChannelGrid, GridLayout]:
    """Convert the channels' frequencies and shapes to the form that the kernels take."""
    size = padded_count(len(channels))
    centre = (channels.frequency - np.mean(band_edges(channels))) / GHZ
    baud = channels.baud_rate / GHZ
    half_width = baud * (1 + channels.roll_off) / 2
    low, high = _cell_edges(centre, baud, half_width)
    measure = np.concatenate([[0], np.cumsum(high - low)])
    by_frequency, frequency_steps = _make_lookup(low, high[-1], size)
    by_measure, measure_steps = _make_lookup(measure[:-1], measure[-1], size)
    comb = ChannelGrid(
        count=np.int32(len(channels)),
        centre=pad(centre, size, fill=PADDING_FREQUENCY_GHZ),
        baud=pad(baud, size, fill=1),
        roll_off_width=pad(baud * np.maximum(channels.roll_off, SHARPEST_ROLL_OFF), size, fill=1),
        width=pad(high - low, size, fill=1),
        by_frequency=by_frequency,
        by_measure=by_measure,
        total=np.float32(measure[-1]),
    )
    layout = GridLayout(steps=max(frequency_steps, measure_steps), reach=_reach(centre, half_width, low, high))
    return comb, layout


def find(lookup: Lookup, value: Reals, layout: GridLayout) -> Indices:
    """Return the cell that holds each value. A value in a gap gets the cell below it, if there is one."""
    last_bin = len(lookup.first) - 1
    place = ((value - lookup.edges[0]) * lookup.scale).clip(0, last_bin)
    cell = rows(lookup.first, place.astype(np.int32).clip(0, last_bin))
    for _ in range(layout.steps):
        # Step on by one cell wherever the next one starts at or below the value.
        cell += value >= rows(lookup.edges, cell + 1)
    return cell


def to_measure(comb: ChannelGrid, frequency: Reals, layout: GridLayout) -> Reals:
    """Return the lit bandwidth below each frequency, in GHz."""
    cell = find(comb.by_frequency, frequency, layout)
    into_cell = (frequency - rows(comb.by_frequency.edges, cell)).clip(0, rows(comb.width, cell))
    return rows(comb.by_measure.edges, cell) + into_cell


def raised_cosine(offset: Reals, baud: Reals, roll_off_width: Reals) -> Reals:
    """Return a raised-cosine spectrum with a peak of 1, at `offset` from its centre."""
    xp = namespace(offset)
    # This runs from −1/2 at the foot of the roll-off to 1/2 at its top.
    up_the_edge = ((baud / 2 - xp.abs(offset)) / roll_off_width).clip(-0.5, 0.5)
    _, sine = half_turn(up_the_edge)
    return 0.5 + 0.5 * sine


def channel_shape(comb: ChannelGrid, channel: Indices, frequency: Reals) -> Reals:
    """Return one channel's spectrum s(f), with a peak of 1."""
    offset = frequency - rows(comb.centre, channel)
    return raised_cosine(offset, rows(comb.baud, channel), rows(comb.roll_off_width, channel))


def channels_in_cell(
    comb: ChannelGrid, cell: Indices, layout: GridLayout
) -> list[tuple[Indices, Bool[Array, "*#point"] | bool]]:
    """List the channels that may have power in `cell`, its own first, each with whether it exists.

    A neighbour beyond the end of the comb gets a valid index, so the caller must leave its term out.
    """
    found: list[tuple[Indices, Bool[Array, "*#point"] | bool]] = [(cell, True)]
    for shift in range(-layout.reach, layout.reach + 1):
        if shift == 0:
            continue
        neighbour = cell + shift
        index = neighbour.clip(0, comb.count - 1)
        exists = (neighbour >= 0) & (neighbour < comb.count)
        found.append((index, exists))
    return found


def density(
    comb: ChannelGrid, peak: Float[Array, " channel"], cell: Indices, frequency: Reals, layout: GridLayout
) -> Reals:
    """Return the spectrum G(f) at frequencies whose cells are known, from each channel's peak density."""
    own, *spilled = [
        exists * rows(peak, channel) * channel_shape(comb, channel, frequency)
        for channel, exists in channels_in_cell(comb, cell, layout)
    ]
    return sum(spilled, own)
