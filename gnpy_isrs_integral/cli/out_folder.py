"""Writes a run's files to `--out`, so that the folder never mixes two runs and never loses a file of the user's.

A hidden record in the folder lists each file that we wrote, with its command and a digest of its content. Only a file
that is still as the same command wrote it is overwritten or deleted. Any other that must go is moved to a backup
folder.
"""

import csv
import json
import os
from argparse import Namespace
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from hashlib import sha256
from itertools import count
from pathlib import Path
from typing import NamedTuple

from ..files import write_files
from ..plugin.messages import caution

RECORD = ".gnpy-isrs.json"
# Folders from before there was a record are recognised by how their tables start. These are the tables that a run
# does not always write, each with the files that come with it.
OPTIONAL_TABLES = {
    "lightpaths.csv": ("request,frequency_thz,gsnr_db,full_load_gsnr_db,", ()),
    "blocked.csv": ("request,source,destination,reason", ()),
    "pumps.csv": ("span,direction,wavelength_nm,frequency_thz,power_mw", ("pumps.png",)),
}
UPGRADE_TABLE = "plan,capacity_tbps,worst_margin_db,amplifiers_added,"
PLAN_FILES = ("network.json", "equipment.json", "spectrum.json", "pairs.csv", "sections.csv")


class _Entry(NamedTuple):
    """What the record holds of one file."""

    command: str
    digest: str


def _digest(content: bytes) -> str:
    return sha256(content).hexdigest()


def _is_file_in(folder: Path, name: str) -> bool:
    """Return whether `name` is a file inside `folder`. A record or a table may have been edited to point elsewhere."""
    return os.path.isfile(folder / name) and folder.resolve() in (folder / name).resolve().parents


def _read_record(folder: Path) -> dict[str, _Entry]:
    """Return the recorded files that are still there. With a missing or damaged record, no file counts as ours."""
    try:
        entries = {name: _Entry(**entry) for name, entry in json.loads((folder / RECORD).read_bytes()).items()}
    except (OSError, ValueError, TypeError, AttributeError):
        return {}
    return {name: entry for name, entry in entries.items() if _is_file_in(folder, name)}


def _lines(path: Path) -> list[str]:
    return path.read_text("utf-8-sig", "replace").splitlines() if path.is_file() else []


def _unrecorded_results(folder: Path, record: Mapping[str, _Entry]) -> Iterator[str]:
    """Name the files that an earlier release may have left, and that a new run would not always overwrite."""
    for name, (header, companions) in OPTIONAL_TABLES.items():
        lines = _lines(folder / name)
        if name not in record and lines and lines[0].removeprefix("section,").startswith(header):
            yield from (name, *companions)
    lines = _lines(folder / "upgrade.csv")
    if "upgrade.csv" not in record and lines and lines[0].startswith(UPGRADE_TABLE):
        yield from (f"{row[0]}/{name}" for row in csv.reader(lines[1:]) if row for name in PLAN_FILES)


def _is_among(path: Path, others: Iterable[Path]) -> bool:
    return any(other.exists() and path.samefile(other) for other in others)


def _remove(folder: Path, names: Iterable[str]) -> None:
    """Delete files, and the folders below `folder` that they leave empty."""
    for name in names:
        (folder / name).unlink(missing_ok=True)
        if Path(name).parent != Path():
            with suppress(OSError):  # it holds something else
                (folder / name).parent.rmdir()


def write_results(args: Namespace, contents: Mapping[str, bytes], inputs: Iterable[Path]) -> None:
    """Write the files of the command `args.command` to `args.out`, and clear away those of the run before.

    `contents` is by name, relative to the folder. None of `inputs` is ever moved or changed. If an input is one of
    another command's results in this folder, the new run builds on that one, and its other files stay too.
    """
    folder: Path = args.out
    inputs = list(inputs)
    record = _read_record(folder)
    unchanged = {name for name, entry in record.items() if _digest((folder / name).read_bytes()) == entry.digest}
    replaceable = {name for name in unchanged if record[name].command == args.command}
    built_on = {entry.command for name, entry in record.items() if _is_among(folder / name, inputs)} - {args.command}

    to_write: dict[Path, bytes] = {}
    to_back_up: list[str] = []
    new_record: dict[str, _Entry] = {}
    for name, content in contents.items():
        path = folder / name
        is_in_place = path.is_file() and path.read_bytes() == content
        if not is_in_place:
            to_write[path] = content
            if path.is_file() and name not in replaceable:
                to_back_up.append(name)
        if not is_in_place or name in record:  # an equal file that we did not write stays the user's
            new_record[name] = _Entry(args.command, _digest(content))

    to_remove: list[str] = []
    edited: list[str] = []
    targets = [folder / name for name in contents]
    for name in dict.fromkeys([*record, *_unrecorded_results(folder, record)]):
        if not _is_file_in(folder, name) or _is_among(folder / name, targets):
            continue
        is_needed = _is_among(folder / name, inputs) or (name in record and record[name].command in built_on)
        if is_needed or (name in record and name not in unchanged):
            if name in record:
                new_record[name] = record[name]
            if not is_needed:
                edited.append(name)
            continue
        to_remove.append(name)
        if name not in replaceable:
            to_back_up.append(name)

    backup = next(folder / f"backup-{n}" for n in count(1) if not os.path.lexists(folder / f"backup-{n}"))
    copies = {backup / name: (folder / name).read_bytes() for name in to_back_up}
    document = json.dumps({name: entry._asdict() for name, entry in new_record.items()}, indent=1)
    write_files(copies | to_write | {folder / RECORD: document.encode()}, inputs)
    _remove(folder, to_remove)
    if to_back_up:
        print(f"Moved to {backup}, as they were in the way and may be yours: {', '.join(to_back_up)}")
    if edited:
        caution(str(folder), f"these files of an earlier run stay, because they have been edited: {', '.join(edited)}")
