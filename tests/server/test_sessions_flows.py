"""Finding, narrowing and comparing sessions in Chromium. Each test has a device of its own."""

import csv
import re

import msgspec
import pytest
from playwright.sync_api import expect

from moodwire_feed.messages import Status
from moodwire_server.store.database import open_database
from moodwire_server.store.writes import write
from tests.server.harness import Server, backlog, baseline, nth, status
from tests.server.stores import record
from tests.server.test_sessions_page import button, expect_moment, expect_range, point_at
from tests.support.browser import assert_accessible


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sessions")
    db = str(folder / "moods.db")
    with Server(folder, db=db) as running, open_database(db) as running.engine:
        yield running


def tell(server, session, **changes):
    said = status(**{"device": session, "session": session, "link": "ended"} | changes)
    write(server.engine, [msgspec.convert(said, Status)])


def store(server, session, *, without=(), **told):
    """Arousal is 20% to 1:00, and 90% from then to 2:00."""
    tell(server, session, **told)
    late = {"emotion": "tense", "valence": 0.1, "arousal": 0.9}
    states = [
        record(seq, device=session, session=session, **({"arousal": 0.2} if seq < 59 else late))
        for seq in range(119)
        if seq not in without
    ]
    write(server.engine, states)


def mark(server, session, offset, note):
    url = f"/api/v1/sessions/{session}/markers"
    return server.http.post(url, json={"offset": offset, "note": note}).raise_for_status()


def markers(server, session):
    return [(each["offset"], each["note"]) for each in server.items(f"sessions/{session}/markers")]


def refresh(page):
    """As when the user comes back to the tab."""
    page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")


def test_filters_are_in_the_address_and_the_list_keeps_its_place(server, chromium):
    for n in range(40):
        started = f"2026-01-{1 + n // 2:02}T{23 * (n % 2):02}:30:00Z"
        tell(server, f"n{n}", device="ward", started=started, source=f"Müde{n}.edf", wearer="Zoë")
    with chromium.new_context(timezone_id="Europe/Berlin") as context:
        page = context.new_page()
        page.goto(f"{server.url}/sessions#wearer=Zo%C3%AB&from=2026-01-02&to=2026-01-02")
        rows = page.locator(".sessions .note")
        expect(rows).to_have_text([re.compile(f"^Müde{n}.edf .* Zoë") for n in (2, 1)])
        button(page, "Clear filters").click()
        page.get_by_label("Search").fill("müde")
        expect(page).to_have_url(f"{server.url}/sessions#q=m%C3%BCde")
        expect(page.locator(".found")).to_have_text("More than 25 sessions match.")
        button(page, "Show older sessions").click()
        row = page.locator('[href="#n5"]')
        row.scroll_into_view_if_needed()
        place = pytest.approx(row.bounding_box()["y"], abs=2)
        tell(server, "n40", device="ward", source="MÜDE.edf")
        refresh(page)
        expect(rows).to_have_count(41)
        assert row.bounding_box()["y"] == place
        row.click()
        page.get_by_text("All sessions").click()
        expect(row).to_be_focused()
        assert row.bounding_box()["y"] == place
        page.reload()
        expect(rows).to_have_count(41)
        assert row.bounding_box()["y"] == place


def test_a_range_is_dragged_or_typed_and_playback_and_downloads_keep_to_it(server, page):
    store(server, "range")
    for offset in (10, 55):
        mark(server, "range", offset, "Müde")
    page.goto(f"{server.url}/sessions#range&start=500")
    expect(page.locator("#notice")).to_contain_text("only 2:00 long")
    expect_range(page, 0, 120)
    page.mouse.move(*point_at(page, 90))
    page.mouse.down()
    page.mouse.move(*point_at(page, 30), steps=2)
    page.mouse.up()
    expect(page).to_have_url(f"{server.url}/sessions#range&start=30&end=90")
    for text, problem in [("soon", "“soon” is not a time"), ("1:31", "must end after it starts")]:
        page.get_by_label("From").fill(text)
        page.keyboard.press("Enter")
        expect(page.locator(".bounds .problem")).to_contain_text(problem)
    page.get_by_label("From").fill("0:50")
    page.keyboard.press("Enter")
    expect(page).to_have_url(f"{server.url}/sessions#range&start=50&end=90")
    page.reload()
    expect(page.locator(".totals tr")).to_have_text(["tense30 s75%", "calm10 s25%"])
    page.locator(".speed").select_option("300")
    button(page, "Play").click()
    expect(button(page, "Play")).to_be_visible()
    expect_moment(page, "1:30", "tense")
    for link, expected in [("States as CSV", range(50, 91)), ("Markers as CSV", [55])]:
        with page.expect_download() as download:
            page.get_by_role("link", name=link).click()
        text = download.value.path().read_text(encoding="utf-8")
        assert text.startswith("\ufeff")
        assert [float(row["offset"]) for row in csv.DictReader(text.splitlines())] == [*expected]


def test_a_double_click_adds_or_removes_one_marker_and_a_removal_can_be_undone(server, page):
    store(server, "double")
    mark(server, "double", 30, "Tea")
    page.goto(f"{server.url}/sessions#double")
    page.get_by_label("Note", exact=True).fill("Müde")
    add = button(page, "Add marker at 0:00")
    add.click()
    expect(page.locator(".jump")).to_have_count(2)
    add.click()
    box = button(page, "Remove marker 1").bounding_box()
    button(page, "Remove marker 1").dblclick()
    undo = page.get_by_role("button", name="Undo")
    expect(undo).to_be_visible()
    moved = page.locator(".is-removed .removed").bounding_box()
    assert (moved["x"], moved["width"]) == (box["x"], box["width"])
    page.locator(".is-removed .removed").click()
    assert markers(server, "double") == [(30, "Tea")]
    undo.dblclick()
    expect(page.locator(".chart .flag")).to_have_count(2)
    assert markers(server, "double") == [(0, "Müde"), (30, "Tea")]


