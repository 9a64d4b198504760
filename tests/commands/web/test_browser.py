"""An auditor at work in Chromium, on a network that has nothing but the explorer."""

import shutil
from contextlib import contextmanager
from decimal import Decimal

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.commands.web.conftest import ODD
from tests.conftest import lacking

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        lacking("Debian's chromium on PATH")
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@contextmanager
def visit(browser, ledger, width=1280):
    """A page that must end with no console error, no dialog, and no request to another host."""
    home, faults = str(ledger.client.base_url), []

    def stop(route):
        faults.append(route.request.url)
        route.abort()

    with browser.new_context(base_url=home, viewport={"width": width, "height": 900}) as context:
        context.route(lambda url: not url.startswith(home), stop)
        page = context.new_page()
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        yield page
    assert faults == []


def point_at_last_mark(page):
    """Plotly lays a pane over its marks, so it is the mouse that goes there."""
    mark = page.locator(".chart .scatterlayer .point").last
    mark.scroll_into_view_if_needed()
    box = mark.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    return page.locator(".chart .hoverlayer")


def test_an_auditor_follows_a_restatement_to_its_cause_and_back_in_time(browser, demo):
    notice = demo.rows("notice", "DEMO")[0]
    day, old, new = notice["date"], notice["old_level"], notice["new_level"]
    wrong, right = demo.rows("log", "DEMO", "--history", "prices", "--on", day, "--instrument", "BIRCH")
    before = str(int(right["version"]) - 1)

    def expect_birch(*known_at):
        weight = demo.basket(day, *known_at, column="weight")["BIRCH"]
        expect(page.locator("#closing tr", has_text="BIRCH")).to_contain_text(f"{weight * 100:.4f}%")
        return weight

    with visit(browser, demo) as page:
        page.goto("/")
        page.get_by_role("link", name="DEMO", exact=True).click()
        expect(point_at_last_mark(page)).to_contain_text(f"{old} to {new}")
        page.mouse.down()
        page.mouse.up()

        expect(page.get_by_role("heading", level=1)).to_contain_text(day)
        expect(page.locator("#restated")).to_contain_text(f"First published as {old}, it stands at {new}")
        corrected = expect_birch()

        page.locator("#closing tr", has_text="BIRCH").get_by_role("link", name=right["value"].split()[1]).click()
        expect(page.get_by_role("heading", level=1)).to_contain_text(f"Event {right['version']}")
        expect(page.locator("#origin")).to_contain_text(right["reason"])
        expect(page.locator("#values tr", has_text="superseded")).to_contain_text(wrong["value"])

        page.get_by_role("link", name="Day", exact=True).click()
        expect(page.locator("#level")).to_have_text(new)
        page.get_by_label("As known at").fill(before)
        page.keyboard.press("Enter")
        expect(page.locator("#level")).to_have_text(old)
        expect(page.get_by_role("status")).to_contain_text("You are looking at the past")
        assert page.url.endswith(f"/indices/DEMO/day?on={day}&known_at={before}")
        assert abs(expect_birch("--known-at", before) - corrected) > Decimal("0.001")

        with page.expect_download() as download:
            page.get_by_role("link", name="Download as CSV: Composition at the close").click()
        printed = demo.cli("composition", "DEMO", "--on", day, "--known-at", before, "--format", "csv").stdout
        assert download.value.path().read_text() == printed


def test_a_phone_shows_the_back_test_and_a_name_as_text_and_never_scrolls_sideways(browser, busy):
    with visit(browser, busy, width=375) as page:
        for tab in ("/day?on=2024-01-03", "/selection", "/corrections", "/log", "/log/19", "?on=2024-01-09"):
            page.goto(f"/indices/T{tab}")
            assert page.evaluate("() => document.documentElement.scrollWidth") <= 375, tab
        expect(page.locator(".chart")).to_contain_text("Back-tested")
        page.keyboard.press("Tab")
        expect(page.get_by_role("link", name="Skip to the content")).to_be_focused()
        page.evaluate("() => Plotly.Fx.hover(document.querySelector('.chart'), {xval: Date.UTC(2024, 0, 9)})")
        expect(page.locator(".chart .hoverlayer")).to_contain_text(f"{ODD} split")


def test_a_printout_has_every_row_and_the_screen_keeps_its_pages(browser, demo):
    with visit(browser, demo) as page:
        page.goto("/indices/DEMO/log")
        page.evaluate("""() => addEventListener("beforeprint", () => {
            window.printed = ["#events tbody tr", ".pager"].map((each) => document.querySelectorAll(each).length);
        })""")
        page.pdf()
        assert page.evaluate("() => window.printed") == [demo.version(), 0]
        expect(page.locator("#events tbody tr")).to_have_count(50)
