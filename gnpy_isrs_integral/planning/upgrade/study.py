"""What more bands buy on a network, and what they cost the bands that it has."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from gnpy.core.utils import watt2dbm
from gnpy.tools.json_io import DEFAULT_EQPT_CONFIG

from ...bands import NAMES
from ...errors import ModelError
from ...hook import require_patches
from ...plugin.gnpy_types import Equipment, Network
from ...plugin.messages import as_our_command, caution, muted
from ...plugin.network.choice import NO_MODE
from ...plugin.network.full_load import FullLoad
from ...plugin.network.routes import Routes, count_pairs
from ...plugin.public_errors import model_errors
from ...plugin.reading.library import json_bytes
from ...support.progress import advance, progress
from ...units import TBPS
from ..survey.pairs import pair_and_band
from ..survey.survey import Survey, survey
from .band_splitter import USUAL_LOSS_DB, check_splitter_loss
from .curves import ANY_TYPE
from .new_band import NewBand
from .planner import SPECTRUM, Draft, Planner, StudyInputs
from .services import Services, services_under
from .site_list import ADD, SiteRow, site_rows

TODAY = "today"
NOTHING_ADDED = ""  # the letters of the bands that today's network adds to itself


class UpgradeRow(NamedTuple):
    """The summary of one plan. This is a row of `upgrade.csv`.

    Attributes:
        plan: The plan as it was given, such as `"C+L"`.
        capacity_tbps: What a pair's modes carry at full load, in Tb/s, as the mean over pairs.
        worst_margin_db: The worst margin of the modes that are chosen under the plan, in dB, or None if no pair has a
            margin. It can rise because a pair has fallen to a slower mode.
        amplifiers_added: The number of new amplifiers, which is one for each new band at each site.
        existing_band_penalty_db: The most GSNR that a pair's worst channel loses in an existing band, in dB.
        existing_band_capacity_tbps: The existing bands' part of `capacity_tbps`.
        pairs_without_mode: The number of pairs that have a band in which no mode closes.
        existing_mode_margin_db: The worst margin of today's modes under the plan, in dB, or None if there are none. It
            is −∞ if one is outside its penalty tables or its receiver's range.
        pairs_losing_mode: The number of pairs for which one of today's modes no longer closes.
        amplifiers_out_of_range: The number of amplifiers whose gain the plan takes out of their type's range, or
            further out.
    """

    plan: str
    capacity_tbps: float
    worst_margin_db: float | None
    amplifiers_added: int
    existing_band_penalty_db: float
    existing_band_capacity_tbps: float
    pairs_without_mode: int
    existing_mode_margin_db: float | None = None
    pairs_losing_mode: int = 0
    amplifiers_out_of_range: int = 0


@dataclass(frozen=True)
class Plan:
    """One plan of bands, designed and surveyed. `study_upgrade` returns one for each plan.

    Attributes:
        row: The plan's summary.
        survey: Every pair and section of the network under the plan, at full load.
        files: The content of each file of a folder that GNPy's commands run, by the file's name: `network.json`,
            `equipment.json`, `spectrum.json`, and any files that the equipment refers to.
        assumptions: What the plan had to assume, in sentences, such as an amplifier that the equipment lacks.
        network: The designed network, as GNPy reads it from `files`.
        equipment: The equipment library, as GNPy reads it from `files`.
        sites: A row for each band of each amplifier site, which says what to keep, add or replace.
        services: How the modes that close today fare under the plan.
        today: The summary of the network as it is, to compare with.
        untilted_tbps: What a pair carries today, in Tb/s, if each `tilt_target` of 0 in the topology is meant. The
            study takes those as not set. It is None if that gave no amplifier a notable tilt.
    """

    row: UpgradeRow
    survey: Survey
    files: dict[str, bytes]
    assumptions: list[str]
    network: Network
    equipment: Equipment
    sites: list[SiteRow]
    services: Services
    today: UpgradeRow
    untilted_tbps: float | None


def plan_letters(plan: str) -> str:
    """Return the bands of a plan such as `"L+C"` as letters in order from O to U, or raise `ModelError`."""
    if not isinstance(plan, str) or not re.fullmatch(rf"[{NAMES}](\+?[{NAMES}])*", plan, re.IGNORECASE | re.ASCII):
        raise ModelError(f"{plan!r} is not a plan; join some of the bands {', '.join(NAMES)} with +, as in C+L")
    return "".join(letter for letter in NAMES if letter in plan.upper())


def _spectrum_file(draft: Draft) -> bytes:
    """Return a spectrum file with the design load of the section that has the most channels.

    Without one, `gnpy-transmission-example` would light only the default `SI`, and none of the other bands.
    """
    load = FullLoad(draft.equipment, None)
    combs = [load.design_comb(section) for section in Routes(draft.network).sections if section.line]
    comb = max(combs, key=len)
    # The file has an entry for each run of adjacent channels that are alike.
    ends_a_run = (np.diff(comb.frequency) != comb.slot_width[1:]) | (np.diff(comb.baud_rate) != 0)
    entries = []
    for run in np.split(comb.frequency, np.flatnonzero(ends_a_run) + 1):
        first = comb.carriers[run[0]]
        entries.append(
            {
                "f_min": run[0],
                "f_max": run[-1],
                "baud_rate": float(first.baud_rate),
                "slot_width": float(first.slot_width),
                "roll_off": float(first.roll_off),
                "tx_osnr": float(first.tx_osnr),
                "tx_power_dbm": round(watt2dbm(first.tx_power), 2),
            }
        )
    return json_bytes({"spectrum": entries})


def _row(name: str, surveyed: Survey, today: Survey, services: Services, sites: list[SiteRow]) -> UpgradeRow:
    """Summarise the survey of one plan, beside that of the network `today`."""
    before_db = {pair_and_band(row): row.worst_gsnr_db for row in today.pairs if row.worst_gsnr_db is not None}
    existing = [row for row in surveyed.pairs if pair_and_band(row) in before_db]
    losses_db = [before_db[pair_and_band(row)] - row.worst_gsnr_db for row in existing if row.worst_gsnr_db is not None]
    return UpgradeRow(
        plan=name,
        capacity_tbps=surveyed.capacity / TBPS,
        worst_margin_db=min((row.margin_db for row in surveyed.pairs if row.margin_db is not None), default=None),
        amplifiers_added=sum(site.action == ADD for site in sites),
        existing_band_penalty_db=max(losses_db, default=0.0),
        existing_band_capacity_tbps=surveyed.capacity_of(existing) / TBPS,
        pairs_without_mode=count_pairs(row for row in surveyed.pairs if row.mode == NO_MODE and row.channels),
        existing_mode_margin_db=services.worst_margin_db,
        pairs_losing_mode=count_pairs(services.lost),
        amplifiers_out_of_range=sum(site.out_of_range_db > 0 for site in sites),
    )


def _warn_of_dark_bands(plan: str, surveyed: Survey, network: Network) -> None:
    """Warn of each of the plan's bands that does not reach some pair which another band does reach."""
    lit_rows = [row for row in surveyed.pairs if row.channels]
    lit = {pair_and_band(row) for row in lit_rows}
    pairs = dict.fromkeys((row.source, row.destination) for row in lit_rows)
    has_passive = any(section.spans and not section.is_amplified for section in Routes(network).sections)
    cause = "; a section with no amplifier passes only the default SI's band" if has_passive else ""
    for letter in plan_letters(plan):
        dark = [pair for pair in pairs if (*pair, letter) not in lit]
        if dark:
            source, destination = dark[0]
            caution(
                f"the {letter} band",
                f'it stays dark for {len(dark)} of {len(pairs)} pairs, such as "{source}" to "{destination}"{cause}',
            )


