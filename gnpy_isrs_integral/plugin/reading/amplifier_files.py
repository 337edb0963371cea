"""Finds the JSON files in which amplifiers have their measured curves.

GNPy 2.x looked for them beside the equipment file, and GNPy 3.0 takes them only by `--extra-config`. We do both.
"""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from gnpy.core.exceptions import ConfigurationError, EquipmentConfigError
from gnpy.core.parameters import DEFAULT_EDFA_CONFIG
from gnpy.tools import json_io
from gnpy.tools.default_edfa_config import DEFAULT_EXTRA_CONFIG

from ...support.files import locate
from ..gnpy_types import Document, Json
from ..messages import caution
from .known_keys import objects_in, type_def_of

# The key that names an amplifier's file, by its `type_def`.
FILE_KEYS = {
    "advanced_model": "advanced_config_from_json",
    "variable_gain": "default_config_from_json",
    "fixed_gain": "default_config_from_json",
    "restoring": "default_config_from_json",
}
# Up to GNPy 2.10, this file beside the equipment gave its curves to every amplifier that names none.
OLD_DEFAULT = "default_edfa_config.json"
SAME_EDGE = 100e9  # Hz; GNPy has widened its own amplifiers by less than this, from channel centres to slot edges


def _file_key(entry: Document) -> str | None:
    """Return the key by which an `Edfa` entry may name its file, or None if its model takes none."""
    return FILE_KEYS.get(type_def_of(entry))


def files_beside(document: Document, filename: Path, given: Collection[str]) -> Iterator[tuple[Document, str, Path]]:
    """Yield each amplifier that names a file, with the key that names it and the file's path.

    `document` is the content of the equipment file `filename`. GNPy's own files, and those whose names are `given` by
    `--extra-config`, are not looked for.
    """
    for entry in objects_in(document.get("Edfa")):
        key = _file_key(entry)
        if key is None:
            continue
        name = entry.get(key)
        if not isinstance(name, str) or name in given or name in DEFAULT_EXTRA_CONFIG:
            continue
        path = locate(name, filename.parent)
        if not path.is_file():
            raise EquipmentConfigError(
                f'{filename}, Edfa "{entry.get("type_variety")}": its file {name} is not in that folder; '
                "put it there, or give it by --extra-config"
            )
        yield entry, key, path


def _differs(path: Path, curves: Mapping[str, Json]) -> bool:
    """Return whether there is an amplifier file at `path` that has other values than `curves`."""
    with suppress(OSError, ValueError, AttributeError, TypeError, ConfigurationError):
        values = json_io.load_json(path)
        edge_shifts = [abs(values.pop(edge, curves[edge]) - curves[edge]) for edge in ("f_min", "f_max")]
        if any(shift > SAME_EDGE for shift in edge_shifts):
            return True
        return any(curves.get(name, value) != value for name, value in values.items())
    return False


def warn_of_unread_files(document: Document, filename: Path) -> None:
    """Warn of the files beside the equipment that GNPy 2.x read, and for which GNPy 3.0 has curves of its own."""
    named_files = []
    an_amplifier_names_none = False
    for entry in objects_in(document.get("Edfa")):
        key = _file_key(entry)
        if key is None:
            continue
        if key in entry:
            named_files.append(entry[key])
        else:
            an_amplifier_names_none = True

    for name, curves in DEFAULT_EXTRA_CONFIG.items():
        if name in named_files and _differs(filename.with_name(name), curves):
            caution(
                str(filename.with_name(name)),
                "GNPy 3.0 uses its own file of this name, which has other values; rename this one to use it",
            )
    if an_amplifier_names_none and _differs(filename.with_name(OLD_DEFAULT), DEFAULT_EDFA_CONFIG):
        caution(
            str(filename.with_name(OLD_DEFAULT)),
            "GNPy 3.0 uses its own default curves, which have other values; to use this file, name it in each "
            'amplifier\'s "default_config_from_json"',
        )
