"""A network's map, and an upgrade's bars."""

from collections import Counter
from typing import Any

import networkx as nx
import numpy as np
from matplotlib import colormaps
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from ...bands import NAMES
from ...inputs import Floats
from ...planning.survey.pairs import SectionRow
from ...planning.upgrade.study import Plan
from ...plugin.network.routes import Routes
from ...units import TBPS
from .spectra import BLACK, BLUE, GREEN, GREY, ORANGE, RED, plain, png

BAND_COLOURS = dict(zip(NAMES, (GREY, "#CC79A7", GREEN, BLUE, ORANGE, "#56B4E9"), strict=True))
LANE = 0.004  # of the map's width; each direction keeps to its right


def _places(network: Any, sections: list[SectionRow]) -> tuple[dict[str, Floats], bool]:
    """Each node's place, and whether those are on a map. GNPy puts a node with no location at (0, 0).

    So a node there counts as placed only if it is the only one, and the others are near.
    """
    graph = nx.Graph((row.source, row.destination) for row in sections)
    known = {e.uid: np.array([e.longitude or 0, e.latitude or 0], float) for e in network if e.uid in graph}
    placed = np.array([place for place in known.values() if place.any()]).reshape(-1, 2)
    one_at_zero = 1 < len(placed) == len(known) - 1 and abs(placed).max(1).min() <= np.ptp(placed, axis=0).max()
    if (len(placed) == len(known) or one_at_zero) and np.ptp(placed, axis=0).any():
        squeeze = max(np.cos(np.radians(np.mean([place[1] for place in known.values()]))), 0.2)
        return {uid: place * [squeeze, 1] for uid, place in known.items()}, True
    return (nx.kamada_kawai_layout(graph) if nx.is_connected(graph) else nx.circular_layout(graph)), False


def _lanes(rows: list[SectionRow], places: dict[str, Floats], width: float) -> list[Floats]:
    lanes, taken = [], Counter[tuple[str, str]]()
    for row in rows:
        ends = np.array([places[row.source], places[row.destination]])
        east, north = (ends[1] - ends[0]) / max(np.linalg.norm(ends[1] - ends[0]), 1e-12)
        lanes.append(ends + np.array([north, -east]) * width * LANE * (1 + 2 * taken[row[:2]]))
        taken[row[:2]] += 1
    return lanes


def _names_with_room(places: dict[str, Floats], sections: list[SectionRow], em: float) -> list[tuple[str, Floats]]:
    """The nodes with the most lines first, less each whose name would cover another's. `em` is a letter's height."""
    kept: list[tuple[str, Floats]] = []
    for uid, _ in Counter(end for row in sections for end in row[:2]).most_common():
        name = uid.removeprefix("roadm ")[:30]
        if all(np.any(abs(at - places[uid]) > [0.28 * em * len(name + other), em]) for other, at in kept):
            kept.append((name, places[uid]))
    return kept


def _colour_values(network: Any, sections: list[SectionRow]) -> dict[SectionRow, float]:
    """Return the GSNR that colours each row, or NaN for a passive section of a network that also has amplified ones."""
    amplified = {section.degree for section in Routes(network).sections if section.is_amplified}
    return {row: row.worst_gsnr_db if row.first_element in amplified or not amplified else np.nan for row in sections}


