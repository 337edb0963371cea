"""Reads our keys into GNPy's equipment library, from the main file and from extra ones."""

from contextvars import ContextVar
from copy import deepcopy
from pathlib import Path
from typing import Any

from gnpy.core.exceptions import EquipmentConfigError
from gnpy.core.parameters import DEFAULT_RAMAN_COEFFICIENT
from gnpy.tools import convert_legacy_yang, json_io

from ....errors import ModelError
from ...config import keys
from ...config.modulation import Modulation
from ...config.solver_choice import SolverChoice
from ...config.wideband import Wideband
from ...elements.amplifiers import RestoringModel
from ...gnpy_types import Document, Equipment
from ...messages import about, forget_warnings
from ...scope import plugin_is_active, setting
from ..table import Original, patch

# GNPy builds a library from each extra file, and does not return it. While this holds a list, the patch of
# `_equipment_from_json` appends each library to it.
_extra_libraries: ContextVar[list[Equipment] | None] = ContextVar("extra_libraries", default=None)


def _check_key(key: str, section: str) -> None:
    """Refuse a key that is a slip for one of ours, or that is ours and belongs in another section."""
    meant = keys.meant_for_us(key)
    if meant == keys.MODULATION:
        raise ModelError("modulation belongs inside nli_solver, or on a transceiver's mode or a spectrum's partition")
    if key not in keys.PLACES:
        raise ModelError(f"there is no key {key!r}; did you mean {meant}?")
    if section not in keys.PLACES[key]:
        raise ModelError(f"{key} belongs on {' or '.join(keys.PLACES[key])}")


def _parse_our_keys(section: str, entry: Document) -> dict[str, SolverChoice | Wideband]:
    """Return the parsed value of each of our keys in one entry of an equipment file."""
    file: Path | None = getattr(entry, "file", None)
    folder = file.parent if file else Path()
    subject = f"{file or 'the equipment'}, {section}"
    if "type_variety" in entry:
        subject += f' "{entry["type_variety"]}"'
    values: dict[str, SolverChoice | Wideband] = {}
    with about(subject, EquipmentConfigError):
        for key, value in entry.items():
            if keys.meant_for_us(key):
                _check_key(key, section)
                values[key] = SolverChoice(value) if key == keys.SOLVER else Wideband(value, folder)
    return values


def _check_modes(document: Document) -> None:
    """Refuse a transceiver's mode whose `modulation` is misspelt or has a bad value."""
    for place, mode in keys.modes_and_partitions(document):
        with about(str(place), EquipmentConfigError):
            for key in mode.keys() - {keys.MODULATION}:
                if keys.meant_for_us(key) == keys.MODULATION:
                    raise ModelError(f"there is no key {key!r}; did you mean {keys.MODULATION}?")
            Modulation(mode.get(keys.MODULATION))  # raises if the value is bad


def _add_to_library(
    equipment: Equipment, section: str, entry: Document, values: dict[str, SolverChoice | Wideband]
) -> None:
    """Set what GNPy has not read from an entry on the library's objects for it: one for each of the entry's names."""
    names = [entry.get("type_variety", "default"), *entry.get("other_name", ())]
    for name in names:
        item: Any = equipment[section].get(name)  # its class depends on the section
        for key, value in values.items():
            setattr(item, key, value)
        if keys.is_restoring(entry):
            item.nf_model = RestoringModel(*item.nf_model)
        if "raman_coefficient" in entry:  # the YANG-wrapped form's Raman data, which GNPy drops
            reference = {"reference_frequency": DEFAULT_RAMAN_COEFFICIENT["reference_frequency"]}
            item.raman_coefficient = reference | entry["raman_coefficient"]


@patch(json_io, "_equipment_from_json")
def equipment_from_json_keeps_our_keys(
    original: Original[Equipment], json_data: Document, extra_configs: dict[str, Document]
) -> Equipment:
    """Parse our keys, and set them as attributes of the library's entries.

    GNPy's YANG check would refuse our keys, which `json_files.py` avoids, and this function would then drop them. The
    patch also marks restoring amplifiers, and keeps a type's `raman_coefficient`. It does all that if the document has
    `nli_solver`, `wideband` or a restoring amplifier, or if the plugin is active already. A mode's `modulation` alone
    is only checked.

    GNPy then hands a fibre type's attributes to each element of that type, among its parameters.
    """
    is_ours = keys.uses_our_keys(json_data) or plugin_is_active()
    if is_ours or keys.has_modulation(json_data):
        _check_modes(json_data)
    if not is_ours:
        return original(json_data, extra_configs)
    forget_warnings()
    if keys.EQUIPMENT_WRAPPER in json_data:
        json_data = convert_legacy_yang.yang_to_legacy(json_data)
    entries = [(name, section[index]) for name, section, index in keys.entries(json_data)]
    parsed = [_parse_our_keys(section, entry) for section, entry in entries]

    plain = deepcopy(json_data)
    keys.set_aside(plain, modulation=False)  # GNPy keeps a mode's unknown keys, so its modulation can stay
    # The YANG-wrapped form has no empty lists, but GNPy looks these two up.
    equipment = original({"Fiber": [], "Transceiver": [], **plain}, extra_configs)

    for (section, entry), values in zip(entries, parsed, strict=True):
        _add_to_library(equipment, section, entry, values)
    extra_libraries = _extra_libraries.get()
    if extra_libraries is not None:
        extra_libraries.append(equipment)
    return equipment


def _lend_our_keys(extra: Equipment, equipment: Equipment) -> None:
    """Give our keys in an extra library's entries to the entries of the same name that lack them."""
    for section, items in extra.items():
        for name, item in items.items():
            kept = equipment[section][name]
            for key in keys.lent_keys(vars(item), vars(kept)):
                setattr(kept, key, getattr(item, key))


@patch(json_io, "merge_equipment")
def merge_equipment_adds_our_keys_to_existing_entries(
    original: Original[None],
    equipment: Equipment,
    extra_equipments: dict[str, Document],
    extra_configs: dict[str, Document],
) -> None:
    """Let an extra file add our keys to an entry that the library has already.

    GNPy drops an extra file's entry if the library has one of that name, as it always has for `Span`.
    """
    for filename, document in extra_equipments.items():
        for section, entries, index in keys.entries(document):
            if keys.our_keys(entries[index]):
                equipment.setdefault(section, {})  # GNPy's merge needs the section, which the library may lack
        extra_libraries: list[Equipment] = []
        with setting(_extra_libraries, extra_libraries):
            original(equipment, {filename: document}, extra_configs)
        for extra in extra_libraries:
            _lend_our_keys(extra, equipment)
