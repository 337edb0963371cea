"""What `network` and `report` say of modes, routes and implausible results."""

import numpy as np
import pytest
from gnpy.tools import json_io
from matplotlib import colormaps
from matplotlib.image import imread
from meshes import MESH, ask, designed, element, library, mesh, mode, picked
from projects import GNPY_EXAMPLES, SOLVER, fibre, isrs, line, partition, read, transmission
from samples import FAULTS, pairs_in, run, sample, served

from gnpy_isrs_integral import survey_network

pytestmark = pytest.mark.slow


def surveyed(document, topology, **options):
    """Design and survey a network of one band. Return its rows by pair, the network, and the loaded equipment."""
    network, loaded, _ = designed(document, topology, **options)
    return {row[:2]: row for row in survey_network(network, loaded).pairs}, network, loaded


def test_a_mode_wider_than_the_design_grid_carries_what_gnpy_provisions(project):
    text = run("network", *sample("wide_modes_unseen"), out=project.out)
    assert "2 pairs at full load: 25.6 Tb/s each" in text
    assert "On the design's grid alone, the mean is 12.6 Tb/s" in text
    row = pairs_in(project.out)["A", "B", "C"]
    assert [row[name] for name in ("mode", "channels", "spacing_ghz", "limited_by")] == ["800G", "32", "150", "gsnr"]
    wishes = [ask("all", "A", "B", 25_600, 150e9, "CIM"), ask("more", "B", "A", 26_400, 150e9, "CIM")]
    assert served(project, FAULTS / "wide_modes_unseen", wishes[:1]) == {"all"}
    assert served(project, FAULTS / "wide_modes_unseen", wishes[1:]) == set()
    assert "A to B: 25.6 Tb/s with real modes" in run("report", *sample("wide_modes_unseen"), out=project.out)


def test_a_spectrum_keeps_its_own_slots_and_the_modes_left_out_are_named(project):
    spectrum = project.write("spectrum.json", {"spectrum": [partition(193e12, 5, 75e9, 60e9)]})
    for command in ("network", "report"):
        text = run(command, *sample("wide_modes_unseen"), "--spectrum", spectrum, out=project.out)
        assert ": 1.0 Tb/s" in text
        assert 'wider slots than the spectrum has: "1200G" of "CIM"' in text


def test_a_wide_mode_is_tried_on_amplifiers_that_take_one_slot_width(caplog):
    document = library(mode("narrow", 100, 12), mode("wide", 400, 15, 100, 137.5e9), solver=SOLVER)
    document["Edfa"][0] |= {"type_def": "openroadm", "nf_coef": [-8.104e-4, -6.221e-2, -5.889e-1, 37.62]}
    del document["Edfa"][0]["nf0"]
    document["Transceiver"][0]["frequency"] = {"min": 193.3e12, "max": 193.8e12}
    pairs, network, loaded = surveyed(document, mesh(AB=80))
    ((name, receiver),) = picked(network, loaded, ask("1", "A", "B", spacing=137.5e9))
    assert (pairs["A", "B"].mode, pairs["A", "B"].channels, "left out" in caplog.text) == (name, 4, False)
    # Our load also fills the room that the mode's grid leaves inside the tuning range, where a request's is dark.
    assert 0 <= receiver.remaining_margin.min() - pairs["A", "B"].margin_db < 0.05


def test_pairs_inside_one_site_stay_in_the_table_and_out_of_the_mean(project):
    """Every other pair carries 95 channels of 200 Gb/s on the design's grid, or 63 of 400 Gb/s at 75 GHz."""
    text = run("network", *sample("same_site_pairs"), out=project.out)
    assert "18 pairs at full load: 25.2 Tb/s each" in text
    assert "On the design's grid alone, the mean is 19.0 Tb/s" in text
    assert [row["note"] for row in pairs_in(project.out).values()].count("no fibre on the route") == 12
    assert served(project, FAULTS / "same_site_pairs", [ask("all", "A", "B", 25_200, 75e9, "modem")]) == {"all"}


def test_a_pair_shows_its_route_and_what_gnpys_receiver_measures():
    pairs, network, loaded = surveyed(library(), mesh(AB=80, BC=60, AC=200))
    ((_, receiver),) = picked(network, loaded, ask("1", "A", "C"))
    row = pairs["A", "C"]
    assert (row.route, row.two_way_mode, row.limited_by) == ("roadm A > roadm B > roadm C", "100G", "")
    assert row.dispersion_ps_nm == pytest.approx(140 * 16.7, abs=0.1)
    assert (row.latency_ms, row.received_dbm) == pytest.approx((receiver.latency[0], receiver.rx_power_dbm.min()))
    lit = survey_network(network, loaded, requests={"path-request": [ask("1", "A", "C", both=True)]}).lightpaths
    assert [path.route for path in lit] == [row.route, pairs["C", "A"].route]


