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
from enum import Enum, auto
from hashlib import sha256
from itertools import count
from pathlib import Path
from typing import NamedTuple

from ..plugin.messages import caution
from ..support.files import write_files

RECORD = ".gnpy-isrs.json"
# These commands describe no plan, and their files have names of their own, so they may share a folder with any run.
SIDE_COMMANDS = ("fibre", "validate")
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


class _Fate(Enum):
    """What happens to a file of an earlier run that the new run does not write."""

    STAYS = auto()
    STAYS_EDITED = auto()  # with a warning
    DELETED = auto()
    BACKED_UP = auto()


def _digest(content: bytes) -> str:
    return sha256(content).hexdigest()


def _is_file_in(folder: Path, name: str) -> bool:
    """Return whether `name` is a file inside `folder`. A record or a table may have been edited to point elsewhere."""
    return os.path.isfile(folder / name) and folder.resolve() in (folder / name).resolve().parents


def _read_record(folder: Path) -> dict[str, _Entry]:
    """Return the recorded files that are still there. With a missing or damaged record, no file counts as ours."""
    try:
        document = json.loads((folder / RECORD).read_bytes())
        entries = {name: _Entry(**entry) for name, entry in document.items()}
    except (OSError, ValueError, TypeError, AttributeError):
        return {}
    return {name: entry for name, entry in entries.items() if _is_file_in(folder, name)}


def _lines(path: Path) -> list[str]:
    """Return the lines of a text file, or none if there is no such file."""
    return path.read_text("utf-8-sig", "replace").splitlines() if path.is_file() else []


def _unrecorded_results(folder: Path, record: Mapping[str, _Entry]) -> Iterator[str]:
    """Name the files that an earlier release may have left, and that a new run would not always overwrite."""
    for name, (header, companions) in OPTIONAL_TABLES.items():
        lines = _lines(folder / name)
        if name not in record and lines and lines[0].removeprefix("section,").startswith(header):
            yield from (name, *companions)
    lines = _lines(folder / "upgrade.csv")
    if "upgrade.csv" not in record and lines and lines[0].startswith(UPGRADE_TABLE):
        plans = [row[0] for row in csv.reader(lines[1:]) if row]  # each has a folder of its name
        yield from (f"{plan}/{name}" for plan in plans for name in PLAN_FILES)


def _is_among(path: Path, others: Iterable[Path]) -> bool:
    """Return whether `path` is the same file as one of `others`, under any name."""
    return any(other.exists() and path.samefile(other) for other in others)


def _remove(folder: Path, names: Iterable[str]) -> None:
    """Delete files, and the folders below `folder` that they leave empty."""
    for name in names:
        (folder / name).unlink(missing_ok=True)
        if Path(name).parent != Path():
            with suppress(OSError):  # it holds something else
                (folder / name).parent.rmdir()


def _nested_records(folder: Path, names: Iterable[str]) -> dict[str, _Entry]:
    """Return the files of runs whose own `--out` was the folder of one of `names`, such as that of a plan."""
    subfolders = {Path(name).parent.as_posix() for name in names} - {"."}
    return {f"{part}/{name}": entry for part in subfolders for name, entry in _read_record(folder / part).items()}


class _EarlierRuns:
    """What earlier runs have left in a folder, as seen by a new run of `command` that writes `names`."""

    def __init__(self, folder: Path, command: str, names: Iterable[str], inputs: list[Path]) -> None:
        self._folder = folder
        self._command = command
        self.record = _read_record(folder)
        self.nested = _nested_records(folder, [*self.record, *names])
        self.record |= self.nested
        contents = {name: (folder / name).read_bytes() for name in self.record}
        self._edited = {name for name, entry in self.record.items() if _digest(contents[name]) != entry.digest}
        # All the earlier results, and those of them that the new run reads as inputs.
        self.names = list(dict.fromkeys([*self.record, *_unrecorded_results(folder, self.record)]))
        self._read = {name for name in self.names if _is_file_in(folder, name) and _is_among(folder / name, inputs)}

    def is_replaceable(self, name: str) -> bool:
        """Return whether a file is still as the same command wrote it."""
        return name in self.record and name not in self._edited and self.record[name].command == self._command

    def fate(self, name: str) -> _Fate:
        """Decide what happens to one of `names`. The files of a plan's folder need each other, and stay together."""
        command = self.record[name].command if name in self.record else None
        parent = Path(name).parent
        together = {name} if parent == Path() else {other for other in self.names if Path(other).parent == parent}
        if together & self._read:  # the new run has it, or a file that goes with it, as an input
            return _Fate.STAYS
        built_on = {self.record[other].command for other in self._read if other in self.record}
        if command != self._command and command in built_on:  # the new run has another of that command's results
            return _Fate.STAYS
        if command != self._command and (command in SIDE_COMMANDS or self._command in SIDE_COMMANDS):
            return _Fate.STAYS
        if together & self._edited:
            return _Fate.STAYS_EDITED
        return _Fate.DELETED if self.is_replaceable(name) else _Fate.BACKED_UP


def write_results(args: Namespace, contents: Mapping[str, bytes], inputs: Iterable[Path]) -> None:
    """Write the files of the command `args.command` to `args.out`, and clear away those of the run before.

    `contents` is by name, relative to the folder. None of `inputs` is ever moved or changed. If an input is one of
    another command's results in this folder, the new run builds on that one, and its other files stay too.
    """
    folder: Path = args.out
    inputs = list(inputs)
    earlier = _EarlierRuns(folder, args.command, contents, inputs)

    # Decide on the earlier files that this run does not write again.
    targets = [folder / name for name in contents]
    stale = [name for name in earlier.names if _is_file_in(folder, name) and not _is_among(folder / name, targets)]
    fates = {name: earlier.fate(name) for name in stale}
    going = [name for name in stale if fates[name] in (_Fate.DELETED, _Fate.BACKED_UP)]

    # Find what must be written, and what must be saved first because it would be lost.
    present = {name: (folder / name).read_bytes() for name in [*contents, *going] if (folder / name).is_file()}
    changed = [name for name in contents if present.get(name) != contents[name]]
    to_back_up = [name for name in changed if name in present and not earlier.is_replaceable(name)]
    to_back_up += [name for name in going if fates[name] is _Fate.BACKED_UP]
    backup = next(folder / f"backup-{n}" for n in count(1) if not os.path.lexists(folder / f"backup-{n}"))

    # The new record has the earlier files that stay, and this run's.
    record = {name: earlier.record[name] for name in stale if name not in going and name in earlier.record}
    for name, content in contents.items():
        if name in changed or name in earlier.record:  # an equal file that we did not write stays the user's
            record[name] = _Entry(args.command, _digest(content))

    # Nothing is deleted until the backups and the new files have been written.
    files = {backup / name: present[name] for name in to_back_up}
    files |= {folder / name: contents[name] for name in changed}
    files[folder / RECORD] = json.dumps({name: entry._asdict() for name, entry in record.items()}, indent=1).encode()
    write_files(files, inputs)
    nested_records = {(Path(name).parent / RECORD).as_posix() for name in earlier.nested}  # now part of the new one
    _remove(folder, [*nested_records, *going])

    if to_back_up:
        print(f"Moved to {backup}, as they are not this run's and may be needed: {', '.join(to_back_up)}")
    edited = [name for name in stale if fates[name] is _Fate.STAYS_EDITED]
    if edited:
        caution(str(folder), f"these files of an earlier run stay, as some have been edited: {', '.join(edited)}")
