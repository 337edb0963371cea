"""All pairs, against GNPy's propagation of each whole path and its own choice of mode."""

from collections import Counter
from itertools import permutations

import numpy as np
import pytest
from drawn import networks
from gnpy.core.elements import Fiber
from gnpy.core.exceptions import ConfigurationError
from gnpy.tools import json_io
from hypothesis import given, reject, settings
from links import db
from meshes import ask, carriers, designed, element, gnpys_mesh, library, mesh, mode, picked, propagated
from projects import EXAMPLES, GNPY_EXAMPLES, SOLVER, partition, read

from gnpy_isrs_integral.errors import ModelError
from gnpy_isrs_integral.planning.survey.survey import survey_network

EXACT_DB = 0.003


def assert_as_propagated(network, loaded, reference, spectrum=None, own_spectrum=None):
    """Survey a network, check each pair's row against GNPy's propagation of its whole path, and return the survey."""
    survey = survey_network(network, loaded, spectrum)
    for row in survey.pairs:
        path = propagated(network, loaded, reference, *row[:2], spectrum or own_spectrum)
        labels = path[-1].propagated_labels
        fibres = [e for e in path if isinstance(e, Fiber)]
        gsnr_db = path[-1].snr[labels == row.band] if row.band in labels else path[-1].snr
        assert (row.worst_gsnr_db, row.mean_gsnr_db) == pytest.approx((gsnr_db.min(), gsnr_db.mean()), abs=EXACT_DB)
        assert (row.spans, row.length_km) == pytest.approx((len(fibres), sum(e.params.length for e in fibres) / 1e3))
    return survey


def assert_as_picked(network, loaded, pairs, spacing):
    """Check that a path request at `spacing` gets the mode and the margin of each of these rows."""
    wishes = (ask(str(n), *row[:2], spacing=spacing, trx=row.transceiver or "trx") for n, row in enumerate(pairs))
    for row, (name, receiver) in zip(pairs, picked(network, loaded, *wishes), strict=True):
        assert row.mode == name
        if name != "none":
            assert row.margin_db == pytest.approx(receiver.remaining_margin.min(), abs=EXACT_DB)


@pytest.mark.parametrize("solver", [None, SOLVER])
def test_every_pair_of_gnpys_mesh(solver):
    network, loaded, reference = gnpys_mesh(solver)
    survey = assert_as_propagated(network, loaded, reference)
    assert (len(survey.pairs), len(survey.sections)) == (20, 12)
    wishes = (
        ask(str(n), *row[:2], spacing=row.spacing_ghz * 1e9, trx=row.transceiver)
        for n, row in enumerate(survey.pairs[:4])
    )
    assert [name for name, _ in picked(network, loaded, *wishes)] == [row.mode for row in survey.pairs[:4]]
    assert survey.load_grid_capacity == 76 * 100e9
    assert max(row.throughput_gbps for row in survey.pairs) == 51 * 400  # 191.35 to 195.1 THz, at 75 GHz


def test_every_pair_and_band_of_the_six_band_mesh():
    folder = EXAMPLES / "six_band_mesh"
    network, loaded, reference = designed(read(folder / "equipment.json"), read(folder / "network.json"))
    survey = survey_network(network, loaded)
    paths = {}
    spectrum = json_io.load_initial_spectrum(folder / "spectrum.json")
    for row in survey.pairs:
        if row[:2] not in paths:
            paths[row[:2]] = propagated(network, loaded, reference, *row[:2], spectrum)[-1]
        end = paths[row[:2]]
        assert row.worst_gsnr_db == pytest.approx(end.snr[end.propagated_labels == row.band].min(), abs=EXACT_DB)
    assert len(survey.pairs) == 12 * 6
    far = [row._replace(transceiver=f"{row.band} band") for row in survey.pairs if row[:2] == ("trx A", "trx C")]
    assert len({row.mode for row in far}) > 1
    assert_as_picked(network, loaded, far, 150e9)


def test_openroadm_amplifiers_and_penalties_on_gnpys_swedish_network():
    topology = read(GNPY_EXAMPLES / "Sweden_OpenROADMv5_example_network.json")
    spare = {e["uid"] for e in topology["elements"] if e["type"] == "Transceiver"} - {
        "trx_Malmö",
        "trx_Umeå",
        "trx_Borås",
    }
    topology["elements"] = [e for e in topology["elements"] if e["uid"] not in spare]
    topology["connections"] = [link for link in topology["connections"] if spare.isdisjoint(link.values())]
    document = read(GNPY_EXAMPLES / "eqpt_config_openroadm_ver5.json")
    document["SI"][0].update(f_min=191.4e12, f_max=196e12, spacing=100e9)
    document["Transceiver"][0]["frequency"] = {"min": 191.4e12, "max": 196e12}
    network, loaded, reference = designed(document, topology, no_insert_edfas=True)
    survey = assert_as_propagated(network, loaded, reference)
    assert len(survey.pairs) == 6
    assert_as_picked(network, loaded, survey.pairs, 100e9)


