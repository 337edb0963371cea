"""Where GNPy breaks on wideband input. `stock` takes our keys away, to show each fault without its patch."""

from copy import deepcopy

import numpy as np
import pytest
from gnpy.core.elements import Edfa, Fiber, Multiband_amplifier
from gnpy.core.exceptions import NetworkTopologyError, SpectrumError
from gnpy.core.info import create_input_spectral_information
from gnpy.core.science_utils import NliSolver, RamanSolver
from gnpy.tools import json_io, worker_utils
from links import db
from projects import (
    GNPY_EXAMPLES,
    PUMPS,
    SOLVER,
    amplifier,
    fibre,
    line,
    partition,
    path_request,
    read,
    roadm,
    transmission,
)

from gnpy_isrs_integral.plugin.network.performance import power_into_dbm

pytestmark = pytest.mark.slow

FINE = {"flag": True, "method": "numerical", "result_spatial_resolution": 200, "solver_spatial_resolution": 10}
MESH_ENDS = ("trx A", "trx C")


def stock(project):
    plain = deepcopy(project)
    for entry in (*plain.equipment["Fiber"], *plain.equipment.get("RamanFiber", []), plain.span):
        entry.pop("nli_solver", None)
        entry.pop("wideband", None)
    return plain


def designed(project):
    equipment, network = project.load()
    return equipment, worker_utils.designed_network(equipment, network)[0]


def planned(project):
    equipment, network = designed(project)
    _, paths, _, requests, _, _ = worker_utils.planning(network, equipment, read(project.folder / "requests.json"))
    return {request.request_id: (request, path) for request, path in zip(requests, paths, strict=True)}


def with_solver(project, name="eqpt_config.json"):
    equipment = read(GNPY_EXAMPLES / name)
    equipment["Span"][0]["nli_solver"] = SOLVER
    return project.write("equipment.json", equipment)


def test_gnpy_alone_cannot_load_six_bands(project):
    assert stock(project.use_example("o_to_u")).run().fails_with("more than one amp defined for the same band")


def test_auto_design_inserts_multiband_amplifiers_everywhere(project):
    project.use_example("c_plus_l")
    project.network["elements"].reverse()  # GNPy now comes to the preamplifier first
    with pytest.raises(NetworkTopologyError, match="single band"):
        designed(stock(project))
    amplifiers = [element for element in designed(project)[1] if isinstance(element, Edfa | Multiband_amplifier)]
    assert [list(element.amplifiers) for element in amplifiers] == [["LBAND", "CBAND"]] * 4


@pytest.mark.parametrize(
    ("name", "ends", "target_dbm"), [("six_band_mesh", ("trx B", "trx C"), 1), ("raman", ("A", "B"), 0)]
)
def test_auto_design_brings_every_band_back_to_its_power(project, name, ends, target_dbm):
    equipment, network = project.use_example(name).load()
    spectrum = json_io.load_initial_spectrum(project.folder / "spectrum.json")
    _, request, reference = worker_utils.designed_network(equipment, network, *ends, initial_spectrum=spectrum)
    path, _, _, light = worker_utils.transmission_simulation(equipment, network, request, reference)
    fibres = [index for index, element in enumerate(path) if isinstance(element, Fiber)]
    assert len(fibres) == 2
    launch = power_into_dbm(path, fibres[1])
    for band in set(light.label):
        own = launch[light.label == band]
        assert db(np.mean(10 ** (own / 10))) == pytest.approx(target_dbm, abs=0.1)
        assert np.polyfit(np.linspace(0, 1, len(own)), own, 1)[0] == pytest.approx(0, abs=0.6)


def test_a_single_band_amplifier_is_designed_for_its_own_bands_loss(project):
    project.glass["wideband"], project.span["power_mode"] = {"preset": "g652d"}, True
    project.equipment["Edfa"][0] |= {"f_min": 228e12, "f_max": 229e12}
    project.equipment["SI"][0] |= {"f_min": 228.4e12, "f_max": 228.6e12, "power_dbm": -10}
    project.network, project.spectrum = line(fibre(), {"uid": "amp", "type": "Edfa"}), None
    loss_db_km = 0.92 / 1.312**4 - 0.17765 + 0.2
    gain = next(element for element in designed(project)[1] if element.uid == "amp").effective_gain
    assert gain == pytest.approx(80 * loss_db_km, abs=0.02)