def penalty(**limit):
    """Return a mode's penalty table with one entry, which is 0.5 dB at the given limit."""
    return {"penalties": [limit | {"penalty_value": 0.5}]}


@pytest.mark.parametrize(
    ("cause", "limits"),
    [
        ("gsnr", {"OSNR": 45} | penalty(chromatic_dispersion=9000)),
        ("dispersion", penalty(chromatic_dispersion=1000)),
        ("dispersion", {"penalties": [{"chromatic_dispersion": 1400, "penalty_value": 30}]}),
        ("pmd", penalty(pmd=0.1)),
        ("pdl", penalty(pdl=0.5)),
        ("received power", {"rx-channel-power-min-dbm": -15}),
        ("received power", {"rx-channel-power-max-dbm": -25}),
    ],
)
def test_what_stops_the_next_faster_mode_or_every_mode_is_named(cause, limits):
    stopped = mode("200G", 200, 14) | limits
    for modes, name in (([mode("100G", 100, 12), stopped, mode("400G", 400, 50)], "100G"), ([stopped], "none")):
        document = library(*modes)
        document["Roadm"][0]["pdl"] = 1
        row = surveyed(document, mesh(AB=80))[0]["A", "B"]
        assert (row.mode, row.limited_by) == (name, cause)


def test_the_two_way_mode_is_the_best_that_gnpy_serves_in_both_directions():
    topology = mesh(AB=80)
    element(topology, "BA")["params"]["loss_coef"] = 0.4
    pairs, network, loaded = surveyed(library(mode("100G", 100, 12), mode("200G", 200, 26)), topology)
    assert [(row.mode, row.two_way_mode) for row in pairs.values()] == [("200G", "100G"), ("100G", "100G")]
    wishes = (ask(name, "A", "B", mode=name, both=True) for name in ("200G", "100G"))
    assert [name for name, _ in picked(network, loaded, *wishes)] == ["none", "100G"]


@pytest.mark.parametrize("solver", [None, SOLVER])
def test_a_failed_mode_that_saturates_the_amplifiers_does_not_split_us_from_gnpy(solver, caplog):
    document = read(GNPY_EXAMPLES / "eqpt_config.json")
    document["Span"][0] |= {"nli_solver": solver} if solver else {}
    tight = mode("tight", 100, 10)
    tuning = {"min": 191.35e12, "max": 195.1e12}
    document["Transceiver"] = [{"type_variety": "trx", "frequency": tuning, "mode": [tight]}]
    topology = json_io.load_gnpy_json(MESH)
    ends = "trx Vannes_KBE", "trx Brest_KLA"
    tight["OSNR"] += surveyed(document, topology)[0][ends].margin_db - 0.05
    document["Transceiver"][0]["mode"].insert(0, mode("loud", 200, 40, equalization_offset_db=5))
    pairs, network, loaded = surveyed(document, topology)
    found = picked(network, loaded, *(ask(str(n), *pair, spacing=50e9) for n, pair in enumerate(pairs)))
    assert [row.mode for row in pairs.values()] == [name for name, _ in found]
    assert pairs[ends].mode == ("tight" if solver else "none")
    assert ("GNPy keeps the gain" in caplog.text) == (solver is None)


@pytest.mark.parametrize("command", ["report", "network", "optimise"])
def test_a_received_power_that_no_receiver_takes_is_a_warning(project, command):
    text = run(command, *sample("unamplified_190km"), out=project.out)
    ends = (
        project.out / "network.json",
        "-e",
        project.out / "equipment.json",
        "--spectrum",
        project.out / "spectrum.json",
    )
    power_dbm = transmission(*(ends if command == "optimise" else sample("unamplified_190km"))).channels.power.min()
    assert f'the received power from "A" to "B" is {power_dbm:.1f} dBm' in text.split("Warning: ")[1]


@pytest.mark.parametrize(
    ("km", "dbm", "limits", "warns"),
    [(100, 0, {}, False), (190, 0, {"rx-channel-power-min-dbm": -45}, False), (1, 12, {}, True)],
)
def test_a_usual_power_or_one_inside_the_modes_own_range_is_no_warning(project, km, dbm, limits, warns):
    project.equipment["Transceiver"] = library(mode("100G", 100, 5, **limits))["Transceiver"]
    project.network = line(fibre(km=km))
    project.spectrum = [partition(count=2, dbm=dbm)]
    assert ("no coherent receiver" in project.command("report").text) == warns