@pytest.mark.parametrize("solver", [None, SOLVER])
def test_the_mode_follows_gnpys_rule(solver):
    """A faster symbol rate goes before a higher bit rate. Offsets, penalties and a receiver's limits count."""
    penalties = [{"chromatic_dispersion": 3e3, "penalty_value": 0.5}, {"chromatic_dispersion": 6e3, "penalty_value": 2}]
    modes = [
        mode("wide, and out of reach", 900, 50, 96, 112.5e9),
        mode("too faint", 800, 5, 70, 100e9, **{"rx-channel-power-min-dbm": -15}),
        mode("raised", 400, 22, 64, 75e9, equalization_offset_db=1.5, penalties=penalties),
        mode("fast", 200, 21.5, 64, 75e9, tx_osnr=30),
        mode("slow", 300, 16.5),
    ]
    network, loaded, _ = designed(library(*modes, solver=solver), mesh(AB=80, BC=350, CD=450, DE=1500))
    pairs = [row for row in survey_network(network, loaded).pairs if row.source == "A"]
    assert [row.mode for row in pairs] == ["raised", "fast", "slow", "none"]
    assert [row.throughput_gbps for row in pairs] == [12 * 400, 12 * 200, 12 * 300, 0]
    assert (pairs[-1].note, pairs[-1].margin_db < 0) == ("no mode closes", True)
    assert_as_picked(network, loaded, pairs, 100e9)


def test_a_mode_that_a_path_request_would_refuse_is_not_given():
    """The request lights the transceiver's whole range, which here is four times the design band."""
    document = library()
    document["SI"][0].update(f_max=193.2e12, power_dbm=6)
    network, loaded, _ = designed(document, mesh(AB=300))
    osnr = survey_network(network, loaded).pairs[0].worst_gsnr_db + db(32 / 12.5)
    document["Transceiver"][0]["mode"] = [mode("just", 200, osnr - 1.5 - 0.1), mode("safe", 100, 12)]
    network, loaded, _ = designed(document, mesh(AB=300))
    row = survey_network(network, loaded).pairs[0]
    assert row.mode == picked(network, loaded, ask("1", "A", "B"))[0][0] == "safe"
    assert row.margin_db == pytest.approx(osnr - 12 - 1.5)
    assert survey_network(network, loaded, carriers(partition(count=3, spacing=100e9))).pairs[0].mode == "just"


def test_sys_margins_count_where_gnpy_forgets_them_and_a_warning_says_so(caplog):
    topology = mesh(AB=80)
    clean = survey_network(*designed(library(), topology)[:2]).pairs[0]
    assert "sys_margins" not in caplog.text
    element(topology, "B")["params"] = {"design_bands": [{"f_min": 193e12, "f_max": 194.1e12, "spacing": 100e9}]}
    network, loaded, _ = designed(library(), topology)
    ((_, receiver),) = picked(network, loaded, ask("1", "A", "B"))
    assert survey_network(network, loaded).pairs[0] == clean
    assert clean.margin_db == pytest.approx(receiver.remaining_margin.min() - 1.5, abs=EXACT_DB)
    assert 'Transceiver "B": GNPy leaves sys_margins out' in caplog.text
    ((_, mended),) = picked(*designed(library(solver="gn_model_analytic"), topology)[:2], ask("1", "A", "B"))
    assert mended.remaining_margin == pytest.approx(receiver.remaining_margin - 1.5)


def test_a_channel_that_arrives_under_a_roadms_target_stays_under_it():
    topology = mesh(AB=30, BC=20, CD=10, BE=60)
    for site in "ABC":
        element(topology, f"roadm {site}")["params"] = {"target_pch_out_db": 1}
    network, loaded, reference = designed(library(solver=SOLVER), topology, no_insert_edfas=True)
    assert_as_propagated(network, loaded, reference, carriers(partition(dbm=3), partition(193.5e12, 2, dbm=-4)))


