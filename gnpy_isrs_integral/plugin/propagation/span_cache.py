"""A solved span, kept for the next light that crosses an equal one. Importing this loads JAX."""

from collections.abc import Callable, Hashable
from copy import copy
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from gnpy.core.elements import Fiber
from gnpy.core.parameters import SimParams
from gnpy.core.science_utils import StimulatedRamanScattering

from ...errors import ModelError, collected_warnings, warn_accuracy
from ...inputs import Channels, Floats, Span
from ...model.raman.power import PowerProfile, power_profile
from ...model.settings import Settings
from ...model.solve import SpanResult, nli_from_profile
from ...support.cache import BoundedCache
from ..elements.fibre_key import exact, fibre_key
from .to_model import columns_of, span_of

T = TypeVar("T")

_results = BoundedCache(96 << 20)


def once(key: Hashable, compute: Callable[[], T]) -> T:
    """Equal work is done once, but its warnings are given every time."""

    def with_warnings() -> tuple[T, tuple[str, ...]]:
        with collected_warnings() as messages:
            value = compute()
        return value, tuple(messages)

    value, messages = _results.get(key, with_warnings)
    for message in messages:
        warn_accuracy(message)
    return value


class SolvedProfile(StimulatedRamanScattering):
    """Our power profile, in the form that GNPy and other solvers read."""

    def __init__(self, spectral_info: Any, fiber: Fiber, settings: Settings) -> None:
        self.fiber, self.settings = fiber, settings
        self.lit = columns_of(spectral_info)
        self.key = (*map(exact, self.lit), fibre_key(fiber), settings.accuracy)
        spacing = SimParams().raman_params.result_spatial_resolution
        self.profile, *arrays = once((self.key, spacing), lambda: self._solve(spacing))
        self.frequency, self.power, self.z, self.loss_profile = (array.copy() for array in arrays)

    def _solve(self, spacing: float) -> tuple[PowerProfile, Floats, Floats, Floats, Floats]:
        channels, span = self.channels, self.span
        profile = power_profile(channels, span, self.settings)
        if not np.all(profile.gain > 1e-100):
            raise ModelError("the span loses more than 1000 dB; check its length and loss_coef")
        steps = np.arange(0, span.length, max(spacing, span.length / 10_000))
        z = np.array([*sorted({0, *steps, *self.fiber.z_lumped_losses}), span.length])
        frequency = np.append(channels.frequency, [pump.frequency for pump in span.pumps])
        power = np.append(channels.power, [pump.power for pump in span.pumps])
        return profile, frequency, power, z, np.exp(profile.log_gain_at(z))

    @cached_property
    def channels(self) -> Channels:
        """As Gaussian signals."""
        return Channels(*self.lit)

    @cached_property
    def span(self) -> Span:
        """Its curves are those of a copy of the element, as a stored sum of fields may outlive it, or see it change."""
        fiber = copy(self.fiber)
        fiber.params, fiber.oms = copy(fiber.params), None
        return span_of(fiber, self.channels)

    @cached_property
    def power_profile(self) -> Floats:
        return self.loss_profile * self.power[:, None]

    @cached_property
    def rho(self) -> Floats:
        return np.sqrt(self.loss_profile)

    def result(self, settings: Settings, modulated: Channels | None = None) -> SpanResult:
        """The Gaussian integral of this span alone. It is computed more finely for channels with a modulation."""

        def compute() -> tuple[Any, ...]:
            return nli_from_profile(
                self.channels if modulated is None else modulated, self.span, self.profile, settings
            )[:2]

        moments = None if modulated is None or not modulated.modulation else modulated.moments.tobytes()
        nli, error_db = once((self.key, settings, moments), compute)
        return SpanResult(nli, error_db, self.profile)
