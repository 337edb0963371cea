"""GNPy's own bugs, each shown on input without our keys, for which the patches are off.

A test here fails when GNPy has mended its bug. The patches that it names can then go, with the test.
"""

from copy import deepcopy
from types import SimpleNamespace

import numpy as np
import oopt_gnpy_libyang as libyang
import pytest
from gnpy.core import network as design
from gnpy.core import parameters
from gnpy.core.elements import Edfa, Multiband_amplifier, Transceiver
from gnpy.core.exceptions import SpectrumError
from gnpy.core.info import create_input_spectral_information
from gnpy.core.parameters import FrequencyBand, SimParams
from gnpy.core.utils import watt2dbm
from gnpy.tools import cli_utils, convert_legacy_yang, json_io, worker_utils
from gnpy.topology import request, spectrum_assignment
from projects import PUMPS, amplifier, equipment, fibre, line, roadm

from gnpy_isrs_integral.plugin.patches.table import PATCHES
from gnpy_isrs_integral.plugin.scope import is_active_or_in_our_command

C_BAND = {"f_min": 191.3e12, "f_max": 196.0e12}
L_BAND = {"f_min": 186.5e12, "f_max": 190.0e12}
LOSS_TABLE = {"frequency": [190e12, 197e12], "value": [0.2, 0.22]}

named_patches = set()


def mended_by(*patch_names):
    """Name the patches that mend the bug which a test shows."""
    named_patches.update(patch_names)
    return lambda test: test


def plain_network(topology, **span):
    """Return a library that has none of our keys, with changes to its `Span`, and a network built on it."""
    document = equipment()
    del document["Span"][0]["nli_solver"]
    document["Span"][0].update(span)
    assert not is_active_or_in_our_command()
    return json_io.load_eqpt_topo_from_json(document, topology)


def element_of(network, uid):
    return next(element for element in network if element.uid == uid)


def one_way_line():
    """Return a designed line from ROADM to ROADM with no twin, and the path along it from A to B."""
    topology = line(roadm("west"), amplifier("booster"), fibre(), amplifier(), roadm("east"))
    topology["connections"] += [{"from_node": "west", "to_node": "A"}, {"from_node": "B", "to_node": "east"}]
    library, network = plain_network(topology)
    network, req, _ = worker_utils.designed_network(library, network, "A", "B")
    spectrum_assignment.build_oms_list(network, library)
    return library, network, req, request.compute_constrained_path(network, req)


def test_every_fix_is_named_by_a_test_of_its_bug():
    fixes = {patch.function.__name__ for patch in PATCHES if ".fixes." in patch.function.__module__}
    assert fixes == named_patches


@mended_by("yang_check_takes_a_dispersion_table_as_columns")
def test_the_check_refuses_the_only_form_of_dispersion_table_that_the_fibre_reads():
    topology = line(fibre(dispersion_per_frequency={"frequency": [190e12, 197e12], "value": [1.8e-5, 1.6e-5]}))
    _, network = plain_network(deepcopy(topology))
    assert element_of(network, "span").params.dispersion.size == 2
    convert_legacy_yang.yang_to_legacy(line(fibre()))
    with pytest.raises(libyang.Error):
        convert_legacy_yang.yang_to_legacy(topology)


@mended_by("set_params_reads_the_yang_wrapped_form")
def test_wrapped_sim_params_are_ignored():
    SimParams.set_params({"gnpy-sim-params:sim-params": {"raman_params": {"flag": True}}})
    assert not SimParams().raman_params.flag


@mended_by("raman_fibre_init_needs_no_con_out")
def test_a_raman_fibre_without_con_out_crashes():
    with pytest.raises(TypeError, match="NoneType"):
        plain_network(line(fibre(pumps=PUMPS)))


