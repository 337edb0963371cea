"""Each amplifier's power, gain and tilt, on networks where GNPy or a simpler rule gets them wrong."""

from copy import deepcopy

import numpy as np
import pytest
from drawn import FLAT_DGT, Drawn
from gnpy.core.elements import Edfa, Fiber
from gnpy.core.science_utils import RamanSolver
from gnpy.tools import json_io, worker_utils
from links import db
from projects import ROOT, amplifier, equipment, fibre, line, read, roadm

from gnpy_isrs_integral.plugin.network.performance import power_into_dbm


def fault(name, insert=True):
    library, network = (read(ROOT / "tests" / "faults" / name / f"{part}.json") for part in ("equipment", "network"))
    return Drawn(library, network, "", insert)


def chain(*elements, insert=False, **span):
    library = equipment()
    library["Span"][0] |= {"power_mode": True, **span}
    return Drawn(library, line(*elements), "", insert)


def untyped(uid):
    return {"uid": uid, "type": "Edfa"}


def designed(case):
    library, network = case.loaded()
    return library, *worker_utils.designed_network(library, network, "A", "B", no_insert_edfas=not case.insert)


def propagated(case):
    return worker_utils.transmission_simulation(*designed(case))[0]


def of_kind(kind, path):
    return [element for element in path if isinstance(element, kind)]


def launches_dbm(path):
    return [power_into_dbm(path, path.index(span)) for span in of_kind(Fiber, path)]


def mean_launches_dbm(path):
    return [db(np.mean(10 ** (launch / 10))) for launch in launches_dbm(path)]


def rise_db(values):
    return np.polyfit(np.linspace(0, 1, len(values)), values, 1)[0]


def test_equal_o_band_spans_get_the_power_of_their_own_loss():
    """70 km at about 0.33 dB/km is 23 dB, and 0.3 × (23 − 20) rounds to 1. The nominal 14 dB would give −2."""
    path = propagated(fault("equal_spans"))
    assert [element.delta_p for element in of_kind(Edfa, path)] == [1, 1, 1, 0]
    assert mean_launches_dbm(path) == pytest.approx([1, 1, 1], abs=0.15)
    assert [rise_db(launch) for launch in launches_dbm(path)] == pytest.approx([0, 0, 0], abs=0.1)


@pytest.mark.parametrize(("name", "gnpy_miss_db"), [("padded_span", 6), ("joined_fibres", -6)])
def test_the_gain_after_padded_or_joined_fibres_gives_the_power_that_it_aims_for(name, gnpy_miss_db):
    case = fault(name, insert=False)
    path, stock = propagated(case), propagated(case.stock())
    booster, in_line, _ = of_kind(Edfa, path)
    assert in_line.delta_p == 0
    assert in_line.effective_gain == pytest.approx(20 - booster.delta_p)
    assert mean_launches_dbm(path)[-1] == pytest.approx(0, abs=0.06)
    assert mean_launches_dbm(stock)[-1] == pytest.approx(gnpy_miss_db, abs=0.06)


def test_joined_fibres_under_isrs_get_the_power_of_their_whole_loss():
    case = fault("joined_fibres", insert=False)
    case.equipment["Span"][0]["nli_solver"]["isrs"] = True
    assert [element.delta_p for element in of_kind(Edfa, designed(case)[1])] == [0, 0, 0]


def test_the_tilt_undoes_the_slope_of_pumps_on_plain_fibre():
    path = propagated(fault("raman_tilt"))
    assert path[-1].snr.min() > 14.5
    assert mean_launches_dbm(path) == pytest.approx([1] * 5, abs=0.2)  # for 24 dB, the loss without the pumps
    assert max(abs(rise_db(launch)) for launch in launches_dbm(path)) < 0.2


def test_the_tilt_undoes_isrs_on_plain_fibre_unless_it_is_given():
    case = chain(fibre("a"), untyped("b"), fibre("c"), amplifier("d"), fibre("e"))
    case.equipment["SI"][0]["power_dbm"] = 5
    path = propagated(case)
    _, undone, kept = map(rise_db, launches_dbm(path))
    assert undone == pytest.approx(0, abs=0.02)
    assert kept == pytest.approx(rise_db(path[1].pch_out_dbm), abs=0.05)
    assert kept < -0.5


@pytest.mark.parametrize(("tilt_db", "warning"), [(None, "tilt stays"), (-1, "has no effect")])
def test_an_amplifier_with_a_flat_dgt_curve_stays_flat_and_says_so(tilt_db, warning, caplog):
    case = chain(fibre(), amplifier(tilt_target=tilt_db))
    case.equipment["Edfa"][0]["default_config_from_json"] = "flat"
    case.equipment["SI"][0]["power_dbm"] = 5
    assert FLAT_DGT["dgt"] == [1, 1]
    assert of_kind(Edfa, propagated(case))[0].gprofile == pytest.approx(16, abs=0.02)
    assert warning in caplog.text


def test_a_restoring_booster_behind_a_fused_is_a_plain_one():
    case = fault("restoring_after_fused")
    plain = deepcopy(case)
    plain.equipment["Edfa"][1]["type_def"] = "fixed_gain"
    path = propagated(case)
    assert mean_launches_dbm(path) == pytest.approx([0], abs=0.05)
    assert path[-1].snr == pytest.approx(propagated(plain)[-1].snr, abs=1e-6)


