"""A seeded run of faults, and a watch on the invariants that must hold through it."""

import random
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from custom_components.energy_arbiter.core.config import CircuitConfig, Mode, SiteConfig
from custom_components.energy_arbiter.core.engine import Engine
from custom_components.energy_arbiter.core.moment import Moment
from custom_components.energy_arbiter.core.stored import Stored

from .days import generate_day
from .house import House, Meter
from .rig import Rig, default_config
from .wallbox import Wallbox

MAIN_FUSE_A, GARAGE_A = 25.0, 20.0
GARAGE = ("a", "b")
# After the meter's and the car's delays, an overload that we can end must be over.
_OVERLOAD_S = 30
# A load that is younger than this, plus the meter's delay, cannot have been seen.
_UNSEEN_S = 10


def fault_house(seed: int, start_s: int, meter_interval_s: int = 2) -> House:
    day = generate_day(seed)
    boxes = [
        Wallbox(id="a", can_switch=True),
        Wallbox(id="b", phases=1, wiring=(1, 2, 0), max_a=32),
        Wallbox(id="c", resets_on_plug_in=True),
    ]
    meter = Meter(per_phase=True, interval_s=meter_interval_s)
    return House(pv=day.pv_w, load=day.load_w, wallboxes=boxes, meter=meter, now_s=start_s)


class Request(NamedTuple):
    """Something that only the runner can do: set a mode, or with no device, restart."""

    device_id: str | None = None
    mode: Mode | None = None


class Faults:
    """Breaks something every few minutes, and mends it a while later."""

    def __init__(self, house: House, seed: int, mean_gap_s: float) -> None:
        self._house = house
        self._rng = random.Random(seed)
        self._mean_gap_s = mean_gap_s
        self._next_s = house.now_s + 60
        self._mends: dict[tuple[str, str], tuple[int, Callable[[], None]]] = {}
        self.counts: Counter[str] = Counter()

    def advance(self) -> Iterator[Request]:
        house, rng = self._house, self._rng
        for key in [key for key, (at_s, _) in self._mends.items() if at_s <= house.now_s]:
            self._mends.pop(key)[1]()
        if house.now_s < self._next_s:
            return
        self._next_s = house.now_s + 1 + int(rng.expovariate(1 / self._mean_gap_s))
        box, meter = rng.choice(house.wallboxes), house.meter
        oven_w = tuple(rng.choice((0.0, 0.0, 2000.0, 3500.0)) for _ in range(3))
        breakages: dict[str, tuple[object, str, object]] = {
            "meter freezes": (meter, "frozen", True),
            "meter falls silent": (meter, "silent", True),
            "meter vanishes": (meter, "online", False),
            "meter lags": (meter, "lag_s", rng.randint(5, 40)),
            "charger ignores commands": (box, "ignores_commands", True),
            "charger refuses commands": (box, "refuses_commands", True),
            "charger vanishes": (box, "online", False),
            "car sleeps": (box, "asleep", True),
            "oven": (house, "phase_load_w", oven_w),
        }
        kind = rng.choice([*breakages, "oven", "car comes or goes", "restart", *["mode"] * 4])
        self.counts[kind] += 1
        if kind == "car comes or goes":
            box.plug(not box.plugged)
        elif kind == "restart":
            yield Request()
        elif kind == "mode":
            yield Request(box.id, rng.choice([Mode.INSTANT, *Mode]))
        else:
            target, name, value = breakages[kind]
            if (key := (getattr(target, "id", ""), name)) not in self._mends:
                mend = partial(setattr, target, name, getattr(target, name))
                self._mends[key] = (house.now_s + rng.randint(20, 400), mend)
                setattr(target, name, value)


