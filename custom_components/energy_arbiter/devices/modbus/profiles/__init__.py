"""Each module here lists its devices in `PROFILES`, and is found by being here."""

from importlib import import_module
from pkgutil import iter_modules

from ..profile import Profile

PROFILES: dict[str, Profile] = {
    profile.key: profile
    for module in iter_modules(__path__)
    for profile in import_module(f"{__name__}.{module.name}").PROFILES
}
