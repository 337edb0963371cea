"""What more bands buy on a network, and what they cost the bands that it has."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from gnpy.core.utils import watt2dbm
from gnpy.tools.json_io import DEFAULT_EQPT_CONFIG

from ...bands import NAMES
from ...errors import ModelError
from ...hook import require_patches
from ...plugin.messages import as_our_command, caution, muted
from ...plugin.network.choice import NO_MODE
from ...plugin.network.full_load import FullLoad
from ...plugin.network.routes import Routes, count_pairs
from ...plugin.public_errors import model_errors
from ...plugin.reading.library import json_bytes
from ...support.progress import advance, progress
from ...units import TBPS
from ..survey.survey import Survey, survey
from .band_splitter import USUAL_LOSS_DB, check_splitter_loss
from .curves import ANY_TYPE
from .planner import SPECTRUM, Draft, Inputs, Planner
from .services import Services, services_under
from .site_list import ADD, SiteRow, site_rows

TODAY = "today"


class UpgradeRow(NamedTuple):
    """A row of `upgrade.csv`."""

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
    """One plan of bands, designed and surveyed."""

    row: UpgradeRow
    survey: Survey
    files: dict[str, bytes]  # by name, for one folder that GNPy's commands run
    assumptions: list[str]
    network: Any
    equipment: dict[str, Any]
    sites: list[SiteRow]
    services: Services
    today: UpgradeRow  # of the network as it is, to compare with
    untilted_tbps: float | None  # what a pair carries today if tilts of 0 are real; None if the topology has none


def plan_letters(plan: str) -> str:
    if not isinstance(plan, str) or not re.fullmatch(rf"[{NAMES}](\+?[{NAMES}])*", plan, re.IGNORECASE | re.ASCII):
        raise ModelError(f"{plan!r} is not a plan; join some of the bands {', '.join(NAMES)} with +, as in C+L")
    return "".join(letter for letter in NAMES if letter in plan.upper())


def _spectrum(draft: Draft) -> bytes:
    """The design load of the section with the most channels, as `gnpy-transmission-example` lights only `SI` itself."""
    load = FullLoad(draft.equipment, None)
    section = max((s for s in Routes(draft.network).sections if s.line), key=lambda s: len(load.design_comb(s)))
    comb, parts = load.design_comb(section), []
    breaks = (np.diff(comb.frequency) != comb.slot_width[1:]) | (np.diff(comb.baud_rate) != 0)
    for run in np.split(comb.frequency, np.flatnonzero(breaks) + 1):
        first = comb.carriers[run[0]]
        shape = {name: float(getattr(first, name)) for name in ("baud_rate", "slot_width", "roll_off", "tx_osnr")}
        parts.append({"f_min": run[0], "f_max": run[-1], **shape, "tx_power_dbm": round(watt2dbm(first.tx_power), 2)})
    return json_bytes({"spectrum": parts})


def _row(name: str, surveyed: Survey, today: Survey, services: Services, sites: list[SiteRow]) -> UpgradeRow:
    before_db = {row[:3]: row.worst_gsnr_db for row in today.pairs if row.worst_gsnr_db is not None}
    existing = [row for row in surveyed.pairs if row[:3] in before_db]
    losses_db = [before_db[row[:3]] - row.worst_gsnr_db for row in existing if row.worst_gsnr_db is not None]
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


def _warn_of_dark_bands(plan: str, surveyed: Survey, network: Any) -> None:
    lit = {row[:3] for row in surveyed.pairs if row.channels}
    pairs = dict.fromkeys(row[:2] for row in surveyed.pairs if row.channels)
    has_passive = any(section.spans and not section.is_amplified for section in Routes(network).sections)
    cause = "; a section with no amplifier passes only the default SI's band" if has_passive else ""
    for letter in plan_letters(plan):
        if dark := [pair for pair in pairs if (*pair, letter) not in lit]:
            caution(
                f"the {letter} band",
                f'it stays dark for {len(dark)} of {len(pairs)} pairs, such as "{dark[0][0]}" to "{dark[0][1]}"{cause}',
            )


def _untilted_tbps(inputs: Inputs, always: set[str]) -> float:
    """Return what a pair carries today if each `tilt_target` of 0 is meant, as `gnpy-isrs network` takes it."""
    with muted():
        draft = Planner(inputs, always, keep_zero_tilts=True).draft([])
        return survey(TODAY, draft.network, FullLoad(draft.equipment, None)).capacity / TBPS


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
    """One result for each plan, such as "C+L". `fibre` is a preset for the plain fibre types, or one for each by name.

    `band_splitter_db` is the loss at each side of a site that gains a band splitter. Each plan is evaluated from its
    own files, as GNPy reads them.
    """
    require_patches()
    check_splitter_loss(band_splitter_db)
    letters = {plan: plan_letters(plan) for plan in ([plans] if isinstance(plans, str) else plans)}
    libraries = [Path(name) for name in (equipment or DEFAULT_EQPT_CONFIG, *extra_equipment)]
    presets = {ANY_TYPE: fibre} if isinstance(fibre, str) else fibre or {}
    configs = [Path(name) for name in extra_config]
    inputs = Inputs(Path(topology), libraries, configs, presets, not no_insert_edfas, band_splitter_db)
    always = set(NAMES).intersection(*letters.values())
    planner = Planner(inputs, always)
    for plan in letters:
        if missing := [letter for letter in planner.existing if letter not in letters[plan]]:
            raise ModelError(
                f"the plan {plan} lacks {'+'.join(missing)}, which the network has; a plan only adds bands"
            )
    bands = planner.new_bands("".join(letter for letter in NAMES if letter in "".join(letters.values())))
    added = {plan: "".join(letter for letter in letters[plan] if letter in bands) for plan in letters}
    drafts: dict[str, Draft] = {}
    surveys: dict[str, Survey] = {}
    with progress("Comparing plans", "sections"):
        for new in dict.fromkeys(["", *added.values()]):
            name = next((f"the plan {plan}" for plan in added if added[plan] == new), "the network today")
            advance("sections", 0, name)
            draft = drafts[new] = planner.draft([bands[letter] for letter in new])
            surveys[new] = survey(name, draft.network, FullLoad(draft.equipment, None))
        untilted_tbps = _untilted_tbps(inputs, always) if planner.has_set_tilts else None
    today = _row(TODAY, surveys[""], surveys[""], services_under(surveys[""], surveys[""]), [])
    results = []
    for plan, new in added.items():
        draft = drafts[new]
        services = services_under(surveys[new], surveys[""])
        sites = site_rows(draft.network, drafts[""].network, draft.splitters_db, draft.equipment)
        _warn_of_dark_bands(plan, surveys[new], draft.network)
        results.append(
            Plan(
                row=_row(plan, surveys[new], surveys[""], services, sites),
                survey=surveys[new],
                files=draft.files | {SPECTRUM: _spectrum(draft)},
                assumptions=draft.assumptions,
                network=draft.network,
                equipment=draft.equipment,
                sites=sites,
                services=services,
                today=today,
                untilted_tbps=untilted_tbps,
            )
        )
    return results
