"""What the model and the fibres raise. The plugin turns these into GNPy's own exceptions."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class ModelError(ValueError):
    """The input cannot be modelled, or a solve did not converge. The message gives the cause."""


class AccuracyWarning(UserWarning):
    """A result was computed, but may be outside the accuracy that was asked for."""


@contextmanager
def errors_about(subject: str) -> Iterator[None]:
    """Start the message of any `ModelError` from the block with the name of what it is about."""
    try:
        yield
    except ModelError as error:
        raise ModelError(f"{subject}: {error}") from None


_collector: ContextVar[list[str] | None] = ContextVar("collector", default=None)


def warn_accuracy(message: str) -> None:
    """Give the message to the innermost `collected_warnings` of this thread, or else as an `AccuracyWarning`."""
    messages = _collector.get()
    if messages is None:
        warnings.warn(message, AccuracyWarning, stacklevel=3)
    else:
        messages.append(message)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Holds back this thread's `warn_accuracy` messages, in a list that grows as they come. Drop it to silence them.

    `warnings.catch_warnings` would change the filters of every thread.
    """
    messages: list[str] = []
    token = _collector.set(messages)
    try:
        yield messages
    finally:
        _collector.reset(token)
