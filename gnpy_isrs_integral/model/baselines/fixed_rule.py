"""What the Riemann grid and the closed form share: a fixed sum of terms, sharded over the devices, with its gradient.

Each of those rules gives the double integral of the GN model, for each channel, as

    ∬ G(f1) G(f2) G(f3) |h|² df1 df2 = Σ_n term(n)

with the highest spectral density scaled to 1. `Scale` turns that into watts. The terms do not adapt to the result, so
such a rule has no estimate of its own error. See "Power along a span" in docs/model.md.
"""

from collections.abc import Callable, Hashable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh

from ...inputs import Channels, Span
from ...runtime.arrays import Arrays, pad, take
from ...runtime.compiled import Kernel
from ...runtime.devices import device_mesh, on_every_device
from ...runtime.host_step import Step
from ...support.array_types import Array, Device, Float, Host, Int
from ..gn.qmc.quadrature import share_loop
from ..gn.scaling import Scale, gamma_of
from ..settings import Settings


class RuleTerms(NamedTuple):
    """The terms of a rule's sum."""

    total: Int[Array, ""]  # how many there are
    term: Callable[[Array], tuple[Array, Array]]  # from a term's number to its channels, and what it adds to each


# A rule is called as rule(constants, peak densities, ln ρ at the nodes, *options). Its constants are a named tuple of
# the arrays that do not depend on the powers. The kernels below call the next two arguments together the "load".
Rule = Callable[..., RuleTerms]
RuleConstants = tuple[object, ...]


@Kernel
def _sum_terms(
    constants: RuleConstants, load: Arrays, *, rule: Rule, options: tuple[Hashable, ...], mesh: Mesh
) -> Float[Array, " channel"]:
    """Add up the rule's terms for each channel."""

    def on_one_device(constants: RuleConstants, load: Arrays) -> Array:
        peak, log_rho = load
        terms = rule(constants, peak, log_rho, *options)

        def add_term(number: Int[Array, ""], sums: Float[Device, " channel"]) -> Array:
            channel, value = terms.term(number)
            return sums.at[channel].add(value.astype(sums.dtype))

        return share_loop(terms.total, add_term, jnp.zeros(len(peak)))

    return on_every_device(on_one_device, mesh)(constants, load)


@Kernel
def _sum_gradients(
    constants: RuleConstants,
    load: Arrays,
    weight: Float[Array, " channel"],
    *,
    rule: Rule,
    options: tuple[Hashable, ...],
    mesh: Mesh,
) -> Arrays:
    """Return the gradient, with respect to the load, of the channels' sums weighted by `weight`.

    The terms are differentiated one at a time, because JAX cannot go backwards through a loop of traced length.
    """

    def on_one_device(constants: RuleConstants, load: Arrays, weight: Float[Array, " channel"]) -> Arrays:
        def weighted_term(load: Arrays, number: Int[Array, ""]) -> Float[Array, ""]:
            channel, value = rule(constants, *load, *options).term(number)
            return (value * take(weight, channel)).sum()

        def add_gradient(number: Int[Array, ""], sums: Arrays) -> Arrays:
            gradient = jax.grad(weighted_term)(load, number)
            return jax.tree.map(jnp.add, sums, gradient)

        terms = rule(constants, *load, *options)
        return share_loop(terms.total, add_gradient, jax.tree.map(jnp.zeros_like, load))

    return on_every_device(on_one_device, mesh)(constants, load, weight)


def fixed_rule_step(
    channels: Channels, span: Span, settings: Settings, rule: Rule, constants: RuleConstants, *options: Hashable
) -> Step:
    """Make the step from the channels' powers and the profile's `nodes` to the NLI in W and its error in dB.

    The error is given as infinite, which means unknown. `options` are static: each new value compiles a new kernel.
    """
    mesh = device_mesh(settings.devices)
    gamma_squared = gamma_of(channels, span) ** 2

    def forward(power: Float[Host, " channel"], nodes: Float[Host, "channel node"]) -> Arrays:
        scale = Scale(channels, gamma_squared, power)
        load = (scale.peak, pad(nodes, scale.size))
        integral = _sum_terms(constants, load, rule=rule, options=options, mesh=mesh)
        error_db = np.full(scale.count, np.inf)
        return scale.nli(integral), error_db

    def backward(inputs: Arrays, _outputs: Arrays, cotangents: Arrays) -> Arrays:
        power, nodes = inputs
        scale = Scale(channels, gamma_squared, power)
        load = (scale.peak, pad(nodes, scale.size))
        weight, factor = scale.weights(cotangents[0])
        d_peak, d_nodes = _sum_gradients(constants, load, weight, rule=rule, options=options, mesh=mesh)
        return scale.gradients(factor, d_peak, d_nodes)

    return Step(forward, backward)
