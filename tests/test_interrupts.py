"""Ctrl-C ends a command wherever it lands, even in code that would lose it."""

import gc
import signal
import sys
import time
from contextlib import suppress

import pytest
from gnpy.tools import json_io

from gnpy_isrs_integral.support.interrupts import CtrlC


@pytest.fixture(autouse=True)
def _as_in_a_terminal():
    """Give Ctrl-C Python's usual handler, and check that the test leaves that and the unraisable hook in place."""
    handler_before = signal.signal(signal.SIGINT, signal.default_int_handler)
    hook_before = sys.unraisablehook
    yield
    handler_after = signal.signal(signal.SIGINT, handler_before)
    assert handler_after == signal.default_int_handler
    assert sys.unraisablehook == hook_before


def press(*_):
    """Press Ctrl-C."""
    signal.raise_signal(signal.SIGINT)


def in_a_finaliser():
    type("Doomed", (), {"__del__": press})()


def in_the_collector():
    gc.callbacks.append(press)
    try:
        gc.collect(0)
    finally:
        gc.callbacks.remove(press)


def in_code_that_swallows_it():
    with suppress(BaseException):
        press()


def in_an_import_that_renames_it():
    try:
        press()
    except KeyboardInterrupt:
        raise ImportError("initialization failed") from None


@pytest.mark.parametrize(
    "lose", [in_a_finaliser, in_the_collector, in_code_that_swallows_it, in_an_import_that_renames_it]
)
@pytest.mark.parametrize("command", ["gnpy", "report", "optimise"])
def test_a_press_ends_the_command_wherever_it_lands(project, monkeypatch, lose, command):
    went_on = []

    def long_work(*_):
        lose()
        for _ in range(1000):
            time.sleep(0.01)
        went_on.append(True)

    monkeypatch.setattr(json_io, "network_from_json", long_work)
    run = project.run() if command == "gnpy" else project.command(command)
    assert (run.status, went_on, project.out.exists()) == (130, [], False)
    assert "interrupted" in run.text.lower()
    assert "Traceback" not in run.text


def test_the_clean_up_after_a_press_is_not_cut_short():
    done = []

    def work():
        try:
            press()
        finally:
            time.sleep(0.15)
            done.append(True)

    with pytest.raises(KeyboardInterrupt), CtrlC().heard():
        work()
    assert done


def test_a_search_gets_one_press_to_end_by_itself():
    ctrl_c = CtrlC()
    seen = []

    def search():
        for _ in range(3):
            seen.append(ctrl_c.should_stop())
            press()

    with pytest.raises(KeyboardInterrupt), ctrl_c.heard():
        search()
    assert seen == [False, True]
