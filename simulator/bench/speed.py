"""How long a cycle of the engine takes, and whether its memory stays flat."""

import gc
import sys
from dataclasses import replace
from math import ceil
from statistics import fmean
from time import process_time
from types import FunctionType, ModuleType
from typing import Any

from custom_components.energy_arbiter.core.config import CircuitConfig, Mode
from custom_components.energy_arbiter.core.decision import Decision
from custom_components.energy_arbiter.core.engine import Engine
from custom_components.energy_arbiter.core.readings import Readings

from ..battery import Battery
from ..days import DAY_S, generate_day
from ..house import House, Meter
from ..rig import Rig, default_config
from ..wallbox import Wallbox

_WARM_UP_S, _TIMED_S = 120, 300
_MEMORY_DAYS = 30


class _TimedEngine(Engine):
    times_ms: list[float]

    def cycle(self, now_s: float, readings: Readings) -> Decision:
        start = process_time()
        decision = super().cycle(now_s, readings)
        self.times_ms.append((process_time() - start) * 1000)
        return decision


def _site(count: int) -> Rig:
    """Cars that are all charging under broken cloud, ten to a circuit that limits them."""
    day, circuit_count = generate_day(1), ceil(count / 10) if count >= 10 else 0
    boxes = [
        Wallbox(
            id=f"car_{n:04}",
            phases=1 + 2 * (n % 2),
            wiring=(n % 3, (n + 1) % 3, (n + 2) % 3),
            enabled=True,
        )
        for n in range(count)
    ]
    house = House(
        pv=lambda now_s: count * (2500 + day.pv_w[now_s] / 3),
        load=day.load_w,
        wallboxes=boxes,
        batteries=[Battery()],
        meter=Meter(per_phase=True),
        now_s=12 * 3600,
    )
    circuits = tuple(CircuitConfig(id=f"circuit_{n}", limit_a=80) for n in range(circuit_count))
    config = default_config(house, main_fuse_a=max(35, 8 * count), circuits=circuits)
    devices = list(config.devices)
    for n in range(count):
        settings: dict[str, Any] = {
            "priority": 4 + n % 3,
            "mode": Mode.SOLAR if n % 7 < 6 else Mode.INSTANT,
        }
        devices[n] = replace(
            devices[n], circuit=circuits[n // 10].id if circuits else None, **settings
        )
    return Rig(house, replace(config, devices=tuple(devices)))


def cycle_times() -> dict[str, dict[str, float]]:
    """Processor time in milliseconds, by number of charge points."""
    results = {}
    for count in (3, 10, 100, 1000):
        rig = _site(count)
        engine = rig.engine = _TimedEngine(rig.engine.config)
        engine.times_ms = []
        rig.run(_WARM_UP_S)
        engine.times_ms.clear()
        rig.run(_TIMED_S)
        times_ms = sorted(engine.times_ms)
        results[str(count)] = {
            "mean_ms": round(fmean(times_ms), 3),
            "p99_ms": round(times_ms[int(0.99 * len(times_ms))], 3),
            "max_ms": round(times_ms[-1], 3),
        }
    return results


def _size_bytes(root: object) -> int:
    """Everything that can be reached from an object, short of code."""
    seen: set[int] = set()
    total, todo = 0, [root]
    while todo:
        item = todo.pop()
        if id(item) not in seen and not isinstance(item, type | ModuleType | FunctionType):
            seen.add(id(item))
            total += sys.getsizeof(item)
            todo += gc.get_referents(item)
    return total


def memory() -> dict[str, list[int]]:
    """The engine's size, and the process's live allocations, at the end of each simulated day."""
    house = House(
        wallboxes=[Wallbox(id="car", can_switch=True)],
        batteries=[Battery()],
        meter=Meter(interval_s=10),
    )
    rig = Rig(house, default_config(house, capacity_limit_w=8000), heartbeat_s=10)
    sizes: dict[str, list[int]] = {"engine_bytes": [], "allocated_blocks": []}
    for number in range(_MEMORY_DAYS):
        day = generate_day(number)
        house.pv, house.load = day.pv_w, day.load_w
        rig.run(DAY_S)
        house.wallboxes[0].log.clear()
        gc.collect()
        sizes["engine_bytes"].append(_size_bytes(rig.engine))
        sizes["allocated_blocks"].append(sys.getallocatedblocks())
    return sizes