@mended_by("find_band_name_knows_every_band")
def test_the_s_and_o_bands_have_one_name():
    s_band = FrequencyBand(197e12, 205e12)
    o_band = FrequencyBand(222e12, 236e12)
    assert parameters.find_band_name(s_band) == parameters.find_band_name(o_band)


@mended_by("oms_bitmap_takes_bands_that_touch")
def test_bands_that_touch_give_a_bitmap_that_is_refused():
    library, _ = plain_network(line(fibre()))
    bands = [{"f_min": 187e12, "f_max": 191e12}, {"f_min": 191e12, "f_max": 196e12}]
    section = SimpleNamespace(el_list=[Multiband_amplifier(uid="amp", params={"bands": bands}, amplifiers=[])])
    grid = spectrum_assignment.DEFAULT_GRID
    bitmap = spectrum_assignment.create_oms_bitmap(section, library, 187e12, 196e12, grid)
    with pytest.raises(SpectrumError, match="bitmap is not"):
        spectrum_assignment.Bitmap(187e12, 196e12, grid, bitmap=bitmap)


@mended_by("design_bands_need_no_spacing")
def test_a_nodes_design_band_without_a_spacing_crashes_the_design():
    topology = line(roadm("west", design_bands=[dict(C_BAND)]), amplifier("booster"), fibre(), roadm("east"))
    library, network = plain_network(topology)
    with pytest.raises(KeyError, match="spacing"):
        worker_utils.designed_network(library, network, "A", "B")


@mended_by("gain_profile_has_no_tilt_if_the_dgt_has_no_slope")
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_tilt_on_a_flat_dgt_curve_gives_a_wrong_gain():
    _, network = plain_network(line(amplifier(gain=16, tilt_target=1)))
    edfa = element_of(network, "amp")
    edfa.params.dgt = [1.0, 1.0]
    light = create_input_spectral_information(192e12, 195e12, 0.15, 32e9, 100e9, 100, 1e-5)
    edfa.interpol_params(light)
    assert not np.allclose(edfa.gprofile, 16, atol=1)


@mended_by("rx_power_penalty_allows_for_rounding")
def test_a_rounding_error_puts_a_power_outside_the_receivers_range():
    receiver = Transceiver(uid="B")
    receiver.rx_power_dbm = np.array([np.nextafter(-20.0, -np.inf)])
    assert receiver._calc_rx_power_penalty([-20.0], [0.0]).tolist() == [np.inf]


@mended_by("to_json_keeps_the_elements_own_parameters")
def test_saving_loses_a_fibres_lumped_losses_and_dispersion_slope():
    _, network = plain_network(line(fibre(lumped_losses=[{"position": 10, "loss": 1}], dispersion_slope=60)))
    saved = element_of(network, "span").to_json["params"]
    assert not {"lumped_losses", "dispersion_slope"} <= saved.keys()


@mended_by("multiband_to_json_keeps_every_bands_settings")
def test_saving_loses_a_bands_input_attenuator():
    _, network = plain_network(line(amplifier(in_voa=2)))
    multiband = Multiband_amplifier(uid="amp", params={"bands": [], "type_variety": "both"}, amplifiers=[])
    multiband.amplifiers["CBAND"] = element_of(network, "amp")
    assert multiband.amplifiers["CBAND"].in_voa == 2
    assert "in_voa" not in multiband.to_json["amplifiers"][0]["operational"]


@mended_by("fibre_summary_shows_one_value_of_a_loss_table")
@pytest.mark.parametrize("summarise", [request.fiber_dict, cli_utils.fiber_string])
def test_a_loss_table_crashes_a_fibres_summary(summarise):
    _, network = plain_network(line(fibre(loss_coef=LOSS_TABLE, con_in=0, con_out=0)))
    with pytest.raises((TypeError, ValueError), match="array"):
        summarise(element_of(network, "span"))


