"""Figures over wavelength, with the bands marked."""

import io
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.constants import c

from ...bands import EDGES_NM, NAMES
from ...inputs import Floats
from ...plugin.messages import caution
from ...plugin.network.performance import Performance
from ...units import TBPS
from .fonts import any_script

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
GREY = "#8C8C8C"
BLACK = "#111111"

FEW_POINTS = 40  # a trace of up to so many channels marks each with a dot
GAP_SPACINGS = 2.5  # a trace breaks between two channels that are more than so many usual spacings apart
MOST_BAND_NAMES = 40  # a band is named only if it is wide enough for fewer than so many to fill the axis


def figure_file(name: str, draw: Callable[[], bytes]) -> dict[str, bytes]:
    """Return a figure by its file's name, or nothing and a warning if it fails. A figure never costs the tables."""
    try:
        return {name: draw()}
    except Exception as error:  # Matplotlib can fail in any way, as for a user's settings or fonts
        caution(name, f"it could not be drawn, and is left out: {error!r:.200}")
        return {}


def plain(text: str) -> str:
    """Return a user's name with its dollar signs escaped, which Matplotlib would take for mathematics."""
    return text.replace("$", r"\$")


def panels(title: str, labels: list[str], height: float = 2.5) -> tuple[Figure, list[Axes]]:
    """Return a figure with a panel for each label, one above the other over wavelength. `height` is in inches."""
    figure = Figure(figsize=(8, 0.7 + height * len(labels)), layout="constrained")
    axes = list(figure.subplots(len(labels), sharex=True, squeeze=False)[:, 0])
    figure.suptitle(plain(title), fontsize=11, wrap=True)
    for panel, label in zip(axes, labels, strict=True):
        panel.set_ylabel(label)
        panel.grid(axis="y", color="#DDDDDD", linewidth=0.6)
        panel.set_axisbelow(True)
        panel.ticklabel_format(useOffset=False)
    axes[-1].set_xlabel("Wavelength (nm)")
    return figure, axes


def trace(panel: Axes, frequency: Floats, values: Floats, label: str | None, colour: str, **style: Any) -> None:
    """Draw one value for each channel, over wavelength. `frequency` rises, and `style` goes to Matplotlib's `plot`.

    The line breaks where the spectrum has a gap. A channel with a gap on both sides has no line, so it gets a dot.
    """
    steps = np.diff(frequency)
    usual_step = np.median(steps) if steps.size else 0
    gaps = np.flatnonzero(steps > GAP_SPACINGS * usual_step) + 1
    wavelength_nm = np.insert(c / frequency * 1e9, gaps, np.nan)  # Matplotlib breaks a line at NaN
    values = np.insert(values.astype(float), gaps, np.nan)

    is_break = np.isnan(wavelength_nm)
    is_alone = ~is_break & np.append(True, is_break[:-1]) & np.append(is_break[1:], True)
    default_style: dict[str, Any] = {"linewidth": 1.4}
    if len(frequency) <= FEW_POINTS:
        default_style |= {"marker": "o", "markersize": 3}
    elif is_alone.any():
        default_style |= {"marker": "o", "markersize": 3, "markevery": list(is_alone)}
    panel.plot(wavelength_nm, values, label=label, color=colour, **(default_style | style))


def _mark_bands(axes: Sequence[Axes]) -> None:
    """Shade every second band on all the panels, and name the bands above the first."""
    top = axes[0]
    low_nm, high_nm = top.get_xlim()
    for index, name in enumerate(NAMES):
        start_nm = max(EDGES_NM[index], low_nm)
        end_nm = min(EDGES_NM[index + 1], high_nm)
        if start_nm < end_nm and index % 2 == 0:
            for panel in axes:
                panel.axvspan(start_nm, end_nm, color="#F1F3F6", linewidth=0, zorder=0)
        if end_nm - start_nm > (high_nm - low_nm) / MOST_BAND_NAMES:
            top.text(
                (start_nm + end_nm) / 2,
                1.01,
                name,
                fontweight="bold",
                color="#555555",
                transform=top.get_xaxis_transform(),
                ha="center",
                va="bottom",
            )
    top.set_xlim(low_nm, high_nm)  # the shading may have widened the axis


def png(figure: Figure, axes: Sequence[Axes], bands: bool = True) -> bytes:
    """Finish a figure with its legends, and return it as a PNG file. With `bands`, its x axis must be in nm."""
    if bands:
        _mark_bands(axes)
    for panel in axes:
        handles, _ = panel.get_legend_handles_labels()
        if handles:
            panel.legend(loc="center left", bbox_to_anchor=(1.005, 0.5), frameon=False, fontsize=9)
    figure.align_ylabels(axes)
    content = io.BytesIO()
    with rc_context({"text.usetex": False}), any_script(figure):
        figure.savefig(content, format="png", dpi=160, metadata={"Software": None})
    return content.getvalue()


def path_figure(result: Performance, title: str) -> bytes:
    """Draw each channel's powers along a path, and its SNRs by their cause."""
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
    """Draw each channel's launch power and SNR before and after a search, and the change in its SNR."""
    figure, axes = panels(title, ["Launch power (dBm)", "SNR (dB)", "Change in SNR (dB)"], height=2.0)
    for result, label, colour in ((before, "Before", GREY), (after, "After", BLUE)):
        trace(axes[0], result.frequency, result.launch_dbm, label, colour)
        trace(axes[1], result.frequency, result.snr_db, label, colour)
    axes[2].axhline(0, color=GREY, linewidth=0.8)
    trace(axes[2], after.frequency, after.snr_db - before.snr_db, None, BLUE)
    return png(figure, axes)


def sections_figure(results: dict[str, tuple[Performance, Performance]], title: str) -> bytes:
    """Draw a pair of bars for each section: its Shannon limit before and after a search."""
    figure, axes = panels(title, [""], height=min(1 + 0.3 * len(results), 100))
    rows = np.arange(len(results))
    for side, (label, colour) in enumerate((("Before", GREY), ("After", BLUE))):
        values = [pair[side].throughput / TBPS for pair in results.values()]
        axes[0].barh(rows + 0.38 * (side - 0.5), values, 0.36, label=label, color=colour)
    axes[0].set_yticks(rows, [plain(name) for name in results])
    axes[0].set(xlabel="Shannon's limit for the section's own noise (Tb/s)", ylim=(len(results) - 0.4, -0.6))
    axes[0].grid(False)
    return png(figure, axes, bands=False)
