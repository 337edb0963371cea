"""The default quadrature of one span: the cross-channel table, plus points."""

from math import log2

import numpy as np

from ...errors import warn_accuracy
from ...inputs import Channels, Span
from ...runtime.arrays import Arrays, concrete, pad, unpad
from ...runtime.devices import device_mesh
from ...runtime.host_step import Step
from ...support.array_types import Array, Float, Host
from ...support.cache import BoundedCache
from ...units import DB, KM
from ..settings import Effort, Settings, span_tolerance_share
from .dispersion import fit_dispersion
from .plan import make_plan, plan_key
from .qmc.kernels import Light
from .qmc.lattice import Lattice
from .qmc.quadrature import TOP_LEVEL, Budget
from .qmc.refinement import Estimate
from .scaling import Scale, gamma_of
from .xpm.cross_channel import Pairs, overlap_parts, pair_gradient, pair_integral, plan_pairs

ERROR_SIGMAS = 2.5
TABLE_ERROR_DB = 0.006  # what the cross-channel table and the pieces in z add, from tests against converged values
MODEL_SHARE = 0.7  # of the tolerance, for the model load's integral
LEVELS_SAVED = 2  # by a smooth load, at the start
SMOOTH = 0.1  # nepers by which a smooth load's channels differ from the mean of their neighbours
MANY_CHANNELS = 32  # with fewer, more points cost little, and there are few neighbours to judge the error by

_models = BoundedCache(64 << 20)


def budget_for(size: int, settings: Settings, effort: Effort, term: int) -> Budget:
    tolerance = np.float64(settings.tolerance.standard_error_db * effort.slack / DB)
    if term in effort.levels:
        levels = pad(effort.levels[term], size, np.int32, TOP_LEVEL)
        return Budget(levels, levels, tolerance)
    lowest = settings.tolerance.first_level
    return Budget(np.full(size, lowest, np.int32), np.full(size, TOP_LEVEL, np.int32), tolerance)


def warn_if_unsettled(error_db: Float[Array, " channel"], settings: Settings) -> None:
    bound = concrete(error_db)
    if bound.max() > settings.tolerance.limit_db:
        warn_accuracy(f"the integral did not settle: channel {bound.argmax() + 1} may be {bound.max():.2f} dB off")


def _levels_saved(peak: Float[Host, " channel"], nodes: Float[Host, "channel node"]) -> int:
    """A few points could all miss one channel that stands out, and agree on the wrong value."""
    if len(peak) < MANY_CHANNELS:
        return 0
    log = np.log(np.maximum(peak, 1e-30)) + nodes[:, nodes.shape[1] // 4]
    roughness = abs(log[1:-1] - (log[2:] + log[:-2]) / 2).max()
    return max(0, int(LEVELS_SAVED - log2(max(roughness / SMOOTH, 1))))


def tuned_step(
    channels: Channels, span: Span, z: Float[Host, " node"], settings: Settings, effort: Effort | None
) -> Step:
    dispersion, count, memory = fit_dispersion(channels, span.fibre), len(channels), effort or Effort()
    key, mesh = plan_key(channels, span, dispersion, settings), device_mesh(settings.devices)
    plan, style = make_plan(channels, span, dispersion, settings, key)
    lattice, z_km = Lattice(key, plan, style, mesh), (z / KM).astype(np.float32)
    gamma_squared, share = gamma_of(channels, span) ** 2, span_tolerance_share(channels)
    parts = overlap_parts(channels)

    def prepare() -> tuple[Pairs, Estimate]:
        budget = budget_for(count, settings, Effort(MODEL_SHARE * share), 0)
        return plan_pairs(channels, plan, settings.matched, mesh), lattice.model_integral(budget)

    def forward(power: Host, nodes: Host) -> Arrays:
        pairs, model = _models.get((key, settings.accuracy, share), prepare)
        scale, budget = Scale(channels, gamma_squared, power), budget_for(count, settings, memory, 0)
        light, budget = Light(scale.peak, pad(nodes, scale.size)), budget._replace(tolerance=budget.tolerance * share)
        tabulated = pair_integral(pairs, z_km, light, matched=settings.matched, parts=parts, mesh=mesh)
        if 0 not in memory.levels:
            budget = budget._replace(lowest=budget.lowest - _levels_saved(scale.peak[:count], nodes))
        found = lattice.integral(z_km, light, tabulated, budget, model)
        memory.levels[0], value = found.level, unpad(tabulated, count) + found.value
        nli = scale.nli(value)
        error_db = TABLE_ERROR_DB + ERROR_SIGMAS * DB * found.error / np.maximum(value, 1e-300)
        if effort is None:
            warn_if_unsettled(error_db, settings)
        return nli, error_db, found.level, found.weight

    def backward(inputs: Arrays, outputs: Arrays, cotangents: Arrays) -> Arrays:
        pairs, _ = _models.get((key, settings.accuracy, share), prepare)
        scale = Scale(channels, gamma_squared, inputs[0])
        weight, factor = scale.weights(cotangents[0])
        light = Light(scale.peak, pad(inputs[1], scale.size))
        tabulated = pair_gradient(pairs, z_km, light, weight, matched=settings.matched, parts=parts, mesh=mesh)
        rest = lattice.gradient(z_km, light, outputs[2].astype(int), weight[:count] * outputs[3])
        return scale.gradients(factor, *(np.asarray(a) + b for a, b in zip(tabulated, rest, strict=True)))

    return Step(forward, backward)
