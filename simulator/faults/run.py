"""Plays a seed: faults and an owner's doings for a while, then calm until all is at rest."""

import asyncio
import logging
import random
from collections import Counter
from collections.abc import Awaitable, Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple
from unittest.mock import patch

from homeassistant.config_entries import ConfigEntry, ConfigSubentryDataWithId
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import issue_registry as ir

from custom_components.energy_arbiter.const import DOMAIN
from custom_components.energy_arbiter.core.engine import Engine

from ..demo.server import free_port
from ..entities import async_add_house
from ..modbus.server import HOST, Server, start
from ..modbus.wallboxes.heidelberg import Heidelberg
from ..ocpp.station import Station
from .catalogue import Fault, Subject, apply, catalogue
from .diary import Diary
from .host import Host
from .rest import check_at_rest
from .scene import Scene
from .watch import Watch

# 2026-06-15 00:00 UTC
_MIDNIGHT_S = 1_781_481_600
_MODES = ("off", "solar", "solar", "min_solar", "peak_shaving", "instant", "instant")
# The longest that a device waits with a move, when little is at stake, and a little more.
_QUIET_S = 620
_LONGEST_CALM_S = 3600
_TWIN_S = 600
_AFTER_FAULT_S, _DIALLING_S = 65, 20
# Not quite the product's own second: timers that fall due together run in no fixed order.
_SECOND_S = 1.00001


