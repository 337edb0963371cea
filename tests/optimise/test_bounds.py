"""The result obeys the bounds on replay, or the command says which cannot be met and why."""

from copy import deepcopy

import numpy as np
import pytest
from drawn import networks
from gnpy.core.exceptions import ConfigurationError
from gnpy.tools import json_io, worker_utils
from hypothesis import given, reject
from hypothesis import strategies as st
from projects import EXAMPLES, amplifier, fibre, isrs, line, partition, read, roadm
from replays import Replay, by_api, designed, documents, documents_of
from samples import FAULTS

from gnpy_isrs_integral import Goal, ModelError, optimise_path
from gnpy_isrs_integral.cli.commands import optimise as command

pytestmark = pytest.mark.slow

SPLICE = {"uid": "splice", "type": "Fused", "params": {"loss": 3}}


def optimise_fault(name, out, *options):
    """Optimise one of the stored cases, and return the output and the replayed powers into its fibres."""
    folder = FAULTS / name
    spectrum = ["--spectrum", folder / "spectrum.json"] if (folder / "spectrum.json").exists() else []
    files = [folder / "network.json", "A", "B", "-e", folder / "equipment.json", *spectrum]
    run = isrs("optimise", *files, "--out", out, *options)
    assert run.status == 0, run.text
    return run.text, Replay(*documents(out), insert="--no-insert-edfas" not in options).into


def test_a_start_outside_the_bounds_is_not_kept(tmp_path):
    text, into = optimise_fault("start_outside_bounds", tmp_path, "--no-insert-edfas", "--bounds", -5, 0)
    assert [into["span1"].max(), into["span2"].max()] == pytest.approx([-0.015, -0.015], abs=0.0151)
    assert 'the upper bound of 0 dBm into Fiber "span2"' in text
    assert "start, which was outside the bounds" in text


def test_a_bound_holds_behind_a_fused(tmp_path):
    text, into = optimise_fault("fused_after_booster", tmp_path, "--bounds", -5, 1)
    assert into["span1"] == pytest.approx(0.98, abs=0.02)
    assert 'the upper bound of 1 dBm into Fiber "span1"' in text


def test_a_bound_holds_behind_a_roadm_that_equalises_by_density(tmp_path):
    _, into = optimise_fault("density_roadm", tmp_path, "--profile", "uniform", "--bounds", -1, 1)
    assert abs(into["span1"]).max() <= 1
    assert np.ptp(into["span1"]) < 0.05


def test_roadms_with_two_rules_are_refused_by_name(project):
    project.spectrum = [partition(192e12, 4, 50e9, 32e9), partition(193e12, 4, 150e9, 128e9)]
    dense = roadm("middle", target_psd_out_mWperGHz=1.5e-4)
    project.network = line(roadm("west"), fibre("a"), dense, fibre("b"), roadm("east"))
    with pytest.raises(ModelError, match='impossible.*"middle", which equalises by power density'):
        by_api(project, Goal("uniform", bounds_dbm=(-1, 1)))


def test_the_default_bounds_warn_where_chosen_ones_refuse(project):
    project.equipment["Edfa"][0] |= {"gain_min": 25}
    project.network = line(fibre("a", 50), amplifier("b", 25), fibre("c"), amplifier("d", 25))
    with pytest.raises(ModelError, match='the lowest gain of 25 dB of Edfa "b"|into Fiber "a"'):
        by_api(project, Goal(bounds_dbm=(-5.0, 5.0)))
    assert any("cannot be met" in text and "lowest gain of 25 dB" in text for text in by_api(project).unmet)


def test_a_span_with_no_booster_is_named(project):
    project.network = line(fibre("a"), amplifier("b"), roadm("middle"), fibre("c", 10), amplifier("d"))
    (text,) = by_api(project, insert=False).unmet
    assert all(words in text for words in ("lower bound", 'Fiber "c"', 'Roadm "middle" has no amplifier'))


