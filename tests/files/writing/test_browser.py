"""The report, driven in a real browser."""

import shutil
from pathlib import Path

import pytest

NAMES = "north", "=east", "south", "west"
ITEMS = ["=1+1", 'a,"b"', "<img src=x>", "a\u202eb", *(f"Host{n}.example" for n in range(60))]
HOLDERS = [(0, 1), (0, 1, 2)] * 32


@pytest.fixture
def page():
    names = "chromium", "chromium-browser", "google-chrome", "microsoft-edge"
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        pytest.skip("needs Chromium, Chrome or Edge on the PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        page = browser.new_page(offline=True)
        page.set_default_timeout(120_000)
        yield page
        browser.close()


def test_search_filter_and_save(page, make_result, printed):
    def command_writes(indices):
        result = make_result([ITEMS[i] for i in indices], [HOLDERS[i] for i in indices], parties=4)
        return printed(result, names=NAMES).encode()

    def page_saves():
        with page.expect_download() as download:
            page.click("#save")
        return Path(download.value.path()).read_bytes()

    def shown():
        return page.locator("#matches td.item").all_text_contents()

    printed(make_result(ITEMS, HOLDERS, parties=4, missing=(3,)), names=NAMES, report="r.html")
    problems, requests = [], []
    page.on("pageerror", lambda error: problems.append(error))
    page.on("console", lambda message: problems.append(message.text))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(Path("r.html").resolve().as_uri())

    assert page.inner_text(".absence") == "Missing: west. Its items were not counted."
    by_count = [ITEMS[1], r"a\u202eb", *ITEMS[5::2], *ITEMS[::2]]
    assert shown() == by_count[:25]
    page.click("#matches >> text=Next")
    assert shown() == by_count[25:50]
    assert page_saves() == command_writes(range(64))

    page.fill("#search", "host1")
    page.select_option("#party", label="Held by south")
    assert shown() == [f"Host{n}.example" for n in (1, 11, 13, 15, 17, 19)]
    assert page_saves() == command_writes([5, 15, 17, 19, 21, 23])

    page.click("#groups >> text='north, =east'")
    assert page_saves() == command_writes(range(0, 64, 2))
    assert problems == []
    assert [url for url in requests if not url.startswith("blob:")] == [page.url]