def network_figure(network: Any, sections: list[SectionRow], title: str) -> bytes:
    """Draw a panel for each band, on one scale of colours.

    A section with no amplifier has almost no noise of its own, and would take the whole scale. It is drawn in grey.
    """
    places, on_map = _places(network, sections)
    points = np.array(list(places.values()))
    bands = {name: rows for name in NAMES if (rows := [row for row in sections if row.band == name])}
    width, height = np.maximum(size := np.ptp(points, axis=0), 0.3 * size.max())
    columns = min(len(bands), 2 if width > 1.5 * height or len(bands) == 4 else 3)
    lines = -(-len(bands) // columns)
    figure = Figure(figsize=(10, 0.9 + lines * min(8.8 / columns * height / width, 7)), layout="constrained")
    axes = figure.subplots(lines, columns, squeeze=False).ravel()
    figure.suptitle(plain(title), fontsize=11)
    shown_db = _colour_values(network, sections)
    gsnr_db = [value for value in shown_db.values() if np.isfinite(value)] or [0]
    scale = Normalize(min(gsnr_db) - 0.25, max(gsnr_db) + 0.25)
    colours = colormaps["viridis"].with_extremes(bad=GREY)
    label = "Each section's worst GSNR (dB)"
    if any(map(np.isnan, shown_db.values())):
        label += "\nGrey: no amplifier"
    few = len(places) <= 20
    style = {"fontsize": 9 if few else 6, "ha": "center", "path_effects": [withStroke(linewidth=2, foreground="white")]}
    points_per_unit = 0.8 * 72 * min(8.8 / columns / width, 7 / height)
    names = _names_with_room(places, sections, (9 if few else 6) / points_per_unit)
    for panel, (band, rows) in zip(axes, bands.items(), strict=False):
        lanes = _lanes(rows, places, max(width, height) * columns * (1 if few else 0.6))
        drawn = LineCollection(lanes, cmap=colours, norm=scale, linewidths=3.5 if few else 2.2)
        drawn.set_array(np.ma.masked_invalid([shown_db[row] for row in rows]))
        panel.add_collection(drawn)
        panel.scatter(*points.T, s=90 if few else 20, color="white", edgecolors=BLACK, linewidths=0.8, zorder=3)
        for name, place in names:
            panel.annotate(plain(name), place, (0, 8 if few else 4), textcoords="offset points", **style)
        panel.set_title(f"{band} band" + ("" if on_map else " (not to scale)"), fontsize=10)
        panel.set_aspect("equal", "datalim")
        panel.margins(0.14 if few else 0.05)
    for panel in axes:
        panel.set_axis_off()
    figure.colorbar(drawn, ax=list(axes), label=label, shrink=0.7, aspect=30)
    return png(figure, axes, bands=False)


def _bar_label(number: float, layout: str) -> str:
    """Return a bar's text. A margin is −∞ outside a mode's limits, and NaN if no mode closes today."""
    if number == -np.inf:
        return "outside limits"
    return "" if np.isnan(number) else layout % number


def upgrade_figure(plans: list[Plan]) -> bytes:
    figure = Figure(figsize=(10, 1.5 + 0.5 * len(plans)), layout="constrained")
    axes, places = figure.subplots(1, 5, sharey=True, width_ratios=(2, 1.4, 1, 1, 1)), np.arange(len(plans))
    left = np.zeros(len(plans))
    for name in (name for name in NAMES if any(name in plan.survey.by_band() for plan in plans)):
        values = np.array([plan.survey.capacity_of(plan.survey.by_band().get(name, ())) for plan in plans]) / TBPS
        bars = axes[0].barh(places, values, 0.6, left=left, color=BAND_COLOURS[name])
        axes[0].bar_label(bars, [name * bool(value) for value in values], label_type="center", color="white")
        left += values
    axes[0].bar_label(bars, [f"{total:.1f}" for total in left], padding=3)
    shown = (
        ("existing_mode_margin_db", "%.2f", GREY),
        ("pairs_losing_mode", "%d", RED),
        ("amplifiers_added", "%d", GREY),
        ("amplifiers_out_of_range", "%d", RED),
    )
    for panel, (column, layout, colour) in zip(axes[1:], shown, strict=True):
        numbers = np.array([getattr(plan.row, column) for plan in plans], float)
        labels = [_bar_label(number, layout) for number in numbers]
        bars = panel.barh(places, np.nan_to_num(numbers, neginf=0), 0.6, color=np.where(numbers < 0, RED, colour))
        panel.bar_label(bars, labels, padding=3)
    titles = (
        "Mean capacity\nof a pair (Tb/s)",
        "Margin of today's\nmodes (dB)",
        "Pairs that\nlose a mode",
        "Amplifiers\nadded",
        "Amplifiers\nout of range",
    )
    for panel, title in zip(axes, titles, strict=True):
        panel.set_title(title, fontsize=10)
        panel.margins(x=0.45)
        panel.spines[["top", "right"]].set_visible(False)
    axes[0].set_yticks(places, [plan.row.plan for plan in plans])
    axes[0].invert_yaxis()
    return png(figure, axes, bands=False)
