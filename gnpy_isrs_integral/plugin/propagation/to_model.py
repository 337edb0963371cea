"""One span's trip from GNPy to the model and back. Importing this loads JAX."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from gnpy.core.elements import Fiber
from scipy.constants import c

from ...constellation import Constellation
from ...errors import ModelError, warn_accuracy
from ...inputs import Channels, Floats, Pump, Span
from ...model.coherent.field_sum import FieldSum
from ...model.settings import Settings
from ..config.solver_options import IntegralOptions, refuse_modulation
from ..config.wideband import NO_CURVES
from ..elements.fibre import curves_of, effective_area, model_fibre
from ..elements.fibre_key import has_isrs
from ..elements.pumps import pumps_in
from ..elements.setup import solver_of
from .modulation import symbols_of

DIRECTIONS = {"coprop": False, "counterprop": True}


def columns_of(spectral_info: Any) -> tuple[Floats, Floats, Floats, np.ndarray]:
    """The arrays of `Channels`. Power is in single precision, so that a section gives one result by every route."""
    given = spectral_info.roll_off
    roll_off = np.asarray([value or 0 for value in given] if given.dtype == object else given, float)
    with np.errstate(over="ignore"):
        return spectral_info.frequency, spectral_info.baud_rate, roll_off, spectral_info.pch.astype(np.float32)


def channels_of(spectral_info: Any, default: Constellation | None = None) -> Channels:
    """`default` is for the channels that have no modulation of their own."""
    return Channels(*columns_of(spectral_info), symbols_of(spectral_info, default))


class SpanInput(NamedTuple):
    """How some light is to be computed on one fibre."""

    channels: Channels  # with each one's modulation, its own or else the solver's
    settings: Settings
    coherent: bool
    mpi: bool  # whether multi-path interference counts, if the span has pumps or a hollow core


def span_input_of(spectral_info: Any, fiber: Fiber) -> SpanInput:
    """A fibre with another solver than ours has the default settings, and refuses a modulation."""
    choice = solver_of(fiber)
    solver = choice.solver if choice else None
    if not isinstance(solver, IntegralOptions):
        refuse_modulation(symbols_of(spectral_info), choice.name if choice else None)
        solver = IntegralOptions()
    channels = channels_of(spectral_info, solver.symbols)
    return SpanInput(channels, *solver.method(channels.modulation is not None), not choice or choice.mpi)


def span_of(fiber: Fiber, channels: Channels) -> Span:
    pumps = []
    for pump in pumps_in(fiber):
        if pump.propagation_direction not in DIRECTIONS:
            raise ModelError(f"a pump's direction must be coprop or counterprop, not {pump.propagation_direction!r}")
        pumps.append(Pump(pump.frequency, pump.power, DIRECTIONS[pump.propagation_direction]))
    if channels.frequency[-1] > (cut_off := curves_of(fiber).cut_off):
        warn_accuracy(
            f"channels below {c / cut_off * 1e9:.0f} nm, the cut-off of a straight fibre, are taken as single-mode"
        )
    area = effective_area(fiber, channels.frequency)
    key: Any = (
        type(fiber),
        curves_of(fiber) is NO_CURVES,
        area.tobytes(),
        np.array(fiber.params.raman_coefficient).tobytes(),
    )
    return Span(
        float(fiber.params.length),
        replace(model_fibre(fiber), key=key, area=partial(effective_area, fiber)),
        tuple(pumps),
        tuple(sorted(zip(map(float, fiber.z_lumped_losses), map(float, fiber.lumped_losses), strict=True))),
        has_isrs(fiber),
        getattr(fiber, "temperature", Span.temperature),
    )


def coherent_share(before: FieldSum, after: FieldSum) -> Any:
    """GNPy takes each span's NLI out of the signal that is left. This share makes its total that of the sum."""
    return (after.ratio - before.ratio) / (1 - before.ratio)
