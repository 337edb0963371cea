"""Cubic Hermite interpolation of curves whose values and slopes are known at the nodes.

On a piece of width w, with t from 0 to 1 across it, and values y0, y1 and slopes s0, s1 at its ends:

    y(t) = y0 + (y1 − y0) t² (3 − 2t) + (s0 (1 − t) − s1 t) w t (1 − t)

SciPy's spline cannot serve here: JAX must trace this, and a lumped loss puts two nodes at one position.
"""

from types import ModuleType
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from ...support.array_types import Array, Float

Curves = TypeVar("Curves", bound=Array)


def hermite(
    nodes: Float[Array, " node"], value: Curves, slope: Curves, z: Float[Array, " place"], derivative: bool = False
) -> Curves:
    """Interpolate each curve, or its derivative, at the positions `z`.

    `value` and `slope` have a row for each curve and a column for each node. The result has a column for each
    position. Where two nodes inside the span share a position, it is the value of the later one.
    """
    positions_are_traced = isinstance(nodes, jax.core.Tracer) or isinstance(z, jax.core.Tracer)
    backend: ModuleType = jnp if positions_are_traced else np
    nodes = backend.asarray(nodes)
    z = backend.asarray(z)
    piece = backend.clip(backend.searchsorted(nodes, z, side="right") - 1, 0, len(nodes) - 2)
    width = nodes[piece + 1] - nodes[piece]
    safe_width = backend.where(width > 0, width, 1)
    t = (z - nodes[piece]) / safe_width

    # NumPy's arrays cannot be indexed by a tracer. JAX's own stay as they are, and so keep their gradients.
    values = backend.asarray(value) if isinstance(value, np.ndarray) else value
    slopes = backend.asarray(slope) if isinstance(slope, np.ndarray) else slope
    y0 = values[:, piece]
    y1 = values[:, piece + 1]
    s0 = slopes[:, piece]
    s1 = slopes[:, piece + 1]
    if derivative:
        return (y1 - y0) * (6 * t * (1 - t) / safe_width) + s0 * ((1 - t) * (1 - 3 * t)) + s1 * (t * (3 * t - 2))
    return y0 + (y1 - y0) * (t * t * (3 - 2 * t)) + (s0 * (1 - t) - s1 * t) * (width * t * (1 - t))
