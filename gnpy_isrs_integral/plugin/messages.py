"""Turns the model's errors and warnings into GNPy's, with the name of what they are about."""

import logging
import re
from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import Any

from gnpy.core.exceptions import ParametersError

from ..errors import ModelError, collected_warnings
from ..support.progress import make_room
from ..units import THZ
from .scope import in_our_command, our_command, setting

MOST_OF_A_KIND = 3

_logger = logging.getLogger("gnpy_isrs_integral")
_told: dict[str, set[str]] = {}
_summaries: list[dict[tuple[str, str], str]] = []
_muted = ContextVar("muted", default=False)


def name_of(element: Any) -> str:
    return f'{type(element).__name__} "{element.uid}"'


def frequency_range(frequency: Any) -> str:
    return f"{min(frequency) / THZ:.3f} to {max(frequency) / THZ:.3f} THz"


def forget_warnings() -> None:
    """New input gets its warnings afresh, except inside one of our commands, which may read a file several times."""
    if not in_our_command():
        _told.clear()


@contextmanager
def as_our_command() -> Iterator[None]:
    """Run one of our commands, or its function in Python."""
    forget_warnings()
    with our_command():
        yield


def _kind(message: str) -> str:
    return re.sub(r"[-+]?[\d.]+", "", message)


def _log(subject: str, message: str) -> None:
    make_room()
    _logger.warning("%s: %s", subject, message)


def warn(subject: str, message: str) -> None:
    """Log once for each subject, and for the first few subjects alone, as a network may have thousands."""
    subjects = _told.setdefault(_kind(message), set())
    if subject not in subjects and len(subjects) < MOST_OF_A_KIND and not _muted.get():
        subjects.add(subject)
        _log(subject, message + " (no more warnings of this kind will be shown)" * (len(subjects) == MOST_OF_A_KIND))


def warn_each(subject: str, message: str) -> None:
    """Log once for each subject, however many there are."""
    subjects = _told.setdefault(_kind(message), set())
    if subject not in subjects and not _muted.get():
        subjects.add(subject)
        _log(subject, message)


def caution(subject: str, message: str) -> None:
    """A warning that the numbers may be wrong. It is never dropped, and a command's summary repeats it."""
    key = subject, _kind(message)
    if _muted.get() or (_summaries and key in _summaries[-1]):
        return
    for summary in _summaries:
        summary.setdefault(key, f"{subject}: {message}")
    warn_each(subject, message)


@contextmanager
def recorded_cautions() -> Iterator[Collection[str]]:
    """The cautions that are given inside the block."""
    _summaries.append({})
    try:
        yield _summaries[-1].values()
    finally:
        _summaries.pop()


def _is_heard(record: logging.LogRecord) -> bool:
    return record.levelno > logging.WARNING or not _muted.get()


@contextmanager
def muted() -> Iterator[None]:
    """For work that is done a second time, and has given its warnings. Other threads are still heard."""
    for name in list(logging.root.manager.loggerDict):
        if name.startswith("gnpy"):
            logging.getLogger(name).addFilter(_is_heard)
    with setting(_muted, True):
        yield


def heard() -> AbstractContextManager[None]:
    """For a warning that only muted work can give, as no later step meets its cause again."""
    return setting(_muted, False)


@contextmanager
def about(subject: str, error_type: type[Exception] = ParametersError) -> Iterator[None]:
    try:
        with collected_warnings() as messages:
            yield
    except ModelError as error:
        raise error_type(f"{subject}: {error}") from None
    for message in messages:
        warn(subject, message)
