"""Constellations, and the enhanced GN terms that they add: their values, their gradients and their warnings."""

from dataclasses import replace

import converged_qam
import jax
import numpy as np
import pytest
from links import comb, db, effective_length, span
from scipy.stats import entropy

from gnpy_isrs_integral import AccuracyWarning, Channels, ModelError, Riemann, Settings, solve_coherent, solve_span
from gnpy_isrs_integral.model.egn.term_a import anchors

pytestmark = pytest.mark.slow

MOMENTS = {"qpsk": (-1, 4), "16qam": (-0.68, 2.08), "gaussian": (0, 0)}  # Carena and others, table 1
MATCHED = Settings(receiver="matched")


def sending(channels, modulation):
    """Return the same channels with this modulation."""
    return Channels(channels.frequency, channels.baud_rate, channels.roll_off, channels.power, modulation)


def test_the_named_constellations_have_their_published_moments():
    moments = sending(comb(5), ["QPSK", "16qam", "32qam", "64qam", "8qam"]).moments
    assert moments[0] == pytest.approx([-1, -17 / 25, -0.69, -13 / 21, -2 / 3])
    assert moments[1, :4] == pytest.approx([4, 52 / 25, 2.11, 5548 / 3087])


@pytest.mark.parametrize("bits", [2, 3.1, 5.2, 6])
def test_shaping_reaches_its_entropy(bits):
    chances = sending(comb(1), {"name": "64qam", "entropy_bits": bits}).modulation[0].probabilities
    assert entropy(chances, base=2) == pytest.approx(bits)


def test_any_points_and_probabilities_make_a_constellation():
    rings = np.outer([1, 3], [1, 1j, -1, -1j]).ravel(), [0.1875] * 4 + [0.0625] * 4
    for value in (rings, {"points": rings[0], "probabilities": rings[1]}):
        assert sending(comb(2), value).moments[0] == pytest.approx((0.75 + 0.25 * 81) / 3**2 - 2)


@pytest.mark.parametrize(
    ("value", "words"),
    [
        ("17qam", "one of gaussian, qpsk"),
        ({"name": "64qam", "entropy_bits": 10.4}, "one polarisation"),
        ({"name": "32qam", "entropy_bits": 4}, "square QAM"),
        ([1, -1], "BPSK"),
        (([1, 1j, -1, -1j], [1, 1, 1, 1]), "add up to 1"),
        (["qpsk"] * 2, "one value or 3"),
    ],
)
def test_a_modulation_that_cannot_be_modelled_is_refused(value, words):
    with pytest.raises(ModelError, match=words):
        sending(comb(3), value)


@pytest.mark.parametrize("settings", [{"receiver": "centre"}, {"riemann": Riemann()}, {"closed_form": True}])
def test_a_method_with_no_terms_for_a_modulation_is_refused(settings):
    with pytest.raises(ModelError, match="modulation"):
        solve_span(sending(comb(3), "qpsk"), span(), Settings(**settings))


@pytest.mark.parametrize("name", ["qpsk", "16qam"])
def test_one_rectangular_channel_without_dispersion_has_the_exact_nli(name):
    phi, psi = MOMENTS[name]
    channels = sending(comb(1, roll_off=0), name)
    # The parts are the Gaussian term, terms A and B, term C and term D.
    exact = (48 * 2 / 3 + (80 + 16) * phi / 2 + 16 * psi * 9 / 20 - 16 * phi**2 * 4 / 9) / 81
    nli = solve_span(channels, span(dispersion=0)).nli
    assert db(nli / (exact * (1.3e-3 * effective_length()) ** 2 * 1e-9)) == pytest.approx(0, abs=0.08)


