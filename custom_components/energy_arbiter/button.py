"""The buttons that run a device's commissioning test, and that apply what it found."""

from homeassistant.components.button import ButtonEntity, ButtonEntityDescription
from homeassistant.const import EntityCategory
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import Unauthorized
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .const import CONTROLLED
from .coordinator import SiteEntry
from .entity import add_entities
from .platforms.commissioning import CommissioningEntity

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant, entry: SiteEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    for build, key in ((RunButton, "commissioning_test"), (ApplyButton, "apply_test_findings")):
        described = [ButtonEntityDescription(key=key, entity_category=EntityCategory.CONFIG)]
        add_entities(entry, async_add_entities, build, dict.fromkeys(CONTROLLED, described))


class RunButton(CommissioningEntity[ButtonEntityDescription], ButtonEntity):
    def shown(self) -> object:
        return None

    async def async_press(self) -> None:
        """A second press stops the test."""
        site = self.coordinator
        if site.tester.running == self.key:
            site.tester.interrupt()
        else:
            site.tester.start(self.key, site.data)
        site.async_update_listeners()


class ApplyButton(CommissioningEntity[ButtonEntityDescription], ButtonEntity):
    @property
    def available(self) -> bool:
        return bool(self.coordinator.tester.offer(self.key))

    async def async_press(self) -> None:
        """It changes the set-up, which is for administrators."""
        if self._context and (user_id := self._context.user_id):
            user = await self.hass.auth.async_get_user(user_id)
            if user is None or not user.is_admin:
                raise Unauthorized(self._context)
        self.coordinator.tester.apply(self.key)
