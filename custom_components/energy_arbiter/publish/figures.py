"""Writes a figure as an owner reads it. Its name ends in its unit."""

from collections.abc import Mapping, Sequence
from datetime import timedelta
from math import ceil
from typing import NamedTuple

from homeassistant.util import dt as dt_util

_SYMBOLS = {"EUR": "€", "GBP": "£", "USD": "$"}
# A countdown is in seconds up to this, and in minutes beyond.
_LONGEST_IN_SECONDS = 90


def _local_clock(at_s: float) -> str:
    """With the date, where the time alone could mean an earlier day."""
    moment = dt_util.as_local(dt_util.utc_from_timestamp(at_s))
    is_far = moment - dt_util.now() > timedelta(days=1)
    return f"{moment:%H:%M} ({moment:%Y-%m-%d})" if is_far else f"{moment:%H:%M}"


def rounded_figures(exact: Mapping[str, float | str]) -> dict[str, float | str]:
    """For automations: seconds upwards, moments to the local clock, most others to one decimal."""
    figures: dict[str, float | str] = {}
    for name, value in exact.items():
        if isinstance(value, str):
            figures[name] = value
        elif name.endswith("_w"):
            figures[name] = _rounded_w(value)
        elif name.endswith("_s"):
            figures[name] = ceil(value)
        elif name.endswith("_at"):
            figures[name] = _local_clock(value)
        elif name.endswith("price"):
            figures[name] = round(value, 3)
        else:
            figures[name] = round(value) if round(value, 1).is_integer() else round(value, 1)
    return figures


def _rounded_w(power_w: float) -> int:
    """To ten, but a small power keeps its figure, and none becomes 0."""
    return round(power_w / 10) * 10 if power_w >= 100 else round(power_w) or int(power_w > 0)


class Notation(NamedTuple):
    decimal_mark: str
    currency: str
    # From Monday.
    weekdays: Sequence[str]

    def number(self, value: float, digits: int = 1, *, is_padded: bool = False) -> str:
        # Adding 0 turns -0.0 into 0.0.
        text = f"{round(value, digits) + 0.0:.{digits}f}"
        if digits and not is_padded:
            text = text.rstrip("0").removesuffix(".")
        return text.replace(".", self.decimal_mark)

    def figure(self, name: str, value: float | str) -> str:
        """Powers, durations, moments and prices bring their unit."""
        if isinstance(value, str):
            return value
        if name.endswith("_w"):
            return self._power(value)
        if name.endswith(("_s", "_min")):
            return _duration(value * (60 if name.endswith("_min") else 1))
        if name.endswith("_at"):
            return self._moment(value)
        if name.endswith("price"):
            digits = 2 if round(value, 3) == round(value, 2) else 3
            return f"{self.number(value, digits, is_padded=True)} {self.money}/kWh"
        return self.number(value)

    @property
    def money(self) -> str:
        return _SYMBOLS.get(self.currency, self.currency)

    def _power(self, power_w: float) -> str:
        if abs(rounded_w := _rounded_w(power_w)) < 1000:
            return f"{rounded_w} W"
        return f"{self.number(power_w / 1000, is_padded=True)} kW"

    def _moment(self, at_s: float) -> str:
        moment = dt_util.as_local(dt_util.utc_from_timestamp(at_s))
        is_far = abs(moment - dt_util.now()) > timedelta(days=1)
        return f"{self.weekdays[moment.weekday()]} " * is_far + f"{moment:%H:%M}"


def _duration(seconds: float) -> str:
    if seconds <= _LONGEST_IN_SECONDS:
        return f"{ceil(seconds)} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return " ".join(f"{n} {unit}" for n, unit in ((hours, "h"), (minutes, "min")) if n)
