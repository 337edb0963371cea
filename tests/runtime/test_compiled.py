"""The cache of compiled kernels: when it is used, and when it must not be trusted."""

import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from projects import isrs

from gnpy_isrs_integral.runtime.compiled import Kernel
from gnpy_isrs_integral.support.cache import BoundedCache


@pytest.fixture
def traces(tmp_path, monkeypatch):
    """Give a function that runs a kernel as a new process would, and tells whether it had to be traced."""
    monkeypatch.setenv("GNPY_ISRS_CACHE", str(tmp_path / "kernels"))

    def run():
        traced = []

        def double(x):
            traced.append(True)
            return 2 * x

        assert Kernel(double)(np.arange(3, dtype=np.float32)).tolist() == [0, 2, 4]
        return bool(traced)

    return run


def test_compiled_code_is_kept_between_runs(traces):
    assert [traces(), traces()] == [True, False]


@pytest.mark.parametrize(
    "damage",
    [lambda content: b"", lambda content: content[:-9], lambda content: content[:99] + b"x" + content[100:]],
    ids=["empty", "cut short", "one byte changed"],
)
def test_a_damaged_cache_is_mended(traces, tmp_path, damage):
    traces()
    (file,) = (tmp_path / "kernels").iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert [traces(), traces()] == [True, False]


def test_a_cache_that_cannot_be_written_costs_only_time(traces, tmp_path):
    (tmp_path / "kernels").write_text("a file is in the folder's way")
    assert [traces(), traces()] == [True, True]


def test_runs_at_the_same_time_leave_a_good_cache(traces):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: traces(), range(4)))
    assert not traces()


def test_a_bounded_cache_drops_what_was_used_longest_ago():
    cache = BoundedCache(25_000)
    computed = []

    def compute(key):
        computed.append(key)
        return np.zeros(1000)

    for key in "abacb":
        cache.get(key, partial(compute, key))
    assert computed == list("abcb")
    assert cache.used_bytes <= 25_000


@pytest.mark.parametrize("mode", [0o660, 0o606])
def test_a_file_that_others_may_write_is_not_loaded_but_replaced(traces, tmp_path, mode):
    traces()
    (file,) = (tmp_path / "kernels").iterdir()
    file.chmod(mode)
    assert [traces(), traces()] == [True, False]


@pytest.mark.parametrize("mode", [0o770, 0o1777])
def test_nothing_is_loaded_from_a_folder_that_others_may_write(traces, tmp_path, mode):
    traces()
    (tmp_path / "kernels").chmod(mode)
    assert [traces(), traces()] == [True, True]
    assert "others may write" in isrs("info").text


def test_a_link_in_the_cache_is_not_followed(traces, tmp_path):
    traces()
    (file,) = (tmp_path / "kernels").iterdir()
    file.symlink_to(file.rename(tmp_path / "elsewhere"))
    assert traces()


def test_the_file_that_is_opened_is_the_one_that_is_checked(traces, tmp_path, monkeypatch):
    traces()
    (file,) = (tmp_path / "kernels").iterdir()
    shared = tmp_path / "shared"
    shared.write_bytes(file.read_bytes())
    shared.chmod(0o666)
    real_open = os.open

    def swap_and_open(path, *args, **options):
        if str(path).endswith(file.name):
            shared.replace(file)
        return real_open(path, *args, **options)

    monkeypatch.setattr(os, "open", swap_and_open)
    assert traces()
    assert not shared.exists()
