"""A live page that stays open: through outages, and while others change what it shows."""

import json

import pytest
from playwright.sync_api import expect

from moodwire_models.scoring.emotions import EmotionNamer
from tests.server.agent import PATIENT
from tests.server.harness import Server, backlog, nth, one_axis, status
from tests.support.messages import SESSION

NOTE_PHASES = """card => {
  window.phases = new Set();
  new MutationObserver(() => phases.add(card.dataset.phase)).observe(card, { attributes: true });
}"""
# For each state, what the shared gauges say, and whether their shading agrees with that.
READ_GAUGES = """async (states) => {
  const { drawGauges } = await import("./assets/common/gauges.js");
  const { readingsOf } = await import("./assets/common/readings.js");
  const root = document.createElement("div");
  return states.map((state) => {
    drawGauges(root, readingsOf([], () => ({ trust: null }), true), state);
    return [...root.children].map((gauge) => {
      const [band, value] = gauge.querySelector(".value").textContent.split(" · ");
      const { style } = gauge.querySelector(".track");
      const [from, to] = ["--from", "--to"].map((end) => parseInt(style.getPropertyValue(end)));
      const [least, most] = { low: [0, from], middle: [from, to], high: [to, 100] }[band];
      return parseInt(value) >= least && parseInt(value) <= most ? band : "outside its shading";
    });
  });
}"""


@pytest.fixture
def card(server, page):
    server.send("availability", "online")
    server.send("status", PATIENT)
    server.store(nth(0))
    page.goto(server.url)
    expect(page.locator(".emotion")).to_have_text("calm")
    return page.locator(".card")


def test_a_line_that_goes_dead_is_noticed_and_never_blamed_on_the_headset(server, page):
    is_dead = False

    def relay(line):
        line.connect_to_server().on_message(lambda frame: is_dead or line.send(frame))

    page.route_web_socket("**/live*", relay)
    page.goto(server.url)
    server.send("status", status())
    server.send("emotion", nth(0))
    card = page.locator('.card[data-phase="ok"]')
    card.evaluate(NOTE_PHASES)
    is_dead = True
    expect(page.locator("#connection")).to_have_text("Reconnecting…")
    expect(page.locator(".meaning")).to_contain_text("The server is out of reach")
    assert set(page.evaluate("[...phases]")) <= {"ok", "disconnected"}
    is_dead = False
    server.send("status", PATIENT)
    expect(card).to_be_visible()
    expect(page.locator("#connection")).to_have_text("Connected")


def test_a_server_that_has_lost_its_broker_says_so_on_the_card(data_dir, mosquitto, page):
    with Server(data_dir, broker=mosquitto.url) as server:
        server.send("emotion", nth(0))
        page.goto(server.url)
        mosquitto.kill()
        expect(page.locator(".meaning")).to_contain_text("lost its link to the devices")


def test_only_a_client_that_asks_gets_heartbeats(server):
    with server.live() as plain, server.live("?heartbeat=true") as beating:
        beats = [json.loads(beating.recv(30)) for _ in range(2)]
        assert beats[1] == {"kind": "heartbeat", "data": {"broker": True}}
        server.send("emotion", nth(0))
        kinds = [json.loads(plain.recv(30))["kind"] for _ in range(3)]
        assert kinds == ["devices", "device", "emotion"]


def test_the_gauges_and_the_plots_agree_with_the_agents_name_at_every_value(server, page, card):
    namer, sweep = EmotionNamer(), [*range(300, 700, 3), *range(700, 300, -3)]
    pairs = [(v / 1000, a / 1000) for v, a in zip(sweep, sweep[50:] + sweep[:50], strict=True)]
    states = [nth(0, valence=v, arousal=a, emotion=namer.name(v, a)[0]) for v, a in pairs]
    rows = {"high": "tense alert happy", "middle": "upset neutral pleased", "low": "sad quiet calm"}
    named = {
        name: [arousal, valence]
        for arousal, names in rows.items()
        for valence, name in zip(("low", "middle", "high"), names.split(), strict=True)
    }
    assert page.evaluate(READ_GAUGES, states) == [named[each["emotion"]] for each in states]

    server.send("emotion", nth(1, emotion="tense", arousal=0.57, valence=0.43))
    for trust, headline, dot in [({}, "tense", ".dot"), (one_axis(), "alert", ".pointer circle")]:
        server.send("status", PATIENT | {"trust": trust})
        expect(card.locator(".emotion")).to_have_text(headline)
        expect(card.locator(".gauge .value").first).to_have_text("high · 57%")
        page.evaluate("document.getAnimations().forEach((move) => move.finish())")
        cell, point = (card.locator(each).bounding_box() for each in ("rect.current:visible", dot))
        assert cell["y"] < point["y"] + point["height"] / 2 < cell["y"] + cell["height"]


def test_late_states_and_the_markers_of_others_reach_an_open_card(server, card):
    markers = f"/api/v1/sessions/{SESSION}/markers"
    server.store(nth(10))
    added = server.http.post(markers, json={"offset": 3, "note": "Tea"}).json()
    expect(card.locator(".markers li")).to_have_text(["1 0:03 Tea"])
    expect(card.locator(".timeline")).to_have_attribute("data-states", "2")
    server.send("status", PATIENT | {"link": "ended", "seq": 14})
    server.send("backlog", backlog([nth(seq) for seq in range(15)]))
    server.http.delete(f"{markers}/{added['id']}").raise_for_status()
    expect(card.locator(".timeline")).to_have_attribute("data-states", "15")
    expect(card.locator(".markers li")).to_have_count(0)


def test_a_marker_is_stored_once_and_where_its_note_was_begun(server, card):
    card.get_by_label("Note for a marker").fill("Door")
    server.send("emotion", nth(20, emotion="happy"))
    expect(card.locator(".emotion")).to_have_text("happy")
    add = card.get_by_role("button", name="Add marker at 0:02")
    add.click()
    expect(card.locator(".timeline .reply")).to_have_text("Marked at 0:02.")
    card.get_by_role("button", name="Add marker").dispatch_event("click", {"detail": 2})
    card.get_by_label("Note for a marker").fill("Bell")
    card.get_by_label("Note for a marker").press("Enter")
    expect(card.locator(".markers li")).to_have_text(["1 0:02 Door", "2 0:22 Bell"])
    assert len(server.items(f"sessions/{SESSION}/markers")) == 2


def test_back_leaves_a_card_even_if_the_page_draws_before_it_hears_of_that(server, page):
    server.send("emotion", *[nth(0, device=device) for device in "abc"])
    page.goto(server.url)
    page.locator('[data-tile="b"] a').click()
    expect(page.locator(".name")).to_be_focused()
    page.evaluate("onpopstate = () => document.dispatchEvent(new Event('visibilitychange')); 0")
    page.go_back()
    expect(page.locator('[data-tile="b"] a')).to_be_focused()
