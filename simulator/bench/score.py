"""The benchmark's sites, and the score of a day."""

from itertools import product

from ..house import House
from ..wallbox import VOLTAGE_V, Wallbox

START_S, END_S = 5 * 3600, 21 * 3600
# For each car: its phases, and whether it can switch.
SITES = {
    "one_phase": [(1, False)],
    "three_phase": [(3, False)],
    "switching": [(3, True)],
    "two_cars": [(3, True), (1, False)],
}

type Score = dict[str, float]


def wallboxes(site: str) -> list[Wallbox]:
    return [
        Wallbox(id=f"car_{number}", phases=phases, can_switch=can_switch)
        for number, (phases, can_switch) in enumerate(SITES[site], 1)
    ]


class Scorer:
    def __init__(self, house: House) -> None:
        self._house = house
        choices = [(0, 1, 3) if box.can_switch else (0, box.phases) for box in house.wallboxes]
        phase_counts = {sum(choice) for choice in product(*choices)}
        self._ranges_w = [
            (6 * n * VOLTAGE_V, 16 * n * VOLTAGE_V) for n in sorted(phase_counts, reverse=True)
        ]
        self._usable_ws = self._grid_ws = self._missed_ws = 0.0

    def count_second(self) -> None:
        house = self._house
        surplus_w, cars_w = max(house.pv_w - house.load_w, 0.0), house.cars_w
        usable_w = next(
            min(surplus_w, most) for least, most in self._ranges_w if least <= surplus_w
        )
        self._usable_ws += usable_w
        self._grid_ws += max(cars_w - surplus_w, 0.0)
        self._missed_ws += max(usable_w - cars_w, 0.0)

    def score(self, writes: int) -> Score:
        return {
            "usable_kwh": self._usable_ws / 3.6e6,
            "grid_kwh": self._grid_ws / 3.6e6,
            "missed_kwh": self._missed_ws / 3.6e6,
            "contactor_operations": sum(box.contactor_operations for box in self._house.wallboxes),
            "writes": writes,
        }
