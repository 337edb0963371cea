"""Opens the files that people have: see `plugin/reading/`."""

from contextvars import ContextVar
from pathlib import Path
from typing import Any

import oopt_gnpy_libyang as libyang
from gnpy.core.exceptions import NetworkTopologyError
from gnpy.tools import convert, json_io, xls_utils, yang_convert_utils
from gnpy.tools.default_edfa_config import DEFAULT_EXTRA_CONFIG

from ..config import keys
from ..messages import caution, muted
from ..reading.amplifier_files import files_beside, warn_of_unread_files
from ..reading.command_files import any_uses_our_keys
from ..reading.older_files import bring_up_to_date
from ..reading.topology_sheets import CleanWorkbook
from ..scope import in_our_command, plugin_is_active, setting
from .table import patch

_is_checked = ContextVar("is_checked", default=False)  # whether GNPy holds the file at hand to its YANG models


@patch(json_io, "load_gnpy_json", when=in_our_command)
def a_slip_stays_an_error_where_gnpy_checks_the_file(original: Any, filename: Path) -> Any:
    with setting(_is_checked, True):
        return original(filename)


@patch(json_io, "load_json", when=in_our_command)
def our_commands_open_files_written_for_gnpy_2(original: Any, filename: Path) -> Any:
    document = original(filename)
    bring_up_to_date(document, filename, _is_checked.get())
    return document


@patch(yang_convert_utils, "_create_context", when=plugin_is_active)
def yang_errors_are_told_once(original: Any, yang_library: Path) -> Any:
    """GNPy has libyang print every error as it finds it, and our message then repeats the first few."""
    context = original(yang_library)
    libyang.set_log_options(libyang.LogOptions.Store)
    return context


def _with_files_beside(document: Any, filename: Path, configs: dict[str, Any]) -> dict[str, Any]:
    """Return `configs`, with the files that the amplifiers of an equipment file name and that lie beside it."""
    library = keys.unwrapped(document, keys.EQUIPMENT_WRAPPER)
    warn_of_unread_files(library, filename)
    found = {entry[key]: json_io.load_json(path) for entry, key, path in files_beside(library, filename, configs)}
    return found | configs


@patch(json_io, "load_equipment")
def an_amplifiers_file_may_lie_beside_the_equipment(
    original: Any, filename: Path, extra_configs: dict[str, Any] = DEFAULT_EXTRA_CONFIG
) -> Any:
    if Path(filename).is_file() and (
        plugin_is_active() or any_uses_our_keys([filename])
    ):  # a pipe can be read only once
        with muted():
            document = json_io.load_json(filename)
        extra_configs = _with_files_beside(document, Path(filename), extra_configs)
    return original(filename, extra_configs)


@patch(json_io, "merge_equipment", when=plugin_is_active)
def an_amplifiers_file_may_lie_beside_extra_equipment(
    original: Any, equipment: Any, extra_equipments: dict[str, Any], extra_configs: dict[str, Any]
) -> None:
    for name, document in extra_equipments.items():
        original(equipment, {name: document}, _with_files_beside(document, Path(name), extra_configs))


@patch(xls_utils, "generic_open_workbook", when=plugin_is_active)
def a_workbook_is_read_as_people_type_it(_: Any, file_path: Path | str) -> tuple[CleanWorkbook, bool]:
    """GNPy takes the result for an .xlsx file's."""
    return CleanWorkbook(Path(file_path)), True


@patch(convert, "xls_to_json_data", when=plugin_is_active)
def a_workbooks_errors_name_it(original: Any, input_filename: Path, **options: Any) -> Any:
    try:
        return original(input_filename, **options)
    except NetworkTopologyError as error:
        raise NetworkTopologyError(f"{input_filename}: {error}") from None


@patch(convert, "parse_excel", when=plugin_is_active)
def a_roadms_row_that_names_no_link_is_not_lost_in_silence(original: Any, input_filename: Path) -> Any:
    nodes, links, amplifiers, roadms = original(input_filename)
    joined = {frozenset((link.from_city, link.to_city)) for link in links}
    for row in roadms:
        names_a_degree = row.to_node or row.target_pch_out_db is not None
        is_known = any(row.from_node in ends for ends in joined)
        if not is_known or (names_a_degree and frozenset((row.from_node, row.to_node)) not in joined):
            caution(
                f'{input_filename}, sheet "Roadms", "{row.from_node}" to "{row.to_node}"',
                "no link joins these two, so what the row sets for that degree has no effect",
            )
    return nodes, links, amplifiers, roadms
