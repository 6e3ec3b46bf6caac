"""Prints the packages that a real server needs beyond Home Assistant itself."""

import json
import re
from pathlib import Path

import homeassistant
from homeassistant.bootstrap import CORE_INTEGRATIONS, DEFAULT_INTEGRATIONS

COMPONENTS = Path(homeassistant.__file__).parent / "components"
PRODUCT = Path(__file__).parents[2] / "custom_components" / "energy_arbiter"


def requirements(folders: list[Path]) -> set[str]:
    found: set[str] = set()
    seen: set[Path] = set()
    while folders:
        folder = folders.pop()
        if folder not in seen:
            seen.add(folder)
            manifest = json.loads((folder / "manifest.json").read_text())
            found.update(manifest.get("requirements", ()))
            for key in ("dependencies", "after_dependencies"):
                folders += [COMPONENTS / domain for domain in manifest.get(key, ())]
    return found


if __name__ == "__main__":
    domains = CORE_INTEGRATIONS | DEFAULT_INTEGRATIONS
    print(f"-c {COMPONENTS.parent / 'package_constraints.txt'}")
    # The integration installs this itself, which a server that skips pip does not.
    print(re.findall(r'SOLVER_REQUIREMENT = "(.*)"', (PRODUCT / "const.py").read_text())[0])
    print(*sorted(requirements([PRODUCT, *(COMPONENTS / domain for domain in domains)])), sep="\n")
