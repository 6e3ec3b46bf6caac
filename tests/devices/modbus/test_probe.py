"""The probe script, run as a program."""

import asyncio
import json
import sys
from pathlib import Path

import pytest

from simulator.battery import Battery
from simulator.house import House
from simulator.modbus.server import HOST, serve
from simulator.modbus.sunspec import SunSpecHybrid

ROOT = Path(__file__).parents[3]


async def probe(*arguments):
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, ROOT / "scripts/lib/probe.py", "--host", HOST, *map(str, arguments)),
        env={"PYTHONPATH": str(ROOT)},
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.PIPE,
    )
    out, errors = await process.communicate()
    return process.returncode, out.decode(), errors.decode()


async def test_it_prints_each_role_and_only_reads(socket_enabled):
    battery = Battery(mode="external", setpoint_w=2000, follow_s=0)
    unit = SunSpecHybrid(House(pv=5000, batteries=[battery]), battery)
    async with serve({1: unit}) as server:
        status, out, _ = await probe("--profile", "sunspec", "--port", server.port, "--unit", 1)
        wrong = await probe("--profile", "sdm630", "--port", server.port)
    roles = json.loads(out)
    assert {role: values["power_w"] for role, values in roles.items()} == pytest.approx(
        {"inverter": 3000, "battery": 2000}, rel=0.05
    )
    assert (status, list(unit.writes)) == (0, [])
    assert (wrong[0], wrong[2].startswith("The unit answers, but not like this profile")) == (
        1,
        True,
    )
