"""Attaches the plugin when GNPy is imported.

The file `gnpy_isrs_integral.pth` calls `watch` at the start of every Python process, even one that never uses GNPy. So
this module imports nothing but `sys` until it is needed, not even `typing`.

`watch` puts a finder in front of Python's import system, which follows the loading of GNPy's modules. They import each
other, and a half-loaded module cannot be patched. So the plugin attaches when the outermost of those imports ends.
"""

import sys

TYPE_CHECKING = False  # type checkers take this name for true, as they do the one in `typing`
if TYPE_CHECKING:
    from collections.abc import Sequence
    from importlib.abc import Loader
    from importlib.machinery import ModuleSpec
    from types import ModuleType

WATCHED_PACKAGES = ("gnpy.core.", "gnpy.tools.", "gnpy.topology.")
# Our keys reach GNPy through its parameters or through its file readers, and whatever uses those imports one of these
# two modules. A program that imports neither, such as one that only converts units, never loads the plugin.
TRIGGER_MODULES = ("gnpy.core.parameters", "gnpy.tools.yang_convert_utils")

_loading: set[str] = set()  # GNPy's modules whose code is running now


def _attach() -> None:
    """Attach the plugin during an import of GNPy. If that fails, say so and stop watching."""
    try:
        from .plugin.attachment import attach

        attach()
    except Exception as error:  # GNPy must still start
        sys.meta_path.remove(_Finder)
        print(f"gnpy-isrs-integral could not attach to GNPy, so its keys will not work: {error!r}", file=sys.stderr)


def _finish(module_name: str) -> None:
    """Note that a module's code has run, and attach the plugin if no other is half loaded."""
    _loading.discard(module_name)
    if not _loading and is_watching() and any(name in sys.modules for name in TRIGGER_MODULES):
        _attach()


class _Loader:
    """Stands in for the loader of one of GNPy's modules, to learn when its code has run."""

    def __init__(self, loader: "Loader") -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> object:
        return getattr(self._loader, name)

    def exec_module(self, module: "ModuleType") -> None:
        """Run the module's code with its real loader, which is also the one that the module keeps."""
        assert module.__spec__
        module.__spec__.loader = self._loader
        module.__loader__ = self._loader
        _loading.add(module.__name__)
        try:
            self._loader.exec_module(module)
        except Exception:  # it may have loaded much of GNPy, which the program may go on to use
            sys.modules.pop(module.__name__, None)  # as Python is about to do
            _finish(module.__name__)
            raise
        except BaseException:  # Ctrl-C or an exit, which attaching must not delay
            _loading.discard(module.__name__)
            raise
        _finish(module.__name__)


class _Finder:
    """An entry of `sys.meta_path` that lets the other finders find GNPy's modules, and gives each a `_Loader`."""

    @staticmethod
    def find_spec(
        name: str, path: "Sequence[str] | None" = None, target: "ModuleType | None" = None
    ) -> "ModuleSpec | None":
        """Return the spec of one of GNPy's modules, or None to leave any other module to Python."""
        if not name.startswith(WATCHED_PACKAGES):
            return None
        for finder in sys.meta_path:
            if finder is _Finder or not hasattr(finder, "find_spec"):
                continue
            spec = finder.find_spec(name, path, target)
            if spec:
                if spec.loader:
                    spec.loader = _Loader(spec.loader)  # type: ignore[assignment]
                return spec
        return None


def is_watching() -> bool:
    """Return whether GNPy's imports are being followed."""
    return _Finder in sys.meta_path


def watch() -> None:
    """Follow GNPy's imports from now on, so that the plugin attaches when they end."""
    if not is_watching():
        sys.meta_path.insert(0, _Finder)


def install() -> None:
    """Attach the plugin to GNPy now, so that GNPy's functions understand our keys.

    The start-up hook normally does this when GNPy is imported. Call `install` where that hook does not run, as with
    `GNPY_ISRS_DISABLE=1` or `python -S`. It may be called at any time, any number of times. Input that has none of our
    keys still gives GNPy's own results.

    If the installed GNPy does not fit the plugin, it is left as it is, with one warning on standard error.

    Examples:
        Once the plugin is attached, GNPy's simulation parameters take our solver's options.

        >>> from gnpy_isrs_integral import install
        >>> install()
        >>> from gnpy.core.parameters import NLIParams
        >>> NLIParams(method={"accuracy": "high"}).method
        'isrs_gn_integral'
    """
    watch()
    from .plugin.attachment import attach

    attach()


def require_patches() -> None:
    """Attach the plugin, for a function of ours that would give GNPy's own results without it.

    Raises:
        ModelError: The installed GNPy does not fit the plugin.
    """
    install()
    from .errors import ModelError
    from .plugin.attachment import TESTED_GNPY, obstacle

    reason = obstacle()
    if reason:
        raise ModelError(f'{reason}. The GNPy that fits is installed by: pip install "gnpy=={TESTED_GNPY[-1]}"')
