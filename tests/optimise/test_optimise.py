"""The optimiser finds known optima, and GNPy's replay of its files agrees with what it reports."""

import shutil
from itertools import count

import numpy as np
import pytest
from links import db
from projects import (
    GNPY_EXAMPLES,
    PUMPS,
    amplifier,
    fibre,
    isrs,
    line,
    partition,
    path_request,
    read,
    roadm,
    throughput_tbps,
    transmission,
)
from replays import by_api, designed, documents

from gnpy_isrs_integral import Goal
from gnpy_isrs_integral.optimise.result import outcome
from gnpy_isrs_integral.optimise.search.launch import launch_shape

pytestmark = pytest.mark.slow

VARIABLE = {"type_def": "variable_gain", "gain_flatmax": 26, "gain_min": 15, "p_max": 21, "nf_min": 6, "nf_max": 10}
FUSED = {"uid": "splice", "type": "Fused", "params": {"loss": 1}}


def replay(project, ends=("A", "B")):
    """From another place, and with the inputs gone."""
    moved = shutil.copytree(project.out, project.folder / "elsewhere")
    for file in project.folder.glob("*.*"):
        file.unlink()
    return transmission(
        moved / "network.json", *ends, "-e", moved / "equipment.json", "--spectrum", moved / "spectrum.json"
    ).channels


def real_amplifiers(project):
    """Give the project variable-gain amplifiers, and 30 wide channels."""
    del project.equipment["Edfa"][0]["nf0"]
    project.equipment["Edfa"][0] |= VARIABLE
    project.spectrum = [partition(191.5e12, 30, 150e9, 128e9, 0, 0.1, tx_osnr=40)]


def test_the_papers_link_reaches_754_5_tbps_on_replay(project):
    assert "converged" in project.use_example("o_to_u").command("optimise").text
    channels = replay(project)
    assert throughput_tbps(channels, 96e9) >= 754.5
    assert channels.gsnr == pytest.approx(project.table()["gsnr_db"], abs=0.011)
    assert max(abs(part["tx_power_dbm"]) for part in read(project.out / "spectrum.json")["spectrum"]) <= 5


def test_the_papers_link_is_best_at_a_uniform_0_9_dbm(project, monkeypatch):
    monkeypatch.chdir(project.use_example("o_to_u").folder)
    result = by_api(project, Goal("uniform")).after
    assert result.launch_dbm == pytest.approx(0.9, abs=0.1)
    assert result.throughput == pytest.approx(741.9e12, abs=0.7e12)


def test_on_one_channel_nli_is_half_of_the_ase(project):
    project.span["nli_solver"] = {"isrs": False}
    project.spectrum = [partition(count=1, dbm=-4)]
    result = by_api(project).after
    assert result.snr_nli_db - result.snr_ase_db == pytest.approx(db(2), abs=0.03)


@pytest.mark.parametrize(
    ("elements", "solver"),
    [
        ([roadm("west"), fibre("a"), FUSED, fibre("b", 20), roadm("middle"), fibre("c", 100), roadm("east")], {}),
        (
            [
                fibre("a", 110, PUMPS),
                amplifier("b"),
                fibre("c", con_in=1),
                amplifier("d", 18, tilt_target=1, out_voa=1),
            ],
            {},
        ),
        (
            [amplifier("a", 15, in_voa=14), fibre("b"), amplifier("c"), fibre("d"), amplifier("e")],
            {"accumulation": "coherent"},
        ),
        ([fibre("a"), amplifier("b"), fibre("c"), amplifier("d")], {"name": "isrs_gn_closed_form"}),
    ],
    ids=["roadms", "raman", "coherent", "closed form"],
)
def test_the_search_sees_what_gnpy_replays(project, elements, solver, monkeypatch):
    seen = []
    search = outcome.search

    def watched(line, *rest):
        status = search(line, *rest)
        seen.append(-db(line.noise))
        return status

    monkeypatch.setattr(outcome, "search", watched)
    real_amplifiers(project)
    project.network = line(*elements)
    project.span.update(nli_solver=solver, power_mode=elements[0]["type"] == "Roadm", EOL=0.5)
    start = project.run().channels
    assert project.command("optimise").status == 0
    channels = replay(project)
    table = project.table()
    assert table["before_gsnr_db"] == pytest.approx(start.gsnr, abs=0.011)
    assert channels.gsnr == pytest.approx(table["gsnr_db"], abs=0.011)
    assert channels.gsnr == pytest.approx(seen[0], abs=0.05)
    assert channels.gsnr.mean() > start.gsnr.mean() + 0.1
    gains = [
        e["operational"]["gain_target"] for e in read(project.out / "network.json")["elements"] if e["type"] == "Edfa"
    ]
    assert 15 <= min(gains) <= max(gains) <= 26


