"""Batteries whose integrations the owner has installed."""

from ..model import BatteryPreset
from .deye import DEYE
from .foxess import FOXESS
from .huawei import HUAWEI
from .marstek import MARSTEK
from .sigenergy import SIGENERGY
from .solaredge import SOLAREDGE
from .solax import SOLAX
from .sonnen import SONNEN
from .sungrow import SUNGROW
from .zendure import ZENDURE

PRESETS: tuple[BatteryPreset, ...] = (
    DEYE,
    FOXESS,
    HUAWEI,
    MARSTEK,
    SIGENERGY,
    SOLAREDGE,
    SOLAX,
    SONNEN,
    SUNGROW,
    ZENDURE,
)
