"""Draws the bars that compare the plans of an upgrade."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...bands import NAMES
from ...planning.upgrade.study import Plan
from ...units import TBPS
from .spectra import BLUE, GREEN, GREY, ORANGE, RED, png

BAND_COLOURS = dict(zip(NAMES, (GREY, "#CC79A7", GREEN, BLUE, ORANGE, "#56B4E9"), strict=True))
BAR_HEIGHT = 0.6  # of the distance between two plans
CAPACITY_TITLE = "Mean capacity\nof a pair (Tb/s)"
# The panels after the capacity's: each one's title, its column of `upgrade.csv`, the numbers' format, and its colour.
COLUMN_PANELS = (
    ("Margin of today's\nmodes (dB)", "existing_mode_margin_db", "%.2f", GREY),
    ("Pairs that\nlose a mode", "pairs_losing_mode", "%d", RED),
    ("Amplifiers\nadded", "amplifiers_added", "%d", GREY),
    ("Amplifiers\nout of range", "amplifiers_out_of_range", "%d", RED),
)


def _bar_label(number: float, layout: str) -> str:
    """Return a bar's text. A margin is −∞ outside a mode's limits, and NaN if no mode closes today."""
    if number == -np.inf:
        return "outside limits"
    return "" if np.isnan(number) else layout % number


def _draw_capacities(panel: Axes, plans: list[Plan]) -> None:
    """Draw each plan's mean capacity as a stack of its bands, with the total at the end."""
    surveys = [plan.survey for plan in plans]
    lit_bands = [name for name in NAMES if any(name in survey.by_band() for survey in surveys)]
    total_tbps = np.zeros(len(plans))
    for name in lit_bands:
        band_tbps = np.array([survey.capacity_of(survey.by_band().get(name, ())) for survey in surveys]) / TBPS
        bars = panel.barh(np.arange(len(plans)), band_tbps, BAR_HEIGHT, left=total_tbps, color=BAND_COLOURS[name])
        panel.bar_label(bars, [name if value else "" for value in band_tbps], label_type="center", color="white")
        total_tbps += band_tbps
    panel.bar_label(bars, [f"{total:.1f}" for total in total_tbps], padding=3)


def _draw_column(panel: Axes, plans: list[Plan], column: str, layout: str, colour: str) -> None:
    """Draw one number of each plan as a bar, which is red if the number is negative."""
    numbers = np.array([getattr(plan.row, column) for plan in plans], float)
    lengths = np.nan_to_num(numbers, neginf=0)
    bars = panel.barh(np.arange(len(plans)), lengths, BAR_HEIGHT, color=np.where(numbers < 0, RED, colour))
    panel.bar_label(bars, [_bar_label(number, layout) for number in numbers], padding=3)


def upgrade_figure(plans: list[Plan]) -> bytes:
    """Draw a row for each plan: what it carries, what it does to today's services, and what hardware it needs."""
    figure = Figure(figsize=(10, 1.5 + 0.5 * len(plans)), layout="constrained")
    axes = list(figure.subplots(1, 5, sharey=True, width_ratios=(2, 1.4, 1, 1, 1)))
    capacity_panel, *other_panels = axes
    _draw_capacities(capacity_panel, plans)
    capacity_panel.set_title(CAPACITY_TITLE, fontsize=10)
    for panel, (title, column, layout, colour) in zip(other_panels, COLUMN_PANELS, strict=True):
        _draw_column(panel, plans, column, layout, colour)
        panel.set_title(title, fontsize=10)
    for panel in axes:
        panel.margins(x=0.45)
        panel.spines[["top", "right"]].set_visible(False)
    capacity_panel.set_yticks(np.arange(len(plans)), [plan.row.plan for plan in plans])
    capacity_panel.invert_yaxis()
    return png(figure, axes, bands=False)
