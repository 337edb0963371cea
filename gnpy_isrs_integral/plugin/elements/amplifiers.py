"""GNPy's amplifiers: the bands of one, a clean copy of one, and the type that restores the launch spectrum."""

from collections.abc import Iterable
from copy import copy
from typing import Any

from gnpy.core.elements import Edfa, Multiband_amplifier
from gnpy.tools.json_io import Model_fg


class RestoringModel(Model_fg):
    """The noise figure of a fixed-gain amplifier. GNPy copies it to every element, so it marks the type as well."""


def restores(amplifier: Any) -> bool:
    """For an `Edfa`'s parameters, or an entry of the library."""
    return isinstance(getattr(amplifier, "nf_model", None), RestoringModel)


def amplifiers_in(element: Any) -> list[Edfa]:
    """One for each band that `element` amplifies, in rising order of frequency."""
    held = element.amplifiers.values() if isinstance(element, Multiband_amplifier) else [element]
    return sorted((item for item in held if isinstance(item, Edfa)), key=lambda amplifier: amplifier.params.f_min)


def launch_offset_db(amplifier: Edfa) -> float:
    """Return a designed amplifier's power a channel after its output attenuator, over the reference power."""
    return float(amplifier._delta_p - amplifier.out_voa)


def band_amplifiers(element: Any) -> list[Edfa]:
    """The amplifiers in `element` that light has passed through, in rising order of frequency."""
    return [amplifier for amplifier in amplifiers_in(element) if amplifier.channel_freq is not None]


ONE_SLOT_WIDTH = ("openroadm", "openroadm_booster", "openroadm_preamp")  # amplifiers that refuse a mixed spectrum


def amplifiers_of(elements: Iterable[Any]) -> list[Edfa]:
    return [amplifier for element in elements for amplifier in amplifiers_in(element)]


def fresh_copy(element: Any) -> Any:
    """Return a copy to propagate through, which shows no trace of earlier light.

    A propagation sets attributes and changes none in place, so the copy is shallow. It is needed because an amplifier
    keeps a gain that one load has saturated.
    """
    twin = copy(element)
    if isinstance(element, Multiband_amplifier):
        twin.amplifiers = {name: copy(amplifier) for name, amplifier in element.amplifiers.items()}
    for amplifier in amplifiers_in(twin):
        amplifier.channel_freq = None
    return twin


def fresh_copies(elements: Iterable[Any]) -> list[Any]:
    """Return a fresh copy of each element, for one propagation."""
    return [fresh_copy(element) for element in elements]
