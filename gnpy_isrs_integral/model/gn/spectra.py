"""The channels' raised-cosine spectra a², with a peak of 1, on the host and in GHz."""

from math import pi

import numpy as np

from ...inputs import Channels
from ...support.array_types import Float, Host, Int
from ...units import GHZ
from .span_phase import gauss_points


def shapes_of(channels: Channels) -> tuple[Host, Host, Host]:
    """Centres, symbol rates and skirts, in GHz."""
    baud = channels.baud_rate / GHZ
    return (channels.frequency - channels.frequency.mean()) / GHZ, baud, baud * np.maximum(channels.roll_off, 1e-6)


def neighbours(count: int, reach: int) -> tuple[Int[Host, "channel neighbour"], Host]:
    """Their indices, and whether they exist."""
    index = np.arange(count)[:, None] + np.arange(-reach, reach + 1)
    return index.clip(0, count - 1), (index >= 0) & (index < count)


def density(offset: Host, baud: Host | float, skirt: Host | float) -> Host:
    return (1 + np.sin(pi * np.clip((baud / 2 - abs(offset)) / np.maximum(skirt, 1e-9), -0.5, 0.5))) / 2


def power_below(offset: Host, baud: Host, skirt: Host) -> Host:
    """∫ a² up to `offset` from the centre."""

    def ramp(x: Host) -> Host:
        return np.where(abs(x) < skirt / 2, (x + skirt / 2 - skirt / pi * np.cos(pi * x / skirt)) / 2, np.maximum(x, 0))

    return ramp(offset + baud / 2) - ramp(offset - baud / 2)


def matched_peak_share(channels: Channels) -> Float[Host, " channel"]:
    """∫ a² G³ df / R for equal peak densities of 1."""
    (centre, baud, skirt), (index, exists) = shapes_of(channels), neighbours(len(channels), 1)
    offset, width = gauss_points(np.linspace(-0.5, 0.5, 4))
    own = (np.array([-1, 1])[:, None] * baud[:, None, None] / 2 + skirt[:, None, None] * offset).reshape(len(baud), -1)
    shapes = (a[index][..., None] for a in (baud, skirt))
    total = (density((centre[:, None] - centre[index])[..., None] + own[:, None], *shapes) * exists[..., None]).sum(1)
    edges = (density(own, baud[:, None], skirt[:, None]) * total**3) @ np.tile(width, 2)
    return 1 + skirt / baud * (edges - 1)
