"""Headless browsers, for local files only."""

import csv
import os
import re
import shutil
from contextlib import contextmanager

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def find_chromium():
    """The browser that the CHROMIUM variable names, or else one on the PATH."""
    names = [os.environ.get("CHROMIUM"), "chromium", "chromium-browser", "google-chrome"]
    return next(filter(None, (shutil.which(name) for name in names if name)), None)


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    assert find_chromium(), "Chromium is not on the PATH"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=QUIET)
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def firefox(downloads):
    """Playwright needs its own build of Firefox, so Selenium drives the one on the PATH."""
    from selenium import webdriver

    options = webdriver.FirefoxOptions()
    options.binary_location = find_firefox()
    options.add_argument("--headless")
    options.set_preference("browser.download.folderList", 2)
    options.set_preference("browser.download.dir", str(downloads))
    with webdriver.Firefox(options, webdriver.FirefoxService(shutil.which("geckodriver"))) as driver:
        yield driver


def find_firefox():
    return shutil.which("geckodriver") and (shutil.which("firefox-esr") or shutil.which("firefox"))


def cells(table):
    """The page writes whole minutes with their seconds, and whole numbers without a point."""
    return [
        [re.sub(r"(?<=:\d\d):00$|(?<=\d)\.0\b", "", cell) for cell in row]
        for row in csv.reader(table.splitlines())
    ]


def text(page, selector):
    return " ".join(page.inner_text(selector).split())