def test_roadms_with_impairment_profiles_and_equalisation_by_density():
    document = library()
    topology = mesh(AB=80, BC=60)
    document["Roadm"] += read(GNPY_EXAMPLES / "eqpt_config.json")["Roadm"][2:]
    element(topology, "roadm A")["type_variety"] = element(topology, "roadm B")["type_variety"] = "detailed_impairments"
    element(topology, "roadm C")["params"] = {"target_psd_out_mWperGHz": 3e-4}
    spectrum = carriers(partition(count=4, dbm=-12, delta_pdb=1), partition(193.5e12, 3, 75e9, 64e9, tx_osnr=33))
    assert_as_propagated(*designed(document, topology), spectrum)


@pytest.mark.parametrize("options", [{"accumulation": "coherent"}, {"modulation": "qpsk"}])
def test_fields_that_add_through_a_roadm_are_not_cut_there(options):
    topology = mesh(AB=80, BC=80)
    solver = {"name": SOLVER, **options}
    survey = assert_as_propagated(
        *designed(library(solver=solver), topology), carriers(partition(count=3, delta_pdb=3))
    )
    lines = sum(10 ** (-row.worst_gsnr_db / 10) for row in survey.sections[:2])
    assert survey.pairs[1].worst_gsnr_db < -db(lines + 10**-3.8 * 32 / 12.5) - 0.1


def test_equally_long_routes_are_gnpys():
    topology = mesh(AB=50, BD=90, AC=70, CD=70, DE=60, BF=75, FE=75)
    assert_as_propagated(*designed(library(), topology))


def test_each_section_is_computed_once(monkeypatch):
    network, loaded, _ = designed(library(mode("a", 100, 12), mode("b", 200, 40)), mesh(AB=80, BC=60, CD=70, DA=300))
    crossings = Counter()
    propagate = Fiber.propagate
    monkeypatch.setattr(Fiber, "propagate", lambda self, light: (crossings.update([self.uid]), propagate(self, light)))
    survey_network(network, loaded)
    assert crossings == {e.uid: 1 for e in network if isinstance(e, Fiber)}


def test_sections_compose_into_pairs():
    survey = survey_network(*designed(library(), mesh(AB=80))[:2])
    ports = (10**-3.8 + 10**-4) * 32 / 12.5
    assert survey.pairs[0].worst_gsnr_db == pytest.approx(-db(10 ** (-survey.sections[0].worst_gsnr_db / 10) + ports))


def test_a_pair_with_no_route_or_no_transceiver_is_a_row_that_says_so():
    document = library()
    topology = mesh(AB=80, CD=60)
    document["Transceiver"][0]["frequency"]["max"] = 193.4e12
    topology["elements"].append({"uid": "A2", "type": "Transceiver"})
    topology["connections"] += [{"from_node": a, "to_node": b} for a, b in permutations(("A2", "roadm A"))]
    found = {row[:2]: row for row in survey_network(*designed(document, topology)[:2]).pairs}
    assert len(found) == 20
    assert (found["A", "C"].note, found["A", "C"].worst_gsnr_db) == ("no route", None)
    assert found["A", "A2"].note == "no fibre on the route"
    assert (found["A", "B"].note, found["A", "B"].throughput_gbps) == ("no transceiver fits on some channels", 500)


def test_each_section_carries_its_own_design_load_as_for_a_path_request():
    document = library(solver=SOLVER)
    topology = mesh(AB=80, BC=80)
    document["Transceiver"][0]["frequency"] = {"min": 193.3e12, "max": 193.7e12}
    narrow = {"design_bands": [{"f_min": 193.3e12, "f_max": 193.7e12, "spacing": 100e9}]}
    element(topology, "roadm B")["params"] = narrow
    network, loaded, _ = designed(document, topology)
    pairs = [row for row in survey_network(network, loaded).pairs if row[:2] in (("A", "C"), ("C", "A"))]
    assert [row.channels for row in pairs] == [5, 5]
    assert_as_picked(network, loaded, pairs, 100e9)


def test_a_network_that_is_not_designed_is_refused():
    loaded = designed(library(), mesh(AB=80))[1]
    with pytest.raises(ModelError, match="designed_network"):
        survey_network(json_io.network_from_json(mesh(AB=80), loaded), loaded)


@settings(max_examples=6)
@given(networks(most_spans=2))
def test_a_drawn_network_composes_to_its_propagation(drawn):
    try:
        path, light = drawn.propagated()
    except ConfigurationError:
        reject()
    loaded, network, request, _ = drawn.designed()
    for row in survey_network(network, loaded, request.initial_spectrum).pairs:
        if row.source == "A":
            gsnr_db = path[-1].snr[light.label == row.band]
            assert (row.worst_gsnr_db, row.mean_gsnr_db) == pytest.approx(
                (min(gsnr_db), np.mean(gsnr_db)), abs=EXACT_DB
            )
        else:
            assert row.note == "no route"
