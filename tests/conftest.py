import os
import shutil

import pytest

# Text follows the terminal's width, and the tests must not.
os.environ.pop("COLUMNS", None)


@pytest.fixture(scope="module")
def browser():
    """Debian's Chromium. Without it a test is skipped, unless the tools are required."""
    give_up = pytest.fail if os.environ.get("EPARTITION_REQUIRE_TOOLS") else pytest.skip
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        give_up("playwright is not installed")
    if not (program := shutil.which("chromium")):
        give_up("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)
