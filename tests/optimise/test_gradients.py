"""The corrected surrogate has the value and the gradient of GNPy's own propagation."""

import numpy as np
import pytest
from projects import PUMPS, amplifier, fibre, line, partition, roadm
from replays import Replay, by_api, documents

from gnpy_isrs_integral import Goal
from gnpy_isrs_integral.optimise.result import outcome
from gnpy_isrs_integral.optimise.search.correction import correct

pytestmark = pytest.mark.slow

SPLICE = {"uid": "splice", "type": "Fused", "params": {"loss": 1}}


class Caught(Exception):
    pass


def line_of(project, goal, monkeypatch):
    """Return the line that the optimiser would search, with its surrogates fitted at the start."""

    def caught(line, _):
        raise Caught(line)

    monkeypatch.setattr(outcome, "search", caught)
    with pytest.raises(Caught) as raised:
        by_api(project, goal)
    (found,) = raised.value.args
    found.softness_db = 0.3
    correct(found, gradients=False)
    return found


@pytest.mark.parametrize(
    ("head", "objective"),
    [
        ([], "throughput"),
        ([amplifier("booster", 3), SPLICE], "flat-gsnr"),
        ([roadm("west", target_psd_out_mWperGHz=3e-4), amplifier("booster", 20, "variable")], "worst-gsnr"),
    ],
)
def test_the_surrogate_has_its_own_gradient(project, monkeypatch, head, objective):
    flat = project.equipment["Edfa"][0]
    variable = {"type_def": "variable_gain", "gain_flatmax": 26, "gain_min": 15, "nf_min": 6, "nf_max": 10, "p_max": 12}
    project.equipment["Edfa"] += [flat | variable | {"type_variety": "variable"}]
    project.equipment["Edfa"] += [flat | {"type_variety": "restoring", "type_def": "restoring"}]
    project.spectrum = [partition(191.5e12, 5, 400e9, 64e9), partition(194e12, 5, 400e9, 128e9)]
    spans = [fibre("a", 110, PUMPS), amplifier("b", 16, "variable", tilt_target=2, in_voa=1, out_voa=1)]
    spans += [fibre("c"), amplifier("d", 16, "restoring"), roadm("middle", target_pch_out_db=-1), amplifier("e", 3)]
    project.network = line(*head, *spans, fibre("f"), amplifier("g", 16, "variable"))
    found = line_of(project, Goal("segments", objective, (-1, 1), pumps="all", total_pump_limit_mw=250), monkeypatch)
    found.pumps[0].release()
    variables = found.variables
    random = np.random.default_rng(1)
    steps = random.normal(size=(4, len(variables.value))) * (variables.high > variables.low) / variables.curvature**0.5
    middle = variables.value + 0.02 * steps[0]

    def merit(point):
        variables.value[:] = point
        return found.evaluate()

    differences = [(merit(middle + 1e-5 * step) - merit(middle - 1e-5 * step)) / 2e-5 for step in steps]
    merit(middle)
    assert steps @ variables.gradient == pytest.approx(differences, rel=2e-3)


def test_a_modulation_is_optimised_and_written(project):
    project.spectrum = [partition(193e12, 3, dbm=-3, modulation="qpsk"), partition(193.15e12, 2, dbm=-3)]
    assert project.command("optimise", "--profile", "uniform").status == 0
    network, equipment, spectrum = documents(project.out)
    assert [part.get("modulation") for part in spectrum] == ["qpsk"] * 3 + [None] * 2

    def throughput(shift_db):
        moved = [part | {"tx_power_dbm": part["tx_power_dbm"] + shift_db} for part in spectrum]
        return Replay(network, equipment, moved).throughput

    below, best, above = map(throughput, (-0.3, 0, 0.3))
    assert abs(0.15 * (above - below) / (2 * best - above - below)) < 0.05  # dB from the parabola's peak
    del project.spectrum[0]["modulation"]
    assert spectrum[0]["tx_power_dbm"] > by_api(project, Goal("uniform")).after.launch_dbm[0] + 0.3
