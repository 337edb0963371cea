"""What the gradient, coherent spans and more channels cost, and memory. Updates docs/benchmarks.md."""

import resource
from collections.abc import Callable
from itertools import count
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import jax
import numpy as np
from common import CASES, Project, hardware, markdown, seconds, update_page
from gnpy.core.elements import Fiber
from gnpy.core.info import create_input_spectral_information
from span import LINKS, load

from gnpy_isrs_integral import solve_span
from gnpy_isrs_integral.plugin.propagation.to_model import channels_of, span_of

QAM, MATCHED = {"modulation": "16qam"}, {"receiver": "matched"}

_changes = count(1)


def ratio(slow: Callable[[], Any], fast: Callable[[], Any], repeats: int) -> float:
    """The two take turns, after one turn that compiles."""
    times = [(seconds(slow), seconds(fast)) for _ in range(repeats + 1)][1:]
    return median(a for a, _ in times) / median(b for _, b in times)


def gradient(name: str) -> float:
    fiber, light = load(CASES[name], {})
    span = span_of(fiber, channels := channels_of(light))

    def value(power: Any) -> Any:
        return solve_span(channels.with_power(power), span).nli.sum()

    both = jax.value_and_grad(value)
    return ratio(lambda: jax.block_until_ready(both(channels.power)), lambda: value(channels.power), 15)


def new_span(name: str, solver: dict, calls: int) -> Callable[[], None]:
    """Of a reference case, with a new length and new powers at each call."""
    spans = [load(CASES[name], solver, new=True) for _ in range(calls)]
    return lambda: Fiber.propagate(*spans.pop())


def propagation(solver: dict, channels: int, spacing: float, spans: int = 1, **glass: Any) -> Callable[[], None]:
    """Through GNPy's element, with new lengths at every call."""
    with TemporaryDirectory() as folder:
        project = Project(Path(folder))
        project.span["nli_solver"] = solver
        project.glass.update(glass)
        fiber = project.element()
    fiber.params.con_in = fiber.params.con_out = 0
    first, power = 193.4e12 - channels * spacing / 2, 1e-3 * spacing / 100e9
    shape = (first, first + (channels - 1) * spacing, 0.15, 0.64 * spacing, spacing, 100, power)

    def run() -> None:
        light = create_input_spectral_information(*shape)
        for _ in range(spans):
            fiber.params.length = 60e3 + next(_changes) * 7919.123 % 40e3
            fiber.propagate(light)
            light.pch = np.full(channels, power)

    return run


def peak_gb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def main() -> None:
    propagation({}, 96, 50e9, 100)()
    before = peak_gb()
    propagation({}, 96, 50e9, 1000)()
    rows = [["Peak memory before and after 1,000 different C-band spans", f"{before:.2f} and {peak_gb():.2f} GB"]]
    rows += [
        [f"Value and gradient over the value alone: {title}", f"{gradient(name):.1f}"] for name, title in LINKS.items()
    ]
    for channels in (15, 96):
        times = ratio(
            propagation({"accumulation": "coherent"}, channels, 50e9, 10), propagation({}, channels, 50e9, 10), 5
        )
        rows.append([f"Ten coherent spans over ten incoherent ones: {channels} channels", f"{times:.1f}"])
    for name, title in LINKS.items():
        times = ratio(new_span(name, QAM, 26), new_span(name, MATCHED, 26), 25)
        rows.append([f"A span with 16QAM over a Gaussian one with `matched`: {title}", f"{times:.1f}"])
    for channels in (15, 96):
        coherent = MATCHED | {"accumulation": "coherent"}
        times = ratio(propagation(QAM, channels, 50e9, 10), propagation(coherent, channels, 50e9, 10), 5)
        rows.append(
            [
                f"Ten spans with 16QAM over ten coherent Gaussian ones with `matched`: {channels} channels",
                f"{times:.1f}",
            ]
        )
    for where, few, many in (("on the same 6.25 GHz grid", 6.25e9, 6.25e9), ("in the same 10 THz", 20e9, 2e9)):
        times = ratio(propagation({}, 5000, many), propagation({}, 500, few), 5)
        rows.append([f"5,000 channels over 500, {where} (N² would be 100)", f"{times:.0f}"])
    rows.append(["Peak memory with 5,000 channels", f"{peak_gb():.1f} GB"])
    update_page("benchmarks.md", "costs", f"On {hardware()}.\n\n{markdown(['What', 'Result'], rows)}")


if __name__ == "__main__":
    main()
