"""`modulation` by every route. Most tests stop at the model's door, as the physics has its own."""

import json
from copy import deepcopy

import numpy as np
import pytest
from cases import FORMAT_LIMITS_DB, FORMATS, as_project
from gnpy.core.exceptions import ConfigurationError
from gnpy.tools import convert_legacy_yang, json_io, worker_utils, yang_convert_utils
from gnpy.topology import request
from projects import ROOT, SOLVER, amplifier, fibre, line, partition, path_request, read, roadm

from gnpy_isrs_integral.model.coherent.field_sum import FieldSum
from gnpy_isrs_integral.plugin.propagation import accumulation, span_cache
from gnpy_isrs_integral.plugin.propagation.modulation import modulations_of

PHI = {"gaussian": 0, "qpsk": -1, "16qam": -0.68, "64qam": -13 / 21}
SHAPED = {"name": "64qam", "entropy_bits": 5.2}


@pytest.fixture
def spans(monkeypatch):
    """Stands in for the sum of fields, with NLI that falls with Φ, and records what each span gives it."""
    seen = []

    def add_span(total, channels, span, result, settings):
        assert settings.matched
        seen.append(channels)
        return FieldSum(ratio=total.ratio + result.nli / channels.power * (1 + 0.75 * channels.moments[0]))

    monkeypatch.setattr(accumulation, "add_span", add_span)
    span_cache._results.clear()
    yield seen
    span_cache._results.clear()


def phi(channels):
    return pytest.approx(channels.moments[0].tolist())


def in_yang(document):
    return json.loads(yang_convert_utils.dump_data(convert_legacy_yang.legacy_to_yang(document)))


def propagated(equipment, network, spectrum=None):
    equipment, network = json_io.load_eqpt_topo_from_json(deepcopy(equipment), deepcopy(network))
    carriers = spectrum and json_io._spectrum_from_json(deepcopy(spectrum))
    _, load, _ = worker_utils.designed_network(equipment, network, "A", "B", initial_spectrum=carriers)
    return request.propagate(request.compute_constrained_path(network, load), load, equipment)


@pytest.fixture
def two_bands(project):
    """A line with ROADMs and C+L amplifiers, and a request for the C band."""
    folder = ROOT / "tests" / "faults" / "roadm_profile_for_c"
    project.equipment, project.network = read(folder / "equipment.json"), read(folder / "network.json")
    del project.equipment["Roadm"][0]["roadm-path-impairments"]
    project.requests = read(folder / "requests.json")
    project.modes = project.equipment["Transceiver"][0]["mode"]
    return project


def planned(project, from_files=False):
    documents = deepcopy((project.equipment, project.network))
    equipment, network = project.load() if from_files else json_io.load_eqpt_topo_from_json(*documents)
    worker_utils.designed_network(equipment, network)
    _, paths, _, requests, *_ = worker_utils.planning(network, equipment, project.requests)
    return requests[0], paths[0][-1]


