"""What a propagation remembers from one element to the next. It rides on GNPy's spectral information."""

from typing import Any, NamedTuple

import numpy as np

from ...inputs import Floats
from ...support.array_types import Bool, Host


class SpectrumState(NamedTuple):
    fields: Any = None  # the model's FieldSum of the coherent spans so far
    pending: Any = None  # the same with the span at hand, until its propagation ends
    launch: tuple[Floats, Floats] | None = None  # frequencies and powers at the start of this span
    in_span: bool = False  # whether a fibre has come since `launch`
    dispersed: Floats | None = None  # the frequencies of the channels that crossed a fibre before this light was made


def spectrum_state_of(spectral_info: Any) -> SpectrumState:
    return getattr(spectral_info, "_isrs", SpectrumState())


def update_spectrum_state(spectral_info: Any, **changes: Any) -> None:
    spectral_info._isrs = spectrum_state_of(spectral_info)._replace(**changes)


def is_dispersed(spectral_info: Any) -> Bool[Host, " channel"]:
    """Return which channels have crossed a fibre, in this propagation or in the sections before it."""
    earlier = spectrum_state_of(spectral_info).dispersed
    has_crossed = spectral_info.latency > 0
    return has_crossed if earlier is None else has_crossed | np.isin(spectral_info.frequency, earlier)


def hand_on(source: Any, target: Any) -> Any:
    """`target`, which GNPy has made from some of `source`'s channels, with `source`'s memory."""
    if target is not None and hasattr(source, "_isrs"):
        target._isrs = source._isrs
    return target


BLANKS = {"modulation": None, "mpi": 0.0}


def _columns(light: Any) -> dict[str, np.ndarray]:
    return getattr(light, "_isrs_columns", {})


def column(light: Any, name: str) -> np.ndarray | None:
    """None if no channel has a value."""
    return _columns(light).get(name)


def set_column(light: Any, name: str, values: np.ndarray) -> None:
    light._isrs_columns = _columns(light) | {name: values}


def carry_over(target: Any, *sources: Any) -> Any:
    """`target`, which GNPy has made from channels of `sources`, with their values."""
    for name in {name for source in sources for name in _columns(source)}:
        values = np.full(target.number_of_channels, BLANKS[name])
        for source in (source for source in sources if name in _columns(source)):
            _, here, there = np.intersect1d(target.frequency, source.frequency, True, return_indices=True)
            values[here] = _columns(source)[name][there]
        set_column(target, name, values)
    return target


def mpi_of(light: Any) -> Floats:
    """Each channel's multi-path interference so far, over its signal. It is a part of GNPy's ASE."""
    mpi = column(light, "mpi")
    return np.zeros(light.number_of_channels) if mpi is None else mpi.copy()
