"""Decides when the engine's state is worth a write. Many homes run on an SD card."""

from typing import NamedTuple

from ..core.controllers.charge_point.sessions import Tally
from ..core.decision import Decision
from ..core.engine import Engine
from ..core.ledger.ledger import Totals
from ..core.readings import PlugStatus
from ..core.stored import Stored
from .storage import SiteStore

# Counters and timers are saved just before each quarter hour ends, in time for the statistics.
_QUARTER_S, _EARLY_S = 900, 10
_SHOWN_WH = 100


class Counts(NamedTuple):
    charge_points: dict[str, Tally]
    site: Totals

    @property
    def devices_wh(self) -> dict[str, float]:
        return self.site.loads_wh | {k: item.energy_wh for k, item in self.charge_points.items()}


class Saver:
    def __init__(self, store: SiteStore, engine: Engine) -> None:
        self._store, self._engine = store, engine
        self._milestone: object = None
        self._counted: tuple[float, list[float]] = (0.0, [])
        self._read: tuple[object, Counts] = (None, Counts({}, Totals()))

    @property
    def saved(self) -> Counts:
        """The totals as they are on disk."""
        if (on_disk := self._store.on_disk) is not self._read[0]:
            engine = Stored(on_disk).part("engine")
            totals = engine.part("sessions").part("totals")
            counts = Counts(
                {key: totals.part(key).fill(Tally()) for key in totals},
                Totals.restored(engine.part("ledger").part("totals")),
            )
            self._read = (on_disk, counts)
        return self._read[1]

    def save_news(self) -> None:
        if (milestone := self._engine.milestone) != self._milestone:
            self._milestone = milestone
            self._store.save_soon()

    def note(self, decision: Decision) -> None:
        """A total is also saved once its device has stopped, if that changes what is shown."""
        engine, saved_wh = self._engine, self.saved.devices_wh
        counts = Counts(engine.fleets.charge_points.sessions.totals, engine.ledger.totals)
        unsaved = [
            energy_wh // _SHOWN_WH
            for key, energy_wh in counts.devices_wh.items()
            if (outcome := decision.devices.get(key))
            and outcome.status not in (PlugStatus.CHARGING, "on")
            and energy_wh // _SHOWN_WH != saved_wh.get(key, energy_wh) // _SHOWN_WH
        ]
        quarter = (decision.wall_s + _EARLY_S) // _QUARTER_S
        if quarter != self._counted[0] or unsaved not in ([], self._counted[1]):
            self._counted, self._milestone = (quarter, unsaved), None
        self.save_news()
