"""The real load, against propagations that are built by hand."""

from copy import deepcopy

import numpy as np
import pytest
from gnpy.core import info
from gnpy.core.elements import Roadm
from gnpy.topology.request import compute_constrained_path
from links import db
from meshes import ask, carriers, designed, element, library, mesh, mode, picked, propagated
from projects import SOLVER, partition

from gnpy_isrs_integral.planning.survey.survey import survey_network

EXACT_DB = 0.003
TO_OSNR_DB = db(32 / 12.5)


def lit(network, loaded, *wishes, spectrum=None):
    """Survey a network with these requests."""
    return survey_network(network, loaded, spectrum, {"path-request": [*wishes]})


def at(thz, count=1, **more):
    """Return a spectrum file's entry for `count` channels from `thz` upwards, 100 GHz apart."""
    return partition(round(thz * 1e3) * 1e9, count, 100e9, dbm=3, tx_osnr=40, **more)


def column(survey, name, request=None):
    """Return one column of the lightpaths' rows, for one request or for all."""
    return [getattr(row, name) for row in survey.lightpaths if request in (None, row.request)]


def pinned(thz, count=1):
    """Return a request's options that hold it to `count` channels of 100 GHz, from `thz` upwards."""
    centre = thz + 0.05 * (count - 1)
    return {"mode": "100G", "effective-freq-slot": [{"N": round((centre - 193.1) / 0.00625), "M": 8 * count}]}


def test_on_two_nodes_the_real_load_is_that_spectrum_and_the_full_load_is_gnpys():
    modes = mode("100G", 100, 12), mode("400G", 400, 20, 64, 75e9, equalization_offset_db=2)
    network, loaded, reference = designed(library(*modes, solver=SOLVER), mesh(AB=170))
    wishes = ask("slow", "A", "B", 300, mode="100G", both=True), ask("fast", "A", "B", 800)
    survey = lit(network, loaded, *wishes)
    assert column(survey, "frequency_thz") == [193.0, 193.1, 193.2] * 2 + [193.3, 193.4]
    there = propagated(
        network, loaded, reference, "A", "B", carriers(at(193, 3), at(193.3, 2, baud_rate=64e9, delta_pdb=2))
    )
    back = propagated(network, loaded, reference, "B", "A", carriers(at(193, 3)))
    assert column(survey, "gsnr_db") == pytest.approx(
        [*there[-1].snr[:3], *back[-1].snr, *there[-1].snr[3:]], abs=EXACT_DB
    )
    assert column(survey, "margin_db", "fast") == pytest.approx(there[-1].snr_01nm[3:] - 20 - 1.5, abs=EXACT_DB)
    (_, slow), (_, fast) = picked(network, loaded, *wishes)
    assert column(survey, "full_load_gsnr_db", "slow")[:3] == pytest.approx(slow.snr[:3], abs=EXACT_DB)
    assert column(survey, "full_load_margin_db", "fast") == pytest.approx(fast.remaining_margin[3:5], abs=EXACT_DB)


def by_hand(network, reference, before, after):
    """Return the GSNR in dB from A to C, with the channels `before` lit up to B's ROADM and `after` from it.

    The channels that join at B are free of noise there.
    """
    wish = deepcopy(reference)
    vars(wish).update(source="A", destination="C", nodes_list=["C"])
    path = deepcopy(compute_constrained_path(network, wish))
    light = info.carriers_to_spectral_information(before, 0)
    for previous, item, following in zip(path, path[1:], path[2:], strict=False):
        if item.uid == "roadm B":
            light = info.select_channels(light, np.isin(light.frequency, list(after)))
            light += info.carriers_to_spectral_information({f: after[f] for f in after.keys() - before.keys()}, 0)
        light = item(light, following.uid, previous.uid) if isinstance(item, Roadm) else item(light)
    return -db(1 / light.gsnr + (10**-3.8 + 10**-4) * 32 / 12.5)


