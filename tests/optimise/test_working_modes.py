"""An optimisation keeps the modes that close today, as GNPy's own commands and ours find on the written files."""

import numpy as np
import pytest
from meshes import ask, element, library, mesh, mode, rows
from projects import SOLVER, fibre, line, partition, read
from replays import Replay, documents
from samples import FAULTS, folder_files, pairs_in, recommended_transmission, run, sample, served

pytestmark = pytest.mark.slow


def reported_tbps(folder, out):
    """Return the capacity that `gnpy-isrs report` gives a folder's spectrum from A to B."""
    run("report", *folder_files(folder), "A", "B", "--spectrum", folder / "spectrum.json", out=out)
    return float(rows(out / "bands.csv")[-1]["capacity_tbps"])


def total(folder):
    """Return the rates in the last row of `bands.csv`, which is for all the bands."""
    return {name: float(value) for name, value in rows(folder / "bands.csv")[-1].items() if name.endswith("tbps")}


def test_the_launch_falls_only_as_far_as_the_receiver_allows(project):
    text = run("optimise", *sample("optimise_kills_receiver"), "A", "B", out=project.out)
    assert "A to B: from 24.4 to 24.4 Tb/s with real modes (Shannon's limit: from 72.2 to " in text
    assert 'Limited by the modes that close today, such as "400ZR+"' in text
    assert "Warning" not in text
    assert -12 <= recommended_transmission(text).channels.power.min() < -11.8
    assert reported_tbps(project.out, project.folder / "report") == 24.4
    assert (total(project.out)["before_capacity_tbps"], total(project.out)["capacity_tbps"]) == (24.4, 24.4)


def test_bounds_that_force_a_loss_give_a_warning_and_the_true_headline(project):
    text = run("optimise", *sample("optimise_kills_receiver"), "A", "B", "--bounds", -5, -4, out=project.out)
    assert "from 24.4 to 0.0 Tb/s with real modes" in text
    assert 'Warning: A to B: the mode "400ZR+" of "ZR" in the C band' in text
    assert "within the bounds -5 and -4 dBm" in text
    assert reported_tbps(project.out, project.folder / "report") == 0


def short_link(project, km, power_dbm, **limits):
    """Give the project one fibre, and one mode that has these limits."""
    project.equipment = library(mode("100G", 100, 12, **limits), solver=SOLVER)
    project.equipment["SI"][0]["power_dbm"] = power_dbm
    project.network = line(fibre(km=km))
    project.spectrum = None


def test_bounds_that_nobody_chose_give_way_to_a_mode(project):
    short_link(project, 100, 7, **{"rx-channel-power-min-dbm": -14})
    text = project.command("optimise").text
    assert "from 1.0 to 1.0 Tb/s with real modes" in text
    assert "the default bounds are widened" in text
    assert -14 <= recommended_transmission(text).channels.power.min() < -13.8


def test_a_mode_with_a_power_of_its_own_still_closes_at_the_power_that_is_written(project):
    limits = {"rx-channel-power-min-dbm": -10, "tx-channel-power-min-dbm": -10, "tx-channel-power-max-dbm": 1}
    short_link(project, 40, 0, **limits)
    assert -10 <= recommended_transmission(project.command("optimise").text).channels.power.min() < -9.8


def test_a_launch_outside_the_transmitters_range_is_a_warning(project):
    short_link(project, 40, 0, **{"tx-channel-power-min-dbm": -2, "tx-channel-power-max-dbm": 1})
    text = project.command("optimise").text
    assert all(words in text for words in ("Warning: A to B", "-5.0 dBm", "tx-channel-power-min-dbm"))


def test_no_band_of_a_pair_loses_its_mode_to_another_bands_gain(project):
    text = run("optimise", *sample("optimise_loses_a_mode"), "--all-sections", out=project.out)
    assert "mean of 2 pairs: from 47.5 to " in text
    assert 'Limited by the modes that close today, such as "200G" of "assumed L modem"' in text
    run("network", *folder_files(project.out), out=project.folder / "after")
    after = pairs_in(project.folder / "after")
    carried = [sum(float(after[*ends, band]["throughput_gbps"]) for band in "SCL") for ends in ("AB", "BA")]
    assert min(carried) >= 47_500
    assert total(project.out)["capacity_tbps"] * 1e3 == carried[1]
    assert total(project.out)["throughput_tbps"] > 1.04 * total(project.out)["before_throughput_tbps"]
    wish = ask("L", "A", "B", spacing=50e9, trx="assumed L modem", mode="200G", both=True)
    assert served(project, project.out, [wish]) == {"L"}