@pytest.mark.parametrize("command", ["report", "network"])
def test_ripple_that_builds_up_is_a_warning_with_a_remedy_that_works(project, command):
    spectrum = "--spectrum", FAULTS / "tilt_ripple" / "spectrum.json"
    warning = run(command, *sample("tilt_ripple"), *spectrum, out=project.out).split("Warning: ")[1]
    assert all(words in warning for words in ("5.9 dB of ripple", "C band", 'Fiber "span20"', '"restoring"'))
    restoring = sample("tilt_ripple", equipment="equipment_restoring.json")
    assert "ripple" not in run(command, *restoring, *spectrum, out=project.out).replace(str(project.out), "")


def test_a_passive_section_does_not_take_the_maps_scale(project):
    """The two amplified links are the best and the worst on the scale, so both of its ends are on the map."""
    run("network", *sample("passive_scale"), out=project.out)
    picture = imread(project.out / "network.png")[..., :3]
    picture = picture[:, : picture.shape[1] * 4 // 5].reshape(-1, 3)  # without the colour bar
    colours, counts = np.unique(picture, axis=0, return_counts=True)
    distances = abs(colours[counts > 1000, None] - colormaps["viridis"](np.linspace(0, 1, 256))[:, :3]).max(-1)
    on_scale = sorted(row.argmin() / 255 for row in distances if row.min() < 0.01)
    assert on_scale == pytest.approx([0, 1], abs=0.05)


@pytest.mark.parametrize("text", ["Brest,Lannion, rennes", "Brest|Lannion|Rennes", "Brest > Lannion > Rennes"])
def test_a_report_takes_the_route_that_gnpy_takes(project, text):
    assert "Route: roadm Brest_KLA > roadm Lannion_CAS > roadm Rennes_STA" in run(
        "report", MESH, "--path", text, out=project.out
    )
    expected = transmission(MESH, "--path", "Brest,Lannion,Rennes").channels.gsnr
    assert project.table()["gsnr_db"] == pytest.approx(expected, abs=0.006)


def test_a_route_may_skip_roadms_and_need_not_be_the_shortest(project):
    ends = "trx Lannion_CAS", "trx Lorient_KMA"
    assert "roadm Rennes_STA > roadm Vannes_KBE" in run("report", MESH, *ends, "-p", "Rennes", out=project.out)
    expected = transmission(MESH, *ends, "--path", "Rennes").channels.gsnr
    assert project.table()["gsnr_db"] == pytest.approx(expected, abs=0.006)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Brest,Paris", ["no ROADM 'Paris'"]),
        ("Brest,nnes", ["'nnes' could be any of"]),
        ("Brest", ["two ROADMs or more"]),
        (" ,", ["names no ROADM"]),
        ("Brest,Lannion,Lorient,Lannion,Rennes", ["no path", "in that order"]),
    ],
)
def test_a_route_that_cannot_be_taken_is_refused(project, text, words):
    assert isrs("report", MESH, "--path", text, "--out", project.out).fails_with(*words)


def test_transceivers_that_share_a_band_have_the_same_mode_both_ways():
    document = library()
    part = {"type_variety": "part", "frequency": {"min": 193e12, "max": 193.4e12}, "mode": [mode("200G", 200, 12)]}
    document["Transceiver"].append(part)
    row = surveyed(document, mesh(AB=80))[0]["A", "B"]
    assert (row.mode, row.two_way_mode, row.throughput_gbps) == ("200G", "200G", 5 * 200 + 7 * 100)


@pytest.mark.parametrize("limit", ["rx-channel-power-min-dbm", "rx-channel-power-max-dbm"])
def test_a_roadm_target_at_the_very_limit_of_a_receiver_is_served(limit):
    document = library(mode("100G", 100, 12, equalization_offset_db=3, **{limit: -17}), solver=SOLVER)
    pairs, network, loaded = surveyed(document, mesh(AB=83, BC=61))
    found = picked(network, loaded, *(ask(str(n), *pair, mode="100G") for n, pair in enumerate(pairs)))
    assert [row.mode for row in pairs.values()] == [name for name, _ in found] == ["100G"] * 6


def test_a_sites_letter_names_its_roadm(project):
    project.equipment = library()
    project.network = mesh(AB=80, BC=80, AC=50)
    project.spectrum = None
    assert "Route: roadm A > roadm B > roadm C" in project.command("report", "--path", "A,B,C", ends=()).text
