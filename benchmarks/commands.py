"""Whole commands beside GNPy's own, with peak memory. A run of all the rows updates docs/benchmarks.md."""

import argparse
import compileall
import os
import random
import subprocess
import sys
import time
from functools import cache
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory, TemporaryFile
from typing import Any, NamedTuple

from common import GNPY_EXAMPLES, ROOT, SOLVER, Project, hardware, markdown, read, update_page

REQUESTS = 200
ENOUGH_SECONDS, MOST_RUNS = 10, 5  # a command is repeated until either is reached
Words = tuple[Any, ...]


class Row(NamedTuple):
    title: str
    ours: Words
    other: Words
    warm: bool = True


def requests(topology: dict) -> dict:
    ends, choose = [e["uid"] for e in topology["elements"] if e["type"] == "Transceiver"], random.Random(1)
    wanted = {
        "technology": "flexi-grid",
        "trx_type": "Voyager",
        "trx_mode": "mode 1",
        "spacing": 50e9,
        "path_bandwidth": 100e9,
    }
    return {
        "path-request": [
            {"request-id": str(number), "source": a, "destination": b, "src-tp-id": a, "dst-tp-id": b}
            | {"bidirectional": False, "path-constraints": {"te-bandwidth": wanted}}
            for number, (a, b) in enumerate(choose.sample(ends, 2) for _ in range(REQUESTS))
        ]
    }


def make_rows(project: Project) -> dict[str, Row]:
    def equipment(accumulation: str) -> Words:
        library = read(GNPY_EXAMPLES / "eqpt_config.json")
        library["Span"][0]["nli_solver"] = {"name": SOLVER, "accumulation": accumulation}
        return "-e", project.write(f"{accumulation}.json", library)

    topology, folder = read(GNPY_EXAMPLES / "CORONET_CONUS_Topology.json"), ROOT / "example_networks" / "raman"
    del topology["metadata"]
    conus, integral = project.write("conus.json", topology), equipment("incoherent")
    example, optimise = ("gnpy-transmission-example",), ("gnpy-isrs", "optimise", "--out", project.out)
    plan = ("gnpy-path-request", conus, project.write("requests.json", requests(topology)))
    path = (conus, "trx Seattle", "trx Miami")
    raman = (folder / "network.json", "-e", folder / "equipment.json", "--spectrum", folder / "spectrum.json")
    one_run = "over one `gnpy-transmission-example` of it"
    return {
        "warm": Row("GNPy's default example with the integral, over without", example + integral, example),
        "cold": Row("The same with an empty cache", example + integral, example, warm=False),
        "requests": Row(f"{REQUESTS} requests on CORONET CONUS, over GNPy's default model", plan + integral, plan),
        "coherent": Row(
            "Seattle to Miami on CORONET CONUS, `coherent` over `incoherent`",
            example + path + equipment("coherent"),
            example + path + integral,
        ),
        "path": Row(f"`optimise` on that path, {one_run}", optimise + path + integral, example + path + integral),
        "sections": Row(
            "`optimise --all-sections` on CORONET CONUS, over those requests with GNPy's default model",
            (*optimise, conus, "--all-sections", *integral),
            plan,
        ),
        "raman": Row(f"`optimise` on `example_networks/raman`, {one_run}", optimise + raman, example + raman),
    }


def run_once(words: Words, kernels: Path) -> tuple[float, float]:
    """Seconds, and peak memory in GB."""
    line = [Path(sys.executable).with_name(words[0]), *words[1:]]
    environment = os.environ | {"GNPY_ISRS_CACHE": str(kernels)}
    with TemporaryFile() as output:
        start = time.perf_counter()
        with subprocess.Popen(line, stdout=output, stderr=output, env=environment) as process:
            _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        if status:
            output.seek(0)
            sys.exit(f"{' '.join(map(str, words))} failed:\n{output.read().decode()[-2000:]}")
    return seconds, usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


@cache
def measure(words: Words, kernels: Path, warm: bool) -> tuple[float, float]:
    """The median time and the highest memory. With a warm cache, a first run that compiled is not timed."""
    times: list[float] = []
    peak, first = 0.0, True
    while sum(times) < ENOUGH_SECONDS and len(times) < MOST_RUNS:
        before = set(kernels.glob("*"))
        with TemporaryDirectory() as empty:
            seconds, memory = run_once(words, kernels if warm else Path(empty))
        if not first or before == set(kernels.glob("*")):
            times.append(seconds)
        peak, first = max(peak, memory), False
    return median(times), peak


def main(folder: Path) -> None:
    rows, table = make_rows(Project(folder)), []
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of {', '.join(rows)} (default: all)")
    chosen = parser.parse_args().rows
    if unknown := set(chosen) - rows.keys():
        parser.error(f"there is no row {', '.join(unknown)}")
    compileall.compile_dir(ROOT / "gnpy_isrs_integral", quiet=1)  # as pip does, and has done for GNPy
    for name in chosen or rows:
        row = rows[name]
        ours, memory = measure(row.ours, folder / "kernels", row.warm)
        other, _ = measure(row.other, folder / "kernels", True)
        table.append([row.title, f"{ours:.1f} / {other:.1f}", f"{ours / other:.2f}", f"{memory:.2f}"])
        print(name, *table[-1][1:], sep="  ", file=sys.stderr)
    text = f"On {hardware()}.\n\n{markdown(['What', 'Times (s)', 'Ratio', 'Peak memory (GB)'], table)}"
    if chosen:
        print(text)
    else:
        update_page("benchmarks.md", "commands", text)


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        main(Path(scratch))
