import asyncio
import json
import socket

import msgspec
import pytest
from fastapi import WebSocket
from websockets.exceptions import ConnectionClosed

from moodwire_feed.messages import State
from moodwire_server import follower, live
from tests.server.agent import preview
from tests.server.harness import Server, backlog, frame, nth, signal, status
from tests.support.waiting import wait_for


def test_a_client_gets_all_devices_and_then_each_change(server):
    server.send("status", status())
    with server.live() as websocket:
        assert frame(websocket) == {"kind": "devices", "data": server.items("devices")}
        server.send("backlog", backlog([nth(0)]))
        server.send("emotion", nth(1), nth(1))
        server.send("signal", signal(channels={}))
        server.send("availability", "offline")
        assert frame(websocket) == {"kind": "emotion", "data": nth(1)}
        assert frame(websocket) == {"kind": "signal", "data": signal(channels={})}
        last = frame(websocket)
        assert (last["kind"], last["data"]["availability"]) == ("device", "offline")
    wait_for(lambda: server.metric("moodwire_live_clients") == 0)


def test_a_new_session_is_announced_before_its_first_state(server):
    with server.live() as websocket:
        assert frame(websocket) == {"kind": "devices", "data": []}
        server.send("emotion", nth(0, session="new"))
        announcement = frame(websocket)
        assert (announcement["kind"], announcement["data"]["session"]) == ("device", "new")
        assert frame(websocket)["data"] == nth(0, session="new")


def test_a_state_that_comes_right_after_the_handshake_is_a_frame(server, monkeypatch):
    accept = WebSocket.accept

    async def accept_and_stall(websocket):
        await accept(websocket)
        await asyncio.to_thread(server.send, "emotion", nth(0))

    monkeypatch.setattr(WebSocket, "accept", accept_and_stall)
    with server.live() as websocket:
        assert frame(websocket) == {"kind": "devices", "data": []}
        assert frame(websocket)["kind"] == "device"
        assert frame(websocket) == {"kind": "emotion", "data": nth(0)}


def test_previews_reach_only_those_who_ask_and_only_while_they_do(server):
    def next_frame_after_previews(seq, websocket):
        websocket.ping().wait(30)
        server.send("preview", preview(device="other"), preview())
        server.send("emotion", nth(seq))
        return frame(websocket)

    server.send("status", status())
    with server.live() as asking, server.live() as silent:
        assert frame(asking)["kind"] == frame(silent)["kind"] == "devices"
        for text in ("hello", b"\xff", '{"traces": 1}', '{"traces": ["desk"]}'):
            asking.send(text)
        assert next_frame_after_previews(0, asking) == {"kind": "preview", "data": preview()}
        assert frame(asking)["kind"] == frame(silent)["kind"] == "emotion"
        asking.send('{"traces": []}')
        assert next_frame_after_previews(1, asking)["kind"] == "emotion"
    assert "traces" not in server.http.get("/api/v1/devices").text


def test_a_client_that_falls_too_far_behind_is_cut_off_alone(monkeypatch):
    monkeypatch.setattr(follower, "MAX_BEHIND_CHARACTERS", 2000)

    async def scenario():
        present = live.Live([live.Tracker("desk", nth(0)["session"])])
        with present.follow() as slow, present.follow() as quick:
            await quick.take()
            for seq in range(20):
                present.push("desk", msgspec.convert(nth(seq), State))
                assert [json.loads(text)["data"] for text in await quick.take()] == [nth(seq)]
            assert await slow.take() is None

    asyncio.run(scenario())


def test_a_device_that_outruns_a_client_costs_it_no_frame_of_another(monkeypatch):
    monkeypatch.setattr(follower, "MAX_BEHIND_CHARACTERS", 20_000)
    monkeypatch.setattr(follower, "MAX_DEVICE_CHARACTERS", 5000)

    async def scenario():
        present = live.Live([])
        with present.follow() as client:
            for seq in range(1000):
                present.push("loud", msgspec.convert(nth(seq, device="loud"), State))
            present.push("desk", msgspec.convert(nth(0), State))
            present.push("loud", "offline")
            return [json.loads(text)["data"] for text in await client.take()]

    *_, quiet, last_view = asyncio.run(scenario())
    assert quiet == nth(0)
    assert (last_view["availability"], last_view["state"]["seq"]) == ("offline", 999)


def test_a_list_of_many_devices_cuts_no_client_off(monkeypatch):
    monkeypatch.setattr(follower, "MAX_BEHIND_CHARACTERS", 100)

    async def scenario():
        present = live.Live(live.Tracker(f"d{n}", "s") for n in range(10))
        with present.follow() as client:
            present.forget([("d0", "s")])
            present.forget_device("d1")
            return [json.loads(text) for text in await client.take()]

    first, latest = asyncio.run(scenario())
    assert len(first["data"]) == 10
    assert [device["id"] for device in latest["data"]] == [f"d{n}" for n in range(2, 10)]


def test_a_client_that_stops_reading_holds_up_neither_others_nor_the_shutdown(data_dir, caplog):
    channels = {f"{n:0128}": {"quality": 1.0, "fault": "x" * 128, "rms": 1.0} for n in range(512)}
    with socket.socket() as stuck, Server(data_dir) as server, server.live() as reading:
        stuck.connect(("127.0.0.1", server.port))
        stuck.sendall(
            b"GET /api/v1/live HTTP/1.1\r\nHost: 127.0.0.1\r\nConnection: Upgrade\r\n"
            b"Upgrade: websocket\r\nSec-WebSocket-Version: 13\r\n"
            b"Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
        )
        wait_for(lambda: server.metric("moodwire_live_clients") == 2)
        server.send("status", status())
        assert [frame(reading)["kind"] for _ in range(2)] == ["devices", "device"]
        for seq in range(80):
            server.mqtt.publish("moodwire/desk/signal", signal(seq=seq, channels=channels))
            assert frame(reading)["data"]["seq"] == seq
        server.__exit__()
        with pytest.raises(ConnectionClosed):
            reading.recv(30)
    assert caplog.records == []
