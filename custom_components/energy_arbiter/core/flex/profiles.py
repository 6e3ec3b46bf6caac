"""Commodities, and values over time with their uncertainty."""

from dataclasses import dataclass
from enum import StrEnum, auto
from math import isfinite
from typing import NamedTuple, Self


class Commodity(StrEnum):
    ELECTRICITY = auto()
    GAS = auto()
    HEAT = auto()

    @property
    def flow_unit(self) -> str:
        return "m³/s" if self is Commodity.GAS else "W"

    @property
    def billing_unit(self) -> str:
        return "m³" if self is Commodity.GAS else "kWh"


@dataclass(frozen=True, slots=True)
class Uncertain:
    """A mean, with the ranges that hold 68 % and 95 % of outcomes. They need not be symmetric."""

    low_95: float
    low_68: float
    mean: float
    high_68: float
    high_95: float

    def __post_init__(self) -> None:
        ordered = self.low_95 <= self.low_68 <= self.mean <= self.high_68 <= self.high_95
        if not (ordered and isfinite(self.high_95 - self.low_95)):
            raise ValueError("The ranges of a forecast must be finite and nest around its mean")

    @classmethod
    def exact(cls, value: float) -> Self:
        return cls(value, value, value, value, value)


class Element[T](NamedTuple):
    duration_s: float
    value: T


@dataclass(frozen=True, slots=True)
class Profile[T]:
    """A commodity's flow, one element after another. With `Uncertain` values it is a forecast."""

    commodity: Commodity
    elements: tuple[Element[T], ...]

    def __post_init__(self) -> None:
        for duration_s, value in self.elements:
            if not (duration_s > 0 and isfinite(duration_s)):
                raise ValueError("Each element of a profile needs a positive duration")
            if isinstance(value, float) and not isfinite(value):
                raise ValueError("Each element of a profile needs a finite value")

    @property
    def duration_s(self) -> float:
        return sum(element.duration_s for element in self.elements)