@pytest.mark.parametrize("scope", [["--all-sections"], ["A", "B"]])
def test_a_faster_symbol_rate_keeps_the_power_that_it_needs(project, scope):
    """The design load of 32 GBd is best at a lower power. The mode of 96 GBd, which only just closes, is not."""
    project.network = mesh(AB=300, BC=280)
    project.spectrum = None
    fast = mode("fast", 400, 10, 96, 100e9)
    project.equipment = library(fast, solver=SOLVER)
    project.equipment["SI"][0]["power_dbm"] = 4
    project.command("network", ends=())
    fast["OSNR"] = round(10 + float(pairs_in(project.out)["A", "C", "C"]["margin_db"]) - 0.1, 2)
    text = project.command("optimise", *scope, ends=()).text
    assert 'Limited by the modes that close today, such as "fast" of "trx" in the C band from "A" to "C"' in text
    assert served(project, project.out, [ask("far", "A", "C", mode="fast", both=True)]) == {"far"}


def test_a_passive_section_is_credited_with_nothing(project):
    text = run("optimise", *sample("passive_scale"), "--all-sections", out=project.out)
    assert "R C to R D has no amplifier or pump to set" in text
    table = rows(project.out / "bands.csv")
    assert {row["section"] for row in table} == {"R A to R B", "R B to R A", "R B to R C", "R C to R B"}
    shannon_at_tx_osnr = 63 * 2 * 60e9 * np.log2(1 + 10**3.8 * 12.5 / 60) / 1e12
    assert float(text.split("(Shannon's limit: from ")[1].split()[2]) < shannon_at_tx_osnr


def test_a_network_of_passive_sections_is_written_as_it_is(project):
    project.equipment = library(solver=SOLVER)
    project.network = mesh(AB=5)
    project.spectrum = None
    done = project.command("optimise", "--all-sections", "--no-insert-edfas", ends=())
    assert "from 1.0 to 1.0 Tb/s" in done.text
    assert recommended_transmission(done.text).status == 0


def types_in(folder):
    """Return the type of each `Edfa` in a folder's network."""
    return {e["uid"]: e["type_variety"] for e in read(folder / "network.json")["elements"] if e["type"] == "Edfa"}


def test_an_auto_designed_amplifier_is_chosen_again_for_the_pumped_span(project):
    text = run("optimise", *sample("add_pumps_keeps_amplifier"), "A", "B", "--add-pumps", 2, out=project.out)
    gsnr_db = recommended_transmission(text).channels.gsnr
    assert np.sum(2 * 60e9 * np.log2(1 + 10 ** (gsnr_db / 10))) >= 50.0e12
    row = rows(project.out / "amplifiers.csv")[-1]
    assert row["before_type_variety"] == "high" != row["type_variety"] == types_in(project.out)[row["amplifier"]]
    assert 'in place of a "high"' in text


@pytest.mark.parametrize("given", ["type", "restriction"])
def test_a_type_that_the_user_gave_stays(project, given):
    folder = FAULTS / "add_pumps_keeps_amplifier"
    project.equipment = read(folder / "equipment.json")
    project.equipment["SI"][0]["spacing"] = 600e9
    project.spectrum = None
    project.network = read(folder / "network.json")
    if given == "type":
        preamplifier = {"uid": "preamp", "type": "Edfa", "type_variety": "high"}
        project.network = line(*project.network["elements"][1:3], preamplifier, project.network["elements"][3])
    else:
        restrictions = {"preamp_variety_list": ["high"], "booster_variety_list": []}
        element(project.network, "roadm2")["params"] = {"restrictions": restrictions}
    assert project.command("optimise", "--add-pumps", 1, "--max-iterations", 10).status == 0
    assert rows(project.out / "amplifiers.csv")[-1]["type_variety"] == "high"


def test_the_bands_of_a_multiband_amplifier_are_chosen_again_from_one_type(project):
    folder = FAULTS / "tilt_ripple"
    project.equipment = read(folder / "equipment.json")
    edges = {entry["type_variety"]: entry for entry in project.equipment["Edfa"]}
    project.equipment["Edfa"] = []
    for name, lowest_db, noise_db in (("high", 24, 5), ("low", 8, 6)):
        figures = {"gain_min": lowest_db, "gain_flatmax": lowest_db + 11, "nf0": noise_db}
        project.equipment["Edfa"] += [edges[band] | figures | {"type_variety": f"{name} {band}"} for band in "cl"]
        project.equipment["Edfa"].append(edges["cl"] | {"type_variety": name, "amplifiers": [f"{name} c", f"{name} l"]})
    bands = [{"f_min": first, "f_max": first + 4.2e12, "spacing": 600e9} for first in (186.1e12, 191.4e12)]
    west, east = ({"uid": uid, "type": "Roadm", "params": {"design_bands": bands}} for uid in ("west", "east"))
    project.network = line(west, fibre(km=150) | {"type_variety": "smf"}, east)
    project.equipment["Span"][0]["max_length"] = 200
    project.spectrum = None
    done = project.command("optimise", "--all-sections", "--add-pumps", 2, "--max-iterations", 10, ends=())
    assert (done.status, "replay" in done.text) == (0, False), done.text
    preamplifier = rows(project.out / "amplifiers.csv")[-2:]
    assert [(row["before_type_variety"], row["type_variety"]) for row in preamplifier] == [
        ("high l", "low l"),
        ("high c", "low c"),
    ]
    assert element(read(project.out / "network.json"), preamplifier[0]["amplifier"])["type_variety"] == "low"


