"""The EMS modes that the GoodWe integration from HACS has beyond Home Assistant's own."""

from ...model import Ref
from ..model import POWER, Control, Way, put

_MODE = Ref("select", "ems_mode", r"goodwe-ems_mode-.+")
_POWER = Ref("number", "ems_power_limit", r"goodwe-ems_power_limit-.+")

GOODWE_HACS_CONTROL = Control(
    # `conserve` would put all the sun into the battery, and leave the house to the grid.
    hold=Way([put(_MODE, "battery_standby")]),
    charge=Way([put(_POWER, POWER), put(_MODE, "charge_battery")]),
    discharge=Way([put(_POWER, POWER), put(_MODE, "discharge_battery")]),
    hold_takes_sun=False,
)
