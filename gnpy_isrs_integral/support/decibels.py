"""The mean power and the fitted slope of values across some channels."""

from math import log

import numpy as np

from ..units import DB
from .array_types import Float, Host


def mean_dbm(power_dbm: Float[Host, " channel"]) -> float:
    """Return the mean of some powers. It is taken in watts, though they and the result are in dBm or dB."""
    # The powers are taken relative to the highest, so that none can overflow and their sum cannot vanish.
    highest_dbm = power_dbm.max()
    relative_power = np.exp((power_dbm - highest_dbm) / DB)
    return float(highest_dbm + DB * log(relative_power.sum() / power_dbm.size))


def slope_of(values: Float[Host, " channel"], frequency: Float[Host, " channel"]) -> float:
    """Return the slope for each Hz of the least-squares line through the values. It is 0 for one channel."""
    offset = frequency - frequency.sum() / frequency.size
    sum_of_squares = max(offset @ offset, 1.0)  # the floor of 1 Hz² keeps one channel from giving 0 / 0
    return float(offset @ values / sum_of_squares)
