"""Checks the design's invariants each second, by the simulated house and not by what we say of it.

A rule waits where nobody could know better: for a load too young for the meter to have shown, or
a device that takes no commands.
"""

from collections import Counter, deque
from itertools import islice
from typing import NamedTuple

from homeassistant.core import HomeAssistant
from homeassistant.helpers import issue_registry as ir

from custom_components.energy_arbiter.const import DOMAIN

from .diary import Diary
from .scene import GARAGE, GARAGE_A, Scene

# A load that is younger than this, plus the meter's delay, cannot have been seen.
_UNSEEN_S = 12
# After a fault, a slow command may still arrive and a slow sensor still be old for this long.
_AFTERMATH_S = 65
# What has to end does so within this, or the second time while any reading or the engine fails.
_ENDS_S, _ENDS_IN_TROUBLE_S = 30, 200
_SLACK_A, _SLACK_W = 0.5, 300.0
# A surplus device may ride out a cloud on this much from the battery.
_CLOUD_WH = 600.0
# A command to a heat pump that has had no effect is repeated within this.
_CLOUD_S = 400
_BATTERY = "battery"
_PUMP = (("pump", "sensors"), ("pump", "controls"))
_DISOBEYING = {"command_failed", "not_put_back", "not_following"}


class Device(NamedTuple):
    # On each phase: what it takes, and what it is allowed.
    drawn_a: tuple[float, ...]
    allowed_a: tuple[float, ...]


def repair_issues(hass: HomeAssistant, naming: str | None = None) -> set[str]:
    return {
        issue.translation_key or ""
        for issue in ir.async_get(hass).issues.values()
        if issue.domain == DOMAIN
        and naming in (None, (issue.translation_placeholders or {}).get("name"))
    }


