"""One line to optimise, which is a path or a section, and how GNPy sends light along it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable
from typing import Any, NamedTuple

from gnpy.core.elements import Fiber, Roadm
from gnpy.core.info import SpectralInformation

from ..errors import ModelError
from ..hook import require_patches
from ..plugin.config.solver_choice import DEFAULT_SOLVER, SolverChoice
from ..plugin.elements.amplifiers import fresh_copies
from ..plugin.elements.fibre import is_hollow
from ..plugin.elements.setup import solver_of, update_setup
from ..plugin.messages import caution, warn
from ..plugin.network.performance import Performance, measure
from .goal import Goal
from .raman_fibre import written_pumps
from .search.line import Line
from .search.stages import Allowance

Propagate = Callable[[list[Any]], SpectralInformation]


class Lit(NamedTuple):
    """A copy of a path after GNPy's propagation, the light that arrived, and what it shows."""

    path: list[Any]
    light: SpectralInformation
    performance: Performance


class Launch(NamedTuple):
    """The channels that are sent along a line."""

    spectrum: dict[str, Any]  # the content of a spectrum file
    propagate: Propagate


def lit(path: list[Any], propagate: Propagate, goal: Goal) -> Lit:
    """Send light along `path`, whose elements keep its trace."""
    light = propagate(path)
    crossed = path[:-1] if isinstance(path[-1], Roadm) else path  # a section's light stops at its last ROADM
    return Lit(path, light, measure(crossed, light, goal.transceiver_snr_db))


class Problem(ABC):
    """A line of the network's own `elements`, which are left as they are. `propagate` sends the start's load."""

    def __init__(self, elements: list[Any], propagate: Propagate, equipment: dict[str, Any], goal: Goal) -> None:
        self.elements = elements
        self.propagate = propagate
        self.equipment = equipment
        self.goal = goal
        self.start = lit(fresh_copies(elements), propagate, goal)

    @property
    def name(self) -> str:
        return f"{self.elements[0].uid} to {self.elements[-1].uid}"

    @property
    def likeness(self) -> Hashable:
        """A value that is equal for problems which one search solves."""
        return id(self)

    @abstractmethod
    def line(self, start: Lit, goal: Goal, allowance: Allowance | None) -> Line:
        """Return the function to search on. `start` is this problem's own, or that with other amplifier types."""

    @abstractmethod
    def launch(self, line: Line) -> Launch:
        """Return the channels to send at the line's present point."""


def choose_solvers(network: Any) -> None:
    """Give every fibre one of our solvers, unless another was chosen."""
    require_patches()
    for element in network:
        update_setup(element, ours=True)
        if isinstance(element, Fiber) and element.ref_pch_in_dbm is None:
            raise ModelError("the network must be designed first, as by gnpy.tools.worker_utils.designed_network")
        if isinstance(element, Fiber):
            update_setup(element, solver=solver_of(element) or SolverChoice(DEFAULT_SOLVER))


def check_pumps_to_set(elements: Iterable[Any], goal: Goal) -> None:
    elements = list(elements)
    if goal.add_pumps and any(map(is_hollow, elements)):
        caution("add-pumps", "a span that ends in a hollow core gets none, as it has no Raman gain")
    if goal.pumps != "fixed" and not goal.add_pumps and not any(map(written_pumps, elements)):
        warn(f"pumps {goal.pumps}", "no fibre here has Raman pumps to set; --add-pumps N gives each span some")
