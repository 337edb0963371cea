"""The value that the search raises, in bits for the mean channel, and its gradient.

With n_i = 1 / SNR_i, and w_i a channel's share of the total symbol rate, the merit of each objective is:

    throughput:  Σ w_i log2(1 + 1 / n_i)
    worst-gsnr:  softmin(SNR in dB) × BITS_PER_DB
    flat-gsnr:   (2 softmin(SNR in dB) − softmax(SNR in dB)) × BITS_PER_DB

These are `Goal.score` in other units, with the corners rounded, because L-BFGS-B needs a smooth function. The smooth
minimum is the log-sum-exp one: softmin(x) = −s ln mean(exp(−x / s)), for a softness s. See docs/optimiser.md.
"""

import numpy as np

from ...units import DB
from .tape import PerChannel, db

BITS_PER_DB = np.log2(10) / 10  # what one dB adds to Shannon's rate at a high SNR, in one polarisation


def _soft_minimum(values_db: PerChannel, softness_db: float) -> tuple[float, PerChannel]:
    """Return the smooth minimum of some values, and its gradient with respect to them."""
    least_db = values_db.min()
    weight = np.exp((least_db - values_db) / softness_db)
    return least_db - softness_db * np.log(weight.mean()), weight / weight.sum()


def merit(objective: str, noise: PerChannel, baud_share: PerChannel, softness_db: float) -> tuple[float, PerChannel]:
    """Return the merit, and its gradient with respect to `noise`, which is each channel's 1 / SNR."""
    if objective == "throughput":
        bits = float(baud_share @ np.log2(1 + 1 / noise))
        return bits, -baud_share / (np.log(2) * noise * (1 + noise))
    snr_db = -db(noise)
    value_db, d_snr = _soft_minimum(snr_db, softness_db)
    if objective == "flat-gsnr":
        minus_best_db, best_weight = _soft_minimum(-snr_db, softness_db)
        value_db = 2 * value_db + minus_best_db
        d_snr = 2 * d_snr - best_weight
    return BITS_PER_DB * value_db, -BITS_PER_DB * DB * d_snr / noise
