"""Lasting changes to the interpreter, which only a process that runs one command and ends may make."""

import atexit
import gc
import io
import sys


def own_the_process() -> None:
    """Spare the garbage collector needless work, and let any name be printed. A library call must not do this."""
    # Frozen objects, such as those of the imported modules, are left out of the collector's searches. The price is
    # that reference cycles which exist now, or at the exit, are never freed.
    gc.freeze()
    atexit.register(gc.freeze)
    # Where the output is not UTF-8 (an ASCII locale, a redirect on Windows), users' names are escaped, as on stderr.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
