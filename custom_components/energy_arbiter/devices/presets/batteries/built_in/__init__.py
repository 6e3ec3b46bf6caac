"""Batteries whose integrations come with Home Assistant."""

from ..model import BatteryPreset
from .enphase import ENPHASE
from .fronius import FRONIUS
from .goodwe import GOODWE
from .homewizard import HOMEWIZARD
from .solaredge import SOLAREDGE
from .tesla import POWERWALL, TESLA_FLEET, TESLEMETRY
from .victron import VICTRON

PRESETS: tuple[BatteryPreset, ...] = (
    ENPHASE,
    FRONIUS,
    GOODWE,
    HOMEWIZARD,
    POWERWALL,
    SOLAREDGE,
    TESLA_FLEET,
    TESLEMETRY,
    VICTRON,
)
