"""The demo's spot prices: a made-up day, squeezed into two hours so that there is much to see."""

from datetime import timedelta

from homeassistant.util import dt as dt_util

from ..entity import Sensor

ENTITY_ID = "sensor.sim_spot_price"
FEE_PER_KWH = 0.15
# One for each quarter hour, from the one in which the demo starts.
_PRICES = (0.1, 0.1, -0.25, -0.02, 0.7, 0.7, 0.15, 0.12)
_QUARTER = timedelta(minutes=15)
_DAYS = 7


class SpotPrices(Sensor):
    _unrecorded_attributes = frozenset({"prices"})

    def __init__(self) -> None:
        now = dt_util.utcnow()
        first = now.replace(minute=now.minute // 15 * 15, second=0, microsecond=0)
        rows = [
            {"start": (first + n * _QUARTER).isoformat(), "price": _PRICES[n % len(_PRICES)]}
            for n in range(96 * _DAYS)
        ]
        super().__init__(
            ENTITY_ID,
            lambda: _PRICES[(dt_util.utcnow() - first) // _QUARTER % len(_PRICES)],
            native_unit_of_measurement="EUR/kWh",
            extra_state_attributes={"prices": rows},
        )
