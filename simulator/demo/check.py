"""Verifies the running demo over the REST API, by what the simulated devices really do."""

import asyncio
from statistics import fmean

from .client import Client, until
from .server import DemoError

_CARS = ("garage", "carport")
# What these take or give is not the cars' doing.
_OUTRANKED = ("battery", "hot_water", "heat_pump")
_MAX_W = {"garage": 11040.0, "carport": 3680.0}
_WATCH_S = 90
_LEAST_SURPLUS_USED = 0.7
_MOST_FROM_GRID = 0.2


async def _powers_w(client: Client) -> dict[str, float]:
    states = await client.states()
    powers_w = {
        name: float(states[f"sensor.sim_{name}_power"]["state"])
        for name in (*_CARS, "grid", *_OUTRANKED)
    }
    return powers_w | {"grid": powers_w["grid"] - sum(powers_w[name] for name in _OUTRANKED)}


async def check(client: Client) -> None:
    await _check_cars_follow(client)
    await _check_set_mode(client)


async def _check_cars_follow(client: Client) -> None:
    async def both_charge() -> bool:
        powers_w = await _powers_w(client)
        return all(powers_w[car] > 0 for car in _CARS)

    await until("both cars charge on solar power", both_charge, 180)
    print("ok: both cars charge", flush=True)
    await asyncio.sleep(10)
    cars_w, surplus_w, import_w = [], [], []
    for _ in range(_WATCH_S):
        powers_w = await _powers_w(client)
        cars_w.append(sum(powers_w[car] for car in _CARS))
        surplus_w.append(max(cars_w[-1] - powers_w["grid"], 0.0))
        import_w.append(min(max(powers_w["grid"], 0.0), cars_w[-1]))
        await asyncio.sleep(1)
    used = (fmean(cars_w) - fmean(import_w)) / max(fmean(surplus_w), 1.0)
    from_grid = fmean(import_w) / max(fmean(cars_w), 1.0)
    result = (
        f"over {_WATCH_S} s the surplus ran from {min(surplus_w):.0f} to {max(surplus_w):.0f} W; "
        f"the cars took {used:.0%} of it, and {from_grid:.0%} of their energy from grid or battery"
    )
    if used < _LEAST_SURPLUS_USED or from_grid > _MOST_FROM_GRID:
        raise DemoError(result)
    print(f"ok: {result}", flush=True)


async def _check_set_mode(client: Client) -> None:
    for car, mode, wanted_w in (("carport", "off", 0.0), ("garage", "instant", _MAX_W["garage"])):
        await client.call("energy_arbiter.set_mode", entity_id=f"select.{car}_mode", mode=mode)

        async def acted(car: str = car, wanted_w: float = wanted_w) -> bool:
            return (await _powers_w(client))[car] == wanted_w

        await until(f"{car} draws {wanted_w:.0f} W in mode {mode}", acted, 90)
        reason = (await client.states())[f"sensor.{car}_reason"]["state"]
        print(f"ok: set_mode {mode} took {car} to {wanted_w:.0f} W ({reason})", flush=True)
