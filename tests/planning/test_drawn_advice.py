"""What holds for the advice on any network, through the real commands."""

import pytest
from drawn_meshes import drawn_mesh, seeds
from gnpy.tools import json_io, worker_utils
from meshes import ask, rows
from projects import partition, read
from samples import folder_files, pairs_in, run, served

pytestmark = pytest.mark.slow

SAME_DB = 0.02


def files(project, seed):
    """Write the mesh that is drawn from `seed`, and return the command's arguments for its files."""
    library, topology = drawn_mesh(seed)
    return project.write("network.json", topology), "-e", project.write("equipment.json", library)


def leave_no_margin(project, pairs):
    """Make each mode in use need so much OSNR that its worst pair keeps only 0.02 dB."""
    library = read(project.folder / "equipment.json")
    for transceiver in library["Transceiver"]:
        for mode in transceiver["mode"]:
            name = transceiver["type_variety"], mode["format"]
            margins_db = [
                float(row["margin_db"]) for row in pairs.values() if (row["transceiver"], row["mode"]) == name
            ]
            mode["OSNR"] = round(mode["OSNR"] + min(margins_db, default=0.02) - 0.02, 2)
    project.write("equipment.json", library)


@seeds(6)
def test_no_pair_carries_less_after_an_optimisation(project, seed):
    given = files(project, seed)
    if seed % 3:
        run("network", *given, out=project.out)
        leave_no_margin(project, pairs_in(project.out))
    run("network", *given, out=project.folder / "before")
    before = pairs_in(project.folder / "before")
    scopes = {"sections": ["--all-sections"], "path": ["A", "B"]}
    if seed % 2:
        few = project.write("few.json", {"spectrum": [partition(193e12, 3, 200e9, 64e9)]})
        scopes["path"] += ["--spectrum", few]
    for name, scope in scopes.items():
        best = project.folder / name
        text = run("optimise", *given, *scope, out=best)
        run("network", *folder_files(best), out=project.folder / "after")
        after = pairs_in(project.folder / "after")
        assert after.keys() == before.keys()
        for key, row in before.items():
            assert float(after[key]["throughput_gbps"]) >= float(row["throughput_gbps"]), (name, key)
        if name == "sections":
            means = [sum(float(row["throughput_gbps"]) for row in t.values()) / len(t) / 1e3 for t in (before, after)]
            claimed = text.split("pairs: from ")[1].split()
            assert [float(claimed[0]), float(claimed[2])] == pytest.approx(means, abs=0.051)
        assert "replay" not in text


@seeds(6)
def test_gnpy_serves_every_mode_of_a_plan(project, seed):
    run("upgrade", *files(project, seed), "--bands", "C+L", out=project.out)
    folder = project.out / "C+L"
    wishes = [
        ask(f"{name} {index}", *key[:2], 1, float(row["spacing_ghz"]) * 1e9, row["transceiver"], mode, both)
        for index, (key, row) in enumerate(pairs_in(folder).items())
        if row["mode"] != "none"
        for name, mode, both in (("named", row["mode"], row["two_way_mode"] == row["mode"]), ("open", None, False))
    ]
    assert served(project, folder, wishes) == {wish["request-id"] for wish in wishes}


@seeds(6)
def test_a_symmetric_network_gives_symmetric_results(project, seed):
    """A route over several sections meets them in the opposite order on its way back.

    That changes the noise only after a passive section, which leaves the light under the next ROADM's target.
    """
    given = files(project, seed)
    run("upgrade", *given, "--bands", "C", "C+L", out=project.folder / "plans")
    run("optimise", *given, "--all-sections", out=project.folder / "best")
    run("network", *folder_files(project.folder / "best"), out=project.out)
    passive = {e["uid"][:2] for e in read(given[0])["elements"] if e["type"] == "Fused"}
    for folder in (project.folder / "plans" / "C", project.folder / "plans" / "C+L", project.out):
        pairs = pairs_in(folder)
        for (source, destination, band), there in pairs.items():
            back = pairs[destination, source, band]
            assert there["route"].split(" > ") == back["route"].split(" > ")[::-1]
            assert there["two_way_mode"] == back["two_way_mode"]
            assert (there["worst_gsnr_db"] == "") == (back["worst_gsnr_db"] == "")
            sites = there["route"].replace("roadm ", "").replace(" > ", "")
            if there["worst_gsnr_db"] and (len(sites) == 2 or not any(link in sites for link in passive)):
                assert float(there["worst_gsnr_db"]) == pytest.approx(float(back["worst_gsnr_db"]), abs=SAME_DB)
                assert [there[name] for name in ("mode", "throughput_gbps", "limited_by")] == [
                    back[name] for name in ("mode", "throughput_gbps", "limited_by")
                ]


@seeds(6)
def test_a_saved_design_gets_the_same_upgrade(project, seed):
    topology, *library = files(project, seed)
    saved = project.folder / "saved.json"
    equipment = json_io.load_equipment(library[1])
    json_io.save_network(worker_utils.designed_network(equipment, json_io.load_network(topology, equipment))[0], saved)
    for name, network in (("original", topology), ("reloaded", saved)):
        run("upgrade", network, *library, "--bands", "C", "C+L", out=project.folder / name)
    for table in ("upgrade.csv", "C+L/sites.csv", "C+L/pairs.csv"):
        original, reloaded = (
            sorted(rows(project.folder / name / table), key=lambda row: list(row.values())[:3])
            for name in ("original", "reloaded")
        )
        for old, new in zip(original, reloaded, strict=True):
            for column, value in old.items():
                if value and column.endswith(("_db", "_dbm")):
                    assert float(new[column]) == pytest.approx(float(value), abs=SAME_DB), (table, column)
                else:
                    assert new[column] == value, (table, column)
