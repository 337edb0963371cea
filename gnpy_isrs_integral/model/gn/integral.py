"""The Gaussian-noise integral of one span, by the default method.

    G_NLI(f) = 16/27 γ(f)² ∬ G(f1) G(f2) G(f3) |h|² df1 df2,    f3 = f1 + f2 − f

G is the launched power spectral density, and h the link function of `link.py`.

The plane is split in two. Most cross-channel terms come from a table (`xpm`). All the rest is a quasi-Monte Carlo sum
with importance sampling and a control variate (`qmc`), whose points are doubled until each channel is accurate enough.
This module adds the two parts, and their gradients. docs/integral-method.md derives the method.
"""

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
from ..settings import OWN_TERM, Effort, Settings, span_tolerance_share
from .dispersion import fit_dispersion
from .plan import make_plan, plan_key
from .qmc.kernels import SpanLight
from .qmc.lattice import Lattice
from .qmc.quadrature import TOP_LEVEL
from .qmc.refinement import Budget, Estimate
from .scaling import Scale, gamma_of
from .xpm.cross_channel import TabulatedPairs, overlap_parts, pair_gradient, pair_integral, plan_pairs

ERROR_SIGMAS = 2.5  # The error bound that we report is this many standard errors of the lattice sum.
TABLE_ERROR_DB = 0.006  # The cross-channel table and the pieces in z add this, from tests against converged values.

# The control variate's integral gets this share of the tolerance. Every span inherits its error, so a smaller share
# makes the first span on a plan slower, and leaves the later ones more room.
CONTROL_TOLERANCE_SHARE = 0.7

# A smooth load is much like the control variate, and starts with 2**LEVELS_SAVED times fewer points.
LEVELS_SAVED = 2
SMOOTH_NEPERS = 0.1  # In a smooth load, no channel differs from the mean of its two neighbours by more than this.
MANY_CHANNELS = 32  # With fewer, more points cost little, and there are few neighbours to judge the error by.

# For each plan and tolerance, this holds the tabulated pairs and the control variate's integral.
_prepared = BoundedCache(limit_bytes=64 << 20)


def budget_for(size: int, settings: Settings, effort: Effort, term: int) -> Budget:
    """Return the tolerance, and the least and most points, for each of `size` channels.

    `term` is `OWN_TERM` for a span's own NLI, or a pair's seed for a beat. If `effort` has already recorded its points,
    the budget allows exactly those.
    """
    tolerance = np.float64(settings.tolerance.standard_error_db * effort.slack / DB)
    if term in effort.levels:
        levels = pad(effort.levels[term], size, np.int32, TOP_LEVEL)
        return Budget(levels, levels, tolerance)
    lowest = np.full(size, settings.tolerance.first_level, np.int32)
    highest = np.full(size, TOP_LEVEL, np.int32)
    return Budget(lowest, highest, tolerance)


def warn_if_unsettled(error_db: Float[Array, " channel"], settings: Settings) -> None:
    """Warn, naming the worst channel, if an error bound is above what the settings promise."""
    bound = concrete(error_db)
    if bound.max() > settings.tolerance.limit_db:
        warn_accuracy(f"the integral did not settle: channel {bound.argmax() + 1} may be {bound.max():.2f} dB off")


