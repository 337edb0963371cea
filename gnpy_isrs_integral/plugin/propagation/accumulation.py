"""The NLI that a span adds to a propagation: its own, or what it adds to the sum of the fields so far."""

from typing import Any, NamedTuple

from gnpy.core.elements import Fiber

from ...errors import warn_accuracy
from ...inputs import Channels, Floats
from ...model.coherent.field_sum import FieldSum, add_span
from ...model.settings import Settings
from ..config.solver_options import IntegralOptions
from .modulation import Symbols, symbols_of
from .span_cache import SolvedProfile, once
from .spectrum_state import is_dispersed, spectrum_state_of, update_spectrum_state
from .to_model import coherent_share


class _Sum(NamedTuple):
    fields: FieldSum
    grid_key: bytes
    symbols: Symbols | None
    name: object = None  # equal sums share one

    def __deepcopy__(self, _: object) -> "_Sum":
        return self


def _moments(symbols: Symbols | None) -> tuple[tuple[float, float] | None, ...]:
    return tuple((own.phi, own.psi) if own else None for own in symbols or ())


def _continues(before: _Sum, symbols: Symbols | None) -> bool:
    """Fibre types may have solvers of their own, with no modulation or with another one."""
    if not (before.symbols and symbols):
        return not before.symbols
    pairs = zip(_moments(before.symbols), _moments(symbols), strict=True)
    return all(old == new for old, new in pairs if old and new)


def _sum_so_far(spectral_info: Any, grid_key: bytes, symbols: Symbols | None) -> _Sum:
    """A new sum takes its channels as just launched, which would understate the noise of a dispersed one."""
    before = spectrum_state_of(spectral_info).fields
    if before is not None and before.grid_key == grid_key and _continues(before, symbols):
        return before
    dispersed = is_dispersed(spectral_info)
    if symbols and any(own and late for own, late in zip(symbols, dispersed, strict=True)):
        warn_accuracy(
            "the load or the solver changes before this span, so from here on the channels that were launched earlier "
            "count as Gaussian, which overstates their NLI"
        )
        symbols = tuple(None if late else own for own, late in zip(symbols, dispersed, strict=True))
    return _Sum(FieldSum(), grid_key, symbols if symbols and any(symbols) else None)


def _with_span(before: _Sum, srs: SolvedProfile, settings: Settings) -> _Sum:
    def compute() -> tuple[FieldSum, object]:
        channels = Channels(*srs.lit, before.symbols)
        return add_span(before.fields, channels, srs.span, srs.result(settings, channels), settings), object()

    fields, name = once((before.name, srs.key, settings, _moments(before.symbols)), compute)
    return before._replace(fields=fields, name=name)


def span_nli(spectral_info: Any, srs: Any, fiber: Fiber, solver: IntegralOptions) -> Floats:
    """The NLI, in W, that GNPy must add at the fibre's input. In a sum of fields it may be negative."""
    symbols = symbols_of(spectral_info, solver.symbols)
    settings, coherent = solver.method(symbols is not None)
    if not isinstance(srs, SolvedProfile) or srs.settings.accuracy != settings.accuracy:
        srs = SolvedProfile(spectral_info, fiber, settings)
    if not coherent:
        return srs.result(settings).nli.copy()
    before = _sum_so_far(spectral_info, srs.channels.grid_key, symbols)
    update_spectrum_state(spectral_info, pending=(after := _with_span(before, srs, settings)))
    return coherent_share(before.fields, after.fields) * spectral_info.pch
