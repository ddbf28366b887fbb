"""A wearer's main flows in Debian's Firefox, on a real `moodwire up` and an emulated Cyton."""

import sys

import pytest

from tests.support.up import up_with_dongle, worn_cyton
from tests.support.waiting import wait_for

if sys.platform != "linux":
    pytest.skip("Firefox's driver is installed only on Linux", allow_module_level=True)

from tests.support import firefox


def downloaded(browser, pattern):
    def whole():
        if not list(browser.downloads.glob("*.part")):
            return next((p for p in browser.downloads.glob(pattern) if p.stat().st_size), None)
        return None

    return wait_for(whole)


def test_a_wearer_connects_sits_looks_back_and_replays(tmp_path):
    port = tmp_path / "dongle"
    with worn_cyton(port), up_with_dongle(port) as up, firefox.launch(tmp_path) as browser:
        browser.open(up.url)
        browser.press("Connect a headset…")
        browser.press("Connect…", ".found li:first-child button")
        browser.press("Someone new…", "option")
        browser.type(".newcomer input", "Jörg")
        browser.press("Connect", "button.primary")
        browser.press("Start recording")
        browser.see("Readings are coming in")

        browser.press("Start a sitting")
        browser.press("Start the sitting")
        browser.see("Rest", ".running h1")
        browser.press("End early")
        browser.press("Show in its session")

        browser.type(".markers input", "Müde")
        browser.press("Add marker")
        browser.press("Remove")
        browser.press("Undo")
        browser.see("Remove", ".markers li button")
        browser.press("All", "button.whole")
        browser.press("Markers as CSV")
        assert "Müde" in downloaded(browser, "*.csv").read_text("utf-8-sig")
        browser.press("All sessions")
        browser.type("input[name=q]", "jörg")
        browser.see("1 session", ".found")

        browser.press("Live", "nav a")
        browser.press("Calibrate…")
        browser.press("Begin")
        browser.see("Continue", "button")

        browser.press("Headset", "nav a")
        browser.press("Stop recording")
        browser.press("Download")
        recording = downloaded(browser, "*.bdf")
        browser.press("Sessions", "nav a")
        browser.press("× as fast", "#replay option:last-child")
        browser.choose_file(recording)
        browser.press("Open its session")
        browser.see(recording.name, ".session")
        assert browser.script_errors() == []
