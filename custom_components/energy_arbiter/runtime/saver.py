"""Decides when the engine's state is worth a write. Many homes run on an SD card."""

from ..core.controllers.charge_point.sessions import Tally
from ..core.decision import Decision
from ..core.engine import Engine
from ..core.readings import PlugStatus
from ..core.stored import Stored
from .storage import SiteStore

# Counters and timers are saved just before each quarter hour ends, in time for the statistics.
_QUARTER_S, _EARLY_S = 900, 10
_SHOWN_WH = 100


class Saver:
    def __init__(self, store: SiteStore, engine: Engine) -> None:
        self._store, self._engine = store, engine
        self._milestone: object = None
        self._counted: tuple[float, list[float]] = (0.0, [])
        self._read: tuple[object, dict[str, Tally]] = (None, {})

    @property
    def totals(self) -> dict[str, Tally]:
        """Each charge point's, as they are on disk."""
        if (on_disk := self._store.on_disk) is not self._read[0]:
            totals = Stored(on_disk).part("engine").part("sessions").part("totals")
            self._read = (on_disk, {key: totals.part(key).fill(Tally()) for key in totals})
        return self._read[1]

    def save_news(self) -> None:
        if (milestone := self._engine.milestone) != self._milestone:
            self._milestone = milestone
            self._store.save_soon()

    def note(self, decision: Decision) -> None:
        """A total is also saved once its charge has ended, if that changes what is shown."""
        unsaved = [
            total.energy_wh // _SHOWN_WH
            for key, total in self._engine.fleets.charge_points.sessions.totals.items()
            if (outcome := decision.devices.get(key))
            and outcome.status != PlugStatus.CHARGING
            and total.energy_wh // _SHOWN_WH != self.totals.get(key, total).energy_wh // _SHOWN_WH
        ]
        quarter = (decision.wall_s + _EARLY_S) // _QUARTER_S
        if quarter != self._counted[0] or unsaved not in ([], self._counted[1]):
            self._counted, self._milestone = (quarter, unsaved), None
        self.save_news()
