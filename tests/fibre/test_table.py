"""The fibre model `table`: files however they were saved, inline columns, and bad tables."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook
from scipy.constants import c

from gnpy_isrs_integral import AccuracyWarning, ModelError
from gnpy_isrs_integral.fibre.table.curves import table

HEADER = ["wavelength_nm", "loss_db_km", "dispersion_ps_nm_km", "effective_area_um2"]
ROWS = [[1260.5, 0.37, -4.25, 59.5], [1383, 0.31, None, None], [1550, 0.19, 16.7, 80.5], [1675, 0.29, 23.5, 89.0]]
CLEAN = "wavelength_nm,loss_db_km\n1300,0.33\n1550,0.19\n"


def assert_holds_the_rows(curves):
    """Check that the curves pass through every value of `ROWS`."""
    curves_and_units = [(curves.loss, 1e4 / np.log(10)), (curves.dispersion, 1e6), (curves.area, 1e12)]
    for column, (curve, unit) in enumerate(curves_and_units, 1):
        nm, values = np.array([(row[0], row[column]) for row in ROWS if row[column] is not None]).T
        assert curve(c / nm * 1e9) * unit == pytest.approx(values, rel=1e-9)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("tables")


@given(
    delimiter=st.sampled_from(",;\t"),
    decimal=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    title=st.sampled_from([[], ["Faser Nr. 7, gemessen in µm; Übersicht"], ["sep=;", ""]]),
    rows=st.permutations(ROWS),
    order=st.permutations(range(4)),
)
def test_a_table_reads_the_same_however_it_was_saved(
    folder, delimiter, decimal, encoding, newline, case, title, rows, order
):
    def cell(value):
        text = "" if value is None else str(value).replace(".", decimal)
        return f'"{text}"' if delimiter in text else text

    header = [case(name) for name in HEADER]
    lines = [delimiter.join(cell(row[column]) for column in order) for row in [header, *rows]]
    empty_row = delimiter * 3
    text = newline.join([*title, *lines, empty_row])
    (folder / "t.csv").write_bytes(text.encode(encoding))
    assert_holds_the_rows(table("t.csv", folder))


def test_a_workbook_may_have_a_cover_sheet_a_title_and_headers_in_words(tmp_path):
    book = Workbook()
    book.active.append(["Measured in May"])
    sheet = book.create_sheet()
    for row in [
        ["Reel 12"],
        [],
        ["Wavelength (nm)", "Loss (dB/km)", "Dispersion (ps/nm/km)", "Effective area (µm²)"],
        *ROWS,
    ]:
        sheet.append([None, *row])
    book.save(tmp_path / "t.xlsx")
    assert_holds_the_rows(table("t.xlsx", tmp_path))


def test_a_hidden_sheet_is_read_only_if_no_visible_one_has_a_table(tmp_path):
    book = Workbook()
    old = book.active
    notes = book.create_sheet("notes")
    new = book.create_sheet("new")
    for row in [HEADER[:2], [1300, 0.5], [1600, 0.5]]:
        old.append(row)
    for row in [["Wavelength (nm)", "Attenuation (dB/km)"], [1300, 0.2], [1600, 0.2]]:
        new.append(row)
    old.sheet_state = "hidden"
    book.active = notes
    book.save(tmp_path / "t.xlsx")
    assert table("t.xlsx", tmp_path).loss(c / 1550e-9) * 1e4 / np.log(10) == pytest.approx(0.2)
    new.sheet_state = "veryHidden"
    book.save(tmp_path / "t.xlsx")
    with pytest.warns(AccuracyWarning, match="the hidden 'Sheet' is read"):
        assert table("t.xlsx", tmp_path).loss(c / 1550e-9) * 1e4 / np.log(10) == pytest.approx(0.5)


def test_a_formula_without_a_stored_result_is_not_taken_for_a_gap(tmp_path):
    book = Workbook()
    for row in [HEADER[:2], [1300, 0.33], [1400, "=B2-0.05"], [1550, 0.19]]:
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(ModelError, match="row 3, column loss_db_km"):
        table("t.xlsx", tmp_path)


def test_inline_columns_may_have_gaps_and_frequencies():
    columns = {name: [row[index] for row in ROWS] for index, name in enumerate(HEADER)}
    columns["frequency_thz"] = [c / nm / 1e3 for nm in columns.pop("wavelength_nm")]
    assert_holds_the_rows(table(columns | {"gamma_per_w_km": []}))


def test_a_column_of_notes_is_passed_over_with_a_warning(tmp_path):
    (tmp_path / "t.csv").write_text("wavelength_nm,loss_db_km,note\n1300,0.33,ok\n1550,0.19\n")
    with pytest.warns(AccuracyWarning, match="'note' is not used"):
        assert table("t.csv", tmp_path).band == pytest.approx((c / 1550e-9, c / 1300e-9))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CLEAN + "1600,high\n", "row 4, column loss_db_km: 'high' is not a number"),
        (CLEAN + "#DIV/0!,0.2\n", "row 4, column wavelength_nm"),
        (CLEAN + "1600,nan\n", "row 4, column loss_db_km"),
        (CLEAN + "1550,0.2\n", "rows 3 and 4 give two values of loss_db_km at 1550 nm"),
        (CLEAN + "1600,0,21\n", "row 4 has more cells"),
        (CLEAN + ",0.21\n", "row 4, column wavelength_nm: it is empty"),
        (CLEAN + "1600,-0.2\n", "row 4, column loss_db_km"),
        ("wavelength_nm,loss_db_km\n1.3,0.33\n1.55,0.19\n", "wavelength_nm: 1.3 cannot be in nm"),
        ("wavelength_nm,loss_db_km\n1300,0.00033\n1550,0.00019\n", "cannot be in dB/km"),
        ("wavelength_nm,dispersion_ps_nm_km\n1300,0\n1550,1.7e-5\n", "cannot be in ps"),
        ("wavelength_nm,effective_area_um2\n1300,6e-11\n1550,8e-11\n", "cannot be in µm²"),
        ("wavelength_nm,gamma_per_w_km\n1300,0.002\n1550,0.0013\n", "cannot be in 1/"),
        ("wavelength_nm,attenuation (dB)\n1300,0.33\n1550,0.19\n", "call it loss_db_km"),
        ("wavelength_nm,loss_db_km\n1550,0.19\n", "at 1550 nm alone"),
        ("wavelength_nm,loss_db_km\n", "no rows"),
        ("", "no header"),
        ("PK\x03\x04 and no more", "not a readable .xlsx"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*is empty")
def test_a_bad_table_is_refused_by_name(tmp_path, text, cause):
    (tmp_path / "bad.csv").write_text(text)
    with pytest.raises(ModelError, match=f"bad.csv: .*{cause}"):
        table("bad.csv", tmp_path)


def test_100000_rows_are_taken_and_one_more_is_refused(tmp_path):
    text = "wavelength_nm,loss_db_km\n" + "".join(f"{1300 + k / 400},0.2\n" for k in range(100_000))
    (tmp_path / "t.csv").write_text(text)
    assert table("t.csv", tmp_path).loss(np.array([2e14])) == pytest.approx(0.2 * np.log(10) / 1e4)
    (tmp_path / "t.csv").write_text(text + "1600,0.2\n")
    with pytest.raises(ModelError, match="limit of 100,000 rows"):
        table("t.csv", tmp_path)