def test_a_request_in_every_band_has_the_gsnr_of_the_fully_lit_path(project):
    results = planned(project.use_example("six_band_mesh"))
    assert list(results) == list("OESCLU")
    for band, (request, path) in results.items():
        channels = project.run(ends=(request.source, request.destination)).channels
        own = channels[(channels.thz >= request.f_min / 1e12 - 1e-6) & (channels.thz <= request.f_max / 1e12 + 1e-6)]
        assert path[-1].snr == pytest.approx(own.gsnr, abs=0.02), band
        assert request.blocking_reason is None
        for side in (-1, 1):  # the first and the last channel of the assigned slot
            centre = 193.1e12 + (request.N[0] + side * request.M[0]) * 6.25e9 - side * request.spacing / 2
            assert request.f_min <= centre <= request.f_max


def c_and_l_requests(project):
    """Two bands that GNPy knows, with its amplifiers placed, so that it gets as far as the requests by itself."""
    project.use_example("six_band_mesh")
    for element in project.network["elements"]:
        if element["type"] == "Roadm":
            element["params"]["design_bands"] = element["params"]["design_bands"][1:3]
    project.equipment["Edfa"][-1]["amplifiers"] = ["amp_L", "amp_C"]
    project.network = json_io.network_to_json(designed(project)[1])
    requests = read(project.folder / "requests.json")["path-request"]
    project.write("requests.json", {"path-request": [r for r in requests if r["request-id"] in "CO"]})


def test_gnpy_alone_fails_on_bands_that_touch(project):
    c_and_l_requests(project)
    with pytest.raises(SpectrumError):
        planned(stock(project))


def test_gnpy_alone_puts_a_c_band_request_in_the_l_band_and_lights_no_other(project):
    c_and_l_requests(project)
    project.equipment["Edfa"][1]["f_max"] -= 25e9
    project.write("requests.json", {"path-request": read(project.folder / "requests.json")["path-request"][1:]})
    for variant, in_c_band, lit in ((stock(project), False, 32), (project, True, 32 + 45)):
        request, path = planned(variant)["C"]
        assert (193.1e12 + request.N[0] * 6.25e9 > 191.3e12) == in_c_band
        assert len(next(element for element in path if isinstance(element, Fiber)).pch_out_dbm) == lit


def test_a_band_that_the_path_lacks_blocks_that_request_alone(project):
    c_and_l_requests(project)
    assert {name: request.blocking_reason for name, (request, _) in planned(project).items()} == {
        "O": "NO_COMPUTED_SNR",
        "C": None,
    }


def test_the_mesh_plans_from_the_command_line_with_result_files(project):
    project.use_example("six_band_mesh")
    files = [project.folder / name for name in ("network.json", "requests.json", "equipment.json", "result.json")]
    assert path_request(files[0], files[1], "-e", files[2], "-o", files[3]).status == 0
    responses = read(files[3])["gnpy-path-computation:responses"]["response"]
    assert ["path-properties" in response for response in responses] == [True] * 6


def test_raman_noise_meets_gnpys_fine_solver_with_pumps_in_any_order(project):
    project.network = line(fibre(pumps=PUMPS[::-1], con_in=0.5, con_out=0.5), amplifier(gain=5))
    project.equipment["Edfa"][0]["nf0"] = -60
    fine = stock(project).run("--sim-params", project.write("fine.json", {"raman_params": FINE})).channels
    quick = ("--sim-params", project.write("quick.json", {"raman_params": FINE | {"solver_spatial_resolution": 200}}))
    coarse = stock(project).run(*quick).channels
    for order in (-1, 1):
        project.network["elements"][1]["operational"]["raman_pumps"] = PUMPS[::order]
        project.span["nli_solver"] = {"mpi": False}  # GNPy has none
        ours = project.run().channels
        assert ours.osnr == pytest.approx(fine.osnr, abs=0.03)
        assert ours.power == pytest.approx(fine.power, abs=0.03)
        project.span["nli_solver"] = {"name": "gn_model_analytic", "mpi": False}
        assert project.run(*quick).channels.tolist() == coarse.tolist()
    assert abs(stock(project).run(*quick).channels.osnr - coarse.osnr).min() > 0.05


