"""The split-step simulation, against exact solutions and against the integral."""

import numpy as np
import pytest
from links import CENTRE, comb, db, effective_length, span
from scipy.constants import c

from gnpy_isrs_integral import Channels, ModelError, Settings, simulate, solve_coherent, solve_span
from gnpy_isrs_integral.model.split_step import experiment
from gnpy_isrs_integral.model.split_step.modem import AT_SYMBOL_INSTANTS, Modem
from gnpy_isrs_integral.model.split_step.propagation import propagate
from gnpy_isrs_integral.model.split_step.size import simulation_size

TIME = (np.arange(1024) - 512) * 2e-12
OFFSET = np.fft.fftfreq(1024, 2e-12)
BETA2 = -17e-6 * c / (2 * np.pi * CENTRE**2)


def through(pulse, link, steps):
    """Send a pulse through the link in one polarisation, and return the waveform that arrives."""
    spectrum = np.fft.fft(np.stack([pulse, 0 * pulse]).astype(complex))
    loss = link.fibre.loss(CENTRE + OFFSET)
    lit_band = (CENTRE - 50e9, CENTRE + 50e9)
    arrived, _ = propagate(spectrum, CENTRE + OFFSET, lit_band, link, lambda z: -np.outer(loss, z), steps)
    return np.fft.ifft(arrived)[0]


def test_a_gaussian_pulse_spreads_as_in_a_linear_fibre():
    width_squared = 30e-12**2 - 1j * BETA2 * 80e3
    exact = 30e-12 / np.sqrt(width_squared) * np.exp(-(TIME**2) / (2 * width_squared)) * 10**-0.8
    assert through(np.exp(-(TIME**2) / (2 * 30e-12**2)), span(gamma=0), 64) == pytest.approx(exact, abs=3e-5)


def test_self_phase_modulation_alone_turns_the_phase_by_the_power():
    pulse = np.sqrt(0.1) * np.exp(-(TIME**2) / (2 * 100e-12**2))
    exact = pulse * 10**-0.8 * np.exp(8j / 9 * 1.3e-3 * effective_length() * pulse**2)
    assert through(pulse, span(dispersion=0), 400) == pytest.approx(exact, abs=2e-6)


def test_a_fundamental_soliton_keeps_its_shape():
    width = 20e-12
    pulse = np.sqrt(abs(BETA2) / (8 / 9 * 1.3e-3 * width**2)) / np.cosh(TIME / width)
    exact = pulse * np.exp(0.5j * abs(BETA2) * 100e3 / width**2)
    assert through(pulse, span(100, loss=0), 1000) == pytest.approx(exact, abs=pulse.max() * 2e-3)


@pytest.mark.parametrize(
    ("channels", "link", "symbols"),
    [
        (comb(7, 100, 96, 0.01, -10), span(dispersion=0, slope=0.09), 16384),
        (comb(5, 50, 32, 0.01, -5), span(), 65536),
    ],
    ids=["zero dispersion", "standard fibre"],
)
def test_at_low_power_it_meets_the_matched_integral(channels, link, symbols):
    result = simulate(channels, link, symbols)
    error = db(result.nli / solve_span(channels, link, Settings("high", "matched")).nli)
    assert abs(error).mean() < 0.1
    assert np.all(abs(error) < 4 * result.uncertainty_db)


def test_the_seed_decides_the_symbols():
    first, again, other = (simulate(comb(1), span(), 1024, seed).nli for seed in (1, 1, 2))
    assert first == again != other


def test_a_neighbours_crosstalk_is_not_counted_as_signal():
    channels = comb(3, 32, 32, 0.5).with_power([1e-3, 1e-4, 1e-3])
    modem = Modem(channels, 32e9 / 4096, 8, 1)
    alone = Modem(channels.with_power([0, 1e-4, 0]), 32e9 / 4096, 8, 2).sent
    noise = modem.noise(modem.sent + 0.01 * alone)[AT_SYMBOL_INSTANTS]
    assert db(noise[1].mean()) == pytest.approx(-40, abs=0.05)


def test_nli_below_the_rounding_says_so(monkeypatch):
    monkeypatch.setattr(experiment, "MOST_DOUBLINGS", 2)
    with pytest.raises(ModelError, match="too weak"):
        simulate(comb(1, dbm=-60), span(), 1024)


def sending(modulation, channels):
    """Return the same channels with a modulation."""
    return Channels(channels.frequency, channels.baud_rate, channels.roll_off, channels.power, modulation)


@pytest.mark.parametrize(("modulation", "phi", "psi"), [("qpsk", -1, 4), ("16qam", -0.68, 2.08)])
def test_sinc_pulses_without_dispersion_meet_the_exact_result_for_their_constellation(modulation, phi, psi):
    """The enhanced GN model's terms are then volumes: 2/3 for the Gaussian term, 1/2, 9/20 and 4/9 for the others."""
    channels = sending(modulation, comb(1, roll_off=0, dbm=-5))
    share = (48 * 2 / 3 + 96 * phi / 2 + 16 * psi * 9 / 20 - 16 * phi**2 * 4 / 9) / 81
    exact = share * (1.3e-3 * effective_length()) ** 2 * channels.power**3
    assert db(simulate(channels, span(dispersion=0), 65536).sampled_nli / exact) == pytest.approx(0, abs=0.15)


def test_without_dispersion_the_spans_fields_add_in_step_with_their_input_powers():
    channels = sending(["qpsk", "gaussian"], comb(2, dbm=-15))
    link = span(dispersion=0)
    path = [(channels, link), (channels, span(0)), (channels.with_power(channels.power / 2), link)]
    ratio = simulate(path, symbols=1024).sampled_nli / simulate(channels, link, 1024).sampled_nli
    assert db(ratio) == pytest.approx(db(1.5**2), abs=0.02)


def test_a_block_outlasts_the_whole_paths_walk_off():
    walk_off = 17e-12 * 0.8 * 4 * 1600  # s: five channels 100 GHz, or 0.8 nm, apart over 1600 km
    assert 1 / simulation_size([(comb(5, 100), span())] * 20, 1).bin_width > walk_off


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([comb(1)], "channels and a span"),
        ([[]], "some length"),
        ([[(comb(1), span()), (comb(2), span())]], "same channels"),
        ([[(comb(1), span()), (sending("qpsk", comb(1)), span())]], "same modulation"),
    ],
)
def test_a_bad_path_names_its_cause(arguments, cause):
    with pytest.raises(ModelError, match=cause):
        simulate(*arguments)


def test_at_zero_dispersion_it_meets_the_qam_terms_over_several_spans():
    channels = sending(["16qam", "qpsk", "16qam"], comb(3, 40, 32, 0.2, -18))
    path = [(channels, span(dispersion=0, slope=0.09))] * 2
    assert db(simulate(path).nli / channels.power / solve_coherent(path)) == pytest.approx(0, abs=0.2)
