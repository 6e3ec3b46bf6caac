"""Adds the panel and the card to Home Assistant's frontend."""

from pathlib import Path

from homeassistant.components import frontend, panel_custom
from homeassistant.components.http.server import StaticPathConfig
from homeassistant.core import HomeAssistant
from homeassistant.loader import async_get_loaded_integration
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN

URL_PATH = "energy-arbiter"
# For the texts of dialogs, which may hold no address themselves.
LINKS = {"panel_url": f"/{URL_PATH}", "plan_url": f"/{URL_PATH}/plan"}
_FILES = Path(__file__).parents[1] / "frontend"
_SERVED: HassKey[bool] = HassKey(f"{DOMAIN}_files_served")


def _base_url(hass: HomeAssistant) -> str:
    """With the version in it, as browsers keep these files."""
    return f"/{DOMAIN}_static/{async_get_loaded_integration(hass, DOMAIN).version}"


async def async_show_panel(hass: HomeAssistant) -> None:
    """It stays through a reload, so that nobody is thrown off the page."""
    if not hass.data.get(_SERVED):
        hass.data[_SERVED] = True
        files = StaticPathConfig(_base_url(hass), str(_FILES))
        await hass.http.async_register_static_paths([files])
    if frontend.DOMAIN not in hass.config.components or frontend.async_panel_exists(hass, URL_PATH):
        return
    frontend.add_extra_js_url(hass, f"{_base_url(hass)}/card-loader.js")
    await panel_custom.async_register_panel(
        hass,
        frontend_url_path=URL_PATH,
        webcomponent_name="energy-arbiter-panel",
        sidebar_title="Energy Arbiter",
        sidebar_icon="mdi:solar-power-variant",
        module_url=f"{_base_url(hass)}/panel.js",
    )


def remove_panel(hass: HomeAssistant) -> None:
    if frontend.async_panel_exists(hass, URL_PATH):
        frontend.async_remove_panel(hass, URL_PATH)
        frontend.remove_extra_js_url(hass, f"{_base_url(hass)}/card-loader.js")
