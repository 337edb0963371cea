"""Draws a network's map, with each section coloured by its GSNR."""

from collections import Counter
from math import ceil
from typing import NamedTuple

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
from ...plugin.gnpy_types import Network
from ...plugin.network.routes import Routes
from .spectra import BLACK, GREY, plain, png

LANE = 0.004  # from a link's middle to each direction's line, as a share of the map's width
LONGEST_NAME = 30  # characters
HALF_LETTER_WIDTH = 0.28  # of a letter's height, roughly
LEAST_COSINE = 0.2  # keeps a map near a pole from being squeezed to a line
LEAST_ASPECT = 0.3  # keeps a panel from being flat, where the nodes lie along a line
MAPS_WIDTH_INCHES = 8.8  # of all the panels in a row, beside the colour bar
MOST_MAP_HEIGHT_INCHES = 7
POINTS_PER_INCH = 72
FEW_NODES = 20  # a map with more is drawn in the fine style


class _MapStyle(NamedTuple):
    """The sizes of a map's parts. Lengths are in points."""

    font_size: float
    name_offset: float
    line_width: float
    node_area: float
    lane_scale: float  # multiplies `LANE`
    margin: float  # as a share of the panel


BOLD_STYLE = _MapStyle(font_size=9, name_offset=8, line_width=3.5, node_area=90, lane_scale=1, margin=0.14)
FINE_STYLE = _MapStyle(font_size=6, name_offset=4, line_width=2.2, node_area=20, lane_scale=0.6, margin=0.05)


def _are_on_a_map(locations: list[Floats]) -> bool:
    """Return whether the nodes have real locations, which are not all the same.

    GNPy puts a node with no location at (0, 0). So a node there counts as placed only if it is the only one, and the
    nearest other node is no further from it than the others spread.
    """
    placed = np.array([location for location in locations if location.any()]).reshape(-1, 2)
    at_zero_count = len(locations) - len(placed)
    if at_zero_count > 1 or len(placed) < 2:
        return False
    spread = np.ptp(placed, axis=0).max()
    nearest_to_zero = abs(placed).max(axis=1).min()
    return bool(spread > 0 and (at_zero_count == 0 or nearest_to_zero <= spread))


def _places(network: Network, sections: list[SectionRow]) -> tuple[dict[str, Floats], bool]:
    """Return where to draw each node, and whether that is its place on a map. Otherwise the graph is laid out."""
    graph = nx.Graph((row.source, row.destination) for row in sections)
    locations = {
        node.uid: np.array([node.longitude or 0, node.latitude or 0], float) for node in network if node.uid in graph
    }
    if not _are_on_a_map(list(locations.values())):
        layout = nx.kamada_kawai_layout if nx.is_connected(graph) else nx.circular_layout
        return layout(graph), False
    mean_latitude = np.mean([latitude for _, latitude in locations.values()])
    squeeze = max(np.cos(np.radians(mean_latitude)), LEAST_COSINE)  # a degree of longitude is shorter by this
    return {uid: location * [squeeze, 1] for uid, location in locations.items()}, True


def _lanes(rows: list[SectionRow], places: dict[str, Floats], width: float) -> list[Floats]:
    """Return the two ends of each section's line. Each direction keeps to its right, and parallel lines further out."""
    lanes = []
    taken: Counter[tuple[str, str]] = Counter()
    for row in rows:
        ends = np.array([places[row.source], places[row.destination]])
        heading = ends[1] - ends[0]
        east, north = heading / max(np.linalg.norm(heading), 1e-12)
        to_the_right = np.array([north, -east])
        lanes.append(ends + to_the_right * width * LANE * (1 + 2 * taken[row.source, row.destination]))
        taken[row.source, row.destination] += 1
    return lanes


