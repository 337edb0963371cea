"""Multi-path interference as GNPy's noise."""

from copy import deepcopy

import numpy as np
import pytest
from gnpy.core.info import create_input_spectral_information, select_channels
from gnpy.core.parameters import SimParams
from gnpy.tools import json_io
from projects import amplifier, fibre, line

from gnpy_isrs_integral.plugin.propagation.spectrum_state import mpi_of


def pump(power):
    return [{"frequency": 206e12, "power": power, "propagation_direction": "counterprop"}]


def through(project, *spans):
    _, network = json_io.load_eqpt_topo_from_json(*deepcopy((project.equipment, line(*spans))))
    light = create_input_spectral_information(193.2e12, 193.6e12, 0.15, 32e9, 50e9, 100, 1e-5)
    for element in list(network)[1:-1]:
        element.propagate(light)
    return light


def test_a_span_whose_pump_is_off_has_the_exact_interference_and_one_with_no_pump_has_none(project):
    alpha, kappa = 0.2 * np.log(10) / 10, 6.6e-5  # per km
    exact = kappa**2 * (80 - (1 - np.exp(-2 * alpha * 80)) / (2 * alpha)) / (2 * alpha)
    spans = [
        fibre(uid, pumps=pumps, con_in=0, con_out=0)
        for uid, pumps in zip("abcd", (pump(0), None, [], pump(0)), strict=True)
    ]
    light = through(project, *spans)
    assert 1 / light.snr_lin == pytest.approx(2 * exact, rel=0.02)
    assert mpi_of(light) == pytest.approx(1 / light.snr_lin)
    odd = np.arange(9) % 2 == 1
    assert mpi_of(select_channels(light, odd) + select_channels(light, ~odd)).tolist() == mpi_of(light).tolist()


def test_gnpys_command_counts_it_unless_the_solver_says_not_to(project):
    project.network = line(fibre(pumps=pump(0.8), con_in=0, con_out=0), amplifier(gain=0))
    project.spectrum[0] |= {"f_min": 193.2e12, "f_max": 193.6e12, "tx_power_dbm": -20}
    mpi, counted = mpi_of(through(project, project.network["elements"][1])), project.run().channels
    project.span["nli_solver"] = {"mpi": False}
    without = project.run().channels
    assert (without.osnr - counted.osnr).min() > 0.1
    assert counted.osnr == pytest.approx(-10 * np.log10(10 ** (-without.osnr / 10) + mpi), abs=0.011)
    assert counted.snr_nli.tolist() == without.snr_nli.tolist()


def test_it_counts_beside_gnpys_own_raman_solver_too(project):
    span = fibre(pumps=pump(0.8), con_in=0, con_out=0)
    expected = mpi_of(through(project, span))
    SimParams.set_params({"raman_params": {"flag": True, "solver_spatial_resolution": 500}})
    noise = {}
    for mpi in (True, False):
        project.span["nli_solver"] = {"name": "gn_model_analytic", "mpi": mpi}
        noise[mpi] = 1 / through(project, span).snr_lin
    assert noise[True] - noise[False] == pytest.approx(expected, rel=0.01)