def test_a_note_typed_during_playback_lands_where_its_typing_began(server, page):
    store(server, "typed")
    page.goto(f"{server.url}/sessions#typed")
    expect_range(page, 0, 120)
    page.clock.install(time=0)
    page.clock.pause_at(3600)
    page.locator(".speed").select_option("16")
    button(page, "Play").click()
    for letter in "Hm":
        page.clock.run_for(660)
        page.get_by_label("Note", exact=True).press(letter)
    expect_moment(page, "0:2[01]", "calm")
    page.keyboard.press("Enter")
    expect(page.locator(".jump")).to_contain_text("0:10Hm")


def test_an_open_session_follows_what_happens_elsewhere(server, page):
    store(server, "open", without=range(20, 30))
    page.goto(f"{server.url}/sessions#open")
    expect(page.locator(".totals .gap")).to_contain_text("10 s")
    page.route("**/sessions/open", lambda route: route.fulfill(status=503), times=1)
    refresh(page)
    expect(page.locator("#problem")).not_to_be_empty()
    late = [nth(seq, device="open", session="open") for seq in range(20, 30)]
    server.send("backlog", backlog(late))
    server.await_stored(late[-1])
    mark(server, "open", 5, "From afar")
    refresh(page)
    expect(page.locator(".totals .gap")).to_have_count(0)
    expect(page.locator(".jump .words")).to_have_text("From afar")
    expect(page.locator("#problem")).to_be_empty()
    server.http.delete("/api/v1/sessions/open")
    refresh(page)
    expect(page.locator("#notice")).to_contain_text("has been deleted elsewhere")
    expect(page.get_by_role("heading", name="Sessions")).to_be_visible()


def test_a_replay_says_how_it_ended_and_what_was_assumed(server, page):
    replay = {"origin": "replay", "duration": 300, "source": "ending.txt"}
    assumed = {"channels": ["Fp1", "Fp2"], "rate": 250}
    store(server, "failed", **replay, ending="failed", detail="Line 9 is torn.", assumed=assumed)
    tell(server, "killed", **replay, link="streaming")
    tell(server, "whole", **replay, ending="whole")
    tell(server, "playing", **replay, link="streaming")
    server.send("status", status(device="playing", session="playing", **replay))
    server.send("availability", "online", device="playing")
    page.goto(f"{server.url}/sessions#q=ending.txt")
    for session, badges in [
        ("failed", ["Failed", "Assumed channels and rate"]),
        ("killed", ["Interrupted"]),
        ("playing", ["Running"]),
        ("whole", []),
    ]:
        expect(page.locator(f'[href="#{session}"] .badge')).to_have_text(badges)
    page.get_by_text("ending.txt · 2 min of 5 min").click()
    said = ["Failed: Line 9 is torn.", "assumed: Fp1, Fp2.", "250 Hz was assumed."]
    expect(page.locator(".warnings p")).to_contain_text(said)


def test_stretches_and_sessions_are_compared_with_what_stands_against_it(server, page):
    store(server, "pair1", wearer="Ada", baseline=baseline())
    store(server, "pair2", wearer="Ada", model="other", without=range(59, 89))
    tell(server, "pair1", seq=98, wearer="Bo", baseline=baseline())
    for offset, note in [(0, "rest"), (40, "sums"), (80, "rest")]:
        mark(server, "pair1", offset, note)
    page.goto(f"{server.url}/sessions#pair1")
    expect(page.locator(".turn")).to_have_text(["Ada", "Bo"])
    page.get_by_text("Compare the stretches").click()
    # The rest is 39 s at 20% and 20 s at 90%; the sums are half of each.
    means = page.locator(".stretches .mean:nth-of-type(1)")
    expect(means).to_have_text(["44%", "55%", "90%"])
    expect(page.locator('[scope="rowgroup"]').last).to_contain_text("1:40 (Bo): another wearer")
    assert_accessible(page)
    button(page, "0:40 to 1:20").click()
    expect_range(page, 40, 80)

    page.goto(f"{server.url}/sessions#q=pair")
    for session in ("pair1", "pair2"):
        page.locator(f'[data-id="{session}"] input').check()
    page.get_by_role("link", name="Compare").click()
    expect(page.get_by_role("row", name="No data")).to_have_text("No data0%25%")
    expect(page.get_by_role("row", name="Blink")).to_have_text("Blink0%not recorded")
    expect(page.get_by_role("row", name="Arousal")).to_have_text(re.compile("average55%.*44%"))
    against = ["same wearer", "Different models", "baselines were set", "wearer changed during A"]
    expect(page.locator(".warnings p")).to_contain_text(against)
    assert_accessible(page)


def test_a_new_baseline_is_listed_in_words(server, page):
    store(server, "rebased")
    mark(server, "rebased", 30, "rebase")
    page.goto(f"{server.url}/sessions#rebased")
    expect(page.locator(".jump")).to_contain_text("New baseline")
    expect(page.locator(".chart .flag")).to_have_attribute("title", "New baseline")
