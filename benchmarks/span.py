"""One span by us, by the paper's grid and by GNPy's three models: error against time. Updates docs/benchmarks.md."""

import logging
from itertools import count
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from common import CASES, DOCS, as_project, hardware, markdown, seconds, update_page
from gnpy.core.exceptions import ParametersError
from gnpy.core.info import carriers_to_spectral_information
from gnpy.core.parameters import SimParams
from gnpy.core.science_utils import NliSolver, RamanSolver
from gnpy.tools import json_io
from matplotlib.figure import Figure

from gnpy_isrs_integral.cli.figures.spectra import BLUE, GREEN, GREY, ORANGE, png

LINKS = {"c_full_load": "C band, 96 channels", "o_to_u": "O to U, 557 channels"}
OURS = {
    "Integral, standard": ({}, BLUE),
    "Integral, high": ({"accuracy": "high"}, BLUE),
    "Our closed form": ({"name": "isrs_gn_closed_form"}, GREEN),
    "Paper's grid, 75": ({"riemann": {"samples": 75, "steps_per_km": 0.95}}, ORANGE),
    "Paper's grid, 150": ({"riemann": {"samples": 150, "steps_per_km": 1.4}}, ORANGE),
}
GNPY_RAMAN = {"flag": True, "result_spatial_resolution": 10e3, "solver_spatial_resolution": 50}  # its example's

_loads = count(1)


def load(case: dict, solver: Any, new: bool = False) -> tuple[Any, Any]:
    """A `new` span differs by up to a tenth from every other, as even two solvers share an equal span's profile."""
    change = new * (next(_loads) * 0.618034 % 1) / 10
    case = case | {"params": case["params"] | {"length": round(case["params"]["length"] * (1 + change), 3)}}
    with TemporaryDirectory() as folder:
        project = as_project(case, Path(folder))
        project.span["nli_solver"] = solver
        fiber = project.element("span0")
        light = carriers_to_spectral_information(json_io.load_initial_spectrum(Path(folder, "spectrum.json")), 1e-3)
    light.apply_attenuation_lin((1 - change) ** np.linspace(0, 1, light.number_of_channels))
    return fiber, light


def errors_db(case: dict, snr_db: np.ndarray, sample: Any = slice(None)) -> np.ndarray:
    return abs(snr_db[np.array(case["expected"]["channel"]) - 1] - case["expected"]["snr_nli_db"])[sample]


def whole_span(case: dict, solver: Any, repeats: int) -> tuple[float, np.ndarray]:
    fiber, light = load(case, solver)
    fiber.propagate(light)
    others = (load(case, solver, new=True) for _ in range(repeats))
    return median(seconds(other.propagate, lit) for other, lit in others), errors_db(case, light.snr_nli_db)


def three_channels(case: dict, method: str) -> tuple[float, np.ndarray]:
    """GNPy's GGN models are timed on three channels, and the time is scaled to all of them."""
    numbers = case["expected"]["channel"]
    sample = [len(numbers) // 6, len(numbers) // 2, 5 * len(numbers) // 6]
    fiber, light = load(case, method)
    SimParams.set_params(
        {"raman_params": GNPY_RAMAN, "nli_params": {"computed_channels": [numbers[k] for k in sample]}}
    )
    profile, nli = RamanSolver.calculate_stimulated_raman_scattering(light, fiber), []
    time = seconds(lambda: nli.append(NliSolver.compute_nli(light, profile, fiber)))
    return time * light.number_of_channels / 3, errors_db(case, 10 * np.log10(light.pch / nli[0] - 1), sample)


def measure(case: dict) -> dict[str, tuple[float, np.ndarray, str]]:
    SimParams.set_params({})
    results = {name: (*whole_span(case, s, 1 if "riemann" in s else 9), colour) for name, (s, colour) in OURS.items()}
    results["gn_model_analytic"] = (*whole_span(case, "gn_model_analytic", 9), GREY)
    for method in ("ggn_approx", "ggn_spectrally_separated"):
        try:
            results[method] = (*three_channels(case, method), GREY)
        except ParametersError as error:
            print(error)
    return results


def beside_the_closed_form() -> None:
    """The two take turns, so that a change in the machine's speed falls on both."""
    SimParams.set_params({})
    rows = []
    for name, title in LINKS.items():
        spans = [[load(CASES[name], solver, new=True) for solver in ({}, "gn_model_analytic")] for _ in range(26)]
        ours, other = np.median([[seconds(f.propagate, light) for f, light in pair] for pair in spans][1:], 0) * 1e3
        rows.append([title, f"{ours:.1f} / {other:.1f}", f"{ours / other:.1f}"])
    headers = ["The integral over `gn_model_analytic`, in turns", "Times (ms)", "Ratio"]
    update_page("benchmarks.md", "turns", markdown(headers, rows))


def main() -> None:
    figure, tables = Figure(figsize=(10, 4.2), layout="constrained"), [f"On {hardware()}."]
    axes = figure.subplots(1, 2, sharey=True)
    for panel, (name, title) in zip(axes, LINKS.items(), strict=True):
        results, rows = measure(CASES[name]), []
        for model, (time, errors, colour) in results.items():
            ratio = time / results["Integral, standard"][0]
            rows.append(
                [
                    model,
                    f"{time:.2g}" if time < 10 else f"{time:.0f}",
                    f"{ratio:,.{2 if ratio < 100 else 0}f}",
                    f"{errors.mean():.3f} / {errors.max():.3f}",
                ]
            )
            panel.loglog(time, errors.max(), "o", color=colour)
            side = {"ha": "center", "xytext": (0, 7)} if colour == GREY else {"xytext": (6, -3 - 5 * (colour == GREEN))}
            panel.annotate(model, (time, errors.max()), textcoords="offset points", fontsize=8, **side)
        panel.set(title=title, xlabel="Time for one new span (s)", xlim=(1e-4, 3e3), ylim=(2e-3, 30))
        panel.grid(color="#DDDDDD", linewidth=0.6)
        tables.append(markdown([title, "Time (s)", "Times standard's", "NLI error in dB, mean / largest"], rows))
    axes[0].set_ylabel("Largest NLI error (dB)")
    (DOCS / "benchmark.png").write_bytes(png(figure, axes, bands=False))
    update_page("benchmarks.md", "span", "\n\n".join(tables))


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    beside_the_closed_form()
    main()
