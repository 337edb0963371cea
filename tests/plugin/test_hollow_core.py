"""Hollow-core fibre, alone and beside glass."""

import pickle

import numpy as np
import pytest
from meshes import element, rows
from projects import EXAMPLES, PUMPS, amplifier, fibre, isrs, line, partition, read, roadm, transmission
from samples import FAULTS, folder_files, pairs_in, recommended_transmission, run, sample, served
from scipy.constants import c

from gnpy_isrs_integral import AccuracyWarning, Channels, ModelError, Pump, Span, solve_span, wideband_fibre

pytestmark = pytest.mark.slow

HYBRID = EXAMPLES / "hybrid"


def decibels(ratio):
    return 10 * np.log10(ratio)


@pytest.fixture
def fault(project):
    """80 km under 34 dBm of L and C channels, whose type is said to be a hollow core."""
    folder = FAULTS / "hollow_core"
    project.equipment, project.network = read(folder / "equipment.json"), read(folder / "network.json")
    project.spectrum = read(folder / "spectrum.json")["spectrum"]
    project.glass["wideband"] = {"hollow_core": {}}
    return project


@pytest.fixture
def mixed(project):
    """A type "air" beside the glass."""
    air = {"type_variety": "air", "pmd_coef": 1e-15, "wideband": {"hollow_core": {}}}
    project.equipment["Fiber"].append(air)
    project.equipment["RamanFiber"].append(dict(air))
    project.equipment["Edfa"][0]["p_max"] = 36
    return project


def air(uid, km, **more):
    return fibre(uid, km, loss_coef=0.11, **more) | {"type_variety": "air"}


def test_a_plain_fibre_with_a_hollow_cores_figures_gets_a_warning(caplog, tmp_path):
    assert transmission(*sample("hollow_core")).status == 0
    assert caplog.text.count('"hollow_core": {}') == 1
    assert 'Warning: Fiber type "smf": its γ of 0.0005' in run("report", *sample("hollow_core"), out=tmp_path)


@pytest.mark.parametrize(
    ("figures", "warns"),
    [
        ({"effective_area": 417e-12}, True),
        ({"gamma": 5e-7}, True),
        ({"wideband": {"table": {"wavelength_nm": [1500, 1600], "gamma_per_w_km": [5e-4, 4e-4]}}}, True),
        ({"effective_area": 150e-12}, False),
        ({"effective_area": 417e-12, "wideband": {"raman_scale": 0}}, False),
    ],
)
def test_either_figure_alone_gets_that_warning(figures, warns, project, caplog):
    del project.equipment["RamanFiber"]
    project.glass.update(figures)
    assert project.run().status == 0
    assert ("hollow_core" in caplog.text) == warns


@pytest.mark.parametrize("solver", ["isrs_gn_integral", "gn_model_analytic"])
def test_a_hollow_core_has_its_loss_its_interference_and_its_latency(solver, fault, caplog):
    fault.span["nli_solver"] = solver
    assert fault.command("report").status == 0
    table = fault.table()
    assert table["launch_dbm"] - table["fibre_output_dbm"] == pytest.approx(8.8, abs=0.003)
    assert table["snr_mpi_db"] == pytest.approx(55 - decibels(80), abs=0.001)
    assert "Latency (ms):              0.27" in fault.run().text
    assert "smf" not in caplog.text


def test_interference_adds_from_span_to_span_and_is_part_of_the_ase(mixed):
    mixed.equipment["Fiber"][1]["wideband"] = {"hollow_core": {"imi_db_km": -45}}
    mixed.network = line(air("one", 100), amplifier("a", 11), fibre("glass", 50), amplifier("b", 10), air("two", 60))
    mixed.command("report")
    counted = mixed.table()
    assert counted["snr_mpi_db"] == pytest.approx(45 - decibels(160), abs=0.001)
    mixed.span["nli_solver"] = {"mpi": False}
    mixed.command("report")
    added = 10 ** (-counted["snr_ase_db"] / 10) - 10 ** (-mixed.table()["snr_ase_db"] / 10)
    assert added == pytest.approx(160 * 10**-4.5, rel=0.01)


def test_its_nli_is_that_of_glass_with_the_same_figures_and_no_raman_gain(mixed):
    mixed.spectrum = [partition(dbm=20)]
    mixed.network = line(air("span", 80), amplifier(gain=1))
    hollow = mixed.run().channels.snr_nli
    mixed.span["nli_solver"] = {"isrs": False}
    for section in ("Fiber", "RamanFiber"):
        mixed.equipment[section][0].update(dispersion=3e-6, gamma=5e-7)
    mixed.network = line(fibre(loss_coef=0.11), amplifier(gain=1))
    assert hollow == pytest.approx(mixed.run().channels.snr_nli, abs=0.06)


