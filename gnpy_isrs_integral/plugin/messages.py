"""Logs the plugin's warnings, and turns the model's errors into GNPy's, with the name of what they are about.

A warning has a subject, such as `Fiber "span 1"`, and a message. Messages that differ only in their numbers are of one
kind, and a subject gets each kind once. There are three ways to warn:

- `warn` names only the first few subjects, because a network may have thousands with the same fault.
- `warn_each` names every subject.
- `caution` names every subject, and a command repeats it after its summary. Use it when the numbers may be wrong.
"""

import logging
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

from gnpy.core.exceptions import ParametersError

from ..errors import ModelError, collected_warnings
from ..inputs import Floats
from ..support.progress import make_room
from ..units import THZ
from .gnpy_types import Element
from .scope import in_our_command, our_command, setting

MOST_OF_A_KIND = 3  # how many subjects `warn` names for one kind of message

_logger = logging.getLogger("gnpy_isrs_integral")
_subjects_by_kind: dict[str, set[str]] = {}  # the warnings that have been logged
# For each open `recorded_cautions` block, outermost first, the text of its cautions by subject and kind.
_summaries: list[dict[tuple[str, str], str]] = []
_muted = ContextVar("muted", default=False)


def name_of(element: Element) -> str:
    """Return an element's name for a message, such as `Fiber "span 1"`."""
    return f'{type(element).__name__} "{element.uid}"'


def frequency_range(frequency: Sequence[float] | Floats) -> str:
    """Return the range of some frequencies in Hz as text, such as `191.300 to 196.100 THz`."""
    return f"{min(frequency) / THZ:.3f} to {max(frequency) / THZ:.3f} THz"


def forget_warnings() -> None:
    """Let new input get its warnings afresh, except inside one of our commands, which may read a file several times."""
    if not in_our_command():
        _subjects_by_kind.clear()


@contextmanager
def as_our_command() -> Iterator[None]:
    """Run the block as one of our commands, which starts with no warnings given. This works as a decorator too."""
    forget_warnings()
    with our_command():
        yield


def _kind_of(message: str) -> str:
    """Return a message without its numbers."""
    return re.sub(r"[-+]?[\d.]+", "", message)


def _log(subject: str, message: str) -> None:
    make_room()  # a progress bar may be on the terminal's last line
    _logger.warning("%s: %s", subject, message)


def warn(subject: str, message: str) -> None:
    """Log a warning once for each subject, and only for the first `MOST_OF_A_KIND` subjects."""
    subjects = _subjects_by_kind.setdefault(_kind_of(message), set())
    if subject in subjects or len(subjects) >= MOST_OF_A_KIND or _muted.get():
        return
    subjects.add(subject)
    if len(subjects) == MOST_OF_A_KIND:
        message += " (no more warnings of this kind will be shown)"
    _log(subject, message)


def warn_each(subject: str, message: str) -> None:
    """Log a warning once for each subject, however many there are."""
    subjects = _subjects_by_kind.setdefault(_kind_of(message), set())
    if subject in subjects or _muted.get():
        return
    subjects.add(subject)
    _log(subject, message)


def caution(subject: str, message: str) -> None:
    """Warn that the numbers may be wrong. No subject is left out, and a command's summary repeats the warning."""
    key = (subject, _kind_of(message))
    is_recorded = bool(_summaries) and key in _summaries[-1]
    if is_recorded or _muted.get():
        return
    for summary in _summaries:
        summary.setdefault(key, f"{subject}: {message}")
    warn_each(subject, message)


@contextmanager
def recorded_cautions() -> Iterator[Collection[str]]:
    """Yield a collection that grows by the text of each caution that is given inside the block."""
    _summaries.append({})
    try:
        yield _summaries[-1].values()
    finally:
        _summaries.pop()


def _is_heard(record: logging.LogRecord) -> bool:
    """Return whether a log record passes. Errors do so even in a muted block."""
    return record.levelno > logging.WARNING or not _muted.get()


@contextmanager
def muted() -> Iterator[None]:
    """Silence our warnings and GNPy's, for work that is done a second time. Other threads are still heard."""
    for name in list(logging.root.manager.loggerDict):
        if name.startswith("gnpy"):
            # The filter stays on the logger. It passes everything outside a muted block, and is never added twice.
            logging.getLogger(name).addFilter(_is_heard)
    with setting(_muted, True):
        yield


def heard() -> AbstractContextManager[None]:
    """Undo `muted` inside the block, for a warning whose cause only the muted work meets."""
    return setting(_muted, False)


@contextmanager
def about(subject: str, error_type: type[Exception] = ParametersError) -> Iterator[None]:
    """Put the name of `subject` on the model's errors and warnings from the block.

    A `ModelError` is raised again as `error_type`, which GNPy's commands report without a traceback. The model's
    warnings are logged with `warn` when the block ends.
    """
    try:
        with collected_warnings() as messages:
            yield
    except ModelError as error:
        raise error_type(f"{subject}: {error}") from None
    for message in messages:
        warn(subject, message)
