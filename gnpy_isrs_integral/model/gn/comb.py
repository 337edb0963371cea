"""The channel grid as the kernels see it: shapes, and quick ways from a frequency to its channel.

The lit spectrum is cut into cells, one a channel. The *measure* of a frequency is the lit bandwidth below it, so a
point drawn in measure never falls in a gap.
"""

from typing import NamedTuple

import numpy as np

from ...inputs import Channels, Floats, band_edges
from ...runtime.arrays import namespace, pad, padded_count
from ...runtime.elementary import half_turn
from ...support.array_types import Array, Bool, Float, Int
from ...units import GHZ
from .array_backend import Count, Indices, Reals, Scalar, rows

BINS_PER_CHANNEL = 32
FAR = 1e9  # GHz, where padding channels lie
SHARPEST_ROLL_OFF = 1e-6


class Lookup(NamedTuple):
    """Finds the cell that holds a value, from equal bins, because a binary search is several times slower."""

    edges: Float[Array, " channel+1"]  # each cell's start
    first: Int[Array, " bin"]  # the cell that holds the bin's start
    scale: Scalar  # bins per unit


class Layout(NamedTuple):
    """What about the grid changes the compiled code."""

    steps: int  # the most cells that start inside one bin
    reach: int  # how many cells a channel's skirt spills over


class ChannelGrid(NamedTuple):
    """Frequencies in GHz from the middle of the band."""

    count: Count  # type: ignore[assignment]
    centre: Float[Array, " channel"]
    baud: Float[Array, " channel"]
    skirt: Float[Array, " channel"]  # roll-off × symbol rate
    width: Float[Array, " channel"]  # of the cell
    by_frequency: Lookup
    by_measure: Lookup
    total: Scalar  # the whole measure


def _lookup(start: Floats, end: float, size: int) -> tuple[Lookup, int]:
    bins = size * BINS_PER_CHANNEL
    scale = bins / (end - start[0])
    position, corners = (start - start[0]) * scale, np.arange(bins)
    # The margin covers single-precision rounding of a value's bin.
    first = np.maximum(np.searchsorted(position, corners - 0.1, side="right") - 1, 0)
    steps = int(np.max(np.searchsorted(position, corners + 1.1) - 1 - first))
    lookup = Lookup(pad(start, size + 1, fill=FAR), first.astype(np.int32), np.float32(scale))
    return lookup, 1 << max(steps - 1, 0).bit_length()


def make_comb(channels: Channels) -> tuple[ChannelGrid, Layout]:
    size = padded_count(len(channels))
    centre = (channels.frequency - np.mean(band_edges(channels))) / GHZ
    baud = channels.baud_rate / GHZ
    half = baud * (1 + channels.roll_off) / 2
    low, high = np.minimum.accumulate((centre - half)[::-1])[::-1], np.maximum.accumulate(centre + half)
    overlap = high[:-1] > low[1:]
    between = (centre[:-1] + baud[:-1] / 2 + centre[1:] - baud[1:] / 2) / 2
    low[1:][overlap] = high[:-1][overlap] = between[overlap]
    own, inner = np.arange(len(centre)), half * (1 - 1e-5)
    reach = max(
        np.max(np.searchsorted(low, centre + inner) - 1 - own), np.max(own - np.searchsorted(high, centre - inner))
    )
    measure = np.concatenate([[0], np.cumsum(high - low)])
    by_frequency, frequency_steps = _lookup(low, high[-1], size)
    by_measure, measure_steps = _lookup(measure[:-1], measure[-1], size)
    comb = ChannelGrid(
        np.int32(len(channels)),
        pad(centre, size, fill=FAR),
        pad(baud, size, fill=1),
        pad(baud * np.maximum(channels.roll_off, SHARPEST_ROLL_OFF), size, fill=1),
        pad(high - low, size, fill=1),
        by_frequency,
        by_measure,
        np.float32(measure[-1]),
    )
    return comb, Layout(max(frequency_steps, measure_steps), int(reach))


def find(lookup: Lookup, value: Reals, layout: Layout) -> Indices:
    place = ((value - lookup.edges[0]) * lookup.scale).clip(0, len(lookup.first) - 1)
    cell = rows(lookup.first, place.astype(np.int32).clip(0, len(lookup.first) - 1))
    for _ in range(layout.steps):
        cell += value >= rows(lookup.edges, cell + 1)
    return cell


def to_measure(comb: ChannelGrid, frequency: Reals, layout: Layout) -> Reals:
    cell = find(comb.by_frequency, frequency, layout)
    inside = (frequency - rows(comb.by_frequency.edges, cell)).clip(0, rows(comb.width, cell))
    return rows(comb.by_measure.edges, cell) + inside


def raised_cosine(offset: Reals, baud: Reals, skirt: Reals) -> Reals:
    return 0.5 + 0.5 * half_turn(((baud / 2 - namespace(offset).abs(offset)) / skirt).clip(-0.5, 0.5))[1]


def shape(comb: ChannelGrid, channel: Indices, frequency: Reals) -> Reals:
    """One channel's spectrum, with a peak of 1."""
    return raised_cosine(frequency - rows(comb.centre, channel), rows(comb.baud, channel), rows(comb.skirt, channel))


def nearby(comb: ChannelGrid, cell: Indices, layout: Layout) -> list[tuple[Indices, Bool[Array, "*#point"] | bool]]:
    """The channels that may have power in `cell`, each with whether it exists."""
    others = (cell + shift for shift in range(-layout.reach, layout.reach + 1) if shift)
    return [(cell, True)] + [(k.clip(0, comb.count - 1), (k >= 0) & (k < comb.count)) for k in others]


def density(
    comb: ChannelGrid, peak: Float[Array, " channel"], cell: Indices, frequency: Reals, layout: Layout
) -> Reals:
    """G(f), from each channel's peak density."""
    own, *others = (exists * rows(peak, k) * shape(comb, k, frequency) for k, exists in nearby(comb, cell, layout))
    return sum(others, own)