def test_gnpys_path_request_gives_each_mode_the_real_nli_of_its_own_modulation(tmp_path, caplog):
    """A simulated line, both ways between two ROADMs, in which NLI is the only noise."""
    case = FORMATS["roll_off_qpsk"]
    project, (comb,) = as_project(case, tmp_path, modulation="gaussian"), case["spectrum"]
    out = project.network["elements"][1:-1]
    ends, back = [roadm("roadm A"), roadm("roadm B")], [item | {"uid": f"{item['uid']} back"} for item in out]
    project.network, home = line(ends[0], *out, ends[1]), line(ends[1], *back, ends[0])["connections"][1:-1]
    project.network["elements"] += back
    project.network["connections"] += [
        *home,
        *({"from_node": a, "to_node": b} for a, b in (("B", "roadm B"), ("roadm A", "A"))),
    ]
    project.equipment["Roadm"][0] |= {"target_pch_out_db": 0.001, "add_drop_osnr": 99}  # GNPy takes 0 for no target
    project.equipment["SI"][0] |= {key: comb[key] for key in ("f_min", "f_max", "baud_rate", "roll_off")}
    mode = {key: comb[key] for key in ("baud_rate", "roll_off", "tx_osnr")}
    mode |= {"OSNR": 10, "bit_rate": 1e11, "min_spacing": 1e11, "cost": 1}
    modes = [mode | {"format": "sent", "modulation": "qpsk"}, mode | {"format": "plain"}]
    tunable = {"min": comb["f_min"], "max": comb["f_max"]}
    project.equipment["Transceiver"] = [{"type_variety": "trx", "frequency": tunable, "mode": modes}]
    (first,) = read(ROOT / "tests" / "faults" / "too_many_channels" / "requests.json")["path-request"]
    requests = [deepcopy(first) | {"request-id": name, "bidirectional": True} for name in ("sent", "plain")]
    for item in requests:
        item["path-constraints"]["te-bandwidth"] |= {"trx_mode": item["request-id"], "path_bandwidth": 1e11}
    network, _, equipment, *_ = project.files(ends=())
    files = network, project.write("requests.json", {"path-request": requests}), "-e", equipment
    run = path_request(*files, "--no-insert-edfas", "-o", tmp_path / "result.json")
    assert run.status == 0, run.text
    sent, plain = (
        [
            float(metric["accumulative-value"])
            for way in ("path-metric", "z-a-path-metric")
            for metric in response["path-properties"][way]
            if metric["metric-type"] == "SNR-bandwidth"
        ]
        for response in read(tmp_path / "result.json")["gnpy-path-computation:responses"]["response"]
    )
    assert sent == pytest.approx([np.mean(case["expected"]["snr_nli_db"])] * 2, abs=FORMAT_LIMITS_DB[0])
    assert caplog.text.count("the path has a ROADM") == 1
    gaussian = as_project(case, tmp_path, modulation="gaussian").run().channels.snr_nli.mean()
    assert plain == pytest.approx([gaussian] * 2, abs=0.02)


@pytest.mark.parametrize("form", [deepcopy, in_yang])
def test_a_partition_wins_over_the_solver_in_either_form(project, spans, form):
    project.span["nli_solver"] = {"modulation": "16qam"}
    parts = [partition(194e12, 2, modulation="gaussian"), partition(193e12, 3, modulation="qpsk"), partition(195e12, 4)]
    project.spectrum, project.equipment = None, form(project.equipment)
    assert project.run("--spectrum", project.write("lit.json", form({"spectrum": parts}))).status == 0
    assert phi(spans[0]) == [-1] * 3 + [0] * 2 + [-0.68] * 4


def test_a_modulation_follows_its_channel_through_filters_and_band_splits(two_bands, spans, caplog):
    values = {200e12: "64qam", 193e12: "qpsk", 187e12: "16qam", 180e12: "64qam", 188e12: None, 194e12: SHAPED}
    parts = [partition(first, 2, **{"modulation": value} if value else {}) for first, value in values.items()]
    light = propagated(two_bands.equipment, two_bands.network, parts)
    assert modulations_of(light) == ["16qam"] * 2 + [None] * 2 + ["qpsk"] * 2 + [SHAPED] * 2
    assert spans[0].moments[0][:6] == pytest.approx([-0.68, -0.68, 0, 0, -1, -1])
    assert caplog.text.count("give the modulation to your own partition alone") == 1


def test_gaussian_on_every_channel_changes_no_number(project, spans, caplog):
    project.network = line(roadm("add"), amplifier("booster", 20), fibre(), amplifier(), roadm("drop"))
    gaussian = [partition(modulation="gaussian")]
    for solver in (SOLVER, None):
        project.span["nli_solver"] = solver
        project.equipment["Span"] = [{key: value for key, value in project.span.items() if value is not None}]
        expected = propagated(project.equipment, project.network, project.spectrum).gsnr.tolist()
        if solver:
            project.span["nli_solver"] = {"modulation": "qpsk"}
        assert propagated(project.equipment, project.network, gaussian).gsnr.tolist() == expected
    assert not spans
    assert "ROADM, and" not in caplog.text


@pytest.mark.parametrize(
    ("solver", "words"),
    [
        ({"receiver": "centre"}, "cannot honour receiver centre"),
        ({"accumulation": "incoherent"}, "cannot honour accumulation incoherent"),
        ({"riemann": True}, "riemann is for Gaussian signals"),
        ({"name": "isrs_gn_closed_form"}, "closed form is for Gaussian signals"),
        ({"name": "gn_model_analytic"}, "gn_model_analytic is for Gaussian signals"),
    ],
)
def test_what_cannot_honour_a_modulation_says_why(project, solver, words):
    for options, spectrum in (({"modulation": "qpsk"}, None), ({}, [partition(modulation="qpsk")])):
        project.span["nli_solver"] = solver | options
        with pytest.raises(ConfigurationError, match=words):
            propagated(project.equipment, project.network, spectrum)


