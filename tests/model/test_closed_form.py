"""The closed form, against its published formula and an exact case, and the warnings that it gives."""

import numpy as np
import pytest
from links import CENTRE, comb, db, effective_length, span
from scipy.constants import c

from gnpy_isrs_integral import AccuracyWarning, Pump, Settings, solve_span

CLOSED = Settings(closed_form=True)


def test_two_channels_without_isrs_meet_the_published_formula():
    """Equations (10) and (11) of arXiv:1808.07940, with no Raman gain, on a span long enough for them."""
    alpha = 0.2 * np.log(10) / 1e4
    beta2 = 17e-6 * c / (2 * np.pi * CENTRE**2)
    baud = 32e9
    own_phase = 1.5 * np.pi**2 * beta2
    other_phase = 2 * np.pi**2 * 100e9 * beta2
    own = 4 / 9 * np.pi / (baud**2 * own_phase * alpha) * np.arcsinh(own_phase * baud**2 / (np.pi * alpha))
    other = 32 / 27 / (baud * other_phase * alpha) * np.arctan(other_phase * baud / alpha)
    nli = solve_span(comb(2, 100), span(300, isrs=False), CLOSED).nli
    assert db(nli / (1.3e-3**2 * 1e-9 * (own + other))) == pytest.approx(0, abs=0.005)


def test_one_rectangle_without_dispersion_is_exact_and_warned_of():
    with pytest.warns(AccuracyWarning, match="zero dispersion"):
        nli = solve_span(comb(1), span(dispersion=0), CLOSED).nli
    assert nli == pytest.approx(4 / 9 * (1.3e-3 * effective_length()) ** 2 * 1e-9, rel=1e-3)


@pytest.mark.parametrize(("link", "warning"), [(span(20), "less than 8 dB"), (span(80, [Pump(206e12, 0.3)]), "pumps")])
def test_it_warns_on_short_and_pumped_spans(link, warning):
    with pytest.warns(AccuracyWarning, match=warning):
        solve_span(comb(5, 75, 64), link, CLOSED)
