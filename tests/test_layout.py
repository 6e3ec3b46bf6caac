"""No import runs against the pipeline."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import custom_components.energy_arbiter as package

ROOT = Path(package.__file__).parent
BASE = {"config", "readings", "decision", "reasons", "errors", "moment", "stored"}
STAGES = [
    "terms",
    "evidence",
    "flex",
    "controllers",
    "market",
    "fleets",
    "limits",
    "arbiter",
    "planner",
    "ledger",
    "engine",
    "commissioning",
]


def imports(path):
    """As tuples of names, from the integration's own folder on where they are its own."""
    inside = ".".join(("own", *path.relative_to(ROOT).parent.parts))
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield tuple(resolve_name("." * node.level + (node.module or ""), inside).split("."))
        elif isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)


def test_each_part_of_the_core_imports_only_earlier_ones():
    for path in (ROOT / "core").rglob("*.py"):
        own = path.relative_to(ROOT / "core").parts[0].removesuffix(".py")
        allowed = BASE | {*STAGES[: STAGES.index(own) + 1]} if own in STAGES else BASE
        if own in ("limits", "arbiter"):
            allowed -= {"controllers", "fleets"}
        for name in imports(path):
            assert name[0] not in ("homeassistant", "time", "asyncio"), path
            assert name[0] != "own" or (name[1] == "core" and name[2] in allowed), (path, name)


def test_the_engine_knows_no_kind_of_device():
    kinds = {path.parent.name for path in (ROOT / "core/controllers").glob("*/__init__.py")}
    assert len(kinds) >= 3
    assert not kinds & {part for name in imports(ROOT / "core/engine.py") for part in name}


def test_what_reads_and_runs_does_not_import_what_publishes():
    for folder in ("runtime", "devices", "outlook"):
        for path in (ROOT / folder).rglob("*.py"):
            assert not {name[1] for name in imports(path) if name[0] == "own"} & {
                "publish",
                "panel",
            }
