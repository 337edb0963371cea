"""What follows from the channel grid is made once."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from ...inputs import Channels
from ...support.cache import BoundedCache

T = TypeVar("T")

_grids = BoundedCache(256 << 20)


def for_grid(make: Callable[..., T], channels: Channels, *arguments: Any, key: Hashable = ()) -> T:
    """`key` must stand for the other arguments."""
    return _grids.get((make.__name__, channels.grid_key, key), lambda: make(channels, *arguments))
