"""The model in threads and in other processes."""

import os
import pickle
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from threading import Barrier

import jax
import numpy as np
import pytest
from links import comb, span
from projects import ROOT, spawn
from threadpoolctl import threadpool_info, threadpool_limits

from gnpy_isrs_integral import AccuracyWarning, Pump, power_profile, solve_span
from gnpy_isrs_integral.errors import collected_warnings, warn_accuracy

pytestmark = pytest.mark.slow


def test_threads_give_the_results_that_they_give_alone():
    def solve(number):
        link = span(60 + number % 3, dispersion=16.1)
        link = replace(link, fibre=replace(link.fibre, key="threads"))
        channels = comb(9, 50 + number % 2, dbm=number / 4)
        pumped = replace(link, pumps=[Pump(206e12, 0.1)])

        def noise(power):
            lit = channels.with_power(power)
            return (solve_span(lit, link).nli + power_profile(lit, pumped).ase).sum()

        variants = [noise, jax.grad(noise), jax.jit(noise)]
        return np.asarray(variants[number % 3](channels.power))

    filters = list(warnings.filters)
    x64 = jax.config.jax_enable_x64
    with threadpool_limits(2, "blas"), ThreadPoolExecutor(6) as pool:
        blas = threadpool_info()
        together = list(pool.map(solve, range(6)))
        assert threadpool_info() == blas
    assert all(np.array_equal(result, solve(number)) for number, result in enumerate(together))
    assert warnings.filters == filters
    assert jax.config.jax_enable_x64 == x64


def test_each_thread_collects_its_own_warnings():
    together = Barrier(2, timeout=60)

    def collect(text):
        with collected_warnings() as messages:
            together.wait()
            warn_accuracy(text)
            together.wait()
        return messages

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(collect, "ab")) == [["a"], ["b"]]
    with pytest.warns(AccuracyWarning, match="outside"):
        warn_accuracy("outside")


# This program forks before JAX starts, then spawns and forks after it has. It exits with a callback still to come.
PROCESSES = """
import multiprocessing, numpy, pickle, sys, warnings
from concurrent.futures import ProcessPoolExecutor
import gnpy_isrs_integral

def solve():
    from links import comb, span
    return gnpy_isrs_integral.solve_span(comb(9), span())

def gain(power):
    from links import comb, span
    return gnpy_isrs_integral.power_profile(comb(9).with_power(power), span()).gain[0]

def differentiate():
    jax.grad(gain)(numpy.full(1, 1e-3))

def in_child(method, job=solve):
    with ProcessPoolExecutor(1, multiprocessing.get_context(method)) as pool:
        future = pool.submit(job)
        return future.exception() or future.result()

if __name__ == "__main__":
    import jax
    warnings.simplefilter("ignore")
    results = [in_child("fork")]
    jax.numpy.ones(3).block_until_ready()
    results += [in_child("spawn"), in_child("fork"), in_child("fork", differentiate)]
    pickle.dump(results, open(sys.argv[1], "wb"))
    staged = jax.jit(gain)
    slow = jax.jit(lambda m: jax.lax.fori_loop(0, 150, lambda _, m: m @ m / 400, m)[0, 0] / 1e3)
    staged(slow(jax.numpy.ones((400, 400)))).block_until_ready()
    still_running_at_exit = staged(slow(jax.numpy.ones((400, 400))))
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_children_give_the_result_or_say_to_use_spawn_and_the_parent_exits_cleanly(tmp_path):
    expected = solve_span(comb(9), span())
    (tmp_path / "program.py").write_text(PROCESSES)
    path = os.pathsep.join([str(ROOT), str(ROOT / "tests")])
    assert spawn(sys.executable, "program.py", "results", cwd=tmp_path, PYTHONPATH=path) == (0, "")
    forked_early, spawned, *forked_late = pickle.loads((tmp_path / "results").read_bytes())
    for result in (forked_early, spawned):
        assert np.array_equal(result.nli, expected.nli)
        assert np.array_equal(result.profile.mpi, expected.profile.mpi)
    assert len(forked_late) == 2
    for error in forked_late:
        assert type(error).__name__ == "ModelError"
        assert "spawn" in str(error)
