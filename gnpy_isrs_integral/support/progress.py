"""A progress line on a terminal's stderr, for runs of more than a few seconds.

A command opens the line with `progress`, and says which unit it counts, such as "spans". Code at any depth reports its
work with `advance`, and need not know whether a line is shown.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event, Thread, current_thread, main_thread
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tqdm import tqdm

DELAY_S = 2.0  # a run that is shorter shows no line
REFRESH_S = 0.25
OVERRUN_FACTOR = 1.5  # when the work passes its estimated total, the total becomes this multiple of the work so far
LAYOUT_WITH_TOTAL = "{desc}: {percentage:3.0f}% |{bar}| [{elapsed}]"
LAYOUT_WITHOUT_TOTAL = "{desc}: {n:.0f} {unit} [{elapsed}{postfix}]"

_open_bar: "tqdm | None" = None


def advance(unit: str, amount: float = 1, note: str | None = None) -> None:
    """Add `amount` of work to the line, if one is open that counts `unit`. A line with no total shows the `note`."""
    bar = _open_bar
    if bar is None or bar.unit != unit:
        return
    bar.n += amount
    if bar.total and bar.n > bar.total:
        bar.total = bar.n * OVERRUN_FACTOR
    if note:
        bar.set_postfix_str(note, refresh=False)


def make_room() -> None:
    """Clear the line if it is showing, so that a message is not written over it."""
    bar = _open_bar
    if bar is not None and bar.format_dict["elapsed"] > DELAY_S:
        bar.clear()


@contextmanager
def progress(description: str, unit: str, total: float | None = None) -> Iterator[None]:
    """Show a line during the block that counts `unit`: as a percentage if a `total` is given, and else as a number.

    Only the main thread opens a line, only on a terminal, and only if none is open already. A thread of its own draws
    the line, so that its clock runs while a kernel compiles.
    """
    global _open_bar
    if _open_bar is not None or current_thread() is not main_thread() or not (sys.stderr and sys.stderr.isatty()):
        yield
        return
    from tqdm import tqdm

    layout = LAYOUT_WITH_TOTAL if total else LAYOUT_WITHOUT_TOTAL
    bar = tqdm(desc=description, unit=unit, total=total, bar_format=layout, delay=DELAY_S, leave=False, miniters=0)
    done = Event()

    def draw() -> None:
        while not done.wait(REFRESH_S):
            bar.update(0)

    thread = Thread(target=draw, daemon=True)
    _open_bar = bar
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        _open_bar = None
        bar.close()
