"""Makes bad input a `ModelError` in every public function, also where GNPy is the one that finds it.

Each of GNPy's errors, and each error about a file, has a twin here that is both a `ModelError` and of the original
class. So a program may catch either.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from gnpy.core import exceptions

from ..errors import ModelError


class ParametersError(ModelError, exceptions.ParametersError):
    """An element or the simulation has a bad parameter."""


class EquipmentConfigError(ModelError, exceptions.EquipmentConfigError):
    """The equipment library is wrong or incomplete."""


class NetworkTopologyError(ModelError, exceptions.NetworkTopologyError):
    """The topology is wrong."""


class ConfigurationError(ModelError, exceptions.ConfigurationError):
    """The input is wrong in some other way."""


class DisjunctionError(ModelError, exceptions.DisjunctionError):
    """Requests that must take disjoint routes cannot do so."""


class ServiceError(ModelError, exceptions.ServiceError):
    """A service request is wrong."""


class SpectrumError(ModelError, exceptions.SpectrumError):
    """The spectrum is wrong."""


class MissingFileError(ModelError, FileNotFoundError):
    """A file does not exist."""


class FolderError(ModelError, IsADirectoryError):
    """A path names a folder where a file is needed."""


class NoFolderError(ModelError, NotADirectoryError):
    """A path names a file where a folder is needed."""


class ForbiddenFileError(ModelError, PermissionError):
    """The user may not read or write a file."""


class FileError(ModelError, OSError):
    """A file cannot be read or written for some other reason."""


# Each twin, by the class that it stands in for. The first match counts, so a subclass comes before its base.
TWINS: dict[type[Exception], type[ModelError]] = {
    exceptions.ParametersError: ParametersError,
    exceptions.EquipmentConfigError: EquipmentConfigError,
    exceptions.NetworkTopologyError: NetworkTopologyError,
    exceptions.ConfigurationError: ConfigurationError,
    exceptions.DisjunctionError: DisjunctionError,
    exceptions.ServiceError: ServiceError,
    exceptions.SpectrumError: SpectrumError,
    FileNotFoundError: MissingFileError,
    IsADirectoryError: FolderError,
    NotADirectoryError: NoFolderError,
    PermissionError: ForbiddenFileError,
    OSError: FileError,
}


def _twin_of(error: Exception) -> ModelError:
    """Return the same error as an object of its twin class."""
    twin_class = next(twin for original, twin in TWINS.items() if isinstance(error, original))
    twin = twin_class(*error.args)
    if isinstance(error, OSError) and isinstance(twin, OSError):
        twin.errno = error.errno
        twin.strerror = error.strerror
        twin.filename = error.filename
        twin.args = (f"{error.filename}: {error.strerror}",)
    return twin


@contextmanager
def model_errors() -> Iterator[None]:
    """Raise each of GNPy's errors, and each about a file, as its twin. This works as a decorator too."""
    try:
        yield
    except ModelError:
        raise
    except tuple(TWINS) as error:
        raise _twin_of(error) from None
    except ValueError as error:  # GNPy raises this one for a spectrum that no amplifier passes
        raise ModelError(*error.args) from error
