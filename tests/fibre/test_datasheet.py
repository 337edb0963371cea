"""The fibre model `datasheet`: the curves through a handful of numbers, and the checks of those numbers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from projects import EXAMPLES, throughput_tbps
from scipy.constants import c

from gnpy_isrs_integral import AccuracyWarning, ModelError
from gnpy_isrs_integral.fibre.datasheet import datasheet

ZERO = {"zero_dispersion_nm": 1312, "zero_dispersion_slope_ps_nm2_km": 0.09}
LOSS = {"1310": 0.33, "1383": 0.31, "1550": 0.19, "1625": 0.21}
PAPER = np.genfromtxt(EXAMPLES / "o_to_u" / "fibre.csv", delimiter=",", names=True)
# From SI to the units of a datasheet.
UNITS = {"loss": 1e4 / np.log(10), "dispersion": 1e6, "area": 1e12}


def at(sheet, name, nm):
    """Return one curve of a datasheet at some wavelengths in nm, in the datasheet's unit."""
    return getattr(datasheet(sheet), name)(c / np.array(nm, float) * 1e9) * UNITS[name]


def read_off(column, *wavelengths_nm):
    """Return values of the paper's fibre as a datasheet would print them, to three digits."""
    values = np.interp(wavelengths_nm, PAPER["wavelength_nm"], PAPER[column])
    return {str(nm): float(f"{value:.3g}") for nm, value in zip(wavelengths_nm, values, strict=True)}


PAPER_SHEET = {
    "loss_db_km": read_off("loss_db_km", 1310, 1383, 1550, 1625),
    "zero_dispersion_nm": 1302.3,
    "zero_dispersion_slope_ps_nm2_km": 0.087,
    "effective_area_um2": read_off("effective_area_um2", 1310, 1550),
}


def test_a_handful_of_numbers_gives_the_papers_curves():
    nm = PAPER["wavelength_nm"]
    assert at(PAPER_SHEET, "loss", nm) == pytest.approx(PAPER["loss_db_km"], abs=0.004)
    assert at(PAPER_SHEET, "dispersion", nm) == pytest.approx(PAPER["dispersion_ps_nm_km"], rel=0.05, abs=0.02)
    assert at(PAPER_SHEET, "area", nm) == pytest.approx(PAPER["effective_area_um2"], rel=0.015)


def test_a_handful_of_numbers_gives_the_papers_735_6_tbps(project, caplog):
    project.use_example("o_to_u").glass["wideband"] = {"datasheet": PAPER_SHEET}
    assert throughput_tbps(project.run().channels, 96e9) == pytest.approx(735.6, rel=0.01)
    assert "G652D" not in caplog.text


@given(st.dictionaries(st.sampled_from([1260, 1310, 1380, 1383, 1490, 1550, 1625]), st.floats(0.15, 0.5), min_size=1))
def test_the_loss_passes_through_any_points_and_stays_positive(points):
    sheet = {"loss_db_km": points}
    assert at(sheet, "loss", list(points)) == pytest.approx(list(points.values()), rel=1e-9)
    assert at(sheet, "loss", range(1200, 1701)).min() > 0


def test_one_loss_goes_on_as_rayleigh_scattering_and_infrared_absorption():
    o_band, shorter, l_band, u_band = at({"loss_db_km": {"1550": 0.16}}, "loss", [1310, 1210, 1625, 1675])
    assert shorter / o_band == pytest.approx((1310 / 1210) ** 4, rel=1e-3)
    assert 0.27 < o_band < 0.3  # pure silica cores have 0.28
    assert 0.16 < l_band < 0.2 < u_band


@pytest.mark.parametrize("peak", [0.31, 0.6, 2.1])
def test_the_water_peak_is_as_high_as_its_point_and_leaves_the_windows_alone(peak):
    nm = np.arange(1340, 1441)
    dry = {"loss_db_km": {key: value for key, value in LOSS.items() if key != "1383"}}
    assert np.all(np.diff(at(dry, "loss", nm)) < 0)
    wet = {"loss_db_km": LOSS | {"1383": peak}}
    excess = at(wet, "loss", nm) - at(dry, "loss", nm)
    assert nm[excess.argmax()] == 1383
    width_nm = np.sum(excess > excess.max() / 2)
    assert 28 < width_nm < 36
    windows = [1300, 1320, 1500, 1530, 1600]
    assert at(wet, "loss", windows) == pytest.approx(at(dry, "loss", windows), abs=0.02 * peak)


def test_a_zero_and_its_slope_give_the_three_term_form():
    nm = np.array([1200, 1312, 1550, 1700])
    assert at(ZERO, "dispersion", nm) == pytest.approx(0.09 / 4 * (nm - 1312**4 / nm**3.0), abs=1e-9)


@pytest.mark.parametrize("zero", [{}, ZERO, {"zero_dispersion_nm": 1312}])
def test_the_dispersion_passes_through_its_points_and_its_zero(zero):
    sheet = zero | {"dispersion_ps_nm_km": {"1625": 22, "1550": 18}}
    assert at(sheet, "dispersion", [1550, 1587.5, 1625]) == pytest.approx([18, 20.05, 22], abs=0.06)
    assert at(sheet, "dispersion", [1550, 1625]) == pytest.approx([18, 22])
    if zero:
        assert at(sheet, "dispersion", 1312) == pytest.approx(0, abs=1e-9)
    if zero is ZERO:
        assert np.diff(at(sheet, "dispersion", [1311.5, 1312.5])) == pytest.approx(0.09, abs=1e-4)


