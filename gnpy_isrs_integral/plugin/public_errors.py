"""Bad input is a `ModelError` in every public function, also where GNPy is the one that finds it.

Each such error is still of GNPy's class too, so a program may catch either.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from gnpy.core import exceptions

from ..errors import ModelError


class ParametersError(ModelError, exceptions.ParametersError):
    pass


class EquipmentConfigError(ModelError, exceptions.EquipmentConfigError):
    pass


class NetworkTopologyError(ModelError, exceptions.NetworkTopologyError):
    pass


class ConfigurationError(ModelError, exceptions.ConfigurationError):
    pass


class DisjunctionError(ModelError, exceptions.DisjunctionError):
    pass


class ServiceError(ModelError, exceptions.ServiceError):
    pass


class SpectrumError(ModelError, exceptions.SpectrumError):
    pass


class MissingFileError(ModelError, FileNotFoundError):
    pass


class FolderError(ModelError, IsADirectoryError):
    pass


class NoFolderError(ModelError, NotADirectoryError):
    pass


class ForbiddenFileError(ModelError, PermissionError):
    pass


class FileError(ModelError, OSError):
    pass


# By the class that each stands in for. A subclass comes before its base.
TWINS: dict[type[Exception], type[ModelError]] = {
    twin.__bases__[1]: twin
    for twin in (
        *(ParametersError, EquipmentConfigError, NetworkTopologyError, ConfigurationError),
        *(DisjunctionError, ServiceError, SpectrumError),
        *(MissingFileError, FolderError, NoFolderError, ForbiddenFileError, FileError),
    )
}


@contextmanager
def model_errors() -> Iterator[None]:
    """Raise each of GNPy's errors, and each about a file, as its twin. This works as a decorator too."""
    try:
        yield
    except ModelError:
        raise
    except tuple(TWINS) as error:
        twin = next(twin for original, twin in TWINS.items() if isinstance(error, original))(*error.args)
        if isinstance(error, OSError) and isinstance(twin, OSError):
            twin.errno = error.errno
            twin.strerror = error.strerror
            twin.filename = error.filename
            twin.args = (f"{error.filename}: {error.strerror}",)
        raise twin from None
    except ValueError as error:  # GNPy raises this one for a spectrum that no amplifier passes
        raise ModelError(*error.args) from error
