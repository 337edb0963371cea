"""Pump design, judged on GNPy's replay of the result."""

from copy import deepcopy

import numpy as np
import pytest
from projects import amplifier, fibre, line, partition, read, roadm
from replays import Replay, by_api, documents, documents_of
from scipy.constants import c

from gnpy_isrs_integral import Goal, ModelError
from gnpy_isrs_integral.optimise.search import surrogates

pytestmark = pytest.mark.slow

VARIABLE = {"type_def": "variable_gain", "gain_flatmax": 26, "gain_min": 15, "nf_min": 6, "nf_max": 10}


def pumps(*each, direction="counterprop"):
    """Return pumps as a topology has them, from pairs of THz and mW."""
    return [{"frequency": thz * 1e12, "power": mw / 1e3, "propagation_direction": direction} for thz, mw in each]


@pytest.fixture
def link(project):
    """One 120 km span with 12 wide channels."""
    for entry in (project.glass, project.equipment["RamanFiber"][0]):
        entry["wideband"] = {"preset": "g652d"}
    project.spectrum = [partition(191.5e12, 12, 400e9, 128e9, 0, 0.1, tx_osnr=45)]
    project.network = line(fibre("span", 120, pumps((204, 100), (208, 100)), con_out=0.5), amplifier())
    return project


def pumps_in(network):
    """Return the list of pumps of each `RamanFiber` in a topology."""
    return [e["operational"]["raman_pumps"] for e in network["elements"] if e["type"] == "RamanFiber"]


def obeys(pump_list, goal, lit=(191.5e12, 195.9e12)):
    """Return whether pumps are inside the goal's limits. `lit` has the edges of the channels, in Hz."""
    power_w = np.array([pump["power"] for pump in pump_list])
    frequency = np.array([pump["frequency"] for pump in pump_list])
    guard = goal.pump_guard_thz * 1e12
    shortest, longest = goal.pump_range_nm
    return (
        power_w.max() * 1e3 <= goal.pump_limit_mw
        and power_w.sum() * 1e3 <= goal.total_pump_limit_mw + 1e-9
        and np.all((shortest <= c / frequency * 1e9) & (c / frequency * 1e9 <= longest))
        and np.all((frequency >= lit[1] + guard) | (frequency <= lit[0] - guard))
    )


@pytest.mark.parametrize("mode", ["powers", "all"])
def test_no_single_change_of_a_pump_gains_on_replay(link, mode):
    goal = Goal(pumps=mode, pump_limit_mw=400)
    optimum = by_api(link, goal)
    network, *rest = documents_of(optimum, link.equipment)
    best = Replay(network, *rest)
    assert best.gsnr_db == pytest.approx(optimum.after.gsnr_db, abs=0.005)
    assert best.throughput > 1.03 * optimum.before.throughput
    assert obeys(pumps_in(network)[0], goal)
    assert ([pump.frequency for pump in optimum.pumps] == [204e12, 208e12]) == (mode == "powers")
    changes = [(0.9, 0), (1.1, 0)]
    if mode == "all":
        changes += [(1, -0.3e12), (1, 0.3e12)]
    gains = []
    for index, (factor, shift) in ((index, change) for index in range(2) for change in changes):
        trial = deepcopy(network)
        (own,) = pumps_in(trial)
        own[index] |= {"power": own[index]["power"] * factor, "frequency": own[index]["frequency"] + shift}
        if obeys(own, goal):
            gains.append(Replay(trial, *rest).throughput / best.throughput - 1)
    assert len(gains) >= len(changes)
    assert max(gains) < 1e-3


def test_three_starts_end_alike_and_above_their_best_powers(link):
    goal = {"pump_limit_mw": 300, "profile": "uniform"}
    ends = []
    for start in (((204, 100), (208, 100)), ((198, 300), (199, 10)), ((221, 50), (215, 250))):
        link.network = line(fibre("span", 120, pumps(*start), con_out=0.5), amplifier())
        ends.append(by_api(link, Goal(pumps="all", **goal)).after.throughput)
        assert ends[-1] >= by_api(link, Goal(pumps="powers", **goal)).after.throughput
    assert min(ends) > 0.995 * max(ends)


def test_interference_keeps_the_gain_finite_without_limits(link):
    link.network = line(fibre("span", 160, pumps((206, 300))), amplifier())
    link.equipment["Edfa"][0]["gain_min"] = -40
    goal = Goal("uniform", bounds_dbm=(-30, 5), pumps="powers", pump_limit_mw=1e5, total_pump_limit_mw=1e5)
    optimum = by_api(link, goal)
    assert optimum.status == "converged"
    assert not any("pump" in limit for limit in optimum.limits)
    link.span["nli_solver"] = {"mpi": False}
    assert 0.3 < optimum.pumps[0].power < 0.95 * by_api(link, goal).pumps[0].power


