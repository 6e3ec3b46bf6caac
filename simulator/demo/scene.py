"""The demo's house and day."""

from pathlib import Path

from ..appliance import Appliance
from ..battery import Battery
from ..days import DAY_S, PEAK_W, Day, generate_day, read_load, read_pv
from ..heat_pump import HeatPump
from ..house import House, Meter
from ..inverter import Inverter
from ..wallbox import Wallbox

OUTSIDE_CHARGER = "OCPP"
_GENERATED_SEED = 7
_OPENING_S = 120
_FIRST_SCENE_S = 900


def load_day(pv_path: str | None, load_path: str | None) -> Day:
    generated = generate_day(_GENERATED_SEED)
    pv_name = f"measured PV from {Path(pv_path).name}" if pv_path else "generated PV"
    load_name = f"measured load from {Path(load_path).name}" if load_path else "generated load"
    return Day(
        f"{pv_name} and {load_name}"
        if pv_path or load_path
        else "a generated day, not a measured one",
        read_pv(Path(pv_path)) if pv_path else generated.pv_w,
        read_load(Path(load_path)) if load_path else generated.load_w,
    )


def opening_second(day: Day) -> int:
    """Begin in sun that starts the cars at once, with clouds soon after."""
    surplus_w = [pv_w - load_w for pv_w, load_w in zip(day.pv_w, day.load_w, strict=True)]

    def interest(start_s: int) -> float:
        opening_w = min(surplus_w[start_s : start_s + _OPENING_S])
        scene_w = surplus_w[start_s : start_s + _FIRST_SCENE_S]
        return 4 * min(opening_w, 7000) + max(scene_w) - min(scene_w)

    return max(range(0, DAY_S - _FIRST_SCENE_S, 60), key=interest)


def wallboxes() -> list[Wallbox]:
    return [
        Wallbox(id="garage", phases=3),
        Wallbox(id="carport", phases=1, wiring=(1, 2, 0), capacity_wh=40_000, start_percent=65),
    ]


def battery() -> Battery:
    return Battery(percent=62)


def tank() -> Appliance:
    return Appliance(id="hot_water", stages_w=(1000, 1000), phase=2, temperature_c=56)


def heat_pump() -> HeatPump:
    return HeatPump(id="heat_pump", rated_w=900, start_delay_s=20)


def build_house(day: Day) -> House:
    return House(
        pv=day.pv_w,
        load=day.load_w,
        wallboxes=wallboxes(),
        meter=Meter(per_phase=True),
        batteries=[battery()],
        appliances=[tank()],
        heat_pumps=[heat_pump()],
        inverter=Inverter(kind="power", limit_w=PEAK_W, is_enabled=False, ramp_w_per_s=PEAK_W),
        now_s=opening_second(day),
    )
