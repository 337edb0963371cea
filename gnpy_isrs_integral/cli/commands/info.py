"""`gnpy-isrs info`: what is installed, and whether it is working."""

import platform
import subprocess
import sys
from argparse import ArgumentParser, Namespace
from collections import Counter, defaultdict
from importlib.metadata import version
from pathlib import Path

from ...hook import require_patches
from ...plugin.attachment import TESTED_GNPY, gnpy_version, obstacle
from ...plugin.config.registry import FIBRE_MODELS, SOLVERS, registered
from ...plugin.patches.table import PATCHES
from ...support.private_files import is_shared


def examples_folder() -> Path:
    """Return the examples' folder, which is inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).parents[2]
    for folder in (package / "example_networks", package.parent / "example_networks"):
        if folder.is_dir():
            return folder
    return package


def _hook_state() -> str:
    """Say whether the start-up hook works. A new interpreter is asked, as this command attaches the plugin by hand."""
    probe = "import sys; hook = sys.modules.get('gnpy_isrs_integral.hook'); sys.exit(not (hook and hook.is_watching()))"
    active = subprocess.run([sys.executable, "-c", probe], check=False).returncode == 0
    return "active" if active else "not active: unset GNPY_ISRS_DISABLE, or install the package again"


def _compiled_code() -> str:
    """Say where compiled code is kept between runs, or why it is not."""
    from ...runtime.compiled import cache_folder

    folder = cache_folder()
    if folder and is_shared(folder):
        return f"not kept, as {folder} is another user's or others may write to it"
    return str(folder or "not kept")


def add_options(parser: ArgumentParser) -> None:
    parser.add_argument("--patches", action="store_true", help="each function of GNPy that we wrap, and what for")


def _show_patches() -> None:
    """Print each function of GNPy that the plugin wraps, with the purposes of its patches."""
    require_patches()
    purposes = defaultdict(list)
    for patch in PATCHES:
        purposes[patch.target].append(patch.purpose)
    width = max(map(len, purposes)) + 2
    for target in sorted(purposes):
        print(f"{target:{width}}{'; '.join(purposes[target])}")


def _show_facts() -> None:
    """Print the versions, the devices, and the state of the plugin."""
    from ...runtime.devices import all_devices

    devices = Counter(device.device_kind for device in all_devices())
    gnpy = gnpy_version()
    if gnpy not in TESTED_GNPY:
        gnpy += " (not tested with this plugin)"
    facts = {
        "gnpy-isrs-integral": version("gnpy-isrs-integral"),
        "GNPy": gnpy,
        "JAX": version("jax"),
        "Python": platform.python_version(),
        "Devices": ", ".join(f"{count} x {kind}" for kind, count in devices.items()),
        "Start-up hook": obstacle() or _hook_state(),
        "Solvers": ", ".join(registered(SOLVERS)),
        "Fibre models": ", ".join(registered(FIBRE_MODELS)),
        "Compiled code": _compiled_code(),
        "Examples": examples_folder(),
    }
    for name, value in facts.items():
        print(f"{name + ':':20}{value}")


def run(args: Namespace) -> None:
    if args.patches:
        _show_patches()
    else:
        _show_facts()
