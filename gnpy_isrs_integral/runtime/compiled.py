"""`jax.jit`, with the machine code kept in the user's cache folder between runs.

JAX's own persistent cache is a process-wide setting, and still traces and lowers the function in every run.

A file's name is a hash of all that its code depends on, so a stale file is never found. Its content is a checksum and
then the pickled code. Loading code runs it, so only a file that nobody else can have written is read. See "Compiled
code" in docs/devices.md.
"""

import hashlib
import os
import pickle
import platform
import sys
import tempfile
from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from threading import Lock
from typing import Any, NamedTuple

import jax
import jaxlib
import numpy as np
from jax.experimental import serialize_executable
from jax.sharding import Mesh
from jax.stages import Compiled

from ..support.forks import check_not_forked
from ..support.private_files import is_shared, read_private
from .arrays import Arrays
from .devices import JaxDevice, all_devices, spare_mesh
from .jax_defaults import default_settings

MAX_FILES = 400  # Beyond this many files in the cache, those that were written longest ago are deleted.
CHECKSUM_BYTES = 32  # SHA-256
SOURCES = ("units.py", "runtime/*.py", "model/**/*.py")  # all the files that a kernel may be written in
# Left alone, XLA drops optimisation barriers before it fuses, then repeats long expressions for every consumer.
# Do not add xla_cpu_prefer_vector_width: at 512 it is a third faster, but jaxlib 0.10.2 then gets arctan wrong.
CPU_OPTIONS: dict[str, str | bool] = {
    "xla_disable_hlo_passes": "cse_barrier_expander",
    "xla_cpu_experimental_ynn_fusion_type": "",
}


def cache_folder() -> Path | None:
    """Return the folder where compiled code is kept, or None if `GNPY_ISRS_CACHE` is set to nothing."""
    chosen = os.environ.get("GNPY_ISRS_CACHE")
    if chosen is not None:
        return Path(chosen) if chosen else None
    platform_default = {"darwin": "~/Library/Caches", "win32": "~/AppData/Local"}.get(sys.platform, "~/.cache")
    user_cache = os.environ.get("XDG_CACHE_HOME") or platform_default
    return Path(os.path.expanduser(user_cache)) / "gnpy-isrs-integral"


def _sources_digest() -> str:
    """Hash the source of every kernel, so that an edit never meets old machine code."""
    package = Path(__file__).parents[1]
    paths = [path for pattern in SOURCES for path in package.glob(pattern)]
    digest = hashlib.sha256()
    for path in sorted(paths):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def _cpu_features() -> str:
    """Return the processor's architecture and, where Linux lists them, its instruction sets."""
    with suppress(OSError), open("/proc/cpuinfo") as lines:
        for line in lines:
            if line.startswith(("flags", "Features")):
                return platform.machine() + line
    return platform.machine()


@cache
def _environment() -> str:
    """Describe all that machine code depends on, apart from the function and its arguments."""
    devices = all_devices()
    hardware = [devices[0].client.platform_version, *(device.device_kind for device in devices)]
    versions = (jax.__version__, jaxlib.__version__)
    return repr((_sources_digest(), *versions, _cpu_features(), hardware, os.getenv("XLA_FLAGS")))


def _checksum(path: Path, pickled: bytes) -> bytes:
    """Hash a file's code together with its name, so that a renamed file fails as a damaged one does."""
    return hashlib.sha256(path.name.encode() + pickled).digest()


def _load(path: Path, devices: list[JaxDevice]) -> Compiled | None:
    """Load compiled code, or return None if the file is missing, damaged or not private."""
    with suppress(Exception):  # Whatever is wrong with the file, compiling again mends it.
        content = read_private(path)
        checksum = content[:CHECKSUM_BYTES]
        pickled = content[CHECKSUM_BYTES:]
        if checksum == _checksum(path, pickled):
            code, input_tree, output_tree = pickle.loads(pickled)
            return serialize_executable.deserialize_and_load(code, input_tree, output_tree, devices[0].client, devices)
    return None


