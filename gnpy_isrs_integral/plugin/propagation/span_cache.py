"""Solves a span's power profile and NLI, and keeps them for the next light that crosses an equal span.

A network has many equal spans under equal loads, and many routes through each. A result is stored under all that it
follows from, so it never goes out of date. Importing this module loads JAX.
"""

from collections.abc import Callable, Hashable
from copy import copy
from functools import cached_property
from typing import TypeVar

import numpy as np
from gnpy.core.elements import Fiber
from gnpy.core.info import SpectralInformation
from gnpy.core.parameters import SimParams
from gnpy.core.science_utils import StimulatedRamanScattering

from ...errors import ModelError, collected_warnings, warn_accuracy
from ...inputs import Channels, Floats, Span
from ...model.raman.power import PowerProfile, power_profile
from ...model.settings import Settings
from ...model.solve import SpanResult, nli_from_profile
from ...support.array_types import Array, Float, Host
from ...support.cache import BoundedCache
from ..elements.fibre_key import arrays_as_bytes, fibre_key
from .to_model import channel_arrays_of, span_of

T = TypeVar("T")

CACHE_BYTES = 96 * 2**20  # a larger cache costs memory, and a smaller one solves more spans a second time
LOWEST_GAIN = 1e-100  # a span that loses these 1000 dB has a wrong length or loss
MOST_REPORTED_STEPS = 10_000  # bounds the memory of a profile, however fine a resolution the user asks for

_results = BoundedCache(CACHE_BYTES)


def compute_once(key: Hashable, compute: Callable[[], T]) -> T:
    """Return the stored result for `key`, or compute and store it. Its warnings are given again every time."""

    def compute_with_warnings() -> tuple[T, tuple[str, ...]]:
        with collected_warnings() as messages:
            value = compute()
        return value, tuple(messages)

    value, messages = _results.get(key, compute_with_warnings)
    for message in messages:
        warn_accuracy(message)
    return value


class SolvedProfile(StimulatedRamanScattering):
    """Our power profile of one span, in the form that GNPy and other solvers read.

    A wave is a channel or a pump, and the channels come first. `frequency`, `z`, `loss_profile`, `power_profile` and
    `rho` are the attributes of GNPy's class. Its constructor is not called, so that the last two are made on demand.

    Attributes:
        frequency: Each wave's frequency in Hz.
        power: Each wave's power in W, at the end where it enters.
        z: The positions in m at which the profile is reported.
        loss_profile: Each wave's power at each position, over `power`.
        profile: The model's own form of the profile, from which the NLI is computed.
        channel_arrays: The first four arguments of `Channels`.
        key: All that the profile follows from, for use in cache keys.
    """

    def __init__(self, spectral_info: SpectralInformation, fiber: Fiber, settings: Settings) -> None:
        self.fiber = fiber
        self.settings = settings
        self.channel_arrays = channel_arrays_of(spectral_info)
        self.key = (*map(arrays_as_bytes, self.channel_arrays), fibre_key(fiber), settings.accuracy)
        step = SimParams().raman_params.result_spatial_resolution
        self.profile, frequency, power, z, loss_profile = compute_once((self.key, step), lambda: self._solve(step))
        # The caller gets copies, so that it cannot change what is stored.
        self.frequency = frequency.copy()
        self.power = power.copy()
        self.z = z.copy()
        self.loss_profile = loss_profile.copy()

    def _solve(self, step: float) -> tuple[PowerProfile, Floats, Floats, Floats, Floats]:
        """Solve the Raman equations, and return `profile`, `frequency`, `power`, `z` and `loss_profile`.

        The positions are `step` metres apart, and include each lumped loss and the span's end. They do not affect the
        solution, only where it is reported.
        """
        channels = self.channels
        span = self.span
        profile = power_profile(channels, span, self.settings)
        if not np.all(profile.gain > LOWEST_GAIN):
            raise ModelError("the span loses more than 1000 dB; check its length and loss_coef")
        even_z = np.arange(0, span.length, max(step, span.length / MOST_REPORTED_STEPS))
        z_before_end = sorted({0, *even_z, *self.fiber.z_lumped_losses})
        z = np.array([*z_before_end, span.length])
        frequency = np.append(channels.frequency, [pump.frequency for pump in span.pumps])
        power = np.append(channels.power, [pump.power for pump in span.pumps])
        return profile, frequency, power, z, np.exp(profile.log_gain_at(z))

    @cached_property
    def channels(self) -> Channels:
        """Return the model's channels, as Gaussian signals."""
        return Channels(*self.channel_arrays)

    @cached_property
    def span(self) -> Span:
        """Return the model's span.

        Its curves are those of a copy of the element, because a stored sum of fields may outlive the element, or see
        it change.
        """
        fiber = copy(self.fiber)
        fiber.params = copy(fiber.params)
        fiber.oms = None  # through this the cache would keep the whole network alive
        return span_of(fiber, self.channels)

    @cached_property
    def power_profile(self) -> Float[Host, "wave position"]:
        """Return each wave's power along the span, in W."""
        return self.loss_profile * self.power[:, None]

    @cached_property
    def rho(self) -> Float[Host, "wave position"]:
        """Return each wave's relative field amplitude. GNPy's `rho` is the square root of the model's ρ."""
        return np.sqrt(self.loss_profile)

    def gaussian_nli(self, settings: Settings, modulated: Channels | None = None) -> SpanResult:
        """Return the Gaussian-noise integral of this span alone.

        `modulated` is the same channels with their modulations. Its terms are not added here, but they will cancel
        much of the integral, which is therefore computed more finely.
        """

        def compute() -> tuple[Array, Array]:
            channels = self.channels if modulated is None else modulated
            result = nli_from_profile(channels, self.span, self.profile, settings)
            return result.nli, result.error_db

        moments = None
        if modulated is not None and modulated.modulation:
            moments = modulated.moments.tobytes()
        nli, error_db = compute_once((self.key, settings, moments), compute)
        return SpanResult(nli, error_db, self.profile)
