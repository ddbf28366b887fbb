import csv
import re

import pytest
from playwright.sync_api import expect

from tests.server.agent import face
from tests.server.harness import backlog, measure, nth, one_axis, only_measures, status, unread
from tests.support.browser import assert_accessible
from tests.support.messages import SESSION

URL = f"/api/v1/sessions/{SESSION}"


@pytest.fixture
def opened(server, page):
    """Calm from 0:02 to 1:00, poor signal to 1:10, nothing to 1:20, and tense to 2:00."""
    states = [unread(0, "warming_up"), *[nth(seq) for seq in range(1, 59)]]
    states += [unread(seq, "poor_signal") for seq in range(59, 69)]
    states += [nth(seq, emotion="tense", valence=0.1, arousal=0.9) for seq in range(79, 119)]
    server.send("status", status(link="ended"))
    server.send("backlog", backlog(states))
    server.await_stored(states[-1])
    page.goto(f"{server.url}/sessions#{SESSION}")
    expect_range(page, 0, 120)
    return page


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def expect_range(page, start, end):
    expect(page.get_by_role("slider")).to_have_attribute("data-drawn", f"{start}-{end}")


def expect_moment(page, time, headline):
    expect(page.locator(".when")).to_have_text(re.compile(f"^{time} "))
    expect(page.locator(".emotion")).to_have_text(headline)


def point_at(page, offset):
    box = page.locator(".overlay").bounding_box()
    return box["x"] + box["width"] * offset / 120, box["y"] + 40


def test_the_list_is_paged_and_marks_simulated_sessions(server, page):
    page.goto(f"{server.url}/sessions")
    expect(page.get_by_text("No session yet")).to_be_visible()
    older = [nth(0, session=f"s{i}", time=f"2026-01-01T00:{i:02}:00Z") for i in range(26)]
    server.store(*older, nth(0, device="sim", origin="simulated"))
    page.reload()
    expect(page.locator(".origin")).to_have_text(["Simulated"] + ["Live headset"] * 24)
    assert_accessible(page)
    button(page, "Show older sessions").press("Enter")
    expect(page.locator(".sessions li")).to_have_count(27)
    expect(page.locator('[href="#s1"]')).to_be_focused()
    expect(button(page, "Show older sessions")).to_be_hidden()
    page.locator(".sessions a").first.press("Enter")
    expect(page.locator(".origin:visible")).to_have_text(["Simulated"] * 3)
    page.go_back()
    expect(page.locator(".sessions a").first).to_be_focused()


def test_scrubbing_shows_the_state_under_the_pointer_and_none_in_a_gap(opened):
    page = opened
    page.mouse.move(*point_at(page, 30.5))
    page.mouse.down()
    expect_moment(page, "0:30", "calm")
    expect(page.locator(".value")).to_have_text(["low · 22%", "high · 66%"])
    for offset, time, headline in [(65.5, "1:05", "Poor signal"), (75.5, "1:15", "No data")]:
        page.mouse.move(*point_at(page, offset))
        expect_moment(page, time, headline)
        expect(page.locator(".value")).to_have_text(["no reading"] * 2)
    assert page.locator('[data-reading="arousal"] .mean').get_attribute("d").count("M") == 2
    assert page.locator("path.gap").get_attribute("d").count("M") == 1


def test_measures_and_the_face_are_shown_where_the_session_had_them(server, page):
    """Two measures alone to 0:40, the face to 1:20, and then a profile with neither."""
    states = [only_measures(seq, {"flow": 0.1, "__proto__": 0.5}) for seq in range(39)]
    states += [nth(seq, calibrated=True) for seq in range(39, 119)]
    told = [status(measures={"flow": measure()}), status(seq=38, verdicts=face()), status(seq=78)]
    server.send("status", *told)
    server.send("backlog", backlog(states))
    server.await_stored(states[-1])
    page.goto(f"{server.url}/sessions#{SESSION}")
    expect_range(page, 0, 120)
    titles = ["Arousal", "Valence", "Flow", "__proto__"]
    expect(page.locator(".lanes strong")).to_have_text(titles)
    assert page.locator('[data-reading="__proto__"] .mean').get_attribute("d").count("M") == 1
    expect(page.locator(".totals th")).to_have_text(["calm", "Measures only", "Warming up"])
    expect(page.locator(".heading")).to_contain_text("In part of this session, valence read the")
    page.mouse.click(*point_at(page, 20.5))
    expect_moment(page, "0:20", "Flow: low")
    expect(page.locator('.gauge[data-reading="flow"]')).to_contain_text("personal model: good low")
    assert_accessible(page)
    page.mouse.click(*point_at(page, 60.5))
    expect(page.locator(".meaning")).to_contain_text("with a smile. Valence reads the face")
    page.mouse.click(*point_at(page, 100.5))
    expect(page.locator(".meaning")).to_have_text(
        "Less activated than at baseline, and more pleasant."
    )


