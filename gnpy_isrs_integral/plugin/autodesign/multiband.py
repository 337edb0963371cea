"""Matches the bands of a multiband amplifier to a line's design bands, and finds the types that go together.

GNPy keeps the amplifiers of a `Multiband_amplifier` under their bands' names, such as `CBAND`, and finds each one's
design band by that name.
"""

from collections.abc import Iterable, Sequence

from gnpy.core import parameters
from gnpy.core.elements import Multiband_amplifier
from gnpy.core.exceptions import ConfigurationError, NetworkTopologyError

from ..elements.amplifiers import amplifiers_in
from ..gnpy_types import Amplifier, Band, Element, Equipment, Node
from ..messages import name_of


def band_name(band: Band) -> str:
    """Return GNPy's name for a band. While the plugin is active, a patch gives each of the six bands its own."""
    return parameters.find_band_name(parameters.FrequencyBand(band["f_min"], band["f_max"]))


def _rename_bands(element: Multiband_amplifier) -> None:
    """Put each of an element's amplifiers under the present name of its band, if it has a band yet.

    The element may have been built before `SimParams` named our solver, when GNPy's two names were all there were.
    """
    renamed = {}
    for old_name, amplifier in element.amplifiers.items():
        name = band_name(amplifier.params.bands[0]) if amplifier.params.f_min else old_name
        renamed[name] = amplifier
    element.amplifiers = renamed


def check_bands(head: Node, design_bands: Sequence[Band], line: Iterable[Element]) -> None:
    """Name the bands of a line's multiband amplifiers, and refuse one that has no design band or two of them.

    `head` is the ROADM or transceiver that feeds the line, and `design_bands` are its bands for that line.
    """
    names = [band_name(band) for band in design_bands]
    for element in line:
        if not isinstance(element, Multiband_amplifier):
            continue
        if len(set(names)) < len(names):
            raise NetworkTopologyError(f"{name_of(head)} has two design bands in one band: {', '.join(names)}")
        _rename_bands(element)
        unmatched = [name for name in element.amplifiers if name not in names]
        if unmatched:
            raise ConfigurationError(
                f"{name_of(element)} amplifies {unmatched[0]}, for which {name_of(head)} has no design band"
            )


def fitting_types(element: Amplifier, candidates: list[str], equipment: Equipment) -> list[str]:
    """Return the candidates for a band that share a multiband type with the bands that `element` has already.

    All the candidates are returned for a single-band amplifier, if no band has a type yet, or if none would be left.
    """
    if not isinstance(element, Multiband_amplifier):
        return candidates
    chosen = {amplifier.params.type_variety for amplifier in amplifiers_in(element)} - {""}
    if not chosen:
        return candidates
    partners = set()
    for entry in equipment["Edfa"].values():
        members = set(entry.multi_band or ())
        if chosen <= members:
            partners |= members
    return [name for name in candidates if name in partners] or candidates
