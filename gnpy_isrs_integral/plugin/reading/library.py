"""Merges the equipment files into one document, for a folder of results that works wherever it is moved.

An entry may name another file, such as a fibre's table or an amplifier's curves. Those files are copied into the folder
too, and the entry then names the copy.
"""

import json
from collections.abc import Sequence
from pathlib import Path

from gnpy.tools import convert_legacy_yang, json_io
from gnpy.tools.default_edfa_config import DEFAULT_EXTRA_CONFIG

from ..config import keys
from ..config.wideband import named_files
from ..gnpy_types import Document, Json
from ..scope import activate_plugin
from .amplifier_files import OLD_DEFAULT, files_beside


def json_bytes(document: Json) -> bytes:
    """Return the content of a JSON file as we write it: in UTF-8, with the users' own characters left readable."""
    return (json.dumps(document, indent=1, ensure_ascii=False) + "\n").encode()


def _load_in_legacy_form(filename: Path) -> Document:
    """Return the content of an equipment file, converted if it is in the YANG form."""
    with activate_plugin():  # so that a file in any encoding is read
        document = json_io.load_json(filename)
        return convert_legacy_yang.yang_to_legacy(document) if keys.EQUIPMENT_WRAPPER in document else document


class _Copies:
    """The files that go into the folder, each under a name of its own."""

    def __init__(self, reserved: Sequence[str]) -> None:
        self._reserved = reserved
        self.names: dict[Path, str] = {}  # the name of each copy, by the full path of its original

    def add(self, path: Path, prefix: str) -> str:
        """Return the name of a file's copy. It gets `prefix` if another file has its name."""
        original = path.resolve()
        if original not in self.names:
            # Some file systems take names that differ only in case for the same.
            taken = {name.lower() for name in (*self._reserved, *self.names.values())}
            name = path.name
            while name.lower() in taken:
                name = prefix + name
            self.names[original] = name
        return self.names[original]


def amplifier_files(filenames: Sequence[Path], configs: Sequence[Path]) -> list[Path]:
    """Return the files of the amplifiers' curves: `configs`, and those that lie beside the equipment files."""
    config_names = [path.name for path in configs]
    paths = list(configs)
    for filename in filenames:
        if filename.is_file():
            document = _load_in_legacy_form(filename)
            paths += [path for _, _, path in files_beside(document, filename, config_names)]
    return paths


def _respell_raman_data(entry: Document) -> None:
    """Turn an entry's `raman_coefficient`, which GNPy reads but its check refuses, into `raman_efficiency`."""
    data = entry.pop("raman_coefficient", None)
    if data:
        entry["raman_efficiency"] = {"cr": data["g0"], "frequency_offset": data["frequency_offset"]}


def _add_entry(section: list[Document], entry: Document) -> None:
    """Add an entry to a section. If one of its name is there already, that one stays, and only gains our keys."""
    variety = entry.get("type_variety", "default")
    for earlier in section:
        if earlier.get("type_variety", "default") == variety:
            earlier.update({key: entry[key] for key in keys.lent_keys(entry, earlier)})
            return
    section.append(entry)


def merged_library(
    filenames: Sequence[Path], configs: Sequence[Path], reserved: Sequence[str]
) -> tuple[Document, dict[str, bytes]]:
    """Return one equipment document for all of `filenames`, and the files that it needs, by name.

    Those are `configs`, the fibres' tables, and the amplifiers' files that lie beside the equipment. No table or
    amplifier's file takes a `reserved` name.
    """
    merged: Document = {}
    config_files = {path.name: path.read_bytes() for path in configs}
    copies = _Copies([*reserved, *config_files, *DEFAULT_EXTRA_CONFIG, OLD_DEFAULT])
    for filename in filenames:
        document = _load_in_legacy_form(filename)
        # A new section starts empty, and is filled below. Of any other top-level value, the first file's stays.
        outline: Document = {name: [] if isinstance(value, list) else value for name, value in document.items()}
        merged = outline | merged
        for entry, key, path in files_beside(document, filename, config_files):
            entry[key] = copies.add(path, "amplifier_")
        for name, section, index in keys.entries(document):
            entry = section[index]
            for model, path in named_files(entry.get(keys.WIDEBAND, {}), filename.parent).items():
                entry[keys.WIDEBAND][model] = copies.add(path, "fibre_")
            _respell_raman_data(entry)
            _add_entry(merged[name], entry)
    copied_files = {name: path.read_bytes() for path, name in copies.names.items()}
    return merged, config_files | copied_files
