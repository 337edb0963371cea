"""Give a preset's curves to the fibre types that have none, as `gnpy-isrs upgrade --fibre` asks."""

from collections.abc import Mapping
from typing import NamedTuple

from gnpy.core.elements import Fiber
from scipy.constants import c

from ...errors import ModelError
from ...fibre.curves import REFERENCE_WAVELENGTH
from ...fibre.missing_data import OPTIONS
from ...fibre.plausibility import LARGEST_GLASS_AREA, LOWEST_GLASS_GAMMA
from ...fibre.presets import preset
from ...plugin.config import keys
from ...plugin.gnpy_types import Document, Network
from ...plugin.messages import caution
from ...units import PS_PER_NM_KM

ANY_TYPE = ""  # in place of a fibre type's name, it stands for all the types that are not named
OTHER_GLASS = 2 * PS_PER_NM_KM  # a type whose dispersion is this far from a preset's is not of its class


class GivenPreset(NamedTuple):
    """The preset that a fibre type was given, and the dispersion that the type had of its own."""

    name: str
    own_dispersion: float | None  # s/m²


def _may_be_glass(entry: Document) -> bool:
    """Return whether a fibre type's nonlinearity and area could be those of solid glass.

    A type that seems to be a hollow core gets no preset unless it is named. It keeps its own figures and their warning.
    """
    has_hollow_gamma = 0 < (entry.get("gamma") or 0) < LOWEST_GLASS_GAMMA
    return not has_hollow_gamma and (entry.get("effective_area") or 0) <= LARGEST_GLASS_AREA


def give_curves(document: Document, presets: Mapping[str, str]) -> dict[str, GivenPreset]:
    """Write a preset into each fibre type of an equipment `document` that has no curves, and return them by type.

    `presets` has a preset's name by fibre type, with `ANY_TYPE` for the rest.
    """
    entries = [*document.get("Fiber", []), *document.get("RamanFiber", [])]
    plain = [entry for entry in entries if entry.get(keys.WIDEBAND, {}).keys() <= set(OPTIONS)]
    for variety, name in presets.items():
        preset(name)  # this refuses an unknown name, even if no type would take it
        if variety != ANY_TYPE and variety not in [entry["type_variety"] for entry in plain]:
            raise ModelError(f"the equipment has no fibre type {variety!r} that lacks curves")
    given = {}
    for entry in plain:
        for_any_glass = presets.get(ANY_TYPE) if _may_be_glass(entry) else None
        chosen = presets.get(entry["type_variety"], for_any_glass)
        if chosen:
            entry[keys.WIDEBAND] = {"preset": chosen} | entry.get(keys.WIDEBAND, {})
            given[entry["type_variety"]] = GivenPreset(chosen, entry.get("dispersion"))
    return given


def curve_assumptions(network: Network, given: dict[str, GivenPreset]) -> list[str]:
    """Describe the presets of the fibre types that the network uses, and warn of a type that is unlike its preset."""
    texts = []
    in_use = {element.type_variety for element in network if isinstance(element, Fiber)}
    for variety in sorted(in_use & given.keys()):
        name, own = given[variety]
        texts.append(f'Fibre "{variety}" has the curves of the preset {name}, through each span\'s own loss_coef')
        curve = preset(name).dispersion
        assert curve is not None  # every preset has one
        typical = float(curve(c / REFERENCE_WAVELENGTH))
        if own is not None and abs(own - typical) > OTHER_GLASS:
            caution(
                f'fibre "{variety}"',
                f"its dispersion is {own / PS_PER_NM_KM:.1f} ps/(nm km), but {name} gives it "
                f"{typical / PS_PER_NM_KM:.1f}; name its own preset, as in --fibre {variety}=g655",
            )
    return texts
