"""The paper's comparison with a split-step simulation at zero dispersion. Updates docs/validation.md."""

import argparse
import warnings
from dataclasses import replace

import numpy as np
from common import DOCS, markdown, update_page
from scipy.constants import c

from gnpy_isrs_integral import AccuracyWarning, Channels, Span, simulate, wideband_fibre
from gnpy_isrs_integral.cli.commands.validate import comparison, draw, errors_db
from gnpy_isrs_integral.cli.figures.spectra import panels, png

POWERS_DBM = (-2, 0, 2, 4, 6)
PLOTTED_DBM = (-2, 2, 6)
# Mean and largest error in dB at each power, from arXiv:2401.18022.
PAPER_INTEGRAL = ((0.13, 0.65), (0.18, 0.59), (0.21, 0.72), (0.38, 1.02), (0.79, 1.81))
PAPER_CLOSED_FORM = ((1.84, 3.47), (1.78, 3.39), (1.75, 3.28), (1.58, 2.99), (1.14, 2.37))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--channels", type=int, default=101)
    parser.add_argument("--symbols", type=int, default=8192)
    args = parser.parse_args()
    warnings.simplefilter("ignore", AccuracyWarning)  # that the closed form does not hold here is the point
    fibre = wideband_fibre({"step_index": {"core_diameter_um": 8.2, "delta_percent": 0.36}})
    span = Span(80e3, replace(fibre, gamma=lambda f: 2e-3 + 0 * f))
    frequency = c / 1302.3e-9 + (np.arange(args.channels) - (args.channels - 1) / 2) * 100e9
    simulations, tables = [], []
    for seed, dbm in enumerate(POWERS_DBM):
        channels = Channels(frequency, 96e9, 0.01, 1e-3 * 10 ** (dbm / 10))
        simulations.append(simulate(channels, span, args.symbols, seed))
        tables.append(comparison([(channels, span)], simulations[-1]))
        print(f"{dbm} dBm is done", flush=True)

    def ours(model: str) -> list[str]:
        return [f"{abs(e).mean():.2f} / {abs(e).max():.2f}" for e in (errors_db(table)[model] for table in tables)]

    rows = [
        ["Our integral, `matched`", *ours("matched")],
        ["Our integral, `centre`", *ours("centre")],
        ["The paper's integral", *(f"{mean:.2f} / {most:.2f}" for mean, most in PAPER_INTEGRAL)],
        ["Our closed form", *ours("closed_form")],
        ["The paper's closed form", *(f"{mean:.2f} / {most:.2f}" for mean, most in PAPER_CLOSED_FORM)],
        ["Our `matched` NLI less the simulation's, mean", *(f"{errors_db(t)['matched'].mean():+.2f}" for t in tables)],
        ["Our simulation's standard error, mean", *(f"{s.uncertainty_db.mean():.2f}" for s in simulations)],
        ["Its change with twice the steps, mean", *(f"{s.step_error_db:.3f}" for s in simulations)],
    ]
    size = f"{args.channels} channels, {simulations[0].symbols:,} symbols a channel and polarisation"
    steps = f"up to {max(s.steps for s in simulations):,} steps"
    table = markdown(["Error in dB, mean / largest", *(f"{dbm} dBm" for dbm in POWERS_DBM)], rows)
    update_page("validation.md", "paper", f"{size}, and {steps}.\n\n{table}")
    labels = [f"SNR from NLI (dB)\nat {dbm} dBm" for dbm in PLOTTED_DBM]
    figure, axes = panels(f"{args.channels} × 96 GBd about 1302.3 nm, 80 km", labels, 2.1)
    for panel, dbm in zip(axes, PLOTTED_DBM, strict=True):
        draw(panel, tables[POWERS_DBM.index(dbm)])
    (DOCS / "validation.png").write_bytes(png(figure, axes, bands=False))


if __name__ == "__main__":
    main()
