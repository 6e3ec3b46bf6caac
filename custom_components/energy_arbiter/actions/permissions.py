"""Home Assistant's permissions are by entity, so each device is stood for by one of its own."""

from collections.abc import Iterable

from homeassistant.auth.models import User
from homeassistant.core import ServiceCall
from homeassistant.exceptions import Unauthorized, UnknownUser
from homeassistant.helpers import entity_registry as er

from ..const import DOMAIN

# The domain and the key of an entity.
type Gate = tuple[str, str]

MODE: Gate = ("select", "mode")
PLAN: Gate = ("select", "plan")
REASON: Gate = ("sensor", "reason")
POWER: Gate = ("sensor", "power")
HOUSE: Gate = ("sensor", "house_power")
WATCH_ONLY: Gate = ("switch", "watch_only")


class Caller:
    """An automation has no user, and may do anything."""

    def __init__(self, call: ServiceCall, user: User | None, policy: str) -> None:
        self._call, self._user, self._policy = call, user, policy

    @classmethod
    async def async_of(cls, call: ServiceCall, policy: str) -> Caller:
        if (user_id := call.context.user_id) is None:
            return cls(call, None, policy)
        if (user := await call.hass.auth.async_get_user(user_id)) is None:
            raise UnknownUser(context=call.context, permission=policy, user_id=user_id)
        return cls(call, user, policy)

    def require_entity(self, entity_id: str) -> None:
        if self._user and not self._user.permissions.check_entity(entity_id, self._policy):
            raise Unauthorized(self._call.context, entity_id=entity_id, permission=self._policy)

    def require_all(self) -> None:
        if self._user and not self._user.permissions.access_all_entities(self._policy):
            raise Unauthorized(self._call.context, permission=self._policy)

    def require_device(self, key: str, gates: Iterable[Gate]) -> None:
        """By the first of these entities that the device has."""
        registry = er.async_get(self._call.hass)
        found = (registry.async_get_entity_id(domain, DOMAIN, f"{key}_{n}") for domain, n in gates)
        if entity_id := next(filter(None, found), None):
            self.require_entity(entity_id)
        else:
            self.require_all()
