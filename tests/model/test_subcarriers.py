"""Packed digital subcarriers, against a separate integration of the equations in docs/model.md.

The expected values come from a program that shares no code with the package. It tabulates the whole line's field h
over (f1 − f)(f2 − f) for a constant β2, takes the inner integrals from that table and its running sum, and the outer
ones on scrambled Sobol points. Nothing is faded or cut short. It leaves out the folding, which is under 0.01 dB at this
roll-off. Two runs of it agree to about 0.02 dB, and it meets `reference/formats/c_subcarriers.json` as closely.
"""

import numpy as np
import pytest
from links import CENTRE, db, span

from gnpy_isrs_integral import Channels, solve_coherent

pytestmark = pytest.mark.slow


def group(first_ghz, count, baud_gbd, spacing_ghz, dbm, modulation):
    """List each subcarrier's frequency, symbol rate, power and modulation."""
    power = 1e-3 * 10 ** (dbm / 10)
    return [(CENTRE + (first_ghz + n * spacing_ghz) * 1e9, baud_gbd * 1e9, power, modulation) for n in range(count)]


@pytest.mark.parametrize(
    ("subcarriers", "lengths_km", "snr_db"),
    [
        pytest.param(
            group(0, 16, 16, 16.5, -10, "qpsk"),
            [100] * 5,
            {0: 42.643, 1: 41.432, 3: 40.692, 5: 40.458, 8: 40.377, 14: 41.437},
            id="one group",
        ),
        pytest.param(
            [one for first_ghz in (0, 100, 200) for one in group(first_ghz, 16, 4, 4.2, -10, "16qam")],
            [80] * 6,
            {0: 30.489, 1: 29.368, 9: 28.111, 16: 29.644, 24: 27.807, 46: 29.368},
            id="three groups",
        ),
        pytest.param(
            group(0, 1, 128, 0, 3, "qpsk") + group(68, 16, 4, 4.2, -12, "qpsk") + group(200, 1, 128, 0, 3, "qpsk"),
            [80] * 2,
            {0: 36.211, 1: 36.758, 3: 36.296, 6: 36.176, 9: 36.165, 16: 37.010},
            id="between wide channels",
        ),
    ],
)
def test_packed_subcarriers_meet_a_separate_integration(subcarriers, lengths_km, snr_db):
    frequency, baud_rate, power, modulation = map(list, zip(*subcarriers, strict=True))
    channels = Channels(frequency, baud_rate, 0.01, power, modulation)
    ratio = solve_coherent([(channels, span(km, isrs=False, dispersion=16.7, gamma=1.27)) for km in lengths_km])
    error_db = np.array([abs(db(ratio[channel]) + expected) for channel, expected in snr_db.items()])
    assert error_db.mean() < 0.04
    assert error_db.max() < 0.08
