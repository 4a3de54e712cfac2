from contextlib import contextmanager

import pytest

from tests.support.browser import PROGRAM, chromium


@pytest.fixture(scope="module")
def browser(require):
    require(PROGRAM, "Chromium is not on the PATH; set CHROMIUM to it")
    with chromium() as launched:
        yield launched


@contextmanager
def visiting(browser):
    """Gives a function that opens a file. Fails on any console error, dialog or request beyond the disk."""
    complaints, pages = [], []

    def open_page(path, width=1280, scripts=True, charts=True):
        page = browser.new_page(viewport={"width": width, "height": 800}, java_script_enabled=scripts, offline=True)
        pages.append(page)
        page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
        page.on("pageerror", complaints.append)
        page.on("dialog", lambda dialog: complaints.append(dialog.message) or dialog.dismiss())
        page.on("request", lambda sent: sent.url.startswith(("file:", "data:", "blob:")) or complaints.append(sent.url))
        if not charts:  # they take most of a page's time
            page.route("**/plotly-*.js", lambda route: route.fulfill(body="", content_type="text/javascript"))
        page.goto(path.as_uri())
        return page

    yield open_page
    for page in pages:
        page.close()
    assert complaints == []


@pytest.fixture
def visit(browser):
    with visiting(browser) as open_page:
        yield open_page


@pytest.fixture(scope="module")
def look_at(browser):
    """As `visit`, for a test that neither changes nor leaves the page. Its charts are drawn once for all such tests."""
    pages = {}
    with visiting(browser) as open_page:

        def shared_page(path, width=1280):
            if (path, width) not in pages:
                pages[path, width] = open_page(path, width)
            pages[path, width].evaluate("scrollTo(0, 0)")
            return pages[path, width]

        yield shared_page
