"""The demo's command line. `scripts/demo` prepares the environment and runs this."""

import argparse
import asyncio
import re
import signal
import sys
import tempfile
from pathlib import Path
from urllib.parse import quote

import aiohttp
from homeassistant.const import __version__ as ha_version

from ..days import DataError
from .check import check
from .client import PASSWORD, USERNAME, Client
from .processor_time import report_processor_time
from .scene import load_day, opening_second
from .server import HOST, DemoError, free_port, home_assistant, write_config
from .site import set_up_site


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="scripts/demo",
        description="Run Energy Arbiter in a real Home Assistant, with a simulated house.",
        allow_abbrev=False,
    )
    for name in ("pv", "load"):
        parser.add_argument(
            f"--{name}",
            metavar="FILE",
            type=lambda text: str(Path(text).resolve()),
            help=f"measured {name}: a CSV file with the columns seconds and watts",
        )
    parser.add_argument("--check", action="store_true", help="verify the control and exit 0 or 1")
    parser.add_argument("--empty", action="store_true", help="leave setting up the site to you")
    parser.add_argument(
        "--ocpp", metavar="IDENTITY", help="add a charge point for your own charger"
    )
    parser.add_argument("--port", type=int, default=0, help="default: any free one")
    parser.add_argument("--ha-version", metavar="RELEASE", help="such as 2026.12.2")
    parser.add_argument(
        "--processor-time",
        type=int,
        metavar="SECONDS",
        help="measure the integration's processor time for this long, and exit",
    )
    arguments = parser.parse_args()
    seconds = arguments.processor_time
    if seconds is not None and (arguments.empty or arguments.check or not 10 <= seconds <= 3600):
        parser.error("--processor-time takes 10 to 3600 seconds, and neither --check nor --empty")
    if arguments.ocpp is not None and arguments.empty:
        parser.error("--ocpp needs the site, which --empty leaves out")
    return arguments


async def run(arguments: argparse.Namespace, folder: Path) -> None:
    if task := asyncio.current_task():
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)
    day = load_day(arguments.pv, arguments.load)
    hour, minute = divmod(opening_second(day) // 60, 60)
    print(f"Playing {day.name}, from {hour:02}:{minute:02}, in real time.", flush=True)
    port = free_port(arguments.port)
    modbus_ports = free_port(0), free_port(0)
    house = {"pv": arguments.pv, "load": arguments.load, "modbus_ports": modbus_ports}
    write_config(folder, port, house | {"is_empty": arguments.empty})
    async with home_assistant(folder) as process, aiohttp.ClientSession() as session:
        client = Client(session, f"http://{HOST}:{port}")
        await client.onboard()
        if not arguments.empty:
            ocpp = None if arguments.ocpp is None else (arguments.ocpp, free_port(0))
            await set_up_site(client, *modbus_ports, ocpp)
            if ocpp:
                print(f"OCPP 1.6J is at ws://{HOST}:{ocpp[1]}/{quote(ocpp[0], safe='')}")
        print(f"Home Assistant {ha_version} is at {client.url}")
        print(
            f"Modbus on {HOST}: an SDM630 and a Heidelberg (units 1 and 2, RTU over TCP) on port",
            modbus_ports[0],
        )
        print(f"  and a SunSpec battery and inverter (units 1 and 2) on port {modbus_ports[1]}.")
        print(f"Log in as {USERNAME} with the password {PASSWORD}.", flush=True)
        if arguments.processor_time:
            await report_processor_time(client, process.pid, arguments.processor_time)
            return
        if not arguments.check:
            print(f"Its log is {folder / 'console.log'}. Ctrl+C stops it.", flush=True)
            raise DemoError(f"Home Assistant exited with status {await process.wait()}")
        await check(client)
    log = (folder / "console.log").read_text()
    if re.search(r"(WARNING|ERROR) .*(\[custom_components|Detected .*energy_arbiter)", log):
        raise DemoError("The log has a warning from the integration")
    print("The check passed.")


def main() -> int:
    arguments = parse_arguments()
    with tempfile.TemporaryDirectory(prefix="energy-arbiter-demo-") as name:
        try:
            asyncio.run(run(arguments, Path(name)))
        except KeyboardInterrupt, asyncio.CancelledError:
            return int(arguments.check)
        except (DataError, DemoError, aiohttp.ClientError) as error:
            if (log := Path(name, "console.log")).exists():
                print(log.read_text()[-6000:], file=sys.stderr)
            print(f"Failed: {error}", file=sys.stderr)
            return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
