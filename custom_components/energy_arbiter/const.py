"""Names that several modules share."""

from enum import StrEnum, auto

DOMAIN = "energy_arbiter"


class Kind(StrEnum):
    """The subentry types."""

    CHARGE_POINT = auto()
    INVERTER = auto()