def test_a_search_whose_raman_step_overflows_still_ends(project):
    options = "--add-pumps", 2, "--pump-range-nm", 1420, 1480
    text = run("optimise", *sample("add_pumps_stalls"), "A", "B", *options, out=project.out)
    gsnr_db = recommended_transmission(text).channels.gsnr
    assert gsnr_db.mean() > np.mean([float(row["before_gsnr_db"]) for row in rows(project.out / "channels.csv")]) + 1


@pytest.mark.parametrize("tilt_db", [None, 1])
def test_an_amplifier_with_a_bowed_dgt_is_optimised_without_tilt(project, tilt_db):
    folder = FAULTS / "bowed_dgt"
    project.equipment = read(folder / "equipment.json")
    project.network = read(folder / "network.json")
    project.spectrum = None
    element(project.network, "amp2")["operational"] = {"tilt_target": tilt_db}
    done = project.command("optimise", "--extra-config", folder / "amplifier.json")
    table = project.table()
    assert recommended_transmission(done.text).channels.gsnr == pytest.approx(table["gsnr_db"], abs=0.011)
    assert table["gsnr_db"].mean() > table["before_gsnr_db"].mean() + 0.5 > 19
    assert all(row["tilt_db"] == row["before_tilt_db"] for row in rows(project.out / "amplifiers.csv"))


def test_a_wide_mode_is_kept_on_a_line_with_no_roadm(project):
    """The design load is best at a lower power than the wide mode needs."""
    wide = mode("800G", 800, 10, 130, 150e9)
    project.equipment = library(mode("100G", 100, 12), wide, solver=SOLVER)
    project.network = line(fibre("a", 90), {"uid": "b", "type": "Edfa"}, fibre("c", 90), {"uid": "d", "type": "Edfa"})
    project.spectrum = None
    project.command("network", ends=())
    before = pairs_in(project.out)["A", "B", "C"]
    wide["OSNR"] = round(10 + float(before["margin_db"]) - 0.3, 2)
    text = project.command("optimise").text
    assert 'Limited by the modes that close today, such as "800G"' in text
    assert "gnpy-isrs network gives this pair from 6.4 to 6.4 Tb/s" in text
    assert "The worst margin of today's modes goes from 0.30 dB to 0." in text
    run("network", *folder_files(project.out), out=project.folder / "after")
    assert pairs_in(project.folder / "after")["A", "B", "C"]["throughput_gbps"] == before["throughput_gbps"] == "6400"


def test_a_light_spectrum_does_not_cost_the_pairs_their_modes_at_the_design_load(project):
    tight = mode("tight", 200, 10, 96, 100e9)
    project.equipment = library(tight, solver=SOLVER)
    project.equipment["SI"][0] |= {"power_dbm": 3, "baud_rate": 96e9}
    project.network = mesh(AB=400)
    project.spectrum = None
    project.command("network", ends=())
    tight["OSNR"] = round(10 + float(pairs_in(project.out)["A", "B", "C"]["margin_db"]) - 0.1, 2)
    project.spectrum = [partition(193.5e12, 1, 100e9, 96e9)]
    assert '"A" to "B" at the design load' in project.command("optimise").text
    assert served(project, project.out, [ask("full", "A", "B", mode="tight")]) == {"full"}


def test_pumps_that_amplify_each_other_do_not_make_possible_bounds_impossible(project):
    project.equipment = read(FAULTS / "pumps_at_a_bound" / "equipment.json")
    project.network = read(FAULTS / "pumps_at_a_bound" / "network.json")
    project.spectrum = None
    done = project.command("optimise", "--all-sections", "--add-pumps", 2, "--bounds", -5, 5, ends=())
    assert done.status == 0, done.text
    network, equipment, _ = documents(project.out)
    assert max(power_dbm.max() for _, power_dbm, _ in Replay(network, equipment, None).launches()) <= 5.05


def test_with_no_transceiver_there_is_no_real_capacity(project):
    assert "A to B: no transceiver fits (Shannon's limit: from" in project.command("optimise").text
    assert {row["capacity_tbps"] for row in rows(project.out / "bands.csv")} == {""}


def without(topology, *uids):
    """Return a topology without some elements and their connections."""
    return {
        "elements": [item for item in topology["elements"] if item["uid"] not in uids],
        "connections": [link for link in topology["connections"] if set(uids).isdisjoint(link.values())],
    }


def test_a_section_that_leads_nowhere_is_refused_by_name(project):
    project.equipment = library(solver=SOLVER)
    project.network = without(mesh(AB=80), "B", "BA")
    project.spectrum = None
    assert project.command("optimise", "--all-sections", ends=()).fails_with('to "roadm B" leads nowhere')


def test_no_command_is_recommended_where_none_would_run(project):
    project.equipment = library(solver=SOLVER)
    project.network = without(mesh(AB=5), "B")
    project.spectrum = None
    done = project.command("optimise", "--all-sections", "--no-insert-edfas", ends=())
    assert (done.status, "To use them" in done.text) == (0, False)
