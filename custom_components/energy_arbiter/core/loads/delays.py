"""The start and stop delays that a device's settings ask for."""

from ..arbiter.offer import Delays
from ..config import DeviceConfig

# Adaptive starts and stops come once waiting has lost this much energy...
OPERATION_PRICE_WH = 24.0
# ...or after this long, when little is at stake: a fairer share, or a few watts of import.
PATIENCE_S = 600.0
# What a fixed delay is paired with when the owner sets only the other one.
_FIXED_ON_S, _FIXED_OFF_S = 60.0, 180.0


def delays_for(config: DeviceConfig) -> Delays:
    on_s, off_s = config.on_delay_s, config.off_delay_s
    if on_s is None and off_s is None:
        return Delays(PATIENCE_S, PATIENCE_S, OPERATION_PRICE_WH)
    return Delays(_FIXED_ON_S if on_s is None else on_s, _FIXED_OFF_S if off_s is None else off_s)
