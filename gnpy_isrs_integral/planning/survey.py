"""A whole network's results."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from gnpy.core.elements import Roadm, Transceiver

from ..bands import NAMES
from ..errors import ModelError
from ..hook import install
from ..plugin.messages import caution, name_of
from ..plugin.network.effects import scope_of
from ..plugin.network.full_load import FullLoad
from ..plugin.network.routes import Routes
from ..plugin.receiver import system_margin_db
from ..progress import advance, progress
from ..units import GBPS
from .lightpaths import BlockedRow, LightpathRow, evaluate
from .pairs import PairRow, SectionRow, pair_rows, section_rows


@dataclass(frozen=True)
class Survey:
    """The rows of the files that `gnpy-isrs network` writes."""

    pairs: list[PairRow]
    sections: list[SectionRow]
    lightpaths: list[LightpathRow]
    blocked: list[BlockedRow]

    @property
    def pair_count(self) -> int:
        return len({(row.source, row.destination) for row in self.pairs})

    def by_band(self) -> dict[str, list[PairRow]]:
        return {name: rows for name in NAMES if (rows := [row for row in self.pairs if row.band == name])}

    def capacity_of(self, rows: Iterable[PairRow]) -> float:
        """bit/s: what the modes in some of `pairs` carry, as the mean over all ordered pairs."""
        return sum(row.throughput_gbps for row in rows) * GBPS / self.pair_count

    @property
    def capacity(self) -> float:
        return self.capacity_of(self.pairs)


def _warn_of_forgotten_margins(routes: Routes, equipment: dict[str, Any]) -> None:
    """Only behind a ROADM, as `gnpy-path-request` runs nowhere else."""
    ends = (s.tail for s in routes.sections if isinstance(s.head, Roadm) and isinstance(s.tail, Transceiver))
    if end := next((end for end in ends if end.params.system_margin != system_margin_db(end, equipment)), None):
        caution(
            name_of(end),
            "GNPy leaves sys_margins out at a transceiver that has params, so its path requests may pick a mode that "
            "lacks that margin; the margins here count it",
        )


def survey_network(
    network: Any,
    equipment: dict[str, Any],
    spectrum: dict[float, Any] | None = None,
    requests: dict[str, Any] | None = None,
) -> Survey:
    """Every pair of transceivers of a designed network, which is left as it is.

    `spectrum` comes from GNPy's `load_initial_spectrum`, and `requests` from its `load_requests`.
    """
    install()
    routes, load = Routes(network), FullLoad(equipment, spectrum)
    lines, count = [section for section in routes.sections if section.spans], len(routes.transceivers)
    if count < 2 or not lines:
        raise ModelError("the network needs two transceivers, and a fibre between them")
    if any(section.degree not in section.head.per_degree_design_bands for section in lines):
        raise ModelError("the network has not been designed; call GNPy's designed_network first")
    _warn_of_forgotten_margins(routes, equipment)
    with scope_of(network):
        lightpaths, blocked = evaluate(routes, load, requests) if requests is not None else ([], [])
        sections: list[SectionRow] = []
        with progress("Propagating", "sections", len(lines)):
            for section in lines:
                sections += section_rows(section, load)
                advance("sections")
        bands = sorted({row.band for row in sections}, key=NAMES.index)
        if not bands:
            raise ModelError("the network's amplifiers pass none of the channels")
        with progress("Composing", "pairs", count * (count - 1)):
            return Survey(list(pair_rows(routes, load, bands)), sections, lightpaths, blocked)
