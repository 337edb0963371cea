"""The base class of the parsed values of our keys."""

from typing import Any, Self


class Parsed:
    """A key's checked value, which is never changed after it is made.

    GNPy copies its elements deeply and often. The copies share this object, which saves time, and lets a cache tell by
    its identity that two elements have the same value.

    Attributes:
        arguments: What the constructor was given, with the key's value first. Unpickling parses them again.
    """

    arguments: tuple[Any, ...]

    def __deepcopy__(self, _: object) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self.arguments

    def __repr__(self) -> str:
        """Show the start of the value, which may hold a long table."""
        return f"{self.arguments[0]!r:.200}"
