"""A fibre as a stage: a surrogate of its power profile and NLI, fitted to the solver's values and gradients.

One of the surrogates in `surrogates.py` gives each channel's gain, ASE, multi-path interference, and strength
s_j = ∫ρ_j² dz, where ρ is its power along the fibre over its launch power P_j. The NLI over a channel's power is then

    c_i Σ_j η_ij s_j P_j²

with η from GNPy's closed form. `FibreStage.fit` chooses the factors c_i, and like ones for the gain and the other
noises, so that the stage gives the solver's values at one point. `correction.py` then sets `bias`, a term of the merit
that is linear in the span's inputs, so that the gradient there is the solver's too.

See "How it searches" in docs/optimiser.md.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from gnpy.core.elements import Fiber

from ...errors import ModelError
from ...model.raman.coupling import make_waves
from ...model.raman.result import PowerProfile
from ...plugin.config.solver_options import IntegralOptions
from ...plugin.elements.setup import solver_of
from ...plugin.gnpy_private import analytic_nli_matrix
from ...plugin.messages import about, name_of
from ...plugin.propagation.to_model import span_input_of, span_of
from ...support.array_types import Float, Host
from ...units import DB, THZ
from ..goal import Goal
from .pumps import Pumps
from .surrogates import Drawn, OnKnots, PerPump, Sketch, WeakTransfer
from .tape import Limit, LineLight, PerChannel, db, linear

STRONGEST_NLI = 0.9  # of a channel's power; a line search may try more
WEAK_TRANSFER_DB = 3.0
Inputs = tuple[PerChannel, PerPump, PerPump]  # dBm into the fibre; the pumps' W and THz


class Effect(NamedTuple):
    """What a span does to each channel, or the merit's gradient in that. Noise is over the channel's power."""

    gain_db: PerChannel
    ase: PerChannel
    mpi: PerChannel  # over the signal alone
    nli: PerChannel


def _coupling(spectrum: Any, fiber: Fiber) -> Float[Host, "channel channel"]:
    """Which channels make whose NLI, by GNPy's closed form. Where that has no answer, all do alike."""
    eta = analytic_nli_matrix(spectrum, fiber)
    return eta if np.all(np.isfinite(eta) & (eta > 0)) else np.ones_like(eta)


def _factor(true: PerChannel, sketched: PerChannel) -> PerChannel:
    return np.divide(true, sketched, out=np.ones_like(true), where=sketched > 0)


