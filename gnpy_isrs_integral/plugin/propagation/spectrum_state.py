"""What a propagation remembers from one element to the next.

GNPy passes nothing along a path but its `SpectralInformation`, so our data rides on that object, in two attributes:

- `_isrs` is a `SpectrumState`, which is about the light as a whole.
- `_isrs_columns` has our columns. A column is an array with one value for each channel, like GNPy's own arrays.

GNPy makes a new object when it selects channels or joins two spectra, and knows of neither attribute. So patches call
`copy_state` for the state, and `copy_columns` for the columns. Both attributes are replaced and never changed in place,
so a shallow copy of the light may share them.
"""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from gnpy.core.info import SpectralInformation

from ...inputs import Floats
from ...support.array_types import Bool, Host, Shaped

if TYPE_CHECKING:  # that module loads JAX
    from .accumulation import RunningSum

# Our columns by name, each with its value for a channel that has none.
BLANKS = {"modulation": None, "mpi": 0.0}


# The state of the light as a whole


class SpectrumState(NamedTuple):
    """The history of some light, as far as later elements need it.

    Attributes:
        fields: The coherent sum of the spans so far. It is None at the start, and after an incoherent span.
        pending: That sum with the span at hand. It becomes `fields` once the light has passed through the span, so
            that merely asking for a span's NLI changes nothing.
        launch: The channels' frequencies in Hz and powers in W at the start of the present run of passive elements.
            A restoring amplifier returns to them.
        in_span: Whether the light has entered a fibre since `launch`.
        dispersed: The frequencies of the channels that crossed a fibre before this object was made.
    """

    fields: "RunningSum | None" = None
    pending: "RunningSum | None" = None
    launch: tuple[Floats, Floats] | None = None
    in_span: bool = False
    dispersed: Floats | None = None


def spectrum_state_of(spectral_info: SpectralInformation) -> SpectrumState:
    """Return the state of some light, which is blank if nothing has set it."""
    return getattr(spectral_info, "_isrs", SpectrumState())


def update_spectrum_state(spectral_info: SpectralInformation, **changes: Any) -> None:
    """Give some light a new state, with some fields changed."""
    spectral_info._isrs = spectrum_state_of(spectral_info)._replace(**changes)


def copy_state(source: SpectralInformation, target: SpectralInformation | None) -> SpectralInformation | None:
    """Give the state of `source` to `target`, which GNPy has made from some of its channels, and return `target`."""
    if target is not None and hasattr(source, "_isrs"):
        target._isrs = source._isrs
    return target


def is_dispersed(spectral_info: SpectralInformation) -> Bool[Host, " channel"]:
    """Return which channels have crossed a fibre, in this propagation or in the sections before it."""
    has_crossed = spectral_info.latency > 0
    earlier = spectrum_state_of(spectral_info).dispersed
    if earlier is None:
        return has_crossed
    return has_crossed | np.isin(spectral_info.frequency, earlier)


# The columns


def _columns(light: SpectralInformation) -> dict[str, Shaped[Host, " channel"]]:
    return getattr(light, "_isrs_columns", {})


def column(light: SpectralInformation, name: str) -> Shaped[Host, " channel"] | None:
    """Return one of our columns, or None if no channel has a value for it."""
    return _columns(light).get(name)


def set_column(light: SpectralInformation, name: str, values: Shaped[Host, " channel"]) -> None:
    """Set one of the columns that `BLANKS` names."""
    light._isrs_columns = _columns(light) | {name: values}


def copy_columns(target: SpectralInformation, *sources: SpectralInformation) -> SpectralInformation:
    """Give the columns of `sources` to `target`, which GNPy has made from their channels, and return `target`.

    Channels are matched by their frequency.
    """
    names = {name for source in sources for name in _columns(source)}
    for name in names:
        values = np.full(target.number_of_channels, BLANKS[name])
        for source in sources:
            source_values = column(source, name)
            if source_values is None:
                continue
            _, in_target, in_source = np.intersect1d(
                target.frequency, source.frequency, assume_unique=True, return_indices=True
            )
            values[in_target] = source_values[in_source]
        set_column(target, name, values)
    return target


def mpi_of(light: SpectralInformation) -> Floats:
    """Return each channel's multi-path interference so far, over its signal. GNPy counts it as a part of the ASE."""
    mpi = column(light, "mpi")
    return np.zeros(light.number_of_channels) if mpi is None else mpi.copy()
