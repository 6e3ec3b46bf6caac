"""Prices or fees by the clock, written as lines such as `mon-fri 22:00-06:00 0.18`."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from homeassistant.generated.currencies import ACTIVE_CURRENCIES

from ..core.errors import InputError
from ..core.planner.prices import PriceSlot
from .day_names import ALL_DAYS, languages_of, meanings
from .price_units import HUNDREDTHS, PER_UNIT
from .values import local

MAX_LINES, MAX_CHARACTERS = 50, 20_000
SLOT_S = 900
_SLOT_MIN, _DAY_MIN = 15, 1440

_CODES = "|".join(sorted(ACTIVE_CURRENCIES)).lower()
_MONEY = rf"(?:[€$£¥]|euros?|{_CODES}|(?:kr|fr|ft|zł|kc|lei)\.?)"
# It gives nothing back, or the minutes of a line without a price would be taken for one.
_TIME = r"(?>\d{4}|\d\d?(?:[:.hu]\d\d(?::00)?)?)(?!:\d)(?: ?(?:[ap]\.?m\.?|uhr|uur|h|u)(?![a-z]))?"
_SPAN = re.compile(rf"({_TIME}) ?- ?({_TIME})(?!\d)")
_GAP = r"[ ,;:=|&+/]"
_ENTRY = re.compile(
    rf"(?P<days>[a-z][a-z .,;:=|&+/-]*?)?"
    rf"(?P<spans>(?:{_TIME} ?- ?{_TIME}{_GAP}++)++)?(?<={_GAP})"
    # Right after the days, "Fr" is one more of them, and a franc only after a colon.
    rf"(?P<sign>-?)(?:(?(spans)|(?:(?<=: )|(?!fr))){_MONEY} ?)?"
    rf"(?P<late_sign>-?)(?P<amount>\d{{1,6}}(?:[.,]\d+)?|\.\d+)"
    rf" ?(?:(?P<cents>{HUNDREDTHS})|{_MONEY})?"
    rf"(?: ?(?:/|per|pro|par|je) ?(?P<energy>[km]?wh))?"
    r"(?:\.?$| ?;[ ;]*|, )"
)
# Applied in this order, to text without capitals and accents.
_REWORDINGS = [
    (re.compile(pattern), wording)
    for pattern, wording in (
        (r"#.*|[\"'“”„‘’]", ""),  # noqa: RUF001
        (r"\s+", " "),
        (r"^ ?[-*•] ", ""),
        (r"\bweek-end", "weekend"),
        (r"\b(?:midnight|mitternacht|middernacht|minuit)\b", "0:00"),
        (r"\bnoon\b", "12pm"),
        (r"\bmidi\b", "12:00"),
        (r"\b(?:all day|ganztags|ganztagig|hele dag|toute la journee)\b", "0-24"),
        (r"\b(?:from|on|von|van|de|du|le)\b ?", ""),
        (r"(?<= )(?:tot en met|t/m|to|until|till|through|thru|bis|tot|au|a)(?= )", "-"),
        (r"\b(?:and|und|en|et)\b ?", ""),
        # Two columns of a spreadsheet.
        (r"^([^\d]*\d\d?:\d\d)[ ,;|]+(?=\d\d?:\d\d[^:]*$)", r"\1-"),
    )
]


class Period(NamedTuple):
    # The days on which it starts.
    days: frozenset[int]
    start_min: int
    length_min: int
    per_kwh: float


class Table:
    """The first period that covers a quarter hour of the local week gives its value."""

    def __init__(self, periods: Sequence[Period], otherwise: float | None) -> None:
        self._week = [otherwise] * (7 * _DAY_MIN // _SLOT_MIN)
        for days, start_min, length_min, per_kwh in reversed(periods):
            for day in days:
                first = (day * _DAY_MIN + start_min) // _SLOT_MIN
                for index in range(first, first + length_min // _SLOT_MIN):
                    self._week[index % len(self._week)] = per_kwh

    def at(self, at_s: float) -> float | None:
        at = local(at_s)
        return self._week[(at.weekday() * _DAY_MIN + at.hour * 60 + at.minute) // _SLOT_MIN]

    def slots(self, from_s: float, until_s: float) -> Iterator[PriceSlot]:
        for at_s in range(int(from_s - from_s % SLOT_S), int(until_s), SLOT_S):
            if (per_kwh := self.at(at_s)) is not None:
                yield PriceSlot(at_s, at_s + SLOT_S, per_kwh)


def parse_table(text: str) -> list[Period]:
    if len(text) > MAX_CHARACTERS:
        raise _too_long()
    entries: list[tuple[str, re.Match[str]]] = []
    for line in text.splitlines():
        plain, at = _plain(line), 0
        while at < len(plain):
            if not (entry := _ENTRY.match(plain, at)):
                raise _unreadable(line)
            entries.append((line, entry))
            at = entry.end()
            if len(entries) > MAX_LINES:
                raise _too_long()
    words = re.findall(r"[a-z]+", " ".join(entry["days"] or "" for _, entry in entries))
    languages = languages_of(set(words))
    periods = [period for line, entry in entries for period in _periods(line, entry, languages)]
    if len(periods) > MAX_LINES:
        raise _too_long()
    return periods


def _too_long() -> InputError:
    return InputError("table_too_long", limit=MAX_LINES, characters=MAX_CHARACTERS)


def _unreadable(line: str) -> InputError:
    return InputError("time_of_use", line=line.strip()[:80], limit=MAX_LINES)


def _plain(line: str) -> str:
    """Without accents and invisible marks, and with one kind of dash and of space."""
    kinds = ((char, unicodedata.category(char)) for char in unicodedata.normalize("NFKD", line))
    text = "".join(
        "-" if kind == "Pd" or char == "\N{MINUS SIGN}" else char
        for char, kind in kinds
        if kind not in ("Mn", "Cf")
    ).casefold()
    for pattern, wording in _REWORDINGS:
        text = pattern.sub(wording, text)
    return text.strip(" ,;|")


def _periods(line: str, entry: re.Match[str], languages: set[str]) -> Iterator[Period]:
    signs = entry["sign"] + entry["late_sign"]
    if len(signs) > 1 or not (entry["days"] or entry["spans"]):
        raise _unreadable(line)
    amount = float(signs + entry["amount"].replace(",", "."))
    per_kwh = amount * PER_UNIT[entry["energy"] or "kwh"] / (100 if entry["cents"] else 1)
    days = _days(line, entry["days"], languages) if entry["days"] else ALL_DAYS
    for span in _SPAN.findall(entry["spans"] or "") or [("0", "24")]:
        start_min, end_min = _minutes(line, span)
        # Tariff sheets often name a period's last minute.
        end_min += end_min % _SLOT_MIN == _SLOT_MIN - 1
        if start_min % _SLOT_MIN or end_min % _SLOT_MIN or max(start_min, end_min) > _DAY_MIN:
            raise _unreadable(line)
        length_min = (end_min - start_min) % _DAY_MIN or _DAY_MIN
        yield Period(days, start_min % _DAY_MIN, length_min, per_kwh)


def _minutes(line: str, span: Sequence[str]) -> Iterator[int]:
    halves = [re.sub(r"[^ap]", "", time) for time in span]
    for time, half in zip(span, halves, strict=True):
        hour, minute = map(int, [*re.findall(r"\d\d?", time), "0"][:2])
        # In "1-5pm" and "10-6am", the first hour could be either.
        is_open = any(halves) and not half and 1 <= hour <= 12
        if minute > 59 or is_open or (half and not 1 <= hour <= 12):
            raise _unreadable(line)
        yield (hour % 12 + 12 * (half == "p") if half else hour) * 60 + minute


def _days(line: str, text: str, languages: set[str]) -> frozenset[int]:
    days: set[int] = set()
    for part in re.findall(r"[a-z-]+", re.sub(r"\.? ?- ?", "-", text)):
        ends = []
        for word in part.split("-"):
            found = meanings(word, languages)
            if len(found) > 1:
                raise InputError("unclear_day", line=line.strip()[:80], day=word)
            if not found:
                raise _unreadable(line)
            ends.append(found.pop())
        if len(ends) == 1:
            days |= ends[0]
        elif [*map(len, ends)] == [1, 1]:
            (first,), (last,) = ends
            days |= {(first + n) % 7 for n in range((last - first) % 7 + 1)}
        else:
            raise _unreadable(line)
    return frozenset(days)