def test_added_pumps_keep_every_limit_in_the_written_files(link):
    del link.equipment["Edfa"][0]["nf0"]
    link.equipment["Edfa"][0] |= VARIABLE
    del link.equipment["RamanFiber"][0]["wideband"]  # another glass of the same name
    link.span.update(EOL=0.5, con_out=0.3)
    splice = {"uid": "splice", "type": "Fused", "params": {"loss": 0.2}}
    link.network = line(
        fibre("=a", 110), amplifier("b", 22), fibre("c", 30), splice, fibre("d", 60), amplifier("e", 19)
    )
    limits = ("--pump-limit-mw", 120, "--total-pump-limit-mw", 200, "--pump-range-nm", 1455, 1500)
    run = link.command("optimise", "--add-pumps", 2, *limits, "--pump-guard-thz", 8)
    assert run.status == 0, run.text
    network, *rest = documents(link.out)
    goal = Goal(pump_limit_mw=120, total_pump_limit_mw=200, pump_range_nm=(1455, 1500), pump_guard_thz=8)
    assert [obeys(own, goal) for own in pumps_in(network)] == [True, True]
    replay = Replay(network, *rest)
    table = link.table("pumps.csv")
    assert replay.gsnr_db == pytest.approx(link.table()["gsnr_db"], abs=0.005)
    assert all(15 <= amplifier.effective_gain <= 26 for amplifier in replay.amplifiers)
    assert list(table["span"]) == ["'=a", "'=a", "d", "d"]
    assert table["power_mw"] == pytest.approx([pump["power"] * 1e3 for own in pumps_in(network) for pump in own])
    assert table["wavelength_nm"] * table["frequency_thz"] == pytest.approx(c / 1e3, rel=1e-6)
    assert all(words in run.text for words in ("total pump limit of 200 mW", "pump range of 1455 to 1500 nm"))
    assert "replay" not in run.text
    assert (link.out / "pumps.png").read_bytes().startswith(b"\x89PNG")


def test_all_sections_adds_pumps_and_leaves_the_amplifier_its_lowest_gain(link):
    link.spectrum = None
    link.span["power_mode"] = True
    link.equipment["SI"][0]["spacing"] = 400e9
    link.equipment["Edfa"][0] |= {"gain_min": 18, "p_max": 14}
    link.network = line(roadm("west"), fibre("span", 110), roadm("east"))
    run = link.command("optimise", "--all-sections", "--add-pumps", 1, ends=())
    assert "lowest gain of 18 dB" in run.text
    assert "replay" not in run.text
    assert pumps_in(read(link.out / "network.json"))[0][0]["power"] > 0.1
    assert link.table("amplifiers.csv")["gain_db"].min() >= 18


def test_a_profile_that_does_not_converge_is_stepped_back_from(link, monkeypatch):
    def fragile(knots, span, settings, effort, power, *each, **more):
        if sum(each[::2]) > 0.33:
            failures.append(each)
            raise ModelError("the Raman power profile did not converge")
        return solve(knots, span, settings, effort, power, *each, **more)

    solve = surrogates.SolvedSpan
    failures = []
    monkeypatch.setattr(surrogates, "SolvedSpan", fragile)
    optimum = by_api(link, Goal("uniform", pumps="all", max_iterations=10))
    assert failures
    assert optimum.after.throughput > 1.01 * optimum.before.throughput


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"pumps": "all", "pump_range_nm": (1530, 1560)}, 'Fiber "span": no pump wavelength from 1530 to 1560 nm'),
        ({"pump_range_nm": (1500, 1400)}, "shorter wavelength first"),
        ({"pump_limit_mw": 0}, "above 0 mW"),
        ({"pump_guard_thz": -1}, "0 THz or more"),
        ({"add_pumps": 1.5}, "whole number"),
        ({"transceiver_snr_db": -9999}, "from -100 up"),
    ],
)
def test_impossible_options_are_refused(link, options, words):
    with pytest.raises(ModelError, match=words):
        by_api(link, Goal(**options))


def test_the_fibres_of_one_span_share_the_total(link):
    first = fibre("a", 60, pumps((205, 200), direction="coprop"), con_out=0.1)
    link.network = line(first, fibre("b", 80, pumps((206, 200)), con_out=0.5), amplifier())
    optimum = by_api(link, Goal("uniform", pumps="powers", total_pump_limit_mw=300), insert=False)
    assert 0.298 < sum(pump.power for pump in optimum.pumps) <= 0.3
    assert 'the total pump limit of 300 mW of RamanFiber "a" and RamanFiber "b"' in optimum.limits


def test_a_raman_fibre_with_no_pumps_is_a_plain_span(link):
    link.network = line(fibre("span", 120, [], con_out=0.5), amplifier())
    optimum = by_api(link, Goal("uniform", add_pumps=1, max_iterations=3))
    assert [pump.power > 0.1 for pump in optimum.pumps] == [True]
    assert optimum.pumped == ()  # its type is a RamanFiber entry already
