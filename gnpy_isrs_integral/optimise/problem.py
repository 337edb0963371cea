"""One line to optimise, which is a path or a section, and how GNPy sends light along it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable
from typing import NamedTuple

from gnpy.core.elements import Fiber, Roadm
from gnpy.core.info import SpectralInformation

from ..errors import ModelError
from ..hook import require_patches
from ..plugin.config.solver_choice import DEFAULT_SOLVER, SolverChoice
from ..plugin.elements.amplifiers import fresh_copies
from ..plugin.elements.fibre import is_hollow
from ..plugin.elements.setup import solver_of, update_setup
from ..plugin.gnpy_types import Document, Element, Equipment, Network
from ..plugin.messages import caution, warn
from ..plugin.network.performance import Performance, measure
from .goal import Goal
from .raman_fibre import written_pumps
from .search.line import Line
from .search.stages import Allowance

Propagate = Callable[[list[Element]], SpectralInformation]  # sends light along a path, and returns what arrives


class PropagatedPath(NamedTuple):
    """A copy of a path after GNPy's propagation."""

    path: list[Element]  # each element keeps the powers that it has seen
    light: SpectralInformation  # at the end of the path
    performance: Performance


class Launch(NamedTuple):
    """The channels that are sent along a line."""

    spectrum: Document  # the content of a spectrum file
    propagate: Propagate  # sends those channels


def propagate_path(path: list[Element], propagate: Propagate, goal: Goal) -> PropagatedPath:
    """Send light along `path`, whose elements keep its trace, and measure what arrives."""
    light = propagate(path)
    crossed = path[:-1] if isinstance(path[-1], Roadm) else path  # a section's light stops at its last ROADM
    return PropagatedPath(path, light, measure(crossed, light, goal.transceiver_snr_db))


class Problem(ABC):
    """One line to optimise. `path.py` has the subclass for a path, and `sections.py` the one for a section.

    `elements` are the network's own, and are left as they are. `propagate` sends today's load. `start` is the line
    under that load, with today's settings: the search begins there, and results are compared with it.
    """

    def __init__(self, elements: list[Element], propagate: Propagate, equipment: Equipment, goal: Goal) -> None:
        self.elements = elements
        self.propagate = propagate
        self.equipment = equipment
        self.goal = goal
        self.start = propagate_path(fresh_copies(elements), propagate, goal)

    @property
    def name(self) -> str:
        """The line's name in messages."""
        return f"{self.elements[0].uid} to {self.elements[-1].uid}"

    @property
    def likeness(self) -> Hashable:
        """A value that is equal for problems which one search solves. By default no two are alike."""
        return id(self)

    @abstractmethod
    def line(self, start: PropagatedPath, goal: Goal, allowance: Allowance | None) -> Line:
        """Return the function to search on. `start` is this problem's own, or that with other amplifier types."""

    @abstractmethod
    def launch(self, line: Line) -> Launch:
        """Return the channels to send at the line's present point."""


def choose_solvers(network: Network) -> None:
    """Give the default solver to each fibre that has none, and refuse a network that has not been designed."""
    require_patches()
    for element in network:
        update_setup(element, ours=True)
        if not isinstance(element, Fiber):
            continue
        if element.ref_pch_in_dbm is None:
            raise ModelError("the network must be designed first, as by gnpy.tools.worker_utils.designed_network")
        update_setup(element, solver=solver_of(element) or SolverChoice(DEFAULT_SOLVER))


def check_pumps_to_set(elements: Iterable[Element], goal: Goal) -> None:
    """Warn if the goal asks for pumps that these elements cannot take, or do not have."""
    elements = list(elements)
    if goal.add_pumps and any(map(is_hollow, elements)):
        caution("add-pumps", "a span that ends in a hollow core gets none, as it has no Raman gain")
    if goal.pumps != "fixed" and not goal.add_pumps and not any(map(written_pumps, elements)):
        warn(f"pumps {goal.pumps}", "no fibre here has Raman pumps to set; --add-pumps N gives each span some")
