"""A number that is typed as text. A browser's number field would turn 0,30 into 30."""

import re
from collections.abc import Mapping
from math import isfinite
from typing import Any

from homeassistant.helpers.selector import TextSelector

from ..outlook.price_units import HUNDREDTHS
from .errors import FormError, Question

_NUMBER = re.compile(r"([+-]?[\d.,]*\d[.,]?)(.*)", re.ASCII)
# Between digits, only that which sets off thousands: 3 16 is no number.
_SPACING = re.compile(r"(?<!\d)\s|\s(?!\d)|(?<=\d)[\s'\u2019](?=\d{3}(?!\d))")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*")
_BOTH_MARKS = re.compile(r"([+-]?[1-9]\d{0,2}([.,])\d{3}(?:\2\d{3})*)(?!\2)[.,](\d+)")
_LONGEST = 40
_LEAST_USUAL_W = 100
# By a field's unit: the others in which it may be typed.
_OTHER_UNITS: Mapping[str, Mapping[str, float]] = {
    "W": {"kw": 1e3, "kwp": 1e3},
    "kWh": {"wh": 1e-3},
    "s": {"min": 60.0, "h": 3600.0},
    "min": {"h": 60.0},
    "h": {"min": 1 / 60},
}
# By a field's unit: what a slip makes of a figure. A wrong unit, or a lost decimal mark.
_SLIPS: Mapping[str, tuple[float, ...]] = {"W": (1e3,), "kWh": (1e-3, 0.1), "price": (0.01,)}


def plain(value: float, decimal_mark: str = ".") -> str:
    return f"{value:.9f}".rstrip("0").removesuffix(".").replace(".", decimal_mark)


class Quantity(TextSelector):
    """Outside its `usual` range, a figure is asked about."""

    def __init__(
        self,
        lowest: float,
        highest: float,
        unit: str = "",
        *,
        is_whole: bool = True,
        usual: tuple[float, float] | None = None,
        mix_ups: Mapping[float, float] | None = None,
    ) -> None:
        super().__init__({"suffix": unit} if unit else {})
        self._lowest, self._highest, self._unit, self._is_whole = lowest, highest, unit, is_whole
        self._usual, self._mix_ups = usual or (lowest, highest), mix_ups or {}

    def __call__(self, data: Any) -> str:
        return plain(data) if isinstance(data, int | float) else str(data)

    def parse(self, text: str, decimal_mark: str) -> float:
        compact = _SPACING.sub("", text[: _LONGEST + 1]).replace("\u2212", "-")
        found = _NUMBER.fullmatch(compact) if len(text) <= _LONGEST else None
        factor = self._factor(found[2].casefold()) if found else None
        is_whole = (self._is_whole and factor == 1) or factor == _OTHER_UNITS["kWh"]["wh"]
        value = self._value(found[1], is_whole=is_whole) if found else None
        figures = {
            "lowest": plain(self._lowest, decimal_mark),
            "highest": self._with_unit(self._highest, decimal_mark),
            "value": text.strip()[:_LONGEST],
        }
        if value is None or factor is None:
            raise FormError("number_range", **figures)
        value = round(value * factor, 9)
        if self._lowest <= value <= self._highest:
            return value
        if (meant := self._meant(value)) is not None:
            raise FormError("number_slip", meant=self._with_unit(meant, decimal_mark), **figures)
        raise FormError("number_range", **figures)

    def _factor(self, unit: str) -> float | None:
        own = self._unit.casefold()
        if own.endswith("/kwh"):
            money = unit.removesuffix("/kwh")
            is_own = money in ("", own.removesuffix("/kwh"), "€", "£", "$")
            return 1.0 if is_own else 0.01 if re.fullmatch(HUNDREDTHS, money) else None
        return 1.0 if unit in ("", own) else _OTHER_UNITS.get(self._unit, {}).get(unit)

    def _value(self, digits: str, *, is_whole: bool) -> float | None:
        """Where only whole numbers make sense, 1.500 and 1,500 are both fifteen hundred."""
        if both := _BOTH_MARKS.fullmatch(digits):
            digits = f"{both[1].replace(both[2], '')}.{both[3]}"
        elif is_whole and self._highest >= 1000 and (grouped := _GROUPED.fullmatch(digits)):
            digits = digits.replace(grouped[1], "")
        try:
            value = float(digits.replace(",", "."))
        except ValueError:
            return None
        return value if isfinite(value) else None

    def _with_unit(self, value: float, decimal_mark: str) -> str:
        return f"{plain(value, decimal_mark)} {self._unit}".strip()

    def _meant(self, value: float) -> float | None:
        unit = "price" if self._unit.endswith("/kWh") else self._unit
        slips = (round(value * factor, 6) for factor in _SLIPS.get(unit, ()))
        usual = (slip for slip in slips if self._usual[0] <= slip <= self._usual[1])
        return self._mix_ups.get(value) or next(usual, None)

    def question(self, key: str, value: float, decimal_mark: str) -> Question | None:
        """Zero is chosen on purpose."""
        is_usual = not value or self._usual[0] <= value <= self._usual[1]
        is_fraction = self._unit == "W" and value % 1 != 0 and abs(value) < _LEAST_USUAL_W
        if is_usual and not is_fraction and value not in self._mix_ups:
            return None
        figures = {
            "value": self._with_unit(value, decimal_mark),
            "lowest": plain(self._usual[0], decimal_mark),
            "highest": self._with_unit(self._usual[1], decimal_mark),
        }
        if (meant := self._meant(value)) is None:
            return Question("odd_value", figures, [key])
        figures["meant"] = self._with_unit(meant, decimal_mark)
        step_id = "odd_rating" if value in self._mix_ups else "odd_unit"
        return Question(step_id, figures, [key], {key: meant})


def watts(lowest: float, highest: float, usual_highest: float | None = None) -> Quantity:
    """A few watts are most likely kilowatts."""
    return Quantity(
        lowest, highest, "W", usual=(max(lowest, _LEAST_USUAL_W), usual_highest or highest)
    )
