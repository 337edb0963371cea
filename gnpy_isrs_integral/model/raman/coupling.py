"""The coefficients of a span's Raman equations, read from the fibre's curves at the channels and the pumps.

They are the matrix C and the loss α of

    dP_i/dz = u_i P_i (Σ_j C_ij P_j − α_i)

and the spontaneous emission that the pumps add. This module also gives their slopes in the pumps' frequencies, by
central differences. See "Power along a span" in docs/model.md.
"""

import numpy as np
from scipy.constants import Boltzmann, Planck

from ...errors import ModelError
from ...inputs import Channels, Span
from ...runtime.arrays import namespace
from ...support.array_types import Array, Float, Host, Int
from ...support.cache import BoundedCache
from ...units import THZ
from .equations import AlongSpan, Waves

# A fibre gives only square matrices, so the pumps' rows and columns are asked for with this many channels at a time.
# More would compute more entries that are thrown away, and fewer would make more calls.
CHANNELS_AT_ONCE = 64
# The step of the differences in a pump's frequency, in Hz. The Raman spectrum is straight over far more than this.
FREQUENCY_STEP = 1e8

_channel_matrices = BoundedCache(limit_bytes=256 << 20)


def checked_raman_matrix(span: Span, frequency: Float[Host, " wave"]) -> Float[Host, "wave wave"]:
    """Ask the fibre for C at these frequencies, in 1/(W m), and check its answer."""
    matrix = np.asarray(span.fibre.raman(frequency))
    if matrix.size != len(frequency) ** 2:
        raise ModelError("the fibre's raman must give a square matrix, with a row for each frequency")
    matrix = matrix.reshape(len(frequency), len(frequency))
    if not np.isfinite(matrix).all():
        raise ModelError("the fibre's Raman gain is not finite at these frequencies")
    return matrix


def fibre_loss(span: Span, frequency: Float[Host, " wave"]) -> Float[Host, " wave"]:
    """Ask the fibre for α at these frequencies, in 1/m, and check its answer."""
    given = span.fibre.loss(frequency)
    if np.size(given) not in (1, len(frequency)):
        raise ModelError("the fibre's loss must give one value, or one for each frequency")
    loss = np.full(len(frequency), given, float)
    if not 0 <= loss.min() <= loss.max() < np.inf:
        raise ModelError("the fibre's loss must be finite and not negative at every channel and pump")
    return loss


def _among_channels(channels: Channels, span: Span) -> Float[Host, "channel channel"]:
    """Return the block of C that couples the channels with each other, in single precision. It is 0 without ISRS."""
    if not span.isrs:
        return np.zeros((len(channels), len(channels)), np.float32)

    def compute() -> Float[Host, "channel channel"]:
        return checked_raman_matrix(span, channels.frequency).astype(np.float32, order="F")

    # A fibre with no key may be a function of something that changes, so it is asked every time.
    if span.fibre.key is None:
        return compute()
    return _channel_matrices.get((span.fibre.key, channels.frequency.tobytes()), compute)


def _pump_rows_and_columns(
    channels: Channels, span: Span, pump_frequency: Float[Host, " pump"]
) -> tuple[Float[Host, "pump wave"], Float[Host, "wave pump"]]:
    """Return the pumps' rows and columns of C, without computing the whole block among the channels."""
    pump_count = len(pump_frequency)
    rows = []
    columns = []
    for start in range(0, len(channels), CHANNELS_AT_ONCE):
        some_channels = channels.frequency[start : start + CHANNELS_AT_ONCE]
        matrix = checked_raman_matrix(span, np.concatenate([some_channels, pump_frequency]))
        # Every such matrix ends with the block among the pumps, which is kept only once, from the last of them.
        is_last = start + CHANNELS_AT_ONCE >= len(channels)
        kept = len(matrix) if is_last else len(some_channels)
        rows.append(matrix[-pump_count:, :kept])
        columns.append(matrix[:kept, -pump_count:])
    return np.hstack(rows), np.vstack(columns)


def make_waves(channels: Channels, span: Span, pump_frequency: Float[Host, " pump"]) -> Waves:
    """Gather C, α and the directions for a span's channels and pumps.

    The pumps' frequencies are given apart from the span, whose own may be JAX's tracers. With pumps the matrix is in
    double precision, because an optimiser's steps are small. Without them it is in single precision.
    """
    count = len(channels)
    frequency = np.concatenate([channels.frequency, pump_frequency])
    loss = fibre_loss(span, frequency)
    if not span.pumps:
        matrix = _among_channels(channels, span)
    elif span.fibre.key is None:
        # Nothing is cached for such a fibre, and its function may know only this one set of waves.
        matrix = np.array(checked_raman_matrix(span, frequency), float, order="F")
        if not span.isrs:
            matrix[:count, :count] = 0
    else:
        matrix = np.empty((len(frequency), len(frequency)), order="F")
        matrix[:count, :count] = _among_channels(channels, span)
        rows, columns = _pump_rows_and_columns(channels, span, pump_frequency)
        matrix[count:] = rows
        matrix[:, count:] = columns
    backward = count + np.flatnonzero([pump.backward for pump in span.pumps])
    return Waves(matrix, loss, backward)