class Watch:
    """Judges by the simulated house alone, never by what the product says of itself."""

    def __init__(self, house: House) -> None:
        self._house = house
        self.modes = {box.id: Mode.SOLAR for box in house.wallboxes}
        self.violations: list[str] = []
        self.raises = self.overload_s = self.longest_overload_s = 0
        self._offered_a = {box.id: box.offered_a for box in house.wallboxes}
        self._plugged = {box.id: box.plugged for box in house.wallboxes}
        self._rests_a: list[tuple[float, ...]] = []
        self._overloaded_s = self._blind_s = self._meter_sound_s = self._boxes_sound_s = 0
        self._state: object = None
        self._chosen_blind: set[str] = set()

    def note_mode(self, device_id: str, mode: Mode) -> None:
        self.modes[device_id] = mode
        if self._blind_s:
            self._chosen_blind.add(device_id)

    def check(self) -> None:
        house, meter = self._house, self._house.meter
        self._blind_s = 0 if meter.online else self._blind_s + 1
        if meter.online:
            self._chosen_blind.clear()
        sound = meter.online and not (meter.frozen or meter.silent) and meter.lag_s == 1
        self._meter_sound_s = self._meter_sound_s + 1 if sound else 0
        sound = all(_obeys(box) for box in house.wallboxes)
        self._boxes_sound_s = self._boxes_sound_s + 1 if sound else 0
        state = [(box.offered_a, box.drawn_a, box.plugged) for box in house.wallboxes]
        # While no car changes, every other second is enough, and halves the time of a long run.
        if state == self._state and house.now_s % 2:
            self._rests_a += self._rests_a[-1:]
            self._overloaded_s += bool(self._overloaded_s)
            return
        self._state = state
        loads_a, cars_a = house.phases_a, _per_phase(house.wallboxes, lambda box: box.drawn_a)
        self._rests_a.append(tuple(load - cars for load, cars in zip(loads_a, cars_a, strict=True)))
        del self._rests_a[: -_UNSEEN_S - 2 * meter.interval_s]
        for box in house.wallboxes:
            reset_itself = box.resets_on_plug_in and box.plugged and not self._plugged[box.id]
            if box.offered_a > self._offered_a[box.id] and not reset_itself:
                self._check_raise(box)
            if box.switches_under_load:
                box.switches_under_load = 0
                self._fail(f"{box.id} switched phases under load")
            self._offered_a[box.id], self._plugged[box.id] = box.offered_a, box.plugged
        self._check_overload(loads_a, cars_a)

    def _check_raise(self, box: Wallbox) -> None:
        self.raises += 1
        boxes, phases = self._house.wallboxes, box.wiring[: box.phases]
        if box.offered_a % 1 or self.modes[box.id] is Mode.OFF:
            self._fail(f"{box.id} was raised to {box.offered_a} A in mode {self.modes[box.id]}")
        if self._blind_s > self._house.meter.interval_s and (
            box.id not in self._chosen_blind or box.offered_a > 6
        ):
            self._fail(f"{box.id} was raised with no grid reading")

        def claim_a(item: Wallbox) -> float:
            return max(item.offered_a if item is box else 0.0, item.drawn_a)

        garage_a = _per_phase([item for item in boxes if item.id in GARAGE], claim_a)
        if box.id in GARAGE and max(garage_a[phase] for phase in phases) > GARAGE_A:
            self._fail(f"raising {box.id} took the garage to {garage_a}")
        if self._meter_sound_s > 60:
            cars_a = _per_phase(boxes, claim_a)
            for phase in phases:
                if cars_a[phase] + min(rest[phase] for rest in self._rests_a) > MAIN_FUSE_A + 0.5:
                    self._fail(f"raising {box.id} took L{phase + 1} over the main fuse")

    def _check_overload(self, loads_a: tuple[float, ...], cars_a: list[float]) -> None:
        """An overload counts while the meter works and a car that obeys is part of it."""
        ours = any(
            load > MAIN_FUSE_A + 0.5 and cars for load, cars in zip(loads_a, cars_a, strict=True)
        )
        sound = self._meter_sound_s > 60 and self._boxes_sound_s > 60
        self._overloaded_s = self._overloaded_s + 1 if ours and sound else 0
        self.overload_s += bool(self._overloaded_s)
        self.longest_overload_s = max(self.longest_overload_s, self._overloaded_s)
        # A load that keeps rising keeps the meter behind. That is reported, but is no violation.
        known_a = (min(rest[phase] for rest in self._rests_a) for phase in range(3))
        if self._overloaded_s >= _OVERLOAD_S and any(
            cars and cars + rest > MAIN_FUSE_A + 0.5
            for cars, rest in zip(cars_a, known_a, strict=True)
        ):
            self._fail(f"the main fuse has been overloaded for {_OVERLOAD_S} s")

    def _fail(self, what: str) -> None:
        self.violations.append(f"second {self._house.now_s}: {what}")


def _obeys(box: Wallbox) -> bool:
    return box.online and not (box.ignores_commands or box.refuses_commands)


def _per_phase(boxes: list[Wallbox], amps: Callable[[Wallbox], float]) -> list[float]:
    totals_a = [0.0, 0.0, 0.0]
    for box in boxes:
        for phase in box.wiring[: box.phases]:
            totals_a[phase] += amps(box)
    return totals_a


def fault_config(house: House) -> SiteConfig:
    garage = CircuitConfig(id="garage", limit_a=GARAGE_A)
    config = default_config(
        house, main_fuse_a=MAIN_FUSE_A, feed_in_limit_w=3000, circuits=(garage,)
    )
    devices = (replace(d, circuit="garage") if d.id in GARAGE else d for d in config.devices)
    return replace(config, devices=tuple(devices))


def run_on_engine(
    seed: int, start_s: int, seconds: int, mean_gap_s: float, meter_interval_s: int = 2
) -> tuple[Watch, Faults]:
    house = fault_house(seed, start_s, meter_interval_s)
    rig, faults, watch = (
        Rig(house, fault_config(house), heartbeat_s=meter_interval_s),
        Faults(house, seed, mean_gap_s),
        Watch(house),
    )
    for _ in range(seconds):
        for device_id, mode in faults.advance():
            if device_id and mode:
                rig.change(device_id, mode=mode)
                watch.note_mode(device_id, mode)
            else:
                now = Moment(house.now_s)
                state, rig.engine = rig.engine.snapshot(now), Engine(rig.engine.config)
                rig.engine.restore(now, Stored(state))
        rig.step()
        watch.check()
    return watch, faults


class FaultDay(NamedTuple):
    faults: Counter[str]
    raises: int
    longest_overload_s: int
    violations: list[str]


def fault_day(seed: int) -> FaultDay:
    """The benchmark's day, from 05:00 to 21:00. Most have a slow meter, which is quicker to run."""
    watch, faults = run_on_engine(seed, 5 * 3600, 16 * 3600, 300, 10 if seed % 10 else 2)
    violations = [f"seed {seed}, {text}" for text in watch.violations]
    return FaultDay(faults.counts, watch.raises, watch.longest_overload_s, violations)
