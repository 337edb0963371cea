"""A least-recently-used cache with a limit in bytes. `functools.lru_cache` can limit only the number of entries."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from threading import Lock
from typing import Any, TypeVar

T = TypeVar("T")
ENTRY_OVERHEAD_BYTES = 2048  # charged for each entry's Python objects, so that tiny entries cannot pile up without end


def _size_bytes(value: object) -> int:
    """Return the size of an array, of some bytes, or of a tuple of these. Any other object counts as nothing."""
    if isinstance(value, tuple):
        return sum(_size_bytes(item) for item in value)
    if isinstance(value, bytes):
        return len(value)
    return getattr(value, "nbytes", 0)


class BoundedCache:
    """A cache of arrays, or of tuples of them, that several threads may share.

    Over the limit, it drops the entries that were used longest ago. The newest entry stays even when it alone is over
    the limit.
    """

    def __init__(self, limit_bytes: int) -> None:
        self.limit_bytes = limit_bytes
        self.used_bytes = 0
        # Each entry is a value and its size in bytes. The one that was used last is at the end.
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._lock = Lock()

    def get(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Return the value stored under `key`, and compute it first if there is none. `key` must determine it."""
        with self._lock:
            if key in self._entries:
                self._entries.move_to_end(key)
                value, _ = self._entries[key]
                return value

        # The lock is free during the work, so that other threads need not wait. Two may then compute the same value.
        value = compute()
        size = _size_bytes(value) + _size_bytes(key) + ENTRY_OVERHEAD_BYTES
        with self._lock:
            if key not in self._entries:
                self._entries[key] = (value, size)
                self.used_bytes += size
            while self.used_bytes > self.limit_bytes and len(self._entries) > 1:
                oldest_key = next(iter(self._entries))
                _, oldest_size = self._entries.pop(oldest_key)
                self.used_bytes -= oldest_size
        return value

    def clear(self) -> None:
        """Drop every entry."""
        with self._lock:
            self._entries.clear()
            self.used_bytes = 0
