"""Gives a preset's curves to the fibre types that have none."""

from collections.abc import Mapping
from typing import Any

from gnpy.core.elements import Fiber
from scipy.constants import c

from ...errors import ModelError
from ...fibre.curves import REFERENCE_WAVELENGTH
from ...fibre.missing_data import OPTIONS
from ...fibre.plausibility import LARGEST_GLASS_AREA, LOWEST_GLASS_GAMMA
from ...fibre.presets import preset
from ...plugin.config import keys
from ...plugin.messages import caution
from ...units import PS_PER_NM_KM

ANY_TYPE = ""
OTHER_GLASS = 2 * PS_PER_NM_KM  # a type whose dispersion is this far from a preset's is not of its class


def _may_be_glass(entry: dict[str, Any]) -> bool:
    """A type that seems a hollow core keeps its own figures, and with them its warning."""
    has_hollow_gamma = 0 < (entry.get("gamma") or 0) < LOWEST_GLASS_GAMMA
    return not has_hollow_gamma and (entry.get("effective_area") or 0) <= LARGEST_GLASS_AREA


def give_curves(document: dict[str, Any], presets: Mapping[str, str]) -> dict[str, tuple[str, Any]]:
    """`presets` is by type, with `ANY_TYPE` for the rest. Gives each changed type's preset and its own dispersion."""
    entries = [*document.get("Fiber", []), *document.get("RamanFiber", [])]
    plain = [entry for entry in entries if entry.get(keys.WIDEBAND, {}).keys() <= set(OPTIONS)]
    for variety, name in presets.items():
        preset(name)
        if variety not in (ANY_TYPE, *(entry["type_variety"] for entry in plain)):
            raise ModelError(f"the equipment has no fibre type {variety!r} that lacks curves")
    given = {}
    for entry in plain:
        for_any_glass = presets.get(ANY_TYPE) if _may_be_glass(entry) else None
        if chosen := presets.get(entry["type_variety"], for_any_glass):
            entry[keys.WIDEBAND] = {"preset": chosen} | entry.get(keys.WIDEBAND, {})
            given[entry["type_variety"]] = chosen, entry.get("dispersion")
    return given


def curve_assumptions(network: Any, given: dict[str, tuple[str, Any]]) -> list[str]:
    """For the types that the network uses."""
    texts = []
    for variety in sorted({e.type_variety for e in network if isinstance(e, Fiber)} & given.keys()):
        name, own = given[variety]
        texts.append(f'Fibre "{variety}" has the curves of the preset {name}, through each span\'s own loss_coef')
        curve: Any = preset(name).dispersion
        typical = float(curve(c / REFERENCE_WAVELENGTH))
        if own is not None and abs(own - typical) > OTHER_GLASS:
            caution(
                f'fibre "{variety}"',
                f"its dispersion is {own / PS_PER_NM_KM:.1f} ps/(nm km), but {name} gives it "
                f"{typical / PS_PER_NM_KM:.1f}; name its own preset, as in --fibre {variety}=g655",
            )
    return texts
