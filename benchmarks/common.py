"""What the benchmarks share."""

import os
import platform
import re
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from tabulate import tabulate

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAPER_LINK = ROOT / "example_networks" / "o_to_u"

# The reference cases, and their conversion to GNPy's files, live with the tests.
sys.path.insert(0, str(ROOT / "tests"))
from cases import CASES, FORMATS, as_project, errors_db  # noqa: E402, F401
from projects import GNPY_EXAMPLES, SOLVER, Project, read  # noqa: E402, F401

# Until a large block is freed, glibc maps each big array anew, and the first model timed would pay for page faults.
np.empty(30 << 20, np.uint8)


def hardware() -> str:
    name = platform.processor()
    with suppress(OSError, IndexError):
        name = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    return f"{os.cpu_count()} cores of {name}, GNPy {version('gnpy')}, JAX {version('jax')}"


def seconds(function: Callable[..., Any], *args: Any) -> float:
    start = time.perf_counter()
    function(*args)
    return time.perf_counter() - start


def command_seconds(words: Sequence[Any], repeats: int = 1) -> float:
    """The median time of a command from this Python's environment."""
    line = [str(Path(sys.executable).with_name(words[0])), *map(str, words[1:])]
    return median(seconds(lambda: subprocess.run(line, check=True, capture_output=True)) for _ in range(repeats))


def markdown(headers: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    return tabulate(rows, headers, tablefmt="github", disable_numparse=True)


def update_page(name: str, marker: str, text: str) -> None:
    """Replace the part of a docs page between `<!-- marker -->` and `<!-- end -->`, and show it."""
    page, start = DOCS / name, f"<!-- {marker} -->\n"
    before, rest = page.read_text(encoding="utf-8").split(start)
    page.write_text(f"{before}{start}{text}\n{rest[rest.index('<!-- end -->') :]}", encoding="utf-8")
    print(text, end="\n\n", flush=True)
