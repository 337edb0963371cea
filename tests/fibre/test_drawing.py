"""The figure of `gnpy-isrs fibre`, and the fonts in which it writes names."""

import numpy as np
import pytest
from projects import isrs

from gnpy_isrs_integral.cli.figures.spectra import panels, png
from gnpy_isrs_integral.plugin.messages import forget_warnings

pytestmark = pytest.mark.filterwarnings("error")


def test_a_plain_fibre_is_drawn_with_the_flat_beta2_that_the_nli_uses(project):
    run = isrs("fibre", "-e", project.write("equipment.json", project.equipment), "--out", project.out)
    assert "Its dispersion rests on one value" in run.text
    table = project.table("fibre_curves.csv")
    assert table["dispersion_ps_nm_km"] == pytest.approx(16.7 * (1550 / table["wavelength_nm"]) ** 2)


def test_a_preset_draws_with_no_warning(project, caplog):
    assert isrs("fibre", "G.652.D", "--out", project.out).status == 0
    assert not caplog.text


def drawn(name):
    """Return the PNG of an empty figure that has this name on an axis."""
    forget_warnings()
    figure, axes = panels("Title", [""], 0.5)
    axes[0].set_yticks(np.zeros(1), [name])
    return png(figure, axes, bands=False)


def test_a_name_is_drawn_with_another_font_that_has_it(caplog):
    # Of the fonts that come with Matplotlib, STIX has these two letters and the default font does not.
    assert drawn("の") != drawn("ℊ")
    assert not caplog.text


def test_a_name_that_no_font_has_is_flagged_in_words(caplog):
    drawn("Fibre \U000323b0")
    (message,) = caplog.messages
    assert "no installed font has all the characters of 'Fibre" in message
