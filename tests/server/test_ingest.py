from unittest.mock import ANY

import pytest

from tests.server.harness import Server, backlog, nth, signal, status, unread
from tests.support.messages import SESSION
from tests.support.waiting import wait_for

STATES = f"sessions/{SESSION}/states"


@pytest.mark.parametrize("external", [False, True], ids=["nats", "mosquitto"])
def test_states_come_back_as_published_once_each_and_in_order(data_dir, request, external):
    broker = request.getfixturevalue("mosquitto").url if external else None
    states = [
        unread(0, "warming_up"),
        nth(1, valence=0.1 + 0.2, time="2026-12-21T11:15:02.123456789+01:00"),
        nth(2, emotion="Freude ☺", probabilities={"Freude ☺": 0.9, "b": 0.1}, calibrated=True),
    ]
    with Server(data_dir, broker=broker) as server:
        server.store(states[1], states[0], nth(1, emotion="sad"), states[2])
        assert server.items(STATES) == states


def test_a_malformed_message_is_counted_and_skipped(server):
    for payload in (b"\xff", "{", nth(0, valence=7), nth(0, device="other")):
        server.mqtt.publish("moodwire/desk/emotion", payload)
    server.store(nth(1))
    assert server.metric("moodwire_malformed_messages_total") == 4
    assert server.items(STATES) == [nth(1)]


def test_a_backlog_is_stored_but_is_not_current(server):
    server.store(nth(5))
    server.send("backlog", backlog([nth(4), nth(5), nth(6), nth(0, session="earlier")]))
    server.await_stored(nth(0, session="earlier"))
    assert [state["seq"] for state in server.items(STATES)] == [4, 5, 6]
    assert server.items("devices")[0]["state"] == nth(5)


def test_a_backlog_brings_an_earlier_sessions_status_to_the_store_only(server):
    server.store(nth(5))
    earlier = status(session="earlier", link="ended")
    server.send("backlog", backlog([nth(0, session="earlier")]) | {"statuses": [earlier]})
    server.await_stored(nth(0, session="earlier"))
    assert server.api("sessions/earlier")["status"] == earlier
    assert server.items("devices")[0]["session"] == SESSION


def test_a_status_joins_the_session_that_its_states_began(server):
    server.store(nth(412))
    assert server.items("sessions") == [
        {
            "id": SESSION,
            "device": "desk",
            "session": SESSION,
            "name": None,
            "started": "2026-12-21T10:08:08.250Z",
            "duration": 414.0,
            "origin": "live",
            "last_seq": 412,
            "dropped": 0,
            "status": None,
            "measures": {},
            "reads": [],
            "wearers": [],
            "revision": ANY,
            "running": True,
            "damaged": False,
        }
    ]
    server.send("status", status(), status(link="ended"))
    wait_for(lambda: server.api(f"sessions/{SESSION}")["status"] == status(link="ended"))
    assert len(server.items("sessions")) == 1


def test_a_device_shows_the_latest_of_each_topic(server):
    server.send("availability", "online")
    server.send("status", status())
    server.send("signal", signal())
    server.send("emotion", nth(1), nth(0))
    (device,) = server.items("devices")
    assert device.pop("age") >= 0
    assert device == {
        "id": "desk",
        "availability": "online",
        "session": SESSION,
        "status": status(),
        "signal": signal(),
        "state": nth(1),
    }


def test_the_late_end_of_an_old_session_does_not_hide_the_new_one(server):
    server.send("status", status())
    server.send("signal", signal())
    server.send("emotion", nth(0, session="new"))
    server.send("status", status(link="ended"))
    (device,) = server.items("devices")
    assert (device["session"], device["status"], device["signal"]) == ("new", None, None)


def test_after_a_restart_devices_are_known_but_nothing_is_current(data_dir):
    with Server(data_dir) as server:
        server.send("availability", "online")
        server.send("status", status(session="old", started="2020-01-01T00:00:00Z"), status())
        server.send("emotion", nth(0), nth(0, device="sofa", session="other"))
    with Server(data_dir) as server:
        desk, sofa = server.items("devices")
        assert (desk["status"], desk["availability"], desk["state"]) == (status(), None, None)
        assert sofa["session"] == "other"
        assert server.items(STATES) == [nth(0)]
