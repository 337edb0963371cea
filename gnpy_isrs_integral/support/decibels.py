"""The mean power and the fitted slope of values across some channels."""

from math import log

import numpy as np

from ..units import DB
from .array_types import Float, Host


def mean_dbm(power_dbm: Float[Host, " channel"]) -> float:
    """Return the mean of some powers. It is taken in watts, though they and the result are in dBm or dB."""
    most_dbm = power_dbm.max()
    return float(most_dbm + DB * log(np.exp((power_dbm - most_dbm) / DB).sum() / power_dbm.size))


def slope_of(values: Float[Host, " channel"], frequency: Float[Host, " channel"]) -> float:
    """Return the slope for each Hz of the straight line that fits the values best. It is 0 for one channel."""
    offset = frequency - frequency.sum() / frequency.size
    return float(offset @ values / max(offset @ offset, 1.0))
