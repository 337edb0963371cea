"""The channels' raised-cosine spectra on the host, in GHz, for the coherent sum and the QAM terms.

    a²(f) = (1 + sin(π u)) / 2,    u = (R/2 − |f|) / roll_off_width, held between −1/2 and 1/2

a is the pulse's spectrum with a peak of 1, R the symbol rate, and `roll_off_width` the roll-off times R. The
kernels have the same shape in single precision, as `comb.raised_cosine`. See docs/model.md.
"""

from math import pi

import numpy as np

from ...inputs import Channels
from ...support.array_types import Bool, Float, Host, Int
from ...units import GHZ
from .comb import SHARPEST_ROLL_OFF
from .span_phase import gauss_points

INTERVALS_PER_EDGE = 3  # `matched_peak_share` cuts each roll-off into this many intervals of Gauss points.


def shapes_of(channels: Channels) -> tuple[Host, Host, Host]:
    """Return the channels' centres (from their mean), symbol rates and roll-off widths, all in GHz."""
    centre = (channels.frequency - channels.frequency.mean()) / GHZ
    baud = channels.baud_rate / GHZ
    roll_off_width = baud * np.maximum(channels.roll_off, SHARPEST_ROLL_OFF)
    return centre, baud, roll_off_width


def neighbours(count: int, reach: int) -> tuple[Int[Host, "channel neighbour"], Bool[Host, "channel neighbour"]]:
    """Return the indices of the channels within `reach` of each one, itself included, and whether each exists.

    A neighbour beyond the end of the comb gets a valid index, so the caller must leave its term out.
    """
    index = np.arange(count)[:, None] + np.arange(-reach, reach + 1)
    exists = (index >= 0) & (index < count)
    return index.clip(0, count - 1), exists


def density(offset: Host, baud: Host | float, roll_off_width: Host | float) -> Host:
    """Return the spectrum a² at `offset` from the channel's centre."""
    up_the_edge = np.clip((baud / 2 - abs(offset)) / np.maximum(roll_off_width, 1e-9), -0.5, 0.5)
    return (1 + np.sin(pi * up_the_edge)) / 2


def power_below(offset: Host, baud: Host, roll_off_width: Host) -> Host:
    """Return ∫ a² df up to `offset` from the channel's centre. It rises from 0 to the symbol rate."""

    def integrate_edge(x: Host) -> Host:
        """Integrate, up to x, a step from 0 to 1 that has the shape of the roll-off and is centred on zero."""
        inside_edge = (x + roll_off_width / 2 - roll_off_width / pi * np.cos(pi * x / roll_off_width)) / 2
        return np.where(abs(x) < roll_off_width / 2, inside_edge, np.maximum(x, 0))

    # The spectrum is a step up at −R/2, less a step up at R/2.
    return integrate_edge(offset + baud / 2) - integrate_edge(offset - baud / 2)


def matched_peak_share(channels: Channels) -> Float[Host, " channel"]:
    """Return ∫ a² G³ df / R for each channel, where G is the comb's spectrum with every peak density set to 1.

    For NLI whose density goes as G³, this is the noise through the matched filter over that at the channel's centre.
    """
    centre, baud, roll_off_width = shapes_of(channels)
    neighbour, exists = neighbours(len(channels), 1)

    # The integrand is taken as 1 on the flat top, so only the two roll-offs need points.
    across_edge, weight = gauss_points(np.linspace(-0.5, 0.5, INTERVALS_PER_EDGE + 1))
    half_power_points = np.array([-1, 1])[:, None] * baud[:, None, None] / 2
    offset = (half_power_points + roll_off_width[:, None, None] * across_edge).reshape(len(baud), -1)

    from_neighbour = (centre[:, None] - centre[neighbour])[..., None] + offset[:, None]
    each_spectrum = density(from_neighbour, baud[neighbour][..., None], roll_off_width[neighbour][..., None])
    comb_spectrum = (each_spectrum * exists[..., None]).sum(1)
    own_spectrum = density(offset, baud[:, None], roll_off_width[:, None])
    both_edges = (own_spectrum * comb_spectrum**3) @ np.tile(weight, 2)
    # The flat top is R less one roll-off width.
    return 1 + roll_off_width / baud * (both_edges - 1)
