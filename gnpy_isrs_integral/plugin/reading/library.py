"""The equipment files as one document, for a folder that works wherever it is moved."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gnpy.tools import convert_legacy_yang, json_io
from gnpy.tools.default_edfa_config import DEFAULT_EXTRA_CONFIG

from ..config import keys
from ..config.wideband import named_files
from ..scope import activate_plugin
from .amplifier_files import OLD_DEFAULT, files_beside


def json_bytes(document: Any) -> bytes:
    return (json.dumps(document, indent=1, ensure_ascii=False) + "\n").encode()


def _legacy(filename: Path) -> dict[str, Any]:
    with activate_plugin():  # in any encoding
        document = json_io.load_json(filename)
        return convert_legacy_yang.yang_to_legacy(document) if keys.EQUIPMENT_WRAPPER in document else document


class _Copies:
    """The files that go into the folder, each under a name of its own."""

    def __init__(self, reserved: Sequence[str]) -> None:
        self._reserved = reserved
        self.names: dict[Path, str] = {}

    def add(self, path: Path, prefix: str) -> str:
        """Return the name of a file's copy. It gets `prefix` if another file has its name."""
        if path.resolve() not in self.names:
            taken = {name.lower() for name in (*self._reserved, *self.names.values())}
            name = path.name
            while name.lower() in taken:
                name = prefix + name
            self.names[path.resolve()] = name
        return self.names[path.resolve()]


def amplifier_files(filenames: Sequence[Path], configs: Sequence[Path]) -> list[Path]:
    """Return the files of the amplifiers' curves: `configs`, and those that lie beside the equipment files."""
    given = [path.name for path in configs]
    beside = (files_beside(_legacy(filename), filename, given) for filename in filenames if filename.is_file())
    return [*configs, *(path for found in beside for *_, path in found)]


def merged_library(
    filenames: Sequence[Path], configs: Sequence[Path], reserved: Sequence[str]
) -> tuple[dict[str, Any], dict[str, bytes]]:
    """Return one equipment document for all of `filenames`, and the files that it needs, by name.

    Those are `configs`, the fibres' tables, and the amplifiers' files that lie beside the equipment. No table or
    amplifier's file takes a `reserved` name.
    """
    merged: dict[str, Any] = {}
    given = {path.name: path.read_bytes() for path in configs}
    copies = _Copies([*reserved, *given, *DEFAULT_EXTRA_CONFIG, OLD_DEFAULT])
    for filename in filenames:
        document = _legacy(filename)
        merged = {name: [] if isinstance(section, list) else section for name, section in document.items()} | merged
        for entry, key, path in files_beside(document, filename, given):
            entry[key] = copies.add(path, "amplifier_")
        for section, entries, index in keys.entries(document):
            entry = entries[index]
            for model, path in named_files(entry.get(keys.WIDEBAND, {}), filename.parent).items():
                entry[keys.WIDEBAND][model] = copies.add(path, "fibre_")
            if data := entry.pop("raman_coefficient", None):  # GNPy reads this spelling, but does not accept it
                entry["raman_efficiency"] = {"cr": data["g0"], "frequency_offset": data["frequency_offset"]}
            known, variety = merged[section], entry.get("type_variety", "default")
            earlier = next((item for item in known if item.get("type_variety", "default") == variety), None)
            if earlier is None:
                known.append(entry)
            else:
                earlier.update({key: entry[key] for key in keys.lent_keys(entry, earlier)})
    return merged, given | {name: path.read_bytes() for path, name in copies.names.items()}
