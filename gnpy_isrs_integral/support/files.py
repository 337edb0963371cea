"""Finding users' files, and writing ours whole or not at all."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from ..errors import ModelError


def locate(name: str, folder: Path) -> Path:
    """The file that `name` means in a file in `folder`. A path written on Windows works elsewhere too."""
    return folder / name if os.path.exists(folder / name) else folder / name.replace("\\", "/")


def check_targets(targets: Iterable[Path], inputs: Iterable[Path] = ()) -> None:
    """Refuse, before the work starts, what `write_files` would refuse after it."""
    existing = [path for path in inputs if path.exists()]
    for target in targets:
        if target.exists() and any(target.samefile(path) for path in existing):
            raise ModelError(f"{target} is one of the inputs, and would be overwritten; choose another place")
        if target.is_dir():
            raise ModelError(f"cannot write {target}: it is a folder")
        parent = next(folder for folder in target.absolute().parents if folder.exists())
        if not parent.is_dir() or not os.access(parent, os.W_OK):
            raise ModelError(f"cannot write {target}: {parent} is not a folder that can be written to")


def write_files(contents: Mapping[Path, bytes], inputs: Iterable[Path] = ()) -> None:
    """Write every file beside its place, then move them all in."""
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
        for draft in filter(os.path.exists, drafts.values()):
            draft.unlink()
        for folder in sorted(new_folders, reverse=True):
            with suppress(OSError):  # it is empty only if the writing has failed
                folder.rmdir()
