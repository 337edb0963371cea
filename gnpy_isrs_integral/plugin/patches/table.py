'''The table of patches. A patch is a function that wraps one of GNPy's, and gets the original as its first argument.

    @patch(json_io, "load_initial_spectrum", when=plugin_is_active)
    def load_spectrum_names_the_file_in_errors(original: Original[Spectrum], filename: Path) -> Spectrum:
        """Say what the patch changes, and what GNPy does alone."""
        ...

`patch` only adds a row to the table. `attachment.py` checks all the rows, and then applies them in order. So where two
patches have one target, the later one runs first, and its `original` is the earlier one.
'''

import inspect
import sys
from collections.abc import Callable
from functools import wraps
from importlib.abc import InspectLoader
from importlib.util import find_spec
from types import CodeType, ModuleType
from typing import Any, NamedTuple, TypeAlias, TypeVar, cast

Result = TypeVar("Result")
PatchFunction = TypeVar("PatchFunction", bound=Callable[..., Any])

# The function that a patch wraps, by what it returns. It takes the same arguments as GNPy's, `self` included.
Original: TypeAlias = Callable[..., Result]
# A module or a class of GNPy. A module that is slow to load is given by its name, and is patched once it is imported.
Owner: TypeAlias = ModuleType | type | str
# A call's arguments: those given by position, and those given by name.
Arguments: TypeAlias = tuple[tuple[object, ...], dict[str, object]]


def _rebind(name: str, original: object, replacement: object) -> None:
    """Replace a function in every loaded module that took it with `from … import`."""
    for module in list(sys.modules.values()):
        if type(module) is ModuleType and vars(module).get(name) is original:
            vars(module)[name] = replacement


def _argument_sorter(original: Original[object]) -> Callable[[tuple[object, ...], dict[str, object]], Arguments]:
    """Return a function that sorts a call's arguments: the required ones by position, and the optional ones by name.

    GNPy calls some of its functions in more than one way. After sorting, a patch has only one form to deal with.
    """
    signature = inspect.signature(original)
    parameters = signature.parameters.values()
    ordinary = [parameter for parameter in parameters if parameter.kind is parameter.POSITIONAL_OR_KEYWORD]
    names = [parameter.name for parameter in ordinary]
    required = [parameter.name for parameter in ordinary if parameter.default is parameter.empty]
    required_count = len(required)
    required_set = set(required)
    takes_star_args = any(parameter.kind is parameter.VAR_POSITIONAL for parameter in parameters)

    def sort(args: tuple[object, ...], kwargs: dict[str, object]) -> Arguments:
        if len(args) == required_count or (takes_star_args and len(args) > required_count):
            return args, kwargs
        given = dict(zip(names, args, strict=False)) | kwargs
        has_surplus = len(given) < len(args) + len(kwargs)  # there are too many, or one is given twice
        if has_surplus or not given.keys() >= required_set:
            signature.bind(*args, **kwargs)  # raises TypeError, as GNPy's function would
        by_position = tuple(given.pop(name) for name in required)
        return by_position, given

    return sort


def _plain_function(attribute: Any) -> Any:
    """Return the function inside a property, a static method or a class method, and anything else as it is."""
    if isinstance(attribute, property):
        return attribute.fget
    return getattr(attribute, "__func__", attribute)


def _compiled_function(module_name: str, name: str) -> CodeType | None:
    """Return the code of a module's function without running the module, or None if either is missing."""
    spec = find_spec(module_name)
    if spec is None:
        return None
    module_code = cast(InspectLoader, spec.loader).get_code(module_name)
    for constant in module_code.co_consts if module_code else ():
        if isinstance(constant, CodeType) and constant.co_name == name:
            return constant
    return None


class Patch(NamedTuple):
    """One row of the table: `function` wraps the attribute `name` of `owner`, whenever `when()` is true."""

    owner: Owner
    name: str
    function: Callable[..., Any]
    when: Callable[[], object] | None = None

    @property
    def target(self) -> str:
        """The full dotted name of the function of GNPy that is wrapped."""
        if isinstance(self.owner, type):
            return f"{self.owner.__module__}.{self.owner.__name__}.{self.name}"
        return f"{getattr(self.owner, '__name__', self.owner)}.{self.name}"

    @property
    def purpose(self) -> str:
        """The patch's name as words, which `gnpy-isrs info --patches` prints."""
        return self.function.__name__.strip("_").replace("_", " ")

    @property
    def is_loaded(self) -> bool:
        """Whether the target's module has been imported, so that the patch can be applied."""
        return not isinstance(self.owner, str) or self.owner in sys.modules

    @property
    def holder(self) -> ModuleType | type:
        """The module or the class that has the target. It must be loaded."""
        return sys.modules[self.owner] if isinstance(self.owner, str) else self.owner

    def _parameters(self) -> tuple[list[str], list[str]] | None:
        """Return the target's parameters that the patch gets by position and by name, or None if it is missing."""
        if not self.is_loaded:
            code = _compiled_function(str(self.owner), self.name)
            if code is None:
                return None
            return list(code.co_varnames[: code.co_argcount]), []
        original = _plain_function(inspect.getattr_static(self.holder, self.name, None))
        if not inspect.isfunction(original):
            return None
        by_position = []
        by_name = []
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
        function = self.function
        when = self.when
        attribute = inspect.getattr_static(self.holder, self.name)
        original = _plain_function(attribute)
        sort_arguments = _argument_sorter(original)

        @wraps(original)
        def wrapper(*args: object, **kwargs: object) -> object:
            if when is not None and not when():
                return original(*args, **kwargs)
            args, kwargs = sort_arguments(args, kwargs)
            return function(original, *args, **kwargs)

        if isinstance(attribute, property | staticmethod | classmethod):
            setattr(self.holder, self.name, type(attribute)(wrapper))
        else:
            setattr(self.holder, self.name, wrapper)
        if inspect.ismodule(self.holder):
            _rebind(self.name, original, wrapper)


PATCHES: list[Patch] = []


def patch(
    owner: Owner, name: str, when: Callable[[], object] | None = None
) -> Callable[[PatchFunction], PatchFunction]:
    """Return a decorator that adds a patch of a module's function, or of a class's method or property, to the table.

    However the target is called, the patch gets GNPy's required arguments by position, and its optional ones by name.
    The patch's own name says what it wraps and does, and `gnpy-isrs info --patches` shows that.

    Args:
        owner: The module or class of GNPy that has the target, or a module's name.
        name: The target's name in `owner`.
        when: A condition that is asked at every call. While it is false, the original runs alone.
    """

    def add(function: PatchFunction) -> PatchFunction:
        PATCHES.append(Patch(owner, name, function, when))
        return function

    return add
