"""Runs in EMHASS's own environment. Answers each line of JSON with EMHASS's plan for it."""

import asyncio
import json
import logging
import sys
from pathlib import Path
from typing import Any

import emhass
import pandas as pd
from emhass import utils
from emhass.optimization import Optimization

_LOGGER = logging.getLogger("emhass")


async def _optimiser(settings: dict[str, Any], steps: int) -> Any:
    root = Path(emhass.__file__).parent
    paths = {"root_path": root, "associations_path": root / "data/associations.csv"}
    config = await utils.build_config(paths, _LOGGER, root / "data/config_defaults.json")
    params = await utils.build_params(paths, {"time_zone": "UTC"}, config | settings, _LOGGER)
    parts = utils.get_yaml_parse(params, _LOGGER)
    return Optimization(*parts, "bought", "sold", "profit", paths, _LOGGER, num_timesteps=steps)


def main() -> None:
    first = json.loads(sys.stdin.readline())
    optimiser = asyncio.run(_optimiser(first["settings"], first["steps"]))
    for line in sys.stdin:
        asked = json.loads(line)
        start, level = pd.Timestamp(asked.pop("start_s"), unit="s", tz="UTC"), asked.pop("level")
        table = pd.DataFrame(asked, pd.date_range(start, periods=first["steps"], freq="15min"))
        plan = optimiser.perform_naive_mpc_optim(
            table, table["pv_w"], table["load_w"], len(table), soc_init=level, soc_final=level
        )
        columns = {name: plan[name].tolist()[:4] for name in ("P_batt", "P_grid", "SOC_opt")}
        print(json.dumps(columns), flush=True)


if __name__ == "__main__":
    main()
