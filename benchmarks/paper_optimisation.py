"""The paper's table of power and throughput per band, beside ours. Updates docs/optimiser.md."""

from dataclasses import replace

import numpy as np
from common import DOCS, PAPER_LINK, markdown, update_page
from gnpy.tools import json_io, worker_utils
from gnpy.topology.request import compute_constrained_path

from gnpy_isrs_integral import Goal, optimise_path
from gnpy_isrs_integral.cli.figures.spectra import comparison_figure
from gnpy_isrs_integral.cli.tables.columns import band_table

TRANSCEIVER_SNR_DB = 20
# From arXiv:2401.18022, for the O to the U band: power in dBm, Tb/s, and Tb/s with the transceiver's noise.
PAPER = {
    "segments": (
        (25.6, 23.2, 20.5, 16.3, 18.0, 19.4, 29.4),
        (139.6, 193.2, 141.0, 67.1, 117.7, 88.4, 747),
        (130.4, 159.9, 106.0, 46.9, 80.7, 63.7, 587.5),
    ),
    "uniform": (
        (24.2, 23.4, 21.3, 17.7, 20.0, 19.0, 29.3),
        (139.8, 189.0, 134.6, 66.4, 119.3, 89.8, 739),
        (130.9, 158.2, 104.3, 46.8, 80.9, 63.9, 585.0),
    ),
}
QUANTITIES = ("power (dBm)", "throughput (Tb/s)", f"the same with a {TRANSCEIVER_SNR_DB} dB transceiver")


def main() -> None:
    equipment = json_io.load_equipment(PAPER_LINK / "equipment.json")
    network = json_io.load_network(PAPER_LINK / "network.json", equipment)
    spectrum = json_io.load_initial_spectrum(PAPER_LINK / "spectrum.json")
    path, rows = compute_constrained_path(network, worker_utils.designed_network(equipment, network, "A", "B")[1]), []
    for profile, published in PAPER.items():
        optimum = optimise_path(network, equipment, path, spectrum, Goal(profile))
        snr_db = -10 * np.log10(10 ** (-optimum.after.gsnr_db / 10) + 10 ** (-TRANSCEIVER_SNR_DB / 10))
        ideal, noisy = band_table(optimum.after), band_table(replace(optimum.after, snr_db=snr_db))
        ours = (ideal["total_launch_dbm"], ideal["throughput_tbps"], noisy["throughput_tbps"])
        for quantity, mine, theirs in zip(QUANTITIES, ours, published, strict=True):
            rows.append([f"`{profile}`, {quantity}", *(f"{a:.1f} ({b})" for a, b in zip(mine, theirs, strict=True))])
        if profile == "segments":
            (DOCS / "optimisation.png").write_bytes(
                comparison_figure(optimum.before, optimum.after, "The paper's link")
            )
    update_page("optimiser.md", "paper", markdown(["Ours (the paper's)", *ideal["band"]], rows))


if __name__ == "__main__":
    main()
