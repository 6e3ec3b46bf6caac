"""Chromium on the real demo. All tests share one demo, so each changes only what is its own."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from playwright.async_api import async_playwright, expect

CHROMIUM = shutil.which("chromium") or shutil.which("google-chrome")
DEMO = Path(__file__).parents[2] / "scripts" / "demo"
_PATIENCE_MS = 60_000


@pytest.fixture(scope="package")
def demo_url():
    if not CHROMIUM:
        pytest.skip("neither chromium nor google-chrome is installed")
    environment = {key: value for key, value in os.environ.items() if key != "VIRTUAL_ENV"}
    with subprocess.Popen([DEMO], stdout=subprocess.PIPE, text=True, env=environment) as demo:
        try:
            found = (re.search(r"is at (http://\S+)", line) for line in demo.stdout)
            address = next(filter(None, found), None)
            assert address, "the demo did not start"
            yield address[1]
        finally:
            demo.terminate()


@pytest.fixture
async def visit(demo_url, socket_enabled):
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

        async def log_in(user="demo", **options):
            options = {"viewport": {"width": 1400, "height": 1100}, "locale": "en-GB"} | options
            page = await browser.new_page(
                service_workers="block", reduced_motion="reduce", **options
            )
            page.set_default_timeout(_PATIENCE_MS)
            page.on("pageerror", note_error)
            await page.route(re.compile(f"^(?!{re.escape(demo_url)})"), stay_offline)
            await page.goto(demo_url)
            await page.locator("input[name=username]").fill(user)
            await page.locator("input[name=password]").fill(user)
            await page.keyboard.press("Enter")
            await page.get_by_role("article", name="Garage").wait_for()
            return page

        yield log_in
        await browser.close()
    assert not problems
