"""Warnings for the cases in which a modulation's terms may be some tenths of a dB off.

The terms have no error estimate, so each case is recognised from the channels and the fibre.
See "What is left out" in docs/qam-terms.md.
"""

import numpy as np

from ...errors import warn_accuracy
from ...inputs import Channels
from ...runtime.arrays import concrete
from ...units import DB
from ..gn.span_phase import SpanPhase
from ..gn.spectra import shapes_of
from ..settings import SUBCARRIER_BAUD_RATE

MOST_ROLL_OFF = 0.5  # The folding grows with the roll-off, and is left out of four-wave mixing.
MOST_SUBCARRIER_ROLL_OFF = 0.25  # Packed QPSK at 8 GBd is 0.03 dB under a simulation here, and 0.15 dB under at 0.4.
LOW_DISPERSION = 150.0  # Under this 4π² β2 R² / α, a wide channel reaches past the neighbours that are counted.
MOST_SLOPE_PHASE = 3.0  # rad of φ z from β3 inside one channel. At 8 rad the NLI of QPSK is 0.2 dB off.
# The most that a QPSK neighbour's density may exceed a channel's where the two touch. The NLI is then 0.2 dB off.
MOST_STEP_DB = 2.5
MOST_STEP_SLOPE_DB = 35.0  # A clear gap of one symbol rate between the two allows this much more.


def _has_stronger_neighbour(channels: Channels) -> bool:
    """Tell whether much of some channel's NLI spills from a near, stronger neighbour, where the terms nearly cancel."""
    power = concrete(channels.power)
    lit = power > 0
    centre, baud, roll_off_width = (column[lit] for column in shapes_of(channels))
    phi = channels.moments[0][lit]

    # Each of these has one value for each two neighbouring channels.
    step_db = DB * np.diff(np.log(power[lit] / baud))
    lower = np.arange(len(step_db))
    stronger = np.where(step_db > 0, lower + 1, lower)
    half_width = (baud + roll_off_width) / 2
    gap_in_symbol_rates = (np.diff(centre) - half_width[1:] - half_width[:-1]).clip(0) / baud[stronger]
    allowed_db = MOST_STEP_DB + MOST_STEP_SLOPE_DB * gap_in_symbol_rates
    return bool(np.any(abs(step_db) * phi[stronger] ** 2 > allowed_db))


def _has_unequal_rates_at_low_dispersion(channels: Channels, span: SpanPhase) -> bool:
    """Tell whether the dispersion is low, and some channels are so narrow that the widest reaches past three."""
    centre, baud, _ = shapes_of(channels)
    gap_to_third_neighbour = centre[3:] - centre[:-3] - (baud[3:] + baud[:-3]) / 2
    has_narrow_channels = np.any(gap_to_third_neighbour < baud.max() / 2)
    has_low_dispersion = abs(span.taylor[:, 0]).min() * baud.max() ** 2 < LOW_DISPERSION * span.decay
    return bool(has_narrow_channels and has_low_dispersion)


def _has_lone_channel_at_zero_dispersion(channels: Channels, span: SpanPhase) -> bool:
    """Tell whether the dispersion's slope, which the self-channel terms leave out, matters for some channel.

    It matters only for a lone one. Beside other channels, their mixing near zero dispersion hides what the slope does.
    """
    centre, baud, _ = shapes_of(channels)
    accumulated = span.after
    slope_phase = abs(accumulated[:, 1]) / span.half_band * baud**3 / 8
    dispersion_phase = abs(accumulated[:, 0]) * baud**2 / 4
    spacings = np.diff(centre, prepend=-np.inf, append=np.inf)
    is_lone = np.minimum(spacings[1:], spacings[:-1]) > 2 * baud
    return bool(np.any((slope_phase > MOST_SLOPE_PHASE) & (slope_phase > dispersion_phase / 2) & is_lone))


def warn_where_rough(channels: Channels, span: SpanPhase) -> None:
    """Give an `AccuracyWarning` for each known weakness that applies to these channels on the line's newest span."""
    if _has_stronger_neighbour(channels):
        warn_accuracy("the modulation's terms may be some tenths of a dB off for a channel close to a stronger one")
    if channels.roll_off.max() > MOST_ROLL_OFF:
        warn_accuracy(f"with a roll-off above {MOST_ROLL_OFF} the modulation's terms may be some tenths of a dB off")
    elif np.any((channels.baud_rate < SUBCARRIER_BAUD_RATE) & (channels.roll_off > MOST_SUBCARRIER_ROLL_OFF)):
        warn_accuracy(
            f"for subcarriers with a roll-off above {MOST_SUBCARRIER_ROLL_OFF} the modulation's terms may give some "
            "tenths of a dB too little NLI"
        )
    if _has_unequal_rates_at_low_dispersion(channels, span):
        warn_accuracy(
            "at low dispersion, the modulation's terms may be some tenths of a dB off for channels that are much "
            "narrower than others"
        )
    if _has_lone_channel_at_zero_dispersion(channels, span):
        warn_accuracy(
            "the modulation's terms leave out the slope of the dispersion inside one channel, so the NLI of a lone "
            "channel so far along zero dispersion may be some tenths of a dB off"
        )