def test_a_session_shows_valence_only_if_something_read_it(server, page):
    def show(session, trust, last_half, **last_status):
        states = [nth(seq, session=session) for seq in range(59)]
        states += [nth(seq, session=session, **last_half) for seq in range(59, 119)]
        if "valence" not in trust:
            states[:59] = [state | {"valence": None, "emotion": "quiet"} for state in states[:59]]
        server.send("status", status(session=session, trust=trust, **last_status))
        server.send("backlog", backlog(states))
        server.await_stored(states[-1])
        page.goto(f"{server.url}/sessions#{session}")
        expect(page.locator(".export-states")).to_have_attribute("href", re.compile(session))
        expect_range(page, 0, 120)
        page.get_by_role("slider").press("End")

    titles, taught = page.locator(".gauge strong, .lanes strong"), {"calibrated": True}
    show("unproven", one_axis(), {"valence": 0.5, "emotion": "quiet"})
    expect(page.locator(".felt")).to_have_text(["quiet1 min 59 s99%"])
    expect(titles).to_have_text(["Arousal"] * 2)
    expect(page.locator(".sense")).to_have_text("Arousal here means effort against rest.")
    show("put-aside", one_axis(), taught | {"valence": 0.9})
    expect(titles).to_have_text(["Arousal", "Valence"] * 2)
    show("rated", one_axis(unproven=False), taught, verdicts=face(reads=None))
    expect(page.locator(".gauge .level")).to_have_text(["calibrated", "personal model: good"])


def test_artifacts_are_shown_at_the_cursor_on_the_chart_and_as_shares(server, page):
    listed = {seq: ["blink"] for seq in range(29, 59)} | {40: ["blink", "<b>"]}
    states = [nth(seq, artifacts=listed.get(seq, [])) for seq in range(119)]
    server.send("backlog", backlog(states))
    server.await_stored(states[-1])
    page.goto(f"{server.url}/sessions#{SESSION}")
    expect(page.locator(".artifact-totals tr")).to_have_text(["Blink30 s25%", "<b>1 s1%"])
    drawn, whole = (
        page.locator(part).bounding_box() for part in ('[data-artifact="blink"] path', ".overlay")
    )
    assert (drawn["x"] - whole["x"]) / whole["width"] == pytest.approx(0.25, abs=0.01)
    assert drawn["width"] / whole["width"] == pytest.approx(0.25, abs=0.01)
    page.mouse.click(*point_at(page, 50.5))
    expect(page.locator('.lamp[data-on="true"]')).to_have_text(["Blink: yes"])
    assert_accessible(page)


def test_time_in_each_emotion_follows_the_zoom(opened):
    page = opened
    whole = ["calm58 s48%", "tense40 s33%", "Poor signal10 s8%", "No data10 s8%", "Warming up2 s2%"]
    expect(page.locator(".totals tr")).to_have_text(whole)
    for key in ("End", "+", "+"):
        page.get_by_role("slider").press(key)
    expect_range(page, 90, 120)
    expect(page.locator(".totals tr")).to_have_text(["tense30 s100%"])
    button(page, "Earlier").click()
    expect_range(page, 75, 105)
    page.get_by_role("slider").press("ArrowLeft")
    expect(page.get_by_role("slider")).to_have_attribute("aria-valuetext", "1:44, tense")
    button(page, "Show all").click()
    expect(page.locator(".totals tr")).to_have_text(whole)


def test_playback_runs_at_the_chosen_speed_pauses_and_stops_at_the_end(opened):
    page = opened
    page.clock.install(time=0)
    page.clock.pause_at(3600)
    page.locator(".speed").select_option("16")
    button(page, "Play").click()
    page.clock.run_for(1970)
    button(page, "Pause").click()
    page.clock.run_for(1000)
    expect_moment(page, "0:31", "calm")
    page.locator(".speed").select_option("300")
    page.get_by_role("slider").press("Space")
    page.clock.run_for(400)
    expect_moment(page, "2:00", "tense")
    expect(button(page, "Play")).to_be_visible()