def _untilted_tbps(inputs: StudyInputs, always: set[str]) -> float:
    """Return what a pair carries today if each `tilt_target` of 0 is meant, as `gnpy-isrs network` takes it."""
    with muted():
        draft = Planner(inputs, always, keep_zero_tilts=True).draft([])
        return survey(TODAY, draft.network, FullLoad(draft.equipment, None)).capacity / TBPS


def _check_bands_are_kept(letters: Mapping[str, str], existing: str) -> None:
    """Refuse a plan that lacks one of the network's `existing` bands. `letters` has the bands of each plan."""
    for plan, planned in letters.items():
        missing = [letter for letter in existing if letter not in planned]
        if missing:
            raise ModelError(
                f"the plan {plan} lacks {'+'.join(missing)}, which the network has; a plan only adds bands"
            )


class _Surveyed(NamedTuple):
    """The network with some bands added, and its survey."""

    draft: Draft
    survey: Survey


def _survey_each(planner: Planner, bands: Mapping[str, NewBand], added: Mapping[str, str]) -> dict[str, _Surveyed]:
    """Design and survey today's network, and the network with each plan's `added` letters.

    The results are by those letters, so plans that add the same bands share one. Today's is under `NOTHING_ADDED`.
    """
    results = {}
    for new in dict.fromkeys([NOTHING_ADDED, *added.values()]):
        name = next((f"the plan {plan}" for plan in added if added[plan] == new), "the network today")
        advance("sections", 0, name)
        draft = planner.draft([bands[letter] for letter in new])
        results[new] = _Surveyed(draft, survey(name, draft.network, FullLoad(draft.equipment, None)))
    return results


