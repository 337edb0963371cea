"""A cache for the tables and points that follow from the channel grid, so that spans on one grid share them."""

from collections.abc import Callable, Hashable
from typing import TypeVar

from ...inputs import Channels
from ...support.cache import BoundedCache

T = TypeVar("T")

CACHE_BYTES = 256 << 20

_grids = BoundedCache(CACHE_BYTES)


def for_grid(make: Callable[..., T], channels: Channels, *arguments: object, key: Hashable = ()) -> T:
    """Return `make(channels, *arguments)`, computed only once for each channel grid and `key`.

    The arguments are not compared, so `key` must stand for all of them that matter. Functions are told apart by name.
    """
    return _grids.get((make.__name__, channels.grid_key, key), lambda: make(channels, *arguments))
