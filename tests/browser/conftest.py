import shutil

import pytest

from tests.browser.tab import PHONE, Tab
from tests.support.servers import missing


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser") or missing("Chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def tab(browser, live):
    with browser.new_context(viewport=PHONE) as context:
        opened = Tab(context.new_page(), live.url)
        yield opened
    assert not opened.faults
