"""The survey of a whole network: every section and every pair of transceivers at full load, and any requests."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

from gnpy.core.elements import Roadm, Transceiver

from ...bands import NAMES
from ...errors import ModelError
from ...hook import require_patches
from ...plugin.elements.receiver import system_margin_db
from ...plugin.gnpy_types import Document, Equipment, Network, Spectrum
from ...plugin.messages import as_our_command, caution, name_of
from ...plugin.network.band_state import BandState, mean_over_pairs
from ...plugin.network.full_load import FullLoad, channels_by_band
from ...plugin.network.received_power import warn_of_received_power
from ...plugin.network.ripple import warn_of_ripple
from ...plugin.network.route_modes import RouteJudge
from ...plugin.network.routes import SAME_SITE, Routes, Section, count_pairs
from ...plugin.network.section_transfer import scope_of
from ...plugin.public_errors import model_errors
from ...support.progress import advance, progress
from ...units import GBPS
from .lightpaths import BlockedRow, LightpathRow, evaluate_requests
from .pairs import PairAndBand, PairRow, SectionRow, pair_rows, section_rows


@dataclass(frozen=True)
class Survey:
    """The result of `survey_network`: the rows of the files that `gnpy-isrs network` writes, and their means.

    Attributes:
        pairs: A row for each band of each ordered pair of transceivers, at full load.
        sections: A row for each band of each line between two nodes, at full load.
        lightpaths: A row for each channel and direction of each request that is served. It is empty with no requests.
        blocked: A row for each request that is not served.
        modes: The margins of all the modes behind each row of `pairs` that has channels, by its source, destination and
            band.
        too_wide: The modes that were left out, because they fit no slot of the spectrum that was given.
    """

    pairs: list[PairRow]
    sections: list[SectionRow]
    lightpaths: list[LightpathRow]
    blocked: list[BlockedRow]
    modes: dict[PairAndBand, BandState] = field(default_factory=dict, repr=False)
    too_wide: list[str] = field(default_factory=list)

    @property
    def pair_count(self) -> int:
        """The number of ordered pairs of transceivers."""
        return count_pairs(self.pairs)

    @cached_property
    def counted_pairs(self) -> int:
        """The number of pairs in a mean. Two transceivers of one site have no line between them, and do not count."""
        return count_pairs(row for row in self.pairs if row.note != SAME_SITE)

    def by_band(self) -> dict[str, list[PairRow]]:
        """Group the rows of `pairs` by band.

        Returns:
            The rows of each band that has any, by the band's letter, in order from O to U.
        """
        groups = {name: [row for row in self.pairs if row.band == name] for name in NAMES}
        return {name: rows for name, rows in groups.items() if rows}

    def capacity_of(self, rows: Iterable[PairRow]) -> float:
        """Find the part of `capacity` that some rows make up, such as those of one band.

        Args:
            rows: Some of the rows of `pairs`.

        Returns:
            What their modes carry in bit/s, as the mean over all `counted_pairs`.
        """
        return mean_over_pairs((row.throughput_gbps for row in rows), self.counted_pairs, unit=GBPS)

    @property
    def capacity(self) -> float:
        """What a pair's modes carry on average, in bit/s. A pair with no route counts as 0."""
        return self.capacity_of(self.pairs)

    @property
    def load_grid_capacity(self) -> float:
        """What a pair would carry on average, in bit/s, if no mode could have a wider grid than the load's."""
        capacities_gbps = (state.load_grid_capacity / GBPS for state in self.modes.values())
        return mean_over_pairs(capacities_gbps, self.counted_pairs, unit=GBPS)


def _warn_of_forgotten_margins(routes: Routes, equipment: Equipment) -> None:
    """Warn of the first transceiver at which GNPy would leave out `sys_margins`, and so might pick another mode.

    Only transceivers behind a ROADM are checked, because `gnpy-path-request` serves no others.
    """
    for section in routes.sections:
        end = section.tail
        is_drop = isinstance(section.head, Roadm) and isinstance(end, Transceiver)
        if is_drop and end.params.system_margin != system_margin_db(end, equipment):
            caution(
                name_of(end),
                "GNPy leaves sys_margins out at a transceiver that has params, so its path requests may pick a mode "
                "that lacks that margin; the margins here count it",
            )
            return