def test_limits_that_bind_are_kept_and_named(project):
    project.spectrum = [partition(191.5e12, 30, 150e9, 128e9, -1)]
    project.equipment["Edfa"][0]["p_max"] = 14
    project.network = line(fibre("a"), amplifier("b", 15), fibre("c"), amplifier("d", 15))
    text = project.command("optimise", "--bounds", "-3", "0").text
    assert 'the upper bound of 0 dBm into Fiber "a"' in text
    assert 'the p_max of 14 dBm of Edfa "b"' in text
    assert project.table()["launch_dbm"].max() <= 0
    assert db(np.sum(10 ** (replay(project).power / 10))) <= 14


def test_a_splice_in_a_span_does_not_move_the_optimum(project):
    whole = by_api(project, Goal("uniform"))
    project.network = line(fibre("a", 70), FUSED | {"params": {"loss": 0}}, fibre("b", 10), amplifier())
    spliced = by_api(project, Goal("uniform"))
    assert spliced.after.launch_dbm == pytest.approx(whole.after.launch_dbm, abs=0.1)
    assert spliced.limits == ()


def test_worst_gsnr_levels_the_channels(project):
    project.glass["wideband"] = {"table": {"wavelength_nm": [1520, 1570], "loss_db_km": [0.3, 0.2]}}
    project.spectrum = [partition(191.5e12, 20, 200e9, 128e9)]
    level, fast = (by_api(project, Goal("channel", objective)).after for objective in ("worst-gsnr", "throughput"))
    assert level.snr_db.min() > fast.snr_db.min() + 0.05
    assert level.throughput < fast.throughput


def test_restoring_amplifiers_repeat_one_spans_optimum(project):
    project.equipment["Edfa"][0]["type_def"] = "restoring"
    one = by_api(project, Goal("uniform")).after
    project.network = line(*(element for k in "abc" for element in (fibre(k), amplifier(f"after {k}"))))
    three = by_api(project, Goal("uniform")).after
    assert three.launch_dbm == pytest.approx(one.launch_dbm, abs=0.03)
    assert one.gsnr_db - three.gsnr_db == pytest.approx(db(3), abs=0.02)


def test_a_start_that_the_profile_cannot_better_is_kept(project):
    project.spectrum = [partition(191.5e12, 1, 200e9, 16e9), partition(195e12, 1, 200e9, 160e9)]
    best = by_api(project, Goal("channel", bounds_dbm=(-9, 9)))
    project.spectrum = best.spectrum["spectrum"]
    again = by_api(project, Goal("uniform", bounds_dbm=(-9, 9)))
    assert (again.improved, again.after.throughput) == (False, best.after.throughput)


def test_a_stop_gives_the_best_so_far(project):
    calls = count()
    result = by_api(project, Goal("channel"), should_stop=lambda: next(calls) >= 4)
    assert result.status == "interrupted"
    assert result.after.throughput > result.before.throughput


def test_a_run_that_did_not_converge_says_so(project):
    assert "did not converge" in project.command("optimize", "--profile", "channel", "--max-iterations", "1").text


@pytest.mark.parametrize(
    ("bounds", "words"),
    [
        (("5", "-5"), ["bounds 5 and -5"]),
        (("14", "15"), ["p_max of 21 dBm", "Edfa_booster"]),
        (("-30", "-25"), ["cannot be below", "lowest gain"]),
    ],
)
def test_impossible_bounds_are_named(project, bounds, words):
    real_amplifiers(project)
    project.network = line(roadm("west"), fibre(), roadm("east"))
    assert project.command("optimise", "--bounds", *bounds).fails_with("impossible", *words)
    assert not project.out.exists()


