"""A network as sections between its nodes, and the route that GNPy gives each pair of transceivers."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, pairwise
from types import SimpleNamespace
from typing import Any

from gnpy.core.elements import Edfa, Fiber, Multiband_amplifier, Roadm, Transceiver
from gnpy.topology.request import compute_constrained_path
from networkx import (
    DiGraph,
    NetworkXNoPath,
    all_neighbors,
    dijkstra_path,
    shortest_simple_paths,
    single_source_dijkstra,
)

from ..elements.setup import solver_of

NO_ROUTE = "no route"
SAME_SITE = "no fibre on the route"
TIE_M = 1e-4  # routes whose lengths are this close may be taken in either order
MOST_DETOURS = 5000  # routes to try for one that visits given nodes; a large mesh has too many to try them all


@dataclass(frozen=True, eq=False)
class Section:
    """The line from one ROADM or transceiver to the next. It is empty between a transceiver and its ROADM."""

    head: Any
    line: tuple[Any, ...]
    tail: Any

    @cached_property
    def degree(self) -> str:
        """What `head` calls the way into this section."""
        return (*self.line, self.tail)[0].uid

    @cached_property
    def last_uid(self) -> str:
        """What `tail` calls the way out of it."""
        return (self.head, *self.line)[-1].uid

    @cached_property
    def spans(self) -> int:
        return sum(isinstance(element, Fiber) for element in self.line)

    @cached_property
    def length(self) -> float:
        return sum(element.params.length for element in self.line if isinstance(element, Fiber))

    @cached_property
    def latency(self) -> float:
        """The time in seconds that light takes through the line's fibres."""
        return sum(element.params.latency for element in self.line if isinstance(element, Fiber))

    @cached_property
    def is_amplified(self) -> bool:
        """Whether the line has an amplifier. Raman pumps do not count."""
        return any(isinstance(element, Edfa | Multiband_amplifier) for element in self.line)

    @cached_property
    def is_modulated(self) -> bool:
        """Whether a fibre's solver gives the channels a modulation."""
        choices = (solver_of(element) for element in self.line if isinstance(element, Fiber))
        return any(getattr(choice and choice.solver, "symbols", None) for choice in choices)

    @property
    def design_bands(self) -> list[dict[str, float]]:
        return self.head.per_degree_design_bands[self.degree]

    @property
    def name(self) -> str:
        return f'the section from "{self.head.uid}" to "{self.tail.uid}"'


Route = tuple[Section, ...]


def is_node(element: Any) -> bool:
    return isinstance(element, Roadm | Transceiver)


def elements_of(route: Route) -> list[Any]:
    return [*(element for section in route for element in (section.head, *section.line)), route[-1].tail]


def route_of(path: list[Any]) -> Route:
    """Cut one of GNPy's paths into sections, which hold the path's own elements."""
    nodes = [index for index, element in enumerate(path) if is_node(element)]
    return tuple(Section(path[start], tuple(path[start + 1 : end]), path[end]) for start, end in pairwise(nodes))


def count_pairs(rows: Iterable[Sequence[Any]]) -> int:
    """Return the number of different pairs among rows that each start with a source and a destination."""
    return len({(row[0], row[1]) for row in rows})


def roadm_names(route: Route) -> str:
    """Return the route as our tables give it: its ROADMs, joined by ` > `."""
    return " > ".join(section.head.uid for section in route if isinstance(section.head, Roadm))


def why_unusable(route: Route) -> str | None:
    """Say why a pair's route can carry no lightpath, or return None if it can."""
    if not route:
        return NO_ROUTE
    if not any(section.spans for section in route):
        return SAME_SITE
    inner = next((section.head for section in route[1:] if isinstance(section.head, Transceiver)), None)
    return None if inner is None else f"no route but through {inner.uid}"


def transceiver_at(network: DiGraph, roadm: Roadm) -> Transceiver | None:
    """Return the first transceiver that a ROADM adds from or drops to, if it has any."""
    return next((element for element in all_neighbors(network, roadm) if isinstance(element, Transceiver)), None)


