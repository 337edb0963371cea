"""Tables as vendors and instruments write them."""

import numpy as np
import pytest
from projects import ROOT
from scipy.constants import c

from gnpy_isrs_integral import ModelError
from gnpy_isrs_integral.errors import collected_warnings
from gnpy_isrs_integral.fibre.table.curves import table

SAMPLES = ROOT / "tests" / "faults" / "datasheets"
# From SI to the units of a datasheet.
UNITS = {"loss": 1e4 / np.log(10), "dispersion": 1e6, "area": 1e12, "gamma": 1e3}
# A table in our own names, with blanks for the header and the three cells of a further column.
OWN = "wavelength_nm,loss_db_km,{}\n1310,0.35,{}\n1550,0.2,{}\n1625,0.23,{}\n"


def at(curves, name, nm=(1310, 1550)):
    """Return one of the curves at some wavelengths in nm, in a datasheet's unit."""
    return getattr(curves, name)(c / np.array(nm, float) * 1e9) * UNITS[name]


@pytest.fixture
def read(tmp_path):
    """Give a function that reads a text as a CSV file, and returns its curves and its warnings as one text."""

    def curves_and_warnings(text, encoding="utf-8"):
        (tmp_path / "t.csv").write_bytes(text.encode(encoding))
        with collected_warnings() as messages:
            return table("t.csv", tmp_path), "\n".join(messages)

    return curves_and_warnings


@pytest.mark.parametrize("name", ["brackets", "units_row", "across"])
def test_a_vendors_table_gives_the_curves_of_the_clean_one(read, name):
    curves, warned = read((SAMPLES / f"{name}.csv").read_text(encoding="utf-8"))
    nm, *columns = np.loadtxt(SAMPLES / "clean.csv", delimiter=",", skiprows=1).T
    for curve, values in zip(UNITS, columns, strict=False):
        assert at(curves, curve, nm) == pytest.approx(values, rel=1e-4)
        assert at(curves, curve, 1400) == pytest.approx(at(table("clean.csv", SAMPLES), curve, 1400), rel=1e-4)
    slope = "the table's column 'Dispersion slope [ps/nm^2/km]' is not used: it is the dispersion slope"
    assert warned == (slope if name == "units_row" else "")


@pytest.mark.parametrize(
    ("header", "cells", "name", "values"),
    [
        ("Attenuation", (0.35, 0.2), "loss", (0.35, 0.2)),
        ("Typ. attenuation coefficient α in dB/km", ("<0.35", "0.20*"), "loss", (0.35, 0.2)),
        ("Loss per km (dB km⁻¹)", (0.35, 0.2), None, None),
        ("α (dB km⁻¹)", (0.35, 0.2), "loss", (0.35, 0.2)),
        ("alpha [dB/m]", ("3.5E-4", "2e-4"), "loss", (0.35, 0.2)),
        ("Loss", ("0.35 dB/km", "0.0002 dB/m"), "loss", (0.35, 0.2)),
        ("Chromatic dispersion (CD) [ps/(nm*km)]", ("−0.5", 17), "dispersion", (-0.5, 17)),
        ("D (s/m^2)", (-5e-7, 1.7e-5), "dispersion", (-0.5, 17)),
        ("A_eff (um^2)", (66, 85), "area", (66, 85)),
        ("MFD (microns)", ("9.2+/-0.4", 10.4), "area", (66.476, 84.949)),
        ("Gamma (1/W/km)", (1.9, 1.3), "gamma", (1.9, 1.3)),
        ("γ [W⁻¹m⁻¹]", (0.0019, 0.0013), "gamma", (1.9, 1.3)),
        ("Nonlinear coefficient (1/(W·km))", (1.9, 1.3), "gamma", (1.9, 1.3)),
        *((header, (0.35, 0.2), None, None) for header in ("Loss (dB)", "Loss (dBm)", "α (1/km)", "CD (ps/nm)")),
        ("Attenuation uncertainty (dB/km)", (0.35, 0.2), None, None),
        ("Attenuation", (0.08, 0.046), None, None),
    ],
)
def test_a_header_is_read_in_its_unit_or_refused(read, header, cells, name, values):
    text = f"Lambda (um),{header}\n1.31,{cells[0]}\n1.55,{cells[1]}\n"
    if name is None:
        with pytest.raises(ModelError, match="call it|no unit is given"):
            read(text)
    else:
        curves, warned = read(text)
        assert at(curves, name) == pytest.approx(values, rel=1e-4)
        assert not warned


