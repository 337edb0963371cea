"""What the search raises, in bits for the mean channel."""

import numpy as np

from ...units import DB
from .tape import PerChannel, db

BITS_PER_DB = np.log2(10) / 10


def _soft_least(values_db: PerChannel, softness_db: float) -> tuple[float, PerChannel]:
    weight = np.exp((values_db.min() - values_db) / softness_db)
    return values_db.min() - softness_db * np.log(weight.mean()), weight / weight.sum()


def merit(objective: str, noise: PerChannel, baud_share: PerChannel, softness_db: float) -> tuple[float, PerChannel]:
    """`Goal.score` with its corners rounded over `softness_db`, and its gradient in `noise`, which is 1 / SNR."""
    if objective == "throughput":
        return float(baud_share @ np.log2(1 + 1 / noise)), -baud_share / (np.log(2) * noise * (1 + noise))
    snr_db = -db(noise)
    value, slope = _soft_least(snr_db, softness_db)
    if objective == "flat-gsnr":
        most, in_most = _soft_least(-snr_db, softness_db)
        value, slope = 2 * value + most, 2 * slope - in_most
    return BITS_PER_DB * value, -BITS_PER_DB * DB * slope / noise
