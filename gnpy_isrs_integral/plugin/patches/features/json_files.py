"""Lets our keys through GNPy's JSON reader and its YANG checks, which stay on for everything else.

GNPy reads a file in its "legacy" form or in a YANG-wrapped one, converts between the two, and has libyang check the
content against its YANG models. Those models lack our keys, so each step here sets the keys aside and puts them back.
"""

import json
from copy import deepcopy
from pathlib import Path

import oopt_gnpy_libyang as libyang
from gnpy.core.exceptions import ConfigurationError, NetworkTopologyError
from gnpy.tools import convert_legacy_yang, json_io, yang_convert_utils

from ...config import keys
from ...gnpy_types import Document, Json
from ...reading.known_keys import unchecked_keys
from ...scope import activate_plugin, plugin_is_active
from ..table import Original, patch

# The keys that identify an entry of a list in GNPy's YANG models.
LIST_KEYS = (
    "uid",
    "type_variety",
    "format",
    "request-id",
    "synchronization-id",
    "roadm-path-impairments-id",
    "index",
    "N",
    "from_node",
    "to_node",
    "from_degree",
    "to_degree",
    "degree_uid",
    "f_min",
    "frequency",
    "frequency_offset",
    "position",
    "coef_order",
)
# A file that cannot be parsed is taken to be meant for the plugin if it has one of these words.
OUR_WORDS = (keys.SOLVER, keys.WIDEBAND, keys.RESTORING, keys.MODULATION, "isrs_gn")
MOST_YANG_ERRORS = 3  # in one message


def _list_key_first(entry: Document) -> Document:
    """Return a JSON object with its identifying keys first.

    libyang refuses, or crashes on, an entry that does not start with its key, as in a file with sorted keys.
    """
    return {key: entry[key] for key in LIST_KEYS if key in entry} | entry


def _mentions_us(content: bytes) -> bool:
    """Return whether a file's bytes hold one of our words, in whatever encoding."""
    text = content.replace(b"\0", b"")  # UTF-16 has a zero byte beside each ASCII letter
    return any(word.encode() in text for word in OUR_WORDS)


def _read_any_encoding(filename: Path, content: bytes) -> Json:
    """Parse JSON in any Unicode encoding, with or without a byte-order mark, or else in Windows-1252."""
    try:
        try:
            return json.loads(content)
        except UnicodeDecodeError:
            return json.loads(content.decode("cp1252"))
    except ValueError as error:
        raise ConfigurationError(f"{filename} is not valid JSON: {error}") from None


@patch(json_io, "load_json")
def load_json_takes_any_encoding_and_notes_each_entrys_file(original: Original[Json], filename: Path) -> Json:
    """Note its file on each equipment entry that has our keys, because a table's path starts from that file.

    GNPy reads only plain UTF-8. In a file that is meant for us, a byte-order mark or a Windows encoding does no harm.
    """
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


def _describe_yang_error(error: Exception) -> str:
    """Return libyang's first few complaints, each with its place, or else the error itself."""
    details = error.args[1] if isinstance(error, libyang.Error) and len(error.args) > 1 else []
    causes = [f"{detail.what} ({detail.where})" for detail in details[:MOST_YANG_ERRORS]]
    return "; ".join(causes) or repr(error)


@patch(json_io, "load_gnpy_json")
def load_gnpy_json_names_the_file_in_errors(original: Original[Json], filename: Path) -> Json:
    """Name the file and the cause when a file fails GNPy's checks. GNPy alone ends with a raw traceback."""
    try:
        return original(filename)
    except (libyang.Error, AttributeError, KeyError, TypeError, ValueError) as error:
        document = json_io.load_json(filename)
        misplaced = next(iter(keys.misplaced_in_topology(document)), None)
        if misplaced is not None:
            uid, key = misplaced
            raise NetworkTopologyError(f'{filename}, element "{uid}": {key} belongs in the equipment file') from None
        if not (plugin_is_active() or keys.uses_our_keys(document) or keys.has_modulation(document)):
            raise
        raise ConfigurationError(f"{filename} does not follow GNPy's format: {_describe_yang_error(error)}") from None


@patch(convert_legacy_yang, "yang_to_legacy")
@patch(convert_legacy_yang, "legacy_to_yang")
def yang_conversion_keeps_our_keys(original: Original[Document], json_data: Document) -> Document:
    """Convert a document without our keys, which GNPy would refuse, and put them into the result."""
    if not keys.gnpy_would_refuse(json_data):
        return original(json_data)
    json_data = deepcopy(json_data)
    put_back = keys.set_aside(json_data)
    with activate_plugin():
        return put_back(original(json_data))


def _text_needs_our_help(text: str) -> bool:
    """Return whether the text is wrapped equipment or a wrapped spectrum with our keys. Other text is not parsed."""
    may_have_our_keys = keys.EQUIPMENT_WRAPPER in text or keys.SPECTRUM_WRAPPER in text
    return may_have_our_keys and keys.gnpy_would_refuse(json.loads(text))


@patch(yang_convert_utils, "load_data")
def yang_validation_skips_our_keys(original: Original[object], text: str, *args: object, **kwargs: object) -> object:
    """Hide our keys from libyang, which refuses any key that GNPy's YANG models lack.

    The keys that GNPy itself reads, although its models lack them, are hidden too.
    """
    if plugin_is_active() or _text_needs_our_help(text):
        document = json.loads(text, object_hook=_list_key_first)
        keys.set_aside(document)
        for wrapper in (keys.TOPOLOGY_WRAPPER, keys.EQUIPMENT_WRAPPER):
            for holder, key in unchecked_keys(keys.unwrapped(document, wrapper)):
                del holder[key]
        text = json.dumps(document)
    return original(text, *args, **kwargs)


@patch(yang_convert_utils, "dump_data")
def yang_dump_keeps_our_keys(original: Original[str], data: Document, *args: object, **kwargs: object) -> str:
    """Put our keys back into the text that GNPy writes. It comes from libyang, from which they were hidden."""
    text = original(data, *args, **kwargs)
    if not keys.gnpy_would_refuse(data):
        return text
    put_back = keys.set_aside(deepcopy(data))
    return json.dumps(put_back(json.loads(text)), indent=2, ensure_ascii=False)
