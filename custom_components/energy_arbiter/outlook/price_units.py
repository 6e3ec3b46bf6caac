"""Turns a price's unit into the main currency for each kWh."""

import re
from collections.abc import Mapping
from typing import Any

from ..core.errors import InputError

_EURO = r"(?:euro?|€)"
HUNDREDTHS = (
    rf"(?:{_EURO}?(?:centimes?|cents?|cts?|c)\.?{_EURO}?|(?:¢|pence|p|øre|öre|ore|gr|rp|snt)\.?)"
)
PER_UNIT = {"kwh": 1.0, "mwh": 1e-3, "wh": 1e3}
# An energy, or an emission for each kWh, ends like a price.
_NO_MONEY = re.compile(r"|k?g|.*co[2₂].*")


def unit_factor(entity_id: str, attributes: Mapping[str, Any]) -> float:
    money, energy = _split(attributes)
    if energy not in PER_UNIT:
        raise wrong_unit(entity_id, attributes)
    in_cents = (
        re.fullmatch(HUNDREDTHS, money)
        # Pence, where "GBP" is pounds.
        or str(attributes.get("unit_of_measurement")).startswith(("GBp", "GBX"))
        or attributes.get("price_in_cents")
        or attributes.get("use_cent")
    )
    return PER_UNIT[energy] * (0.01 if in_cents else 1.0)


def has_price_unit(attributes: Mapping[str, Any]) -> bool:
    money, energy = _split(attributes)
    return energy in PER_UNIT and not _NO_MONEY.fullmatch(money)


def wrong_unit(entity_id: str, attributes: Mapping[str, Any]) -> InputError:
    unit = attributes.get("unit_of_measurement") or "-"
    return InputError("price_unit", entity=entity_id, unit=unit)


def _split(attributes: Mapping[str, Any]) -> tuple[str, str]:
    unit = str(attributes.get("unit_of_measurement") or f"/{attributes.get('unit')}")
    money, _, energy = unit.casefold().replace(" ", "").rpartition("/")
    return money, energy