@pytest.mark.parametrize(
    "text",
    [
        "Parameter,1310 nm,1550 nm\nAttenuation (dB/km),0.35,0.2\n",
        ",1310,1550\nAttenuation (dB/km),0.35,0.2\n",
        "Parameter,@1310nm,@ 1550 nm\nAttenuation (dB/km),0.35,0.2\n",
        "Operating wavelength,1310,1550\nMax. attenuation (dB/km),≤ 0.35,≤ 0.2\n",
        "Reel 7\nWavelength;nm;1310;1550\nOptical;;;\nAttenuation;dB/km;0,35;0,2\n* after ageing\n",
        "Parameter,1310 nm,1550 nm,Unit\nAttenuation,0.00035,0.0002,dB/m\n",
        ",loss_db_km,0.35,0.2\n,wavelength_nm,1310,1550\n",
        "Wavelength,1550\nλ,α\n[nm],[dB/km]\n1310,0.35\nλ,α\n[nm],[dB/km]\n1550,0.2\n",
        'Wavelength (nm),Attenuation\n"1,310",0.35\n"1,550",0.2\n',
        f"Frequency (GHz)\tAttenuation\n{c / 1310:.9f}\t0.35\n{c / 1550:.9f}\t0.2\n",
    ],
)
def test_a_table_may_run_across_and_have_its_units_anywhere(read, text):
    curves, warned = read(text)
    assert at(curves, "loss") == pytest.approx([0.35, 0.2])
    assert not warned


@pytest.mark.parametrize("encoding", ["cp1253", "cp932", "gbk", "cp949"])
def test_greek_letters_are_read_in_a_windows_code_page(read, encoding):
    assert at(read("λ (μm),α\n1.31,0.35\n1.55,0.2\n", encoding)[0], "loss") == pytest.approx([0.35, 0.2])


@pytest.mark.parametrize("header", ["dispersion_slope_ps_nm2_km", "CD slope", "S0", "D (ps/nm²/km)", "Slope"])
def test_a_slope_is_named_and_never_offered_as_the_dispersion(read, header):
    curves, warned = read(OWN.format(header, 0.088, 0.058, 0.052))
    assert curves.dispersion is None
    assert warned == f"the table's column {header!r} is not used: it is the dispersion slope"


def test_errors_name_the_cell_of_a_table_that_runs_across_and_both_of_two_columns(read):
    with pytest.raises(ModelError, match=r"row 3 \('Attenuation'\), column 3: 'low' is not a number"):
        read("Title\nWavelength,1310,1550\nAttenuation,0.35,low\n")
    with pytest.raises(ModelError, match="twice, as 'Typical loss' and 'Maximum loss'"):
        read("Wavelength,Typical loss,Maximum loss\n1310,0.33,0.35\n1550,0.19,0.2\n")


@pytest.mark.parametrize(
    "further",
    [
        ("MFD", 9.2, 10.4, ""),
        ("MFD", "", 10.4, ""),
        ("D", "a", "b", "c"),
        ("α", 1, 1, 1),
        ("Frequency", 1, 2, 3),
        ("Effective group index", 1.467, 1.468, 1.469),
    ],
)
def test_a_further_column_cannot_spoil_a_table_in_our_own_names(read, further):
    curves, warned = read(OWN.format(*further))
    assert at(curves, "loss", (1310, 1625)) == pytest.approx([0.35, 0.23])
    assert curves.band == pytest.approx((c / 1625e-9, c / 1310e-9))
    assert curves.area is curves.dispersion is None
    assert f"{further[0]!r} is not used" in warned


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ((SAMPLES / "bad_zero_loss.csv").read_text(), ["row 3, column loss_db_km", "likely a missing one"]),
        ((SAMPLES / "bad_diameter_as_area.csv").read_text(), ["row 2, column effective_area_um2", "diameter"]),
        (OWN.format("gamma_per_w_km", 1.9, 0, 1.2), ["row 3, column gamma_per_w_km", "likely a missing one"]),
        (OWN.format("dispersion_ps_nm_km", 0.088, 0.058, 0.052), ["row 2", "likely the dispersion slope"]),
        (OWN.format("CD", 3, 17, 0), ["row 4, column 'CD'", "likely a missing one"]),
        (OWN.format("CD", "≤ 3.5", "≤ 18", "≤ 22"), ["row 2, column 'CD': 3.5", "only a limit"]),
        ("wavelength_nm,loss_db_km\n1310,0.08\n1550,0.046\n", ["row 2", "1/km"]),
    ],
)
def test_a_value_that_is_hardly_meant_opens_with_a_warning(read, text, words):
    curves, warned = read(text)
    assert curves.loss
    assert all(word in warned for word in words), warned


def test_a_lossless_fibre_and_a_high_water_peak_are_meant(read):
    assert not read("wavelength_nm,loss_db_km\n1310,0\n1550,0\n")[1]
    assert not read("wavelength_nm,loss_db_km\n1310,0.35\n1383,2.1\n1550,0.2\n")[1]