@pytest.mark.parametrize(
    ("channels", "names", "spans", "bins"),
    [
        (comb(1, roll_off=0), ["qpsk"], [span(60, lumped=[(7e3, 0.5)])], 48),
        (comb(1, roll_off=0), ["qpsk"], [span(), span(16, dispersion=-85, loss=0.5, gamma=5)] * 2, 40),
        (comb(3, 100, 96, 0), ["qpsk", "16qam", "qpsk"], [span(dispersion=0, slope=0.09)] * 3, 24),
        (comb(3, 40, 32, 0, [3, -2, 0]), ["qpsk", "gaussian", "16qam"], [span(dispersion=4), span(dispersion=-2)], 32),
    ],
    ids=["lumped loss", "dispersion-managed", "zero dispersion", "mixed"],
)
def test_the_terms_meet_a_plain_sum(channels, names, spans, bins):
    link = [(sending(channels, names), one) for one in spans]
    middle = len(channels) // 2
    truth = converged_qam.nli_ratio(link, middle, [MOMENTS[name] for name in names], bins, steps=1)
    assert db(solve_coherent(link)[middle] / truth) == pytest.approx(0, abs=0.1)


def test_gaussian_moments_give_the_matched_coherent_result():
    radius = np.sqrt(-np.log((np.arange(4000) + 0.5) / 4000))
    channels = comb(15, roll_off=0.01)
    nearly = sending(channels, np.outer(radius, [1, 1j, -1, -1j]).ravel())
    ratio = solve_coherent([(nearly, span())] * 3) / solve_coherent([(channels, span())] * 3, MATCHED)
    assert db(ratio) == pytest.approx(0, abs=0.02)
    assert solve_span(sending(channels, "gaussian"), span()).nli.tolist() == solve_span(channels, span()).nli.tolist()


def test_a_linear_fibre_that_undoes_the_dispersion_makes_two_spans_add_in_phase():
    channels = sending(comb(5), "qpsk")
    link = [(channels, one) for one in (span(), span(gamma=0, dispersion=-17), span())]
    assert db(solve_coherent(link) / solve_coherent(link[:1])) == pytest.approx(db(4), abs=0.05)


def test_a_dark_channel_is_as_if_it_were_not_there():
    lit = Channels(comb(3).frequency[::2], 32e9, 0.15, 1e-3, "qpsk")
    three = sending(comb(3), "qpsk")
    found = solve_coherent([(three.with_power([1e-3, 0, 1e-3]), span())] * 2)
    assert found[1] == 0
    assert db(found[::2] / solve_coherent([(lit, span())] * 2)) == pytest.approx(0, abs=0.05)
    assert solve_span(three.with_power(0), span()).nli.tolist() == [0] * 3


def with_middle_power(power, spacing_ghz=50):
    """Return three QPSK channels, with `power` in the middle one and 1 mW in the others."""
    return sending(comb(3, spacing_ghz), "qpsk").with_power(np.array([1e-3, 0, 1e-3]) + np.array([0, 1, 0]) * power)


def slope_from(value, power):
    """Take a finite difference upwards.

    The NLI is linear in a faint channel's power, so the step can be large enough to outgrow rounding.
    """
    step = 1e-6
    return (value(power + step) - value(power)) / step


@pytest.mark.filterwarnings("ignore:.*close to a stronger one")
@pytest.mark.parametrize("faint", [0.0, 1e-20, 1e-15, 1e-10])
def test_one_spans_gradient_in_a_faint_or_dark_channel_meets_finite_differences(faint):
    def total_nli(power):
        return solve_span(with_middle_power(power), span()).nli.sum()

    assert jax.grad(total_nli)(faint) == pytest.approx(slope_from(total_nli, faint), rel=0.02)


@pytest.mark.filterwarnings("ignore:.*close to a stronger one")
def test_a_dark_channels_nli_has_its_gradient_in_the_neighbours_power():
    def spill(scale):
        channels = with_middle_power(0)
        return solve_span(channels.with_power(channels.power * scale), span(isrs=False)).nli[1]

    assert jax.grad(spill)(1.0) / spill(1.0) == pytest.approx(3, rel=1e-3)


@pytest.mark.filterwarnings("ignore:.*close to a stronger one")
@pytest.mark.parametrize("faint", [1e-18, 1e-15, 1e-10])
def test_a_lines_gradient_in_a_faint_channel_meets_finite_differences(faint):
    def ratio(power):
        return solve_coherent([(with_middle_power(power), span())] * 2)[1]

    def nli(power):
        return ratio(power) * power

    slope = (ratio(1.01 * faint) - ratio(0.99 * faint)) / (0.02 * faint)
    with jax.enable_x64(True):  # The product with the power, above, cancels to less than single precision holds.
        assert jax.grad(ratio)(faint) == pytest.approx(slope, rel=1e-3)
        assert jax.grad(nli)(faint) == pytest.approx(slope_from(nli, faint), rel=0.02)