def test_all_sections_obeys_the_bounds_and_is_replayed(project, monkeypatch):
    project.spectrum = None
    project.span["power_mode"] = True
    project.equipment["SI"][0]["power_dbm"] = 3
    first = [amplifier("booster"), SPLICE, fibre("a", 110), amplifier("b"), fibre("c", 100), amplifier("d")]
    project.network = line(roadm("west"), *first, roadm("middle"), fibre("e", 120), roadm("east"))
    run = project.command("optimise", "--all-sections", "--bounds", -4, -1, ends=())
    network, equipment, _ = documents(project.out)
    highest = [power_dbm.max() for _, power_dbm, _ in Replay(network, equipment, None).launches()]
    assert highest == pytest.approx([-1.01] * 3, abs=0.02)
    assert "replay" not in run.text
    assert set(project.table("amplifiers.csv")["section"]) == {"west to middle", "middle to east"}

    def spoiled(*arguments):
        files = design_files(*arguments)
        return files | {"network.json": files["network.json"].replace(b'"loss": 3', b'"loss": 4')}

    design_files = command.design_files
    monkeypatch.setattr(command, "design_files", spoiled)
    assert "west to middle: GNPy's replay" in project.command("optimise", "--all-sections", ends=()).text


def test_a_network_that_was_propagated_gives_the_same_optimum():
    folder = EXAMPLES / "c_plus_l"
    both = [partition(first, 8, 600e9, 64e9) for first in (186.2e12, 191.4e12)]
    library, network, request, reference = designed(
        read(folder / "network.json"), read(folder / "equipment.json"), both
    )
    fresh = deepcopy(network)
    own = json_io._spectrum_from_json(both[1:])
    path = worker_utils.transmission_simulation(library, network, request, reference)[0]
    expected, again = (optimise_path(graph, library, path, own) for graph in (fresh, network))
    assert again.after.gsnr_db == pytest.approx(expected.after.gsnr_db, abs=1e-6)
    assert again.amplifiers == expected.amplifiers


BOUNDS = st.sampled_from([(-5, 5), (-3, 1), (2, 6), (0, 1.5), (-8, -3)])


def check_drawn(drawn, bounds, profile, pumps="fixed"):
    """Whether there was a result."""
    try:
        drawn.propagated()
    except ConfigurationError:
        reject()
    try:
        optimum = by_api(drawn, Goal(profile, bounds_dbm=bounds, pumps=pumps), drawn.insert)
    except ModelError as refusal:
        assert all(words in str(refusal) for words in ("impossible", "the power into", "because of"))  # noqa: PT017
        return False
    replay = Replay(*documents_of(optimum, drawn.equipment), drawn.insert)
    assert replay.gsnr_db == pytest.approx(optimum.after.gsnr_db, abs=0.01)
    for uid, power_dbm, driven in replay.launches():
        assert power_dbm.max() <= bounds[1] + 0.05, uid
        assert power_dbm.min() >= bounds[0] - 0.05 or not driven, uid
    assert all(a.pin_db + a.effective_gain <= a.params.p_max + 1e-6 for a in replay.amplifiers)
    return True


@given(networks(most_spans=2), BOUNDS, st.sampled_from(["segments", "uniform", "band"]))
def test_an_optimum_obeys_its_bounds_on_replay(drawn, bounds, profile):
    check_drawn(drawn, bounds, profile)


def test_a_start_that_is_kept_names_the_bound_that_holds_it(project):
    project.spectrum = [partition(193e12, 1, 150e9, 128e9)]
    project.network = line(amplifier("booster", 3), SPLICE, fibre(), amplifier())
    optimum = by_api(project, Goal(bounds_dbm=(-5, 0.001)))
    assert (optimum.improved, optimum.limits) == (False, ('the upper bound of 0.001 dBm into Fiber "span"',))


def test_a_kept_gain_that_the_amplifier_cannot_give_is_a_warning(project):
    project.equipment["Edfa"][0]["gain_flatmax"] = 10
    project.network = line(fibre("a", 100), amplifier("b", 20), fibre("c", 100), amplifier("d", 10))
    optimum = by_api(project, Goal(bounds_dbm=(-1, 1)))
    assert optimum.unmet == ('Edfa "b" has a gain of 20.0 dB in the C band, outside its range of 0 to 12.5 dB',)
