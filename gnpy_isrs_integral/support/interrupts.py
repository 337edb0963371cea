"""Ctrl-C that is never lost.

Python drops a KeyboardInterrupt that arises in `__del__` or in a callback of the garbage collector, which JAX has, and
an import or a compiled call may turn it into another error. So a press is raised again until it has left the block.
"""

import _thread
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

INTERRUPTED = 130  # the usual exit status after Ctrl-C: 128 plus the number of SIGINT
REPEAT_S = 0.05  # the wait before a press that may have been dropped is raised again


class CtrlC:
    """The handler of Ctrl-C for one command, which runs inside `with ctrl_c.heard():`.

    A press ends that block with a KeyboardInterrupt. But work that can end early with a result, such as the
    optimiser's search, polls `should_stop`. The first press then only asks it to stop, and the second interrupts.
    """

    def __init__(self) -> None:
        self._is_polled = False  # `should_stop` has been called
        self._stop_requested = False  # a press has asked the polling work to stop
        self._interrupted = False  # a press has raised a KeyboardInterrupt
        self._block_ended = False
        self._lock = threading.Lock()  # it keeps a repeat from being sent once the old handler is back

    def should_stop(self) -> bool:
        """Return whether the user has asked to stop. From the first call on, one press only makes this true."""
        self._is_polled = True
        return self._stop_requested

    def _on_signal(self, *_: object) -> None:
        """Handle one SIGINT, which is a real press or a repeat of one."""
        if self._is_polled and not self._stop_requested:
            self._stop_requested = True
            return
        if self._block_ended or (self._interrupted and _is_unwinding()):
            return
        if not self._interrupted:
            self._interrupted = True
            # The handler may have cut into the `threading` module, so the thread is started without it.
            _thread.start_new_thread(self._repeat_press, ())
        raise KeyboardInterrupt

    def _repeat_press(self) -> None:
        """Interrupt the main thread again and again, until it has left the block."""
        while not self._block_ended:
            time.sleep(REPEAT_S)
            with self._lock:
                if not self._block_ended:
                    _thread.interrupt_main()

    @contextmanager
    def heard(self) -> Iterator[None]:
        """Handle Ctrl-C in the block. After a press that `should_stop` has not taken, it ends in KeyboardInterrupt."""
        old_handler = signal.getsignal(signal.SIGINT)
        old_unraisable_hook = sys.unraisablehook
        # Only the main thread may set a handler, and one that was not set from Python could not be put back.
        if old_handler is None or threading.current_thread() is not threading.main_thread():
            yield
            return

        def hide_dropped_presses(unraisable: "sys.UnraisableHookArgs") -> None:
            if unraisable.exc_type is not KeyboardInterrupt:
                old_unraisable_hook(unraisable)

        sys.unraisablehook = hide_dropped_presses
        signal.signal(signal.SIGINT, self._on_signal)
        try:
            yield
        finally:
            self._block_ended = True
            with self._lock:
                signal.signal(signal.SIGINT, old_handler)
            sys.unraisablehook = old_unraisable_hook
            if self._interrupted:  # the block may have swallowed the press, or turned it into another error
                raise KeyboardInterrupt


def _is_unwinding() -> bool:
    """Return whether the running code is cleaning up after a KeyboardInterrupt, which must not be cut short."""
    error = sys.exception()
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None
