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

# The modules in `patches/`, in the order in which their patches are applied. Where two patches have one target, the
# later wraps the earlier. `entry_points` decides whether the plugin is active, so it must come after every module
# that shares a target with it.
PATCH_MODULES = (
    "features.json_files",
    "features.equipment",
    "features.sim_params",
    "features.fibre",
    "features.gnpy_nli_methods",
    "features.propagation",
    "features.span_noise",
    "features.channel_data",
    "features.amplifiers",
    "features.topology",
    "fixes.loading",
    "fixes.bands",
    "fixes.gain_tilt",
    "fixes.receiver",
    "fixes.saving",
    "fixes.splitting",
    "fixes.inserted_amplifiers",
    "fixes.span_design",
    "fixes.power_sweep",
    "features.auto_design",
    "features.design_bands",
    "features.background_load",
    "features.path_copies",
    "features.blocking",
    "fixes.access_lines",
    "features.spectrum_assignment",
    "features.spectrum_files",
    "features.modulation",
    "features.user_files",
    "features.entry_points",
    "features.commands",
)


@dataclass
class _Attachment:
    """How far the plugin has come in attaching itself, in this process."""

    is_started: bool = False
    obstacle: str | None = None  # why the plugin is not attached
    has_warned: bool = False
    waiting: list[Patch] = field(default_factory=list)  # checked, and due when GNPy's module is imported


_state = _Attachment()


def gnpy_version() -> str:
    """Return the version of the installed GNPy, or `UNKNOWN`."""
    try:
        return version("gnpy")
    except PackageNotFoundError:
        return UNKNOWN


def _first_misfit() -> str | None:
    """Fill the table of patches, and return why the first patch that does not fit GNPy does not, if there is one."""
    try:
        for name in PATCH_MODULES:
            import_module(f"{__package__}.patches.{name}")
        for patch in PATCHES:
            misfit = patch.misfit()
            if misfit:
                return misfit
    except Exception as error:  # another GNPy can differ in any way
        return repr(error)
    return None


def _find_obstacle(installed: str) -> str | None:
    """Return the reason why the patches cannot be applied to this version of GNPy, if there is one."""
    major_and_minor = installed.split(".")[:2]
    if installed != UNKNOWN and major_and_minor != SUPPORTED_GNPY.split("."):
        return f"it needs GNPy {SUPPORTED_GNPY}, not {installed}"
    misfit = _first_misfit()
    if misfit:
        return f"this GNPy ({installed}) is not the one that it was written for: {misfit}"
    return None


def _start() -> None:
    """Check GNPy's version and every patch, once. If all fit, the patches wait for `attach` to apply them."""
    _state.is_started = True  # the patches import more of GNPy, which calls `attach` again
    installed = gnpy_version()
    try:
        _state.obstacle = _find_obstacle(installed)
    except KeyboardInterrupt:  # Python drops the half-loaded modules, to which other patches may refer already
        _state.obstacle = "its loading was interrupted, and Python must be started again"
        raise
    if _state.obstacle:
        return
    if installed not in TESTED_GNPY:
        tested = " and ".join(TESTED_GNPY)
        print(f"gnpy-isrs-integral is tested with GNPy {tested}, not {installed}", file=sys.stderr)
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
    if _state.obstacle is None:
        return None
    return f"gnpy-isrs-integral is switched off, because {_state.obstacle}"
