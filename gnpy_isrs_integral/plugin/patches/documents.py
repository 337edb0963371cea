"""Lets our keys through GNPy's JSON reader and its YANG checks, which stay on for everything else."""

import json
from copy import deepcopy
from pathlib import Path
from typing import Any

import oopt_gnpy_libyang as libyang
from gnpy.core.exceptions import ConfigurationError, NetworkTopologyError
from gnpy.tools import convert_legacy_yang, json_io, yang_convert_utils

from ..config import keys
from ..reading.known_keys import unchecked_keys
from ..scope import activate_plugin, plugin_is_active
from .table import patch

LIST_KEYS = (
    *("uid", "type_variety", "format", "request-id", "synchronization-id", "roadm-path-impairments-id", "index", "N"),
    *("from_node", "to_node", "from_degree", "to_degree", "degree_uid", "f_min", "frequency", "frequency_offset"),
    *("position", "coef_order"),
)


def _list_key_first(entry: dict[str, Any]) -> dict[str, Any]:
    """libyang refuses, or crashes on, an entry that does not start with its key, as in a file with sorted keys."""
    return {key: entry[key] for key in LIST_KEYS if key in entry} | entry


def _mentions_us(content: bytes) -> bool:
    text = content.replace(b"\0", b"")
    return any(
        word.encode() in text for word in (keys.SOLVER, keys.WIDEBAND, keys.RESTORING, keys.MODULATION, "isrs_gn")
    )


def _read_any_encoding(filename: Path, content: bytes) -> Any:
    try:
        try:
            return json.loads(content)
        except UnicodeDecodeError:
            return json.loads(content.decode("cp1252"))
    except ValueError as error:
        raise ConfigurationError(f"{filename} is not valid JSON: {error}") from None


@patch(json_io, "load_json")
def entries_know_their_file(original: Any, filename: Path) -> Any:
    """A table's path starts from the equipment file. A byte-order mark or a Windows encoding does no harm."""
    try:
        document = original(filename)
    except ValueError:
        content = Path(filename).read_bytes()
        if not (plugin_is_active() or _mentions_us(content)):
            raise
        document = _read_any_encoding(filename, content)
    for _, section, index in keys.entries(document):
        if keys.our_keys(section[index]):
            section[index] = keys.Entry(section[index])
            section[index].file = Path(filename)
    return document


@patch(json_io, "load_gnpy_json")
def yang_errors_name_the_file(original: Any, filename: Path) -> Any:
    try:
        return original(filename)
    except (libyang.Error, AttributeError, KeyError, TypeError, ValueError) as error:
        document = json_io.load_json(filename)
        for uid, key in keys.misplaced_in_topology(document):
            raise NetworkTopologyError(f'{filename}, element "{uid}": {key} belongs in the equipment file') from None
        if not (plugin_is_active() or keys.uses_our_keys(document) or keys.has_modulation(document)):
            raise
        details = error.args[1] if isinstance(error, libyang.Error) and len(error.args) > 1 else []
        causes = "; ".join(f"{detail.what} ({detail.where})" for detail in details[:3]) or repr(error)
        raise ConfigurationError(f"{filename} does not follow GNPy's format: {causes}") from None


@patch(convert_legacy_yang, "yang_to_legacy")
@patch(convert_legacy_yang, "legacy_to_yang")
def conversion_keeps_our_keys(original: Any, json_data: Any) -> Any:
    if not keys.gnpy_would_refuse(json_data):
        return original(json_data)
    json_data = deepcopy(json_data)
    put_back = keys.set_aside(json_data)
    with activate_plugin():
        return put_back(original(json_data))


@patch(yang_convert_utils, "load_data")
def validation_skips_our_keys(original: Any, s: str, *args: Any, **kwargs: Any) -> Any:
    """So does it skip the keys that GNPy reads although its YANG models lack them."""
    if plugin_is_active() or (
        (keys.EQUIPMENT_WRAPPER in s or keys.SPECTRUM_WRAPPER in s) and keys.gnpy_would_refuse(json.loads(s))
    ):
        keys.set_aside(document := json.loads(s, object_hook=_list_key_first))
        for wrapper in (keys.TOPOLOGY_WRAPPER, keys.EQUIPMENT_WRAPPER):
            for holder, key in unchecked_keys(keys.unwrapped(document, wrapper)):
                del holder[key]
        s = json.dumps(document)
    return original(s, *args, **kwargs)


@patch(yang_convert_utils, "dump_data")
def dump_keeps_our_keys(original: Any, data: Any, *args: Any, **kwargs: Any) -> str:
    text = original(data, *args, **kwargs)
    if not keys.gnpy_would_refuse(data):
        return text
    return json.dumps(keys.set_aside(deepcopy(data))(json.loads(text)), indent=2, ensure_ascii=False)