class FibreStage:
    def __init__(
        self, index: int, fiber: Fiber, spectrum: Any, arriving_dbm: PerChannel, goal: Goal, add: int, known: dict
    ) -> None:
        """`known` holds the matrices that fibres share, and `add` is how many pumps a plain fibre gets."""
        choice = solver_of(fiber)
        assert choice
        if not isinstance(choice.solver, IntegralOptions):
            raise ModelError(f"{name_of(fiber)} uses {choice.name}, which has no gradient; choose isrs_gn_integral")
        self.index, self.name, self.known = index, name_of(fiber), known
        with about(self.name, ModelError):
            self.channels, settings, self.coherent, mpi = span_input_of(spectrum, fiber)
            span = span_of(fiber, self.channels)
            self.pumps = Pumps(fiber, span, self.channels, goal, add)
        self.span = replace(span, pumps=self.pumps.in_fibre())
        self.settings = replace(settings, riemann=None)  # the same integral, far sooner
        self.counts_mpi = mpi and bool(self.span.pumps or self.span.imi)
        self.in_db, self.out_db = fiber.params.con_in + fiber.params.att_in, fiber.params.con_out
        self.grid = self.channels.grid_key
        if (key := ("coupling", self.grid, getattr(fiber, "type_variety", ""))) not in known:
            known[key] = _coupling(spectrum, fiber)
        self.coupling = known[key]
        self.inputs: Inputs = (arriving_dbm, self.pumps.power, self.pumps.frequency.value.copy())
        self.knots: OnKnots | None = None
        self.bound(*goal.bounds_dbm, 0.0)

    def bound(self, low_dbm: float, high_dbm: float, margin_db: float) -> None:
        self.low_dbm, self.high_dbm = low_dbm, high_dbm
        self.limit = Limit(10 / len(self.channels), min(margin_db, (high_dbm - low_dbm) / 2), patience=625)

    def power(self, arriving_dbm: PerChannel) -> PerChannel:
        """W inside the fibre."""
        return linear(arriving_dbm - self.in_db) / 1e3

    def _sketch_for(self, power: PerChannel, profile: PowerProfile) -> Sketch:
        if not self.span.pumps:
            if (key := ("raman", self.grid, self.span.fibre.key, self.span.isrs)) not in self.known:
                self.known[key] = make_waves(self.channels, self.span, np.zeros(0)).raman.astype(float)
            weak = WeakTransfer(self.known[key], power, profile)
            if weak.transfer_db < WEAK_TRANSFER_DB:
                return weak
        self.knots = self.knots or OnKnots(self.channels, self.span, self.pumps.moving)
        return self.knots

    def fit(self, profile: PowerProfile, nli: PerChannel) -> Callable[[Effect], Inputs]:
        """Make the sketch give the solver's values at the last inputs. Returns its transposed step there."""
        inputs, power = self.inputs, self.power(self.inputs[0])
        self.sketch = self._sketch_for(power, profile)
        self.fitted, self.bias = inputs, [0 * values for values in inputs]
        drawn, pull = self.sketch(power, inputs[1] * self.pumps.share, inputs[2] * THZ)
        self.gain_db = db(np.asarray(profile.gain)) - drawn.gain_db
        self.ase_factor = np.clip(_factor(np.asarray(profile.ase), drawn.ase), 0.5, 2)
        self.mpi_factor = _factor(np.asarray(profile.mpi), drawn.mpi) * self.counts_mpi
        self.nli_factor = _factor(nli / power, self.coupling @ (power**2 * drawn.strength))
        return self._effect(power, drawn, pull)[1]

    def _effect(self, power: PerChannel, drawn: Drawn, pull: Any) -> tuple[Effect, Callable[[Effect], Inputs]]:
        ase, square = self.ase_factor * drawn.ase / power, power * power
        nli = self.nli_factor * (self.coupling @ (square * drawn.strength))

        def back(slope: Effect) -> Inputs:
            in_strength = (slope.nli * self.nli_factor) @ self.coupling * square
            in_ase, in_mpi = slope.ase * self.ase_factor / power, slope.mpi * self.mpi_factor
            in_power, in_pumps, in_frequency = pull(Drawn(slope.gain_db, in_ase, in_mpi, in_strength))
            in_log = in_power * power + 2 * in_strength * drawn.strength - slope.ase * ase
            return in_log / DB, in_pumps * self.pumps.share, in_frequency * THZ

        return Effect(drawn.gain_db + self.gain_db, ase, self.mpi_factor * drawn.mpi, nli), back

    def __call__(self, light: LineLight) -> None:
        arriving_dbm, pumps = light.power_dbm, self.pumps
        self.inputs = (arriving_dbm, pumps.power, pumps.frequency.value.copy())
        bounds = self.limit.apply(light, np.array([self.low_dbm - arriving_dbm, arriving_dbm - self.high_dbm]))
        total = pumps.charge(light)
        power = self.power(arriving_dbm)
        effect, pull = self._effect(power, *self.sketch(power, self.inputs[1] * pumps.share, self.inputs[2] * THZ))
        light.bonus += sum(b @ (now - then) for b, now, then in zip(self.bias, self.inputs, self.fitted, strict=True))
        capped = np.minimum(effect.nli, STRONGEST_NLI)
        noise_db = light.noise_db + db((1 + effect.nli - capped) / (1 - capped))
        signal = linear(-noise_db) if self.counts_mpi else 0.0
        grown = 1 + effect.ase + effect.mpi * signal
        added_db = db(grown)
        light.power_dbm = arriving_dbm + (effect.gain_db + added_db - (self.in_db + self.out_db))
        light.noise_db = noise_db + added_db

        def back(slope: LineLight) -> None:
            in_ase = DB * (slope.power_dbm + slope.noise_db) / grown
            if self.counts_mpi:
                slope.noise_db = slope.noise_db - in_ase * effect.mpi * signal / DB
            in_nli = DB * slope.noise_db / np.where(effect.nli > capped, 1 + effect.nli - capped, 1 - capped)
            self.slopes = Effect(slope.power_dbm, in_ase, in_ase * signal, in_nli)
            in_dbm, in_pumps, in_frequency = pull(self.slopes)
            slope.power_dbm = slope.power_dbm + in_dbm + self.bias[0] + (0 if bounds is None else bounds[1] - bounds[0])
            if pumps.free:
                pumps.set_gradients(in_pumps + self.bias[1] + total, in_frequency + self.bias[2])

        light.tape.append(back)
