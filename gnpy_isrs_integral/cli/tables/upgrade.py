"""What `gnpy-isrs upgrade` prints. It leads with what each plan does to today's services."""

from collections.abc import Iterator

import numpy as np

from ...planning.upgrade.services import Service
from ...planning.upgrade.site_list import ADD, REPLACE
from ...planning.upgrade.study import Plan, UpgradeRow
from ...plugin.network.choice import NO_MODE
from ...plugin.network.routes import count_pairs
from ...units import TBPS
from .columns import Table, counted, shown
from .network import wide_grid_pairs

SHOWN_TBPS = 0.005  # a smaller difference does not show in the tables
SERVICE_HEADINGS = {
    "plan": "\nPlan",
    "existing_mode_margin_db": "Worst margin of\ntoday's modes (dB)",
    "pairs_losing_mode": "Pairs that\nlose a mode",
    "existing_band_capacity_tbps": "Existing bands\n(Tb/s a pair)",
    "existing_band_penalty_db": "Their GSNR\nloses (dB)",
}
CAPACITY_HEADINGS = {
    "plan": "\nPlan",
    "capacity_tbps": "All bands\n(Tb/s a pair)",
    "pairs_without_mode": "Pairs with no\nmode in a band",
    "amplifiers_added": "Amplifiers\nadded",
    "amplifiers_out_of_range": "Amplifiers\nout of range",
}


def _described(service: Service) -> str:
    """Say which service this is, and what margin a plan leaves it."""
    fate = "is outside its limits"
    if np.isfinite(service.margin_db):
        fate = f"has a margin of {service.margin_db:.2f} dB"
    return f'from "{service.source}" to "{service.destination}", {service.name} in the {service.band} band {fate}'


def _service_lines(plan: Plan) -> Iterator[str]:
    """Say which pairs lose a mode, and what the worst of them is left with."""
    lost = plan.services.lost
    if lost:
        worst = lost[0]
        where = (worst.source, worst.destination, worst.band)
        row = next(row for row in plan.survey.pairs if (row.source, row.destination, row.band) == where)
        left = "No mode closes there" if row.mode == NO_MODE else f'The best that closes there is "{row.mode}"'
        pairs = "1 pair loses its mode" if count_pairs(lost) == 1 else f"{count_pairs(lost):,} pairs lose their mode"
        yield f"{plan.row.plan}: {pairs}. At worst, {_described(worst)}. {left}."
    others = plan.services.other_lost
    if others:
        yield (
            f"{plan.row.plan}: for {counted(count_pairs(others), 'pair')}, a mode that closes today but is not the "
            f"best one no longer closes. At worst, {_described(others[0])}."
        )


def _tilt_lines(plan: Plan) -> Iterator[str]:
    """Say what the network carries with its tilts of 0 as they are, if that differs from today's row."""
    if plan.untilted_tbps is not None and abs(plan.untilted_tbps - plan.today.capacity_tbps) > SHOWN_TBPS:
        yield (
            f"Today's figures are with the amplifiers' tilts set. If they really are 0, as the topology has them, a "
            f"pair carries {plan.untilted_tbps:.2f} Tb/s today, and its modes may not be those above."
        )


def _hardware_lines(plan: Plan) -> Iterator[str]:
    """Count the amplifiers that cannot do what the plan asks of them."""
    name = plan.row.plan
    for action, what in (
        (REPLACE, "of today's amplifiers must be replaced"),
        (ADD, "added amplifiers need another type"),
    ):
        out_of_range = [row for row in plan.sites if row.action == action and row.out_of_range_db]
        if out_of_range:
            worst = max(out_of_range, key=lambda row: row.out_of_range_db)
            needs = f'"{worst.amplifier}" needs {worst.gain_db:.2f} dB from a "{worst.type_variety}"'
            yield (
                f"{name}: {len(out_of_range):,} {what}, as their gain is out of range. At worst, {needs}, which is "
                f"{worst.out_of_range_db:.2f} dB too far. The figures assume that each gives its gain. "
                f"See {name}/sites.csv."
            )
    shortfalls_db = [row.power_shortfall_db for row in plan.sites if row.power_shortfall_db]
    if shortfalls_db:
        yield (
            f"{name}: p_max holds the launch of {counted(len(shortfalls_db), 'amplifier')} up to "
            f"{max(shortfalls_db):.1f} dB under today's power a channel. The figures include that."
        )


def _mean_lines(plans: list[Plan]) -> Iterator[str]:
    """Say what the mean capacities rest on."""
    survey = plans[0].survey
    unreached = survey.counted_pairs - count_pairs(row for row in survey.pairs if row.channels)
    if unreached:
        yield f"The mean counts 0 for {counted(unreached, 'pair')} that no band reaches: see pairs.csv."
    inside = survey.pair_count - survey.counted_pairs
    if inside:
        yield f"The mean leaves out {counted(inside, 'pair')} inside one site."
    if any(wide_grid_pairs(plan.survey) for plan in plans):
        means = ", ".join(f"{plan.survey.load_grid_capacity / TBPS:.1f} with {plan.row.plan}" for plan in plans)
        yield f"Some modes need wider slots than the design's. On its grid alone, a pair's Tb/s are {means}."


def assumption_text(plans: list[Plan]) -> str:
    """Return the list of what the plans assume, as it is printed and as `assumptions.txt` has it."""
    assumptions = dict.fromkeys(text for plan in plans for text in plan.assumptions)  # each once, in order
    if not assumptions:
        return "Nothing is assumed: all the equipment is the library's.\n"
    return "Assumptions:\n" + "".join(f"- {text}\n" for text in assumptions)


def summary(plans: list[Plan]) -> str:
    """Return the two tables and their notes. If no plan is the network as it is, a row for that comes first."""
    rows = [plan.row for plan in plans]
    today = plans[0].today
    if not any(row._replace(plan=today.plan) == today for row in rows):
        rows.insert(0, today)
    table: Table = {name: [getattr(row, name) for row in rows] for name in UpgradeRow._fields}
    service_notes = [line for plan in plans for line in _service_lines(plan)]
    service_notes += _tilt_lines(plans[0])
    capacity_notes = [line for plan in plans for line in _hardware_lines(plan)]
    capacity_notes += _mean_lines(plans)
    paragraphs = [
        "What happens to today's services:",
        shown(table, SERVICE_HEADINGS),
        "\n".join(service_notes),
        "What each plan carries, with every pair's modes chosen again:",
        shown(table, CAPACITY_HEADINGS),
        "\n".join(capacity_notes),
        assumption_text(plans),
    ]
    return "\n\n".join(filter(None, paragraphs))
