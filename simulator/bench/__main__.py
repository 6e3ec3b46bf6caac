"""The benchmark's command line. `scripts/bench` prepares the environment and runs this."""

import argparse
import json
import sys
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from math import ceil
from pathlib import Path
from typing import Any

from ..days import DataError
from ..faults.run import Result, play
from .bill.score import bill_benchmark
from .control import VARIANTS, Conditions, Control, load_day, measured_days
from .planner import planner_benchmark
from .plot import write_plot
from .recorder import state_changes_per_hour
from .speed import cycle_times, memory

SECTIONS = (
    "sites",
    "sensors",
    "variants",
    "generated",
    "planner",
    "bill",
    "speed",
    "memory",
    "recorder",
)
_FAULT_DAY_H, _LONG_SEED_S = 16, 7800
_DEFAULT_DATA = Path(__file__).parents[3] / "shared" / "data"
# `scripts/bench` builds this environment when it sees the flag.
_EMHASS_PYTHON = Path(__file__).parents[2] / ".venv-emhass" / "bin" / "python"


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/bench", description="See docs/benchmarks.md.")
    parser.add_argument("--data", type=Path, metavar="DIR", help="default: ../shared/data")
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("--only", nargs="*", choices=SECTIONS, default=SECTIONS)
    parser.add_argument("--emhass", action="store_true", help="also let EMHASS plan for `bill`")
    parser.add_argument(
        "--fault-days", type=int, default=0, metavar="N", help="add a fault run of N times 16 hours"
    )
    parser.add_argument("--fault-hours", type=float, default=0, metavar="N", help="or of N hours")
    parser.add_argument("--fault-seed", type=int, default=0, metavar="N", help="its first seed")
    parser.add_argument(
        "--plot", type=Path, metavar="SVG", help="draw the day that --plot-day names"
    )
    parser.add_argument("--plot-day", type=int, default=0, metavar="INDEX")
    arguments = parser.parse_args()
    if arguments.data and not arguments.data.is_dir():
        parser.error(f"{arguments.data} is not a folder")
    return arguments


def _fault_run(pool: Executor, hours: float, first_seed: int) -> dict[str, Any]:
    results: list[Result] = []
    # A seed lasts until its house is at rest, so their number is not known ahead.
    while (left_s := hours * 3600 - sum(result.seconds for result in results)) > 0:
        seed = first_seed + len(results)
        results += pool.map(play, range(seed, seed + ceil(left_s / _LONG_SEED_S)))
    played_h = sum(result.seconds for result in results) / 3600
    return {
        "days": round(played_h / _FAULT_DAY_H, 1),
        "hours": round(played_h, 1),
        "seeds": [first_seed, first_seed + len(results) - 1],
        "faults": sum((result.faults for result in results), Counter[str]()),
        "raises_checked": sum(result.raises for result in results),
        "longest_overload_s": max(result.longest_overload_s for result in results),
        "violations": [text for result in results for text in result.violations],
    }


def measure(arguments: argparse.Namespace) -> dict[str, Any]:
    data, only = arguments.data or _DEFAULT_DATA, arguments.only
    days = measured_days(data)
    results: dict[str, Any] = {}
    if arguments.plot:
        if not 0 <= arguments.plot_day < len(days):
            raise DataError(
                f"There is no day {arguments.plot_day} among the {len(days)} measured ones"
            )
        write_plot(load_day(days[arguments.plot_day]), arguments.plot)
    # First, while nothing else is running.
    if "speed" in only:
        results["speed"] = cycle_times()
    with ProcessPoolExecutor() as pool:
        jobs = {"memory": memory, "recorder": state_changes_per_hour}
        pending = {name: pool.submit(job) for name, job in jobs.items() if name in only}
        control = Control(pool)
        if days and "sites" in only:
            results |= control.compare(days, Conditions())
        if "sensors" in only and (sensors := control.compare_sensors(data)):
            results["sensors"] = sensors
        if days and "variants" in only:
            results["variants"] = {
                name: control.compare(days[::3], item) for name, item in VARIANTS.items()
            }
        if "generated" in only:
            results["generated"] = control.compare(range(3), Conditions())
        if "planner" in only and (planner := planner_benchmark(pool, data)):
            results["planner"] = planner
        emhass_python = _EMHASS_PYTHON if arguments.emhass else None
        if "bill" in only and (bill := bill_benchmark(pool, data, emhass_python)):
            results["bill"] = bill
        if (hours := arguments.fault_hours + arguments.fault_days * _FAULT_DAY_H) > 0:
            results["fault_run"] = _fault_run(pool, hours, arguments.fault_seed)
        return results | {name: job.result() for name, job in pending.items()}


def _lines(tree: dict[str, Any], depth: int = 0) -> Iterator[str]:
    for name, value in tree.items():
        if not isinstance(value, dict):
            yield f"{'  ' * depth}{name}: {value}"
        elif any(isinstance(item, dict | list) for item in value.values()):
            yield f"{'  ' * depth}{name}:"
            yield from _lines(value, depth + 1)
        else:
            yield f"{'  ' * depth}{name:12} " + "  ".join(
                f"{key} {item}" for key, item in value.items()
            )


def main() -> int:
    arguments = parse_arguments()
    try:
        results = measure(arguments)
    except DataError as error:
        print(error, file=sys.stderr)
        return 1
    print(json.dumps(results, indent=1) if arguments.json else "\n".join(_lines(results)))
    return 0


if __name__ == "__main__":
    sys.exit(main())
