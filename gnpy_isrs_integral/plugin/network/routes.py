"""A network as sections between its nodes, and the route that GNPy gives each pair of transceivers."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from types import SimpleNamespace
from typing import Any

from gnpy.core.elements import Fiber, Roadm, Transceiver
from gnpy.topology.request import compute_constrained_path
from networkx import DiGraph, single_source_dijkstra

from ..element import solver_of

TIE_M = 1e-4  # routes whose lengths are this close may be taken in either order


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
        self._graph = DiGraph()
        self._graph.add_nodes_from(self.transceivers)
        for section in sorted(self.sections, key=lambda section: -self._weights[section]):  # the shortest stays
            self._graph.add_edge(section.head, section.tail, weight=self._weights[section], section=section)

    def along(self, path: list[Any]) -> Route:
        """The sections of one of GNPy's paths, which may be a copy."""
        nodes = [index for index, element in enumerate(path) if is_node(element)]
        return tuple(self._by_uids[tuple(e.uid for e in path[start : end + 1])] for start, end in pairwise(nodes))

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
