"""Reads the price and session files, and picks the sessions to replay."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

from custom_components.energy_arbiter.core.planner.prices import PriceSlot

from ..days import DataError, parse_number, read_table

ZONE = ZoneInfo("Europe/Berlin")
FEES_PER_KWH = 0.15
SLOT_S = 900
_SINGLE_SESSIONS = 200
_WEEK = timedelta(weeks=1)


class Stay(NamedTuple):
    arrival_s: float
    departure_s: float
    energy_wh: float
    user: str


def _moment(path: Path, line: int, cell: str) -> datetime:
    try:
        moment = datetime.fromisoformat(cell)
    except ValueError:
        raise DataError(
            f"{path}, line {line}: {cell!r} is not a time like 2025-10-01T07:00"
        ) from None
    return moment if moment.tzinfo else moment.replace(tzinfo=ZONE)


def read_prices(folder: Path) -> list[PriceSlot]:
    """The first file in name order, in quarter hours and with the fees."""
    for path in sorted(folder.glob("price*.csv")):
        rows = [
            (_moment(path, line, start).timestamp(), parse_number(path, line, price), line)
            for line, (start, price) in read_table(path, ("start", "eur_per_mwh"))
        ]
        slots: list[PriceSlot] = []
        for (start_s, price, _), (end_s, _, line) in pairwise(rows):
            if end_s - start_s not in (900, 1800, 3600):
                raise DataError(
                    f"{path}, line {line}: not 15, 30 or 60 minutes after the line before"
                )
            per_kwh = price / 1000 + FEES_PER_KWH
            slots += (
                PriceSlot(at_s, at_s + SLOT_S, per_kwh)
                for at_s in range(int(start_s), int(end_s), SLOT_S)
            )
        return slots
    return []


def read_stays(folder: Path, prices: Sequence[PriceSlot]) -> list[Stay]:
    """Sessions are from other years, so all move by the same whole number of weeks."""
    rows = [
        (
            _moment(path, line, arrival),
            _moment(path, line, departure),
            parse_number(path, line, kwh),
            user,
        )
        for path in sorted(folder.glob("ev*.csv"))
        for line, (user, arrival, departure, kwh) in read_table(
            path, ("user", "arrival", "departure", "kwh")
        )
    ]
    if not rows:
        return []
    last = datetime.fromtimestamp(prices[-1].end_s, ZONE)
    shift = (last - max(row[0] for row in rows)) // _WEEK * _WEEK
    stays = (
        Stay((arrival + shift).timestamp(), (departure + shift).timestamp(), kwh * 1000, user)
        for arrival, departure, kwh, user in rows
    )
    return sorted(
        stay
        for stay in stays
        if prices[0].start_s <= stay.arrival_s < stay.departure_s <= prices[-1].end_s
        and stay.energy_wh > 0
        # The furthest that a plan can be set ahead.
        and stay.departure_s - stay.arrival_s <= 7 * 86400
    )


def groups(stays: Sequence[Stay]) -> dict[str, list[list[Stay]]]:
    """Sessions spread evenly, each alone; and those of the three busiest users, on one circuit."""
    single = [[stay] for stay in stays[:: max(len(stays) // (_SINGLE_SESSIONS + 10), 1)]]
    users = {user for user, _ in Counter(stay.user for stay in stays).most_common(3)}
    shared: list[list[Stay]] = []
    for stay in (stay for stay in stays if stay.user in users):
        present = (
            [other for other in shared[-1] if other.departure_s > stay.arrival_s] if shared else []
        )
        if not present:
            shared.append([stay])
        elif all(other.user != stay.user for other in present):
            shared[-1].append(stay)
    together = [group for group in shared if len(group) > 1]
    return {"one_car": single, "three_cars": together[-40:]}
