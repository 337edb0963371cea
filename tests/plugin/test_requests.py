"""Path requests: the load beside them, and the reason for each one that is blocked."""

from copy import deepcopy
from itertools import pairwise

import numpy as np
import pytest
from gnpy.core.elements import Fiber
from gnpy.core.info import create_input_spectral_information
from gnpy.core.parameters import SimParams
from gnpy.tools import worker_utils
from projects import path_request, read, transmission
from samples import FAULTS

from gnpy_isrs_integral.plugin.propagation import span_cache


class Case:
    def __init__(self, project, name):
        self.project = project
        project.equipment, project.network = (read(FAULTS / name / f"{p}.json") for p in ("equipment", "network"))
        self.requests = read(FAULTS / name / "requests.json")["path-request"]

    def ask(self, *wishes):
        """Requests like the first, each with these changes."""
        first, self.requests = self.requests[0], []
        for number, wish in enumerate(wishes, 1):
            request = deepcopy(first) | {"request-id": str(number), "bidirectional": wish.get("both", False)}
            request["path-constraints"]["te-bandwidth"] |= {k: v for k, v in wish.items() if k != "both"}
            self.requests.append(request)
        return self

    def element(self, uid):
        return next(element for element in self.project.network["elements"] if element["uid"] == uid)

    def planned(self):
        equipment, network = self.project.load()
        worker_utils.designed_network(equipment, network)
        _, paths, backs, requests, *_ = worker_utils.planning(network, equipment, {"path-request": self.requests})
        self.paths, self.backs, self.results = paths, backs, requests
        return {request.request_id: request.blocking_reason for request in requests}

    def run(self, *more):
        network, _, equipment, *_ = self.project.files(ends=())
        requests = self.project.write("requests.json", {"path-request": self.requests})
        return path_request(network, requests, "-e", equipment, *more)

    def lit(self):
        return [len(element.pch_out_dbm) for element in self.paths[0] if isinstance(element, Fiber)]


def pinned(n, m=8):
    return {"effective-freq-slot": [{"N": n, "M": m}]}


@pytest.mark.parametrize("wish", [{}, {"trx_mode": None}, {"spacing": 150e9, "both": True}])
def test_openroadm_amplifiers_get_a_load_of_the_requests_slot_width(project, wish, caplog):
    case = Case(project, "narrow_transceiver").ask(wish)
    assert case.planned() == {"1": None}
    ours, spacing = case.paths[0][-1].snr, case.results[0].spacing
    assert case.lit()[0] == pytest.approx(4.7e12 / spacing, abs=2)
    assert "own channels alone" not in caplog.text
    del project.span["nli_solver"]
    case.planned()
    assert ours.mean() == pytest.approx(case.paths[0][-1].snr.mean(), abs=0.3)


def test_a_roadm_profile_for_one_band_serves_that_band_and_blocks_the_other(project, caplog):
    case = Case(project, "roadm_profile_for_c").ask({}, {"trx_type": "trx L"})
    assert case.planned() == {"1": None, "2": "NO_COMPUTED_SNR"}
    assert 'request 2: blocked on its path: Roadm "roadm A"' in caplog.text
    assert "186.100 to 190.800 THz" in caplog.text
    partial = case.paths[0][-1].snr
    for profile in project.equipment["Roadm"][0]["roadm-path-impairments"]:
        next(value for value in profile.values() if isinstance(value, list))[0]["frequency-range"][
            "lower-frequency"
        ] = 186e12
    assert case.planned() == {"1": None, "2": None}
    assert partial.tolist() == case.paths[0][-1].snr.tolist()


def test_a_spectrum_outside_a_roadms_profile_names_the_roadm_and_the_band(project):
    Case(project, "roadm_profile_for_c")
    project.spectrum.append(project.spectrum[0] | {"f_min": 187e12, "f_max": 187.1e12})
    assert project.run().fails_with('Roadm "roadm A"', "187.000 to 187.100 THz")


def test_a_way_back_that_lacks_the_band_blocks_the_two_way_request_alone(project, caplog):
    case = Case(project, "one_way_band")
    run = case.run("-o", project.folder / "result.json")
    assert run.status == 0
    responses = read(project.folder / "result.json")["gnpy-path-computation:responses"]["response"]
    assert ["path-properties" in response for response in responses] == [False, True]
    assert "request 1: blocked on its way back: it does not amplify" in caplog.text
    case.ask({"both": True}, {}, {"both": True, "trx_mode": None})
    assert case.planned() == {"1": "NO_COMPUTED_SNR", "2": None, "3": "NO_COMPUTED_SNR"}
    assert 193.1e12 + case.results[1].N[0] * 6.25e9 < 190.8e12


def test_both_ways_of_a_symmetric_line_agree_when_gnpy_picks_the_mode(project):
    case = Case(project, "too_many_channels").ask({"both": True, "trx_mode": None, "path_bandwidth": 2e11})
    assert case.planned() == {"1": None}
    assert case.backs[0][-1].osnr_nli == pytest.approx(case.paths[0][-1].osnr_nli, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("pinned_slot", ["N=-240, M=8 (191.550 to 191.650 THz) is outside", '"trx", 192.000 to 195.000 THz']),
        ("too_many_channels", ["needs 40 channels of 100 GHz, but only 31 fit", "192.000 to 195.000 THz"]),
    ],
)
def test_a_request_with_no_room_in_its_transceivers_range_is_told_why(project, name, words, caplog):
    run = Case(project, name).run()
    assert run.status == 0
    assert "NO_SPECTRUM" in run.text
    assert all(word in caplog.text for word in words)


