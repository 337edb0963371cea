"""Fits a line's surrogates to the solver's own profile and integral: their values, and their exact gradients.

This is the first-order correction of a surrogate model. Each span is solved in full at the inputs x₀ that it last had,
and its surrogate is scaled to give the same values there. With gradients, JAX also pulls the merit's slopes back
through the solver, and the span adds (∇solver − ∇surrogate) · (x − x₀) to the merit. Spans whose fields add coherently
are solved together. See "How it searches" in docs/optimiser.md.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Any

import jax
import numpy as np

from ...errors import ModelError
from ...inputs import Pump
from ...model.coherent.field_sum import FieldSum, add_span
from ...model.settings import Effort
from ...model.solve import solve_with_effort
from ...plugin.propagation.to_model import coherent_share
from ...units import DB, THZ
from .line import Line
from .span import FibreStage

THROUGHPUT_SLACK = 2.0  # errors in single channels cancel in a sum, so fewer points do


def _arguments(stage: FibreStage) -> tuple[Any, ...]:
    """The solver's inputs that the search can move."""
    pumps, inputs = stage.pumps, stage.inputs
    powers, frequencies = list(inputs[1] * pumps.share), list(inputs[2] * THZ)
    return stage.power(inputs[0]), powers * pumps.free, frequencies * pumps.moving


def _solve(run: list[FibreStage], slack: float, arguments: list[Any]) -> tuple[list[Any], list[Any]]:
    """Each span's gain, noises and NLI, and its profile. Coherent spans add their fields, as in GNPy's propagation."""
    fields, values, profiles = FieldSum(), [], []
    for stage, (power, powers, frequencies) in zip(run, arguments, strict=True):
        pumps = tuple(
            Pump(frequencies[k] if frequencies else pump.frequency, powers[k] if powers else pump.power, pump.backward)
            for k, pump in enumerate(stage.span.pumps)
        )
        channels, span, effort = stage.channels.with_power(power), replace(stage.span, pumps=pumps), Effort(slack)
        try:
            result = solve_with_effort(channels, span, stage.settings, effort)
        except ModelError as error:
            raise ModelError(f"{stage.name}: {error}") from None
        nli, profile = result.nli, result.profile
        if stage.coherent:
            before, fields = fields, add_span(fields, channels, span, result, stage.settings, effort)
            nli = coherent_share(before, fields) * power
        values.append((profile.gain, profile.ase, profile.mpi, nli))
        profiles.append(profile)
    return values, profiles


def _runs(spans: list[FibreStage]) -> list[list[FibreStage]]:
    """Spans whose fields add, and the others each alone."""
    groups = [list(run) for _, run in groupby(spans, lambda stage: (stage.coherent, stage.channels.modulation))]
    return [part for run in groups for part in ([run] if run[0].coherent else [[stage] for stage in run])]


class _Solved:
    """A run of spans by the solver, at the inputs that they last had."""

    def __init__(self, run: list[FibreStage], slack: float, gradients: bool) -> None:
        solve, arguments = partial(_solve, run, slack), [_arguments(stage) for stage in run]
        if gradients:
            values, self.pull, profiles = jax.vjp(solve, arguments, has_aux=True)
        else:
            values, profiles = solve(arguments)
        self.run, (self.values, self.profiles) = run, jax.tree.map(np.asarray, (values, profiles))

    def fit(self) -> None:
        each = zip(self.run, self.profiles, self.values, strict=True)
        self.sketched = [stage.fit(profile, nli) for stage, profile, (*_, nli) in each]

    def set_bias(self) -> None:
        """By how much the solver's gradient exceeds the sketch's, for the merit's slopes in the last evaluation."""
        powers = [stage.power(stage.fitted[0]) for stage in self.run]
        cotangents = [
            (DB * stage.slopes.gain_db / gain, stage.slopes.ase / power, stage.slopes.mpi, stage.slopes.nli / power)
            for stage, power, (gain, *_) in zip(self.run, powers, self.values, strict=True)
        ]
        (gradients,) = jax.tree.map(np.asarray, self.pull(cotangents))
        for k, stage in enumerate(self.run):
            (_, ase, _, nli), (_, in_ase, _, in_nli) = self.values[k], cotangents[k]
            (in_power, in_pumps, in_frequency), sketched = gradients[k], self.sketched[k](stage.slopes)
            stage.bias = [
                (in_power * powers[k] - in_ase * ase - in_nli * nli) / DB - sketched[0],
                np.array(in_pumps) * stage.pumps.share - sketched[1] if in_pumps else 0 * stage.fitted[1],
                np.array(in_frequency) * THZ - sketched[2] if in_frequency else 0 * stage.fitted[2],
            ]


def correct(line: Line, gradients: bool, check: Callable[[], None] = lambda: None) -> None:
    """At the inputs that each span last had. If the solver fails there, or `check` raises, nothing changes."""
    slack, solved = THROUGHPUT_SLACK if line.goal.objective == "throughput" else 1.0, []
    with jax.enable_x64(True):
        for run in _runs(line.spans):
            check()
            solved.append(_Solved(run, slack, gradients))
        for part in solved:
            part.fit()
            if gradients:
                part.set_bias()
