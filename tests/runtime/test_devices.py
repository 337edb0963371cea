"""Several devices, and several processes, give the results of one device."""

import json
import os
import socket
import subprocess
import sys

import jax
import numpy as np
import pytest
from links import comb, span
from projects import ROOT

from gnpy_isrs_integral import solve_span

pytestmark = pytest.mark.slow

PROGRAM = """
import json, sys
import jax, numpy as np
from gnpy_isrs_integral import Settings, solve_span
from links import comb, span

results = []
for devices in json.loads(sys.argv[1]):
    settings = Settings(devices=devices)
    results.append([solve_span(comb(count), span(), settings).nli.tolist() for count in (2, 40)])
value = lambda power: solve_span(comb(40).with_power(power), span(), settings).nli.sum()
print(json.dumps([results, jax.grad(value)(comb(40).power).tolist(), jax.device_count()]))
"""


def start(devices, **environment):
    """Start a process that solves the same spans with each of these values of `Settings.devices`."""
    path = os.pathsep.join([str(ROOT), str(ROOT / "tests")])
    variables = os.environ | {"PYTHONPATH": path} | environment
    return subprocess.Popen([sys.executable, "-c", PROGRAM, json.dumps(devices)], env=variables, stdout=subprocess.PIPE)


def check(process, device_count):
    """Check that the process saw this many devices, and that its results are those of this process."""
    output, _ = process.communicate(timeout=300)
    results, gradient, devices_seen = json.loads(output.splitlines()[-1])
    assert devices_seen == device_count
    for result in results:
        for nli, count in zip(result, (2, 40), strict=True):
            assert nli == pytest.approx(solve_span(comb(count), span()).nli, rel=1e-6, abs=0)
    expected = jax.grad(lambda power: solve_span(comb(40).with_power(power), span()).nli.sum())(comb(40).power)
    assert gradient == pytest.approx(np.asarray(expected), rel=1e-4)


def test_any_number_of_devices_gives_the_same_value_and_gradient():
    check(start([1, 2, 8, 3], XLA_FLAGS="--xla_force_host_platform_device_count=8"), 8)


def test_two_processes_give_the_same_value_and_gradient():
    with socket.create_server(("127.0.0.1", 0)) as free:
        cluster = {"GNPY_ISRS_COORDINATOR": f"127.0.0.1:{free.getsockname()[1]}", "GNPY_ISRS_PROCESSES": "2"}
    processes = [start([None], GNPY_ISRS_PROCESS_ID=str(index), **cluster) for index in range(2)]
    try:
        for process in processes:
            check(process, 2)
    finally:
        for process in processes:
            process.kill()
