"""A network as sections between its nodes, and the route that GNPy gives each pair of transceivers."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, pairwise
from types import SimpleNamespace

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
from ..gnpy_types import Element, Network, Node

NO_ROUTE = "no route"
SAME_SITE = "no fibre on the route"
TIE_M = 1e-4  # routes whose lengths are this close may be taken in either order
MOST_DETOURS = 5000  # routes to try for one that visits given nodes; a large mesh has too many to try them all


@dataclass(frozen=True, eq=False)
class Section:
    """The line from one ROADM or transceiver to the next, which GNPy calls an OMS (optical multiplex section).

    The line is empty between a transceiver and its ROADM. Sections compare by identity, so they are quick keys.
    """

    head: Node
    line: tuple[Element, ...]  # the fibres, amplifiers and `Fused` elements between the two nodes
    tail: Node

    @cached_property
    def degree(self) -> str:
        """The name of the element after `head`, by which `head` knows the way into this section."""
        return (*self.line, self.tail)[0].uid

    @cached_property
    def last_uid(self) -> str:
        """The name of the element before `tail`, by which `tail` knows the way out of this section."""
        return (self.head, *self.line)[-1].uid

    @cached_property
    def spans(self) -> int:
        """The number of fibres on the line."""
        return sum(isinstance(element, Fiber) for element in self.line)

    @cached_property
    def length(self) -> float:
        """The length of the line's fibres, in m."""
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
        return any(getattr(choice.solver, "symbols", None) for choice in choices if choice)

    @property
    def design_bands(self) -> list[dict[str, float]]:
        """The bands for which the line was designed, each with `f_min`, `f_max` and perhaps `spacing`, in Hz."""
        return self.head.per_degree_design_bands[self.degree]

    @property
    def name(self) -> str:
        """The words for this section in a message."""
        return f'the section from "{self.head.uid}" to "{self.tail.uid}"'


Route = tuple[Section, ...]  # each section's tail is the next one's head; an empty route means that there is none


def is_node(element: Element) -> bool:
    """Return whether sections start and end at this element."""
    return isinstance(element, Roadm | Transceiver)


def elements_of(route: Route) -> list[Element]:
    """Return a route as GNPy's path: all its elements in order, with the nodes at both ends."""
    elements = []
    for section in route:
        elements.append(section.head)
        elements.extend(section.line)
    elements.append(route[-1].tail)
    return elements


def route_of(path: list[Element]) -> Route:
    """Cut one of GNPy's paths into sections, which hold the path's own elements."""
    nodes = [index for index, element in enumerate(path) if is_node(element)]
    return tuple(Section(path[start], tuple(path[start + 1 : end]), path[end]) for start, end in pairwise(nodes))


def count_pairs(rows: Iterable[Sequence[object]]) -> int:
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
    for section in route[1:]:
        if isinstance(section.head, Transceiver):
            return f"no route but through {section.head.uid}"
    return None


def transceiver_at(network: Network, roadm: Roadm) -> Transceiver | None:
    """Return the first transceiver that a ROADM adds from or drops to, if it has any."""
    return next((element for element in all_neighbors(network, roadm) if isinstance(element, Transceiver)), None)


def _sections_after(network: Network, chain: tuple[Element, ...]) -> Iterator[Section]:
    """Give each section that starts with `chain`, which is a node and the elements that follow it so far."""
    for element in network.successors(chain[-1]):
        if is_node(element):
            yield Section(chain[0], chain[1:], element)
        elif element not in chain:  # a loop with no node in it leads nowhere
            yield from _sections_after(network, (*chain, element))


def _uids(section: Section) -> tuple[str, ...]:
    """Return the names of a section's elements, by which a copy of it can be recognised."""
    return tuple(element.uid for element in elements_of((section,)))


def _weight(network: Network, section: Section) -> float:
    """Return the length by which GNPy routes over a section: the sum of the weights of its connections."""
    return sum(network.edges[edge].get("weight", 1) for edge in pairwise(elements_of((section,))))


class Routes:
    """A network's `sections` and `transceivers`, and the routes over them.

    Routes are searched on a graph that has one edge for each section, and so is far smaller than GNPy's graph.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        self.transceivers = [element for element in network if isinstance(element, Transceiver)]
        self.sections: list[Section] = []
        for head in filter(is_node, network):
            self.sections += _sections_after(network, (head,))
        self._by_uids = {_uids(section): section for section in self.sections}
        self._weights = {section: _weight(network, section) for section in self.sections}
        self._first_between: dict[tuple[Node, Node], Section] = {}
        for section in self.sections:
            self._first_between.setdefault((section.head, section.tail), section)

        # The graph holds one edge between two nodes. Of parallel lines the shortest is added last, so it stays.
        self._graph = DiGraph()
        self._graph.add_nodes_from(self.transceivers)
        for section in sorted(self.sections, key=lambda section: -self._weights[section]):
            self._graph.add_edge(section.head, section.tail, weight=self._weights[section], section=section)

    def _route_over(self, nodes: list[Node]) -> Route:
        """Return the shortest section from each of `nodes` to the next, which must be its neighbour."""
        return tuple(self._graph.edges[edge]["section"] for edge in pairwise(nodes))

    def along(self, path: list[Element]) -> Route:
        """Return the network's own sections along one of GNPy's paths, whose elements may be copies."""
        return tuple(self._by_uids[_uids(section)] for section in route_of(path))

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

    def through(self, nodes: list[Node]) -> Route:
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
        return self._route_over(visited)

    def pairs(self) -> dict[tuple[str, str], Route]:
        """Return the route of each ordered pair of transceivers, by their names. It is empty if there is none."""
        return {(source.uid, end.uid): route for source in self.transceivers for end, route in self.starting_at(source)}

    def _tied_nodes(self, distance: dict[Node, float]) -> set[Node]:
        """Return the nodes at which two equally short routes meet, given each node's `distance` from one source."""
        reached: set[Node] = set()
        tied: set[Node] = set()
        for section, weight in self._weights.items():
            if section.head not in distance:
                continue
            if distance[section.head] + weight <= distance[section.tail] + TIE_M:  # it ends a shortest route
                if section.tail in reached:
                    tied.add(section.tail)
                reached.add(section.tail)
        return tied

    def starting_at(self, source: Transceiver) -> Iterator[tuple[Transceiver, Route]]:
        """Give every other transceiver and the route to it, which is empty if there is none.

        One search serves them all. Where two routes are equally long, only GNPy's own search can tell which it takes.
        That search is slow, so it is asked only then.
        """
        distance, nodes_to = single_source_dijkstra(self._graph, source)
        tied = self._tied_nodes(distance)
        for end in self.transceivers:
            if end is source:
                continue
            if end not in nodes_to:
                yield end, ()
            elif tied.isdisjoint(nodes_to[end]):
                yield end, self._route_over(nodes_to[end])
            else:
                request = SimpleNamespace(source=source.uid, destination=end.uid, nodes_list=[end.uid])
                yield end, self.along(compute_constrained_path(self.network, request))
