"""What holds for every small network. GNPY_ISRS_TEST_NETWORKS=300 draws that many for each property."""

import os
from collections import defaultdict
from dataclasses import replace
from itertools import takewhile
from unittest.mock import patch

import numpy as np
import pytest
from drawn import networks
from gnpy.core import network as design
from gnpy.core.elements import Edfa, Fiber, Fused, Multiband_amplifier, Roadm
from gnpy.core.exceptions import ConfigurationError, ParametersError
from gnpy.core.info import SpectralInformation
from gnpy.tools import json_io, worker_utils
from hypothesis import HealthCheck, event, given, reject, settings
from links import db

pytestmark = pytest.mark.slow


def drawing(count):
    count = int(os.environ.get("GNPY_ISRS_TEST_NETWORKS", count))
    return settings(max_examples=count, suppress_health_check=list(HealthCheck))


def bands_of(element):
    if isinstance(element, Multiband_amplifier):
        return sorted(element.amplifiers.values(), key=lambda amplifier: amplifier.params.f_min)
    return [element] if isinstance(element, Edfa) else []


def passive(elements):
    return list(takewhile(lambda element: isinstance(element, Fiber | Fused), elements))


def path_of(designed):
    return worker_utils.compute_constrained_path(designed[1], designed[2])


def aim_db(amplifier):
    return amplifier._delta_p - amplifier.out_voa


def lacks_gain(amplifier):
    """At the end of its extended range of 2.5 dB, where GNPy lowers the power."""
    return not amplifier.effective_gain < amplifier.params.gain_flatmax + 2.4


def settings_of(amplifier):
    return amplifier.effective_gain, amplifier.tilt_target, amplifier._delta_p, amplifier.out_voa


def with_its_amplifiers(drawn):
    """GNPy alone cannot insert multiband amplifiers, and copies a fibre's attenuators into each piece."""
    split = any(element.get("params", {}).get("length", 0) > 120 for element in drawn.network["elements"])
    if not drawn.insert or (len(drawn.bands) == 1 and not split):
        return drawn
    equipment, network = drawn.loaded()
    design.add_missing_elements_in_network(network, equipment)
    return replace(drawn, network=json_io.network_to_json(network), insert=False)


@drawing(40)
@given(networks(plain=True, flat_dgt=True))
def test_on_plain_fibre_the_design_is_gnpys_own_wherever_that_meets_its_target(drawn):
    try:
        stock = with_its_amplifiers(drawn).stock().designed()
    except ConfigurationError:
        reject()
    ours, theirs, alike = path_of(drawn.designed()), path_of(stock), True
    assert [element.uid for element in ours] == [element.uid for element in theirs]
    for index, (element, other) in enumerate(zip(ours, theirs, strict=True)):
        alike = alike or isinstance(element, Roadm)
        for own, gnpys in zip(bands_of(element), bands_of(other), strict=True):
            loss_db = sum(item.loss for item in passive(reversed(theirs[:index])))
            counted = design.span_loss(stock[1], theirs[index - 1], stock[0]) == pytest.approx(loss_db)
            given_db = None if own.delta_p is not None else own.operational.gain_target
            kept = given_db == own.effective_gain and gnpys.effective_gain < given_db  # the design load saturates it
            alike = alike and counted and not kept
            assert own.tilt_target == gnpys.tilt_target
            if alike:
                assert own.params.type_variety == gnpys.params.type_variety
                assert settings_of(own) == pytest.approx(settings_of(gnpys), abs=1e-9)
            elif own.delta_p is not None and not (lacks_gain(own) or lacks_gain(gnpys)):
                assert aim_db(own) == pytest.approx(aim_db(gnpys))


@drawing(10)
@given(networks(equal_spans=True, restoring=False, most_sections=1))
def test_equal_spans_get_equal_launch_powers(drawn):
    path, aims = path_of(drawn.designed()), defaultdict(list)
    written = {element["uid"]: element.get("params") for element in drawn.network["elements"]}
    for index, element in enumerate(path):
        if bands_of(element) and not any(map(lacks_gain, bands_of(element))):
            span = [item.to_json | {"uid": written.get(item.uid)} for item in passive(path[index + 1 :])]
            aims[repr(span)].append([aim_db(amplifier) for amplifier in bands_of(element)])
    assert max(map(len, aims.values())) > 1
    for equal in aims.values():
        assert np.ptp(equal, axis=0) == pytest.approx(0, abs=1e-9)


@drawing(20)
@given(networks(flat_dgt=True))
def test_the_design_load_arrives_at_the_power_that_the_design_aimed_for(drawn):
    """Without noise, which GNPy's design leaves out too."""
    with patch.object(SpectralInformation, "add_ase"), patch.object(Edfa, "noise_profile", return_value=0.0):
        try:
            path, _ = drawn.propagated()
        except ParametersError as error:
            assert "launch power" in str(error)  # noqa: PT017
            reject()
    for index, element in enumerate(path):
        if isinstance(element, Roadm) and min(element.pch_out_dbm) < element.params.target_pch_out_db - 0.01:
            break  # it cannot amplify, and GNPy has said so
        for amplifier in bands_of(element):
            mean_dbm = db(np.mean(10 ** (amplifier.pch_out_dbm / 10)))
            aim_dbm = drawn.equipment["SI"][0]["power_dbm"] + aim_db(amplifier)
            assert mean_dbm == pytest.approx(aim_dbm, abs=0.1), path[: index + 1]


@drawing(10)
@given(networks())
def test_a_saved_design_reloads_as_it_was(drawn):
    designed = drawn.designed()
    again = replace(drawn, network=json_io.network_to_json(designed[1]), insert=False).designed()
    for element, other in zip(path_of(designed), path_of(again), strict=True):
        for own, reloaded in zip(bands_of(element), bands_of(other), strict=True):
            assert settings_of(reloaded)[:2] == pytest.approx(settings_of(own)[:2], abs=0.02)


def planned(drawn):
    equipment, network, _, _ = drawn.designed()
    _, paths, back, requests, _, _ = worker_utils.planning(network, equipment, drawn.requests)
    assert all(path or request.blocking_reason for path, request in zip(paths, requests, strict=True))
    return [path for path in paths + back if path]


def transmitted(drawn):
    return [drawn.propagated()[0]]


@pytest.mark.parametrize(("run", "options"), [(transmitted, {}), (planned, {"roadms": True, "two_way": True})])
def test_a_run_gives_finite_results_or_names_the_element_that_prevents_them(run, options):
    """No other exception may come, whether or not GNPy alone completes the run."""

    @drawing(10)
    @given(networks(flat_dgt=True, most_spans=2, **options))
    def check(drawn):
        try:
            paths = run(drawn)
        except (ConfigurationError, ParametersError) as error:
            event("refused", str(error).split(":")[-1][:25])
            assert any(element["uid"] in str(error) for element in drawn.network["elements"][2:])  # noqa: PT017
            return
        for path in paths:
            assert np.isfinite([path[-1].snr, path[-1].osnr_ase, path[-1].osnr_nli]).all()
            assert np.isfinite([settings_of(band) for element in path for band in bands_of(element)]).all()

    check()
