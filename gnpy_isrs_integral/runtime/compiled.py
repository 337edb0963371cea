"""`jax.jit`, with the machine code kept in the user's cache folder between runs.

JAX's own persistent cache is a process-wide setting, and still traces and lowers the function in every run.
"""

import hashlib
import os
import pickle
import platform
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from threading import Lock
from typing import Any

import jax
import jaxlib
import numpy as np
from jax.experimental import serialize_executable

from ..support.forks import check_not_forked
from ..support.private_files import is_shared, read_private
from .devices import all_devices, spare_mesh
from .settings import default_settings

MAX_FILES = 400
DIGEST_BYTES = 32
SOURCES = ("units.py", "runtime/*.py", "model/**/*.py")  # all that a kernel is written in
# Left alone, XLA drops optimisation barriers before it fuses, then repeats long expressions for every consumer.
# Do not add xla_cpu_prefer_vector_width: at 512 it is a third faster, but jaxlib 0.10.2 then gets arctan wrong.
CPU_OPTIONS: dict[str, Any] = {
    "xla_disable_hlo_passes": "cse_barrier_expander",
    "xla_cpu_experimental_ynn_fusion_type": "",
}


def cache_folder() -> Path | None:
    """Where compiled code is kept, or None when `GNPY_ISRS_CACHE` is empty."""
    if "GNPY_ISRS_CACHE" in os.environ:
        return Path(os.environ["GNPY_ISRS_CACHE"]) if os.environ["GNPY_ISRS_CACHE"] else None
    usual = {"darwin": "~/Library/Caches", "win32": "~/AppData/Local"}.get(sys.platform, "~/.cache")
    return Path(os.path.expanduser(os.environ.get("XDG_CACHE_HOME") or usual)) / "gnpy-isrs-integral"


@cache
def _environment() -> str:
    """All that machine code depends on, apart from the function and its arguments."""
    sources = hashlib.sha256()
    for path in sorted(path for pattern in SOURCES for path in Path(__file__).parents[1].glob(pattern)):
        sources.update(path.read_bytes())
    features = platform.machine()
    with suppress(OSError), open("/proc/cpuinfo") as lines:
        features += next((line for line in lines if line.startswith(("flags", "Features"))), "")
    devices = all_devices()
    hardware = [devices[0].client.platform_version, *(device.device_kind for device in devices)]
    return repr((sources.hexdigest(), jax.__version__, jaxlib.__version__, features, hardware, os.getenv("XLA_FLAGS")))


def _load(path: Path, devices: list[Any]) -> Any:
    with suppress(Exception):  # whatever is wrong with the file, compiling again mends it
        content = read_private(path)
        if hashlib.sha256(path.name.encode() + content[DIGEST_BYTES:]).digest() == content[:DIGEST_BYTES]:
            code, inputs, outputs = pickle.loads(content[DIGEST_BYTES:])
            return serialize_executable.deserialize_and_load(code, inputs, outputs, devices[0].client, devices)
    return None


def _store(path: Path, executable: Any) -> None:
    with suppress(Exception):  # a cache that cannot be written costs only time
        content = pickle.dumps(serialize_executable.serialize(executable))
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=path.parent, suffix=".kernel", delete=False) as file:
            file.write(hashlib.sha256(path.name.encode() + content).digest() + content)
        os.replace(file.name, path)
        for old in sorted(path.parent.glob("*.kernel"), key=os.path.getmtime)[:-MAX_FILES]:
            old.unlink()


class Kernel:
    """A compiled function. Positional arguments are arrays, and keyword arguments are static."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self._executables: dict[Any, Any] = {}
        self._compiling = Lock()

    @default_settings()
    def __call__(self, *arrays: Any, **static: Any) -> Any:
        check_not_forked()
        leaves, tree = jax.tree.flatten(arrays)
        if any(isinstance(leaf, jax.core.Tracer) for leaf in leaves):
            return jax.jit(partial(self.function, **static))(*arrays)
        if spare := spare_mesh():
            arrays = jax.tree.map(np.asarray, arrays)
            static |= {"mesh": spare} if "mesh" in static else {}
        key = (tree, tuple((leaf.shape, leaf.dtype) for leaf in leaves), tuple(sorted(static.items())), spare)
        if key not in self._executables:
            with self._compiling:
                if key not in self._executables:
                    self._executables[key] = self._compile(key, arrays, static)
        return self._executables[key](*arrays)

    def _compile(self, key: Any, arrays: Any, static: dict[str, Any]) -> Any:
        name = f"{self.function.__module__}.{self.function.__name__}"
        lasting = [f"{v.__module__}.{v.__name__}" if callable(v) and k != "mesh" else v for k, v in key[2]]
        mesh = static.get("mesh", key[3])
        devices = list(mesh.devices) if mesh else jax.local_devices()[:1]
        digest = hashlib.sha256(f"{_environment()}{devices[0].platform}{name}{key[:2]}{lasting}".encode()).hexdigest()
        folder = cache_folder() if jax.process_count() == 1 else None
        path = folder / f"{digest}.kernel" if folder and not is_shared(folder) else None
        executable = _load(path, devices) if path else None
        if executable is None:
            lowered = jax.jit(partial(self.function, **static)).lower(*arrays)
            try:
                executable = lowered.compile(CPU_OPTIONS if devices[0].platform == "cpu" else None)
            except jax.errors.JaxRuntimeError:  # another version of XLA may not know an option
                executable = lowered.compile()
            if path:
                _store(path, executable)
        return executable
