"""Starts and stops a real Home Assistant that listens on loopback only."""

import asyncio
import json
import socket
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from .look_alikes import ENERGY_DASHBOARD

PRODUCT = Path(__file__).parents[2] / "custom_components" / "energy_arbiter"
ZONE = ZoneInfo("Europe/Berlin")
HOST = "127.0.0.1"
_STOP_TIMEOUT_S = 30


class DemoError(Exception):
    """The demo cannot go on."""


def free_port(wanted: int) -> int:
    """Return the port if it is free, or any free one for 0."""
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((HOST, wanted))
        except (OSError, OverflowError) as error:
            raise DemoError(f"Port {wanted} cannot be used: {error}") from error
        port: int = probe.getsockname()[1]
        return port


def write_config(folder: Path, port: int, simulated_house: dict[str, Any]) -> None:
    house = folder / "custom_components" / "simulated_house"
    house.mkdir(parents=True)
    (house / "__init__.py").write_text(
        "from simulator.demo.integration import CONFIG_SCHEMA, async_setup\n"
    )
    # Keeps Python from taking the checkout's own `custom_components` for this one.
    (house.parent / "__init__.py").touch()
    manifest = {"domain": house.name, "name": "Simulated house", "version": "1.0.0"}
    (house / "manifest.json").write_text(json.dumps(manifest))
    (folder / "custom_components" / PRODUCT.name).symlink_to(PRODUCT)
    configuration = {
        "homeassistant": {
            "name": "Demo",
            "time_zone": ZONE.key,
            "country": "DE",
            "currency": "EUR",
        },
        "recorder": {},
        "history": {},
        "simulated_house": simulated_house,
    }
    (folder / "configuration.yaml").write_text(json.dumps(configuration, indent=2))
    # An `http:` block in YAML would revert to every interface after five minutes.
    http = {"server_host": [HOST], "server_port": port, "created_at": None, "error": None}
    http |= {"error_message": None, "cors_allowed_origins": [], "ip_ban_enabled": False}
    http |= {"login_attempts_threshold": -1, "ssl_profile": "modern", "use_x_frame_options": True}
    _store(folder, "http", (2, 2), {"stable": http, "pending": None, "yaml_migration_done": True})
    # These two would go online, and listen for multicast DNS.
    disabled = {"version": 1, "source": "system", "disabled_by": "user", "data": {}}
    entries = [
        disabled | {"entry_id": domain, "domain": domain, "title": domain}
        for domain in ("analytics", "marketplace")
        if find_spec(f"homeassistant.components.{domain}")
    ]
    _store(folder, "core.config_entries", (1, 1), {"entries": entries})
    _store(folder, "frontend.system_data", (1, 1), {"core": {"default_panel": "energy-arbiter"}})
    if simulated_house["is_empty"]:
        _store(folder, "energy", (1, 3), ENERGY_DASHBOARD)
    # The skipped steps would add cloud integrations.
    _store(folder, "onboarding", (4, 1), {"done": ["core_config", "analytics", "integration"]})


def _store(folder: Path, key: str, version: tuple[int, int], data: dict[str, Any]) -> None:
    (folder / ".storage").mkdir(exist_ok=True)
    stored = {"version": version[0], "minor_version": version[1], "key": key, "data": data}
    (folder / ".storage" / key).write_text(json.dumps(stored))


@asynccontextmanager
async def home_assistant(folder: Path) -> AsyncIterator[asyncio.subprocess.Process]:
    with (folder / "console.log").open("ab") as console:
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", "homeassistant", "-c", str(folder), "--skip-pip"),
            stdout=console,
            stderr=console,
        )
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            process.terminate()
        try:
            await asyncio.wait_for(process.wait(), _STOP_TIMEOUT_S)
        except TimeoutError:
            process.kill()
