"""The Headset page, on a real `moodwire up` with emulated headsets."""

import re
from contextlib import ExitStack
from urllib.parse import urlsplit

import mne
import numpy as np
from playwright.sync_api import expect

from tests.server.logins import running
from tests.support.browser import assert_accessible, chromium, page  # noqa: F401
from tests.support.cortex import CLIENT_ID, SECRET, CortexServer, point_at
from tests.support.senders import sending
from tests.support.signals import simulate
from tests.support.up import up_with_dongle, worn_cyton

FLOWING = re.compile("Sit still|Readings are coming in")


def button(page, name):  # noqa: F811
    return page.get_by_role("button", name=re.compile(f"^{name}"))


def test_a_wearer_connects_records_and_is_offered_the_same_after_a_restart(page, tmp_path):  # noqa: F811
    port, form, headline = tmp_path / "port", page.locator("#setup"), page.locator(".headline")
    with ExitStack() as dongle:
        dongle.enter_context(worn_cyton(port, flat=range(5)))
        with up_with_dongle(port) as up:
            # As if the restart below fell between two heartbeats.
            page.route("**/api/v1/login", lambda route: route.fulfill(json={}))
            page.goto(f"{up.url}/headset")
            button(page, "Connect… OpenBCI").click()
            form.get_by_label("Board").select_option("daisy")
            form.get_by_label("Wearer").select_option(label="Someone new…")
            form.get_by_label("Name").fill("<i>Ada")
            assert_accessible(page)
            button(page, "Connect$").click()
            expect(page.locator(".trouble")).to_contain_text("choose the board “OpenBCI Cyton”")

            button(page, "Connect… OpenBCI").click()
            form.get_by_label("Board").select_option("cyton")
            form.get_by_label("Input 1").fill("F3")
            button(page, "Connect$").dblclick()
            expect(headline).to_have_text(re.compile("Check (?=.*F3)(?=.*P7)(?!.*O1)"))
            button(page, "Start recording").dblclick()
            expect(page.locator(".elapsed")).to_have_text(re.compile("0:0[1-9]|0:[1-5]"))
            assert_accessible(page)
            dongle.close()
            expect(page.locator(".explanation")).to_contain_text("Plug the dongle in. Moodwire")
            assert up.interrupt() == 0
            assert up.output.count("Source     cyton") == 1

        dongle.enter_context(worn_cyton(port))
        with up_with_dongle(port, "--port", urlsplit(up.url).port) as up:
            expect(page.locator(".last")).to_contain_text("worn by <i>Ada")
            button(page, "Connect again").click()
            expect(page.locator('.placed .good[data-channel="F3"]')).to_be_visible()
            expect(page.locator("#current h2")).to_contain_text("Cyton")
            expect(headline).to_have_text("Readings are coming in")
            live = page.get_by_role("link", name="See the live reading")
            expect(live).to_have_attribute("href", "./#device=headset")
            assert up.api.get("headset").json()["wearer"] == "<i>Ada"

            with page.expect_download() as download:
                page.get_by_role("link", name="Download").click()
            download.value.save_as(saved := tmp_path / download.value.suggested_filename)
            assert mne.io.read_raw_bdf(saved, verbose="error").ch_names[:2] == ["F3", "Fp2"]
            for row, verb in [("\\d", "Delete recording"), ("<i>Ada", "Delete profile")]:
                button(page, f"Delete… {row}").click()
                button(page, verb).dblclick()
                expect(button(page, f"Delete… {row}")).to_have_count(0)
            button(page, "Disconnect").click()
            expect(page.locator("#chooser h2")).to_be_focused()
            assert up.interrupt() == 0
    assert not [
        *(tmp_path / "data").glob("profiles/*/*"),
        *(tmp_path / "data").glob("recordings/*"),
    ]
    assert "Ada" not in (tmp_path / "data/last-headset.json").read_text()


def test_emotivs_secret_is_asked_for_and_never_seen_again(page, tmp_path, monkeypatch):  # noqa: F811
    def send(samples, start):
        index = start + np.arange(samples.shape[1])
        cortex.send_eeg(samples, index % 128, 1.8e9 + index / 128)

    def connect(secret):
        button(page, "Connect… Emotiv").click()
        expect(page.get_by_label("Client id")).to_have_value("")
        page.get_by_label("Client id").fill(CLIENT_ID)
        page.get_by_label("Client secret").fill(secret)
        button(page, "Connect$").click()

    with CortexServer(tmp_path) as cortex, sending(send, simulate(20) + 4200, 128):
        point_at(cortex, monkeypatch)
        for name in ("ID", "SECRET"):
            monkeypatch.delenv(f"MOODWIRE_EMOTIV_CLIENT_{name}")
        with up_with_dongle(tmp_path / "none") as up:
            page.goto(f"{up.url}/headset")
            connect("a guess")
            expect(page.locator(".trouble")).to_contain_text("check the client id and secret")
            connect(SECRET)
            expect(page.locator("#current h2")).to_contain_text("Emotiv")
            expect(page.locator(".headline")).to_have_text(FLOWING)
            shown = up.api.get("headset").text + up.api.post("headset/search").text
            assert not up.api.delete("headset/emotiv-app").json()["has_emotiv_app"]
            assert up.interrupt() == 0
            shown += up.output
    stored = b"".join(path.read_bytes() for path in tmp_path.glob("data/**/*") if path.is_file())
    for text in (CLIENT_ID, SECRET):
        assert text not in shown
        assert text.encode() not in stored


def test_a_server_without_an_agent_says_where_headsets_are_connected(page, data_dir):  # noqa: F811
    with running(data_dir) as server:
        page.goto(f"{server.url}/headset")
        expect(page.get_by_role("heading", level=2)).to_have_text(
            "Headsets are connected elsewhere"
        )
