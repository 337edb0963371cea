"""Finding users' files, and writing ours whole or not at all."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from ..errors import ModelError


def locate(name: str, folder: Path) -> Path:
    """Return the path that `name` means when a file in `folder` gives it. A Windows path works elsewhere too."""
    as_written = folder / name
    if os.path.exists(as_written):  # unlike `Path.exists`, this does not raise for a name that is too long
        return as_written
    return folder / name.replace("\\", "/")


def check_targets(targets: Iterable[Path], inputs: Iterable[Path] = ()) -> None:
    """Refuse paths that cannot be written, or that are among the `inputs`.

    A command calls this before it starts its work, so that `write_files` does not refuse the results after it.
    """
    existing_inputs = [path for path in inputs if path.exists()]
    for target in targets:
        if target.exists() and any(target.samefile(path) for path in existing_inputs):
            raise ModelError(f"{target} is one of the inputs, and would be overwritten; choose another place")
        if target.is_dir():
            raise ModelError(f"cannot write {target}: it is a folder")
        # Missing folders will be made, so the nearest one that exists must allow it.
        parent = next(folder for folder in target.absolute().parents if folder.exists())
        if not parent.is_dir() or not os.access(parent, os.W_OK):
            raise ModelError(f"cannot write {target}: {parent} is not a folder that can be written to")


def write_files(contents: Mapping[Path, bytes], inputs: Iterable[Path] = ()) -> None:
    """Write each content to its path, and make any missing folder. None of the `inputs` may be overwritten.

    Every file is first written as a hidden draft beside its place, and only then are they all moved in. So a full disk
    leaves the results of an earlier run as they were.
    """
    check_targets(contents, inputs)
    drafts = {target: target.with_name(f".{target.name}.{os.getpid()}.part") for target in contents}
    new_folders = {folder for target in contents for folder in target.parents if not folder.exists()}
    try:
        for target, draft in drafts.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(contents[target])
        for target, draft in drafts.items():
            draft.replace(target)
    except OSError as error:
        raise ModelError(f"cannot write {target}: {error.strerror}") from None
    finally:
        _remove_leftovers(drafts.values(), new_folders)


def _remove_leftovers(drafts: Iterable[Path], new_folders: Iterable[Path]) -> None:
    """Remove the drafts that were not moved in, and the new folders that have stayed empty."""
    for draft in drafts:
        if os.path.exists(draft):
            draft.unlink()
    for folder in sorted(new_folders, reverse=True):  # an inner folder goes before the one that holds it
        with suppress(OSError):  # it is empty only if the writing has failed
            folder.rmdir()
