"""A topology in a workbook gives one result however it is typed, or an error that names the cell."""

import openpyxl
import pytest
from gnpy.tools import convert, service_sheet
from projects import GNPY_EXAMPLES, isrs
from samples import FAULTS, pairs_in, run, sample

from gnpy_isrs_integral.cli.commands import network, report
from gnpy_isrs_integral.plugin.scope import activate_plugin

FOLDER = FAULTS / "text_coordinate"


@pytest.fixture
def book():
    """Brest and Rennes are ROADMs, with Morlaix between them. The data starts in row 6."""
    book = openpyxl.load_workbook(FOLDER / "topology.xlsx")
    book["Nodes"]["F6"] = -4.49
    book["Links"]["J7"] = 95  # so that east and west differ
    return book


def saved(book, folder):
    path = folder / "topology.xlsx"
    book.save(path)
    return path


def as_we_read_it(book, folder):
    """Return the topology that a workbook gives with the plugin active."""
    with activate_plugin():
        return convert.xls_to_json_data(saved(book, folder))


def surveyed(book, folder):
    """Run `gnpy-isrs network` on a workbook."""
    return isrs("network", saved(book, folder), "-e", FOLDER / "equipment.json", "--out", folder / "out")


def test_a_decimal_comma_in_a_coordinate_gives_the_tables_and_the_map(book, tmp_path):
    book["Links"]["J7"] = 110.25
    assert surveyed(book, tmp_path).status == 0
    run("network", *sample("text_coordinate", "topology.xlsx"), out=tmp_path / "typed")
    assert pairs_in(tmp_path / "typed") == pairs_in(tmp_path / "out")
    assert (tmp_path / "typed" / "network.png").read_bytes() == (tmp_path / "out" / "network.png").read_bytes()


@pytest.mark.parametrize("text", ["n/a", "#N/A", "nan", "48°23'N"])
def test_a_coordinate_that_is_no_number_costs_only_the_maps_scale(text, book, tmp_path, caplog):
    book["Nodes"]["E6"] = text
    assert surveyed(book, tmp_path).status == 0
    assert len(pairs_in(tmp_path / "out")) == 2
    assert (tmp_path / "out" / "network.png").exists()
    assert "row 6, Latitude" in caplog.text


def test_a_coordinate_may_be_text_in_json_too(project):
    project.network["elements"][0]["metadata"] = {"location": {"latitude": "n/a", "longitude": "-4,49"}}
    assert project.command("network", ends=()).status == 0


@pytest.mark.parametrize(("module", "figure"), [(network, "network_figure"), (report, "path_figure")])
def test_a_figure_that_fails_does_not_cost_the_tables(module, figure, project, monkeypatch):
    monkeypatch.setattr(module, figure, lambda *_: 1 / 0)
    done = project.command(module.__name__.rpartition(".")[2], ends=())
    assert done.status == 0
    assert sorted(path.name for path in project.out.glob("[!.]*")) == sorted(module.FILES[:-1])
    assert f"Warning: {module.FILES[-1]}: it could not be drawn" in done.text
    assert done.text.count(".png") == 1


def set_cells(sheet, **cells):
    for place, value in cells.items():
        sheet[place] = value


def reverse_columns(sheet):
    for row in sheet.iter_rows():
        for cell, value in zip(row, [cell.value for cell in reversed(row)], strict=True):
            cell.value = value


def hide_an_older_copy(book):
    """Hide the `Links` sheet with one cell changed, and leave a visible copy under another name."""
    copy = book.copy_worksheet(book["Links"])
    book["Links"]["C6"] = 10
    book["Links"].sheet_state = "hidden"
    copy.title = "Links (2)"


SAME = {
    "empty rows": lambda book: [book[name].insert_rows(7, 2) for name in ("Nodes", "Links")],
    "no rows above": lambda book: [book[name].delete_rows(1, 3) for name in ("Nodes", "Links")],
    "many rows above": lambda book: [book[name].insert_rows(1, 20) for name in ("Nodes", "Links")],
    "columns to the left": lambda book: [book[name].insert_cols(1, 3) for name in ("Nodes", "Links")],
    "reversed": lambda book: [reverse_columns(book[name]) for name in ("Nodes", "Links")],
    "no east and west": lambda book: book["Links"].delete_rows(4),
    "nodes beside east": lambda book: set_cells(book["Links"], A4="Node A", B4="Node Z", A5=None, B5=None),
    "headers": lambda book: set_cells(book["Links"], C5="DISTANCE [km] ", D5="Fibre type", L5="Lineic att (dB/km)"),
    "text numbers": lambda book: set_cells(book["Links"], C6="60,5", C7="110.25 km", E6=" 0.22"),
    "types": lambda book: set_cells(book["Nodes"], G6="roadm ", G7="Ila"),
    "spaces": lambda book: set_cells(book["Links"], A6=" Brest", D6="smf "),
    "compass": lambda book: set_cells(book["Nodes"], E6="48.39° N", F6="4,49 W"),
    "sheet's name": lambda book: setattr(book["Nodes"], "title", "node "),
    "empty Eqpt": lambda book: book.create_sheet("Eqpt"),
    "hidden sheet": hide_an_older_copy,
}