def test_a_diameter_gives_the_area_and_an_area_wins():
    sheet = {"mode_field_diameter_um": {"1310": 9.2, "1550": 10.4}}
    assert at(sheet, "area", [1310, 1550]) == pytest.approx([66.476, 84.949], abs=1e-3)
    assert at(sheet | {"effective_area_um2": {"1550": 82}}, "area", [1310, 1550]) == pytest.approx([66.476, 82], 1e-4)
    assert np.all(np.diff(at({"effective_area_um2": {"1550": 125}}, "area", [1450, 1550, 1625])) > 0)


def test_values_may_be_typed_as_the_datasheet_prints_them():
    typed = {"zero_dispersion_nm": "1300–1324", "zero_dispersion_slope_ps_nm2_km": "≤ 0,09"}
    typed |= {"loss_db_km": {"1383 ± 3 nm": "≤0.31", "1550.0": "0.19 dB/km", "1625": None}}
    typed |= {"mode_field_diameter_um": {"1310": "8.8 ~ 9.6", "1550": "10.4 ± 0.5"}}
    clean = ZERO | {"loss_db_km": {"1383": 0.31, "1550": 0.19}, "mode_field_diameter_um": {"1310": 9.2, "1550": 10.4}}
    for name in UNITS:
        assert at(typed, name, [1260, 1400, 1675]) == pytest.approx(at(clean, name, [1260, 1400, 1675]))


@pytest.mark.parametrize(
    ("sheet", "cause"),
    [
        ("sheet.csv", "a file goes in table"),
        ({}, "it has no values"),
        ({"loss": LOSS}, "no key 'loss'.*loss_db_km"),
        ({"loss_db_km": 0.2}, 'as in {"1550": 0.2}'),
        ({"loss_db_km": {"1.55": 0.2}}, "'1.55' is not a wavelength from 1200 to 1700 nm"),
        ({"loss_db_km": {"1550": "low"}}, "loss_db_km at 1550 nm: 'low' is not a number"),
        ({"loss_db_km": {"1550": True}}, "is not a number"),
        ({"loss_db_km": {"1550": 0.0002}}, "cannot be in dB/km"),
        ({"loss_db_km": LOSS | {"1490": 0}}, "at 1490 nm: no fibre has a loss of 0"),
        ({"loss_db_km": LOSS | {"1550 nm": 0.2}}, "two values at 1550 nm"),
        ({"dispersion_ps_nm_km": {"1550": 1.67e-5}}, "cannot be in ps"),
        ({"mode_field_diameter_um": {"1550": 80}}, "an area belongs under effective_area_um2"),
        ({"zero_dispersion_nm": 1312}, "needs zero_dispersion_slope"),
        ({"zero_dispersion_slope_ps_nm2_km": 0.09}, "needs zero_dispersion_nm"),
        (ZERO | {"zero_dispersion_slope_ps_nm2_km": 90}, "check the unit"),
    ],
)
def test_a_bad_datasheet_is_refused(sheet, cause):
    with pytest.raises(ModelError, match=cause):
        datasheet(sheet)


@pytest.mark.parametrize(
    ("sheet", "cause"),
    [
        ({"effective_area_um2": {"1550": 10.4}}, "at 1550 nm: 10.4 µm² is likely a mode-field diameter"),
        ({"mode_field_diameter_um": {"1310": 10.4, "1550": 9.2}}, "swapped"),
        (ZERO | {"dispersion_ps_nm_km": {"1550": 1.8}}, "is 1.8, but its zero and slope give 17.0"),
        ({"loss_db_km": LOSS | {"1550": 1.9}}, "decimal place"),
        ({"loss_db_km": LOSS | {"1383": 0.031}}, "at 1383 nm: 0.031 dB/km is less than silica loses"),
        ({"loss_db_km": LOSS | {"1383": 31}}, "at 1383 nm: 31 dB/km is far more"),
        ({"dispersion_ps_nm_km": {"1550": "≤ 18", "1310": "≤ 3.5"}}, "at 1310 nm: 3.5 .* is only a limit"),
        ({"dispersion_ps_nm_km": {"1285": 3.5, "1330": 3.5, "1550": 18}}, "3.5 at 1285 nm and 3.5 at 1330 nm"),
        ({"dispersion_ps_nm_km": {"1550": 22, "1625": 18}}, "swapped"),
        ({"zero_dispersion_nm": 1560, "dispersion_ps_nm_km": {"1310": 18}}, "a sign is missing"),
    ],
)
def test_a_value_that_is_hardly_meant_gets_a_warning(sheet, cause):
    with pytest.warns(AccuracyWarning, match=cause):
        datasheet(sheet)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("points", [{1550: "≤ 18", 1625: "≤ 22"}, {1310: -8, 1550: 4.5}, {1550: -90, 1600: -105}])
def test_high_limits_a_shifted_fibre_and_a_compensating_one_are_meant(points):
    assert datasheet({"dispersion_ps_nm_km": points}).dispersion


def test_a_datasheet_holds_from_1200_to_1700_nm():
    with pytest.raises(ModelError, match="covers only 1200.0 to 1700.0 nm"):
        at(ZERO, "dispersion", 1701)
