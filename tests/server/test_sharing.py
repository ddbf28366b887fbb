"""Two real servers, on one Mosquitto and one PostgreSQL."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from moodwire_server import ingest
from moodwire_server.errors import ServerError
from tests.server.agent import Agent
from tests.server.harness import Server, backlog, frame, nth, service
from tests.support.commands import Running
from tests.support.messages import SESSION
from tests.support.ports import free_port
from tests.support.postgres import PASSWORD
from tests.support.waiting import wait_for

STATES = f"sessions/{SESSION}/states"


def acked(server):
    return max((ack["seq"] for ack in server.mqtt.json("ack")), default=None)


def test_servers_split_the_storing_and_each_shows_commands_and_forgets_all(
    tmp_path, mosquitto, postgres_url
):
    options = {"broker": mosquitto.url, "db": postgres_url, "share": "pair"}
    with ExitStack() as stack:
        both = [stack.enter_context(Server(tmp_path / name, **options)) for name in "ab"]
        sockets = [stack.enter_context(server.live(max_queue=None)) for server in both]
        states = [nth(seq) for seq in range(20)]
        both[0].send("emotion", *states)
        for server, websocket in zip(both, sockets, strict=True):
            assert [frame(websocket)["data"] for _ in range(22)][2:] == states
            wait_for(lambda each=server: each.metric("moodwire_written_records_total") == 10)
        assert both[1].items(STATES) == states

        for server in both:
            with Agent(server) as agent, ThreadPoolExecutor() as pool:
                url = "/api/v1/devices/desk/commands"
                asking = pool.submit(server.http.post, url, json={"action": "next"})
                agent.answer("next")
                assert asking.result().json()["ok"]

        both[0].http.delete(f"/api/v1/sessions/{SESSION}").raise_for_status()
        while frame(sockets[1]) != {"kind": "devices", "data": []}:
            pass
        assert both[1].items("sessions") == []


def test_what_a_killed_server_held_is_not_acknowledged_and_the_other_takes_it(
    data_dir, mosquitto, postgres_url
):
    options = ["--broker", mosquitto.url, "--db", postgres_url, "--share", "pair"]
    with (
        Server(data_dir, broker=mosquitto.url, db=postgres_url, share="pair") as survivor,
        Running("serve", *options, "--port", free_port()) as doomed,
    ):
        doomed.wait_for_output("Dashboard")
        states = [nth(seq) for seq in range(30)]
        survivor.store(*states[:10])
        wait_for(lambda: survivor.items(STATES) == states[:10])
        with doomed.paused():
            survivor.send("emotion", *states[10:20])
            wait_for(lambda: len(survivor.items(STATES)) == 15)
            doomed.process.kill()
        doomed.process.wait()
        assert PASSWORD not in doomed.output

        have = {state["seq"] for state in survivor.items(STATES)}
        first_hole = min(set(range(20)) - have)
        survivor.send("backlog", backlog(states[:1]))
        wait_for(lambda: acked(survivor) == first_hole - 1)
        survivor.send("emotion", *states[20:])
        survivor.send("backlog", backlog(states[first_hole:20]))
        wait_for(lambda: acked(survivor) == 29)
        assert survivor.items(STATES) == states


def test_the_embedded_broker_cannot_be_shared(data_dir):
    with pytest.raises(ServerError, match=r"embedded.*\n.*--broker"), service(data_dir, share="g"):
        pass


def test_a_groups_name_cannot_be_a_topic(data_dir, mosquitto):
    with (
        pytest.raises(ServerError, match="'a/#' cannot be"),
        service(data_dir, broker=mosquitto.url, share="a/#"),
    ):
        pass


def test_another_broker_that_cannot_share_is_noticed(server, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(ingest, "_STATES_BEFORE_DOUBT", 3)
    with Server(tmp_path / "other", broker=server.service.broker_url, share="g") as sharing:
        sharing.send("emotion", *map(nth, range(5)))
    assert "seems to lack $share" in caplog.text
