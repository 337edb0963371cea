"""The power of every channel and pump along a span, as a function that JAX can transform."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ...inputs import Channels, Span, check_kind, check_links
from ...runtime.arrays import Arrays, is_traced
from ...runtime.host_call import Values, on_values
from ...runtime.host_step import Step, run
from ...runtime.transforms import Links, concretely, is_staged, unrecorded
from ...support.array_types import Host
from ..settings import Effort, Settings
from .grid import Grid, make_grid, piece_count
from .result import PowerProfile, hermite
from .solved_span import SolvedSpan

STAGED_PIECES = 128  # under jax.jit and jax.vmap a result's shape cannot follow the powers
PROFILE_ARRAYS = 6

# A further step, from (the channels' power, the profile's nodes), given the nodes' z.
Sequel = Callable[[Channels, Span, Host], Step]


def _profile(z: Host, outputs: Arrays) -> PowerProfile:
    *items, mpi = outputs[:PROFILE_ARRAYS]
    return PowerProfile(z.copy(), *items, mpi=mpi)


def _resampling(z: Host, grid: Grid, channels: int) -> Step:
    """From a profile's `log_gain` and `slope` to those, and `nodes`, on another grid."""
    places = np.where(np.append(grid.width == 0, False), np.nextafter(grid.z, 0), grid.z)  # before a lumped loss
    unit = np.eye(2 * len(z))
    value, slope = (hermite(z, unit[:, : len(z)], unit[:, len(z) :], places, order) for order in (False, True))
    nodes = value + slope @ grid.raising.T

    def forward(*given: Host) -> Values:
        both = np.hstack(given)
        return both @ value, both @ slope, both[:channels] @ nodes

    def backward(_: Values, __: Values, cotangents: Values) -> Values:
        both = cotangents[0] @ value.T + cotangents[1] @ slope.T
        both[:channels] += cotangents[2] @ nodes.T
        return tuple(np.hsplit(both, 2))

    return Step(forward, backward)


def solve_profile(
    channels: Channels, span: Span, settings: Settings, effort: Effort | None = None, sequel: Sequel | None = None
) -> tuple[PowerProfile, Arrays]:
    """The profile and its sequel as one step, which spares JAX's time and the rounding of what passes between them."""
    solved: Any = None
    step: Step | None = None

    def forward(power: Host, *pumps: Host) -> Values:
        nonlocal solved, step
        solved = SolvedSpan(channels, span, settings, effort, power, *pumps)
        step = sequel(channels, span, solved.z) if sequel else None
        return solved.outputs + (tuple(step.forward(power, solved.outputs[2])) if step else ())

    def backward(inputs: Values, outputs: Values, cotangents: Values) -> Values:
        own, later = cotangents[:PROFILE_ARRAYS], cotangents[PROFILE_ARRAYS:]
        direct, nodes = 0.0, 0.0
        if step and any(cotangent.any() for cotangent in later):
            direct, nodes = step.backward((inputs[0], outputs[2]), outputs[PROFILE_ARRAYS:], later)
        power, *pumps = solved.pull_back((*own[:2], own[2] + nodes, *own[3:]), in_frequency)
        return power + direct, *pumps

    in_frequency = is_traced([pump.frequency for pump in span.pumps])
    pumps = [value for pump in span.pumps for value in (pump.power, pump.frequency)]
    outputs = run(Step(forward, backward), channels.power, *pumps)
    return _profile(solved.z, outputs), outputs[PROFILE_ARRAYS:]


def transformable(
    solve: Callable[[Channels, Span], tuple[PowerProfile, Arrays]], channels: Channels, span: Span, further: int
) -> tuple[PowerProfile, Arrays]:
    """`solve(channels, span)` under any of JAX's transformations. Each `further` array has one value a channel."""
    count, links = len(channels), [(channels, span)]
    if not is_staged(links):
        with unrecorded(links):
            return solve(channels, span)
    (loss,) = on_values(lambda: (np.asarray(span.fibre.loss(channels.frequency)),))
    grid = make_grid(span, float(loss.mean()), piece_count(span, STAGED_PIECES))

    def on_the_grid(links: Links) -> Arrays:
        profile, rest = solve(*links[0])
        along = run(_resampling(profile.z, grid, count), profile.log_gain, profile.slope)
        return *along, profile.gain, profile.ase, profile.mpi, *rest

    waves, nodes = count + len(span.pumps), len(grid.z)
    shapes = [(waves, nodes), (waves, nodes), (count, nodes), *[(count,)] * (3 + further)]
    outputs = concretely(on_the_grid, links, shapes)
    return _profile(grid.z, outputs), outputs[PROFILE_ARRAYS:]


def power_profile(channels: Channels, span: Span, settings: Settings = Settings()) -> PowerProfile:
    """Solve the Raman equations. Differentiable in the channels' powers, and the pumps' powers and frequencies."""
    check_links([(channels, span)])
    check_kind("settings", settings, Settings)
    return transformable(partial(solve_profile, settings=settings), channels, span, 0)[0]