def test_a_restoring_amplifier_that_auto_design_chooses_is_designed_as_one():
    case = chain(
        *(roadm("west"), untyped("booster"), fibre("a", 60), untyped("chosen"), fibre("b", 120)),
        *(amplifier("plain", variety="other"), fibre("c", 100)),
        delta_power_range_db=[-2, 3, 0.5],
    )
    flat = case.equipment["Edfa"][0]
    case.equipment["Edfa"] = [flat | {"type_def": "restoring"}, flat | {"type_variety": "other", "nf0": 6}]
    path = propagated(case)
    assert [element.delta_p for element in of_kind(Edfa, path)] == [-2, -2, 0]
    assert mean_launches_dbm(path) == pytest.approx([-2, -2, 0], abs=0.1)


def test_a_split_fibres_attenuator_stays_on_its_first_piece():
    case = fault("split_att_in")
    path = propagated(case)
    assert [piece.params.att_in for piece in of_kind(Fiber, path)] == [3, 0, 0]
    assert mean_launches_dbm(path) == pytest.approx([-0.5, -1, -1], abs=0.05)
    assert [piece.params.att_in for piece in of_kind(Fiber, designed(case.stock())[1])] == [3, 3, 3]


def test_an_amplifier_for_another_band_than_the_nodes_gets_its_own_bands_loss():
    case = chain(fibre(), amplifier(), nli_solver={"isrs": False})
    case.equipment["Fiber"][0]["wideband"] = {"preset": "g652d"}
    case.equipment["Edfa"][0] |= {"f_min": 228e12, "f_max": 229e12}
    (element,) = of_kind(Edfa, designed(case)[1])
    assert element.effective_gain == pytest.approx(80 * (0.92 / 1.312**4 - 0.17765 + 0.2), abs=0.02)


def test_a_multiband_amplifiers_bands_are_chosen_from_one_type():
    case = chain(fibre(km=60), {"uid": "amp", "type": "Multiband_amplifier"}, nli_solver={"isrs": False})
    edges = {"L": {"f_min": 187e12, "f_max": 189e12}, "C": {"f_min": 192e12, "f_max": 194e12}}
    case.network["elements"][0]["params"] = {"design_bands": [band | {"spacing": 1e11} for band in edges.values()]}
    flat = case.equipment["Edfa"].pop()
    for kind, figures_db in {"one": (5, 7), "two": (6, 6)}.items():
        members = [
            flat | edges[b] | {"type_variety": kind + b, "nf0": nf} for b, nf in zip("LC", figures_db, strict=True)
        ]
        whole = {"type_variety": kind, "type_def": "multi_band", "allowed_for_design": True}
        case.equipment["Edfa"] += [*members, whole | {"amplifiers": [kind + "L", kind + "C"]}]
    with pytest.raises(Exception, match="do not belong to the same amp type"):
        designed(case.stock())
    assert next(element for element in designed(case)[1] if element.uid == "amp").type_variety == "one"


def test_a_power_sweep_designs_the_tilt_again_for_each_power():
    case = chain(roadm("west"), fibre(), roadm("east"), insert=True)
    case.equipment["SI"][0]["power_range_db"] = [0, 3, 3]
    low, high = (of_kind(Edfa, path)[1] for path in worker_utils.transmission_simulation(*designed(case))[1])
    assert high.tilt_target == pytest.approx(10**0.3 * low.tilt_target, rel=0.03)
    assert rise_db(high.pch_out_dbm) == pytest.approx(0, abs=0.03)


@pytest.mark.parametrize("tx_power_dbm", [None, 1])
def test_a_power_sweep_with_no_roadm_gives_the_powers_that_it_names(tx_power_dbm):
    """The transmitter stays where it was, so the first amplifier makes each step."""
    case = chain(fibre("a"), untyped("b"), fibre("c"), untyped("d"))
    case.equipment["SI"][0] |= {"power_range_db": [-3, 3, 6], "tx_power_dbm": tx_power_dbm}
    _, paths, named_dbm, _ = worker_utils.transmission_simulation(*designed(case))
    for path, power_dbm in zip(paths, named_dbm, strict=True):
        assert mean_launches_dbm(path) == pytest.approx([tx_power_dbm or 0, power_dbm], abs=0.03)
        assert [rise_db(element.pch_out_dbm) for element in of_kind(Edfa, path)] == pytest.approx([0, 0], abs=0.03)


@pytest.mark.parametrize(("km", "isrs", "most_profiles"), [(900, True, 2), (10_000, False, 0), (10_000, True, 111)])
def test_the_pieces_of_a_long_fibre_share_their_power_profiles(km, isrs, most_profiles, monkeypatch):
    case = chain(roadm("a"), fibre(km=km), roadm("b"), insert=True, max_length=150, nli_solver={"isrs": isrs})
    solve, solved = RamanSolver.calculate_stimulated_raman_scattering, []
    monkeypatch.setattr(RamanSolver, solve.__name__, lambda *args: solved.append(1) or solve(*args))
    gains = sorted(element.effective_gain for element in of_kind(Edfa, designed(case)[1]))
    pieces = km // 90
    assert gains == pytest.approx([0.2 * km / pieces] * pieces + [20], abs=0.05)
    assert len(solved) <= most_profiles


@pytest.mark.parametrize("options", [[], ["--no-insert-edfas"]])
@pytest.mark.parametrize(("length", "words"), [(80_000, ["80,000 km", "(80 km)"]), (1e9, ["1,000,000,000 km"])])
def test_a_length_in_another_unit_is_refused_at_once(project, length, words, options):
    fault("length_in_metres").into(project).spectrum = None
    project.network["elements"][2]["params"]["length"] = length
    assert project.run(*options).fails_with('Fiber "span1"', "length_units", *words)


def test_a_max_length_in_another_unit_is_refused():
    case = chain(fibre(km=30), insert=True, length_units="m")
    with pytest.raises(ZeroDivisionError):
        designed(case.stock())
    with pytest.raises(json_io.ConfigurationError, match="max_length of 0.4 km"):
        designed(case)
