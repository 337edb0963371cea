"""What the plugin keeps on one of GNPy's elements, and whether that element uses the plugin.

All of our data on an element is one frozen `Setup`, in its attribute `_isrs`. GNPy never reads that attribute, and a
copy of the element carries it along. Read it with `setup_of`, and change it with `update_setup`.

`uses_plugin(element)` is one of three questions that a patch may ask, which `plugin/scope.py` sets side by side:

- `uses_plugin(element)` holds for as long as the element lives, whoever calls its methods.
- `plugin_is_active()` holds only during a call that was given our input, but needs no element.
- `in_our_command()` holds during a `gnpy-isrs` command, whether or not the input has our keys.
"""

from dataclasses import dataclass, field, replace
from typing import Any, Self

from gnpy.core.elements import Fiber

from ..config.solver_choice import SolverChoice
from ..config.wideband import Wideband
from ..gnpy_types import Document, Element
from ..scope import sim_params_solver


@dataclass(frozen=True, eq=False)
class Setup:
    """What the plugin keeps on an element. It is replaced and never changed, so copies of an element can share it.

    Attributes:
        ours: Whether the element uses the plugin. It is set for a fibre with one of our keys, and for each element
            that is loaded or inserted while the plugin is active.
        solver: A fibre's `nli_solver`, from the equipment file.
        wideband: A fibre's `wideband`, from the equipment file.
        merged: A fibre's parameters together with those of its type, as its constructor got them.
        written: The element's own parameters, as the topology gives them.
        amplifier_type: What auto-design is about to insert on a fibre's line.
        ageing_db: The end-of-life margin that the design has added to a fibre's `con_out`.
        is_auto_designed: Whether the design chose this amplifier's type, or the types of its bands.
        given_type: The multiband type that the user gave such an amplifier, if any.
    """

    ours: bool = False
    solver: SolverChoice | None = None
    wideband: Wideband | None = None
    merged: Document = field(default_factory=dict)
    written: Document = field(default_factory=dict)
    amplifier_type: str | None = None
    ageing_db: float = 0.0
    is_auto_designed: bool = False
    given_type: str = ""

    def __deepcopy__(self, _: object) -> Self:
        return self


PLAIN = Setup()  # of an element that the plugin has not touched


def setup_of(element: Element) -> Setup:
    """Return what the plugin keeps on an element, which is `PLAIN` if it keeps nothing."""
    return getattr(element, "_isrs", PLAIN)


def update_setup(element: Element, **changes: Any) -> None:
    """Give an element a new `Setup` with some fields changed. Its earlier copies keep the old one."""
    element._isrs = replace(setup_of(element), **changes)


def uses_plugin(element: Element) -> bool:
    """Return whether the patches apply to an element. They apply to all if the simulation parameters name a solver."""
    return setup_of(element).ours or sim_params_solver() is not None


def solver_of(fiber: Fiber) -> SolverChoice | None:
    """Return a fibre's solver from the equipment file, or else from the simulation parameters, or else None."""
    return setup_of(fiber).solver or sim_params_solver()