def emission_per_gain(
    frequency: Float[Array, " channel"], pump_frequency: Float[Array, " pump"], temperature: Array | float
) -> Float[Array, "channel pump"]:
    """Return the density of spontaneous emission in W/Hz, for each neper of a pump's gain.

    It is 2 h f (1 + n), where n is the phonons' occupancy at the pump's offset. Only a pump above the channel's
    frequency counts, which is the Stokes side.
    """
    xp = namespace(frequency, pump_frequency, temperature)
    offset = pump_frequency - frequency[:, None]
    is_stokes = offset > 0
    safe_offset = xp.where(is_stokes, offset, THZ)  # This keeps the factor finite for the pairs that do not count.
    thermal_factor = -1 / xp.expm1(-Planck / Boltzmann * safe_offset / temperature)  # 1 + n
    return 2 * Planck * frequency[:, None] * thermal_factor * is_stokes


def spontaneous_emission(
    channels: Channels, span: Span, pump_frequency: Float[Host, " pump"], pump_columns: Float[Host, "wave pump"]
) -> Float[Host, "channel pump"]:
    """Return the noise power that each channel gains in a metre of fibre, for each watt of each pump.

    `pump_columns` are the pumps' columns of C.
    """
    density = np.asarray(emission_per_gain(channels.frequency, pump_frequency, span.temperature))
    return density * channels.baud_rate[:, None] * pump_columns[: len(channels)]


def pump_frequency_gradient(
    channels: Channels,
    span: Span,
    pump_frequency: Float[Host, " pump"],
    power: AlongSpan,
    d_rate: AlongSpan,
    d_emission: Float[Host, "channel pump"],
) -> Float[Host, " pump"]:
    """Return the gradient of some scalar with respect to the pumps' frequencies, for each Hz.

    A pump's frequency acts through its row and column of C, its loss, and its spontaneous emission. The fibre's curves
    are NumPy functions, so their slopes are differences. Those are one-sided at the edge of the fibre's data.

    Args:
        channels: The span's channels.
        span: The span.
        pump_frequency: The pumps' frequencies, in Hz.
        power: The solved power of each wave at each point, in W.
        d_rate: The scalar's gradient with respect to a rate added at each point.
        d_emission: The scalar's gradient with respect to the result of `spontaneous_emission`.
    """
    count = len(channels)
    pump_count = len(pump_frequency)
    wave_count = count + pump_count
    pump = np.arange(pump_count)

    lowest, highest = span.fibre.band_for_pumps
    below = np.where(abs(pump_frequency - lowest) < FREQUENCY_STEP, pump_frequency, pump_frequency - FREQUENCY_STEP)
    above = np.where(abs(pump_frequency - highest) < FREQUENCY_STEP, pump_frequency, pump_frequency + FREQUENCY_STEP)
    # The moved pumps are listed as further pumps, which gives their coupling with all the waves that did not move.
    rows, columns = _pump_rows_and_columns(channels, span, np.concatenate([pump_frequency, below, above]))

    # The rate of wave i holds C_ij P_j, so the gradient in C_ij is the sum of d_rate_i P_j over the points.
    d_rows = d_rate[:, count:].T @ power
    d_columns = d_rate.T @ power[:, count:]
    # A wave gives nothing to itself, so a moved pump must not couple with its own unmoved copy.
    d_rows[pump, count + pump] = 0
    d_columns[count + pump, pump] = 0

    def linearised_scalar(moved_frequency: Float[Host, " pump"], index: Int[Host, " pump"]) -> Float[Host, " pump"]:
        """Weigh each moved pump's coefficients by their gradients. `index` finds it in `rows` and `columns`."""
        row = rows[index, :wave_count]
        column = columns[:wave_count, index]
        through_matrix = (d_rows * row).sum(1) + (d_columns * column).sum(0)
        through_emission = (d_emission * spontaneous_emission(channels, span, moved_frequency, column)).sum(0)
        through_loss = d_rate[:, count:].sum(0) * fibre_loss(span, moved_frequency)
        return through_matrix + through_emission - through_loss

    at_above = linearised_scalar(above, pump + 2 * pump_count)
    at_below = linearised_scalar(below, pump + pump_count)
    return (at_above - at_below) / (above - below)
