"""Why a device got what it got."""

from collections.abc import Mapping
from enum import StrEnum, auto
from types import MappingProxyType
from typing import NamedTuple


class Why(StrEnum):
    """Reason codes. Each has a sentence in the translations, under `common.reason_<code>`."""

    # From the arbiter
    WAITING_FOR_SUN = auto()
    WAITING_FOR_PEAK = auto()
    OUTRANKED = auto()
    QUEUED = auto()
    ON_DELAY = auto()
    OFF_DELAY = auto()
    PHASE_DELAY = auto()
    FOLLOWING_SURPLUS = auto()
    SHAVING_PEAK = auto()
    AT_MAXIMUM = auto()
    WAITING_FOR_ROOM = auto()
    WRITE_LIMIT = auto()
    NOT_DRAWING = auto()
    # Limits
    WAITING_FOR_METER = auto()
    FUSE_LIMIT = auto()
    FUSE_LIMIT_ASSUMED = auto()
    IMBALANCE_LIMIT = auto()
    GRID_OPERATOR_LIMIT = auto()
    CAPACITY_LIMIT = auto()
    # From a device's controller
    MODE_OFF = auto()
    UNPLUGGED = auto()
    WALLBOX_LOCKED = auto()
    INSTANT = auto()
    MINIMUM_CURRENT = auto()
    CAR_SATURATED = auto()
    CAR_IDLE = auto()
    NO_FEED_IN_LIMIT = auto()
    SWITCHING_PHASES = auto()
    DEVICE_UNAVAILABLE = auto()
    UNKNOWN_STATUS = auto()
    COMMAND_FAILED = auto()
    NOT_FOLLOWING = auto()
    METER_LOST_HOLDING = auto()
    METER_LOST_SAFE = auto()
    ALLOCATED = auto()
    TESTING = auto()
    BUFFER_FULL = auto()
    COMFORT_LIMIT = auto()
    LEVEL_UNKNOWN = auto()
    MINIMUM_ON_TIME = auto()
    MINIMUM_OFF_TIME = auto()
    NO_RUN_PENDING = auto()
    FINISHING_RUN = auto()
    DAILY_MINIMUM = auto()
    DAILY_MAXIMUM = auto()
    NOTHING_LEFT = auto()
    BOOSTED = auto()
    BOOSTED_AT_REST = auto()
    RUNS_BY_ITSELF = auto()
    THERMOSTAT_OFF = auto()
    NOTHING_TO_BOOST = auto()
    TOLD_ITS_SHARE = auto()
    SELF_REGULATING = auto()
    BATTERY_FIRST = auto()
    BATTERY_SUPPORTS_CAR = auto()
    COVERING_DEMAND = auto()
    HELD_FOR_CAR = auto()
    HOLD_LIFTED_FOR_SUN = auto()
    NOT_PUT_BACK = auto()
    NO_CURRENT_FITS = auto()
    SWITCHED_BY_HAND = auto()
    CHARGED_BY_OWNER = auto()
    CURTAILED = auto()
    CURTAILED_FOR_BATTERY = auto()
    NOT_CURTAILED = auto()
    NO_FEED_IN_PRICE = auto()
    # From the planner
    BELOW_MINIMUM_LEVEL = auto()
    LIMIT_REACHED = auto()
    CHEAP_PRICE = auto()
    PLAN_CHARGING = auto()
    PLAN_WAITING = auto()
    PLAN_WITHOUT_LEVEL = auto()
    CHARGING_FOR_LATER = auto()
    SAVING_FOR_LATER = auto()
    PURCHASE_LIMITED = auto()
    SELLING = auto()
    SELLING_SUN = auto()
    NO_ROOM_TO_SELL = auto()
    FILLING_WHILE_CHEAP = auto()
    FILLING_BEFORE_USE = auto()
    PLAN_LATE = auto()
    PLAN_PAST_LIMIT = auto()
    # From the guard
    GUARDED = auto()


# The arbiter's reasons that a device's own mode or state may explain better.
UNREMARKABLE = frozenset({Why.AT_MAXIMUM, Why.FOLLOWING_SURPLUS, Why.SHAVING_PEAK})
LIMITS = frozenset(
    {
        Why.FUSE_LIMIT,
        Why.FUSE_LIMIT_ASSUMED,
        Why.IMBALANCE_LIMIT,
        Why.GRID_OPERATOR_LIMIT,
        Why.CAPACITY_LIMIT,
    }
)


class Reason(NamedTuple):
    code: Why
    figures: Mapping[str, float | str] = MappingProxyType({})
