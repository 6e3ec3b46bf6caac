"""The weeks of the bill benchmark: their prices, sun, load and stays of a car."""

import random
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from statistics import fmean

from custom_components.energy_arbiter.core.planner.prices import Prices, PriceSlot

from ...days import DAY_S, PEAK_W, read_load, read_pv
from ..stays import FEES_PER_KWH, ZONE, Stay

# Sun and load are held for this long.
HELD_S = 30
# Each week is followed by these, in which every battery is left to itself. So what one holds at
# the week's end counts for what it is then worth.
RUN_OUT_DAYS = 2
FIXED_FEED_IN_PER_KWH = 0.08
TARIFFS = ("fixed", "spot")
_KWH_A_DAY = {10: 20, 11: 9, 12: 6, 1: 8, 2: 16, 3: 27, 4: 40, 5: 44, 6: 46, 7: 45}
_STANDARD_TIME_S = 3600
# From the start of the week, in hours: arrival and departure, and the kWh that the car needs.
_STAYS = (*((24 * day + 17.5, 24 * day + 31, 12) for day in range(4)), (131, 154, 20))


@dataclass(frozen=True)
class Week:
    name: str
    start_s: int
    days: int
    import_prices: Prices
    export_prices: Prices
    # From the start on, with the days that follow the week.
    pv_w: Sequence[float]
    load_w: Sequence[float]
    # One for each hour.
    forecast_w: Sequence[float]
    stays: Sequence[Stay]

    @property
    def end_s(self) -> int:
        return self.start_s + self.days * DAY_S

    def surplus_w(self, at_s: float) -> float:
        index = int(at_s - self.start_s) // HELD_S
        return self.pv_w[index] - self.load_w[index]

    def prices(self, at_s: float) -> tuple[float, float]:
        bought, sold = self.import_prices.at(at_s), self.export_prices.at(at_s)
        assert bought is not None
        assert sold is not None
        return bought, sold


def second_mondays(prices: Sequence[PriceSlot]) -> list[datetime]:
    """Those whose week the prices cover, in the months that have an assumed yield."""
    first = datetime.fromtimestamp(prices[0].start_s, ZONE).replace(hour=0, minute=0)
    days = (first + timedelta(days=n) for n in range(1, 366))
    return [
        day
        for day in days
        if day.weekday() == 0
        and 8 <= day.day <= 14
        and day.month in _KWH_A_DAY
        and day.timestamp() + (7 + RUN_OUT_DAYS + 1) * DAY_S <= prices[-1].end_s
    ]


def _held(watts: Sequence[float]) -> list[float]:
    return [fmean(watts[at_s : at_s + HELD_S]) for at_s in range(0, DAY_S, HELD_S)]


def read_days(data: Path) -> tuple[list[list[float]], list[list[float]]]:
    pv, load = (
        [path for path in sorted((data / name).glob("*.csv")) if path.name != "index.csv"]
        for name in ("pv", "load")
    )
    return [_held(read_pv(path)) for path in pv], [_held(read_load(path)) for path in load]


def make_week(
    monday: datetime,
    first_day: int,
    days: tuple[list[list[float]], list[list[float]]],
    prices: Sequence[PriceSlot],
    *,
    tariff: str,
    has_car: bool = False,
    length: int = 7,
) -> Week:
    """It takes the PV and load days in turn, from `first_day` on."""
    start_s, numbers = int(monday.timestamp()), range(first_day, first_day + length + 3)
    pv_w, load_w = ([w for n in numbers for w in kind[n % len(kind)]] for kind in days)
    factor = _KWH_A_DAY[monday.month] * 1000 / 24 / fmean(pv_w[: length * DAY_S // HELD_S])
    # The PV days are in standard time.
    summer = int(-(start_s + _STANDARD_TIME_S) % DAY_S) // HELD_S
    pv_w = [0.0] * summer + [min(max(watts * factor, 0.0), PEAK_W) for watts in pv_w]
    errors, hour = [random.Random(n).uniform(0.75, 1.25) for n in numbers], 3600 // HELD_S
    bought = [slot for slot in prices if 0 <= slot.start_s - start_s < len(numbers) * DAY_S]
    sold = (
        slot._replace(
            per_kwh=FIXED_FEED_IN_PER_KWH if tariff == "fixed" else slot.per_kwh - FEES_PER_KWH
        )
        for slot in bought
    )
    return Week(
        name=f"{monday:%Y-%m-%d}",
        start_s=start_s,
        days=length,
        import_prices=Prices(bought),
        export_prices=Prices(sold),
        pv_w=pv_w,
        load_w=load_w,
        forecast_w=[
            errors[n // 24] * fmean(pv_w[n * hour : (n + 1) * hour])
            for n in range(24 * len(numbers))
        ],
        stays=[
            Stay(start_s + from_h * 3600, start_s + until_h * 3600, kwh * 1000, "car")
            for from_h, until_h, kwh in _STAYS
            if has_car and until_h <= 24 * length
        ],
    )
