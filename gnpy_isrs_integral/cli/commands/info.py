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
    """Inside the package when it came from a wheel, and beside it in a checkout."""
    package = Path(__file__).parents[2]
    return next((p for p in (package / "example_networks", package.parent / "example_networks") if p.is_dir()), package)


def _hook_state() -> str:
    """Asks a new interpreter, because this command attaches the plugin by hand."""
    probe = "import sys; hook = sys.modules.get('gnpy_isrs_integral.hook'); sys.exit(not (hook and hook.is_watching()))"
    active = subprocess.run([sys.executable, "-c", probe], check=False).returncode == 0
    return "active" if active else "not active: unset GNPY_ISRS_DISABLE, or install the package again"


def _compiled_code() -> str:
    from ...runtime.compiled import cache_folder

    folder = cache_folder()
    if folder and is_shared(folder):
        return f"not kept, as {folder} is another user's or others may write to it"
    return str(folder or "not kept")


def add_options(parser: ArgumentParser) -> None:
    parser.add_argument("--patches", action="store_true", help="each function of GNPy that we wrap, and what we ensure")


def _show_patches() -> None:
    require_patches()
    purposes = defaultdict(list)
    for patch in PATCHES:
        purposes[patch.target].append(patch.purpose)
    width = max(map(len, purposes)) + 2
    for target in sorted(purposes):
        print(f"{target:{width}}{'; '.join(purposes[target])}")


def _show_facts() -> None:
    from ...runtime.devices import all_devices

    devices = Counter(device.device_kind for device in all_devices())
    facts = {
        "gnpy-isrs-integral": version("gnpy-isrs-integral"),
        "GNPy": gnpy_version() + " (not tested with this plugin)" * (gnpy_version() not in TESTED_GNPY),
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
    (_show_patches if args.patches else _show_facts)()
