"""The points of term B's outer integral: a rank-1 lattice over f and ν = (f1 + f2) / 2, with importance sampling.

    NLI / P = Φ_k × 16/81 × ∬ a²(f) a²(f3) overlap² / (R_3 R_k³) |field|² 2 dν df,    f3 = 2ν − f

Here k is the pump, the channel that holds ν. A point's weight is all of this but Φ_k and |field|². The field is large
where 4π² β2(ν) (ν − f)² is small, so ν is drawn about f, and about the frequency where |β2| is least.
See "Term B" in docs/qam-terms.md.
"""

from typing import NamedTuple

import numpy as np

from ....inputs import Channels
from ....runtime.arrays import pad, padded_count
from ....support.array_types import Array, Float, Host, Int
from ...gn.qmc.points import GENERATOR, SHIFTS
from ...gn.span_phase import SpanPhase
from ...gn.spectra import density, shapes_of
from ...settings import FEW_CHANNELS
from ..pulses import overlap, overlap_width

TERM_B_FACTOR = 16 / 81
# The arrays have room for this many points for each padded channel, and the real channels share that room. More points
# give a smaller error, and cost time in proportion.
POINTS_PER_CHANNEL = 128
MOST_POINTS = 4096  # for any one channel
# Among many channels, and with 4π² β2 R² / α above this, the whole term is under a hundredth of the NLI. It then gets a
# quarter of the points.
HIGH_DISPERSION = 4
RIDGE_WIDTH = 1.5  # The width of the draw about ν = f, in units of the ν − f at which φ equals the loss α.
NEAR_ZERO_DISPERSION = 0.1  # If the least |β2| is under this share of the largest, points gather there too.

PerPoint = Float[Host, " point"]


class TermBPoints(NamedTuple):
    """The points as the kernels take them, padded to a fixed length. Frequencies are in GHz."""

    used: Int[Array, ""]  # the number of points before the padding
    channels: Int[Array, "point 3"]  # the channels that hold f, ν and f3
    offset: Float[Array, " point"]  # of ν from the pump's centre
    shift: Float[Array, " point"]  # s = ν − f
    width: Float[Array, " point"]  # of the range of u = f1 − ν


