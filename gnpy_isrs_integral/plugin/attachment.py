"""Attaches the plugin to GNPy: all of its patches, or none.

A GNPy with only some of the patches fails even on input that has none of our keys. So the version and every row of the
table of patches are checked before the first is applied. If anything does not fit, GNPy is left as it is.
"""

import sys
from dataclasses import dataclass, field
from importlib import import_module
from importlib.metadata import PackageNotFoundError, version

from .patches.table import PATCHES, Patch

SUPPORTED_GNPY = "3.0"
TESTED_GNPY = ("3.0.0", "3.0.1")
UNKNOWN = "unknown"  # the version of a GNPy that runs from a folder, and was never installed
# In order: a later patch wraps an earlier one. `entry_points` must be outside all that ask whether the input is ours.
PATCH_MODULES = (
    *("documents", "equipment", "sim_params", "glass", "propagation", "raman_noise", "channels", "amplifiers"),
    *("topology", "saving", "splitting", "insertion", "design", "requests", "copying", "blocking", "assignment"),
    *("spectrum", "transmitters", "user_files", "design_bands", "access_lines", "entry_points", "commands"),
)


@dataclass
class _State:
    is_started: bool = False
    obstacle: str | None = None  # why the plugin is not attached
    has_warned: bool = False
    waiting: list[Patch] = field(default_factory=list)  # checked, and due when GNPy's module is imported


_state = _State()


def gnpy_version() -> str:
    try:
        return version("gnpy")
    except PackageNotFoundError:
        return UNKNOWN


def _find_obstacle(found: str) -> str | None:
    """Fill the table of patches, and return the first reason why it cannot be applied to this version of GNPy."""
    if found != UNKNOWN and found.split(".")[:2] != SUPPORTED_GNPY.split("."):
        return f"it needs GNPy {SUPPORTED_GNPY}, not {found}"
    try:
        for name in PATCH_MODULES:
            import_module(f"{__package__}.patches.{name}")
        misfit = next(filter(None, (patch.misfit() for patch in PATCHES)), None)
    except Exception as error:  # another GNPy can differ in any way
        misfit = repr(error)
    return f"this GNPy ({found}) is not the one that it was written for: {misfit}" if misfit else None


def _start() -> None:
    _state.is_started = True  # the patches import more of GNPy, which calls `attach` again
    found = gnpy_version()
    try:
        _state.obstacle = _find_obstacle(found)
    except KeyboardInterrupt:  # Python drops the half-loaded modules, to which other patches may refer already
        _state.obstacle = "its loading was interrupted, and Python must be started again"
        raise
    if _state.obstacle:
        return
    if found not in TESTED_GNPY:
        print(f"gnpy-isrs-integral is tested with GNPy {' and '.join(TESTED_GNPY)}, not {found}", file=sys.stderr)
    _state.waiting = list(PATCHES)


def attach() -> None:
    """Check the patches if that has not been done, and apply those whose module GNPy has loaded."""
    if not _state.is_started:
        _start()
    if _state.obstacle and not _state.has_warned:
        _state.has_warned = True
        print(f"{obstacle()}. GNPy runs without it, and its keys will not work.", file=sys.stderr)
    due = [patch for patch in _state.waiting if patch.is_loaded]
    _state.waiting = [patch for patch in _state.waiting if not patch.is_loaded]
    for patch in due:
        patch.apply()


def obstacle() -> str | None:
    """Return the reason why the plugin could not attach, if there is one."""
    return _state.obstacle and f"gnpy-isrs-integral is switched off, because {_state.obstacle}"
