"""Hold NumPy's matrix products to one thread while the model runs.

Our products are small. The threads of BLAS, the library that computes them, spin while they wait, and on a busy machine
make them twenty times slower.
"""

from contextlib import ContextDecorator
from functools import cache
from threading import Lock

from threadpoolctl import LibController, ThreadpoolController


@cache
def _blas_libraries() -> list[LibController]:
    """Find the BLAS libraries that are loaded in this process."""
    return ThreadpoolController().select(user_api="blas").lib_controllers


class _OneThreadLimit(ContextDecorator):
    """A limit that may be entered many times over, and from several threads.

    The setting is the whole process's, so the first user to enter sets it, and the last to leave puts it back.
    """

    def __init__(self) -> None:
        self._lock = Lock()
        self._users = 0
        self._original_counts: list[int] = []

    def __enter__(self) -> None:
        with self._lock:
            if self._users == 0:
                self._original_counts = [library.get_num_threads() for library in _blas_libraries()]
                for library in _blas_libraries():
                    library.set_num_threads(1)
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                for library, count in zip(_blas_libraries(), self._original_counts, strict=True):
                    library.set_num_threads(count)


_limit = _OneThreadLimit()


def one_thread() -> _OneThreadLimit:
    """Return a context manager, which is also a decorator, inside which BLAS uses one thread."""
    return _limit
