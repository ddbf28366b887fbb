"""Servers that only store and one that only shows, on a real Mosquitto."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import UTC, datetime
from itertools import pairwise

import msgspec
import pytest
from playwright.sync_api import expect
from websockets.exceptions import ConnectionClosedError

from moodwire_feed.messages import Status
from moodwire_server import health, live
from moodwire_server.errors import ServerError
from moodwire_server.store import reads
from moodwire_server.store.acks import is_on_the_beat
from moodwire_server.store.writes import write
from tests.server.agent import Agent
from tests.server.harness import Server, backlog, frame, nth, service, signal, status
from tests.server.stores import record
from tests.support.browser import assert_accessible
from tests.support.commands import Running
from tests.support.messages import SESSION
from tests.support.waiting import wait_for


@pytest.fixture
def options(tmp_path, mosquitto):
    return {"broker": mosquitto.url, "db": str(tmp_path / "fleet.db")}


@pytest.fixture
def store(tmp_path, options):
    with Server(tmp_path / "store", **options, share="g", store_only=True) as server:
        yield server


@pytest.fixture
def show(tmp_path, options):
    with Server(tmp_path / "show", **options, show_only=True) as server:
        yield server


def publish(server, kind, *messages):
    for message in messages:
        server.mqtt.publish(f"moodwire/{message['device']}/{kind}", message, kind == "status")


def until(websocket, kind):
    while (found := frame(websocket))["kind"] != kind:
        pass
    return found["data"]


def test_storing_servers_divide_the_feed_and_the_one_that_shows_reads_none_of_it(
    tmp_path, mosquitto, postgres_url
):
    options = {"broker": mosquitto.url, "db": postgres_url}
    with ExitStack() as stack:
        both = [
            stack.enter_context(Server(tmp_path / name, **options, share="g", store_only=True))
            for name in "ab"
        ]
        show = stack.enter_context(Server(tmp_path / "show", **options, show_only=True))
        states = [nth(seq) for seq in range(20)]
        publish(show, "emotion", *states)
        publish(show, "signal", signal())
        publish(show, "status", status(seq=19))
        wait_for(lambda: sum(s.metric("moodwire_written_records_total") for s in both) == 21)
        assert show.items(f"sessions/{SESSION}/states") == states
        for server, expected in ((both[0], 10), (both[1], 10), (show, 0)):
            assert server.metric("moodwire_messages_total", kind="emotion") == expected
            assert server.metric("moodwire_messages_total", kind="signal") == 0
        [device] = show.items("devices")
        assert (device["status"], device["state"]) == (status(seq=19), states[-1])
        publish(show, "backlog", backlog(states[-1:]))
        wait_for(lambda: any(ack["seq"] == 19 for ack in show.mqtt.json("ack")))


def test_a_storing_server_serves_only_health_and_metrics(store):
    paths = ["/healthz", "/metrics", "/", "/docs", "/api/v1/sessions"]
    assert [store.http.get(path).status_code for path in paths] == [200, 200, 404, 404, 404]


def test_a_last_status_that_no_server_heard_is_stored_at_the_next_start(tmp_path, options, show):
    publish(show, "status", status(link="ended"))
    with Server(tmp_path / "late", **options, share="g", store_only=True):
        wait_for(lambda: [s["status"]["link"] for s in show.items("sessions")] == ["ended"])


def test_a_storing_server_notices_a_broker_that_cannot_share(server, tmp_path, monkeypatch):
    monkeypatch.setattr(health, "UNFED_SECONDS", 0.1)
    monkeypatch.setattr(health, "LOOK_SECONDS", 0.05)
    broker = server.service.broker_url
    with Server(tmp_path / "other", broker=broker, share="g", store_only=True) as store:
        store.send("availability", "online")
        wait_for(lambda: "$share" in store.http.get("/healthz").text)
        store.send("availability", "offline")
        wait_for(lambda: store.http.get("/healthz").json()["status"] == "ok")


def test_a_late_status_does_not_undo_the_end(engine):
    for link in ("streaming", "ended", "stalled"):
        write(engine, [msgspec.convert(status(link=link), Status)])
    assert reads.find_session(engine, SESSION).status.link == "ended"


@pytest.mark.parametrize("hop", [0.125, 0.25, 1, 1.5, 2])
def test_one_state_in_every_few_seconds_brings_an_ack(hop):
    states = [record(seq, offset=2 + seq * hop) for seq in range(round(1000 / hop))]
    beats = [state.offset for state in states if is_on_the_beat(state)]
    pauses = [later - earlier for earlier, later in pairwise(beats) if earlier > 200]
    assert 3.5 <= min(pauses) <= max(pauses) <= 4.5


def test_the_showing_server_reads_a_device_only_while_it_is_watched(store, show):
    publish(show, "status", status(), status(device="sofa"))
    wait_for(lambda: len(show.items("devices")) == 2)
    with show.live("?watch=desk,never") as websocket:
        assert [device["id"] for device in frame(websocket)["data"]] == ["desk"]
        until(websocket, "device")  # Its retained status, so the server has subscribed.
        publish(show, "emotion", nth(0, device="sofa"), nth(0))
        assert until(websocket, "emotion") == nth(0)
        with Agent(show) as agent, ThreadPoolExecutor() as pool:
            url = "/api/v1/devices/desk/commands"
            asking = pool.submit(show.http.post, url, json={"action": "next"})
            agent.answer("next")
            assert asking.result().json()["ok"]

        websocket.send(json.dumps({"watch": ["sofa"]}))
        assert [device["id"] for device in until(websocket, "devices")] == ["sofa"]
        until(websocket, "device")
        publish(show, "emotion", nth(1), nth(1, device="sofa"))
        assert until(websocket, "emotion") == nth(1, device="sofa")
    assert show.metric("moodwire_messages_total", kind="emotion") == 2
    wait_for(lambda: show.metric("moodwire_devices") == 0)


@pytest.mark.parametrize(("query", "words"), [("", "Add ?watch="), ("?watch=A/%23", "device ids")])
def test_a_client_that_names_no_devices_is_told_so(show, query, words):
    with show.live(query) as websocket, pytest.raises(ConnectionClosedError) as closed:
        frame(websocket)
    assert words in closed.value.rcvd.reason


def test_on_a_plain_server_only_a_client_that_asked_can_watch(server):
    server.send("emotion", nth(0), nth(0, device="sofa"))
    with server.live("?watch=sofa") as some, server.live() as everything:
        everything.send(json.dumps({"watch": []}))
        assert [len(frame(each)["data"]) for each in (some, everything)] == [1, 2]
        server.send("emotion", nth(1), nth(1, device="sofa"))
        assert [frame(each)["data"]["device"] for each in (some, everything)] == ["sofa", "desk"]


def test_a_device_that_a_request_attends_to_counts_as_watched_for_a_while(monkeypatch):
    present = live.Live([])
    present.attend("desk")
    assert present.watched() == {"desk"}
    monkeypatch.setattr(live, "_ATTEND_SECONDS", 0)
    present.attend("desk")
    assert present.watched() == set()


def test_an_agent_can_hold_its_signal_back_until_someone_watches(store, show, options):
    with Running("run", "sim", "--speed", 8, "--broker", options["broker"], "--signal-on-request"):
        wait_for(lambda: len(show.mqtt.on("emotion")) > 8)
        assert show.mqtt.on("signal") == []
        with show.live("?watch=sim") as websocket:
            assert until(websocket, "signal")["channels"]


def test_the_dashboard_of_a_showing_server_follows_its_devices(store, show, page):
    publish(show, "status", *(status(device=name) for name in ("desk", "hall", "sofa")))
    wait_for(lambda: len(show.items("devices")) == 3)
    page.goto(show.url)
    page.locator('[data-tile="desk"] a').click()
    expect(page.locator(".name")).to_have_text(["desk"])
    wait_for(lambda: show.metric("moodwire_messages_total", kind="status") >= 3)
    publish(show, "emotion", nth(0, time=datetime.now(UTC).isoformat()))
    expect(page.locator(".card")).to_have_attribute("data-phase", "ok")
    wait_for(lambda: show.metric("moodwire_devices") == 1)
    page.go_back()
    expect(page.locator("[data-tile]:visible")).to_have_count(3)


def test_the_dashboard_takes_a_fleet_in_pages(server, page):
    server.send("emotion", *[nth(0, device=f"seat-{number:03}") for number in range(205)])
    listed = []
    page.on("websocket", lambda line: line.on("framereceived", lambda text: listed.append(text)))
    page.goto(server.url)
    expect(page.locator("[data-tile]")).to_have_count(200)
    assert not any("seat-200" in text for text in listed)
    page.get_by_role("button", name="Next page").dblclick()
    expect(page.locator("[data-tile]")).to_have_count(5)
    assert_accessible(page)
    page.get_by_label("A device\u2019s name").fill("seat-007")
    page.keyboard.press("Enter")
    expect(page.locator(".name")).to_have_text(["seat-007"])


@pytest.mark.parametrize(
    ("job", "words"),
    [
        ({"store_only": True}, "Add --share"),
        ({"store_only": True, "show_only": True}, "nothing to do"),
        ({"show_only": True, "retention_days": 1}, "only shows"),
        ({"show_only": True}, "--broker"),
    ],
)
def test_a_job_that_cannot_be_done_is_refused(data_dir, job, words):
    with pytest.raises(ServerError, match=words), service(data_dir, **job):
        pass


def test_a_measure_that_comes_later_is_still_noted(engine):
    noted = {}
    for seq, measures in enumerate([{"a": 0.1}, {"a": 0.2}, {"a": 0.3, "b": 0.4}]):
        write(engine, [record(seq, measures=measures)], noted)
    assert list(reads.find_session(engine, SESSION).measures) == ["a", "b"]
