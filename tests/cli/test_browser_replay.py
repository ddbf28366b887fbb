"""Recordings dropped on the page of a real `moodwire up`."""

import os
import re
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from types import SimpleNamespace

import httpx
import psutil
import pytest
from playwright.sync_api import expect

from tests.server.harness import Server
from tests.support.binary_recordings import write_brainvision, write_eeglab
from tests.support.browser import assert_accessible, chromium, page  # noqa: F401
from tests.support.commands import Running, json_lines, moodwire
from tests.support.dialects import make_rows, openbci_sd
from tests.support.signals import EPOC, csv_text, simulate, write_csv
from tests.support.waiting import wait_for

DROP = """([name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    const event = new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true });
    document.querySelector("footer").dispatchEvent(event);
}"""
# Stands in for a parser's bug, in whichever process opens an upload that asks for it.
FAULTY_PARSER = """
import os, re, sys

def misbehave(event, args):
    if event == "open" and args[1] and str(args[0]).endswith("uploaded-recording"):
        wish = os.read(os.open(args[0], os.O_RDONLY), 5)
        if wish == b"crash":
            os.abort()
        if wish == b"stall":
            print(f"stalled: {os.getpid()}.", file=sys.stderr, flush=True)
            re.fullmatch("(a+)+b", "a" * 99)  # Never ends, and holds the GIL.

sys.addaudithook(misbehave)
"""


@contextmanager
def running_up(folder):
    """Its own device has the id that a replay would otherwise take first."""
    scratch = folder / "scratch"
    scratch.mkdir()
    options = ["--no-browser", "--port", 0, "--mqtt-port", 0, "--data-dir", folder / "data"]
    (folder / "sitecustomize.py").write_text(FAULTY_PARSER)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
        patch.setenv("TMPDIR", str(scratch))
        command = Running("up", "--device", "replay-1", *options)
    with command:
        command.wait_for_output("Feed ")
        url = re.search(r"Dashboard +(\S+)", command.output)[1]
        with httpx.Client(base_url=f"{url}/api/v1/", trust_env=False, timeout=60) as http:
            yield SimpleNamespace(
                url=url,
                http=http,
                command=command,
                uploads=lambda: list(scratch.glob("moodwire-replay-*")),
            )


@pytest.fixture(scope="module")
def up(tmp_path_factory):
    with running_up(tmp_path_factory.mktemp("up")) as running:
        yield running


@pytest.fixture
def zone(up, page):  # noqa: F811
    page.goto(up.url)
    found = page.get_by_role("region", name="Replay a recording")
    expect(found).to_be_visible()
    return found


def send(up, *paths, **settings):
    url = f"replays/{up.http.post('replays').raise_for_status().json()['id']}"
    for path in paths:
        up.http.post(f"{url}/files", params={"name": path.name}, content=path.read_bytes())
    return up.http.post(f"{url}/play", json=settings).raise_for_status().json()


def ended(up, replay):
    def found():
        replays = up.http.get("replays").json()["items"]
        return [r for r in replays if r["id"] == replay["id"] and r["step"] != "playing"]

    return wait_for(found)[0]


def status_of(up, replay):
    return up.http.get(f"sessions/{replay['session']}.{replay['device']}").json().get("status")


def stall(up, folder, pool):
    """The answer that `play` is yet to give, and the process that is stuck."""
    (folder / "slow.csv").write_text("stall")
    answer = pool.submit(send, up, folder / "slow.csv")
    stuck = wait_for(lambda: re.search(r"stalled: (\d+)\.", up.command.output))
    return answer, psutil.Process(int(stuck[1]))


def test_a_dropped_file_is_asked_about_plays_and_is_stopped(up, zone):
    tab, uploads = zone.page, []
    tab.on("request", lambda request: "/files" in request.url and uploads.append(request))
    tab.evaluate(DROP, ["<b>bare.csv", csv_text(simulate(120)).partition("\n")[2]])
    status = zone.get_by_role("status")
    expect(status).to_contain_text("<b>bare.csv has 14 columns but no names")
    expect(zone.get_by_label("Channel names")).to_be_focused()
    tab.set_viewport_size({"width": 360, "height": 740})
    assert_accessible(tab)
    assert tab.evaluate("document.documentElement.scrollWidth") == 360
    tab.keyboard.type("F3 F4\n")
    expect(status).to_contain_text("You gave 2 names")
    tab.reload()
    zone.get_by_label("Channel names").fill(", ".join(EPOC))
    tab.keyboard.press("Enter")
    expect(zone.get_by_label("Sampling rate")).to_be_focused()
    tab.keyboard.type("128\n")
    expect(status).to_contain_text("in real time as the device replay-2")
    expect(tab).to_have_url(f"{up.url}/#device=replay-2")
    card = tab.locator('.card[data-device="replay-2"]')
    expect(card).to_have_attribute("data-phase", re.compile("warming_up|ok"))
    expect(card.locator(".emotion")).to_be_in_viewport()
    assert len(uploads) == len(up.uploads()) == 1

    expect(zone.get_by_role("button", name="Stop")).to_be_in_viewport()
    zone.get_by_role("button", name="Stop").dblclick()
    expect(status).to_have_text("Stopped before its end.")
    assert up.uploads() == []
    zone.get_by_text("Open its session").click()
    expect(tab.locator(".facts")).to_contain_text(re.compile(r"<b>bare\.csv · .* of 2 min"))