def test_markers_are_added_jumped_to_exported_and_removed(server, opened):
    page = opened
    for offset, note in [(100.5, "=1+1"), (30.5, "Tea")]:
        page.mouse.click(*point_at(page, offset))
        page.get_by_label("Note", exact=True).fill(note)
        page.keyboard.press("Enter")
        expect(page.get_by_label("Note", exact=True)).to_have_value("")
    page.reload()
    expect(page.locator(".jump .words")).to_have_text(["Tea", "=1+1"])
    expect(page.locator(".chart .flag")).to_have_count(2)
    page.locator(".jump").last.press("Enter")
    expect_moment(page, "1:40", "tense")
    assert_accessible(page)
    tables = []
    for link in ("Markers as CSV", "States as CSV"):
        with page.expect_download() as download:
            page.get_by_role("link", name=link).click()
        text = download.value.path().read_text(encoding="utf-8")
        assert text.startswith("\ufeffdevice" if "Markers" in link else "\ufeffschema")
        tables.append(list(csv.DictReader(text.splitlines())))
    assert ([row["note"] for row in tables[0]], len(tables[1])) == (["Tea", "'=1+1"], 109)
    button(page, "Remove marker 1").press("Enter")
    expect(page.get_by_role("button", name="Undo")).to_be_focused()
    assert [marker["note"] for marker in server.items(f"sessions/{SESSION}/markers")] == ["=1+1"]


def test_names_and_notes_stay_text_and_fit_a_dark_phone(server, opened):
    page = opened
    text = "<b>" + "w" * 100 + "</b>"
    server.http.post(f"{URL}/markers", json={"offset": 120, "note": text})
    page.set_viewport_size({"width": 360, "height": 740})
    page.emulate_media(color_scheme="dark")
    button(page, "Rename…").press("Enter")
    expect(page.get_by_role("textbox", name="Name")).to_be_focused()
    page.keyboard.insert_text(text)
    assert_accessible(page)
    page.keyboard.press("Enter")
    expect(page.locator(".heading h2")).to_have_text(text)
    page.reload()
    expect(page.locator(".jump .words")).to_have_text(text)
    expect_range(page, 0, 120)
    assert_accessible(page)
    assert page.locator("b").count() == 0
    assert page.locator(".panel").evaluate("panel => panel.scrollWidth <= panel.clientWidth")
    page.get_by_text("All sessions").click()
    expect(page.locator(".sessions strong")).to_have_text(text)
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_deleting_needs_a_confirmation(server, opened):
    page = opened
    button(page, "Delete…").press("Enter")
    expect(button(page, "Keep it")).to_be_focused()
    assert_accessible(page)
    page.keyboard.press("Enter")
    expect(button(page, "Delete…")).to_be_focused()
    assert len(server.items("sessions")) == 1
    button(page, "Delete…").click()
    button(page, "Delete for good").click()
    expect(page.locator("#notice")).to_contain_text("Deleted")
    expect(page.get_by_text("No session yet")).to_be_visible()
    page.goto(f"{server.url}/sessions#{SESSION}")
    expect(page.locator("#notice")).to_contain_text("That session is not here")


def test_a_session_grows_on_the_page_while_it_runs(server, page):
    page.clock.install()
    server.send("status", status())
    server.store(nth(0, session="other", device="sofa"))
    page.goto(f"{server.url}/sessions#{SESSION}")
    expect(page.get_by_text("This session has no readings")).to_be_visible()
    server.store(*[nth(seq) for seq in range(9)])
    page.clock.fast_forward(5000)
    expect_range(page, 0, 10)
    page.get_by_role("slider").press("End")
    expect_moment(page, "0:10", "calm")


def test_a_note_is_kept_when_the_server_cannot_be_reached(opened):
    page = opened
    page.context.set_offline(True)
    page.get_by_label("Note", exact=True).fill("Tea")
    page.keyboard.press("Enter")
    expect(page.locator(".markers .problem")).to_contain_text("out of reach")
    page.context.set_offline(False)
    page.keyboard.press("Enter")
    expect(page.locator(".jump .words")).to_have_text("Tea")
    expect(page.locator(".markers .problem")).to_be_empty()