def test_segments_have_the_papers_spacing():
    frequency = np.concatenate([191.9e12 + 1e11 * np.arange(38), 220.9e12 + 1e11 * np.arange(171)])
    shape = launch_shape("segments", frequency, np.array(["C"] * 38 + ["O"] * 171))
    edges = np.concatenate([np.linspace(191.9e12, 195.6e12, 2 + 1), np.linspace(220.9e12, 237.9e12, 23 + 1)])
    assert shape.power_dbm(edges) == pytest.approx(frequency)


def test_gnpys_multiband_example_gains_on_its_auto_design(project):
    ends = ("Site_A", "Site_D")
    equipment = read(GNPY_EXAMPLES / "eqpt_config_multiband.json")
    files = [
        GNPY_EXAMPLES / "multiband_example_network.json",
        *ends,
        "--spectrum",
        GNPY_EXAMPLES / "multiband_spectrum.json",
    ]
    assert (
        isrs(
            "optimise",
            *files,
            "-e",
            project.write("stock.json", equipment),
            "--out",
            project.out,
            "--max-iterations",
            12,
        ).status
        == 0
    )
    equipment["Span"][0]["nli_solver"] = "isrs_gn_integral"
    start = transmission(*files, "-e", project.write("ours.json", equipment)).channels
    baud_rate = project.table()["baud_rate_gbd"] * 1e9
    assert throughput_tbps(replay(project, ends), baud_rate) > throughput_tbps(start, baud_rate) + 0.3


def test_all_sections_raises_the_total_and_requests_plan_on_the_result(project):
    project.use_example("six_band_mesh").spectrum = None
    assert project.command("optimise", "--all-sections", "--max-iterations", 3, ends=()).status == 0
    bands = project.table("bands.csv")
    totals = bands[bands["band"] == "all"]
    assert len(totals) == 10
    assert np.all(totals["throughput_tbps"] > totals["before_throughput_tbps"])
    gsnr = []
    for folder in (project.folder, project.out):
        result = project.folder / "result.json"
        assert (
            path_request(
                folder / "network.json", project.folder / "requests.json", "-e", folder / "equipment.json", "-o", result
            ).status
            == 0
        )
        responses = read(result)["gnpy-path-computation:responses"]["response"]
        gsnr.append(np.mean([float(r["path-properties"]["path-metric"][0]["accumulative-value"]) for r in responses]))
    assert gsnr[1] > gsnr[0]


def test_a_flat_gsnr_is_the_same_on_every_channel_and_as_high_as_the_best_worst(project):
    project.glass["wideband"] = {"table": {"wavelength_nm": [1520, 1570], "loss_db_km": [0.24, 0.2]}}
    project.spectrum = [partition(191.5e12, 10, 200e9, 128e9), partition(193.6e12, 10, 200e9, 64e9)]
    flat, worst = (by_api(project, goal).after for goal in (Goal(objective="flat-gsnr"), Goal("channel", "worst-gsnr")))
    assert np.ptp(flat.gsnr_db) < 0.1 < 0.5 < np.ptp(by_api(project, Goal("channel")).after.gsnr_db)
    assert flat.gsnr_db.min() > worst.gsnr_db.min() - 0.03


def test_the_work_order_has_each_amplifiers_settings_before_and_after(project):
    project.use_example("c_plus_l").spectrum = [partition(first, 8, 600e9, 64e9) for first in (186.2e12, 191.4e12)]
    assert project.command("optimise").status == 0
    table = project.table("amplifiers.csv")
    designs = (designed(project.network, project.equipment, None)[1], designed(*documents(project.out))[1])
    for network, prefix in zip(designs, ("before_", ""), strict=True):
        saved = [element.to_json for element in network if hasattr(element, "amplifiers")]
        expected = {(e["uid"], a["type_variety"][-1]): a["operational"] for e in saved for a in e["amplifiers"]}
        assert len(table) == len(expected) == 8
        for row in table:
            own = expected[row["amplifier"], row["band"]]
            settings = (row[f"{prefix}gain_db"], row[f"{prefix}tilt_db"])
            assert settings == pytest.approx((own["gain_target"], own["tilt_target"]), abs=1e-4)
    assert abs(table["gain_db"] - table["before_gain_db"]).max() > 0.3


def test_a_keyboard_interrupt_in_the_search_is_not_swallowed(project):
    def pressed():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        by_api(project, should_stop=pressed)
