"""The NLI of one span, against exact results, a separate integration and finite differences."""

import converged
import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from links import CENTRE, comb, db, effective_length, span

from gnpy_isrs_integral import AccuracyWarning, Channels, ModelError, Pump, Riemann, Settings, solve_span
from gnpy_isrs_integral.model.gn import integral, plan
from gnpy_isrs_integral.model.gn.qmc import kernels, lattice, points
from gnpy_isrs_integral.model.gn.xpm import cross_channel
from gnpy_isrs_integral.model.settings import OWN_TERM, Effort
from gnpy_isrs_integral.model.solve import solve_with_effort

pytestmark = pytest.mark.slow

HIGH = Settings("high")
MATCHED = Settings("high", "matched")
REFERENCE_ERROR_DB = 0.015  # This is the error of the separate integration in `converged`.
UNEVEN = Channels(
    frequency=CENTRE + np.array([0, 75, 140, 400, 512]) * 1e9,
    baud_rate=np.array([90, 32, 64, 32, 130]) * 1e9,
    roll_off=0.1,
    power=[4e-3, 2e-4, 1e-3, 1e-3, 2e-3],
)


def test_a_flat_band_without_dispersion_meets_the_exact_result():
    channels = comb(9, spacing=50, baud=50, roll_off=0, dbm=-8)
    width = 450e9
    density = channels.power[0] / 50e9
    offset = channels.frequency - CENTRE
    exact = 16 / 27 * 1.3e-3**2 * effective_length() ** 2 * density**3 * (3 * width**2 / 4 - offset**2) * 50e9
    assert db(solve_span(channels, span(dispersion=0, isrs=False), HIGH).nli / exact) == pytest.approx(0, abs=0.02)


def test_the_matched_filter_sees_eight_ninths_of_a_rectangle_without_dispersion():
    link = (comb(1, roll_off=0), span(dispersion=0))
    assert db(solve_span(*link, HIGH).nli / solve_span(*link, MATCHED).nli) == pytest.approx(db(9 / 8), abs=0.01)


