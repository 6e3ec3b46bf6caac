"""Checks the numbers, durations and moments that actions and entities take."""

from collections.abc import Callable
from datetime import datetime, time
from math import nan
from typing import Any

import voluptuous as vol
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import config_validation as cv
from homeassistant.util import dt as dt_util

from ..const import DOMAIN
from ..runtime.clock import wall_s

# Nothing is scheduled further ahead.
HORIZON_DAYS = 7
_DAY_S = 86400.0
_YEARS = (1971, 2999)


def invalid(key: str, **figures: object) -> ServiceValidationError:
    placeholders = {name: str(value) for name, value in figures.items()}
    return ServiceValidationError(
        translation_domain=DOMAIN, translation_key=key, translation_placeholders=placeholders
    )


def number_or_nan(value: Any) -> float:
    """What is no number fails every later check, which then names the limits."""
    try:
        return nan if isinstance(value, bool) else float(value)
    except OverflowError, TypeError, ValueError:
        return nan


def within(field: str, lowest: float, highest: float) -> Callable[[Any], float]:
    def check(value: Any) -> float:
        if not lowest <= (number := number_or_nan(value)) <= highest:
            limits = {"lowest": f"{lowest:.12g}", "highest": f"{highest:.12g}"}
            raise invalid("out_of_range", field=field, **limits)
        return number

    return check


def duration_s(
    field: str, longest_days: int, *, takes_zero: bool = False
) -> Callable[[Any], float]:
    def check(value: Any) -> float:
        try:
            seconds: float = cv.time_period(value).total_seconds()
        except OverflowError, ValueError, vol.Invalid:
            seconds = -1.0
        if not 0 <= seconds <= longest_days * _DAY_S or not (seconds or takes_zero):
            raise invalid("bad_duration", field=field, hours=longest_days * 24)
        return seconds

    return check


def moment_s(field: str) -> Callable[[Any], float]:
    """Seconds on the wall clock. A time with no zone is local."""

    def check(value: Any) -> float:
        try:
            found: datetime = cv.datetime(value)
        except vol.Invalid:
            found = datetime.min  # noqa: DTZ901  Only its year counts.
        if not _YEARS[0] <= found.year <= _YEARS[1]:
            raise invalid("bad_moment", field=field, first=_YEARS[0], last=_YEARS[1])
        return dt_util.as_local(found).timestamp()

    return check


def time_of_day(value: Any) -> time:
    try:
        found: time = cv.time(value)
    except OverflowError, vol.Invalid:
        raise invalid("bad_time") from None
    return found


def check_horizon(at_s: float) -> float:
    if at_s > wall_s() + HORIZON_DAYS * _DAY_S:
        raise invalid("beyond_horizon", days=HORIZON_DAYS)
    return at_s


def check_deadline(at_s: float) -> float:
    if at_s <= wall_s():
        raise invalid("deadline_past")
    return check_horizon(at_s)
