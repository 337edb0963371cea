"""Opens the files that people have: older JSON, amplifiers' own files, and workbooks as they are really typed.

The readers themselves are in `plugin/reading/`.
"""

from contextvars import ContextVar
from pathlib import Path

import oopt_gnpy_libyang as libyang
from gnpy.core.exceptions import NetworkTopologyError
from gnpy.tools import convert, json_io, xls_utils, yang_convert_utils
from gnpy.tools.default_edfa_config import DEFAULT_EXTRA_CONFIG

from ...config import keys
from ...gnpy_types import Document, Equipment, Json
from ...messages import caution, muted
from ...reading.amplifier_files import files_beside, warn_of_unread_files
from ...reading.command_files import any_uses_our_keys
from ...reading.older_files import bring_up_to_date
from ...reading.topology_sheets import CleanWorkbook
from ...scope import in_our_command, plugin_is_active, setting
from ..table import Original, patch

_is_checked = ContextVar("is_checked", default=False)  # whether GNPy holds the file at hand to its YANG models


@patch(json_io, "load_gnpy_json", when=in_our_command)
def load_gnpy_json_keeps_a_slip_an_error(original: Original[Json], filename: Path) -> Json:
    """Tell the next patch that GNPy checks this file, so that a slip which GNPy would refuse stays an error."""
    with setting(_is_checked, True):
        return original(filename)


@patch(json_io, "load_json", when=in_our_command)
def load_json_updates_files_written_for_gnpy_2(original: Original[Json], filename: Path) -> Json:
    """In our commands, bring an older file's content into the form that GNPy 3 needs. The file is not changed."""
    document = original(filename)
    bring_up_to_date(document, filename, _is_checked.get())
    return document


@patch(yang_convert_utils, "_create_context", when=plugin_is_active)
def libyang_does_not_print_its_errors(original: Original[libyang.Context], yang_library: Path) -> libyang.Context:
    """Have libyang only store its errors. GNPy has it print each one, and our message then repeats the first few."""
    context = original(yang_library)
    libyang.set_log_options(libyang.LogOptions.Store)
    return context


def _with_files_beside(document: Document, filename: Path, configs: dict[str, Document]) -> dict[str, Document]:
    """Return `configs`, with the files that the amplifiers of an equipment file name and that lie beside it."""
    library = keys.unwrapped(document, keys.EQUIPMENT_WRAPPER)
    warn_of_unread_files(library, filename)
    found = {entry[key]: json_io.load_json(path) for entry, key, path in files_beside(library, filename, configs)}
    return found | configs


@patch(json_io, "load_equipment")
def load_equipment_finds_amplifier_files_beside_it(
    original: Original[Equipment], filename: Path, extra_configs: dict[str, Document] = DEFAULT_EXTRA_CONFIG
) -> Equipment:
    """Read an amplifier's own file from the equipment's folder. GNPy knows only those in `extra_configs`."""
    can_be_read_twice = Path(filename).is_file()  # a pipe cannot
    if can_be_read_twice and (plugin_is_active() or any_uses_our_keys([filename])):
        with muted():
            document = json_io.load_json(filename)
        extra_configs = _with_files_beside(document, Path(filename), extra_configs)
    return original(filename, extra_configs)


@patch(json_io, "merge_equipment", when=plugin_is_active)
def merge_equipment_finds_amplifier_files_beside_each_file(
    original: Original[None],
    equipment: Equipment,
    extra_equipments: dict[str, Document],
    extra_configs: dict[str, Document],
) -> None:
    """Read an amplifier's own file from an extra file's folder. GNPy knows only those in `extra_configs`."""
    for name, document in extra_equipments.items():
        original(equipment, {name: document}, _with_files_beside(document, Path(name), extra_configs))


@patch(xls_utils, "generic_open_workbook", when=plugin_is_active)
def open_workbook_reads_it_as_people_type_it(
    original: Original[object], file_path: Path | str
) -> tuple[CleanWorkbook, bool]:
    """Return a workbook whose cells have been cleaned, where GNPy takes them as they stand.

    The second value tells GNPy to read it as it reads an .xlsx file.
    """
    return CleanWorkbook(Path(file_path)), True


@patch(convert, "xls_to_json_data", when=plugin_is_active)
def workbook_conversion_names_the_file_in_errors(
    original: Original[Document], input_filename: Path, **options: object
) -> Document:
    """Put the workbook's name before the errors in its topology, which GNPy gives without it."""
    try:
        return original(input_filename, **options)
    except NetworkTopologyError as error:
        raise NetworkTopologyError(f"{input_filename}: {error}") from None


@patch(convert, "parse_excel", when=plugin_is_active)
def parse_excel_warns_of_a_roadm_row_that_names_no_link(
    original: Original[tuple[list, ...]], input_filename: Path
) -> tuple[list, ...]:
    """Warn of a row of the "Roadms" sheet for a site or a degree that no link has. GNPy ignores it in silence."""
    nodes, links, amplifiers, roadms = original(input_filename)
    joined = {frozenset((link.from_city, link.to_city)) for link in links}
    for row in roadms:
        site_has_links = any(row.from_node in ends for ends in joined)
        names_a_degree = row.to_node or row.target_pch_out_db is not None
        degree_exists = frozenset((row.from_node, row.to_node)) in joined
        if not site_has_links or (names_a_degree and not degree_exists):
            caution(
                f'{input_filename}, sheet "Roadms", "{row.from_node}" to "{row.to_node}"',
                "no link joins these two, so what the row sets for that degree has no effect",
            )
    return nodes, links, amplifiers, roadms
