"""The fibre's curves at a span's channels and pumps, and their slopes in the pumps' frequencies."""

import numpy as np
from scipy.constants import h, k

from ...errors import ModelError
from ...inputs import Channels, Span
from ...support.array_types import Float, Host
from ...support.cache import BoundedCache
from .equations import Waves

CHUNK = 64  # channels whose coupling with the pumps is asked for at once; a fibre gives only square matrices
NUDGE = 1e8  # Hz; the Raman spectrum is straight over far more than this

_matrices = BoundedCache(256 << 20)


def _matrix(span: Span, frequency: Float[Host, " wave"]) -> Float[Host, "wave wave"]:
    matrix = np.asarray(span.fibre.raman(frequency))
    if matrix.size != len(frequency) ** 2:
        raise ModelError("the fibre's raman must give a square matrix, with a row for each frequency")
    matrix = matrix.reshape(len(frequency), len(frequency))
    if not np.isfinite(matrix).all():
        raise ModelError("the fibre's Raman gain is not finite at these frequencies")
    return matrix


def _loss(span: Span, frequency: Float[Host, " wave"]) -> Float[Host, " wave"]:
    given = span.fibre.loss(frequency)
    if np.size(given) not in (1, len(frequency)):
        raise ModelError("the fibre's loss must give one value, or one for each frequency")
    loss = np.full(len(frequency), given, float)
    if not 0 <= loss.min() <= loss.max() < np.inf:
        raise ModelError("the fibre's loss must be finite and not negative at every channel and pump")
    return loss


def _among_channels(channels: Channels, span: Span) -> Float[Host, "channel channel"]:
    if not span.isrs:
        return np.zeros((len(channels),) * 2, np.float32)
    # A fibre with no key may be a function of something that changes, so it is asked every time.
    if span.fibre.key is None:
        return _matrix(span, channels.frequency).astype(np.float32, order="F")
    key = (span.fibre.key, channels.frequency.tobytes())
    return _matrices.get(key, lambda: _matrix(span, channels.frequency).astype(np.float32, order="F"))


def _with_pumps(
    channels: Channels, span: Span, pumps: Float[Host, " pump"]
) -> tuple[Float[Host, "pump wave"], Float[Host, "wave pump"]]:
    """The pumps' rows and columns of the matrix."""
    count = len(pumps)
    starts = range(0, len(channels), CHUNK)
    parts = [_matrix(span, np.concatenate([channels.frequency[start : start + CHUNK], pumps])) for start in starts]
    rows = np.hstack([part[-count:, :-count] for part in parts[:-1]] + [parts[-1][-count:]])
    return rows, np.vstack([part[:-count, -count:] for part in parts[:-1]] + [parts[-1][:, -count:]])


def make_waves(channels: Channels, span: Span, pumps: Float[Host, " pump"]) -> Waves:
    """`pumps` are the frequencies. With pumps the matrix is in double precision, as an optimiser's steps are small."""
    count, frequency = len(channels), np.concatenate([channels.frequency, pumps])
    loss = _loss(span, frequency)
    if not span.pumps:
        matrix = _among_channels(channels, span)
    elif span.fibre.key is None:  # nothing is kept, and the function may know only this one set of waves
        matrix = np.array(_matrix(span, frequency), float, order="F")
        matrix[:count, :count] *= span.isrs
    else:
        matrix = np.empty((len(loss),) * 2, order="F")
        matrix[:count, :count] = _among_channels(channels, span)
        matrix[count:], matrix[:, count:] = _with_pumps(channels, span, pumps)
    return Waves(matrix, loss, count + np.flatnonzero([pump.backward for pump in span.pumps]))


def spontaneous(
    channels: Channels, span: Span, pumps: Float[Host, " pump"], columns: Float[Host, "wave pump"]
) -> Float[Host, "channel pump"]:
    """Noise for each W m of pump, 2 h f B (1 + phonon occupancy) C, on the Stokes side."""
    shift = pumps - channels.frequency[:, None]
    phonons = -1 / np.expm1(-h * np.maximum(shift, 1.0) / (k * span.temperature))
    gain = columns[: len(channels)]
    return 2 * h * (channels.frequency * channels.baud_rate)[:, None] * phonons * gain * (shift > 0)


def frequency_gradient(
    channels: Channels,
    span: Span,
    pumps: Float[Host, " pump"],
    power: Float[Host, "point wave"],
    in_rate: Float[Host, "point wave"],
    in_noise: Float[Host, "channel pump"],
) -> Float[Host, " pump"]:
    """From cotangents of the rates and of `spontaneous` to the pumps' frequencies.

    The curves are NumPy functions, so their slopes are differences, which stop at the edge of the fibre's data.
    """
    count, own, (low, high) = len(channels), np.arange(len(pumps)), span.fibre.band_for_pumps
    below = np.where(abs(pumps - low) < NUDGE, pumps, pumps - NUDGE)
    above = np.where(abs(pumps - high) < NUDGE, pumps, pumps + NUDGE)
    rows, columns = _with_pumps(channels, span, np.concatenate([pumps, below, above]))
    in_rows, in_columns = in_rate[:, count:].T @ power, in_rate.T @ power[:, count:]
    in_rows[own, count + own] = in_columns[count + own, own] = 0  # a wave gives nothing to itself

    def effect(moved: Float[Host, " pump"], index: Host) -> Float[Host, " pump"]:
        row, column = rows[index, : power.shape[1]], columns[: power.shape[1], index]
        matrix = (in_rows * row).sum(1) + (in_columns * column).sum(0)
        noise = (in_noise * spontaneous(channels, span, moved, column)).sum(0)
        return matrix + noise - in_rate[:, count:].sum(0) * _loss(span, moved)

    return (effect(above, own + 2 * len(pumps)) - effect(below, own + len(pumps))) / (above - below)