def test_what_is_assumed_is_checked_in_fields_in_any_browser_and_stays_with_the_session(up, zone):
    tab, n_before = zone.page, len(up.http.get("replays").json()["items"])
    for _ in range(2):
        tab.evaluate(DROP, ["card.txt", openbci_sd(make_rows(8, 250, seconds=60))])
    expect(zone.get_by_label("Channel names")).to_have_value("Fp1, Fp2, C3, C4, P7, P8, O1, O2")
    assert len(up.http.get("replays").json()["items"]) == n_before + 1

    other = tab.context.new_page()
    other.goto(f"{up.url}/sessions")
    there = other.get_by_role("region", name="Replay a recording")
    expect(there.get_by_label("Sampling rate")).to_have_value("250")
    there.get_by_label("Channel names").fill("F3 F4 F7 F8 T7 T8 O1 O2")
    there.get_by_label("Speed").select_option("4")
    there.get_by_role("button", name="Play", exact=True).dblclick()
    expect(zone.get_by_role("status")).to_contain_text("playing 4× as fast")
    replay = up.http.get("replays").json()["items"][0]
    status = wait_for(lambda: status_of(up, replay))
    assert (status["channels"][0], status["assumed"]) == ("F3", {"channels": [], "rate": 250})
    assert "--rate" not in str(status["warnings"])

    up.http.delete(f"sessions/{replay['session']}.{replay['device']}").raise_for_status()
    expect(zone.get_by_role("listitem")).to_have_count(0)
    wait_for(lambda: up.uploads() == [])
    wait_for(lambda: all(device["status"] for device in up.http.get("devices").json()["items"]))


def test_an_upload_that_stands_still_is_given_up(up, zone):
    tab, held = zone.page, []
    tab.clock.install()
    tab.route("**/files?*", lambda route: held.append(route))
    tab.evaluate(DROP, ["a.csv", "F3"])
    wait_for(lambda: tab.evaluate("1") and held)
    tab.clock.fast_forward(21_000)
    expect(zone.get_by_role("status")).to_contain_text("could not be sent")
    wait_for(lambda: up.uploads() == [])


def test_an_error_in_mid_file_reaches_the_page_and_the_session(up, zone):
    zone.get_by_label("Speed").select_option("60")
    text = csv_text(simulate(100), times=[i / 128 for i in range(12800)]) + "1,2\n3,4\n"
    zone.page.evaluate(DROP, ["bad.csv", text])
    cause = "Line 12802 of bad.csv has 2 values"
    expect(zone.get_by_role("status")).to_contain_text(f"It failed before its end. {cause}")
    expect(zone.get_by_role("status")).to_be_in_viewport()
    replay = up.http.get("replays").json()["items"][0]
    wait_for(lambda: status_of(up, replay)["ending"] == "failed")
    assert status_of(up, replay)["detail"].startswith(cause)


def test_a_chosen_file_plays_to_its_end_with_the_states_that_predict_gives(up, zone, tmp_path):
    samples = simulate(30)
    path = write_csv(tmp_path / "rest.csv", samples, times=[i / 128 for i in range(30 * 128)])
    zone.get_by_label("Speed").select_option("60")
    with zone.page.expect_file_chooser() as chooser:
        zone.get_by_role("button", name="Replay a recording").press("Enter")
    chooser.value.set_files(path)
    expect(zone.get_by_role("status")).to_have_text("It has played to its end.")
    zone.page.emulate_media(color_scheme="dark")
    assert_accessible(zone.page)
    assert up.uploads() == []

    def values(states):
        return [(s["offset"], s["status"], s["emotion"], s["origin"]) for s in states]

    session = zone.get_by_text("Open its session").get_attribute("href").partition("#")[2]
    expected = values(json_lines(moodwire("predict", path).stdout))
    assert len(expected) == 29
    wait_for(lambda: values(up.http.get(f"sessions/{session}/states").json()["items"]) == expected)


