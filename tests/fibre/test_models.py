"""The fibre models `step_index` and `preset`."""

import numpy as np
import pytest
from projects import EXAMPLES
from scipy.constants import c
from scipy.optimize import brentq

from gnpy_isrs_integral import ModelError
from gnpy_isrs_integral.fibre.presets import preset
from gnpy_isrs_integral.fibre.step_index import step_index

PAPER = {"core_diameter_um": 8.2, "delta_percent": 0.36}


def at(curve, nm):
    """Return a curve's values in SI units at some wavelengths in nm."""
    return curve(c / np.asarray(nm, float) * 1e9)


def test_the_papers_fibre_has_zero_dispersion_at_1302_3_nm():
    dispersion = step_index(PAPER).dispersion
    zero_nm = brentq(lambda nm: at(dispersion, nm), 1280, 1330)
    assert zero_nm == pytest.approx(1302.3, abs=0.3)


def test_the_mode_solver_meets_the_stored_table():
    nm, loss, dispersion, area, gamma = np.loadtxt(EXAMPLES / "o_to_u" / "fibre.csv", delimiter=",", skiprows=1).T
    curves = step_index(PAPER)
    assert at(curves.loss, nm) * 1e4 / np.log(10) == pytest.approx(loss, abs=1e-5)
    assert at(curves.dispersion, nm) * 1e6 == pytest.approx(dispersion, abs=1e-3)
    assert at(curves.area, nm) * 1e12 == pytest.approx(area, rel=1e-4)
    # The table has a constant n2. Ours goes as 1 / n0², and silica's index falls by 0.0035 from 1250 to 1550 nm.
    ratio = np.interp([1250, 1550], nm, at(curves.gamma, nm) * 1e3 / gamma)
    assert ratio == pytest.approx([1 - 2 * 0.0035 / 1.444, 1], abs=1.5e-3)


def test_the_cut_off_is_where_v_is_2_405():
    aperture = 1.452 * np.sqrt(2 * 0.0036)
    assert c / step_index(PAPER).cut_off == pytest.approx(np.pi * 8.2e-6 * aperture / 2.405, rel=0.01)


def test_gamma_follows_a_given_n2():
    curves = step_index(PAPER | {"n2_m2_per_w": 2.2e-20})
    assert at(curves.gamma, 1550) == pytest.approx(2 * np.pi * 2.2e-20 / 1550e-9 / 76.8e-12, rel=1e-3)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"core_diameter_um": 8.2}, "delta_percent must be a number"),
        (PAPER | {"delta_percent": 0.0036}, "from 0.05 to 2"),
        (PAPER | {"core": 8}, "no key 'core'"),
        ({"core_diameter_um": 3, "delta_percent": 0.1}, "hardly guides"),
    ],
)
def test_a_bad_core_is_refused(options, cause):
    with pytest.raises(ModelError, match=cause):
        step_index(options)


@pytest.mark.parametrize(
    ("name", "nm", "low", "high"),
    [
        ("g652d", 1300, -2.2, 0),
        ("g652d", 1324, 0, 2.2),
        ("G.652.D", 1550, 13.3, 18),
        ("g654e", 1550, 17, 23),
        ("g655", 1530, 1, 10),
        ("g655", 1625, 7, 12),
        ("g653", 1550, -0.01, 0.01),
    ],
)
def test_a_presets_dispersion_is_inside_its_class(name, nm, low, high):
    assert low <= at(preset(name).dispersion, nm) * 1e6 <= high


def test_a_preset_refuses_a_wavelength_outside_its_range():
    with pytest.raises(ModelError, match="1310.0 to 1310.0 nm, but the preset g654e covers only 1520.0 to 1630.0 nm"):
        at(preset("g654e").dispersion, 1310)