@pytest.mark.parametrize("under_target", [False, True])
def test_a_neighbour_that_is_dropped_in_the_middle_loads_the_first_section_alone(under_target):
    topology = mesh(AB=160, BC=90)
    if under_target:
        element(topology, "roadm B")["params"] = {"target_pch_out_db": 5}
    network, loaded, reference = designed(library(solver=SOLVER), topology)
    wishes = [ask("through", "A", "C", **pinned(193.3)), ask("dropped", "A", "B", 200, **pinned(193.4, 2))]
    survey = lit(network, loaded, *wishes, ask("added", "B", "C", **pinned(193.8)))
    expected = by_hand(network, reference, carriers(at(193.3, 3)), carriers(at(193.3), at(193.8)))
    assert column(survey, "gsnr_db", "through") == pytest.approx(expected[:1], abs=EXACT_DB)
    assert column(survey, "margin_db", "through") == pytest.approx(expected[:1] + TO_OSNR_DB - 13.5, abs=EXACT_DB)
    first = propagated(network, loaded, reference, "A", "B", carriers(at(193.3, 3)))[-1].snr
    assert column(survey, "gsnr_db", "dropped") == pytest.approx(first[1:], abs=EXACT_DB)
    kept = propagated(network, loaded, reference, "A", "C", carriers(at(193.3, 3)))[-1].snr
    assert expected[0] > kept[0] + 0.05 or under_target


def test_fields_add_through_a_roadm_while_the_lightpaths_stay_together(caplog):
    solver = {"name": SOLVER, "accumulation": "coherent"}
    document = library(solver=solver)
    document["SI"][0]["f_max"] = document["Transceiver"][0]["frequency"]["max"] = 193.2e12
    network, loaded, reference = designed(document, mesh(AB=80, BC=80))
    through = ask("through", "A", "C", 200, **pinned(193, 2))
    whole = propagated(network, loaded, reference, "A", "C", carriers(at(193, 2)))[-1].snr
    assert column(lit(network, loaded, through), "gsnr_db") == pytest.approx(whole, abs=EXACT_DB)
    assert "starts again" not in caplog.text
    lit(network, loaded, through, ask("dropped", "A", "B", **pinned(193.2)))
    assert "starts again" in caplog.text


def test_a_spectrum_is_the_full_load_and_makes_room_for_the_lightpath():
    network, loaded, reference = designed(library(), mesh(AB=80))
    survey = lit(network, loaded, ask("1", "A", "B", **pinned(193.3)), spectrum=carriers(partition(count=13)))
    made_room = carriers(partition(count=5), at(193.3), partition(193.4e12, 5))
    expected = propagated(network, loaded, reference, "A", "B", made_room)[-1].snr[5]
    assert column(survey, "full_load_gsnr_db") == pytest.approx([expected], abs=EXACT_DB)


def test_a_detailed_receivers_margin_is_gnpys_margin_in_q():
    detailed = {"k1": 0.5, "k2": 0.5, "BER-threshold": 0.02, "snr_trx_db_0.1nm": 25, "snr_prx_db_0.1nm": 75}
    network, loaded, _ = designed(library(mode("100G", 100, 12, detailed_rx=detailed)), mesh(AB=80))
    wish = ask("1", "A", "B", 200, mode="100G")
    ((_, receiver),) = picked(network, loaded, wish)
    assert column(lit(network, loaded, wish), "full_load_margin_db") == pytest.approx(receiver.q_margin[:2])


def test_blocked_requests_and_spare_slots_stay_dark():
    network, loaded, _ = designed(library(mode("100G", 100, 12), mode("hard", 200, 50)), mesh(AB=80, CD=80))
    wishes = ask("roomy", "A", "B", **pinned(193.5, 3)), ask("apart", "A", "C"), ask("hard", "C", "D", mode="hard")
    survey = lit(network, loaded, *wishes)
    assert [row[:2] for row in survey.lightpaths] == [("roomy", 193.5)]
    assert {row.request: row.reason for row in survey.blocked} == {"apart": "NO_PATH", "hard": "MODE_NOT_FEASIBLE"}
    assert not any(hasattr(item, "oms") for item in network)
