"""Finds the spans in a list of elements.

A span is a run of passive elements, `Fiber` and `Fused`, between two amplifiers or nodes. Auto-design and restoring
amplifiers undo the loss of the whole run. The model's `Span` is less than that: one fibre, without its connectors.
"""

from collections.abc import Iterable, Sequence
from itertools import takewhile

from gnpy.core.elements import Fiber, Fused

from ..gnpy_types import Element


def passive_run(elements: Iterable[Element]) -> list[Fiber | Fused]:
    """Return the fibres and `Fused` elements with which `elements` start."""
    return list(takewhile(lambda element: isinstance(element, Fiber | Fused), elements))


def follows_fibre(before: Sequence[Element]) -> bool:
    """Return whether the elements before an amplifier end in a fibre, apart from any `Fused` elements.

    If they do not, a restoring amplifier has no span to undo, and acts as a plain one.
    """
    for element in reversed(before):
        if not isinstance(element, Fused):
            return isinstance(element, Fiber)
    return False
