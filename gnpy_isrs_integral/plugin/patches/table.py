"""The table of patches. A patch is a function that wraps one of GNPy's, and gets the original as its first argument.

`patch` only adds a row to the table. `attachment.py` checks all the rows, and then applies them.
"""

import inspect
import sys
from collections.abc import Callable
from functools import wraps
from importlib.util import find_spec
from types import CodeType, ModuleType
from typing import Any, NamedTuple, TypeVar

F = TypeVar("F", bound=Callable[..., Any])
# A module or a class of GNPy. A module that is slow to load is given by its name, and is patched once it is imported.
Owner = ModuleType | type | str


def _rebind(name: str, original: Any, replacement: Any) -> None:
    """Reach every module that took the function with `from … import`."""
    for module in list(sys.modules.values()):
        names = getattr(module, "__dict__", None) if type(module) is type(sys) else None
        if names is not None and names.get(name) is original:
            names[name] = replacement


def _in_one_form(original: Callable[..., Any]) -> Callable[..., tuple[tuple[Any, ...], dict[str, Any]]]:
    """Sorts a call's arguments: the required ones by position, and the optional ones by name."""
    signature = inspect.signature(original)
    named = [p for p in signature.parameters.values() if p.kind is p.POSITIONAL_OR_KEYWORD]
    required = sum(p.default is p.empty for p in named)
    names = [p.name for p in named]
    needed = set(names[:required])
    open_ended = any(p.kind is p.VAR_POSITIONAL for p in signature.parameters.values())

    def sort(args: tuple[Any, ...], kwargs: dict[str, Any]) -> tuple[tuple[Any, ...], dict[str, Any]]:
        if len(args) == required or (open_ended and len(args) > required):
            return args, kwargs
        given = dict(zip(names, args, strict=False)) | kwargs
        if len(given) < len(args) + len(kwargs) or not given.keys() >= needed:
            signature.bind(*args, **kwargs)  # raises TypeError, as GNPy's function would
        return tuple(given.pop(name) for name in names[:required]), given

    return sort


def _plain_function(attribute: Any) -> Any:
    """Return the function inside a property, a static method or a class method."""
    return attribute.fget if isinstance(attribute, property) else getattr(attribute, "__func__", attribute)


def _compiled_function(module_name: str, name: str) -> CodeType | None:
    """Return the code of a module's function, without running the module."""
    spec: Any = find_spec(module_name)
    constants = spec.loader.get_code(module_name).co_consts if spec else ()
    return next((code for code in constants if isinstance(code, CodeType) and code.co_name == name), None)


class Patch(NamedTuple):
    """One row of the table: `function` wraps the attribute `name` of `owner`, whenever `when()` is true."""

    owner: Owner
    name: str
    function: Callable[..., Any]
    when: Callable[[], object] | None = None

    @property
    def target(self) -> str:
        if isinstance(self.owner, type):
            return f"{self.owner.__module__}.{self.owner.__name__}.{self.name}"
        return f"{getattr(self.owner, '__name__', self.owner)}.{self.name}"

    @property
    def purpose(self) -> str:
        return self.function.__name__.strip("_").replace("_", " ")

    @property
    def is_loaded(self) -> bool:
        return not isinstance(self.owner, str) or self.owner in sys.modules

    @property
    def holder(self) -> ModuleType | type:
        """The module or the class that has the target. It must be loaded."""
        return sys.modules[self.owner] if isinstance(self.owner, str) else self.owner

    def _parameters(self) -> tuple[list[str], list[str]] | None:
        """Return the target's parameters that the patch gets by position and by name, or None if it is missing."""
        if not self.is_loaded:
            code = _compiled_function(str(self.owner), self.name)
            return (list(code.co_varnames[: code.co_argcount]), []) if code else None
        original = _plain_function(inspect.getattr_static(self.holder, self.name, None))
        if not inspect.isfunction(original):
            return None
        by_position, by_name = [], []
        for name, parameter in inspect.signature(original).parameters.items():
            if parameter.kind is parameter.POSITIONAL_OR_KEYWORD and parameter.default is parameter.empty:
                by_position.append(name)
            elif parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY):
                by_name.append(name)
        return by_position, by_name

    def misfit(self) -> str | None:
        """Return the reason why the patch cannot wrap its target, if there is one."""
        parameters = self._parameters()
        if parameters is None:
            return f"{self.target} is missing"
        by_position, by_name = parameters
        signature = inspect.signature(self.function, follow_wrapped=False)
        try:
            signature.bind("original", *by_position, **dict.fromkeys(by_name))
        except TypeError:
            return f"{self.target} takes other arguments"
        return None

    def apply(self) -> None:
        """Put the wrapped function in the place of GNPy's own."""
        function, when = self.function, self.when
        found = inspect.getattr_static(self.holder, self.name)
        original = _plain_function(found)
        sort = _in_one_form(original)

        @wraps(original)
        def wrapper(*args: Any, **kwargs: Any) -> Any:
            if when is not None and not when():
                return original(*args, **kwargs)
            args, kwargs = sort(args, kwargs)
            return function(original, *args, **kwargs)

        is_decorated = isinstance(found, property | staticmethod | classmethod)
        setattr(self.holder, self.name, type(found)(wrapper) if is_decorated else wrapper)
        if inspect.ismodule(self.holder):
            _rebind(self.name, original, wrapper)


PATCHES: list[Patch] = []


def patch(owner: Owner, name: str, when: Callable[[], object] | None = None) -> Callable[[F], F]:
    """Add a patch of a module's function, or of a class's method or property. Unless `when()`, the original runs alone.

    However it was called, the patch gets GNPy's required arguments by position, and its optional ones by name.
    Its own name says what it ensures, and `gnpy-isrs info --patches` shows that.
    """

    def add(function: F) -> F:
        PATCHES.append(Patch(owner, name, function, when))
        return function

    return add