@pytest.mark.parametrize("change", SAME)
def test_a_workbook_as_people_type_it_gives_what_gnpy_reads_from_the_clean_one(change, book, tmp_path):
    expected = convert.xls_to_json_data(saved(book, tmp_path))
    SAME[change](book)
    assert as_we_read_it(book, tmp_path) == expected


def east_only(book, **cells):
    """Delete the west columns of `Links`, and then set some of its cells."""
    book["Links"].delete_cols(10, 7)
    set_cells(book["Links"], **cells)


def switched_off_amplifiers(book):
    """Add a sheet of amplifiers under a name that GNPy does not read."""
    sheet = book.create_sheet("_Eqpt")
    set_cells(sheet, C4="east", A5="Node A", B5="Node Z", C5="amp type", A6="Brest", B6="Morlaix", C6="fused")


AS_GNPY = {
    "owners": lambda book: set_cells(book["Links"], Q5="Owner west", R5="Owner east", Q6="a", R6="b"),
    "long header": lambda book: set_cells(book["Links"], J5="Distance (km) Z to A, as measured"),
    "own distance": lambda book: east_only(book, Q5="distance km", Q6=41),
    "notes": lambda book: east_only(book, J5="Notes (west side)"),
    "title": lambda book: set_cells(book["Links"], A1="West to east", C2="the west coast"),
    "switched off": switched_off_amplifiers,
    "inventory": lambda book: book.create_sheet("ROADM").append(["Site", "Serial"]),
    "west formula": lambda book: set_cells(book["Links"], J6="=C6"),
}


@pytest.mark.parametrize("change", AS_GNPY)
def test_a_workbook_with_more_in_it_is_read_as_gnpy_reads_it(change, book, tmp_path):
    AS_GNPY[change](book)
    assert as_we_read_it(book, tmp_path) == convert.xls_to_json_data(saved(book, tmp_path))


@pytest.mark.parametrize("path", sorted(GNPY_EXAMPLES.glob("*.xls")), ids=lambda path: path.name)
def test_gnpys_own_workbooks_are_read_as_gnpy_reads_them(path):
    def content():
        services = service_sheet.parse_excel(path) if path.name.startswith("mesh") else []
        return convert.xls_to_json_data(path), [vars(service) for service in services]

    expected = content()
    with activate_plugin():
        assert content() == expected


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("sixty", "not a number"),
        ("=30*2", "no stored result"),
        ("1,234", "thousands"),
        ("60 mi", "unit"),
        (-5, "negative"),
        (60_500, "check the unit"),
    ],
)
def test_a_distance_that_cannot_be_read_is_an_error_that_names_the_cell(value, cause, book, tmp_path):
    book["Links"]["C6"] = value
    assert surveyed(book, tmp_path).fails_with("topology.xlsx", '"Links"', "row 6, Distance (km)", cause)


@pytest.mark.parametrize(
    ("sheet", "cells", "warning"),
    [
        ("Links", {"C6": None}, 'row 6 has no "Distance (km)", for which GNPy takes 80 km'),
        ("Links", {"E5": "Loss", "L5": "Loss"}, 'there is no column "lineic att"'),
        ("Links", {"F5": "Con in.", "G5": "Conn_out", "N5": None}, 'the column "Conn_out" is not read'),
        ("Links", {"B8": "Brest", "C8": 200}, 'row 8 is left out, as its "Node A" is empty'),
        ("Links", {"E6": "-"}, 'row 6 has no "lineic att", for which GNPy takes 0.2 dB/km'),
        ("Links", {"F5": "Connector loss"}, 'the column "Connector loss" is not read'),
        ("Nodes", {"G7": None}, 'row 7 has no "Type"'),
        ("Links", {"J4": None}, 'the column "Distance (km)" is not read; it must stand under'),
        ("Nodes", {"G7": "OADM"}, "row 7, Type: GNPy takes 'OADM' as ILA"),
    ],
)
def test_a_default_that_gnpy_takes_in_silence_is_in_the_summary(sheet, cells, warning, book, tmp_path):
    set_cells(book[sheet], **cells)
    assert warning in surveyed(book, tmp_path).text


def test_a_sheet_or_a_row_that_has_no_effect_is_in_the_summary(book, tmp_path):
    switched_off_amplifiers(book)
    roadms = book.create_sheet("Roadms")
    set_cells(roadms, A5="Node A", B5="Node Z", C5="per degree target power (dBm)", A6="Brest", B6="Rennes", C6=-24)
    text = surveyed(book, tmp_path).text
    assert 'the sheet "_Eqpt" is not read; to use it, call it "Eqpt"' in text
    assert '"Brest" to "Rennes": no link joins these two' in text


def test_a_file_that_is_no_topology_is_named(book, tmp_path):
    del book["Links"]
    assert surveyed(book, tmp_path).fails_with("topology.xlsx", 'no sheet "Links"')
    (tmp_path / "topology.xlsx").write_text("City,Type\n")
    assert isrs("network", tmp_path / "topology.xlsx", "--out", tmp_path).fails_with("topology.xlsx", "not a readable")
