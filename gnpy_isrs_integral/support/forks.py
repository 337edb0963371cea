"""JAX's threads do not survive a fork, so a child that used JAX after its parent would wait for them for ever."""

import os
import sys

_orphaned = False


def _after_fork() -> None:
    global _orphaned
    # The public way to ask, `backends_are_initialized`, takes a lock that may have been held at the fork.
    _orphaned = bool(getattr(sys.modules.get("jax._src.xla_bridge"), "_backends", None))


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


def check_not_forked() -> None:
    if _orphaned:
        from ..errors import ModelError

        raise ModelError(
            "this process was forked from one that had used JAX, which cannot work after a fork; start processes with "
            'spawn, as in ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn"))'
        )
