"""Reads our keys into GNPy's equipment library, by every route."""

from contextvars import ContextVar
from copy import deepcopy
from pathlib import Path
from typing import Any

from gnpy.core.exceptions import EquipmentConfigError
from gnpy.core.parameters import DEFAULT_RAMAN_COEFFICIENT
from gnpy.tools import convert_legacy_yang, json_io

from ...errors import ModelError
from ..config import keys
from ..config.modulation import Modulation
from ..config.solver_choice import SolverChoice
from ..config.wideband import Wideband
from ..elements.amplifiers import RestoringModel
from ..messages import about, forget_warnings
from ..scope import plugin_is_active, setting
from .table import patch

_extra: ContextVar[list[dict[str, Any]] | None] = ContextVar("extra", default=None)  # the extra file's own library


def _parsed(section: str, entry: dict[str, Any]) -> dict[str, Any]:
    file: Path | None = getattr(entry, "file", None)
    subject = f"{file or 'the equipment'}, {section}" + (
        f' "{entry["type_variety"]}"' if "type_variety" in entry else ""
    )
    values: dict[str, Any] = {}
    with about(subject, EquipmentConfigError):
        for key in (key for key in entry if keys.meant_for_us(key)):
            if keys.meant_for_us(key) == keys.MODULATION:
                raise ModelError(
                    "modulation belongs inside nli_solver, or on a transceiver's mode or a spectrum's partition"
                )
            if key not in keys.PLACES:
                raise ModelError(f"there is no key {key!r}; did you mean {keys.meant_for_us(key)}?")
            if section not in keys.PLACES[key]:
                raise ModelError(f"{key} belongs on {' or '.join(keys.PLACES[key])}")
            folder = file.parent if file else Path()
            values[key] = SolverChoice(entry[key]) if key == keys.SOLVER else Wideband(entry[key], folder)
    return values


def _check_modes(document: Any) -> None:
    for place, mode in keys.modes_and_partitions(document):
        with about(str(place), EquipmentConfigError):
            for key in mode.keys() - {keys.MODULATION}:
                if keys.meant_for_us(key) == keys.MODULATION:
                    raise ModelError(f"there is no key {key!r}; did you mean {keys.MODULATION}?")
            Modulation(mode.get(keys.MODULATION))


@patch(json_io, "_equipment_from_json")
def equipment_keeps_our_keys(original: Any, json_data: Any, extra_configs: Any) -> dict[str, Any]:
    ours = keys.uses_our_keys(json_data) or plugin_is_active()
    if ours or keys.has_modulation(json_data):
        _check_modes(json_data)
    if not ours:
        return original(json_data, extra_configs)
    forget_warnings()
    if keys.EQUIPMENT_WRAPPER in json_data:
        json_data = convert_legacy_yang.yang_to_legacy(json_data)
    found = [(name, section[index]) for name, section, index in keys.entries(json_data)]
    values = [_parsed(name, entry) for name, entry in found]
    plain = deepcopy(json_data)
    keys.set_aside(plain, modulation=False)
    # The YANG-wrapped form has no empty lists, but GNPy looks these two up.
    equipment = original({"Fiber": [], "Transceiver": [], **plain}, extra_configs)
    for (section, entry), parsed in zip(found, values, strict=True):
        for name in (entry.get("type_variety", "default"), *entry.get("other_name", ())):
            item = equipment[section].get(name)
            for key, value in parsed.items():
                setattr(item, key, value)
            if keys.is_restoring(entry):
                item.nf_model = RestoringModel(*item.nf_model)
            if "raman_coefficient" in entry:  # the YANG-wrapped form's Raman data, which GNPy drops
                reference = {"reference_frequency": DEFAULT_RAMAN_COEFFICIENT["reference_frequency"]}
                item.raman_coefficient = reference | entry["raman_coefficient"]
    if (loaded := _extra.get()) is not None:
        loaded.append(equipment)
    return equipment


@patch(json_io, "merge_equipment")
def extra_files_add_our_keys(original: Any, equipment: Any, extra_equipments: Any, extra_configs: Any) -> None:
    """GNPy drops an extra file's entry if the library has one of that name, as it always has for `Span`."""
    for filename, document in extra_equipments.items():
        for section, entries, index in keys.entries(document):
            if keys.our_keys(entries[index]):
                equipment.setdefault(section, {})
        with setting(_extra, loaded := list[dict[str, Any]]()):
            original(equipment, {filename: document}, extra_configs)
        for section, items in (pair for extra in loaded for pair in extra.items()):
            for name, item in items.items():
                kept = vars(equipment[section][name])
                kept.update({key: vars(item)[key] for key in keys.lent_keys(vars(item), kept)})
