"""Counts the energy, solar share and cost of each charge."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from ...stored import Stored, amount, optional, text
from .controller import ChargePoint

# A plug-in that delivered less is no session, and this much may go without a price.
_SMALL_WH = 50.0


@dataclass(slots=True, kw_only=True)
class Tally:
    energy_wh: float = 0.0
    solar_wh: float = 0.0
    priced: float = 0.0
    # Charged while the price or the grid reading was not known.
    unpriced_wh: float = 0.0

    @property
    def cost(self) -> float | None:
        return None if self.unpriced_wh > _SMALL_WH else self.priced

    def add(self, energy_wh: float, rates: Rates) -> None:
        self.energy_wh += energy_wh
        self.solar_wh += energy_wh * (rates.solar_share or 0.0)
        if (per_kwh := rates.per_kwh) is None:
            self.unpriced_wh += energy_wh
        else:
            self.priced += per_kwh * energy_wh / 1000


@dataclass(slots=True, kw_only=True)
class Session(Tally):
    charge_point: str
    vehicle: str | None = None
    tag: str | None = None
    start_s: float
    end_s: float | None = None


class Rates(NamedTuple):
    """What holds for all charging at one moment."""

    solar_share: float | None
    import_per_kwh: float | None
    export_per_kwh: float | None

    @property
    def per_kwh(self) -> float | None:
        """Solar power costs what it would have earned."""
        if self.solar_share is None or self.import_per_kwh is None:
            return None
        return (
            self.solar_share * (self.export_per_kwh or 0.0)
            + (1 - self.solar_share) * self.import_per_kwh
        )


class Sessions:
    def __init__(self) -> None:
        self.running: dict[str, Session] = {}
        self.totals: dict[str, Tally] = {}
        # For the caller to collect and keep.
        self.finished: list[Session] = []

    def count(
        self,
        wall_s: float,
        points: Mapping[str, ChargePoint],
        matches: Mapping[str, str],
        rates: Rates,
    ) -> None:
        for key, point in points.items():
            total = self.totals.get(key) or self.totals.setdefault(key, Tally())
            if point.is_plugged and key not in self.running:
                self.running[key] = Session(charge_point=key, start_s=wall_s)
            if (session := self.running.get(key)) is None:
                continue
            if (energy_wh := point.box.energy_wh - total.energy_wh) > 0:
                session.add(energy_wh, rates)
                total.add(energy_wh, rates)
            if point.is_plugged is False:
                self._finish(wall_s, key)
            elif point.is_plugged:
                session.vehicle = matches.get(key)
                session.tag = (point.box.reading and point.box.reading.tag) or session.tag

    def close(self, wall_s: float, removed: Iterable[str]) -> None:
        """End the sessions of charge points that are being removed."""
        for key in removed:
            self.totals.pop(key, None)
            if key in self.running:
                self._finish(wall_s, key)

    def _finish(self, wall_s: float, key: str) -> None:
        session = self.running.pop(key)
        if session.energy_wh >= _SMALL_WH:
            session.end_s = wall_s
            self.finished.append(session)

    def snapshot(self) -> dict[str, Any]:
        return {
            "running": [asdict(session) for session in self.running.values()],
            "totals": {key: asdict(total) for key, total in self.totals.items()},
        }

    def restore(self, stored: Stored, points: Mapping[str, ChargePoint]) -> None:
        def session(item: dict[str, Any]) -> Session:
            found = Session(
                charge_point=text(item["charge_point"]), start_s=amount(item["start_s"])
            )
            texts = {"charge_point": text, "vehicle": optional(text), "end_s": optional(amount)}
            texts["tag"] = optional(text)
            return Stored(item, "session", stored.lost).fill(found, start_s=amount, **texts)

        self.running = {item.charge_point: item for item in stored.each("running", session)}
        totals = stored.part("totals")
        self.totals = {key: totals.part(key).fill(Tally()) for key in totals}
        # The two counts are of the same energy, so each stands in for the other.
        for key, point in points.items():
            total = self.totals.setdefault(key, Tally())
            total.energy_wh = point.box.energy_wh = max(total.energy_wh, point.box.energy_wh)
