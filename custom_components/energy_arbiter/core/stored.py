"""Reads stored state part by part, so that what is not understood costs only itself."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields
from math import isfinite
from typing import Any

type Parser[T] = Callable[[Any], T]

_LARGEST = 1e11
_NOT_UNDERSTOOD = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError)


def number(value: Any) -> float:
    if isinstance(value, bool) or not isfinite(value):
        raise ValueError(f"{value!r} is not a number")
    return float(value)


def amount(value: Any) -> float:
    """A count or a duration, or a moment that a date can still show."""
    if not 0 <= number(value) <= _LARGEST:
        raise ValueError(f"{value!r} is out of range")
    return float(value)


def whole(value: Any) -> int:
    return round(number(value))


def text(value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{value!r} is not a text")
    return value


def flag(value: Any) -> bool:
    if not isinstance(value, bool):
        raise TypeError(f"{value!r} is neither true nor false")
    return value


def optional[T](parse: Parser[T]) -> Parser[T | None]:
    return lambda value: None if value is None else parse(value)


class Stored:
    """A JSON object. A part that is missing takes its default; a bad one is also put in `lost`."""

    def __init__(self, value: object, path: str = "", lost: list[str] | None = None) -> None:
        self.lost = [] if lost is None else lost
        self._path = path
        self._value: Mapping[str, Any] = value if isinstance(value, Mapping) else {}
        if value is not None and value is not self._value:
            self.lost.append(path or "file")

    def __iter__(self) -> Iterator[str]:
        return iter(self._value)

    def part(self, name: str) -> Stored:
        return Stored(self._value.get(name), self._path_of(name), self.lost)

    def get[T](self, name: str, parse: Parser[T], default: T) -> T:
        found = self._parsed(name, parse, self._value[name]) if name in self._value else []
        return found[0] if found else default

    def each[T](self, name: str, parse: Parser[T]) -> list[T]:
        """The items of a list that are understood."""
        items: list[Any] = self.get(name, _listed, [])
        return [parsed for item in items for parsed in self._parsed(name, parse, item)]

    def table[T](self, name: str, parse: Parser[T]) -> dict[str, T]:
        """The entries of an object that are understood."""
        part = self.part(name)
        return {
            key: parsed
            for key, item in part._value.items()
            for parsed in part._parsed(key, parse, item)
        }

    def fill[T](self, target: T, **parsers: Parser[Any]) -> T:
        """Set a dataclass's fields, which are numbers unless a parser is named."""
        for field in fields(target):  # type: ignore[arg-type]
            parse = parsers.get(field.name, number)
            setattr(target, field.name, self.get(field.name, parse, getattr(target, field.name)))
        return target

    def _parsed[T](self, name: str, parse: Parser[T], value: Any) -> list[T]:
        try:
            return [parse(value)]
        except _NOT_UNDERSTOOD:
            self.lost.append(self._path_of(name))
            return []

    def _path_of(self, name: str) -> str:
        return f"{self._path}.{name}" if self._path else name


def _listed(value: Any) -> list[Any]:
    if not isinstance(value, list | tuple):
        raise TypeError(f"{value!r} is not a list")
    return list(value)