def test_pumps_give_a_hollow_core_no_gain_and_no_noise(mixed, caplog):
    mixed.network = line(air("span", 80), amplifier(gain=9))
    unpumped = mixed.run().channels
    mixed.network = line(air("span", 80, pumps=PUMPS), amplifier(gain=9))
    assert mixed.run().channels.tolist() == unpumped.tolist()
    assert "its pumps give no gain" in caplog.text


def test_the_pieces_of_a_long_one_keep_its_latency_and_interference(mixed):
    mixed.span.update(max_length=120, power_mode=True)
    mixed.network, mixed.spectrum = line(roadm("in"), air("long", 400), roadm("out")), None
    assert mixed.command("network", ends=()).status == 0
    (pair,) = (row for row in pairs_in(mixed.out).values() if row["source"] == "A")
    assert int(pair["spans"]) > 3
    assert float(pair["latency_ms"]) == pytest.approx(400e6 * 1.003 / c, abs=1e-6)
    mixed.command("report")
    assert mixed.table()["snr_mpi_db"] == pytest.approx(55 - decibels(400), abs=0.001)


def test_auto_design_chooses_no_hybrid_raman_amplifier_after_it(mixed):
    mixed.equipment["Edfa"].append(mixed.equipment["Edfa"][0] | {"type_variety": "hybrid", "nf0": -1, "raman": True})
    mixed.span["power_mode"] = True
    mixed.network = line(roadm("in"), air("air", 200), fibre("glass", 100), roadm("out"))
    assert mixed.run("--save-network", saved := mixed.folder / "saved.json").status == 0
    types = [element(read(saved), uid)["type_variety"] for uid in ("Edfa_air", "Edfa_preamp_out_from_glass")]
    assert types == ["flat", "hybrid"]


def test_an_entrys_own_dispersion_that_a_default_replaces_is_named(mixed, caplog):
    for section in ("Fiber", "RamanFiber"):
        mixed.equipment[section][1]["dispersion"] = 4.5e-6
    mixed.network = line(air("span", 80), amplifier(gain=9))
    assert "CD (ps/nm):                240.00" in mixed.run().text
    assert "dispersion of 4.5 ps/(nm km) is replaced by the default of 3" in caplog.text


def test_a_plain_type_with_only_a_hollow_cores_gamma_is_told_what_to_do(project):
    del project.equipment["RamanFiber"], project.glass["effective_area"]
    project.glass["gamma"] = 5e-7
    assert project.run().fails_with('"span"', '"hollow_core": {}')
    project.spectrum = None
    assert project.command("upgrade", "--bands", "C", "--fibre", "g652d", ends=()).fails_with('"hollow_core": {}')


def test_a_loss_coef_that_overrides_the_given_loss_is_named(mixed, caplog):
    mixed.equipment["Fiber"][1]["wideband"] = {"hollow_core": {"loss_db_km": 0.11}}
    mixed.network = line(fibre() | {"type_variety": "air"}, amplifier())
    assert mixed.run().channels.power == pytest.approx(0, abs=0.01)
    assert "loss_coef of 0.2 dB/km counts" in caplog.text


@pytest.mark.parametrize("first", ["air", "glass"])
def test_the_optimiser_drives_a_hollow_core_to_the_boosters_limit_and_glass_to_its_own(first, mixed):
    spans = [air("air", 250), fibre("glass", 80)][:: 1 if first == "air" else -1]
    mixed.equipment["Edfa"][0]["gain_flatmax"] = 55
    mixed.network = line(amplifier("a", 0), spans[0], amplifier("b", 20), spans[1], amplifier("c", 20))
    mixed.spectrum = [partition(count=40)]
    done = mixed.command("optimise")
    assert "Warning" not in done.text
    assert recommended_transmission(done.text).channels.gsnr == pytest.approx(mixed.table()["gsnr_db"], abs=0.011)
    isrs("report", *folder_files(mixed.out), "--spectrum", mixed.out / "spectrum.json", "--out", mixed.folder / "r")
    launch_dbm = {row["span"]: float(row["launch_dbm"]) for row in rows(mixed.folder / "r" / "spans.csv")}
    assert launch_dbm["air"] == pytest.approx(36 - decibels(40), abs=0.1)
    assert launch_dbm["glass"] < 3


def test_bounds_that_are_given_hold_for_a_hollow_core_too(mixed):
    mixed.network = line(amplifier("a", 0), air("air", 250), amplifier("b", 20))
    assert mixed.command("optimise", "--bounds", -5, 7).status == 0
    assert mixed.table()["launch_dbm"] == pytest.approx(7, abs=0.06)


