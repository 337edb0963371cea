"""The rows of a plan's `sites.csv`: each amplifier, and whether to keep it, add it or replace it."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from gnpy.core.elements import Edfa

from ...bands import range_letters
from ...plugin.autodesign.amplifier_choice import (
    PADDING_DB,
    allowed_for_design,
    best_type,
    covers,
    design_power_dbm,
    outside_range_db,
)
from ...plugin.elements.amplifiers import amplifiers_in, launch_offset_db
from ...plugin.network.routes import Routes, Section

KEEP = "keep"
ADD = "add"
REPLACE = "replace"
NOTABLE_DB = 0.01  # GNPy's own tolerance on an amplifier's highest gain
NOTABLE_POWER_DB = 0.1


class SiteRow(NamedTuple):
    """A row of `sites.csv`: one band of one amplifier site."""

    amplifier: str
    band: str
    type_variety: str  # as in the plan's files, so for `replace` it is the type that must go
    action: str
    gain_db: float
    tilt_db: float
    before_gain_db: float | None
    band_splitter_db: float  # the loss that the plan adds at each side of this amplifier
    out_of_range_db: float  # by how much the plan takes the gain further out of the type's range
    power_shortfall_db: float  # by how much `p_max` holds the launch under today's
    replace_with: str
    before_tilt_db: float | None
    site_type_variety: str  # the `multi_band` type, where the site has several bands


def _replacement(amplifier: Edfa, section: Section, equipment: dict[str, Any]) -> str:
    """Name the type that auto-design would choose for this amplifier's gain and power, if that gain is in its range."""
    params = amplifier.params
    bands = [band for band in section.design_bands if band["f_min"] < params.f_max and band["f_max"] > params.f_min]
    if not bands:
        return ""
    band = bands[0]
    power_dbm = design_power_dbm(band, launch_offset_db(amplifier) + amplifier.out_voa, equipment)
    allowed = allowed_for_design(equipment)
    candidates = [
        name
        for name, entry in equipment["Edfa"].items()
        if name in allowed
        and covers(entry, band["f_min"], band["f_max"])
        and not outside_range_db(amplifier.effective_gain, name, equipment)
    ]
    return best_type(candidates, amplifier.effective_gain, power_dbm, equipment) or ""


def _site_rows(
    site: Any, before: Any, section: Section, splitter_db: float, equipment: dict[str, Any]
) -> Iterator[SiteRow]:
    """Give a row for each amplifier of `site`. `before` is the same site today."""
    today = {amplifier.params.type_variety: amplifier for amplifier in amplifiers_in(before)}
    for amplifier in amplifiers_in(site):
        params = amplifier.params
        gain_db = float(amplifier.effective_gain)
        old = today.get(params.type_variety)
        pushed_db = outside_range_db(gain_db, params.type_variety, equipment, PADDING_DB if old is None else 0.0)
        if old is not None:
            pushed_db -= outside_range_db(old.effective_gain, params.type_variety, equipment)
        is_pushed = pushed_db > NOTABLE_DB
        action = REPLACE if is_pushed else KEEP
        if old is None:
            action = ADD
        shortfall_db = launch_offset_db(old or amplifiers_in(before)[0]) - launch_offset_db(amplifier)
        yield SiteRow(
            amplifier=site.uid,
            band="+".join(range_letters(params.f_min, params.f_max)),
            type_variety=params.type_variety,
            action=action,
            gain_db=gain_db,
            tilt_db=float(amplifier.tilt_target),
            before_gain_db=None if old is None else float(old.effective_gain),
            band_splitter_db=splitter_db if old is None else float((amplifier.in_voa or 0) - (old.in_voa or 0)),
            out_of_range_db=float(pushed_db) if is_pushed else 0.0,
            power_shortfall_db=shortfall_db if shortfall_db > NOTABLE_POWER_DB else 0.0,
            replace_with=_replacement(amplifier, section, equipment) if is_pushed else "",
            before_tilt_db=None if old is None else float(old.tilt_target),
            site_type_variety=site.params.type_variety,
        )


def site_rows(network: Any, today: Any, splitters_db: Mapping[str, float], equipment: dict[str, Any]) -> list[SiteRow]:
    """List the amplifiers of a plan's designed `network`, section by section, beside those of the network `today`.

    `splitters_db` has the splitter's loss on each site's added amplifiers, by the site's name.
    """
    before = {element.uid: element for element in today}
    rows: list[SiteRow] = []
    for section in Routes(network).sections:
        for site in filter(amplifiers_in, section.line):
            rows += _site_rows(site, before[site.uid], section, splitters_db.get(site.uid, 0.0), equipment)
    return rows