def test_a_file_that_is_no_recording_is_explained_on_the_page(up, zone):
    zone.page.evaluate(DROP, ["empty.edf", ""])
    expect(zone.get_by_role("status")).to_have_text(re.compile(r"^empty\.edf is empty"))
    assert up.uploads() == []
    zone.get_by_role("button", name="Dismiss").press("Enter")
    expect(zone.get_by_role("listitem")).to_have_count(0)
    expect(zone.get_by_role("button", name="Replay a recording")).to_be_focused()


def test_the_files_of_one_recording_play_together_and_apart_say_what_to_do(up, tmp_path):
    samples = simulate(6, sfreq=250)
    channels = [f"{name},,1,uV" for name in EPOC]
    vhdr = write_brainvision(tmp_path, samples, channels, BinaryFormat="IEEE_FLOAT_32")
    eeg, vmrk = vhdr.with_suffix(".eeg"), vhdr.with_suffix(".vmrk")
    dataset = write_eeglab(tmp_path, samples, EPOC, beside=True)
    (fdt,) = tmp_path.glob("*.fdt")
    for paths in [(eeg, vmrk, vhdr), (fdt, dataset)]:
        assert ended(up, send(up, *paths, speed=100))["step"] == "ended"
    for paths in [(vhdr,), (eeg,), (dataset,), (vhdr, dataset)]:
        replay = send(up, *paths)
        assert replay["step"] == "failed"
        assert paths[0].name in replay["detail"]
        assert "drop all the files of one recording together" in replay["detail"]
    assert up.uploads() == []


def test_channels_that_the_model_does_not_know_are_asked_about(up, tmp_path):
    path = write_csv(tmp_path / "a.csv", simulate(1), [f"EXG{i}" for i in range(14)])
    replay = send(up, path, rate=128)
    assert (replay["step"], replay["wanted"]) == ("waiting", "channels")
    assert "too few of the 14 channels of a.csv" in replay["detail"]
    settings = {"rate": 128, "channels": EPOC}
    up.http.post(f"replays/{replay['id']}/play", json=settings).raise_for_status()
    assert "Choose a longer recording" in ended(up, replay)["detail"]


def test_a_parse_that_never_ends_or_crashes_holds_up_nothing_else(up, tmp_path):
    def count_live_states():
        live = [s for s in up.http.get("sessions").json()["items"] if s["device"] == "replay-1"]
        return sum(len(up.http.get(f"sessions/{s['id']}/states").json()["items"]) for s in live)

    with ThreadPoolExecutor() as pool:
        answer, stuck = stall(up, tmp_path, pool)
        [slow] = [r for r in up.http.get("replays").json()["items"] if r["files"] == ["slow.csv"]]
        before = count_live_states()
        (tmp_path / "bad.csv").write_text("crash")
        crashed = send(up, tmp_path / "bad.csv")
        assert crashed["step"] == "failed"
        assert crashed["detail"].startswith("Reading bad.csv took too long or too much memory, or")
        wait_for(lambda: count_live_states() > before)
        assert stuck.is_running()

        up.http.delete(f"replays/{slow['id']}").raise_for_status()
        assert not stuck.is_running()
        assert answer.exception().response.status_code == 404
    assert up.uploads() == []


def test_ctrl_c_ends_replays_that_play_or_are_stuck_and_removes_their_uploads(tmp_path):
    with ThreadPoolExecutor() as pool, running_up(tmp_path) as up:
        replay = send(up, write_csv(tmp_path / "long.csv", simulate(120)), rate=128)
        assert (replay["step"], len(up.uploads())) == ("playing", 1)
        _, stuck = stall(up, tmp_path, pool)
        assert up.command.interrupt() == 0
        assert not stuck.is_running()
        assert up.uploads() == []
        assert "Traceback" not in up.command.output
    with Server(tmp_path / "data") as server:
        status = server.api(f"sessions/{replay['session']}.{replay['device']}")["status"]
    assert (status["ending"], "server was shut down" in status["detail"]) == ("stopped", True)


def test_a_zip_as_mind_monitor_shares_it_is_played(up, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", csv_text(simulate(4)))
    replay = send(up, tmp_path / "a.zip", rate=128, speed=100, channels=["-", *EPOC[1:]])
    assert ended(up, replay)["step"] == "ended"