def test_the_hybrid_example_is_served_and_its_ways_back_have_the_same_latency(project):
    text = run("network", *folder_files(HYBRID), "--requests", HYBRID / "requests.json", out=project.out)
    assert "Warning" not in text
    assert served(project, HYBRID, read(HYBRID / "requests.json")["path-request"]) == {"hollow", "glass", "both"}
    pairs = pairs_in(project.out)
    for ends in ("AC", "CA"):
        assert float(pairs[*ends, "C"]["latency_ms"]) == pytest.approx((220 * 1.003 + 70 * 1.468) * 1e6 / c, abs=1e-6)


def test_an_upgrade_and_added_pumps_leave_the_hollow_core_as_it_is(tmp_path):
    run("upgrade", *folder_files(HYBRID), "--bands", "C+L", "--fibre", "g655", out=tmp_path / "plans")
    assert read(tmp_path / "plans" / "C+L" / "equipment.json")["Fiber"] == read(HYBRID / "equipment.json")["Fiber"]
    text = run("optimise", *folder_files(HYBRID), "A", "C", "--add-pumps", 1, "--max-iterations", 5, out=tmp_path / "o")
    assert [row["span"] for row in rows(tmp_path / "o" / "pumps.csv")] == ["fibre A-C 2"]
    assert "hollow core gets none" in text


# In Python


def test_the_model_gives_a_hollow_core_its_interference_and_no_backscatter():
    channels = Channels(190e12 + 1e12 * np.arange(5), 64e9, 0.1, 0.5)
    hollow = pickle.loads(pickle.dumps(wideband_fibre({"hollow_core": {"loss_db_km": {"1400": 0.11, "1600": 0.11}}})))
    profile = solve_span(channels, Span(80e3, hollow, [Pump(206e12, 1.0)])).profile
    assert decibels(profile.gain) == pytest.approx(-8.8, abs=1e-6)
    assert profile.mpi == pytest.approx(80 * 10**-5.5, rel=1e-9)
    assert not profile.ase.any()


def test_its_curves_may_be_given_by_wavelength_or_by_a_table(recwarn):
    frequency = c / np.array([1500e-9, 1550e-9, 1600e-9])
    given = {"loss_db_km": {"1500": 0.13, "1550": 0.08, "1600": "0,15"}, "dispersion_ps_nm_km": {"1500": 4, "1600": 2}}
    table = {"wavelength_nm": [1500, 1550, 1600], "loss_db_km": [0.13, 0.08, 0.15], "gamma_per_w_km": [2e-3] * 3}
    by_points = wideband_fibre({"hollow_core": given})
    by_table = wideband_fibre({"hollow_core": {}, "table": table})
    for hollow, dispersion, gamma in ((by_points, [4, 3, 2], 5e-7), (by_table, [3, 3, 3], 2e-6)):
        assert hollow.loss(frequency) * 1e4 / np.log(10) == pytest.approx([0.13, 0.08, 0.15])
        assert -2 * np.pi * frequency**2 / c * hollow.beta2(frequency) * 1e6 == pytest.approx(dispersion)
        assert hollow.gamma(frequency) == pytest.approx(gamma)
        assert not hollow.raman(frequency).any()
        with pytest.raises(ModelError, match="covers only 1500.0 to 1600.0 nm"):
            hollow.loss(np.array([c / 1450e-9]))
    assert not recwarn


def test_a_hollow_cores_gamma_in_a_table_warns_alone_and_is_refused_beside_the_area_of_glass():
    table = {"wavelength_nm": [1500, 1600], "gamma_per_w_km": [7e-4, 7e-4]}
    with pytest.warns(AccuracyWarning, match="hollow_core"):
        assert wideband_fibre({"table": table}, 0.11).gamma(193e12) == pytest.approx(7e-7)
    with pytest.warns(AccuracyWarning), pytest.raises(ModelError, match="check the unit"):
        wideband_fibre({"preset": "g654e", "table": table})


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (True, "must be an object"),
        ({"imi": -55}, "no key 'imi'"),
        ({"imi_db_km": 55}, "imi_db_km must be"),
        ({"group_index": 1.468}, "group_index must be"),
        ({"gamma_per_w_km": 1.3}, "gamma_per_w_km must be"),
        ({"loss_db_km": -0.1}, "cannot be in dB/km"),
        ({"loss_db_km": None}, "must be a number"),
        ({"dispersion_ps_nm_km": 3e-6}, "check the unit"),
    ],
)
def test_a_bad_value_is_refused_by_name(value, cause, project):
    project.glass["wideband"] = {"hollow_core": value}
    assert project.run().fails_with("equipment.json", '"glass"', "hollow_core", cause)
