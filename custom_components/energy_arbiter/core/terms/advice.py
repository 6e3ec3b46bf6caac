"""What the planner adds to the devices' own wishes."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

from ..reasons import Reason


class Guidance(NamedTuple):
    reason: Reason
    # Wanted even from the grid.
    firm_w: float = 0.0
    # In place of the device's own: for that power, or with none, for the surplus.
    priority: int | None = None
    # A car is not to charge, a battery not to discharge.
    stops: bool = False
    # A battery is to discharge into the grid.
    sells: bool = False


class Advice(NamedTuple):
    guidance: Mapping[str, Guidance] = MappingProxyType({})
    import_per_kwh: float | None = None
    export_per_kwh: float | None = None
    # Over the local day, as far as it is published.
    mean_import_per_kwh: float | None = None
    # Otherwise export is unpaid, rather than of an unknown price.
    has_feed_in_price: bool = False
    # Planning has failed with this, and the cycle goes on without it.
    error: Exception | None = None
