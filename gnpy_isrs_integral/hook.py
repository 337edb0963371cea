"""Attaches the plugin when GNPy is imported. The `.pth` file runs this at every start, so it imports nothing."""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Our keys reach GNPy through its parameters or through its file readers, and whatever uses those imports one of these
# two modules. A program that imports neither, such as one that only converts units, never loads the plugin.
DOORS = ("gnpy.core.parameters", "gnpy.tools.yang_convert_utils")

_loading: set[str] = set()  # GNPy's modules whose code is running now


def _attach() -> None:
    try:
        from .plugin.attachment import attach

        attach()
    except Exception as error:  # GNPy must still start
        sys.meta_path.remove(_Finder)
        print(f"gnpy-isrs-integral could not attach to GNPy, so its keys will not work: {error!r}", file=sys.stderr)


def _finish(module_name: str) -> None:
    """Note that a module's code has run, and attach the plugin if no other is half loaded."""
    _loading.discard(module_name)
    if not _loading and is_watching() and any(door in sys.modules for door in DOORS):
        _attach()


class _Loader:
    """Stands in for the loader of one of GNPy's modules, to learn when its code has run."""

    def __init__(self, loader: "Any") -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> "Any":
        return getattr(self._loader, name)

    def exec_module(self, module: "Any") -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        _loading.add(module.__name__)
        try:
            self._loader.exec_module(module)
        except Exception:  # it may have loaded much of GNPy, which the program may go on to use
            sys.modules.pop(module.__name__, None)  # as Python is about to do
            _finish(module.__name__)
            raise
        except BaseException:
            _loading.discard(module.__name__)
            raise
        _finish(module.__name__)


class _Finder:
    @staticmethod
    def find_spec(name: str, path: "Any" = None, target: "Any" = None) -> "Any":
        if not name.startswith(("gnpy.core.", "gnpy.tools.", "gnpy.topology.")):
            return None
        for finder in sys.meta_path:
            spec = finder is not _Finder and hasattr(finder, "find_spec") and finder.find_spec(name, path, target)
            if spec:
                spec.loader = spec.loader and _Loader(spec.loader)  # type: ignore[assignment]
                return spec
        return None


def is_watching() -> bool:
    return _Finder in sys.meta_path


def watch() -> None:
    if not is_watching():
        sys.meta_path.insert(0, _Finder)


def install() -> None:
    """Attach the plugin to GNPy now. It may be called at any time, any number of times.

    If the installed GNPy does not fit the plugin, it is left as it is, with one warning.
    """
    watch()
    from .plugin.attachment import attach

    attach()


def require_patches() -> None:
    """Attach the plugin, for a function of ours that would give GNPy's own results without it.

    It raises `ModelError` if the installed GNPy does not fit the plugin.
    """
    install()
    from .errors import ModelError
    from .plugin.attachment import TESTED_GNPY, obstacle

    if reason := obstacle():
        raise ModelError(f'{reason}. The GNPy that fits is installed by: pip install "gnpy=={TESTED_GNPY[-1]}"')