def _survey_sections(subject: str, lines: list[Section], load: FullLoad) -> list[SectionRow]:
    """Return the rows of `sections.csv`, and warn of ripple. This leaves each line's result in the cache of `load`."""
    rows: list[SectionRow] = []
    ripples = []
    with progress("Propagating", "sections", len(lines)):
        for section in lines:
            own = load.own((section,))
            if len(own):
                crossing = load.line_alone(section, own)
                rows += section_rows(section, crossing.transfer, channels_by_band((section,), own))
                ripples.append(crossing.ripples)
            advance("sections")
    warn_of_ripple(subject, ripples)
    return rows


def survey(subject: str, network: Network, load: FullLoad, requests: Document | None = None) -> Survey:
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
    lightpaths: list[LightpathRow] = []
    blocked: list[BlockedRow] = []
    with scope_of(network):
        if requests is not None:
            lightpaths, blocked = evaluate_requests(routes, load, requests)
        sections = _survey_sections(subject, lines, load)
        bands = sorted({row.band for row in sections}, key=NAMES.index)
        if not bands:
            raise ModelError("the network's amplifiers pass none of the channels")
        with progress("Composing", "pairs", count * (count - 1)):
            pairs, modes = pair_rows(routes, judge, bands)
    implausible = [
        (source, destination, state.implausible_dbm)
        for (source, destination, _), state in modes.items()
        if state.implausible_dbm is not None
    ]
    warn_of_received_power(subject, implausible)
    return Survey(pairs, sections, lightpaths, blocked, modes, judge.too_wide)


@model_errors()
@as_our_command()
def survey_network(
    network: Network,
    equipment: Equipment,
    spectrum: Spectrum | None = None,
    requests: Document | None = None,
) -> Survey:
    """Find the GSNR, the transceiver mode and the capacity of every pair of transceivers in a designed network.

    This is the work of `gnpy-isrs network`. Each pair has the route and the mode that `gnpy-path-request` would give
    it, with every fibre fully loaded. The NLI solver is whichever the input chooses. The network is left as it is.

    Args:
        network: The network that GNPy's `designed_network` returns.
        equipment: The equipment library, from GNPy's `load_equipment`. Its transceivers give the modes.
        spectrum: The channels of the full load, from GNPy's `load_initial_spectrum`. A mode must then fit their slots.
            Without it, each section carries its design bands.
        requests: Path requests, from GNPy's `load_requests`. GNPy routes them and assigns their spectrum, and each is
            then evaluated with only those lightpaths lit, and at full load.

    Returns:
        The rows for the pairs, the sections and the requests, and the mean capacity of a pair.

    Raises:
        ModelError: If the network has not been designed, has fewer than two transceivers or no fibre, or passes none of
            the channels; if there are requests and no ROADM; or if the channels cannot be propagated.

    Examples:
        >>> from gnpy.tools import json_io, worker_utils
        >>> from gnpy_isrs_integral import survey_network
        >>> equipment = json_io.load_equipment(json_io.DEFAULT_EQPT_CONFIG)
        >>> topology = json_io.DEFAULT_EQPT_CONFIG.with_name("meshTopologyExampleV2.json")
        >>> network, _, _ = worker_utils.designed_network(equipment, json_io.load_network(topology, equipment))
        >>> survey = survey_network(network, equipment)
        >>> survey.pair_count, round(survey.capacity / 1e12, 1)  # Tb/s
        (20, 20.2)
        >>> row = survey.pairs[0]
        >>> row.source, row.destination, row.mode, round(row.worst_gsnr_db, 1)
        ('trx Lannion_CAS', 'trx Lorient_KMA', 'mode 2', 19.5)
    """
    require_patches()
    return survey("the network", network, FullLoad(equipment, spectrum), requests)
