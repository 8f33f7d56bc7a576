import shutil

import pytest


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    with playwright.sync_playwright() as driver:
        try:
            yield driver.chromium.launch(executable_path=program)
        except playwright.Error:
            if program:
                raise
            pytest.skip("Chromium is not installed")