def _sections_after(network: Any, chain: tuple[Any, ...]) -> Iterator[Section]:
    for element in network.successors(chain[-1]):
        if is_node(element):
            yield Section(chain[0], chain[1:], element)
        elif element not in chain:
            yield from _sections_after(network, (*chain, element))


class Routes:
    def __init__(self, network: Any) -> None:
        self.network = network
        self.transceivers = [element for element in network if isinstance(element, Transceiver)]
        self.sections = [section for head in filter(is_node, network) for section in _sections_after(network, (head,))]
        self._by_uids = {tuple(e.uid for e in elements_of((section,))): section for section in self.sections}
        self._weights = {
            section: sum(network.edges[edge].get("weight", 1) for edge in pairwise(elements_of((section,))))
            for section in self.sections
        }
        self._first_between = {(section.head, section.tail): section for section in reversed(self.sections)}
        self._graph = DiGraph()
        self._graph.add_nodes_from(self.transceivers)
        for section in sorted(self.sections, key=lambda section: -self._weights[section]):  # the shortest stays
            self._graph.add_edge(section.head, section.tail, weight=self._weights[section], section=section)

    def along(self, path: list[Any]) -> Route:
        """The sections of one of GNPy's paths, which may be a copy."""
        return tuple(self._by_uids[tuple(e.uid for e in elements_of((section,)))] for section in route_of(path))

    def way_back(self, route: Route) -> Route:
        """Return the route that GNPy gives a two-way request's way back. It is empty if a section has no such twin.

        That route crosses the same nodes. Of parallel lines it takes the first, which need not be the shortest.
        """
        ends = [(section.tail, section.head) for section in reversed(route)]
        if not all(pair in self._first_between for pair in ends):
            return ()
        return tuple(self._first_between[pair] for pair in ends)

    def across(self, section: Section) -> Route:
        """Return a route over this section alone, between transceivers at its ROADMs. It is empty if one has none."""
        add = self._first_between.get((transceiver_at(self.network, section.head), section.head))
        drop = self._first_between.get((section.tail, transceiver_at(self.network, section.tail)))
        return (add, section, drop) if add and drop else ()

    def through(self, nodes: list[Any]) -> Route:
        """Return the shortest route that visits `nodes` in order and no node twice. It is empty if none is found."""
        try:
            visited = nodes[:1]
            for start, end in pairwise(nodes):
                visited += dijkstra_path(self._graph, start, end)[1:]
        except NetworkXNoPath:
            return ()
        if len(set(visited)) < len(visited):  # the shortest legs cross each other
            candidates = islice(shortest_simple_paths(self._graph, nodes[0], nodes[-1], "weight"), MOST_DETOURS)
            visited = next((path for path in candidates if [node for node in path if node in nodes] == nodes), [])
        return tuple(self._graph.edges[edge]["section"] for edge in pairwise(visited))

    def pairs(self) -> dict[tuple[str, str], Route]:
        """Return the route of each ordered pair of transceivers, by their names. It is empty if there is none."""
        return {(source.uid, end.uid): route for source in self.transceivers for end, route in self.starting_at(source)}

    def starting_at(self, source: Any) -> Iterator[tuple[Any, Route]]:
        """Every other transceiver and the route to it, which is empty if there is none.

        One search serves them all. GNPy's own, which is slow, is asked where two routes are equally long.
        """
        distance, nodes = single_source_dijkstra(self._graph, source)
        seen: set[Any] = set()
        tied: set[Any] = set()
        for section, weight in self._weights.items():
            if section.head in distance and distance[section.head] + weight <= distance[section.tail] + TIE_M:
                (tied if section.tail in seen else seen).add(section.tail)
        for end in (element for element in self.transceivers if element is not source):
            if end not in nodes:
                yield end, ()
            elif tied.isdisjoint(nodes[end]):
                yield end, tuple(self._graph.edges[edge]["section"] for edge in pairwise(nodes[end]))
            else:
                wish = SimpleNamespace(source=source.uid, destination=end.uid, nodes_list=[end.uid])
                yield end, self.along(compute_constrained_path(self.network, wish))