class Run:
    def __init__(self, seed: int, *, reverse: bool = False) -> None:
        self.scene, self.rng = Scene(seed), random.Random(seed)
        self.house = house = self.scene.house
        devices = [*(box.id for box in house.wallboxes), "rod", "pump"]
        priorities = dict.fromkeys(devices, 5) | {"rod": 3, "pump": 3}
        self.diary = Diary(dict.fromkeys(devices, "solar"), priorities, now_s=house.now_s)
        self.counts: Counter[str] = Counter()
        self.host = Host(_MIDNIGHT_S + house.now_s)
        self.watch = Watch(self.scene, self.diary, self.host.hass)
        self._broken: dict[int, tuple[int, Subject | None, Callable[[], None]]] = {}
        self._busy: asyncio.Task[None] | None = None
        self._server: Server | None = None
        self._station: Station | None = None
        self._unit = Heidelberg(house.wallboxes[-1])
        self.host.run(self._async_start(reverse=reverse))

    async def _async_start(self, *, reverse: bool) -> None:
        hass = self.host.hass
        self._publish = await async_add_house(hass, self.house)
        if self.scene.has_modbus:
            self._server = await start({1: self._unit})
        ocpp_port = free_port(0) if self.scene.has_ocpp else None
        if ocpp_port:
            box = self.house.wallboxes[-1]
            url = f"ws://{HOST}:{ocpp_port}/{box.id}"
            self._station = Station(url, [box], self.scene.habits)
            # A wallbox that has never been told a limit charges at full power.
            box.plug(False)
        subentries = self.scene.subentries(self._server.port if self._server else None, ocpp_port)
        self._entry = ConfigEntry(
            domain=DOMAIN,
            title="Home",
            version=1,
            minor_version=1,
            source="user",
            data=self.scene.site(),
            options={},
            unique_id=None,
            discovery_keys=MappingProxyType({}),
            subentries_data=[
                ConfigSubentryDataWithId(
                    subentry_id=key, subentry_type=kind, title=key, unique_id=None, data=data
                )
                for key, kind, data in subentries[:: -1 if reverse else 1]
            ],
        )
        await hass.config_entries.async_add(self._entry)
        self.diary.disturb("home assistant")
        # Out of step with the product's own timers, as a real house is.
        await asyncio.sleep(0.25)
        if self._station:
            await self.async_wait(_DIALLING_S)
            self.house.wallboxes[-1].plug(True)

    def close(self) -> None:
        self._mend(everything=True)
        self.host.run(self._async_close())
        self.host.close()

    async def _async_close(self) -> None:
        if self._busy:
            await self._busy
        await self.host.hass.config_entries.async_unload(self._entry.entry_id)
        if self._station:
            await self._station.async_close()
        if self._server:
            await self._server.shutdown()  # type: ignore[no-untyped-call]

    async def async_wait(self, seconds: int) -> None:
        house, diary = self.house, self.diary
        for _ in range(seconds):
            house.step()
            diary.now_s = house.now_s
            if self._server:
                self._unit.advance(house.now_s)
            if self._station:
                self._station.advance(house.now_s)
            self._mend()
            if self._is_busy:
                diary.disturb("home assistant")
            self._publish()
            await asyncio.sleep(_SECOND_S)
            self.watch.check()

    @property
    def _is_busy(self) -> bool:
        return self._busy is not None and not self._busy.done()

    def _mend(self, *, everything: bool = False) -> None:
        for key, (until_s, subject, mend) in list(self._broken.items()):
            if subject:
                self.diary.disturb(subject)
            if everything or until_s <= self.house.now_s:
                del self._broken[key]
                mend()

    def break_something(self, kind: str, seconds: int) -> None:
        fault: Fault = catalogue(self.house, self.rng)[kind]
        if id(fault.target) not in self._broken:
            self.counts[kind] += 1
            self._broken[id(fault.target)] = (
                self.house.now_s + seconds,
                fault.subject,
                apply(fault),
            )
            self._mend()

    async def async_do(self, doing: str) -> None:
        if not self._is_busy:
            self.counts[doing] += 1
            await _DOINGS[doing](self)

    async def _async_call(self, action: str, **data: Any) -> None:
        domain, _, name = action.rpartition(".")
        await self.host.hass.services.async_call(domain or DOMAIN, name, data, blocking=True)

    async def async_choose_mode(
        self, device_id: str | None = None, mode: str | None = None
    ) -> None:
        device_id, mode = (
            device_id or self.rng.choice([*self.diary.modes]),
            mode or self.rng.choice(_MODES),
        )
        mode = "instant" if device_id in ("rod", "pump") and mode == "min_solar" else mode
        self.diary.modes[device_id] = mode
        self.diary.by_hand.discard(device_id)
        self.diary.disturb((device_id, "wish"))
        await self._async_call("set_mode", entity_id=f"select.{device_id}_mode", mode=mode)

    async def _choose_priority(self) -> None:
        device_id = self.rng.choice([*self.diary.priorities])
        priority = self.diary.priorities[device_id] = self.rng.randint(5, 7)
        entity_id = f"number.{device_id}_priority"
        await self._async_call("number.set_value", entity_id=entity_id, value=priority)

    async def _plug(self) -> None:
        box = self.rng.choice(self.house.wallboxes)
        box.plug(not box.plugged)
        self.diary.disturb((box.id, "hand"))

    async def _dim(self) -> None:
        limit_w = self.diary.operator_w = None if self.diary.operator_w else 4200.0
        self.diary.disturb("operator")
        await self._async_call("set_grid_limit", **({"power_w": limit_w} if limit_w else {}))

    async def _allocate(self) -> None:
        device_id = self.rng.choice([*(box.id for box in self.house.wallboxes), "battery"])
        mode = self.rng.choice(("charge", "hold" if device_id == "battery" else "off"))
        seconds, emergency = self.rng.randint(60, 600), self.rng.random() < 0.5
        if self.diary.allocated(device_id):
            return
        target = {"entity_id": f"sensor.{device_id}_reason"}
        with suppress(ServiceValidationError):
            await self._async_call(
                "allocate", running_mode=mode, duration=seconds, emergency=emergency, **target
            )
            self.diary.allocations[device_id] = (mode, self.house.now_s + seconds + 1)
            self.diary.disturb((device_id, "order"))
            self.diary.disturb((device_id, "wish"))

    async def _switch_by_hand(self) -> None:
        house, device_id = self.house, self.rng.choice(("a", "b", "rod", "battery"))
        self.diary.disturb((device_id, "hand"))
        if device_id == "rod":
            relays = house.appliances[0].relays
            relays[0] = not relays[0]
            self.diary.by_hand.add("rod")
        elif device_id == "battery":
            house.batteries[0].mode = self.rng.choice(("auto", "auto", "charge"))
            self.diary.by_hand.add("battery")
        else:
            next(box for box in house.wallboxes if box.id == device_id).start_by_itself()

    async def _move_target(self) -> None:
        """On the device itself. Nobody could know of it while that does not read back."""
        diary, pump = self.diary, self.house.heat_pumps[0]
        if diary.calm_s(("pump", "controls"), "home assistant") > _AFTER_FAULT_S:
            diary.target_c = pump.target_c = self.rng.choice((44.0, 47.0, 50.0, 53.0))
            await self.async_wait(2)

    async def _reboot_wallbox(self) -> None:
        if self._station:
            self._station.reboot()
            self.diary.disturb((self.house.wallboxes[-1].id, "controls"))

    async def _watch_only(self) -> None:
        async def watch_for(seconds: int) -> None:
            await self._async_call("switch.turn_on", entity_id="switch.home_watch_only")
            await asyncio.sleep(seconds)
            await self._async_call("switch.turn_off", entity_id="switch.home_watch_only")

        self._begin(watch_for(self.rng.randint(2, 120)))

    async def _restart(self) -> None:
        self._begin(self._async_go_down(self.rng.randint(0, 90), is_crash=False))

    async def _crash(self) -> None:
        self._begin(self._async_go_down(self.rng.randint(0, 90), is_crash=True))

    def _begin(self, work: Any) -> None:
        self.diary.disturb("home assistant")
        self._busy = asyncio.get_running_loop().create_task(work)

    async def _async_go_down(self, seconds: int, *, is_crash: bool) -> None:
        """In a crash, nothing more reaches the devices or the disk."""
        hass = self.host.hass
        folder = Path(hass.config.path(".storage"))
        on_disk = _read_files(folder)
        self.house.network.is_down = is_crash
        await hass.config_entries.async_unload(self._entry.entry_id)
        if is_crash:
            _write_files(folder, on_disk)
            ir.async_delete_issue(hass, DOMAIN, "held_battery")
        await asyncio.sleep(seconds)
        self.house.network.is_down = False
        await hass.config_entries.async_setup(self._entry.entry_id)

    async def async_fail_engine(self, seconds: int | None = None) -> None:
        if id(Engine) not in self._broken:
            stack = ExitStack()
            stack.enter_context(patch.object(Engine, "cycle", side_effect=ArithmeticError("a bug")))
            until_s = self.house.now_s + (seconds or self.rng.randint(5, 240))
            self._broken[id(Engine)] = (until_s, "engine", stack.close)
            self._mend()

    async def _set_clock(self) -> None:
        self.host.clock.offset_s += self.rng.choice((-7200, -600, 30, 3600))

    async def async_play(self, seconds: int, mean_gap_s: float) -> None:
        end_s, kinds = self.house.now_s + seconds, list(catalogue(self.house, random.Random(0)))
        doings = [*DOINGS, *["mode"] * 8, "car comes or goes", "allocation"]
        while (left_s := end_s - self.house.now_s) > 0:
            await self.async_wait(min(1 + int(self.rng.expovariate(1 / mean_gap_s)), left_s))
            if (chance := self.rng.random()) < 0.45:
                await self.async_do(self.rng.choice(doings))
            else:
                kind = "oven" if chance < 0.55 else self.rng.choice(kinds)
                self.break_something(kind, self.rng.randint(20, 600))

    async def async_come_to_rest(self) -> None:
        """Everything is mended and on solar power, and sun and load stay as they are."""
        house, diary, hass = self.house, self.diary, self.host.hass
        self._mend(everything=True)
        while self._is_busy:
            await self.async_wait(1)
        sun_w, noise = self.rng.uniform(0, 10_000), random.Random(0)
        house.pv, house.load = sun_w, lambda _: 300 + noise.uniform(-3, 3)
        if house.batteries[0].mode == "charge" and "battery" in diary.by_hand:
            house.batteries[0].mode = "auto"
        if diary.operator_w:
            await self._dim()
        for device_id in [*diary.modes, "battery"]:
            diary.allocations.pop(device_id, None)
            await self._async_call("revoke_allocations", entity_id=f"sensor.{device_id}_reason")
        # A heat pump that goes on cycling would keep the others moving, so it rests.
        house.heat_pumps[0].is_resting = True
        for device_id in diary.modes:
            await self.async_choose_mode(device_id, "off" if device_id == "pump" else "solar")
        began_s = house.now_s
        while house.now_s - max(self.watch.commanded_at_s, began_s) < _QUIET_S:
            if house.now_s - began_s > _LONGEST_CALM_S:
                self.watch.fail(4, "commands do not come to rest")
                return
            await self.async_wait(10)
        for invariant, text in check_at_rest(self.scene, diary, hass):
            self.watch.fail(invariant, text)