def _points_for_each_channel(channels: Channels, first: SpanPhase, decay: float) -> int:
    """Choose the number of points that each channel gets. It is a power of two, as the lattice needs."""
    _, baud, _ = shapes_of(channels)
    count = len(channels)
    room = padded_count(count) * POINTS_PER_CHANNEL
    if count >= 4 * FEW_CHANNELS and (abs(first.taylor[:, 0]) * baud**2).min() > HIGH_DISPERSION * decay:
        room //= 4
    largest_power_of_two = 1 << ((room // count).bit_length() - 1)
    return min(MOST_POINTS, largest_power_of_two)


def _draw_nu(
    channels: Channels, first: SpanPhase, decay: float, receiver: Host, f: PerPoint, uniform: PerPoint
) -> tuple[PerPoint, PerPoint]:
    """Turn numbers that are uniform from 0 to 1 into values of ν, and return those and their probability density.

    Each ridge of the integrand gets an equal share of the points, as a Cauchy distribution that is cut to where f3 is
    inside the band.
    """
    centre, baud, roll_off_width = shapes_of(channels)
    beta2 = abs(first.taylor[:, 0])
    low = (centre - (baud + roll_off_width) / 2).min()
    high = (centre + (baud + roll_off_width) / 2).max()

    own_width = np.minimum(RIDGE_WIDTH * np.sqrt(decay / (beta2 + 1e-30)), high - low)
    ridges = [(f, own_width[receiver])]  # Each is a middle and a half width, for every point.
    if beta2.min() < NEAR_ZERO_DISPERSION * beta2.max():
        # One Newton step, from the channel with the least dispersion, finds the zero.
        least = beta2.argmin()
        slope = first.taylor[least, 1] / first.half_band + 1e-30
        zero = centre[least] + np.clip(-first.taylor[least, 0] / slope, -2 * baud[least], 2 * baud[least])
        zero_width = np.minimum(decay / (abs(slope) * (zero - f) ** 2 + 1e-30), high - low)
        ridges.append((np.full_like(f, zero), zero_width))

    middles, widths = np.swapaxes(ridges, 0, 1)
    first_angle = np.arctan(((low + f) / 2 - middles) / widths)
    last_angle = np.arctan(((high + f) / 2 - middles) / widths)
    ridge, across = np.divmod(uniform * len(ridges), 1)
    nu = np.choose(ridge.astype(int), middles + widths * np.tan(first_angle + across * (last_angle - first_angle)))
    probability = np.mean(widths / (widths**2 + (nu - middles) ** 2) / (last_angle - first_angle), 0)
    return nu, probability


def _comb_density(channels: Channels, frequency: PerPoint, holder: Int[Host, " point"]) -> PerPoint:
    """Return a² at each frequency, from the channel that holds it and from the roll-offs of its two neighbours."""
    centre, baud, roll_off_width = shapes_of(channels)

    def from_channel(index: Host) -> PerPoint:
        return density(frequency - centre[index], baud[index], roll_off_width[index])

    from_below = np.where(holder > 0, from_channel(np.maximum(holder - 1, 0)), 0)
    last = len(channels) - 1
    from_above = np.where(holder < last, from_channel(np.minimum(holder + 1, last)), 0)
    return from_below + from_above + from_channel(holder)


def make_points(channels: Channels, first: SpanPhase, decay: float) -> tuple[TermBPoints, PerPoint]:
    """Return the points for a line that starts with the span `first`, and their weights without Φ.

    `decay` is the fibre's loss in 1/km, which sets the width of the ridges.
    """
    centre, baud, roll_off_width = shapes_of(channels)
    each = _points_for_each_channel(channels, first, decay)
    receiver, index = np.divmod(np.arange(len(channels) * each), each)

    def lattice_coordinate(axis: int) -> PerPoint:
        """Return one coordinate of the lattice, which is shifted differently for each channel."""
        return (index * GENERATOR[axis] / each + (receiver + 1) * SHIFTS[axis] / 2**32) % 1

    receiver_width = (baud + roll_off_width)[receiver]
    f = centre[receiver] + (lattice_coordinate(0) - 0.5) * receiver_width
    nu, probability = _draw_nu(channels, first, decay, receiver, f, lattice_coordinate(1))
    f3 = 2 * nu - f

    boundaries = (centre[:-1] + baud[:-1] / 2 + centre[1:] - baud[1:] / 2) / 2
    pump = np.searchsorted(boundaries, nu)
    third = np.searchsorted(boundaries, f3)
    # f1 and f2 mirror each other about ν, so a(f1) a(f2) is the overlap of two spectra shifted by twice ν's offset.
    offset = nu - centre[pump]
    area = overlap(2 * abs(offset), baud[pump], roll_off_width[pump])
    width = overlap_width(2 * abs(offset), baud[pump], roll_off_width[pump])

    receiver_filter = density(f - centre[receiver], baud[receiver], roll_off_width[receiver])
    weight = receiver_filter * receiver_width * 2 * _comb_density(channels, f3, third) / baud[third]
    weight *= TERM_B_FACTOR * area**2 / baud[pump] ** 3 / (probability * each)

    kept = np.flatnonzero(weight > 0)  # The others fall in the gaps between channels.
    room = padded_count(len(channels)) * POINTS_PER_CHANNEL
    points = TermBPoints(
        used=np.array(len(kept), np.int32),
        channels=pad(np.stack([receiver, pump, third], 1)[kept], room, np.int32),
        offset=pad(offset[kept], room),
        shift=pad((nu - f)[kept], room),
        width=pad(width[kept], room),
    )
    return points, weight[kept]
