import re
from datetime import datetime

from playwright.sync_api import expect
from sqlalchemy import update

from moodwire_server.store import database, tables
from tests.server.logins import add_logins, running
from tests.server.sittings import POOR, Sitter
from tests.support.browser import assert_accessible

# A tap on whatever goes to the loudspeaker, and a note of each cue's oscillators.
EAR = """
window.notes = [];
const { connect } = AudioNode.prototype;
AudioNode.prototype.connect = function (target) {
  if (target instanceof AudioDestinationNode) {
    window.ear = new AnalyserNode(this.context, { fftSize: 8192, smoothingTimeConstant: 0 });
    connect.call(this, ear);
  }
  return connect.call(this, target);
};
const { stop } = OscillatorNode.prototype;
OscillatorNode.prototype.stop = function (when) {
  notes.push(this.frequency.value);
  stop.call(this, when);
};
window.heardHz = () => {
  if (!window.ear) return null;
  const levels = new Float32Array(ear.frequencyBinCount);
  ear.getFloatFrequencyData(levels);
  const loudest = Math.max(...levels);
  return loudest < -70 ? 0 : (levels.indexOf(loudest) * ear.context.sampleRate) / ear.fftSize;
};
"""
RISING, KNOCKS, FALLING = [587, 880], [196, 196], [880, 740, 587]


def hear(page, hertz):
    page.wait_for_function("hz => Math.abs((heardHz() ?? -99) - hz) < 8", arg=hertz, polling=100)


def hear_cue(page, notes):
    page.wait_for_function("own => `${notes}`.endsWith(own)", arg=notes, polling=100)


def test_the_sound_follows_the_signal_from_the_rest_to_the_summary(server, page):
    page.add_init_script(EAR)
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(f"{server.url}/sittings")
    expect(page.locator(".obstacle")).to_contain_text("No headset is connected")
    expect(page.get_by_role("button", name="Start the sitting")).to_be_hidden()
    with Sitter(server) as sitter:
        page.get_by_label("Minutes of practice").fill("2")
        page.get_by_role("button", name="Start the sitting").dblclick()
        sitter.answer("rebase")
        expect(page.get_by_role("heading", name="Rest")).to_be_focused()
        expect(page.locator(".instruction")).to_contain_text("Keep your eyes closed")
        sitter.rebase()
        sitter.play(*[0.9] * 4)
        hear(page, 294)
        sitter.play(0.9, 1.0)
        hear_cue(page, RISING)
        hear(page, 294 * 2**0.5)
        assert_accessible(page)

        page.reload()
        sitter.play(0.0)
        expect(page.locator(".reading")).to_have_text("Calmer than at rest")
        page.get_by_label("Volume").press("ArrowRight")
        hear(page, 294 / 2**0.5)
        sitter.play(POOR)
        hear_cue(page, KNOCKS)
        hear(page, 0)
        expect(page.locator(".reading")).to_be_empty()
        sitter.play(0.2, 0.2, 0.2)
        hear(page, 294 * 2**-0.3)
        page.route("**/api/v1/sittings/*", lambda route: None)
        hear(page, 0)
        page.unroute_all(behavior="ignoreErrors")

        page.get_by_role("button", name="End early").click()
        hear_cue(page, FALLING)
        expect(page.locator(".outcome")).to_have_text("Calmer than at rest 80% of the time")
        expect(page.locator(".warnings")).to_contain_text("ended early")
        expect(page.locator(".level")).to_have_text("trust: fair")
        stretch = page.get_by_role("link", name="Show in its session")
        expect(stretch).to_have_attribute("href", re.compile(r"sessions#\w+&start=0&end=1\d\d"))
        assert_accessible(page)
    assert len(server.items("sittings")) == 1


def test_the_history_trends_only_sittings_that_are_alike(server, page, data_dir):
    with Sitter(server) as sitter:
        for eyes, n_calm in [("closed", 6), ("open", 2), ("closed", 0), ("closed", 3)]:
            sitter.start(minutes=1, eyes=eyes)
            sitter.rest()
            sitter.play(*[0.2] * n_calm + [0.5] * (6 - n_calm))
        with database.open_database(str(data_dir / "moodwire.db")) as engine:
            for id, day in enumerate([8, 13, 14, 22], 1):
                moved = update(tables.sittings).where(tables.sittings.c.id == id)
                when = datetime(2026, 12, day, 12).timestamp()
                with database.writing(engine) as connection:
                    connection.execute(moved.values(started_ms=1000 * int(when), summary=None))
        page.clock.set_fixed_time(datetime(2026, 12, 24))
        page.goto(f"{server.url}/sittings#device=attic")
        expect(page.locator(".obstacle")).to_have_text("“attic” is not connected.")
        expect(page.locator(".weeks strong")).to_have_text([*"00000211"])
        trend = page.locator(".trend svg")
        expect(trend).to_have_attribute("aria-label", "Dec 8: 100%, Dec 14: 0%, Dec 22: 50%")
        page.get_by_label("Headset").select_option("desk")
        expect(page.locator(".aims .choice")).to_have_text(["Calm", "Effort", "Flow"])
        assert_accessible(page)

    page.locator(".past a").first.click()
    page.get_by_role("button", name="Delete…", exact=True).click()
    page.get_by_role("button", name="Delete for good").dblclick()
    expect(page.locator("#notice")).to_have_text("The sitting is deleted.")
    expect(page.locator(".past a")).to_have_count(3)


def test_a_viewer_is_told_at_once_that_they_cannot_start_one(data_dir, page):
    name, password = add_logins(data_dir, {"vera": "viewer"})["vera"]
    with running(data_dir) as server:
        page.request.post(f"{server.url}/api/v1/login", data={"name": name, "password": password})
        page.goto(f"{server.url}/sittings")
        expect(page.locator(".obstacle")).to_contain_text("Log in as an operator")
        expect(page.locator(".history .none")).to_be_visible()
        expect(page.locator("main :is(a, button):visible")).to_have_count(0)