_DOINGS: dict[str, Callable[[Run], Awaitable[None]]] = {
    "mode": Run.async_choose_mode,
    "priority": Run._choose_priority,
    "car comes or goes": Run._plug,
    "grid operator": Run._dim,
    "allocation": Run._allocate,
    "switched by hand": Run._switch_by_hand,
    "schedule moves the target": Run._move_target,
    "OCPP wallbox reboots": Run._reboot_wallbox,
    "watch only": Run._watch_only,
    "restart": Run._restart,
    "crash": Run._crash,
    "engine fails": Run.async_fail_engine,
    "clock is set": Run._set_clock,
}
DOINGS = list(_DOINGS)


def _read_files(folder: Path) -> dict[Path, bytes]:
    return {path: path.read_bytes() for path in folder.glob(f"{DOMAIN}.*")}


def _write_files(folder: Path, files: dict[Path, bytes]) -> None:
    for path in folder.glob(f"{DOMAIN}.*"):
        path.unlink()
    for path, content in files.items():
        path.write_bytes(content)


class Result(NamedTuple):
    seconds: int
    faults: Counter[str]
    raises: int
    longest_overload_s: int
    violations: list[str]


def play(seed: int, seconds: int = 6000, mean_gap_s: float = 60.0) -> Result:
    logging.disable(logging.CRITICAL)
    try:
        twin_s = min(_TWIN_S, seconds)
        # The same beginning with the devices added in the other order.
        twin = Run(seed, reverse=True)
        twin.host.run(twin.async_play(twin_s, mean_gap_s))
        expected = sorted(twin.house.commands, key=str)
        twin.close()
        run = Run(seed)
        began_s = run.house.now_s
        run.host.run(run.async_play(twin_s, mean_gap_s))
        if sorted(run.house.commands, key=str) != expected:
            run.watch.fail(8, "the order of the devices changes the commands")
        run.host.run(run.async_play(seconds - twin_s, mean_gap_s))
        run.host.run(run.async_come_to_rest())
        run.close()
    finally:
        logging.disable(logging.NOTSET)
    watch, played_s = run.watch, run.house.now_s - began_s
    violations = [f"seed {seed}, {text}" for text in watch.violations]
    return Result(played_s, run.counts, watch.raises, watch.longest_overload_s, violations)
