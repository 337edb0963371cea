"""The options of our solvers, checked. `propagation/solvers.py` adds the computation."""

from dataclasses import fields
from typing import Any

from ...constellation import constellation_of
from ...errors import ModelError
from ...model.settings import UNCHOSEN_RECEIVER, Riemann, Settings, check_choice


def _riemann(value: Any) -> Riemann | None:
    if value is None or value is False:
        return None
    options, names = {} if value is True else value, [field.name for field in fields(Riemann)]
    if not isinstance(options, dict) or options.keys() - set(names):
        raise ModelError(f"riemann must be an object with the keys {' and '.join(names)}, not {value!r}")
    return Riemann(**options)


class IntegralOptions:
    """The options of the ISRS GN integral, as `nli_solver` gives them."""

    closed_form = False

    def __init__(
        self,
        accuracy: str = "standard",
        riemann: Any = None,
        devices: Any = "all",
        accumulation: str | None = None,
        receiver: str = UNCHOSEN_RECEIVER,
        modulation: Any = None,
    ) -> None:
        if accumulation is not None:
            check_choice("accumulation", accumulation, ("incoherent", "coherent"))
        count = None if devices == "all" else devices
        self.settings = Settings(accuracy, receiver, _riemann(riemann), count, self.closed_form)
        self.accumulation, self.coherent = accumulation, accumulation == "coherent"
        self.symbols = constellation_of(modulation)
        self.method(self.symbols is not None)
        if self.coherent:
            self.settings.check_coherent()

    def method(self, modulated: bool) -> tuple[Settings, bool]:
        """The settings, and whether the spans' fields add, for Gaussian channels or if any has a modulation."""
        if not modulated:
            return self.settings, self.coherent
        settings = self.settings.with_modulation()
        if self.accumulation == "incoherent":
            raise ModelError(
                "a modulation's NLI depends on how far the symbols have spread in the spans before, so it cannot "
                "honour accumulation incoherent; leave accumulation out"
            )
        return settings, True


def refuse_modulation(symbols: object, name: str | None) -> None:
    """For a solver that is not ours. With no name, it is the one that GNPy uses by itself."""
    if symbols:
        raise ModelError(
            f"{name or 'the NLI model of GNPy'} is for Gaussian signals alone, and has no terms for a modulation; "
            'set "nli_solver": "isrs_gn_integral" in the equipment file'
        )
