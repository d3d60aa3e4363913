import os
import shutil

import pytest

from support import lacking

# Text follows the terminal's width, and the tests must not.
os.environ.pop("COLUMNS", None)


@pytest.fixture(scope="module")
def browser():
    """Debian's Chromium. Without it a test is skipped, unless the tools are required."""
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        lacking("playwright")
    if not (program := shutil.which("chromium")):
        lacking("Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)
