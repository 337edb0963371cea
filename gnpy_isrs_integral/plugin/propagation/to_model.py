"""Converts GNPy's spectral information and fibre element to the model's `Channels` and `Span`.

`coherent_share` converts the model's coherent sum back to what GNPy adds in a span. Importing this module loads JAX.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple, cast

import numpy as np
from gnpy.core.elements import Fiber
from gnpy.core.info import SpectralInformation
from scipy.constants import c

from ...constellation import Constellation
from ...errors import ModelError, warn_accuracy
from ...inputs import Channels, Floats, Pump, Span
from ...model.coherent.field_sum import FieldSum
from ...model.settings import Settings
from ...support.array_types import Array, Float, Host
from ..config.solver_options import IntegralOptions, refuse_modulation
from ..config.wideband import NO_CURVES
from ..elements.fibre import curves_of, effective_area, model_fibre
from ..elements.fibre_key import has_isrs
from ..elements.pumps import pumps_in
from ..elements.setup import solver_of
from .modulation import symbols_of

IS_BACKWARD = {"coprop": False, "counterprop": True}  # by a pump's `propagation_direction`


# The channels


def channel_arrays_of(spectral_info: SpectralInformation) -> tuple[Floats, Floats, Floats, Float[Host, " channel"]]:
    """Return the channels' frequency, symbol rate, roll-off and power, which are the first arguments of `Channels`.

    The power is rounded to single precision. Routes reach a section with powers that differ in their last bits, and
    the section then gives one result by every route.
    """
    roll_off = spectral_info.roll_off
    if roll_off.dtype == object:  # GNPy has None for a roll-off that is not given
        roll_off = [value or 0 for value in roll_off]
    with np.errstate(over="ignore"):  # `Channels` refuses a power that becomes infinite
        power = spectral_info.pch.astype(np.float32)
    return spectral_info.frequency, spectral_info.baud_rate, np.asarray(roll_off, float), power


def channels_of(spectral_info: SpectralInformation, default: Constellation | None = None) -> Channels:
    """Return the model's channels. Those that have no modulation of their own get `default`."""
    return Channels(*channel_arrays_of(spectral_info), symbols_of(spectral_info, default))


class SpanInput(NamedTuple):
    """The channels that enter one fibre, and how that fibre's solver computes them."""

    channels: Channels  # with each one's modulation, its own or else the solver's
    settings: Settings
    coherent: bool  # whether the span's NLI adds to that of the others as a field
    mpi: bool  # whether multi-path interference counts, if the span has pumps or a hollow core


def span_input_of(spectral_info: SpectralInformation, fiber: Fiber) -> SpanInput:
    """Return how some light is computed on a fibre.

    A fibre with another solver than ours gets our default settings, and refuses a modulation.
    """
    choice = solver_of(fiber)
    solver = choice.solver if choice else None
    if not isinstance(solver, IntegralOptions):
        refuse_modulation(symbols_of(spectral_info), choice.name if choice else None)
        solver = IntegralOptions()
    channels = channels_of(spectral_info, solver.symbols)
    settings, coherent = solver.settings_for(modulated=channels.modulation is not None)
    return SpanInput(channels, settings, coherent, mpi=choice.mpi if choice else True)


# The span


def _model_pumps(fiber: Fiber) -> tuple[Pump, ...]:
    pumps = []
    for pump in pumps_in(fiber):
        direction = pump.propagation_direction
        if direction not in IS_BACKWARD:
            raise ModelError(f"a pump's direction must be coprop or counterprop, not {direction!r}")
        pumps.append(Pump(pump.frequency, pump.power, IS_BACKWARD[direction]))
    return tuple(pumps)


def _raman_matrix_key(fiber: Fiber, frequency: Floats) -> tuple[type, bool, bytes, bytes]:
    """Return all that a fibre's Raman matrix at `frequency` follows from, so that like fibres can share one."""
    has_gnpy_formula = curves_of(fiber) is NO_CURVES
    area = effective_area(fiber, frequency)
    raman_spectrum = np.array(fiber.params.raman_coefficient)
    return type(fiber), has_gnpy_formula, area.tobytes(), raman_spectrum.tobytes()


def span_of(fiber: Fiber, channels: Channels) -> Span:
    """Return the model's span for a fibre element that carries `channels`. It has no connectors and no `att_in`."""
    pumps = _model_pumps(fiber)
    cut_off = curves_of(fiber).cut_off
    if channels.frequency[-1] > cut_off:
        warn_accuracy(
            f"channels below {c / cut_off * 1e9:.0f} nm, the cut-off of a straight fibre, are taken as single-mode"
        )
    key = _raman_matrix_key(fiber, channels.frequency)
    lumped_losses = zip(map(float, fiber.z_lumped_losses), map(float, fiber.lumped_losses), strict=True)
    return Span(
        length=float(fiber.params.length),
        fibre=replace(model_fibre(fiber), key=key, area=partial(effective_area, fiber)),
        pumps=pumps,
        lumped_losses=tuple(sorted(lumped_losses)),
        isrs=has_isrs(fiber),
        temperature=getattr(fiber, "temperature", Span.temperature),
    )


# Back to GNPy


def coherent_share(before: FieldSum, after: FieldSum) -> Float[Array, " channel"]:
    """Return the NLI over the channel's power that GNPy must add in one span, to follow a coherent sum.

    GNPy takes each span's NLI out of the signal that is left, so a share s turns its ratio r of NLI to power into
    r + s (1 − r). This is the s that leads from the sum `before` the span to the sum `after` it.
    """
    share = (after.ratio - before.ratio) / (1 - before.ratio)
    return cast(Array, share)  # only a sum of no spans has a plain number for its ratio
