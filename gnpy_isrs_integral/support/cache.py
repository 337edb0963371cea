"""A least-recently-used store with a limit in bytes."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from threading import Lock
from typing import Any, TypeVar

T = TypeVar("T")
ENTRY_OVERHEAD_BYTES = 2048


def _size(value: object) -> int:
    if isinstance(value, tuple):
        return sum(_size(item) for item in value)
    return len(value) if isinstance(value, bytes) else getattr(value, "nbytes", 0)


class BoundedCache:
    """Holds arrays, or tuples of them. The newest entry stays even when it alone is over the limit."""

    def __init__(self, limit_bytes: int) -> None:
        self.limit_bytes = limit_bytes
        self.used_bytes = 0
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._lock = Lock()

    def get(self, key: Hashable, compute: Callable[[], T]) -> T:
        """The value stored under `key`, computed first if there is none. `key` must determine the value."""
        with self._lock:
            if key in self._entries:
                self._entries.move_to_end(key)
                return self._entries[key][0]
        value = compute()
        size = _size(value) + _size(key) + ENTRY_OVERHEAD_BYTES
        with self._lock:
            if key not in self._entries:
                self._entries[key] = (value, size)
                self.used_bytes += size
            while self.used_bytes > self.limit_bytes and len(self._entries) > 1:
                self.used_bytes -= self._entries.popitem(last=False)[1][1]
        return value

    def clear(self) -> None:
        with self._lock:
            self._entries.clear()
            self.used_bytes = 0
