"""What one pass along a line carries: the light, the variables, the limits, and the way back for the gradient.

A pass is a few thousand operations on short arrays. NumPy does them sooner than JAX could compile them, so the gradient
is reverse-mode differentiation written by hand. Each stage changes a `LineLight`, and appends its backward step, a
vector-Jacobian product, to the light's `tape`. `Line.evaluate` then runs those steps in reverse order on a second
`LineLight`, which holds the merit's gradient. In these steps, `in_name` or `d_name` is the gradient in `name`.

`Limit` is one term of an augmented Lagrangian, whose equation is in `descent.py`. Its `mildest` is the initial penalty,
`growth` the factor by which that has grown, `patience` the largest growth, `push_db` the multipliers over the penalty,
and `given_up` says that the limit was found infeasible.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...support.array_types import Float, Host
from ...units import DB

PerChannel = Float[Host, " channel"]
SharedTables = dict[Hashable, Host]  # noise figures and coupling matrices, which the stages of any lines may share
CURVATURE = 0.05  # of the merit, for each dB² by which all of one span's channels move
TOLERANCE_DB = 0.02  # past a limit; the amplifiers are trimmed by as much when they are set
MOST_WASTE = 3e-4  # of the merit, by keeping further from a limit than need be


def db(ratio: Any) -> Any:
    return DB * np.log(ratio)


def linear(value_db: Any) -> Any:
    return np.exp(value_db / DB)


class Variable:
    """`curvature` is roughly the merit's, by which the search scales it. A line makes the arrays views of its own."""

    def __init__(self, value: Any, low: Any, high: Any, curvature: Any) -> None:
        self.value = np.array(value, float)
        self.low, self.high, self.curvature, self.gradient = (a + 0 * self.value for a in (low, high, curvature, 0))


class Limit:
    """Rows of inequalities, kept by an augmented Lagrangian. Its `stiffness` may grow `patience` times over.

    A limit that is still broken then cannot be met, or conflicts with a more patient one. A mild penalty then keeps
    it from breaking further.
    """

    def __init__(self, stiffness: Any, margin_db: Any, patience: float = 3125) -> None:
        self.mildest, self.margin_db, self.patience = stiffness, margin_db, patience
        self.excess_db: Host = np.zeros(0)  # above 0 where it is broken
        self.reset()

    def reset(self) -> None:
        self.growth, self.given_up, self.broken, self.missed_db = 1.0, False, False, np.inf
        self.push_db: Any = 0.0  # the multipliers, over the stiffness

    def apply(self, light: "LineLight", excess_db: Host) -> Host | None:
        """Charge the light for it, and give the merit's slope in the excess, unless that is zero."""
        self.excess_db, over = excess_db, excess_db + (self.margin_db + self.push_db)
        if over.max() <= 0:
            return None
        over = np.maximum(over, 0)
        slope = over * (self.mildest * -self.growth)
        light.bonus += float(np.vdot(slope, over)) / 2
        return slope

    def tighten(self) -> bool:
        """Update the multipliers at an optimum of the merit. True if that optimum obeys the limit, and wastes none."""
        over_db = (self.excess_db + self.margin_db) * (self.mildest > 0)
        self.push_db, missed_db = np.maximum(self.push_db + over_db, 0), over_db.max()
        waste = self.growth * np.sum(self.mildest * self.push_db * np.maximum(-over_db, 0))
        broken = missed_db > TOLERANCE_DB * (1 if self.growth < 25 else 2)
        if broken and missed_db > self.missed_db / 3:
            if self.growth < self.patience:
                self.growth, self.push_db = self.growth * 5, self.push_db / 5
            else:
                self.given_up, self.growth, self.push_db = True, 1.0, -np.maximum(self.excess_db, 0)
        self.broken, self.missed_db = broken and not self.given_up, missed_db if broken else np.inf
        return not broken and waste < MOST_WASTE


@dataclass
class LineLight:
    """On the way back, each array is the merit's gradient in what it names."""

    power_dbm: PerChannel  # signal and noise
    noise_db: PerChannel  # that power over the signal's
    offset_db: PerChannel  # delta_pdb
    launch_dbm: PerChannel  # the power at the start of this span, or the wanted one before the first
    bonus: float = 0.0  # what the limits and the corrections add to the merit
    tape: list[Callable[["LineLight"], None]] = field(default_factory=list)
