"""Spans added as fields, for Gaussian signals: exact cases, a separate integration, and the gradient."""

import converged
import jax
import numpy as np
import pytest
from links import comb, db, span

from gnpy_isrs_integral import Settings, solve_coherent, solve_span

pytestmark = pytest.mark.slow


def test_one_span_equals_the_incoherent_result():
    assert solve_coherent([(comb(9), span())]) == pytest.approx(solve_span(comb(9), span()).nli / 1e-3, rel=1e-12)


def test_equal_spans_without_dispersion_give_n_squared_times_one():
    link = (comb(5, dbm=-15), span(dispersion=0))
    high = Settings("high")
    assert db(solve_coherent([link] * 4, high) / solve_coherent([link], high)) == pytest.approx(db(16), abs=0.02)


@pytest.mark.parametrize(
    "spans",
    [
        [span(80)] * 3,
        [span(5), span(12), span(4)],
        [span(80), span(60, dispersion=4), span(100, dispersion=21, gamma=0.8)],
        [span(80), span(16, dispersion=-80, loss=0.5, gamma=5), span(70)],
        [span(40), span(100), span(30, dispersion=21), span(90), span(60)],
    ],
    ids=["equal", "short", "mixed", "dispersion-managed", "far apart"],
)
def test_unequal_spans_and_powers_meet_a_separate_integration(spans):
    link = [(comb(13, dbm=np.sin(np.arange(13) + k) - 3), one) for k, one in enumerate(spans)]
    truth = converged.nli_ratio(link, [0, 6], points=19, steps=6)
    assert db(solve_coherent(link)[[0, 6]] / truth) == pytest.approx(0, abs=0.05)


def test_the_gradient_meets_finite_differences():
    channels = comb(9)

    def value(power):
        loads = ((power, 80), (power[::-1], 90), (power, 50))
        return solve_coherent([(channels.with_power(load), span(km)) for load, km in loads]).sum()

    step = channels.power * (0.5 + np.sin(np.arange(9))) * 0.003
    slope = (value(channels.power + step) - value(channels.power - step)) / 2
    assert jax.grad(value)(channels.power) @ step == pytest.approx(slope, rel=2e-3)