@pytest.mark.filterwarnings("ignore:.*close to a stronger one")
@pytest.mark.parametrize("faint", [0.0, 1e-15])
def test_the_neighbours_gradient_in_a_faint_or_dark_channel_meets_finite_differences(faint):
    def neighbours_ratio(power):
        # The mixing is linear in the middle channel's power, and close neighbours make it large enough to measure.
        return solve_coherent([(with_middle_power(power, spacing_ghz=37.5), span(dispersion=1))] * 2)[0]

    assert jax.grad(neighbours_ratio)(faint) == pytest.approx(slope_from(neighbours_ratio, faint), rel=0.02)


def test_interpolated_interferers_give_what_computed_ones_do(monkeypatch):
    uneven_dbm, scatter_db = np.random.default_rng(1).normal(size=(2, 40))
    spiked_dbm = uneven_dbm + np.where(scatter_db > 1, scatter_db, 0)
    loads = [sending(comb(40, dbm=dbm), "qpsk") for dbm in (uneven_dbm, uneven_dbm, spiked_dbm)]
    link = [(load, span(km, slope=0.06)) for load, km in zip(loads, (80, 60, 90), strict=True)]
    link.append(link[0])
    interpolated = solve_coherent(link)
    monkeypatch.setattr(anchors, "WIDEST_GAP", 1)  # Every interferer is now computed.
    assert db(interpolated / solve_coherent(link)) == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize(
    "order", [["rippled"], ["rippled", "smooth"], ["smooth", "rippled"]], ids=["alone", "first", "last"]
)
def test_a_ripple_in_the_loss_curve_is_not_interpolated_away(order, monkeypatch):
    smooth = span(dispersion=4)
    rippled = replace(smooth.fibre, loss=lambda f: smooth.fibre.loss(f) * (1 + 0.03 * np.sin(f / 40e9)))
    spans = {"smooth": smooth, "rippled": replace(smooth, fibre=rippled)}
    link = [(sending(comb(40), "qpsk"), spans[name]) for name in order]
    interpolated = solve_coherent(link)
    monkeypatch.setattr(anchors, "WIDEST_GAP", 1)  # Every interferer is now computed.
    assert db(interpolated / solve_coherent(link)) == pytest.approx(0, abs=0.02)


@pytest.mark.parametrize(
    ("grid", "share"), [(comb(15), 0.002), (comb(15, 8.5, 8, 0.05, -8), 0.0004)], ids=["32 GBd", "subcarriers"]
)
def test_the_gradient_meets_finite_differences(grid, share):
    """The step, a `share` of the power, is short enough that both of its ends get the same number of points."""
    channels = sending(grid, ["qpsk"] * 10 + ["16qam", None] + ["qpsk"] * 3)

    def value(power):
        loads = ((power, 80), (power * 1.3, 90), (power[::-1], 50))
        return solve_coherent([(channels.with_power(p), span(km)) for p, km in loads]) @ np.arange(15)

    step = channels.power * (0.2 + np.sin(np.arange(15))) * share
    slope = (value(channels.power + step) - value(channels.power - step)) / 2
    assert jax.grad(value)(channels.power) @ step == pytest.approx(slope, rel=2e-3)


@pytest.mark.parametrize(
    ("channels", "link", "words"),
    [
        (comb(1, roll_off=0.6), span(), "roll-off above 0.5"),
        (comb(8, 11.2, 8, 0.4, -10), span(), "subcarriers with a roll-off above 0.25"),
        (comb(1, baud=140, dbm=-10), span(400, dispersion=0, slope=0.09, loss=0.02), "slope of the dispersion"),
        (Channels(193e12 + 12.5e9 * np.r_[0:4, 9], [1e10] * 4 + [128e9], 0.05, 1e-4), span(dispersion=1), "narrower"),
        (comb(3, 37.5).with_power([1e-3, 1e-4, 1e-3]), span(), "close to a stronger one"),
    ],
)
def test_it_warns_where_the_terms_are_rough(channels, link, words):
    with pytest.warns(AccuracyWarning, match=words):
        solve_span(sending(channels, "qpsk"), link)
