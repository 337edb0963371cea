"""Files that nobody else can have written. Loading compiled code runs it, so it must come from such a file.

The checks are made on the open folder and the open file. A path may lead elsewhere a moment after it was checked.
"""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

HAS_OWNERS = hasattr(os, "getuid")  # Windows keeps a user's cache folder private in another way


def _is_private(descriptor: int) -> bool:
    status = os.fstat(descriptor)
    return status.st_uid == os.getuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


@contextmanager
def _private_folder(folder: Path) -> Iterator[int]:
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        if not _is_private(descriptor):
            raise PermissionError(f"others may write to {folder}")
        yield descriptor
    finally:
        os.close(descriptor)


def is_shared(folder: Path) -> bool:
    """Return whether there is a folder at this path that is another user's, or that others may write to."""
    if not HAS_OWNERS or not folder.is_dir():
        return False
    try:
        with _private_folder(folder):
            return False
    except OSError:
        return True


def read_private(path: Path) -> bytes:
    """Return a file's content. It raises `OSError` unless this user alone may write the file and its folder."""
    if not HAS_OWNERS:
        return path.read_bytes()
    with _private_folder(path.parent) as folder:
        descriptor = os.open(path.name, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK, dir_fd=folder)
    with open(descriptor, "rb") as file:
        if not (stat.S_ISREG(os.fstat(descriptor).st_mode) and _is_private(descriptor)):
            raise PermissionError(f"others may write {path}")
        return file.read()
