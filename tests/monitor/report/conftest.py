import pytest

from tests.support.browser import PROGRAM, chromium


@pytest.fixture(scope="module")
def browser(require):
    require(PROGRAM, "Chromium is not on the PATH; set CHROMIUM to it")
    with chromium() as launched:
        yield launched


@pytest.fixture
def visit(browser):
    """Opens a file. The test fails on any console error, dialog or request beyond the disk."""
    complaints, pages = [], []

    def open_page(path, width=1280, scripts=True):
        page = browser.new_page(viewport={"width": width, "height": 800}, java_script_enabled=scripts, offline=True)
        pages.append(page)
        page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
        page.on("pageerror", complaints.append)
        page.on("dialog", lambda dialog: complaints.append(dialog.message) or dialog.dismiss())
        page.on("request", lambda sent: sent.url.startswith(("file:", "data:", "blob:")) or complaints.append(sent.url))
        page.goto(path.as_uri())
        return page

    yield open_page
    for page in pages:
        page.close()
    assert complaints == []