@pytest.mark.parametrize(
    "elements",
    [
        [fibre(pumps=PUMPS), amplifier()],
        [amplifier(gain=None), fibre(pumps=PUMPS, con_out=0.5)],
        [roadm("west"), fibre(pumps=PUMPS, con_out=0.5), roadm("east")],
    ],
    ids=["no con_out", "last", "after a booster"],
)
def test_a_raman_fibre_works_anywhere_without_sim_params(project, elements):
    project.network, project.span["con_out"] = line(*elements), 0.5
    with pytest.raises(TypeError):
        stock(project).run("--sim-params", project.write("sim.json", {"raman_params": {"flag": True}}))
    element = next(element for element in designed(project)[1] if element.uid == "span")
    assert [pump.power for pump in element.raman_pumps] == pytest.approx([0.2 * 10**-0.05, 0.1 * 10**-0.05])
    assert np.isfinite(project.run().channels.gsnr).all()


def test_a_fibre_may_follow_a_roadm_directly(project):
    project.network = line(roadm("west"), fibre(), amplifier())
    with pytest.raises(UnboundLocalError):
        stock(project).run("--no-insert-edfas")
    assert project.run("--no-insert-edfas").channels.power == pytest.approx(-20, abs=0.011)


@pytest.fixture
def long_span(project):
    project.span.update(max_length=100, power_mode=True, EOL=0.7, con_in=0.3)
    loss = {"frequency": [210e12, 195e12, 190e12], "value": [0.25, 0.21, 0.19]}
    lumped = [{"position": 30, "loss": 1}, {"position": 80, "loss": 0.5}, {"position": 200, "loss": 2}]
    glass = {"dispersion": 5e-6, "dispersion_slope": 60, "effective_area": 6e-11}
    project.network = line(
        roadm("west"), fibre(km=240, pumps=PUMPS, loss_coef=loss, lumped_losses=lumped, **glass), roadm("east")
    )
    return project


def test_splitting_gives_each_piece_its_own_losses_and_pumps(long_span):
    pieces = sorted((element for element in designed(long_span)[1] if isinstance(element, Fiber)), key=lambda e: e.uid)
    assert [piece.params.length for piece in pieces] == [80e3] * 3
    assert [piece.z_lumped_losses.tolist() for piece in pieces] == [[30e3], [], [40e3]]
    assert [piece.params.att_in for piece in pieces] == [0, 0.5, 0]
    assert [[pump.frequency for pump in piece.raman_pumps] for piece in pieces] == [[206e12], [], [205e12]]
    assert pieces[1].loss_coef_func(192.5e12) == pytest.approx(0.2e-3)
    assert pieces[1].params.dispersion_slope == 60


def test_gnpy_alone_doubles_lumped_losses_and_forgets_them_on_saving(project):
    project.span["max_length"] = 100
    project.network = line(fibre(km=160, lumped_losses=[{"position": 30, "loss": 1}]), amplifier())
    pieces = [element for element in designed(stock(project))[1] if isinstance(element, Fiber)]
    assert [len(piece.lumped_losses) for piece in pieces] == [1, 1]
    assert "lumped_losses" not in pieces[0].to_json["params"]


@pytest.mark.parametrize("name", ["long span", "o_to_u", "six_band_mesh"])
def test_a_saved_network_reloads_as_it_was(long_span, name):
    project = long_span if name == "long span" else long_span.use_example(name)
    ends, saved = ("trx B", "trx C") if "mesh" in name else ("A", "B"), project.folder / "saved.json"
    first = project.run("--save-network", saved, "-o", project.folder / "result.json", ends=ends).channels
    project.network = read(saved)
    again = project.run(ends=ends).channels
    assert again.gsnr == pytest.approx(first.gsnr, abs=0.011)
    assert again.power == pytest.approx(first.power, abs=0.011)


@pytest.mark.parametrize(
    "table",
    [
        {"frequency": [196e12, 190e12], "value": [4e-6, 4e-6]},
        [{"frequency": 190e12, "dispersion": 4e-6}, {"frequency": 196e12, "dispersion": 4e-6}],
    ],
)
def test_a_dispersion_table_loads_in_both_spellings(project, table):
    project.network = line(fibre(dispersion=4e-6, dispersion_slope=0), amplifier())
    expected = project.run().channels
    project.network = line(fibre(dispersion_per_frequency=table), amplifier())
    with pytest.raises(Exception, match="dispersion_per_frequency|list indices"):
        stock(project).load()
    assert project.run().channels.tolist() == expected.tolist()


