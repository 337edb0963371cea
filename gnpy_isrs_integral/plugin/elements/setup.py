"""What the plugin keeps on one of GNPy's elements, and whether that element uses the plugin."""

from dataclasses import dataclass, field, replace
from typing import Any

from gnpy.core.elements import Fiber

from ..config.solver_choice import SolverChoice
from ..config.wideband import Wideband
from ..scope import sim_params_solver


@dataclass(frozen=True, eq=False)
class Setup:
    """What the plugin keeps on an element."""

    ours: bool = False
    solver: SolverChoice | None = None
    wideband: Wideband | None = None
    merged: dict[str, Any] = field(default_factory=dict)  # a fibre's parameters, with those of its type
    written: dict[str, Any] = field(default_factory=dict)  # the element's own parameters in the topology
    amplifier_type: str | None = None  # what auto-design is about to insert on a fibre's line
    ageing_db: float = 0.0  # the end-of-life margin that the design has added to con_out
    is_auto_designed: bool = False  # whether the design chose this amplifier's type, or the types of its bands
    given_type: str = ""  # the multiband type that the user gave such an amplifier, if any

    def __deepcopy__(self, _: object) -> "Setup":
        return self


PLAIN = Setup()


def setup_of(element: Any) -> Setup:
    return getattr(element, "_isrs", PLAIN)


def update_setup(element: Any, **changes: Any) -> None:
    element._isrs = replace(setup_of(element), **changes)


def uses_plugin(element: Any) -> bool:
    return setup_of(element).ours or sim_params_solver() is not None


def solver_of(fiber: Fiber) -> SolverChoice | None:
    return setup_of(fiber).solver or sim_params_solver()