def _store(path: Path, executable: Compiled) -> None:
    """Write compiled code to the cache, and delete the oldest files if there are too many."""
    with suppress(Exception):  # A cache that cannot be written costs only time.
        pickled = pickle.dumps(serialize_executable.serialize(executable))
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        # The file gets its name only when it is whole, because another run may be reading the cache.
        with tempfile.NamedTemporaryFile(dir=path.parent, suffix=".kernel", delete=False) as file:
            file.write(_checksum(path, pickled) + pickled)
        os.replace(file.name, path)
        oldest_first = sorted(path.parent.glob("*.kernel"), key=os.path.getmtime)
        for old in oldest_first[:-MAX_FILES]:
            old.unlink()


def _qualified_name(function: Callable[..., object]) -> str:
    return f"{function.__module__}.{function.__name__}"


class _CallSignature(NamedTuple):
    """All that tells one compilation of a kernel from another, inside one process."""

    tree: Hashable  # how the arrays are nested
    array_types: tuple[Hashable, ...]  # each array's shape and dtype
    static: tuple[tuple[str, Hashable], ...]  # the keyword arguments, sorted by name
    spare_mesh: Mesh | None


class Kernel:
    """A compiled function, usually made by writing `@Kernel` above its definition.

    Positional arguments are arrays, or tuples of them. Keyword arguments are static: they must be hashable, and each
    new value is a new compilation. A keyword argument named `mesh` gives the devices to run on.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self._executables: dict[_CallSignature, Compiled] = {}
        self._compiling = Lock()

    @default_settings()
    def __call__(self, *arrays: Any, **static: Any) -> Any:
        """Run the function. The first call with each signature loads it from the cache, or compiles it."""
        check_not_forked()
        leaves, tree = jax.tree.flatten(arrays)
        if any(isinstance(leaf, jax.core.Tracer) for leaf in leaves):
            # Machine code cannot be traced, so the function becomes a part of the caller's own program.
            return jax.jit(partial(self.function, **static))(*arrays)

        spare = spare_mesh()
        if spare is not None:
            # This is a callback, whose work must keep off the usual devices. Arrays may have been left on those.
            arrays = jax.tree.map(np.asarray, arrays)
            if "mesh" in static:
                static["mesh"] = spare

        array_types = tuple((leaf.shape, leaf.dtype) for leaf in leaves)
        signature = _CallSignature(tree, array_types, tuple(sorted(static.items())), spare)
        if signature not in self._executables:
            with self._compiling:
                if signature not in self._executables:  # Another thread may have compiled it while this one waited.
                    self._executables[signature] = self._load_or_compile(signature, arrays, static)
        return self._executables[signature](*arrays)

    def _load_or_compile(self, signature: _CallSignature, arrays: Arrays, static: dict[str, Any]) -> Compiled:
        """Take the machine code from the cache if it is there. Otherwise compile it, and store it."""
        mesh = static.get("mesh", signature.spare_mesh)
        devices = list(mesh.devices) if mesh else jax.local_devices()[:1]
        path = self._cache_path(signature, devices[0].platform)
        if path is not None:
            stored = _load(path, devices)
            if stored is not None:
                return stored

        lowered = jax.jit(partial(self.function, **static)).lower(*arrays)
        try:
            executable = lowered.compile(CPU_OPTIONS if devices[0].platform == "cpu" else None)
        except jax.errors.JaxRuntimeError:  # Another version of XLA may not know an option.
            executable = lowered.compile()
        if path is not None:
            _store(path, executable)
        return executable

    def _cache_path(self, signature: _CallSignature, device_platform: str) -> Path | None:
        """Return the file for this compilation, or None if the cache is off, is not private, or this is a cluster."""
        folder = cache_folder()
        if folder is None or jax.process_count() > 1 or is_shared(folder):
            return None
        # A function prints with its address, which changes from run to run, so its name stands in for it.
        static_values = [
            _qualified_name(value) if callable(value) and name != "mesh" else value for name, value in signature.static
        ]
        arguments = f"{(signature.tree, signature.array_types)}{static_values}"
        description = f"{_environment()}{device_platform}{_qualified_name(self.function)}{arguments}"
        return folder / f"{hashlib.sha256(description.encode()).hexdigest()}.kernel"
