"""Drives the page in a real Chromium. Without one these tests skip, unless REQUIRE_CHROMIUM is set."""

import json
import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support import plain_csv, starts
from tests.web.forms import HOUSEHOLD_DUE, MARCH, READINGS, TAURON

# These keep the browser itself off the network.
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
TYPED = MARCH | {"annual_consumption": "2 000", "price": "0,50"}
PHONE = {"width": 375, "height": 700}


# A wider scope would leave Playwright's event loop running during the other modules' tests.
@pytest.fixture(scope="module")
def browser():
    names = (os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        stop = pytest.fail if os.environ.get("REQUIRE_CHROMIUM") else pytest.skip
        stop("the browser tests need Chromium, on PATH or in $CHROMIUM")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=FLAGS)


@pytest.fixture
def open_page(browser, server_url):
    """Opens the empty form. Afterwards, checks that no request left the server and that nothing was blocked."""
    contexts, requests, faults = [], [], []

    def opened(**options):
        contexts.append(browser.new_context(locale="en-US", **options))
        page = contexts[-1].new_page()
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", faults.append)
        page.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
        page.goto(server_url)
        return page

    yield opened
    for context in contexts:
        context.close()
    assert [url for url in requests if not url.startswith((f"{server_url}/", "data:"))] == []
    assert faults == []


def control(page, key):
    return page.locator(f'[id="{key}"]')


def choose(page, choices):
    """A choice by pointer brings the form up to date."""
    for key, value in choices.items():
        with page.expect_navigation():
            control(page, key).select_option(value)


def fill(page, typed):
    for key, text in typed.items():
        control(page, key).fill(text)


def press(page, button):
    with page.expect_navigation():
        page.get_by_role("button", name=button).click()


def scrolls_sideways(page):
    return page.evaluate("document.documentElement.scrollWidth > document.documentElement.clientWidth")


def expect_the_households_bill(page):
    expect(page.locator(".headline")).to_have_text(f"{HOUSEHOLD_DUE} zł")


def test_a_household_goes_from_an_empty_form_to_a_bill(open_page):
    page = open_page()
    choose(page, TAURON)
    fill(page, MARCH | READINGS | {"price": "0,50"})
    choose(page, {"phases": "1"})
    press(page, "Make the bill")
    page.get_by_role("alert").get_by_role("link", name="Zużycie roczne").click()
    expect(page.get_by_label("Zużycie roczne")).to_be_focused()
    page.keyboard.type("2 000")
    press(page, "Make the bill")
    expect_the_households_bill(page)
    line = page.locator("#the-result details", has_text="Składnik zmienny stawki sieciowej, dzienna")
    expect(line.locator(".amount")).to_have_text("56,82")
    line.locator("summary").click()
    expect(line.locator("pre")).to_be_visible()
    with page.expect_download() as download:
        page.get_by_role("button", name="Download the bill").click()
    assert json.loads(download.value.path().read_text("utf-8"))["due"] == "313.12"


def test_a_meter_file_leads_to_a_comparison_on_a_phone(open_page, tmp_path):
    meter = tmp_path / "march.csv"
    meter.write_text(plain_csv(starts("2026-03-01", "2026-03-31"), lambda time: 10 * (time.hour == 23)))
    page = open_page(viewport=PHONE)
    assert not scrolls_sideways(page)
    choose(page, TAURON | {"phases": "1"})
    with page.expect_navigation():
        page.get_by_label("Meter files").set_input_files(meter)
    fill(page, TYPED)
    press(page, "Find the cheapest group")
    # All 310 kWh are at night: 7,38 + 17,30 + 4,56 + 10,29 + 2,26 + 0,93 + 17,18 + 155,00 = 214,90, and 23 % of VAT.
    expect(page.get_by_role("row", name="G12 (current)")).to_contain_text("264,33")
    expect(page.get_by_role("img", name="Gross cost")).to_be_visible()
    assert not scrolls_sideways(page)
    press(page, "Make the bill")
    expect(page.locator(".headline")).to_have_text("264,33 zł")
    page.evaluate("document.querySelectorAll('details').forEach((fold) => (fold.open = true))")
    assert not scrolls_sideways(page)


def test_the_keyboard_is_enough(open_page):
    page = open_page()
    keyboard = page.keyboard
    keyboard.press("Tab")
    keyboard.press("Tab")
    for key, letters in {"@distributor": "tauron:", "@contract": "fixed", "group": "G12"}.items():
        expect(control(page, key)).to_be_focused()
        keyboard.type(letters)
        with page.expect_navigation():
            keyboard.press("Tab")
    expect(control(page, "from")).to_be_focused()
    dates = {"from": "03012026", "to": "03312026"}
    for key, letters in (dates | READINGS | {"phases": "1", "annual_consumption": "2000", "price": "0,50"}).items():
        for _ in range(5):
            if page.evaluate("document.activeElement.id") != key:
                keyboard.press("Tab")
        expect(control(page, key)).to_be_focused()
        keyboard.type(letters)
    with page.expect_navigation():
        keyboard.press("Enter")
    expect_the_households_bill(page)
    expect(page.get_by_role("region", name="Result")).to_be_focused()


def test_it_works_with_scripts_off(open_page):
    page = open_page(java_script_enabled=False)
    for keys in (["@distributor", "@contract"], ["group"]):
        for key in keys:
            control(page, key).select_option(TAURON[key])
        press(page, "Update the form")
    fill(page, TYPED | READINGS)
    control(page, "phases").select_option("1")
    press(page, "Make the bill")
    expect_the_households_bill(page)


def test_a_file_that_is_too_large_is_not_sent(open_page, tmp_path):
    large = tmp_path / "large.csv"
    large.write_bytes(bytes(17 * 2**20))
    page = open_page()
    page.get_by_label("Meter files").set_input_files(large)
    expect(page.get_by_role("alert")).to_contain_text("a form holds 11 MB of files")
    expect(page.get_by_label("Meter files")).to_have_value("")


def test_an_edit_marks_the_result_and_back_returns_to_it(open_page):
    page = open_page()
    choose(page, TAURON | {"phases": "1"})
    fill(page, TYPED | READINGS)
    press(page, "Make the bill")
    stale = page.get_by_text("The form has changed since")
    expect(stale).to_be_hidden()
    fill(page, {"price": "0,70"})
    expect(stale).to_be_visible()
    press(page, "Make the bill")
    expect(stale).to_be_hidden()
    page.go_back()
    expect_the_households_bill(page)
    expect(control(page, "price")).to_have_value("0,70")
    expect(stale).to_be_visible()


def test_back_returns_from_a_request_that_is_too_large(open_page, tmp_path):
    large = tmp_path / "large.csv"
    large.write_bytes(bytes(17 * 2**20))
    page = open_page(java_script_enabled=False)
    press(page, "Update the form")
    fill(page, MARCH)
    page.get_by_label("Meter files").set_input_files(large)
    press(page, "Make the bill")
    expect(page.get_by_role("alert")).to_contain_text("Back button")
    page.go_back()
    expect(control(page, "to")).to_have_value(MARCH["to"])