def _compare(
    plan: str, upgraded: _Surveyed, today: _Surveyed, today_row: UpgradeRow, untilted_tbps: float | None
) -> Plan:
    """Return one plan's result, from its own survey and that of the network today."""
    draft = upgraded.draft
    services = services_under(upgraded.survey, today.survey)
    sites = site_rows(draft.network, today.draft.network, draft.splitters_db, draft.equipment)
    _warn_of_dark_bands(plan, upgraded.survey, draft.network)
    return Plan(
        row=_row(plan, upgraded.survey, today.survey, services, sites),
        survey=upgraded.survey,
        files=draft.files | {SPECTRUM: _spectrum_file(draft)},
        assumptions=draft.assumptions,
        network=draft.network,
        equipment=draft.equipment,
        sites=sites,
        services=services,
        today=today_row,
        untilted_tbps=untilted_tbps,
    )


@model_errors()
@as_our_command()
def study_upgrade(
    topology: Path | str,
    equipment: Path | str | None,
    plans: Sequence[str],
    fibre: str | Mapping[str, str] | None = None,
    *,
    extra_equipment: Sequence[Path | str] = (),
    extra_config: Sequence[Path | str] = (),
    no_insert_edfas: bool = False,
    band_splitter_db: float = USUAL_LOSS_DB,
) -> list[Plan]:
    """Find what more bands would buy on a network, and what they would cost the bands that it has.

    This is the work of `gnpy-isrs upgrade`. It designs the network as it is. For each plan it then gives every
    amplifier site the missing bands, designs the network again, and surveys every pair at full load. Each plan is
    evaluated from its own files, as GNPy reads them. The NLI solver is the integral, unless the input names another.

    Args:
        topology: The topology file, in JSON or as a spreadsheet.
        equipment: The equipment file, or None for GNPy's default one. Where it has no amplifier or transceiver for a
            band, one is assumed, and the plan's `assumptions` say so.
        plans: The bands of each plan, such as `["C", "C+L"]`. A plan must keep the bands that the network has.
        fibre: The name of a preset, such as `"g652d"`, whose curves go to the fibre types that have none. A mapping
            gives a preset for each fibre type by its name.
        extra_equipment: More equipment files, as for GNPy's `--extra-equipment`.
        extra_config: More amplifier configuration files, as for GNPy's `--extra-config`.
        no_insert_edfas: Whether to stop auto-design from splitting fibres and inserting amplifiers.
        band_splitter_db: The loss at each side of a site that gains a band splitter, in dB, from 0 to 10.

    Returns:
        A result for each different plan, in the order of `plans`.

    Raises:
        ModelError: If a file cannot be read or used, a plan is not made of band letters or lacks a band of the network,
            a preset or a fibre type is unknown, a new band has no room, or `band_splitter_db` is out of range.

    Examples:
        >>> from gnpy.tools import json_io
        >>> from gnpy_isrs_integral import study_upgrade
        >>> topology = json_io.DEFAULT_EQPT_CONFIG.with_name("edfa_example_network.json")
        >>> today, wider = study_upgrade(topology, None, ["C", "C+L"], fibre="g652d")
        >>> round(today.row.capacity_tbps, 1), round(wider.row.capacity_tbps, 1)
        (10.2, 22.8)
        >>> wider.row.amplifiers_added, sorted(wider.files)
        (1, ['equipment.json', 'network.json', 'spectrum.json'])
    """
    require_patches()
    check_splitter_loss(band_splitter_db)
    if isinstance(plans, str):
        plans = [plans]
    letters = {plan: plan_letters(plan) for plan in plans}
    inputs = StudyInputs(
        topology=Path(topology),
        libraries=[Path(name) for name in (equipment or DEFAULT_EQPT_CONFIG, *extra_equipment)],
        configs=[Path(name) for name in extra_config],
        presets={ANY_TYPE: fibre} if isinstance(fibre, str) else fibre or {},
        insert=not no_insert_edfas,
        splitter_db=band_splitter_db,
    )
    in_every_plan = set(NAMES).intersection(*letters.values())
    in_any_plan = set("".join(letters.values()))
    planner = Planner(inputs, in_every_plan)
    _check_bands_are_kept(letters, planner.existing)

    bands = planner.new_bands("".join(letter for letter in NAMES if letter in in_any_plan))
    added = {plan: "".join(letter for letter in letters[plan] if letter in bands) for plan in letters}
    with progress("Comparing plans", "sections"):
        surveyed = _survey_each(planner, bands, added)
        untilted_tbps = _untilted_tbps(inputs, in_every_plan) if planner.has_set_tilts else None
    today = surveyed[NOTHING_ADDED]
    today_row = _row(TODAY, today.survey, today.survey, services_under(today.survey, today.survey), sites=[])
    return [_compare(plan, surveyed[new], today, today_row, untilted_tbps) for plan, new in added.items()]
