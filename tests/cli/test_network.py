"""`gnpy-isrs network`: its files and its summary."""

import json
import shutil

import pytest
from matplotlib.image import imread
from meshes import MESH, ask, library, mesh, rows
from projects import isrs, read

COLUMNS = {
    "pairs.csv": "source destination band length_km spans worst_gsnr_db mean_gsnr_db mode margin_db throughput_gbps",
    "sections.csv": "source destination band length_km worst_gsnr_db",
    "lightpaths.csv": "request frequency_thz gsnr_db full_load_gsnr_db margin_db full_load_margin_db",
}


def test_a_spreadsheet_gives_every_file_and_nothing_is_written_beside_it(project):
    sheet = shutil.copy(MESH.with_suffix(".xls"), project.folder / "mesh.xls")
    run = isrs("network", sheet, "--requests", sheet, "--out", project.out)
    mean_tbps = sum(float(row["throughput_gbps"]) for row in rows(project.out / "pairs.csv")) / 20e3
    assert f"20 pairs at full load: {mean_tbps:.1f} Tb/s each" in run.text
    assert "On the design's grid alone, the mean is 7.6 Tb/s" in run.text
    for name, columns in COLUMNS.items():
        assert list(rows(project.out / name)[0])[: len(columns.split())] == columns.split()
    assert imread(project.out / "network.png").std() > 0.05
    assert {path.name for path in project.folder.iterdir()} == {"mesh.xls", "out"}


def test_names_stay_text_and_what_is_not_served_is_told(project):
    project.equipment = library()
    project.network = mesh(**{"=ü": 80, "$@": 60})
    project.spectrum = None
    project.network["metadata"] = ["as in GNPy's CORONET files"]
    requests = project.write("requests.json", {"path-request": [ask("-1+1", "=", "ü"), ask("+2", "=", "$")]})
    run = project.command("network", "--requests", requests, ends=())
    assert "8 rows of pairs.csv: no route" in run.text
    assert "1 request blocked as NO_PATH" in run.text
    pairs = {(row["source"], row["destination"]): row for row in rows(project.out / "pairs.csv")}
    assert (pairs["'=", "ü"]["mode"], pairs["'=", "'@"]["mode"], pairs["'=", "'@"]["margin_db"]) == ("100G", "none", "")
    assert [rows(project.out / name)[0]["request"] for name in ("lightpaths.csv", "blocked.csv")] == ["'-1+1", "'+2"]


@pytest.mark.parametrize(
    ("wishes", "words"),
    [([ask("1", "A", "Z")], ["Z"]), ([ask("1", "A", "B", trx="x")], ['"x"']), (7, ["requests.json"])],
)
def test_bad_requests_get_a_message_and_no_files(project, wishes, words):
    project.equipment = library()
    project.network = mesh(AB=80)
    project.spectrum = None
    requests = project.write("requests.json", {"path-request": wishes})
    assert project.command("network", "--requests", requests, ends=()).fails_with(*words)
    assert not project.out.exists()


def test_plain_files_may_have_sorted_keys_and_a_windows_encoding(project):
    project.equipment = library()
    project.network = mesh(**{"Aü": 80})
    project.spectrum = None
    project.command("network", ends=())
    clean = rows(project.out / "pairs.csv")
    files = project.files(ends=())
    for path, encoding in ((files[0], "cp1252"), (files[2], "utf-16")):
        path.write_text(json.dumps(read(path), sort_keys=True, ensure_ascii=False), encoding=encoding)
    assert isrs("network", *files, "--out", project.out).status == 0
    assert rows(project.out / "pairs.csv") == clean


def test_an_upgrade_never_overwrites_its_input(project):
    project.folder = project.out / "C"
    project.spectrum = None
    assert project.command("upgrade", "--bands", "C", ends=()).fails_with("is one of the inputs")
    assert read(project.folder / "network.json") == project.network
