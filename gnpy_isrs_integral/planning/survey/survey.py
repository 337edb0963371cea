"""A whole network's results."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from gnpy.core.elements import Roadm, Transceiver

from ...bands import NAMES
from ...errors import ModelError
from ...hook import require_patches
from ...plugin.elements.receiver import system_margin_db
from ...plugin.messages import as_our_command, caution, name_of
from ...plugin.network.band_state import BandState, mean_over_pairs
from ...plugin.network.effects import scope_of
from ...plugin.network.full_load import FullLoad, channels_by_band
from ...plugin.network.received_power import warn_of_received_power
from ...plugin.network.ripple import warn_of_ripple
from ...plugin.network.route_modes import RouteJudge
from ...plugin.network.routes import SAME_SITE, Routes, Section, count_pairs
from ...plugin.public_errors import model_errors
from ...support.progress import advance, progress
from ...units import GBPS
from .lightpaths import BlockedRow, LightpathRow, evaluate
from .pairs import PairAndBand, PairRow, SectionRow, pair_rows, section_rows


@dataclass(frozen=True)
class Survey:
    """The rows of the files that `gnpy-isrs network` writes, and what its summary needs besides."""

    pairs: list[PairRow]
    sections: list[SectionRow]
    lightpaths: list[LightpathRow]
    blocked: list[BlockedRow]
    modes: dict[PairAndBand, BandState] = field(default_factory=dict, repr=False)
    too_wide: list[str] = field(default_factory=list)  # the modes that fit no slot of the user's spectrum

    @property
    def pair_count(self) -> int:
        """The number of ordered pairs of transceivers."""
        return count_pairs(self.pairs)

    @cached_property
    def counted_pairs(self) -> int:
        """The number of pairs in a mean. Two transceivers of one site have no line between them, and do not count."""
        return count_pairs(row for row in self.pairs if row.note != SAME_SITE)

    def by_band(self) -> dict[str, list[PairRow]]:
        return {name: rows for name in NAMES if (rows := [row for row in self.pairs if row.band == name])}

    def capacity_of(self, rows: Iterable[PairRow]) -> float:
        """Return what the modes in some rows of `pairs` carry, in bit/s, as the mean over the pairs that count."""
        return mean_over_pairs((row.throughput_gbps for row in rows), self.counted_pairs, unit=GBPS)

    @property
    def capacity(self) -> float:
        """What a pair's modes carry on average, in bit/s."""
        return self.capacity_of(self.pairs)

    @property
    def load_grid_capacity(self) -> float:
        """What a pair would carry on average, in bit/s, if no mode could have a wider grid than the load's."""
        capacities_gbps = (state.load_grid_capacity / GBPS for state in self.modes.values())
        return mean_over_pairs(capacities_gbps, self.counted_pairs, unit=GBPS)


def _warn_of_forgotten_margins(routes: Routes, equipment: dict[str, Any]) -> None:
    """Only behind a ROADM, as `gnpy-path-request` runs nowhere else."""
    ends = (s.tail for s in routes.sections if isinstance(s.head, Roadm) and isinstance(s.tail, Transceiver))
    if end := next((end for end in ends if end.params.system_margin != system_margin_db(end, equipment)), None):
        caution(
            name_of(end),
            "GNPy leaves sys_margins out at a transceiver that has params, so its path requests may pick a mode that "
            "lacks that margin; the margins here count it",
        )


def _survey_sections(subject: str, lines: list[Section], load: FullLoad) -> list[SectionRow]:
    rows: list[SectionRow] = []
    ripples = []
    with progress("Propagating", "sections", len(lines)):
        for section in lines:
            if len(own := load.own((section,))):
                crossing = load.line_alone(section, own)
                rows += section_rows(section, crossing.effect, channels_by_band((section,), own))
                ripples.append(crossing.ripples)
            advance("sections")
    warn_of_ripple(subject, ripples)
    return rows


def survey(subject: str, network: Any, load: FullLoad, requests: dict[str, Any] | None = None) -> Survey:
    """Do the work of `survey_network`. Warnings of implausible results are said to be about `subject`."""
    routes = Routes(network)
    lines = [section for section in routes.sections if section.spans]
    count = len(routes.transceivers)
    if count < 2 or not lines:
        raise ModelError("the network needs two transceivers, and a fibre between them")
    if any(section.degree not in section.head.per_degree_design_bands for section in lines):
        raise ModelError("the network has not been designed; call GNPy's designed_network first")
    _warn_of_forgotten_margins(routes, load.equipment)
    judge = RouteJudge(load)
    with scope_of(network):
        lightpaths, blocked = evaluate(routes, load, requests) if requests is not None else ([], [])
        sections = _survey_sections(subject, lines, load)
        bands = sorted({row.band for row in sections}, key=NAMES.index)
        if not bands:
            raise ModelError("the network's amplifiers pass none of the channels")
        with progress("Composing", "pairs", count * (count - 1)):
            pairs, modes = pair_rows(routes, judge, bands)
    implausible = [
        (source, destination, found.implausible_dbm)
        for (source, destination, _), found in modes.items()
        if found.implausible_dbm is not None
    ]
    warn_of_received_power(subject, implausible)
    return Survey(pairs, sections, lightpaths, blocked, modes, judge.too_wide)


@model_errors()
@as_our_command()
def survey_network(
    network: Any,
    equipment: dict[str, Any],
    spectrum: dict[float, Any] | None = None,
    requests: dict[str, Any] | None = None,
) -> Survey:
    """Every pair of transceivers of a designed network, which is left as it is.

    `spectrum` comes from GNPy's `load_initial_spectrum`, and `requests` from its `load_requests`.
    """
    require_patches()
    return survey("the network", network, FullLoad(equipment, spectrum), requests)
