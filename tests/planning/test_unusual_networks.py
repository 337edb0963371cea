"""Design bands past the amplifiers, OpenROADM amplifiers under mixed lightpaths, and remote transceivers."""

import pytest
from meshes import ask, designed, element, picked, rows
from projects import GNPY_EXAMPLES, path_request, read
from samples import FAULTS, pairs_in, run, sample, served


def documents(name, keep_solver=True):
    """Return the equipment and the topology of a sample. Without its solver, the input has none of our keys."""
    equipment, topology = (read(FAULTS / name / f"{part}.json") for part in ("equipment", "network"))
    if not keep_solver:
        del equipment["Span"][0]["nli_solver"]
    return equipment, topology


def survey(project, equipment, topology, *wishes):
    """Run `gnpy-isrs network` on these documents and any requests, and return what it prints."""
    files = project.write("network.json", topology), "-e", project.write("equipment.json", equipment)
    requests = ["--requests", project.write("requests.json", {"path-request": wishes})] if wishes else []
    return run("network", *files, *requests, out=project.out)


def test_an_upgrade_cuts_the_design_band_to_the_amplifiers_and_says_so(tmp_path):
    text = run("upgrade", *sample("si_past_amplifiers"), "--bands", "C", "C+L", out=tmp_path)
    assert "Warning: the design band of 191.350 to 196.150 THz" in text
    assert "cut to 191.350 to 196.125 THz" in text
    assert {band for *_, band in pairs_in(tmp_path / "C+L")} == {"C", "L"}


@pytest.mark.parametrize("keep_solver", [True, False])
def test_a_band_that_is_cut_gives_the_result_of_one_that_ends_with_the_amplifiers(keep_solver, project):
    equipment, topology = documents("si_past_amplifiers", keep_solver)
    assert "is cut" in survey(project, equipment, topology)
    cut = rows(project.out / "sections.csv")
    equipment["SI"][0]["f_max"] = 196.125e12
    assert "is cut" not in survey(project, equipment, topology)
    assert rows(project.out / "sections.csv") == cut


def test_gnpys_openroadm_equipment_designs_a_network(project):
    topology = documents("si_past_amplifiers")[1]
    for item in topology["elements"]:
        item |= {"type_variety": "SSMF"} if item["type"] == "Fiber" else {}
    assert "is cut" in survey(project, read(GNPY_EXAMPLES / "eqpt_config_openroadm_ver5.json"), topology)
    assert all(float(row["throughput_gbps"]) > 0 for row in pairs_in(project.out).values())


def test_each_band_of_a_multiband_line_is_cut_to_its_own_amplifiers(project):
    equipment, topology = documents("si_past_amplifiers")
    long = equipment["Edfa"][0] | {"type_variety": "long", "f_min": 186.5e12, "f_max": 190.1e12}
    both = {
        "type_variety": "both",
        "type_def": "multi_band",
        "amplifiers": ["line", "long"],
        "allowed_for_design": True,
    }
    equipment["Edfa"] += [long, both]
    equipment["SI"].append(equipment["SI"][0] | {"type_variety": "L", "f_min": 186.4e12, "f_max": 190e12})
    text = survey(project, equipment, topology)
    assert "cut to 186.500 to 190.000 THz" in text
    assert "cut to 191.350 to 196.125 THz" in text


@pytest.mark.parametrize("keep_solver", [True, False])
def test_openroadm_amplifiers_carry_lightpaths_of_two_slot_widths(keep_solver, project):
    equipment, topology = documents("openroadm_two_spacings", keep_solver)
    wishes = read(FAULTS / "openroadm_two_spacings" / "requests.json")["path-request"]
    survey(project, equipment, topology, *wishes)
    lit = rows(project.out / "lightpaths.csv")
    assert [row["mode"] for row in lit] == ["100G", "400G"]
    receivers = [receiver for _, receiver in picked(*designed(equipment, topology)[:2], *wishes)]
    if not keep_solver:
        assert [receiver.snr.mean() for receiver in receivers] == pytest.approx([20.55, 18.92], abs=0.01)
    for row, receiver in zip(lit, receivers, strict=True):
        assert receiver.snr.min() - 0.05 <= float(row["full_load_gsnr_db"]) <= receiver.snr.max() + 0.05


