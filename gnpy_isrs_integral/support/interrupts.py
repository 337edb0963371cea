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

INTERRUPTED = 130  # the exit status
REPEAT_S = 0.05


class CtrlC:
    def __init__(self) -> None:
        self._watched = self._asked = self._raised = self._over = False
        self._lock = threading.Lock()

    def should_stop(self) -> bool:
        """For work that can end early with a result. From its first call on, one press only makes this true."""
        self._watched = True
        return self._asked

    def _on_signal(self, *_: object) -> None:
        if self._watched and not self._asked:
            self._asked = True
            return
        if self._over or (self._raised and _is_unwinding()):
            return
        if not self._raised:
            self._raised = True
            _thread.start_new_thread(self._repeat, ())  # the handler may have cut into the threading module
        raise KeyboardInterrupt

    def _repeat(self) -> None:
        while not self._over:
            time.sleep(REPEAT_S)
            with self._lock:
                if not self._over:
                    _thread.interrupt_main()

    @contextmanager
    def heard(self) -> Iterator[None]:
        """After a press that `should_stop` has not taken, the block ends with KeyboardInterrupt."""
        handler, report = signal.getsignal(signal.SIGINT), sys.unraisablehook
        if handler is None or threading.current_thread() is not threading.main_thread():
            yield
            return
        sys.unraisablehook = lambda item: None if item.exc_type is KeyboardInterrupt else report(item)
        signal.signal(signal.SIGINT, self._on_signal)
        try:
            yield
        finally:
            self._over = True
            with self._lock:
                signal.signal(signal.SIGINT, handler)
            sys.unraisablehook = report
            if self._raised:
                raise KeyboardInterrupt


def _is_unwinding() -> bool:
    """Whether the code at hand is cleaning up after a KeyboardInterrupt, which must not be cut short."""
    error = sys.exception()
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None
