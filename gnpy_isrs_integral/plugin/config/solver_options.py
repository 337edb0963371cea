"""Checks the options of our solvers, which docs/keys.md describes.

`propagation/solvers.py` adds the computation. The two are apart so that the code which the computation imports can
read the options without an import cycle.
"""

from dataclasses import fields

from ...constellation import constellation_of
from ...errors import ModelError
from ...model.settings import UNCHOSEN_RECEIVER, Riemann, Settings, check_choice
from ..gnpy_types import Json


def _parse_riemann(value: Json) -> Riemann | None:
    """Return the plain grid that the option `riemann` asks for. `true` gives the default grid, and `false` none."""
    if value is None or value is False:
        return None
    if value is True:
        return Riemann()
    names = [field.name for field in fields(Riemann)]
    if not isinstance(value, dict) or value.keys() - set(names):
        raise ModelError(f"riemann must be an object with the keys {' and '.join(names)}, not {value!r}")
    return Riemann(**value)


class IntegralOptions:
    """The options of the ISRS GN integral. The constructor's parameters are the keys of an `nli_solver` object.

    Attributes:
        settings: How the model computes one span of Gaussian signals.
        accumulation: "coherent" or "incoherent" if the user chose one, and otherwise None.
        coherent: Whether the spans' NLI adds as fields, and not as powers, for Gaussian signals.
        symbols: The constellation of the channels that have no `modulation` of their own, or None for Gaussian.
    """

    closed_form = False  # the solver `isrs_gn_closed_form` sets this

    def __init__(
        self,
        accuracy: str = "standard",
        riemann: Json = None,
        devices: Json = "all",
        accumulation: str | None = None,
        receiver: str = UNCHOSEN_RECEIVER,
        modulation: Json = None,
    ) -> None:
        if accumulation is not None:
            check_choice("accumulation", accumulation, ("incoherent", "coherent"))
        device_count = None if devices == "all" else devices
        self.settings = Settings(accuracy, receiver, _parse_riemann(riemann), device_count, self.closed_form)
        self.accumulation = accumulation
        self.coherent = accumulation == "coherent"
        self.symbols = constellation_of(modulation)

        # Refuse options that contradict each other now, while the file is read, and not at the first span.
        self.settings_for(modulated=self.symbols is not None)
        if self.coherent:
            self.settings.check_coherent()

    def settings_for(self, modulated: bool) -> tuple[Settings, bool]:
        """Return the model's settings for some light, and whether its spans' NLI adds as fields.

        `modulated` says whether any channel has a modulation. That implies the matched filter and a coherent sum, and
        is an error if the user has chosen otherwise.
        """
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
    """Raise an error if there are `symbols`, on behalf of a solver that is not ours and knows only Gaussian signals.

    `symbols` is a constellation, one for each channel, or None. With no `name`, the solver is GNPy's default one.
    """
    if symbols:
        raise ModelError(
            f"{name or 'the NLI model of GNPy'} is for Gaussian signals alone, and has no terms for a modulation; "
            'set "nli_solver": "isrs_gn_integral" in the equipment file'
        )
