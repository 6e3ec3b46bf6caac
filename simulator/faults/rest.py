"""The invariants of a healthy house at rest, with its heat pump off and all else on sun."""

from collections.abc import Iterator
from itertools import permutations

from homeassistant.core import HomeAssistant

from ..heat_pump import HeatPump
from ..wallbox import Wallbox
from .diary import Diary
from .scene import GARAGE, GARAGE_A, Scene
from .watch import repair_issues

_SLACK_W = 50.0


def check_at_rest(scene: Scene, diary: Diary, hass: HomeAssistant) -> Iterator[tuple[int, str]]:
    house = scene.house
    if issues := repair_issues(hass):
        yield 10, f"a healthy house has the repair issues {sorted(issues)}"
    if (
        pump := house.heat_pumps[0]
    ).target_c != diary.target_c or pump.limit_w != HeatPump().limit_w:
        yield 10, f"the heat pump was left at {pump.target_c} °C and {pump.limit_w} W"
    if house.cars_w and house.batteries[0].power_w < -_SLACK_W:
        yield 6, f"at rest, the battery gives {-house.batteries[0].power_w:.0f} W while cars charge"
    cars = [box for box in house.wallboxes if box.plugged]
    powers_w = {box.id: box.power_w for box in cars} | {"rod": house.appliances[0].power_w}
    for box in cars:
        step_a = 1.0 if box.drawn_a else 6.0
        needs_w = step_a * box.phases * house.voltage_v
        lower = [key for key in powers_w if diary.priorities[key] < diary.priorities[box.id]]
        kept_w = max((powers_w[key] for key in lower), default=0.0)
        if kept_w > needs_w + _SLACK_W and _has_room(scene, box, step_a):
            yield 5, f"{box.id} could use the {kept_w:.0f} W that a lower priority keeps"
    for small, large in permutations([box for box in cars if box.drawn_a], 2):
        small_w, large_w = (box.phases * house.voltage_v for box in (small, large))
        can_pay = (large.drawn_a - 6) * large_w >= small_w and _has_room(scene, small, 1.0)
        is_equal = diary.priorities[small.id] == diary.priorities[large.id]
        if (
            is_equal
            and can_pay
            and large.power_w - small.power_w > max(small_w, large_w) + _SLACK_W
        ):
            yield 5, f"{large.id} has more than a step above its equal {small.id}"


def _has_room(scene: Scene, box: Wallbox, more_a: float) -> bool:
    house = scene.house
    garage = [item for item in house.wallboxes if item.id in GARAGE and box.id in GARAGE]
    return box.drawn_a + more_a <= box.max_a and all(
        house.phases_a[phase] + more_a < scene.main_fuse_a - 1
        and more_a + sum(item.drawn_a for item in garage if phase in item.wiring[: item.phases])
        <= GARAGE_A
        for phase in box.wiring[: box.phases]
    )
