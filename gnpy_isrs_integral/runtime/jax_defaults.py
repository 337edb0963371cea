"""JAX's strict settings are for the caller's own code. Ours runs with the defaults, for which it was written."""

from collections.abc import Iterator
from contextlib import contextmanager

import jax


@contextmanager
def default_settings() -> Iterator[None]:
    """Compile kernels, promote ranks and types, and move arrays to and from the host, in this thread alone."""
    with (
        jax.disable_jit(False),
        jax.numpy_rank_promotion("allow"),
        jax.numpy_dtype_promotion("standard"),
        jax.transfer_guard("allow"),
        jax.check_tracer_leaks(False),
    ):
        yield
