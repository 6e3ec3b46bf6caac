"""Tells from its read-back and its power whether a battery does as we say, or as others do."""

from ...config import BatteryConfig, BatteryMode
from ...evidence.follower import FOLLOWING_S
from ...evidence.record import Record, Stage
from ...evidence.source import Source
from ...readings import Sample
from ...terms.draw import Balance
from .store import HELD, LEFT_ALONE, Setting, Store, setting_for

# A battery that is this close to its setting follows it.
STRAY_W = 300.0
# A number entity may have coarser steps than ours.
_READ_BACK_W = 100.0
_SLOW_SENSOR_S = 120.0


class Conduct:
    def __init__(
        self, config: BatteryConfig, record: Record[Setting], store: Store, source: Source
    ) -> None:
        self.config, self._record, self._store, self._source = config, record, store, source
        # We have had it charging, or discharging, and have not seen that end.
        self._charges_for_us = self._discharges_for_us = False
        self._others_setpoint_w: float | None = None

    def find_out_who_charges(self, now_s: float, before: Balance) -> None:
        store, record, reading = self._store, self._record, self._store.reading
        shown, is_overridden = record.shown, record.stage is Stage.OVERRIDDEN
        if record.wanted and record.wanted.power_w > 0:
            self._charges_for_us = not is_overridden
        elif (store.power and store.power.value < STRAY_W) or (
            shown and record.is_settled and all(item.power_w <= 0 for item in record.recent())
        ):
            self._charges_for_us = False
        if record.wanted and record.wanted.power_w < 0:
            self._discharges_for_us = True
        elif shown or (store.power and store.power.value > -STRAY_W):
            self._discharges_for_us = False
        setpoint_w = reading.setpoint_w if reading else None
        if is_overridden and shown and shown.power_w > STRAY_W:
            self._others_setpoint_w = setpoint_w
        elif (setpoint_w or 0.0) <= STRAY_W:
            self._others_setpoint_w = None
        was_forced = store.forced_w is not None
        if self._charges_for_us:
            store.forced_w = None
        else:
            is_set = bool(
                self._others_setpoint_w or (reading and reading.mode is BatteryMode.CHARGE)
            )
            store.watch_for_others(now_s, before, self.config, is_set=is_set)
        if was_forced and store.forced_w is None and record.wanted == LEFT_ALONE:
            # What was owed from before that charge is paid now.
            record.doubt()

    def read_back(self, now_s: float) -> None:
        reading, wanted = self._store.reading, self._record.wanted or LEFT_ALONE
        shown = None
        if reading and reading.mode is not None:
            fits = reading.mode is wanted.mode or self._is_anyones(reading.mode)
            shown = wanted if fits else setting_for(reading.mode, self.config)
        elif reading and reading.setpoint_w is not None and wanted != LEFT_ALONE:
            setpoint_w, known = reading.setpoint_w, (wanted, *self._record.recent())
            near = (item for item in known if abs(item.power_w - setpoint_w) <= _READ_BACK_W)
            shown = next(near, Setting(wanted.mode, setpoint_w))
        self._record.show(now_s, shown)

    def _is_anyones(self, shown: BatteryMode) -> bool:
        """Left to itself, a battery may be in any mode that its owner likes, but none of ours."""
        recent = self._record.recent()
        return self._record.wanted == LEFT_ALONE and all(item.mode is not shown for item in recent)

    def watch_mode(self, now_s: float, power: Sample, before: Balance) -> None:
        """A hold that does not hold, or an order that goes on, shows in the power."""
        source = self._source
        source.note(power)
        power_w = before.regulated_w.get(self.config.id, power.value)
        sent_at_s = self._record.sent_at_s
        span_s = FOLLOWING_S if source.is_prompt else _SLOW_SENSOR_S
        is_news = source.changed_at_s > sent_at_s + self.config.reaction_s
        is_known = is_news or source.reported_at_s > sent_at_s + span_s
        leaks = self._record.wanted == HELD and max(power_w, power.value) < -STRAY_W
        if self._record.shown is None and self._record.wanted in (LEFT_ALONE, HELD):
            flows_w = (power_w, before.grid_w or 0.0)
            leaks |= self._charges_for_us and min(flows_w) > STRAY_W
            leaks |= self._discharges_for_us and max(flows_w) < -STRAY_W
        self._record.weigh(now_s, contradicted=leaks and (is_known or self._record.is_unmet))
