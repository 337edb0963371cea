"""Figures over wavelength, with the bands marked."""

import io
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure
from scipy.constants import c

from ...bands import EDGES_NM, NAMES
from ...inputs import Floats
from ...plugin.messages import caution
from ...plugin.network.performance import Performance
from .fonts import any_script

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, RED, GREY, BLACK = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#8C8C8C", "#111111"
FEW_POINTS = 40


def figure_file(name: str, draw: Callable[[], bytes]) -> dict[str, bytes]:
    """Return a figure by its file's name, or nothing and a warning if it fails. A figure never costs the tables."""
    try:
        return {name: draw()}
    except Exception as error:  # Matplotlib can fail in any way, as for a user's settings or fonts
        caution(name, f"it could not be drawn, and is left out: {error!r:.200}")
        return {}


def plain(text: str) -> str:
    """A user's name, safe from Matplotlib's mathematics."""
    return text.replace("$", r"\$")


def panels(title: str, labels: list[str], height: float = 2.5) -> tuple[Figure, Any]:
    figure = Figure(figsize=(8, 0.7 + height * len(labels)), layout="constrained")
    axes = figure.subplots(len(labels), sharex=True, squeeze=False)[:, 0]
    figure.suptitle(plain(title), fontsize=11, wrap=True)
    for panel, label in zip(axes, labels, strict=True):
        panel.set_ylabel(label)
        panel.grid(axis="y", color="#DDDDDD", linewidth=0.6)
        panel.set_axisbelow(True)
        panel.ticklabel_format(useOffset=False)
    axes[-1].set_xlabel("Wavelength (nm)")
    return figure, axes


def trace(panel: Any, frequency: Floats, values: Floats, label: str | None, colour: str, **style: Any) -> None:
    """One value a channel. The line breaks where the spectrum has a gap."""
    steps = np.diff(frequency)
    gaps = np.flatnonzero(steps > 2.5 * np.median(steps if steps.size else 0)) + 1
    wavelength_nm, values = np.insert(c / frequency * 1e9, gaps, np.nan), np.insert(values * 1.0, gaps, np.nan)
    alone = np.isnan(np.append(wavelength_nm[1:], np.nan)) & np.isnan(np.append(np.nan, wavelength_nm[:-1]))
    alone &= ~np.isnan(wavelength_nm)
    few = len(frequency) <= FEW_POINTS
    marked = {"marker": "o", "markersize": 3, "markevery": None if few else list(alone)} if few or alone.any() else {}
    panel.plot(wavelength_nm, values, label=label, color=colour, **{"linewidth": 1.4, **marked, **style})


def png(figure: Figure, axes: Any, bands: bool = True) -> bytes:
    if bands:
        low, high = axes[0].get_xlim()
        for index, name in enumerate(NAMES):
            start, end = max(EDGES_NM[index], low), min(EDGES_NM[index + 1], high)
            for panel in axes if start < end and index % 2 == 0 else ():
                panel.axvspan(start, end, color="#F1F3F6", linewidth=0, zorder=0)
            if end - start > (high - low) / 40:
                place = {"transform": axes[0].get_xaxis_transform(), "ha": "center", "va": "bottom"}
                axes[0].text((start + end) / 2, 1.01, name, fontweight="bold", color="#555555", **place)
        axes[0].set_xlim(low, high)
    for panel in axes:
        if panel.get_legend_handles_labels()[0]:
            panel.legend(loc="center left", bbox_to_anchor=(1.005, 0.5), frameon=False, fontsize=9)
    figure.align_ylabels(axes)
    with rc_context({"text.usetex": False}), any_script(figure):
        figure.savefig(content := io.BytesIO(), format="png", dpi=160, metadata={"Software": None})
    return content.getvalue()


def path_figure(result: Performance, title: str) -> bytes:
    figure, axes = panels(title, ["Channel power (dBm)", "SNR (dB)"])
    trace(axes[0], result.frequency, result.launch_dbm, "Launch", BLUE)
    trace(axes[0], result.frequency, result.fibre_output_dbm, "Fibre output", GREY)
    trace(axes[0], result.frequency, result.received_dbm, "Received", GREEN)
    trace(axes[1], result.frequency, result.snr_ase_db, "ASE", BLUE)
    trace(axes[1], result.frequency, result.snr_nli_db, "NLI", RED)
    if not np.array_equal(result.gsnr_db, result.snr_db):
        trace(axes[1], result.frequency, result.gsnr_db, "GSNR", GREY)
    trace(axes[1], result.frequency, result.snr_db, "Total", BLACK)
    return png(figure, axes)


def comparison_figure(before: Performance, after: Performance, title: str) -> bytes:
    figure, axes = panels(title, ["Launch power (dBm)", "SNR (dB)", "Change in SNR (dB)"], 2.0)
    for result, label, colour in ((before, "Before", GREY), (after, "After", BLUE)):
        trace(axes[0], result.frequency, result.launch_dbm, label, colour)
        trace(axes[1], result.frequency, result.snr_db, label, colour)
    axes[2].axhline(0, color=GREY, linewidth=0.8)
    trace(axes[2], after.frequency, after.snr_db - before.snr_db, None, BLUE)
    return png(figure, axes)


def sections_figure(results: dict[str, tuple[Performance, Performance]], title: str) -> bytes:
    figure, axes = panels(title, [""], min(1 + 0.3 * len(results), 100))
    rows = np.arange(len(results))
    for side, (label, colour) in enumerate((("Before", GREY), ("After", BLUE))):
        values = [pair[side].throughput / 1e12 for pair in results.values()]
        axes[0].barh(rows + 0.38 * (side - 0.5), values, 0.36, label=label, color=colour)
    axes[0].set_yticks(rows, [plain(name) for name in results])
    axes[0].set(xlabel="Shannon's limit for the section's own noise (Tb/s)", ylim=(len(results) - 0.4, -0.6))
    axes[0].grid(False)
    return png(figure, axes, bands=False)