def _names_with_room(
    places: dict[str, Floats], sections: list[SectionRow], letter_height: float
) -> list[tuple[str, Floats]]:
    """Return the names to draw, with their places. Of two that would overlap, the node with more lines wins."""
    line_counts = Counter(uid for row in sections for uid in (row.source, row.destination))
    kept: list[tuple[str, Floats]] = []
    for uid, _ in line_counts.most_common():
        name = uid.removeprefix("roadm ")[:LONGEST_NAME]
        for other_name, other_place in kept:
            needed = [HALF_LETTER_WIDTH * letter_height * len(name + other_name), letter_height]
            if not np.any(abs(other_place - places[uid]) > needed):
                break
        else:
            kept.append((name, places[uid]))
    return kept


def _colour_values(network: Network, sections: list[SectionRow]) -> dict[SectionRow, float]:
    """Return the GSNR that colours each row, or NaN for a passive section of a network that also has amplified ones."""
    amplified = {section.degree for section in Routes(network).sections if section.is_amplified}
    return {row: row.worst_gsnr_db if row.first_element in amplified or not amplified else np.nan for row in sections}


def network_figure(network: Network, sections: list[SectionRow], title: str) -> bytes:
    """Draw a panel for each band, on one scale of colours.

    A section with no amplifier has almost no noise of its own, and would take the whole scale. It is drawn in grey.
    """
    places, on_map = _places(network, sections)
    points = np.array(list(places.values()))
    style = BOLD_STYLE if len(places) <= FEW_NODES else FINE_STYLE
    bands = [name for name in NAMES if any(row.band == name for row in sections)]

    # The grid of panels.
    extent = np.ptp(points, axis=0)
    width, height = np.maximum(extent, LEAST_ASPECT * extent.max())
    most_columns = 2 if width > 1.5 * height or len(bands) == 4 else 3
    column_count = min(len(bands), most_columns)
    row_count = ceil(len(bands) / column_count)
    panel_width_inches = MAPS_WIDTH_INCHES / column_count
    panel_height_inches = min(panel_width_inches * height / width, MOST_MAP_HEIGHT_INCHES)
    figure = Figure(figsize=(10, 0.9 + row_count * panel_height_inches), layout="constrained")
    axes = list(figure.subplots(row_count, column_count, squeeze=False).ravel())
    figure.suptitle(plain(title), fontsize=11)

    # The scale of colours.
    shown_db = _colour_values(network, sections)
    gsnr_db = [value for value in shown_db.values() if np.isfinite(value)] or [0]
    scale = Normalize(min(gsnr_db) - 0.25, max(gsnr_db) + 0.25)
    colours = colormaps["viridis"].with_extremes(bad=GREY)
    label = "Each section's worst GSNR (dB)"
    if any(map(np.isnan, shown_db.values())):
        label += "\nGrey: no amplifier"

    # The names that fit. With its margins, the network takes about 0.8 of a panel.
    points_per_unit = 0.8 * POINTS_PER_INCH * min(panel_width_inches / width, MOST_MAP_HEIGHT_INCHES / height)
    names = _names_with_room(places, sections, style.font_size / points_per_unit)

    for panel, band in zip(axes, bands, strict=False):
        rows = [row for row in sections if row.band == band]
        lanes = _lanes(rows, places, max(width, height) * column_count * style.lane_scale)
        lines = LineCollection(lanes, cmap=colours, norm=scale, linewidths=style.line_width)
        lines.set_array(np.ma.masked_invalid([shown_db[row] for row in rows]))
        panel.add_collection(lines)
        panel.scatter(*points.T, s=style.node_area, color="white", edgecolors=BLACK, linewidths=0.8, zorder=3)
        for name, place in names:
            panel.annotate(
                plain(name),
                place,
                (0, style.name_offset),
                textcoords="offset points",
                fontsize=style.font_size,
                ha="center",
                path_effects=[withStroke(linewidth=2, foreground="white")],
            )
        panel.set_title(f"{band} band" if on_map else f"{band} band (not to scale)", fontsize=10)
        panel.set_aspect("equal", "datalim")
        panel.margins(style.margin)
    for panel in axes:
        panel.set_axis_off()
    figure.colorbar(lines, ax=axes, label=label, shrink=0.7, aspect=30)
    return png(figure, axes, bands=False)
