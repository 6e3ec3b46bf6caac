"""What a repair issue's Fix button does."""

from homeassistant.components.repairs import ConfirmRepairFlow, RepairsFlow
from homeassistant.core import HomeAssistant
from homeassistant.helpers import issue_registry as ir

from .const import DOMAIN
from .flows.fixes import LimitFix, OpenDialog, PlanFix, StatusFix

_FIXES = {"odd_limit": LimitFix, "plan_unreachable": PlanFix, "unknown_status": StatusFix}


async def async_create_fix_flow(
    hass: HomeAssistant, issue_id: str, data: dict[str, str | int | float | None] | None
) -> RepairsFlow:
    """An issue without data only asks its owner to have a look."""
    issue = ir.async_get(hass).async_get_issue(DOMAIN, issue_id)
    if issue is None or not data:
        return ConfirmRepairFlow()
    return _FIXES.get(issue.translation_key or "", OpenDialog)(issue)
