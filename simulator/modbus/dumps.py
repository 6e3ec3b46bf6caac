"""A unit that serves the register dump of a real device."""

import json
from pathlib import Path

from pymodbus.constants import ExcCodes

from .server import Unit


class DumpUnit(Unit):
    """Registers that the dump lacks answer exception 2, or 0 with `zeros`."""

    def __init__(self, path: Path, *, zeros: bool = False) -> None:
        super().__init__()
        self.dump = json.loads(path.read_text())
        self.fills_gaps = zeros
        table = self.input if self.dump["table"] == "input" else self.holding
        table.update({int(address): word for address, word in self.dump["registers"].items()})

    def read(self, function: int, address: int, count: int) -> list[int] | ExcCodes:
        result = super().read(function, address, count)
        return [0] * count if self.fills_gaps and not isinstance(result, list) else result
