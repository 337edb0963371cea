"""Lasting changes to the interpreter, which only a process that runs one command and ends may make."""

import atexit
import gc
import io
import sys


def own_the_process() -> None:
    # Spares the collector's searches through the imported modules. Cycles that exist now, or at the exit, stay.
    gc.freeze()
    atexit.register(gc.freeze)
    # Where the output is not UTF-8 (an ASCII locale, a redirect on Windows), users' names are escaped, as on stderr.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
