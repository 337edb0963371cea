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
    """Return whether an open file or folder is this user's, and nobody else may write to it."""
    status = os.fstat(descriptor)
    is_own = status.st_uid == os.getuid()
    others_may_write = status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    return is_own and not others_may_write


@contextmanager
def _private_folder(folder: Path) -> Iterator[int]:
    """Open a folder and yield its descriptor. It raises `PermissionError` unless the folder is private."""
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
        # A symbolic link is not followed, and a named pipe in the file's place cannot make the call wait.
        descriptor = os.open(path.name, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK, dir_fd=folder)
    with open(descriptor, "rb") as file:
        is_regular_file = stat.S_ISREG(os.fstat(descriptor).st_mode)
        if not (is_regular_file and _is_private(descriptor)):
            raise PermissionError(f"others may write {path}")
        return file.read()