def _levels_saved(peak: Float[Host, " channel"], log_rho: Float[Host, "channel node"]) -> int:
    """Return how many times the first number of points may be halved, because the load is smooth.

    A rough load saves nothing: a few points could all miss one channel that stands out, and agree on the wrong value.
    """
    if len(peak) < MANY_CHANNELS:
        return 0
    # The load is judged a quarter of the way through the nodes, so that a rough profile counts too.
    log_density = np.log(np.maximum(peak, 1e-30)) + log_rho[:, log_rho.shape[1] // 4]
    mean_of_neighbours = (log_density[2:] + log_density[:-2]) / 2
    roughness = abs(log_density[1:-1] - mean_of_neighbours).max()
    levels_lost = log2(max(roughness / SMOOTH_NEPERS, 1))
    return max(0, int(LEVELS_SAVED - levels_lost))


def integral_step(
    channels: Channels, span: Span, z: Float[Host, " node"], settings: Settings, effort: Effort | None
) -> Step:
    """Return the differentiable step from the channels' power, and ln ρ at the nodes `z` (in m), to their NLI.

    The step's outputs are the NLI in W, a bound on its error in dB, and two more that its gradient needs: log2 of each
    channel's number of points, and the weight of one of them. With an `effort`, it records or repeats those numbers of
    points, and gives no warning about its error.
    """
    count = len(channels)
    record = effort or Effort()
    dispersion = fit_dispersion(channels, span.fibre)
    key = plan_key(channels, span, dispersion, settings)
    mesh = device_mesh(settings.devices)
    plan, style = make_plan(channels, span, dispersion, settings, key)
    lattice = Lattice(key, plan, style, mesh)
    z_km = (z / KM).astype(np.float32)
    gamma_squared = gamma_of(channels, span) ** 2
    tolerance_share = span_tolerance_share(channels)
    parts = overlap_parts(channels)
    prepared_key = (key, settings.accuracy, tolerance_share)

    def prepare() -> tuple[TabulatedPairs, Estimate]:
        """Do the work that all the spans of this plan share."""
        control_effort = Effort(slack=CONTROL_TOLERANCE_SHARE * tolerance_share)
        budget = budget_for(count, settings, control_effort, OWN_TERM)
        pairs = plan_pairs(channels, plan, settings.matched, mesh)
        return pairs, lattice.integrate_control_variate(budget)

    def span_budget(scale: Scale, log_rho: Host) -> Budget:
        budget = budget_for(count, settings, record, OWN_TERM)
        budget = budget._replace(tolerance=budget.tolerance * tolerance_share)
        if OWN_TERM in record.levels:
            return budget
        return budget._replace(lowest=budget.lowest - _levels_saved(scale.peak[:count], log_rho))

    def forward(power: Host, log_rho: Host) -> Arrays:
        pairs, control = _prepared.get(prepared_key, prepare)
        scale = Scale(channels, gamma_squared, power)
        light = SpanLight(scale.peak, pad(log_rho, scale.size))

        # The table's kernel is started first, and runs while the host prepares the lattice's points.
        tabulated = pair_integral(pairs, z_km, light, matched=settings.matched, parts=parts, mesh=mesh)
        sampled = lattice.integrate(z_km, light, tabulated, span_budget(scale, log_rho), control)
        record.levels[OWN_TERM] = sampled.level

        integral = unpad(tabulated, count) + sampled.value
        nli = scale.nli(integral)
        error_db = TABLE_ERROR_DB + ERROR_SIGMAS * DB * sampled.error / np.maximum(integral, 1e-300)
        if effort is None:
            warn_if_unsettled(error_db, settings)
        return nli, error_db, sampled.level, sampled.weight

    def backward(inputs: Arrays, outputs: Arrays, cotangents: Arrays) -> Arrays:
        power, log_rho = inputs
        _, _, level, point_weight = outputs
        pairs, _ = _prepared.get(prepared_key, prepare)
        scale = Scale(channels, gamma_squared, power)
        light = SpanLight(scale.peak, pad(log_rho, scale.size))
        weight, factor = scale.weights(cotangents[0])

        tabulated = pair_gradient(pairs, z_km, light, weight, matched=settings.matched, parts=parts, mesh=mesh)
        sampled = lattice.gradient(z_km, light, level.astype(int), weight[:count] * point_weight)
        in_peak = np.asarray(tabulated.peak) + sampled.peak
        in_log_rho = np.asarray(tabulated.log_rho) + sampled.log_rho
        return scale.gradients(factor, in_peak, in_log_rho)

    return Step(forward, backward)
