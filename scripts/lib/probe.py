"""Reads a Modbus device once and prints what it has, as JSON. It never writes."""

import argparse
import asyncio
import json
import sys
from dataclasses import asdict
from typing import Any

from custom_components.energy_arbiter.devices.modbus.line import OwnLine
from custom_components.energy_arbiter.devices.modbus.link import (
    LINKS,
    ProbeError,
    async_probe,
    params_of,
)
from custom_components.energy_arbiter.devices.modbus.profiles import PROFILES

_CAUSES = {
    "no_connection": "No connection",
    "wrong_unit": "Connected, but this unit id does not answer",
    "wrong_model": "The unit answers, but not like this profile",
}


def parse_arguments() -> dict[str, Any]:
    parser = argparse.ArgumentParser(prog="scripts/probe", description=__doc__)
    parser.add_argument("--profile", required=True, choices=sorted(PROFILES))
    parser.add_argument("--host", dest="address", required=True, help="or the serial port's path")
    parser.add_argument("--port", type=int, help="this and the rest default to the profile's")
    parser.add_argument("--unit", dest="unit_id", type=int)
    parser.add_argument("--link", choices=LINKS, help="default: serial for a path, otherwise tcp")
    parser.add_argument("--baudrate", type=int)
    parser.add_argument("--parity", choices=("N", "E", "O"))
    data = vars(parser.parse_args())
    data["link"] = data["link"] or ("serial" if data["address"].startswith("/") else "tcp")
    data = {k: getattr(PROFILES[data["profile"]], k) if v is None else v for k, v in data.items()}
    if not (0 < data["port"] < 65536 and 0 <= data["unit_id"] < 256):
        parser.error("the port must be 1 to 65535, and the unit 0 to 255")
    return data


async def probe(data: dict[str, Any]) -> dict[str, Any]:
    line = OwnLine(params_of(data))
    device = PROFILES[data["profile"]].device(await line.async_unit(data["unit_id"]))
    try:
        roles = asdict(await async_probe(device))
    finally:
        await line.async_close()
    return {
        role: {"model": device.model} | values.pop("details") | values
        for role, values in roles.items()
        if values
    }


if __name__ == "__main__":
    try:
        print(json.dumps(asyncio.run(probe(parse_arguments())), indent=2))
    except ProbeError as error:
        sys.exit(f"{_CAUSES[error.cause]}: {error.detail}")