@mended_by("split_fiber_loses_and_doubles_nothing")
def test_splitting_doubles_the_attenuator_and_lumped_losses_and_drops_the_pumps():
    lumped = [{"position": 10, "loss": 1}]
    _, network = plain_network(line(fibre(km=180, pumps=PUMPS, con_out=0, att_in=2, lumped_losses=lumped)))
    design.split_fiber(network, element_of(network, "span"), range(50_000, 150_000), 90_000)
    pieces = [element for element in network if element.uid.startswith("span")]
    assert [piece.params.att_in for piece in pieces] == [2, 2]
    assert [len(piece.lumped_losses) for piece in pieces] == [1, 1]
    assert not any(hasattr(piece, "raman_pumps") for piece in pieces)


@mended_by("inserted_amplifiers_suit_the_line", "amplifier_kind_is_decided_by_the_whole_line")
def test_a_multiband_line_gets_a_single_band_preamplifier():
    bands = [band | {"spacing": 50e9} for band in (L_BAND, C_BAND)]
    topology = line(roadm("west", design_bands=bands), fibre(), roadm("east"))
    topology["elements"].reverse()  # GNPy then comes to the preamplifier before the booster
    library, network = plain_network(topology)
    design.add_missing_elements_in_network(network, library)
    assert isinstance(element_of(network, "Edfa_preamp_east_from_span"), Edfa)


@mended_by("connector_loss_gets_the_ageing_margin_once")
def test_each_design_adds_the_ageing_margin_again():
    library, network = plain_network(line(fibre(), amplifier()), EOL=1)
    for _ in range(2):
        worker_utils.designed_network(library, network, "A", "B")
    assert element_of(network, "span").params.con_out == 2


@mended_by("fibre_input_power_may_come_from_a_roadm")
def test_a_fibre_straight_after_a_roadm_crashes_the_design():
    library, network = plain_network(line(roadm("west"), fibre(), amplifier()))
    with pytest.raises(UnboundLocalError, match="previous_node"):
        worker_utils.designed_network(library, network, "A", "B", no_insert_edfas=True)


@mended_by("raman_gain_estimate_needs_no_input_power")
def test_a_raman_fibre_after_an_inserted_booster_crashes_the_design():
    library, network = plain_network(line(roadm("west"), fibre(pumps=PUMPS, con_out=0), amplifier()))
    with pytest.raises(TypeError, match="NoneType"):
        worker_utils.designed_network(library, network, "A", "B")


@mended_by("first_amplifier_is_designed_for_the_power_that_is_sent")
def test_in_a_power_sweep_the_first_amplifier_misses_its_target():
    library, network = plain_network(line(fibre(), amplifier()), power_mode=True)
    library["SI"]["default"].power_range_db = [0, 2, 2]
    network, req, reference = worker_utils.designed_network(library, network, "A", "B")
    *_, light = worker_utils.transmission_simulation(library, network, req, reference)
    assert element_of(network, "amp").target_pch_out_dbm == 2
    assert watt2dbm(light.pch.mean()) == pytest.approx(0, abs=0.1)


@mended_by("an_oms_may_end_at_a_transceiver")
def test_a_fibre_from_a_roadm_to_a_transceiver_crashes_the_list_of_sections():
    topology = line(roadm("west"), amplifier(), fibre())
    topology["connections"].append({"from_node": "west", "to_node": "A"})
    library, network = plain_network(topology)
    with pytest.raises(StopIteration):
        spectrum_assignment.build_oms_list(network, library)


@mended_by("reversed_path_is_empty_on_a_one_way_line", "a_two_way_request_with_no_way_back_is_blocked_alone")
@pytest.mark.parametrize("is_two_way", [False, True])
def test_a_request_over_a_one_way_line_ends_the_run(is_two_way):
    library, network, req, path = one_way_line()
    req.bidir = is_two_way
    req.required_osnr_db_01nm = 0
    with pytest.raises(ValueError, match="can not handle unidir topology"):
        request.compute_path_with_disjunction(network, library, [req], [path])
