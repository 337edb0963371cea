"""A span is a run of passive elements, `Fiber` and `Fused`, between two amplifiers or nodes."""

from collections.abc import Iterable, Sequence
from itertools import takewhile
from typing import Any

from gnpy.core.elements import Fiber, Fused


def follows_fibre(before: Sequence[Any]) -> bool:
    """Whether the elements before an amplifier end in a span. If they do not, it is a plain amplifier."""
    return isinstance(next((element for element in reversed(before) if not isinstance(element, Fused)), None), Fiber)


def passive_run(elements: Iterable[Any]) -> list[Any]:
    """Return the fibres and `Fused` elements with which `elements` start."""
    return list(takewhile(lambda element: isinstance(element, Fiber | Fused), elements))
