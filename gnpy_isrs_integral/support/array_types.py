"""Array types, written with their shapes as in jaxtyping: `Float[Array, "channel node"]`.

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
        """Stands for `jax.Array`."""


Host: TypeAlias = NDArray[Any]
Array: TypeAlias = Host | Device

__all__ = ["Array", "Bool", "Complex", "Device", "Float", "Host", "Int", "Shaped"]
