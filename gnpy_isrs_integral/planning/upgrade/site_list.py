"""The rows of a plan's `sites.csv`: each amplifier, and whether to keep it, add it or replace it."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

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
from ...plugin.gnpy_types import Amplifier, Equipment, Network
from ...plugin.network.routes import Routes, Section

# The values of a row's `action`.
KEEP = "keep"
ADD = "add"
REPLACE = "replace"

NOTABLE_DB = 0.01  # GNPy's own tolerance on an amplifier's highest gain
NOTABLE_POWER_DB = 0.1  # a smaller shortfall of launch power is given as 0


class SiteRow(NamedTuple):
    """One band of one amplifier site under a plan. This is a row of `sites.csv`.

    Attributes:
        amplifier: The site's name in the topology.
        band: The band's letter. Those of an amplifier that covers several are joined by `+`.
        type_variety: The amplifier's type in the plan's files. For `replace`, that is the type which must go.
        action: `"keep"`, `"add"`, or `"replace"` for one of today's amplifiers that the plan pushes out of range.
        gain_db: The gain under the plan, in dB.
        tilt_db: The `tilt_target` under the plan, in dB.
        before_gain_db: The gain today in dB, or None for an added amplifier.
        band_splitter_db: The loss that the plan adds at each side of the amplifier, in dB.
        out_of_range_db: By how much the plan takes the gain further out of the type's range, in dB.
        power_shortfall_db: By how much `p_max` holds the launch under today's power a channel, in dB.
        replace_with: For an amplifier that is out of range, the type that auto-design would choose, if one fits.
        before_tilt_db: The `tilt_target` today in dB, or None for an added amplifier.
        site_type_variety: The type of the whole site, which is a `multi_band` type where it has several bands.
    """

    amplifier: str
    band: str
    type_variety: str
    action: str
    gain_db: float
    tilt_db: float
    before_gain_db: float | None
    band_splitter_db: float
    out_of_range_db: float
    power_shortfall_db: float
    replace_with: str
    before_tilt_db: float | None
    site_type_variety: str


def _replacement(amplifier: Edfa, section: Section, equipment: Equipment) -> str:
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


def _pushed_out_db(gain_db: float, variety: str, old: Edfa | None, equipment: Equipment) -> float:
    """Return how much further `gain_db` is out of a type's range than the gain of the `old` amplifier, if there is one.

    An added amplifier may be under its range by the padding that GNPy's auto-design allows.
    """
    if old is None:
        return outside_range_db(gain_db, variety, equipment, PADDING_DB)
    return outside_range_db(gain_db, variety, equipment) - outside_range_db(old.effective_gain, variety, equipment)


def _site_rows(
    site: Amplifier, before: Amplifier, section: Section, splitter_db: float, equipment: Equipment
) -> Iterator[SiteRow]:
    """Give a row for each amplifier of `site`. `before` is the same site today."""
    today = {amplifier.params.type_variety: amplifier for amplifier in amplifiers_in(before)}
    for amplifier in amplifiers_in(site):
        params = amplifier.params
        gain_db = float(amplifier.effective_gain)
        old = today.get(params.type_variety)
        pushed_db = _pushed_out_db(gain_db, params.type_variety, old, equipment)
        is_pushed = pushed_db > NOTABLE_DB
        if old is None:
            action = ADD
        elif is_pushed:
            action = REPLACE
        else:
            action = KEEP
        # An added amplifier aims for the launch power of the site's first one.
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


def site_rows(
    network: Network, today: Network, splitters_db: Mapping[str, float], equipment: Equipment
) -> list[SiteRow]:
    """List the amplifiers of a plan's designed `network`, section by section, beside those of the network `today`.

    `splitters_db` has the splitter's loss on each site's added amplifiers, by the site's name.
    """
    before = {element.uid: element for element in today}
    rows: list[SiteRow] = []
    for section in Routes(network).sections:
        for site in filter(amplifiers_in, section.line):
            rows += _site_rows(site, before[site.uid], section, splitters_db.get(site.uid, 0.0), equipment)
    return rows