def test_a_modulation_with_no_solver_of_ours_is_refused(two_bands):
    del two_bands.span["nli_solver"]
    for element in two_bands.network["elements"][2:4]:
        del element["params"]["design_bands"][1]
    two_bands.spectrum = [partition(modulation="qpsk")]
    assert two_bands.run().fails_with("no terms for a modulation", '"nli_solver": "isrs_gn_integral"')
    two_bands.modes[0]["modulation"] = "qpsk"
    with pytest.raises(ConfigurationError, match="no terms for a modulation"):
        planned(two_bands, from_files=True)


def test_a_bad_or_misplaced_modulation_names_its_place(two_bands):
    two_bands.spectrum = [partition(modulation="17qam")]
    assert two_bands.run().fails_with("spectrum.json", "partition from 193 THz", "17qam", "16qam")
    for holder, key, words in (
        (two_bands.modes[0], "modulation", 'Transceiver "trx", mode "200G": modulation cannot be'),
        (two_bands.modes[0], "modulaton", "did you mean modulation"),
        (two_bands.span, "modulation", "belongs inside nli_solver"),
    ):
        holder[key] = "17qam"
        with pytest.raises(ConfigurationError, match=words):
            planned(two_bands)
        del holder[key]


@pytest.mark.parametrize(("form", "default"), [(deepcopy, "gaussian"), (in_yang, "64qam")])
def test_a_mode_gives_its_modulation_to_the_request_and_not_to_the_load(two_bands, spans, form, default):
    two_bands.modes[0]["modulation"], two_bands.span["nli_solver"] = "qpsk", {"modulation": default}
    two_bands.equipment = form(two_bands.equipment)
    planned(two_bands, from_files=True)
    assert phi(spans[0]) == [PHI[default]] * 48 + [-1] * 47


def test_gnpy_picks_a_mode_by_the_gsnr_of_that_modes_own_modulation(two_bands, spans):
    first, wish = two_bands.modes[0], two_bands.requests["path-request"][0]["path-constraints"]["te-bandwidth"]
    two_bands.equipment["SI"][0]["power_dbm"] = 4
    worst = {}
    for name in ("64qam", "qpsk"):
        first["modulation"] = name
        worst[name] = planned(two_bands)[1].snr_01nm.min()
    between = np.mean(list(worst.values()))
    offers = (("slow", 1e11, "gaussian", 5), ("fast", 4e11, "64qam", between), ("middle", 3e11, "qpsk", between))
    two_bands.modes[:] = [first | {"format": f, "bit_rate": b, "modulation": m, "OSNR": o} for f, b, m, o in offers]
    wish["trx_mode"] = None
    chosen, receiver = planned(two_bands)
    assert (chosen.tsp_mode, chosen.blocking_reason) == ("middle", None)
    assert receiver.snr_01nm.min() == pytest.approx(worst["qpsk"])
    for mode in two_bands.modes:
        mode["OSNR"] = 50
    chosen, _ = planned(two_bands)
    assert (chosen.tsp_mode, chosen.blocking_reason) == ("slow", "NO_FEASIBLE_MODE")


def test_a_dispersed_channel_never_starts_a_sum_as_if_just_launched(project, spans, caplog):
    project.equipment["Fiber"].append(project.glass | {"type_variety": "other", "nli_solver": {"modulation": "qpsk"}})
    later = [fibre(uid) | {"type_variety": "other"} for uid in "xy"]
    propagated(project.equipment, line(fibre(), amplifier(), later[0], amplifier("next"), later[1]), project.spectrum)
    assert [channels.modulation for channels in spans] == [None, None]
    assert "count as Gaussian" in caplog.text


def test_a_fibre_type_with_another_modulation_does_not_go_on_with_the_first_in_silence(project, spans, caplog):
    project.span["nli_solver"] = {"modulation": "qpsk"}
    for name in ("qpsk", "64qam"):
        project.equipment["Fiber"].append(project.glass | {"type_variety": name, "nli_solver": {"modulation": name}})
    same, other = (fibre(name) | {"type_variety": name} for name in ("qpsk", "64qam"))
    propagated(project.equipment, line(fibre(), amplifier(), same, amplifier("next"), other), project.spectrum)
    assert [channels.moments[0][0] for channels in spans] == pytest.approx([-1, -1, 0])
    assert 'Fiber "64qam": the load or the solver changes' in caplog.text
