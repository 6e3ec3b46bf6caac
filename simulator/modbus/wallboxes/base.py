"""What the simulated wallboxes share."""

from pymodbus.constants import ExcCodes

from ...wallbox import DeviceRefusedError, Wallbox
from ..server import Unit


class WallboxUnit(Unit):
    """Whoever owns the `Wallbox` advances it; `advance` here only runs the watchdog."""

    functions: tuple[int, ...] = (3, 4, 6, 16)

    def __init__(self, box: Wallbox) -> None:
        super().__init__()
        self.box = box
        # Reports its own kind of error state.
        self.fault = False
        self.now_s = 0
        self.heard_at_s = 0

    def advance(self, now_s: int) -> None:
        self.now_s = now_s
        if self.box.online and not self.box.refuses_commands:
            self.watch(now_s - self.heard_at_s)

    def watch(self, silent_s: int) -> None:
        """Act on the time since the last request."""

    def accept(self, address: int, values: list[int]) -> ExcCodes | None:
        """Act on a write that came with a supported function code."""
        raise NotImplementedError

    def read(self, function: int, address: int, count: int) -> list[int] | ExcCodes:
        return self._hear(function) or super().read(function, address, count)

    def write(self, function: int, address: int, values: list[int]) -> ExcCodes | None:
        try:
            return self._hear(function) or self.accept(address, values)
        except DeviceRefusedError:
            return ExcCodes.DEVICE_FAILURE

    def offer(self, current_a: float) -> None:
        """Signal this current to the car; below 6 A there is no signal."""
        box, enabled = self.box, current_a >= 6
        if enabled and box.setpoint_a != min(current_a, box.max_a):
            box.set_current(min(current_a, box.max_a))
        if enabled != box.enabled:
            box.set_enabled(enabled)

    def _hear(self, function: int) -> ExcCodes | None:
        if not self.box.online:
            return ExcCodes.GATEWAY_NO_RESPONSE
        if function not in self.functions:
            return ExcCodes.ILLEGAL_FUNCTION
        self.heard_at_s = self.now_s
        return None
