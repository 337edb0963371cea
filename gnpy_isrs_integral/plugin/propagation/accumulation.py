"""Gives the NLI that one span adds to a propagation, by incoherent or by coherent accumulation.

With h_k the NLI field of span k, the two rules for a line are

    incoherent:  NLI ∝ Σ_k |h_k|²        coherent:  NLI ∝ |Σ_k h_k|²

GNPy adds noise span by span, which is the first rule. For the second, the light carries the sum of the fields so far,
and each span gives GNPy the amount by which it changes that sum's power. `model/coherent/` computes the sum, and
docs/model.md derives it. Importing this module loads JAX.
"""

from typing import NamedTuple, Self

import numpy as np
from gnpy.core.elements import Fiber
from gnpy.core.info import SpectralInformation
from gnpy.core.science_utils import StimulatedRamanScattering

from ...errors import warn_accuracy
from ...inputs import Channels, Floats
from ...model.coherent.field_sum import FieldSum, add_span
from ...model.settings import Settings
from ..config.solver_options import IntegralOptions
from .modulation import Symbols, symbols_of
from .span_cache import SolvedProfile, compute_once
from .spectrum_state import is_dispersed, spectrum_state_of, update_spectrum_state
from .to_model import coherent_share


class RunningSum(NamedTuple):
    """The coherent sum of the spans so far, with the channels for which it holds. It is never changed."""

    fields: FieldSum
    grid_key: bytes  # the `Channels.grid_key` of those channels
    symbols: Symbols | None  # their constellations, as the sum counts them
    # An object that equal sums share, and None for a sum of no spans. In a cache key it stands for all of the spans.
    identity: object = None

    def __deepcopy__(self, _: object) -> Self:
        return self


def _moments(symbols: Symbols | None) -> tuple[tuple[float, float] | None, ...]:
    """Return each channel's Φ and Ψ, which are all that the NLI needs of a constellation. Gaussian ones have None."""
    if symbols is None:
        return ()
    return tuple((constellation.phi, constellation.psi) if constellation else None for constellation in symbols)


def _symbols_agree(before: RunningSum, symbols: Symbols | None) -> bool:
    """Return whether a sum can go on into a span whose channels have `symbols`.

    They may differ from the sum's, because each fibre type may have a solver of its own, with no modulation or with
    another one. A channel that the sum counts as Gaussian stays so.
    """
    if not before.symbols:
        return True
    if not symbols:
        return False
    pairs = zip(_moments(before.symbols), _moments(symbols), strict=True)
    return all(old == new for old, new in pairs if old and new)


def _new_sum(spectral_info: SpectralInformation, grid_key: bytes, symbols: Symbols | None) -> RunningSum:
    """Return a sum of no spans.

    It takes its channels as just launched, which would understate the noise of one that dispersion has spread already.
    So such a channel counts as Gaussian.
    """
    if symbols is None:
        return RunningSum(FieldSum(), grid_key, None)
    channels = list(zip(symbols, is_dispersed(spectral_info), strict=True))
    if any(constellation and dispersed for constellation, dispersed in channels):
        warn_accuracy(
            "the load or the solver changes before this span, so from here on the channels that were launched earlier "
            "count as Gaussian, which overstates their NLI"
        )
        symbols = tuple(None if dispersed else constellation for constellation, dispersed in channels)
    return RunningSum(FieldSum(), grid_key, symbols if any(symbols) else None)


def _sum_so_far(spectral_info: SpectralInformation, grid_key: bytes, symbols: Symbols | None) -> RunningSum:
    """Return the sum that the light carries, or a new one if it has none or its channels have changed."""
    before = spectrum_state_of(spectral_info).fields
    if before is not None and before.grid_key == grid_key and _symbols_agree(before, symbols):
        return before
    return _new_sum(spectral_info, grid_key, symbols)


def _with_span(before: RunningSum, solved: SolvedProfile, settings: Settings) -> RunningSum:
    """Return the sum after one more span. Routes that start with equal spans share this work."""

    def compute() -> tuple[FieldSum, object]:
        channels = Channels(*solved.channel_arrays, before.symbols)
        span_alone = solved.gaussian_nli(settings, channels)
        fields = add_span(before.fields, channels, solved.span, span_alone, settings)
        return fields, object()

    key = (before.identity, solved.key, settings, _moments(before.symbols))
    fields, identity = compute_once(key, compute)
    return before._replace(fields=fields, identity=identity)


def span_nli(
    spectral_info: SpectralInformation, srs: StimulatedRamanScattering, fiber: Fiber, solver: IntegralOptions
) -> Floats:
    """Return the NLI that GNPy must add to each channel at the fibre's input, in W.

    In a coherent sum it may be negative, because one span's field can cancel another's. The new sum is left as
    `pending`, and counts only once the light has really passed through the span.
    """
    symbols = symbols_of(spectral_info, solver.symbols)
    settings, coherent = solver.settings_for(modulated=symbols is not None)
    if isinstance(srs, SolvedProfile) and srs.settings.accuracy == settings.accuracy:
        solved = srs
    else:  # the caller has a profile from GNPy's solver, or one of another accuracy
        solved = SolvedProfile(spectral_info, fiber, settings)
    if not coherent:
        return np.array(solved.gaussian_nli(settings).nli)  # a copy, so that the caller cannot change what is stored

    before = _sum_so_far(spectral_info, solved.channels.grid_key, symbols)
    after = _with_span(before, solved, settings)
    update_spectrum_state(spectral_info, pending=after)
    return np.asarray(coherent_share(before.fields, after.fields) * spectral_info.pch)
