"""Printing users' names where the output is not UTF-8, as with an ASCII locale or a redirect on Windows."""

import io
import sys


def escape_unprintable_letters() -> None:
    """As Python does on stderr. Only for a process that is a command: it lasts."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
