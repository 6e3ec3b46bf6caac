"""Chromium on the real demo. Tests share their demo, so each changes only what is its own."""

import os
import re
import shutil
import subprocess
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import pytest
from playwright.async_api import async_playwright, expect

from .pages import DESKTOP

CHROMIUM = shutil.which("chromium") or shutil.which("google-chrome")
DEMO = Path(__file__).parents[2] / "scripts" / "demo"
_PATIENCE_MS = 60_000
# On a fresh machine, two demos would both build the same environment.
one_at_a_time = pytest.mark.xdist_group("browser")


class Demo(NamedTuple):
    url: str
    gateway_port: str
    hybrid_port: str


@contextmanager
def running_demo(*flags):
    if not CHROMIUM:
        pytest.skip("neither chromium nor google-chrome is installed")
    environment = {key: value for key, value in os.environ.items() if key != "VIRTUAL_ENV"}
    with subprocess.Popen(
        [DEMO, *flags], stdout=subprocess.PIPE, text=True, env=environment
    ) as demo:
        try:
            found = (re.search(r"(?:is at|on port) (\S+?)\.?$", line) for line in demo.stdout)
            places = [place[1] for place in islice(filter(None, found), len(Demo._fields))]
            assert places, "the demo did not start"
            yield Demo(*places)
        finally:
            demo.terminate()


@pytest.fixture
async def visit(demo, socket_enabled):
    """Logs in with a fresh browser profile, and fails on any error in our scripts."""
    expect.set_options(timeout=_PATIENCE_MS)
    problems = []

    def note_error(error):
        if "energy_arbiter_static" in (error.stack or ""):
            problems.append(error.stack)

    async def stay_offline(route):
        await route.abort()

    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=CHROMIUM)

        async def log_in(path="/energy-arbiter", user="demo", **options):
            options = DESKTOP | {"locale": "en-GB"} | options
            page = await browser.new_page(
                base_url=demo.url, service_workers="block", reduced_motion="reduce", **options
            )
            page.set_default_timeout(_PATIENCE_MS)
            page.on("pageerror", note_error)
            await page.route(re.compile(f"^(?!{re.escape(demo.url)})"), stay_offline)
            await page.goto(path)
            await page.locator("input[name=username]").fill(user)
            await page.locator("input[name=password]").fill(user)
            await page.keyboard.press("Enter")
            await page.locator("home-assistant-main").wait_for(state="attached")
            return page

        yield log_in
        await browser.close()
    assert not problems