@pytest.mark.parametrize(
    ("channels", "link", "receiver"),
    [
        (comb(11, dbm=2), span(300), "centre"),
        (comb(11), span(0.5), "centre"),
        (comb(5), span(40, loss=0), "centre"),
        (comb(15, 100, 96, 0.01, -3), span(dispersion=0.2, slope=0.09), "centre"),
        (comb(7, 32, 32, 0.5), span(50, dispersion=4), "centre"),
        (UNEVEN, span(60, lumped=[(9e3, 0.6)]), "centre"),
        (UNEVEN, span(dispersion=-80, loss=0.5), "centre"),
        (comb(7), span(70, [Pump(206e12, 0.4)]), "centre"),
        (comb(7), span(), "matched"),
    ],
    ids=["long", "short", "lossless", "zero dispersion", "overlapping", "splice", "normal", "pumped", "matched"],
)
def test_both_accuracies_and_their_error_estimates_hold_against_a_separate_integration(channels, link, receiver):
    index = [1, len(channels) // 2]
    truth = converged.nli_ratio([(channels, link)], index, matched=receiver == "matched", points=19, steps=24)
    for accuracy, limit in (("standard", 0.1), ("high", 0.03)):
        result = solve_span(channels, link, Settings(accuracy, receiver))
        error = abs(db(result.nli / channels.power)[index] - db(truth))
        assert error.max() < limit
        assert result.error_db.max() < limit
        assert np.all(error < result.error_db[index] + REFERENCE_ERROR_DB)


@pytest.mark.parametrize(
    "dbm", [np.linspace(2, -2, 40), np.where(np.arange(40) == 33, 8, -4)], ids=["smooth", "one strong channel"]
)
def test_the_few_points_of_a_wide_comb_hold_near_zero_dispersion(dbm):
    channels = comb(40, spacing=100, baud=96, roll_off=0.01, dbm=dbm)
    link = span(dispersion=0, slope=0.09)
    index = [6, 20]
    truth = converged.nli_ratio([(channels, link)], index, points=19, steps=12, scale=3e10)
    result = solve_span(channels, link)
    error = abs(db(result.nli / channels.power)[index] - db(truth))
    assert np.all(error < result.error_db[index] + REFERENCE_ERROR_DB)
    assert result.error_db.max() < 0.1


def test_a_smooth_load_takes_a_quarter_of_the_points_of_a_rough_one():
    smooth = Effort()
    rough = Effort()
    one_strong_channel_dbm = np.where(np.arange(96) == 50, 3, 0)
    solve_with_effort(comb(96), span(), Settings(), smooth)
    solve_with_effort(comb(96, dbm=one_strong_channel_dbm), span(), Settings(), rough)
    assert smooth.levels[OWN_TERM].max() <= rough.levels[OWN_TERM].min() - 2


def lattice_p2(generator, size):
    """Return the figure of merit P2 of a lattice, as "The generator" in docs/integral-method.md defines it."""
    coordinates = np.outer(generator, np.arange(size, dtype=np.int64)) % size / size
    bernoulli = coordinates**2 - coordinates + 1 / 6
    return (1 + 2 * np.pi**2 * bernoulli).prod(0).mean() - 1


@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_generator_is_better_at_its_worst_size_than_nearly_all_random_ones(dimensions):
    odd_pairs = 2 * np.random.default_rng(0).integers(0, 2**19, (100, 2)) + 1
    generators = [points.GENERATOR, *((1, *pair) for pair in odd_pairs)]
    sizes = 2 ** np.arange(5, 15)
    p2 = np.array([[lattice_p2(generator[:dimensions], size) for size in sizes] for generator in generators])
    worst_ratio = (p2 / p2.min(0)).max(1)
    assert worst_ratio[0] < np.percentile(worst_ratio[1:], 5)


@pytest.mark.parametrize("receiver", ["centre", "matched"])
def test_the_table_for_channels_of_one_shape_meets_the_sum_for_any_shapes(receiver):
    alike = comb(21, spacing=75, baud=64)
    # A few baud of difference is enough to take the general path.
    unlike = Channels(alike.frequency, alike.baud_rate + np.arange(21), alike.roll_off, alike.power)
    settings = Settings(receiver=receiver)
    one_shape = solve_span(alike, span(30), settings).nli
    any_shapes = solve_span(unlike, span(30), settings).nli
    assert db(one_shape / any_shapes) == pytest.approx(0, abs=0.002)


def test_the_plain_grid_converges_on_the_tuned_result():
    tuned = solve_span(comb(9), span(), HIGH).nli

    def largest_error_db(grid):
        nli = solve_span(comb(9), span(), Settings(riemann=grid)).nli
        return abs(db(nli / tuned)).max()

    assert largest_error_db(Riemann(300, 3)) < 0.04 < largest_error_db(Riemann(12, 0.1))


def test_the_plain_grid_warns_near_zero_dispersion():
    with pytest.warns(AccuracyWarning, match="riemann"):
        solve_span(comb(9), span(dispersion=0, slope=0.09), Settings(riemann=Riemann(12, 0.1)))


@pytest.mark.parametrize("settings", [Settings(), Settings(closed_form=True), Settings(riemann=Riemann(12, 0.1))])
def test_the_gradient_meets_finite_differences(settings):
    channels = comb(21, spacing=100, baud=64, dbm=6)
    weights = np.cos(np.arange(21))

    def value(power):
        result = solve_span(channels.with_power(power), span(), settings)
        return (result.nli * 1e5 + weights * result.profile.gain * 100).sum()

    step = channels.power * (0.5 + np.sin(np.arange(21))) * 0.003
    slope = (value(channels.power + step) - value(channels.power - step)) / 2
    assert jax.grad(value)(channels.power) @ step == pytest.approx(slope, rel=2e-3)


def test_with_one_effort_the_gradient_in_one_channel_meets_finite_differences():
    channels = comb(40, spacing=100, baud=96, roll_off=0.01)
    link = span(dispersion=0, slope=0.09)
    effort = Effort()

    def value(power):
        return solve_with_effort(channels.with_power(power), link, Settings(), effort).nli.sum() * 1e3

    gradient = jax.grad(value)(channels.power)
    step = np.where(np.arange(40) == 11, 1e-5, 0)
    slope = (value(channels.power + step) - value(channels.power - step)) / 2
    assert gradient @ step == pytest.approx(slope, rel=2e-3)


def test_the_gradient_in_a_backward_pumps_power_meets_finite_differences():
    def value(power):
        result = solve_span(comb(7), span(70, [Pump(206e12, power)]))
        return (result.nli * 1e6 + result.profile.ase * 1e6 + result.profile.gain).sum()

    assert jax.grad(value)(0.4) == pytest.approx((value(0.401) - value(0.399)) / 0.002, rel=2e-3)


def test_it_runs_under_jit_and_leaves_jax_in_single_precision():
    channels = comb(9)
    nli = jax.jit(lambda power: solve_span(channels.with_power(power), span()).nli)(channels.power)
    assert nli.dtype == np.float32
    assert not jax.config.jax_enable_x64
    assert db(nli / solve_span(channels, span()).nli) == pytest.approx(0, abs=0.02)


def test_new_lengths_powers_and_channel_counts_compile_nothing():
    def compiled():
        return [len(kernel._executables) for kernel in (kernels.span_integral, cross_channel.pair_integral)]

    solve_span(comb(30), span())
    before = compiled()
    for count in range(2, 120, 9):
        solve_span(comb(count, dbm=-count / 50), span(40 + count / 2))
    assert compiled() == before


def test_a_cached_plan_changes_nothing():
    solve_span(comb(40, dbm=3), span(79))
    warm = solve_span(comb(40), span()).nli
    for cache in (plan._plans, integral._prepared, lattice._samples):
        cache.clear()
    assert np.array_equal(solve_span(comb(40), span()).nli, warm)


def test_a_fibre_of_zero_length_adds_nothing():
    result = solve_span(comb(3), span(0))
    assert result.nli.tolist() == [0, 0, 0]
    assert result.profile.gain.tolist() == [1, 1, 1]


@given(st.lists(st.floats(-10, 5), min_size=1, max_size=12), st.floats(-20, 6), st.floats(1, 200))
def test_nli_goes_as_the_cube_of_power_without_isrs(dbm, gain_db, km):
    link = span(km, isrs=False)
    before = solve_span(comb(len(dbm), dbm=dbm), link).nli
    after = solve_span(comb(len(dbm), dbm=np.add(dbm, gain_db)), link).nli
    assert db(after / before) == pytest.approx(3 * gain_db, abs=1e-3)


@given(
    st.integers(1, 30),
    st.floats(1e-3, 400),
    st.sampled_from([0, 1e-6, 2, 17, -100]),
    st.floats(-60, 8),
    st.floats(0, 0.5),
)
def test_nli_is_positive_and_at_most_that_without_dispersion(count, km, dispersion, dbm, roll_off):
    channels = comb(count, roll_off=roll_off, dbm=dbm)
    nli = solve_span(channels, span(km, dispersion=dispersion, isrs=False)).nli
    bound = 16 / 27 * (1.3e-3 * effective_length(km) * channels.power.sum()) ** 2 * channels.power
    assert np.all((nli > 0) & (nli < bound))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Channels([2e14, 1.9e14], 32e9, 0, 1e-3), "rising order"),
        (lambda: Channels([2e14], 32e9, 0, np.nan), "power must be finite"),
        (lambda: Channels([2e14], 32e9, 2, 1e-3), "roll_off"),
        (lambda: comb(8193, 6, 6), "limit of 8,192"),
        (lambda: span(-1), "length"),
        (lambda: span(lumped=[(90e3, 0.5)]), "inside"),
        (lambda: solve_span(comb(1), span(), Settings(devices=99)), "devices is 99, but JAX has only"),
    ],
)
def test_bad_input_names_its_cause(make, cause):
    with pytest.raises(ModelError, match=cause):
        make()
