import os

import pytest

import paretoshop as ps

from support.browser import chromium, find_chromium


@pytest.fixture(scope="module")
def tab():
    if not find_chromium() and not os.environ.get("CI"):
        pytest.skip("needs Chromium")
    # A time zone that changes its clocks on the days of the plans must not move them.
    with chromium() as browser:
        tab = browser.new_page(
            viewport={"width": 1280, "height": 500}, timezone_id="America/New_York", device_scale_factor=2
        )
        tab.set_default_timeout(120_000)
        yield tab


@pytest.fixture
def show(tab, tmp_path):
    """Opens a result's page. Any script error, dialog or request for another file fails the test."""
    troubles = []
    watchers = {
        "pageerror": lambda error: troubles.append(error),
        "console": lambda message: message.type != "error" or troubles.append(message),
        "dialog": lambda dialog: (troubles.append(dialog), dialog.dismiss()),
        "request": lambda request: request.url.endswith(".html") or troubles.append(request),
    }

    def show(result, **options):
        tab.goto("about:blank")
        tab.goto(ps.report(result, tmp_path / "plan.html", **options)[0].as_uri())
        tab.wait_for_selector("body.ready, #notes .bad")
        return tab

    for event, watch in watchers.items():
        tab.on(event, watch)
    yield show
    tab.emulate_media(media="null")
    tab.set_viewport_size({"width": 1280, "height": 500})
    for event, watch in watchers.items():
        tab.remove_listener(event, watch)
    assert not troubles
