"""The power profile and its noise, against exact results, a boundary-value solver and finite differences."""

import pickle
from dataclasses import replace

import converged
import jax
import numpy as np
import pytest
from links import CENTRE, comb, db, effective_length, span
from scipy.constants import c

from gnpy_isrs_integral import Channels, ModelError, Pump, Settings, Span, power_profile, wideband_fibre
from gnpy_isrs_integral.model.raman.result import PowerProfile
from gnpy_isrs_integral.model.raman.solved_span import SolvedSpan
from gnpy_isrs_integral.model.settings import Effort
from gnpy_isrs_integral.model.solve import solve_with_effort


def test_triangular_raman_gain_meets_zirngibls_solution():
    channels = comb(100, 100, dbm=5)
    exponent = -0.028e-15 * channels.power.sum() * effective_length() * (channels.frequency - channels.frequency[0])
    expected = 10**-1.6 * np.exp(exponent) / np.exp(exponent).mean()
    assert db(power_profile(channels, span()).gain / expected) == pytest.approx(0, abs=0.002)


def test_a_lossless_wideband_fibre_conserves_photons():
    fibre = wideband_fibre({"table": {"wavelength_nm": [1250, 1700], "loss_db_km": [0, 0]}})
    channels = Channels(np.linspace(180e12, 235e12, 100), 96e9, 0, 2e-3)
    gain = power_profile(channels, Span(50e3, fibre)).gain
    assert gain.max() / gain.min() > 4
    assert np.sum(gain / channels.frequency) == pytest.approx(np.sum(1 / channels.frequency), rel=1e-4)


def test_pumps_in_both_directions_meet_a_boundary_value_solver():
    channels = comb(40, 100, dbm=2)
    link = span(90, [Pump(206e12, 0.5), Pump(204e12, 0.15, False), Pump(207e12, 0.3)])
    z = np.linspace(0, 90e3, 13)
    expected = converged.log_gain(channels, link, z)
    assert power_profile(channels, link).log_gain_at(z) == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize("isrs", [True, False])
def test_a_fibre_may_give_one_fixed_raman_matrix_for_its_channels_and_pumps(isrs):
    channels = comb(70, dbm=3)
    link = span(pumps=[Pump(206e12, 0.3)], isrs=isrs)
    matrix = link.fibre.raman(np.append(channels.frequency, 206e12))
    matrix.flags.writeable = False
    fixed = replace(link, fibre=replace(link.fibre, raman=lambda _: matrix))
    keyed = replace(link, fibre=replace(link.fibre, key="triangular"))
    assert power_profile(channels, fixed).gain == pytest.approx(power_profile(channels, keyed).gain, rel=1e-5)


def test_a_lumped_loss_is_a_step_at_its_exact_position():
    profile = power_profile(comb(3), span(lumped=[(7.3e3, 0.5)], isrs=False))
    before, after = db(np.exp(profile.log_gain_at(np.array([7299.9, 7300.1]))[0]))
    assert (before, after) == pytest.approx((-1.46, -1.46 - 3.0103), abs=1e-3)


def test_a_solve_that_does_not_converge_is_an_error():
    with pytest.raises(ModelError, match="did not converge"):
        power_profile(comb(100, 100, dbm=45), span())


def test_a_pump_that_is_too_strong_is_blamed():
    with pytest.raises(ModelError, match="did not converge with 500,000 mW of pumps; lower the pump power"):
        power_profile(comb(9), span(pumps=[Pump(206e12, 500.0)]))
    with pytest.raises(ModelError, match="lower the launch power"):
        power_profile(comb(9, 1000, dbm=60), span(pumps=[Pump(206e12, 0.1)]))


def test_pumps_that_the_signal_depletes_meet_a_boundary_value_solver():
    channels = comb(20, 200, dbm=0)
    link = span(60, [Pump(205e12, 1.5), Pump(207e12, 1.0)])
    z = np.linspace(0, 60e3, 13)
    expected = converged.log_gain(channels, link, z)
    assert power_profile(channels, link).log_gain_at(z) == pytest.approx(expected, abs=2e-3)


def with_area(link, um2):
    """Give the span's fibre an effective area, in µm²."""
    return replace(link, fibre=replace(link.fibre, area=lambda f: um2 * 1e-12 + 0 * f))


def double_sum(log_gain_at, km, cells=3000):
    """Return ∬ [ρ(z2) / ρ(z1)]² over z1 < z2, in km², by the midpoint rule."""
    middles = (np.arange(cells) + 0.5) * km * 1e3 / cells
    squared = np.exp(2 * log_gain_at(middles))
    inner_sum = np.cumsum(1 / squared, 1) - 0.5 / squared
    return (squared * inner_sum).sum(1) * (km / cells) ** 2


@pytest.mark.parametrize(("km", "nm", "um2"), [(80, 1550, 83), (5, 1310, 64), (300, 1625, 150)])
def test_interference_without_pumps_meets_the_exact_result(km, nm, um2):
    kappa = 6.6e-5 * (1550 / nm) ** 2 * 83 / um2
    two_alpha = 2 * 0.2 * np.log(10) / 10
    mpi = power_profile(comb(1, centre=c / nm * 1e9), with_area(span(km), um2)).mpi
    exact = kappa**2 * (km + np.expm1(-two_alpha * km) / two_alpha) / two_alpha
    assert db(mpi / exact) == pytest.approx(0, abs=1e-3)


