"""Treats GNPy's two kinds of amplifier alike, copies them for a propagation, and marks the restoring type.

An `Edfa` amplifies one band. A `Multiband_amplifier` holds one `Edfa` for each of its bands. `amplifiers_in` gives the
`Edfa` objects of any element, so that other code need not tell the two apart.
"""

from collections.abc import Iterable
from copy import copy

from gnpy.core.elements import Edfa, Multiband_amplifier
from gnpy.core.parameters import EdfaParams
from gnpy.tools.json_io import Amp, Model_fg

from ..gnpy_types import Element

# The values of `type_def` for which GNPy's amplifier refuses a spectrum that has more than one slot width.
ONE_SLOT_WIDTH = ("openroadm", "openroadm_booster", "openroadm_preamp")


# The amplifiers in an element


def amplifiers_in(element: Element) -> list[Edfa]:
    """Return an element's amplifiers, one for each band, in rising order of frequency. Other elements have none."""
    if isinstance(element, Multiband_amplifier):
        # During auto-design, a band that has no type yet has no frequency either.
        return sorted(element.amplifiers.values(), key=lambda amplifier: amplifier.params.f_min or 0)
    return [element] if isinstance(element, Edfa) else []


def amplifiers_of(elements: Iterable[Element]) -> list[Edfa]:
    """Return the amplifiers of all the elements, element by element."""
    return [amplifier for element in elements for amplifier in amplifiers_in(element)]


def lit_amplifiers_in(element: Element) -> list[Edfa]:
    """Return those of an element's amplifiers that light has passed through, in rising order of frequency."""
    return [amplifier for amplifier in amplifiers_in(element) if amplifier.channel_freq is not None]


def launch_offset_db(amplifier: Edfa) -> float:
    """Return a designed amplifier's power a channel after its output attenuator, over the reference power."""
    return float(amplifier._delta_p - amplifier.out_voa)


# Copies to propagate through


def fresh_copy(element: Element) -> Element:
    """Return a copy of any element to propagate through, which shows no trace of earlier light.

    It is needed because an amplifier keeps a gain that one load has saturated. A propagation sets attributes and
    changes none in place, so a shallow copy is enough.
    """
    duplicate = copy(element)
    if isinstance(element, Multiband_amplifier):
        duplicate.amplifiers = {name: copy(amplifier) for name, amplifier in element.amplifiers.items()}
    for amplifier in amplifiers_in(duplicate):
        amplifier.channel_freq = None  # `lit_amplifiers_in` tells by this that no light has passed
    return duplicate


def fresh_copies(elements: Iterable[Element]) -> list[Element]:
    """Return a fresh copy of each element, for one propagation."""
    return [fresh_copy(element) for element in elements]


# Restoring amplifiers


class RestoringModel(Model_fg):
    """The noise model of a restoring amplifier, which gives each channel the power that it had at the span's start.

    The noise figure is that of a fixed-gain amplifier. GNPy copies the noise model from the library to every element,
    so this class also serves to mark the type.
    """


def restores(amplifier: EdfaParams | Amp) -> bool:
    """Return whether an `Edfa`'s parameters, or an entry of the library, are those of a restoring amplifier."""
    return isinstance(getattr(amplifier, "nf_model", None), RestoringModel)
