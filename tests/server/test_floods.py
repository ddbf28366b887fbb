import json

import msgspec
import pytest

from moodwire_feed.messages import Signal
from moodwire_server import admission, live
from moodwire_server.admission import Admission, Allowance
from moodwire_server.store import waiting
from moodwire_server.store.writer import Writer
from tests.server.harness import backlog, frame, nth, signal, status
from tests.server.stores import batch, locked, record, stored
from tests.support.messages import SESSION
from tests.support.waiting import wait_for

FLOODS = {
    "states": ("emotion", lambda n: nth(n, device="loud", session="one")),
    "sessions": ("emotion", lambda n: nth(0, device="loud", session=f"s{n}")),
    "statuses": ("status", lambda n: status(device="loud", session="one", seq=n)),
    "backlog": ("backlog", lambda n: backlog([nth(n, device="loud", session="one")] * 20)),
    "malformed": ("emotion", lambda n: b"\xff" * n),
    "another's id": ("emotion", lambda n: nth(n, emotion="forged")),
    "too large": ("signal", lambda n: b" " * 300_000),
}


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


def offer(gate, device="desk", kind="emotion", n_bytes=300, session=SESSION):
    if admitted := gate.admit(f"moodwire/{device}/{kind}"):
        gate.charge(device, kind, n_bytes, [session])
    return admitted


def test_no_flood_from_one_device_costs_another_a_state_or_a_frame(server, monkeypatch):
    for kind, allowance in admission.ALLOWANCES.items():
        small = allowance._replace(per_second=1, burst=admission.SURCHARGE + 8 * allowance.floor)
        monkeypatch.setitem(admission.ALLOWANCES, kind, small)
    quiet = []
    with server.live(max_queue=None) as websocket:
        for round_, (kind, payload) in enumerate(FLOODS.values()):
            before = server.metric("moodwire_shed_messages_total")
            for n in range(24):
                flood = payload(n)
                if isinstance(flood, dict) and flood["device"] == "loud":
                    flood = json.dumps(flood).replace("loud", f"loud{round_}")
                server.mqtt.publish(f"moodwire/loud{round_}/{kind}", flood)
            quiet.append(nth(round_))
            server.store(quiet[-1])
            while frame(websocket)["data"] != quiet[-1]:
                pass
            wait_for(lambda n=before: server.metric("moodwire_shed_messages_total") >= n + 10)
    assert server.items(f"sessions/{SESSION}/states") == quiet
    (problem,) = wait_for(lambda: server.http.get("/healthz").json()["problems"])
    assert "shed lately" in problem


def test_a_replay_at_a_thousand_times_the_speed_is_never_shed():
    clock = Clock()
    gate = Admission(clock)
    for n in range(30_000):
        clock.now = n / 1000
        assert offer(gate)


def test_a_flood_gets_its_burst_and_then_its_rate_and_others_get_theirs(monkeypatch):
    monkeypatch.setitem(admission.ALLOWANCES, "emotion", Allowance(10_000, 1_000_000, 1000))
    clock = Clock()
    gate = Admission(clock)
    assert sum(offer(gate) for _ in range(2000)) == pytest.approx(1000, abs=40)
    assert offer(gate, device="sofa")
    assert offer(gate, kind="status")
    clock.now = 10
    assert sum(offer(gate, n_bytes=5000) for _ in range(2000)) == 20


def test_new_sessions_and_malformed_messages_use_up_a_share_sooner():
    gate = Admission(Clock())
    assert sum(offer(gate, session=f"s{n}") for n in range(1000)) == pytest.approx(128, abs=2)
    assert sum(gate.admit("moodwire/sofa/emotion") for _ in range(1000)) == 128
    assert sum(gate.admit(f"moodwire/NO ID {n}/emotion") for n in range(1000)) == 128


def test_endless_new_ids_fill_no_memory_and_push_out_no_device_that_speaks(monkeypatch):
    monkeypatch.setattr(admission, "NEW_DEVICES", Allowance(10, 50, 1))
    monkeypatch.setattr(admission, "MAX_DEVICES", 100)
    monkeypatch.setattr(live, "MAX_DEVICES", 100)
    clock = Clock()
    gate, present = Admission(clock), live.Live([])
    for second in range(50):
        clock.now = second
        assert offer(gate)
        present.push("desk", record(second))
        for n in range(200):
            if offer(gate, device=(device := f"d{second}-{n}")):
                present.push(device, "online")
        assert present.device("desk").state == record(second)
    assert len(gate._devices) == present.n_devices == 100


def test_the_live_view_holds_only_so_many_bytes(monkeypatch):
    monkeypatch.setattr(live, "MAX_HELD_BYTES", 1_000_000)
    present = live.Live([])
    for n in range(100):
        present.push(f"d{n}", msgspec.convert(signal(device=f"d{n}"), Signal), 250_000)
    assert [device.id for device in present.devices()] == ["d96", "d97", "d98", "d99"]


def test_one_device_cannot_fill_the_write_queue(engine, monkeypatch):
    monkeypatch.setattr(waiting, "MAX_WAITING_BYTES", 200_000)
    monkeypatch.setattr(waiting, "MAX_DEVICE_BYTES", 100_000)
    with Writer(engine) as writer, locked(engine):
        for seq in range(3000):
            writer.put(record(seq, device="loud", session="one"))
        writer.put(batch(record(0), record(1)))
    assert writer.n_dropped > 0
    assert stored(engine) == [record(0), record(1)]


def test_devices_take_turns_in_the_write_queue():
    queue = waiting.Waiting()
    for device in ["loud"] * 100 + ["desk", "sofa"]:
        queue.add(waiting.Parcel(device, [record(0)], 300, is_backlog=False))
    assert [parcel.device for parcel in queue.take(4)] == ["loud", "desk", "sofa", "loud"]
