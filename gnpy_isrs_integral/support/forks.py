"""An error in the place of a hang, for a process that was forked after JAX had started.

JAX's threads do not survive a fork, so a child that used JAX after its parent would wait for them for ever. To see
every fork, this module is loaded at the start of every Python process. So it must import only `os` and `sys` here,
which Python has loaded already.
"""

import os
import sys

_forked_after_jax = False


def _after_fork() -> None:
    """Note, in a new child process, whether its parent had started one of JAX's backends."""
    global _forked_after_jax
    # The public way to ask, `backends_are_initialized`, takes a lock that may have been held at the fork.
    xla_bridge = sys.modules.get("jax._src.xla_bridge")
    started_backends = getattr(xla_bridge, "_backends", None)
    _forked_after_jax = bool(started_backends)


if hasattr(os, "register_at_fork"):  # Windows has no fork
    os.register_at_fork(after_in_child=_after_fork)


def check_not_forked() -> None:
    """Raise a `ModelError` if JAX cannot work in this process. Call it before any use of JAX that could hang."""
    if _forked_after_jax:
        from ..errors import ModelError

        raise ModelError(
            "this process was forked from one that had used JAX, which cannot work after a fork; start processes with "
            'spawn, as in ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn"))'
        )