class Watch:
    def __init__(self, scene: Scene, diary: Diary, hass: HomeAssistant) -> None:
        self._scene, self._house, self._diary, self._hass = scene, scene.house, diary, hass
        self.violations: list[str] = []
        self.raises = self.longest_overload_s = 0
        self.commanded_at_s = self._house.now_s
        self._writes = 0
        self._devices = self._look()
        # Each second's devices, and the other load on each phase.
        window_s = _UNSEEN_S + 2 * self._house.meter.interval_s
        self._past: deque[tuple[dict[str, Device], list[float]]] = deque(maxlen=window_s)
        self._lasting_s: Counter[str] = Counter()
        self._from_battery_wh, self._is_boosted = 0.0, False

    def fail(self, invariant: int, what: str) -> None:
        self.violations.append(f"second {self._house.now_s}: invariant {invariant}: {what}")

    def _lasts(self, invariant: int, what: str, holds: object, longest_s: float) -> int:
        """Fail once if something holds for too long without a break."""
        if not holds:
            self._lasting_s.pop(what, None)
            return 0
        self._lasting_s[what] += 1
        if self._lasting_s[what] == longest_s:
            self.fail(invariant, f"{what} for {longest_s} s")
        return self._lasting_s[what]

    def _look(self) -> dict[str, Device]:
        house, devices = self._house, {}

        def on(phases: tuple[int, ...], amps: float) -> tuple[float, ...]:
            return tuple(amps if phase in phases else 0.0 for phase in range(house.phases))

        for box in house.wallboxes:
            phases = box.wiring[: box.phases]
            devices[box.id] = Device(
                on(phases, box.drawn_a), on(phases, box.offered_a * box.plugged)
            )
        rod, battery, every = house.appliances[0], house.batteries[0], tuple(range(house.phases))
        allowed_w = sum(
            watts for watts, closed in zip(rod.stages_w, rod.relays, strict=True) if closed
        )
        devices[rod.id] = Device(
            *(on((rod.phase,), w / house.voltage_v) for w in (rod.power_w, allowed_w))
        )
        told_w = max(
            {"charge": battery.max_w, "external": battery.setpoint_w}.get(battery.mode, 0), 0
        )
        powers_w = (min(max(battery.power_w, 0.0), told_w), told_w)
        devices[_BATTERY] = Device(
            *(on(every, w / house.voltage_v / house.phases) for w in powers_w)
        )
        return devices

    def check(self) -> None:
        house, before, devices = self._house, self._devices, self._look()
        self._devices = devices
        drawn_a = map(sum, zip(*(device.drawn_a for device in devices.values()), strict=True))
        self._past.append((devices, [a - b for a, b in zip(house.phases_a, drawn_a, strict=True)]))
        for key, device in devices.items():
            if max(device.allowed_a) > max(before[key].allowed_a) and self._is_ours(key):
                self._check_raise(key, device)
        self._check_commands()
        self._check_limits()
        self._check_wishes()
        self._check_battery()
        self._check_heat_pump()
        if house.now_s % 10 == 0:
            self._check_reasons()
        self._check_reports()
        self._check_refusals()

    def _is_ours(self, key: str) -> bool:
        """Whether a change in this second comes from a command that has just been decided."""
        diary = self._diary
        return diary.calm_s((key, "hand")) > 2 and diary.calm_s((key, "controls")) > _AFTERMATH_S

    def _obeys(self, key: str) -> bool:
        diary = self._diary
        if key == _BATTERY and self._scene.battery_control != "modes" and key in diary.by_hand:
            return False
        return diary.calm_s((key, "controls")) > _AFTERMATH_S and diary.calm_s("home assistant") > 0

    def _least_a(self, phase: int, besides: str, members: tuple[str, ...] | None = None) -> float:
        """The lowest that everything else has lately been on a phase, or in a circuit."""
        return min(
            (0.0 if members else rest_a[phase])
            + sum(
                d.drawn_a[phase]
                for k, d in devices.items()
                if k != besides and k in (members or devices)
            )
            for devices, rest_a in self._past
        )

    def _check_raise(self, key: str, device: Device) -> None:
        diary, house = self._diary, self._house
        self.raises += 1
        if diary.modes.get(key) == "off" and not diary.allocated(key):
            self.fail(2, f"{key} was raised in mode off")
        others = [(other, kind) for other in GARAGE for kind in ("controls", "sensors", "hand")]
        garage_is_known = key in GARAGE and diary.calm_s(*(s for s in others if s[0] != key)) > 5
        main_is_known = diary.calm_s("meter", "phases") > _AFTERMATH_S
        for phase, amps in enumerate(device.allowed_a):
            if (
                amps
                and garage_is_known
                and amps + self._least_a(phase, key, GARAGE) > GARAGE_A + _SLACK_A
            ):
                self.fail(1, f"raising {key} took L{phase + 1} of the garage over its fuse")
            if (
                amps
                and main_is_known
                and amps + self._least_a(phase, key) > self._scene.main_fuse_a + _SLACK_A
            ):
                self.fail(1, f"raising {key} took L{phase + 1} over the main fuse")
        blind = not house.meter.online and self._lasting_s["the meter is gone"] > 3
        is_chosen = diary.calm_s((key, "wish")) < self._lasting_s["the meter is gone"]
        if blind and not (is_chosen and max(device.allowed_a) <= 6):
            self.fail(1, f"{key} was raised with no grid reading")

    def _check_commands(self) -> None:
        house = self._house
        writes = len(house.commands) + sum(len(box.log) for box in house.wallboxes)
        if writes == self._writes:
            return
        self._writes, self.commanded_at_s = writes, house.now_s
        for box in house.wallboxes:
            _, what, value = box.log[-1] if box.log else (0, "", 0)
            if what == "current" and (value % 1 or not 6 <= value <= box.max_a):
                self.fail(3, f"{box.id} was set to {value} A")
            switched, box.switches_under_load = box.switches_under_load, 0
            if switched and self._is_ours(box.id) and self._diary.calm_s((box.id, "hand")) > 15:
                self.fail(3, f"{box.id} switched phases under load")

    def _check_limits(self) -> None:
        """A limit may stay exceeded only by what cannot be lowered."""
        house, diary, devices = self._house, self._diary, self._devices
        obeying = [key for key in devices if self._obeys(key)]
        lying = [(key, kind) for key in devices for kind in ("sensors", "controls")]
        is_sound = diary.calm_s("meter", "phases", "pv", "engine", *lying) > _AFTERMATH_S
        is_metered = diary.calm_s("meter", "phases") > _AFTERMATH_S
        for phase, load_a in enumerate(house.phases_a):
            ours = any(devices[key].drawn_a[phase] for key in obeying)
            over_a = self._scene.main_fuse_a + _SLACK_A
            # A load that keeps rising keeps the meter behind.
            over = ours and load_a > over_a and self._least_a(phase, "") > over_a
            what = f"L{phase + 1} is over the main fuse"
            self._lasts(1, what, over and is_sound, _ENDS_S)
            # Only timed, from its first second.
            is_over_now = ours and load_a > over_a and is_sound
            lasted_s = self._lasts(1, f"{what} at all", is_over_now, -1)
            self.longest_overload_s = max(self.longest_overload_s, lasted_s)
            self._lasts(9, f"in trouble, {what}", over and is_metered, _ENDS_IN_TROUBLE_S)
            ours = any(devices[key].drawn_a[phase] for key in obeying if key in GARAGE)
            over = ours and sum(devices[key].drawn_a[phase] for key in GARAGE) > GARAGE_A + _SLACK_A
            what = f"L{phase + 1} is over the garage's fuse"
            self._lasts(1, what, over and is_sound, _ENDS_S)
            self._lasts(9, f"in trouble, {what}", over, _ENDS_IN_TROUBLE_S)
        taken_w = sum(sum(device.drawn_a) for device in devices.values()) * house.voltage_v
        taken_w += house.heat_pumps[0].power_w * (diary.calm_s(*_PUMP) > _AFTERMATH_S)
        allowed_w = (diary.operator_w or 0.0) + max(house.pv_w - house.load_w, 0.0) + _SLACK_W
        if diary.calm_s((_BATTERY, "sensors"), (_BATTERY, "controls")) <= _AFTERMATH_S:
            # What an unseen battery gives looks like sun, and does not come from the grid.
            allowed_w += max(-house.batteries[0].power_w, 0.0)
        over = (
            diary.operator_w is not None
            and taken_w > allowed_w
            and any(any(devices[k].drawn_a) for k in obeying)
        )
        self._lasts(2, "the grid operator's limit is exceeded", over and is_sound, 2 * _ENDS_S)
        self._lasts(
            9,
            "in trouble, the grid operator's limit is exceeded",
            over and is_metered,
            _ENDS_IN_TROUBLE_S,
        )

    def _check_wishes(self) -> None:
        diary = self._diary
        for key in diary.modes.keys() & self._devices.keys():
            mode = diary.modes[key]
            runs = any(self._devices[key].drawn_a) and self._obeys(key)
            is_off = mode == "off" and not diary.allocated(key) and key not in diary.by_hand
            self._lasts(9, f"{key} runs in mode off", runs and is_off, 3 * _ENDS_S)
            is_sound = diary.calm_s(
                "meter", "engine", "home assistant", (key, "sensors"), (key, "controls")
            )
            in_force = (
                diary.allocated(key) == "off" and is_sound > diary.calm_s((key, "order")) + 60
            )
            self._lasts(2, f"{key} runs against its allocation", runs and in_force, 2 * _ENDS_S)

    def _check_battery(self) -> None:
        house, diary = self._house, self._diary
        on_sun_w = sum(
            box.power_w
            for box in house.wallboxes
            if diary.modes[box.id] in ("solar", "peak_shaving")
            and not diary.allocated(box.id)
            and self._obeys(box.id)
        )
        for_house_w = max(
            house.load_w + house.appliances[0].power_w + house.heat_pumps[0].power_w - house.pv_w,
            0.0,
        )
        fed_w = min(-house.batteries[0].power_w - for_house_w, on_sun_w)
        if fed_w < _SLACK_W or diary.calm_s("meter", "engine") < _AFTERMATH_S:
            self._from_battery_wh = 0.0
        elif (
            self._from_battery_wh <= _CLOUD_WH < (total_wh := self._from_battery_wh + fed_w / 3600)
        ):
            self._from_battery_wh = total_wh
            self.fail(6, f"the battery has given {_CLOUD_WH:.0f} Wh to cars on surplus")
        else:
            self._from_battery_wh += fed_w / 3600

    def _check_heat_pump(self) -> None:
        """It runs when it likes, so it counts as house load. Only what it is told is judged."""
        house, diary, pump = self._house, self._diary, self._house.heat_pumps[0]
        is_lower = pump.target_c < diary.target_c or pump.mode != "eco"
        self._lasts(2, "the heat pump is set below its owner's target", is_lower, 1)
        is_boosted, was_boosted = pump.target_c == pump.boost_c, self._is_boosted
        self._is_boosted = is_boosted
        is_sound = diary.calm_s("meter", "phases", *_PUMP) > _AFTERMATH_S
        if is_boosted and not was_boosted and is_sound:
            self.raises += 1
            more_a = 0.0 if pump.working else 0.9 * pump.rated_w / house.voltage_v
            if more_a + self._least_a(pump.phase, "") > self._scene.main_fuse_a + _SLACK_A:
                self.fail(1, "boosting the heat pump took its phase over the main fuse")
        obeys = self._obeys("pump")
        stays = is_boosted and obeys and diary.modes["pump"] == "off"
        self._lasts(9, "the heat pump is boosted in mode off", stays, _CLOUD_S)
        sun_w = max(house.pv_w - house.load_w, 0.0)
        is_free = (
            diary.operator_w is not None and pump.limit_w > diary.operator_w + sun_w + _SLACK_W
        )
        self._lasts(9, "the heat pump is not told its share", is_free and obeys, _CLOUD_S)

    def _check_reasons(self) -> None:
        for key in (*self._devices, "pump") if self._diary.calm_s("home assistant") > 12 else ():
            state = self._hass.states.get(f"sensor.{key}_reason")
            code = state.attributes.get("code") if state else None
            if not (state and code) or state.state == code or set("{?") & set(state.state):
                self.fail(7, f"{key} has the reason {state and state.state!r}")

    def _check_reports(self) -> None:
        house, diary = self._house, self._diary
        self._lasts(10, "the meter is gone", not house.meter.online, -1)
        is_up, engine_fails = diary.calm_s("home assistant") > 0, diary.calm_s("engine") == 0
        issues = repair_issues(self._hass) if engine_fails or not house.meter.online else set()
        unreported = is_up and engine_fails and "control_failed" not in issues
        self._lasts(10, "the failing engine is not reported", unreported, 15)
        is_lost = is_up and not house.meter.online
        unreported = is_lost and not issues & {"meter_unavailable", "control_failed"}
        self._lasts(10, "the lost meter is not reported", unreported, 90)

    def _check_refusals(self) -> None:
        """A device that refuses a command is named by a repair issue."""
        house = self._house
        latest = [c for c in islice(reversed(house.commands), 8) if c[0] == house.now_s]
        refusing = {item.split("_")[1] for _, item, _ in latest if house.habits[item].refuses}
        # These harm nobody: many wallboxes refuse all without a car, or a current as they stop.
        refusing -= {
            box.id
            for box in house.wallboxes
            if not box.plugged
            or (not box.enabled and (house.now_s, f"switch.sim_{box.id}_charging", False) in latest)
        }
        is_at_work = self._diary.calm_s("home assistant", "engine") > 0
        for key in (*self._devices, "pump"):
            what = f"a refusal of {key} is not reported"
            waits = is_at_work and (key in refusing or self._lasting_s[what])
            self._lasts(10, what, waits and not repair_issues(self._hass, key) & _DISOBEYING, 5)
