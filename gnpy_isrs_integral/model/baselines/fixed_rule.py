"""What the plain grid and the closed form share: a fixed sum of terms, dealt to the devices, with its gradient."""

from collections.abc import Callable
from typing import Any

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

# (constants, peak densities, ln ρ at the nodes) → (how many terms, term number → (channels, what each gains))
Terms = Callable[..., tuple[Array, Callable[[Array], tuple[Array, Array]]]]


@Kernel
def _sum(
    constants: Any, light: Arrays, *, terms: Terms, options: tuple[Any, ...], mesh: Mesh
) -> Float[Array, " channel"]:
    def total(constants: Any, light: Arrays) -> Array:
        count, term = terms(constants, *light, *options)

        def add(number: Int[Array, ""], sums: Float[Device, " channel"]) -> Array:
            channel, value = term(number)
            return sums.at[channel].add(value.astype(sums.dtype))

        return share_loop(count, add, jnp.zeros(len(light[0])))

    return on_every_device(total, mesh)(constants, light)


@Kernel
def _gradient(
    constants: Any,
    light: Arrays,
    weight: Float[Array, " channel"],
    *,
    terms: Terms,
    options: tuple[Any, ...],
    mesh: Mesh,
) -> Arrays:
    def total(constants: Any, light: Arrays, weight: Float[Array, " channel"]) -> Arrays:
        def weighted(light: Arrays, number: Int[Array, ""]) -> Float[Array, ""]:
            channel, value = terms(constants, *light, *options)[1](number)
            return (value * take(weight, channel)).sum()

        def add(number: Int[Array, ""], sums: Arrays) -> Arrays:
            return jax.tree.map(jnp.add, sums, jax.grad(weighted)(light, number))

        return share_loop(terms(constants, *light, *options)[0], add, jax.tree.map(jnp.zeros_like, light))

    return on_every_device(total, mesh)(constants, light, weight)


def fixed_step(channels: Channels, span: Span, settings: Settings, terms: Terms, constants: Any, *options: Any) -> Step:
    """The step of a rule that has no estimate of its own error. `options` are static."""
    static = {"terms": terms, "options": options, "mesh": device_mesh(settings.devices)}
    gamma_squared = gamma_of(channels, span) ** 2

    def forward(power: Float[Host, " channel"], nodes: Float[Host, "channel node"]) -> Arrays:
        scale = Scale(channels, gamma_squared, power)
        return scale.nli(_sum(constants, (scale.peak, pad(nodes, scale.size)), **static)), np.full(scale.count, np.inf)

    def backward(inputs: Arrays, _: Arrays, cotangents: Arrays) -> Arrays:
        scale = Scale(channels, gamma_squared, inputs[0])
        weight, factor = scale.weights(cotangents[0])
        return scale.gradients(
            factor, *_gradient(constants, (scale.peak, pad(inputs[1], scale.size)), weight, **static)
        )

    return Step(forward, backward)
