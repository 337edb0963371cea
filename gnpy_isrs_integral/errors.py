"""The error and the warning that the model and the fibres give. The plugin turns them into GNPy's own."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class ModelError(ValueError):
    """The input cannot be modelled, or a solve did not converge. The message gives the cause.

    It is a `ValueError`. Inside GNPy's own functions it becomes GNPy's `ConfigurationError`.

    Examples:
        >>> from gnpy_isrs_integral import ModelError, Pump
        >>> try:
        ...     Pump(frequency=206e12, power=-0.1)
        ... except ModelError as error:
        ...     print(error)
        pump power must be finite and not negative
    """


class AccuracyWarning(UserWarning):
    """A result was computed, but may be outside the accuracy that was asked for.

    It is also given for fibre data that is possible but hardly meant, or that does not cover the channels. Inside
    GNPy's own functions it becomes a log message. To refuse such results, make it an error with the `warnings` module.

    Examples:
        Here a mode-field diameter is given in the place of an area.

        >>> import warnings
        >>> from gnpy_isrs_integral import AccuracyWarning, wideband_fibre
        >>> datasheet = {"effective_area_um2": {"1550": 10.4}}
        >>> with warnings.catch_warnings(record=True) as caught:
        ...     warnings.simplefilter("always", AccuracyWarning)
        ...     fibre = wideband_fibre({"datasheet": datasheet}, loss_db_km=0.2)
        >>> any("likely a mode-field diameter" in str(warning.message) for warning in caught)
        True
    """


@contextmanager
def errors_about(subject: str) -> Iterator[None]:
    """Start the message of any `ModelError` from the block with `subject`, such as the name of the file being read."""
    try:
        yield
    except ModelError as error:
        raise ModelError(f"{subject}: {error}") from None


# The list of the innermost `collected_warnings` block. Each thread has its own, and it is None outside such a block.
_collector: ContextVar[list[str] | None] = ContextVar("collector", default=None)


def warn_accuracy(message: str) -> None:
    """Give an `AccuracyWarning`, or add the message to this thread's innermost `collected_warnings` if there is one."""
    messages = _collector.get()
    if messages is None:
        warnings.warn(message, AccuracyWarning, stacklevel=3)
    else:
        messages.append(message)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Hold back this thread's `warn_accuracy` messages, and yield a list that grows as they come.

    The caller decides what becomes of them, and silences them by ignoring the list. `warnings.catch_warnings` cannot
    do this job, because it changes the filters of every thread.
    """
    messages: list[str] = []
    token = _collector.set(messages)
    try:
        yield messages
    finally:
        _collector.reset(token)
