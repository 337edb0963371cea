"""A key's checked value. It is immutable, so copies of an element share it."""

from typing import Any, Self


class Parsed:
    arguments: tuple[Any, ...]

    def __deepcopy__(self, _: object) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self.arguments

    def __repr__(self) -> str:
        return f"{self.arguments[0]!r:.200}"
