"""A progress line on a terminal's stderr, for runs of more than a few seconds."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event, Thread, current_thread, main_thread
from typing import Any

DELAY_S = 2.0
REFRESH_S = 0.25

_bars: list[Any] = []


def advance(unit: str, amount: float = 1, note: str | None = None) -> None:
    """Count work on the line, if it counts `unit`."""
    for bar in [bar for bar in _bars if bar.unit == unit]:
        bar.n += amount
        if bar.total and bar.n > bar.total:  # the total was an estimate
            bar.total = bar.n * 1.5
        if note:
            bar.set_postfix_str(note, refresh=False)


def make_room() -> None:
    """Clear the line, before a message is written over it."""
    for bar in _bars:
        if bar.format_dict["elapsed"] > DELAY_S:
            bar.clear()


@contextmanager
def progress(description: str, unit: str, total: float | None = None) -> Iterator[None]:
    """A thread draws the line, so that its clock runs while a kernel compiles. One line is shown at a time."""
    if _bars or current_thread() is not main_thread() or not (sys.stderr and sys.stderr.isatty()):
        yield
        return
    from tqdm import tqdm

    layout = (
        "{desc}: {percentage:3.0f}% |{bar}| [{elapsed}]" if total else "{desc}: {n:.0f} {unit} [{elapsed}{postfix}]"
    )
    bar = tqdm(desc=description, unit=unit, total=total, bar_format=layout, delay=DELAY_S, leave=False, miniters=0)
    done = Event()

    def draw() -> None:
        while not done.wait(REFRESH_S):
            bar.update(0)

    thread = Thread(target=draw, daemon=True)
    _bars.append(bar)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        _bars.pop().close()
