"""The QAM terms beside the split-step simulation, and beside a published case. Updates docs/validation.md."""

import argparse
from itertools import product

import numpy as np
from common import DOCS, markdown, update_page
from links import comb, db, span
from matplotlib.figure import Figure

from gnpy_isrs_integral import Channels, Settings, simulate, solve_coherent
from gnpy_isrs_integral.cli.figures.spectra import BLUE, GREY, ORANGE, png

FORMATS = {"gaussian": ("Gaussian", GREY), "16qam": ("16QAM", BLUE), "qpsk": ("QPSK", ORANGE)}
FIBRES = {"Standard": span(isrs=False), "Zero dispersion": span(dispersion=0, slope=0.09, isrs=False)}
LAUNCH_DBM = -18  # the model is of first order, and without dispersion five spans turn the phase a long way
SPAN_COUNTS = (1, 2, 3, 5, 7, 10)
# NLI / P³ in dB(1/mW²), from Serena and Bononi, J. Lightwave Technol. 33, 1459, as later papers quote it.
PUBLISHED = {"gaussian": -23.5, "16qam": -25.1, "qpsk": -26.3}
MATCHED = Settings(receiver="matched")


def sending(modulation: str, channels: Channels) -> Channels:
    return Channels(channels.frequency, channels.baud_rate, channels.roll_off, channels.power, modulation)


def agreement(symbols: int) -> str:
    rows = []
    for seed, (fibre, count, roll_off) in enumerate(product(FIBRES, (1, 5), (0.01, 0.2))):
        rows.append([fibre, count, roll_off])
        for modulation in ("qpsk", "16qam"):
            channels = sending(modulation, comb(3, 40, 32, roll_off, LAUNCH_DBM))
            path = [(channels, FIBRES[fibre])] * count
            simulation = simulate(path, symbols=symbols, seed=seed)
            error = db(solve_coherent(path) * channels.power / simulation.nli)
            rows[-1].append(f"{error.mean():+.2f} / {abs(error).max():.2f} ± {simulation.uncertainty_db.mean():.2f}")
        print(*rows[-1], sep=" | ", flush=True)
    table = markdown(["Fibre", "Spans", "Roll-off", "QPSK", "16QAM"], rows)
    return f"{symbols:,} symbols a channel and polarisation.\n\n{table}"


def growth(symbols: int) -> bytes:
    figure = Figure(figsize=(8, 4.2), layout="constrained")
    panel, counts = figure.subplots(), np.arange(1, max(SPAN_COUNTS) + 1)
    for modulation, (label, colour) in FORMATS.items():
        channels = sending(modulation, comb(3, 40, 32, 0.01, LAUNCH_DBM))
        link, milliwatts = (channels, FIBRES["Standard"]), channels.power[1] * 1e3
        model = [solve_coherent([link] * count, MATCHED)[1] for count in counts]
        panel.plot(counts, db(np.array(model) / milliwatts**2), color=colour, label=f"{label}, model")
        runs = [simulate([link] * count, symbols=symbols, seed=count) for count in SPAN_COUNTS]
        values = [db(run.sampled_nli[1] / channels.power[1] / milliwatts**2) for run in runs]
        dots = {"fmt": "o", "color": colour, "markersize": 4, "label": f"{label}, simulation"}
        panel.errorbar(SPAN_COUNTS, values, [run.uncertainty_db[1] for run in runs], **dots)
    panel.set(xlabel="Spans of 80 km", ylabel="NLI / P³, in dB(1/mW²)", xticks=counts)
    panel.set_title("The middle one of 3 × 32 GBd on standard fibre", fontsize=11)
    panel.grid(color="#DDDDDD", linewidth=0.6)
    return png(figure, [panel], bands=False)


def published() -> str:
    paths = ([(sending(name, comb(15, 37.5, 32, 0.01)), span(100, isrs=False))] * 5 for name in FORMATS)
    rows = [
        ["Published", *(f"{PUBLISHED[name]:.1f}" for name in FORMATS)],
        ["Ours", *(f"{db(solve_coherent(path, MATCHED)[7]):.1f}" for path in paths)],  # at 1 mW
    ]
    return markdown(["NLI / P³, in dB(1/mW²)", *(label for label, _ in FORMATS.values())], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--symbols", type=int, default=65536, help="for the table; the figure takes a quarter")
    symbols = parser.parse_args().symbols
    update_page("validation.md", "published", published())
    update_page("validation.md", "formats", agreement(symbols))
    (DOCS / "formats.png").write_bytes(growth(symbols // 4))


if __name__ == "__main__":
    main()