def test_gamma_counts_beside_an_effective_area(project):
    project.network = line(fibre(gamma=0.002), amplifier())
    assert stock(project).element().gamma() == pytest.approx(1.27e-3, rel=0.01)
    assert project.element().gamma() == pytest.approx(0.002)


def test_a_power_sweep_has_nli_rising_twice_as_fast_as_the_power(project):
    project.span.update(power_mode=True, nli_solver={"isrs": False})
    project.equipment["SI"][0]["power_range_db"] = [-6, 0, 3]
    project.network = line(roadm("west"), fibre(), roadm("east"))
    equipment, network = project.load()
    _, request, reference = worker_utils.designed_network(equipment, network, "A", "B")
    paths = worker_utils.transmission_simulation(equipment, network, request, reference)[1]
    assert np.diff([path[-1].osnr_nli[20] for path in paths]) == pytest.approx([-6, -6], abs=0.03)


def test_a_restoring_amplifier_gives_each_channel_its_launch_power_back(project):
    project.equipment["Edfa"][0]["type_def"] = "restoring"
    project.spectrum = [partition(191.4e12, 20, 100e9, dbm=7), partition(194e12, 20, 100e9, dbm=1)]
    project.network = line(fibre("one"), amplifier("first", 3), fibre("two", 50), amplifier("second", 30))
    channels = project.run().channels
    assert channels.power + db(1 + 10 ** (-channels.gsnr / 10)) == pytest.approx([7] * 20 + [1] * 20, abs=0.011)


def test_coherent_spans_add_as_n_squared_through_a_roadm_and_never_across_propagations(project):
    project.span["nli_solver"] = {"accumulation": "coherent", "accuracy": "high", "isrs": False}
    project.equipment["Edfa"][0]["nf0"] = -60
    project.spectrum = [partition(dbm=-10)]
    project.network = line(fibre(dispersion=0), amplifier())
    one = project.run().channels.snr_nli
    node = roadm("node", target_pch_out_db=-20)
    project.network = line(
        fibre("a", dispersion=0), amplifier("b"), node, amplifier("c", 10), fibre("d", dispersion=0), amplifier("e")
    )
    for _ in range(2):
        assert one - project.run().channels.snr_nli == pytest.approx(db(4), abs=0.04)


def test_asking_for_a_coherent_spans_nli_does_not_count_it_twice(project):
    project.span["nli_solver"] = {"accumulation": "coherent"}
    element, light = project.element(), create_input_spectral_information(193e12, 193.4e12, 0.15, 32e9, 50e9, 100, 1e-3)
    profile = RamanSolver.calculate_stimulated_raman_scattering(light, element)
    assert (
        NliSolver.compute_nli(light, profile, element).tolist()
        == NliSolver.compute_nli(light, profile, element).tolist()
    )


def test_gnpys_mesh_plans_from_its_spreadsheet_as_with_the_closed_form(project):
    requests = json_io.load_gnpy_json(GNPY_EXAMPLES / "meshTopologyExampleV2_services.json")
    gsnr = []
    for filename in (GNPY_EXAMPLES / "eqpt_config.json", with_solver(project)):
        equipment = json_io.load_equipment(filename)
        network = json_io.load_network(GNPY_EXAMPLES / "meshTopologyExampleV2.xls", equipment)
        worker_utils.designed_network(equipment, network)
        gsnr.append(
            [np.mean(path[-1].snr) for path in worker_utils.planning(network, equipment, deepcopy(requests))[1] if path]
        )
    assert gsnr[1] == pytest.approx(gsnr[0], abs=0.5)


def test_gnpys_raman_example_has_the_osnr_of_its_own_fine_solver(project):
    network = GNPY_EXAMPLES / "raman_edfa_example_network.json"
    fine = transmission(network, "--sim-params", project.write("sim.json", {"raman_params": FINE})).channels
    assert transmission(network, "-e", with_solver(project)).channels.osnr == pytest.approx(fine.osnr, abs=0.1)


def test_coronet_runs(project):
    topology = read(GNPY_EXAMPLES / "CORONET_CONUS_Topology.json")
    topology.pop("metadata")
    files = (project.write("coronet.json", topology), "trx Abilene", "trx Dallas")
    ours, closed = transmission(*files, "-e", with_solver(project)).channels, transmission(*files).channels
    assert ours.gsnr.mean() == pytest.approx(closed.gsnr.mean(), abs=0.5)