def test_each_slot_width_has_the_noise_figure_that_it_has_alone(project):
    equipment, topology = documents("openroadm_two_spacings", keep_solver=False)
    equipment["Fiber"][0]["gamma"] = 1e-9  # so that the lightpaths meet only in the amplifiers
    equipment["Fiber"][0]["effective_area"] = 1e-10
    equipment["SI"][0]["power_dbm"] = -12
    wishes = read(FAULTS / "openroadm_two_spacings" / "requests.json")["path-request"]
    gsnr_db = []
    for chosen in (wishes, wishes[:1], wishes[1:]):
        survey(project, equipment, topology, *chosen)
        gsnr_db.append([float(row["gsnr_db"]) for row in rows(project.out / "lightpaths.csv")])
    assert gsnr_db[0] == pytest.approx(gsnr_db[1] + gsnr_db[2], abs=0.01)


def wish(name, ends, both=False):
    return ask(name, *ends, spacing=50e9, trx="modem", mode="100G", both=both)


@pytest.mark.parametrize("keep_solver", [True, False])
def test_a_remote_transceiver_is_served_both_ways(keep_solver, project):
    survey(project, *documents("remote_pluggable", keep_solver), wish("1", "AB", both=True), wish("2", "BA"))
    lit = rows(project.out / "lightpaths.csv")
    assert [(row["request"], row["source"]) for row in lit] == [("1", "A"), ("1", "B"), ("2", "B")]
    first, back, second = (float(row["frequency_thz"]) for row in lit)
    assert (back - first, second - first) == pytest.approx((0, 0.05))
    pairs = pairs_in(project.out)
    for row in lit:
        worst_db = float(pairs[row["source"], row["destination"], "C"]["worst_gsnr_db"])
        assert float(row["full_load_gsnr_db"]) > worst_db - 1


def test_the_fault_with_a_remote_pluggable_is_served_by_gnpys_command_too(project):
    folder = FAULTS / "remote_pluggable"
    assert served(project, folder, read(folder / "requests.json")["path-request"]) == {"1"}


@pytest.mark.parametrize(
    ("gone", "left", "ends"), [("up1", "down1", "BA"), ("down1", "up1", "AB"), ("BA1", "AB1", "AB")]
)
def test_a_line_with_no_way_back_serves_one_way_and_blocks_a_two_way_request_alone(gone, left, ends, project, caplog):
    equipment, topology = documents("remote_pluggable")
    topology["elements"].remove(element(topology, f"fiber {gone}"))
    topology["connections"] = [link for link in topology["connections"] if f"fiber {gone}" not in link.values()]
    survey(project, equipment, topology, wish("one", ends), wish("two", ends, both=True))
    assert [row["request"] for row in rows(project.out / "lightpaths.csv")] == ["one"]
    assert [row["request"] for row in rows(project.out / "blocked.csv")] == ["two"]
    assert f'request two: blocked on its way back: Fiber "fiber {left}"' in caplog.text


def test_a_transceiver_that_is_remote_in_one_direction_never_gets_a_wrong_way_back(project, caplog):
    equipment, topology = documents("remote_pluggable")
    topology["elements"].remove(element(topology, "fiber up1"))
    topology["connections"] = [link for link in topology["connections"] if "fiber up1" not in link.values()]
    topology["connections"].append({"from_node": "A", "to_node": "roadm A"})
    survey(project, equipment, topology, wish("one", "AB"), wish("two", "AB", both=True))
    assert [row["request"] for row in rows(project.out / "lightpaths.csv")] == ["one"]
    assert '"fiber down1"' in caplog.text
    assert (
        path_request(
            project.folder / "network.json", project.folder / "requests.json", "-e", project.folder / "equipment.json"
        ).status
        == 0
    )
