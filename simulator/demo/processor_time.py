"""Measures what the integration costs the running demo in processor time."""

import asyncio
from time import monotonic

import psutil

from .client import Client
from .site import DOMAIN

# The cars have started by then, and the first plan is made.
_SETTLING_S = 45


async def _ms_per_s(pid: int, seconds: int) -> float:
    process = psutil.Process(pid)
    before_s, began_s = sum(process.cpu_times()[:2]), monotonic()
    await asyncio.sleep(seconds)
    return float(1000 * (sum(process.cpu_times()[:2]) - before_s) / (monotonic() - began_s))


async def report_processor_time(client: Client, pid: int, seconds: int) -> None:
    """All of Home Assistant with the site, less the same without it."""
    await asyncio.sleep(_SETTLING_S)
    with_site = await _ms_per_s(pid, seconds)
    (entry,) = await client.request(f"/api/config/config_entries/entry?domain={DOMAIN}")
    await client.command("config_entries/disable", entry_id=entry["entry_id"], disabled_by="user")
    without = await _ms_per_s(pid, seconds)
    print(
        f"The integration takes {with_site - without:.1f} ms of processor time in each second: "
        f"Home Assistant took {with_site:.1f} with the site, and {without:.1f} without."
    )