def test_without_an_area_interference_takes_the_one_that_gamma_implies():
    area_um2 = 2 * np.pi * 2.6e-20 * CENTRE / c / 0.8e-3 * 1e12
    given = power_profile(comb(1), with_area(span(), area_um2)).mpi
    assert power_profile(comb(1), span(gamma=0.8)).mpi == pytest.approx(given, rel=1e-9, abs=0)


@pytest.mark.parametrize("pumps", [[Pump(206e12, 0.8)], [Pump(206e12, 0.55), Pump(205e12, 0.3, False)]])
def test_interference_at_25_db_of_gain_meets_a_double_sum(pumps):
    channels = comb(3, dbm=-15, centre=c / 1550e-9)
    link = with_area(span(100, pumps), 83)
    profile = power_profile(channels, link)
    assert 25 < db(profile.gain[1]) + 20 < 28
    expected = 6.6e-5**2 * double_sum(lambda z: converged.log_gain(channels, link, z), 100)[1]
    assert db(profile.mpi[1] / expected) == pytest.approx(0, abs=0.02)


def test_scattered_light_crosses_a_lumped_loss_twice_more():
    channels = comb(1, centre=c / 1550e-9)
    link = with_area(span(30, lumped=[(10e3, 0.3), (12e3, 0.8)]), 83)
    expected = 6.6e-5**2 * double_sum(lambda z: converged.log_gain(channels, link, z), 30)
    assert db(power_profile(channels, link).mpi / expected) == pytest.approx(0, abs=0.005)


def test_a_profile_is_still_a_tuple_of_six_and_keeps_its_interference():
    profile = power_profile(comb(3), span())
    z, *_, gain, ase = profile
    assert len(profile) == 6
    assert PowerProfile(*profile).gain is gain
    assert z is profile.z
    assert ase is profile[5]
    for other in (pickle.loads(pickle.dumps(profile)), profile._replace(ase=1), jax.tree.map(np.copy, profile)):
        assert np.array_equal(other.mpi, profile.mpi)


@pytest.mark.parametrize("name", ["gain", "ase", "mpi", "log_gain", "slope", "nodes", "nli"])
def test_gradients_in_powers_and_pump_frequencies_meet_differences(name):
    fibre = wideband_fibre({"preset": "g652d"}, 0.2)

    def value(x):
        backward_w, forward_w, channel_mw, backward_thz, forward_thz = x
        pumps = [
            Pump(backward_thz * 1e12, backward_w),
            Pump(forward_thz * 1e12, forward_w, False),
            Pump(214.03e12, 0.2),
        ]
        channels = comb(70, 100).with_power(channel_mw * 1e-3 * np.linspace(1, 2, 70))
        link = Span(90e3, fibre, pumps, [(70e3, 0.8)])
        if name == "nli":
            result = solve_with_effort(channels, link, Settings(), effort).nli
        else:
            result = getattr(power_profile(channels, link), name)
        return (result**2 * np.linspace(1, 3, result.size).reshape(result.shape)).sum()

    effort = Effort()
    x = np.array([0.3, 0.1, 1.0, 205.93, 207.63])
    steps = np.diag([1e-3, 1e-3, 1e-2, 0.01, 0.01])  # across no corner of the Raman spectrum
    with jax.enable_x64(True):
        gradient = np.asarray(jax.grad(value)(x))
    differences = [(value(x + step) - value(x - step)) / 2 / step.sum() for step in steps]
    assert gradient == pytest.approx(differences, rel=3e-3, abs=0)


@pytest.mark.parametrize("watts", [0.05, 0.42, 3.0])
def test_a_guess_from_other_powers_does_not_change_the_solution(watts):
    channels = comb(20, 200)
    link = span(pumps=[Pump(206e12, 0.4)])
    near = SolvedSpan(channels, link, Settings(), None, channels.power, watts, 205e12)
    solved = SolvedSpan(channels, link, Settings(), None, channels.power, 0.4, 206e12, near=near)
    expected = converged.log_gain(channels, link, np.array([80e3]))[:20, 0]
    assert np.log(solved.outputs.gain) == pytest.approx(expected, abs=5e-4)


def test_a_pump_at_the_edge_of_the_fibres_data_has_a_gradient():
    fibre = wideband_fibre({"table": {"wavelength_nm": [1450, 1700], "loss_db_km": [0.26, 0.2]}})

    def gain(frequency):
        return power_profile(comb(3), Span(80e3, fibre, [Pump(frequency, 0.3)])).gain.sum()

    edge = np.nextafter(fibre.band[1], np.inf)
    with jax.enable_x64(True):
        assert jax.grad(gain)(edge) == pytest.approx((gain(edge) - gain(edge - 1e9)) / 1e9, rel=0.01, abs=0)
