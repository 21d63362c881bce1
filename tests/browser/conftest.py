import os
import shutil
import sys

import pytest
from playwright.sync_api import sync_playwright

from tests.lab_server import lab_server
from tests.support import FULL_TESTS

NAMES = ["chromium", "chromium-browser", "google-chrome", "chrome"]


@pytest.fixture(scope="session")
def browser_path():
    path = os.environ.get("COURSEKIT_BROWSER") or next(filter(None, map(shutil.which, NAMES)), None)
    if path is None:
        give_up = pytest.fail if FULL_TESTS else pytest.skip
        give_up("no Chromium on PATH; install it, or name one in COURSEKIT_BROWSER")
    return path


@pytest.fixture(scope="module")
def server(browser_path, tmp_path_factory):
    with lab_server([sys.executable, "-m", "coursekit"], tmp_path_factory.mktemp("lab")) as details:
        yield details


@pytest.fixture(scope="module")
def browser(browser_path):
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=browser_path)


@pytest.fixture
def page(browser):
    page = browser.new_page(viewport={"width": 1366, "height": 900})
    page.set_default_timeout(120_000)
    yield page
    page.close()