def test_requests_that_gnpy_would_merge_are_blocked_alone_and_each_is_told_why(project, caplog):
    free = pinned(None, None)
    wishes = [pinned(-240), free, pinned(5000), pinned(400), pinned(-300), free | {"path_bandwidth": 8e12}]
    case = Case(project, "pinned_slot").ask(*wishes)
    assert case.planned() == dict.fromkeys("13456", "NO_SPECTRUM") | {"2": None}
    assert all(f"request {number}: blocked" in caplog.text for number in "13456")
    case.ask(*[free | {"path_bandwidth": 4e12}] * 2, pinned(-176) | {"spacing": 100e9, "both": True})
    assert case.planned() == {"1": None, "2": "NO_SPECTRUM", "3": "NO_SPECTRUM"}
    assert "needs 20 channels of 100 GHz, but only 11 side by side are still free" in caplog.text
    assert "N=-176, M=8 (191.950 to 192.050 THz) is taken" in caplog.text
    assert case.ask(free | {"path_bandwidth": 3e12}, free | {"path_bandwidth": 3.2e12}).planned() == {"2 | 1": None}


def test_of_two_requests_pinned_to_one_slot_the_first_is_served(project, caplog):
    case = Case(project, "pinned_slot")
    assert case.ask(pinned(0), pinned(8)).planned() == {"1": None, "2": "NO_SPECTRUM"}
    assert "request 2: blocked: its slot N=8, M=8 (193.100 to 193.200 THz) is taken" in caplog.text
    assert case.ask(pinned(0), pinned(16)).planned() == {"2 | 1": None}


def test_the_load_stays_inside_the_fibres_data(project, caplog):
    case = Case(project, "too_many_channels").ask({"path_bandwidth": 2e11})
    table = {"frequency": [191.95e12, 195.55e12], "value": [0.2, 0.2]}
    case.element("span1")["params"]["loss_coef"] = table
    assert case.planned() == {"1": None}
    assert case.lit() == [36]
    assert "does not cover the design load" in caplog.text
    table["frequency"][0] = 193e12
    assert case.planned() == {"1": "NO_COMPUTED_SNR"}
    assert 'the data of Fiber "span1"' in caplog.text


def test_sections_with_different_grids_each_get_their_own_load(project):
    case = Case(project, "too_many_channels").ask({"path_bandwidth": 2e11})
    middle = {"uid": "roadm M", "type": "Roadm", "params": {}}
    middle["params"]["design_bands"] = [{"f_min": 191.4e12, "f_max": 196e12, "spacing": 50e9}]
    project.network["elements"] += [middle, *(case.element("span1") | {"uid": uid} for uid in ("span2", "back2"))]
    for link in project.network["connections"]:
        link["to_node"] = "roadm M" if "span1" in link["from_node"] else link["to_node"]
    for chain in (("roadm M", "span2", "roadm B"), ("roadm M", "back2", "roadm A")):
        project.network["connections"] += [{"from_node": a, "to_node": b} for a, b in pairwise(chain)]
    assert case.planned() == {"1": None}
    assert case.lit() == [47, 31 + 11 + 19]


def test_a_load_that_cannot_be_modelled_is_left_dark_with_a_warning(project, caplog):
    case = Case(project, "too_many_channels").ask({"path_bandwidth": 2e11})
    table = {"frequency": [191e12, 191.5e12, 191.8e12, 197e12], "value": [0, 0, 1.67e-5, 1.67e-5]}
    case.element("span1")["params"]["dispersion_per_frequency"] = table
    project.span["nli_solver"] = "gn_model_analytic"
    assert case.planned() == {"1": None}
    assert case.lit() == [31]
    assert np.isfinite(case.paths[0][-1].snr).all()
    assert "request 1: its GSNR is for its own channels alone" in caplog.text


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({}, ["23 W", "23 dBm is 0.2 W"]),
        ({"power": 250}, ["250 mW is 0.25 W"]),
        ({"frequency": 1450, "power": 0.2}, ["frequency is in Hz"]),
    ],
)
def test_a_pump_in_another_unit_is_refused(project, change, words):
    network = read(FAULTS / "pump_in_dbm" / "network.json")
    network["elements"][3]["operational"]["raman_pumps"][0] |= change
    run = transmission(project.write("network.json", network), "-e", FAULTS / "pump_in_dbm" / "equipment.json")
    assert run.fails_with('RamanFiber "span1"', "pump", *words)
    assert "launch" not in run.text


def test_gnpys_ggn_model_computes_the_requests_own_channels(project):
    case = Case(project, "roadm_profile_for_c")
    project.span["nli_solver"], results = "ggn_approx", []
    for channels in ([1, 24], [24]):
        SimParams.set_params({"nli_params": {"computed_channels": channels}})
        case.planned()
        results.append(case.paths[0][-1].osnr_nli)
    assert results[0][23] == pytest.approx(results[1][23], abs=1e-3)
    assert results[0][0] > results[1][0] + 0.3  # an edge channel has fewer neighbours


def test_a_repeated_span_is_not_solved_again_until_its_fibre_changes(project, monkeypatch):
    element, solves, solve = project.element(), [], span_cache.power_profile
    monkeypatch.setattr(span_cache, "power_profile", lambda *args: solves.append(args) or solve(*args))
    element.params.con_in = element.params.con_out = 0
    span_cache._results.clear()

    def loss_db():
        light = create_input_spectral_information(193e12, 193.4e12, 0.15, 32e9, 50e9, 100, 1e-3)
        deepcopy(element).propagate(light)
        return -light.pch_dbm.mean()

    assert ([loss_db(), loss_db()], len(solves)) == (pytest.approx([16, 16], abs=0.01), 1)
    element.params.length = 50e3
    assert loss_db() == pytest.approx(10, abs=0.01)
    element.params._loss_coef = element.params.loss_coef * 1.5
    assert loss_db() == pytest.approx(15, abs=0.01)
