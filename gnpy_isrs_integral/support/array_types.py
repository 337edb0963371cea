"""Array types, written with their shapes as in jaxtyping: `Float[Array, "channel node"]`.

The string names the axes. A single axis has a space before it, as in `" channel"`, so that linters do not take it for
the name of a type. `""` is a scalar, and `"..."` is any shape.

`Array` is NumPy's array, JAX's, or a tracer. `Host` is NumPy's alone, and `Device` JAX's alone. Only type checkers
import JAX and jaxtyping for these, as both are slow to load; at run time a shape is the note of an `Annotated`.
"""

from typing import TYPE_CHECKING, Any, TypeAlias

from numpy.typing import NDArray

if TYPE_CHECKING:
    from jax import Array as Device
    from jaxtyping import Bool, Complex, Float, Int, Shaped
else:
    from typing import Annotated

    Bool = Complex = Float = Int = Shaped = Annotated

    class Device:
        """A stand-in for `jax.Array` at run time."""


Host: TypeAlias = NDArray[Any]
Array: TypeAlias = Host | Device

__all__ = ["Array", "Bool", "Complex", "Device", "Float", "Host", "Int", "Shaped"]
