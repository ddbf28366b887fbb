import asyncio
import json
import os
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from itertools import count

import psutil
import pytest

from moodwire_server.broker import streams, tether, watchdog
from moodwire_server.broker.nats import EmbeddedBroker
from moodwire_server.broker.probe import round_trip
from moodwire_server.broker.tunnel import connector
from moodwire_server.errors import ServerError
from moodwire_server.logins.credentials import Credentials
from moodwire_server.tls import load_certificate
from tests.server.harness import Server, nats_under, nth
from tests.server.logins import Client, certificate
from tests.support.brokers import Listener
from tests.support.commands import Running
from tests.support.ports import free_port, is_listening
from tests.support.waiting import wait_for

PARENT = """
import pathlib, sys
from moodwire_server.broker import nats, tether
tether.METHOD = sys.argv[1]
with nats.EmbeddedBroker(int(sys.argv[2]), pathlib.Path(sys.argv[3])) as broker:
    print(broker.port, flush=True)
    sys.stdin.read()
"""

both_tethers = pytest.mark.parametrize("method", sorted({tether.METHOD, "guard"}))


@contextmanager
def parent_of_a_broker(method, data_dir):
    command = [sys.executable, "-c", PARENT, method, str(free_port()), data_dir]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as parent:
        yield parent, int(parent.stdout.readline())


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@both_tethers
@pytest.mark.parametrize("end", [subprocess.Popen.kill, lambda parent: parent.stdin.close()])
def test_the_broker_never_outlives_the_server(data_dir, method, end):
    with parent_of_a_broker(method, data_dir) as (parent, port):
        family = psutil.Process(parent.pid).children(recursive=True)
        assert is_listening(port)
        end(parent)
        wait_for(lambda: all(map(has_ended, family)) and not is_listening(port))


@both_tethers
def test_a_broker_that_dies_comes_back(data_dir, method, monkeypatch):
    monkeypatch.setattr(tether, "METHOD", method)
    with Server(data_dir) as server:
        server.send("availability", "online")
        nats_under(os.getpid()).kill()
        wait_for(lambda: server.items("devices")[0]["availability"] is None)
        with Listener(server.mqtt_port) as publisher:
            publisher.publish("moodwire/desk/emotion", nth(0))
        server.await_stored(nth(0))


@pytest.fixture
def quick(monkeypatch):
    monkeypatch.setattr(watchdog, "TICK_SECONDS", 0.1)


@both_tethers
def test_a_frozen_broker_is_replaced(data_dir, method, monkeypatch, quick):
    monkeypatch.setattr(tether, "METHOD", method)
    with EmbeddedBroker(0, data_dir) as broker:
        frozen = nats_under(os.getpid())
        frozen.suspend()
        wait_for(lambda: broker.is_in_doubt)
        wait_for(lambda: broker.n_restarts and has_ended(frozen) and not broker.is_in_doubt)


def test_a_living_broker_whose_store_fails_is_replaced(data_dir, monkeypatch, quick):
    monkeypatch.setitem(streams._STREAMS["$MQTT_msgs"], "max_msg_size", 1)
    with EmbeddedBroker(0, data_dir) as broker:
        monkeypatch.delitem(streams._STREAMS["$MQTT_msgs"], "max_msg_size")
        wait_for(lambda: broker.n_restarts and not broker.is_in_doubt)


@pytest.mark.skipif(sys.platform != "linux", reason="needs to limit another process")
@pytest.mark.parametrize("is_secure", [False, True], ids=["open", "logins and TLS"])
def test_messages_pass_while_the_broker_can_write_nothing(data_dir, tmp_path, is_secure):
    tls = None
    if is_secure:
        Credentials(data_dir).add("desk", "device")
        tls = load_certificate(*certificate(tmp_path, "example.org")[0].values())
    with EmbeddedBroker(
        0, data_dir, logins=Credentials(data_dir).read(), certificate=tls
    ) as broker:
        nats_under(os.getpid()).rlimit(psutil.RLIMIT_FSIZE, (0, 0))
        probe(broker, tls)
        assert not list(data_dir.glob("broker/**/*.blk"))


def test_no_app_sees_the_probe(data_dir, monkeypatch):
    monkeypatch.setattr(watchdog.Watchdog, "finds_stuck", lambda *_: False)
    with EmbeddedBroker(0, data_dir) as broker:
        probe(broker)
        with Client(broker.url, None) as app:
            app.subscribe("#", "+/+")
            probe(broker)
            app.publish("last", b"word")
            wait_for(lambda: app.messages)
            assert [message.topic for message in app.messages] == ["last"]


def probe(broker, tls=None):
    connect = connector("127.0.0.1", broker.port, tls)
    asyncio.run(asyncio.wait_for(round_trip(connect, broker.own_login.partition(":")[2]), 30))


@pytest.mark.parametrize(
    ("cpu_per_tick", "sleep", "is_stuck"),
    [(0, 0, True), (1, 0, False), (0, 0.3, False)],
    ids=["idle", "busy", "we slept"],
)
def test_a_slow_answer_is_forgiven_if_there_is_a_reason(monkeypatch, cpu_per_tick, sleep, is_stuck):
    monkeypatch.setattr(watchdog, "TICK_SECONDS", 0.001)
    over, cpu, n_probes = threading.Event(), count(step=cpu_per_tick), count(1)

    async def answer_late():
        if sleep:
            time.sleep(sleep)
        elif next(n_probes) < 15:
            await asyncio.Event().wait()

    dog = watchdog.Watchdog(answer_late, cpu.__next__, lambda doubt: doubt or over.set())
    assert dog.finds_stuck(over) == is_stuck


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX sessions")
def test_the_broker_is_on_loopback_and_out_of_the_terminals_reach(data_dir, monkeypatch):
    monkeypatch.setenv("PATH", "")
    with EmbeddedBroker(0, data_dir):
        nats = nats_under(os.getpid())
        assert {each.laddr.ip for each in nats.net_connections()} == {"127.0.0.1"}
        assert os.getsid(nats.pid) != os.getsid(0)


@pytest.mark.skipif(
    sys.platform != "win32", reason="elsewhere the main job's Ctrl-C is the real one"
)
def test_ctrl_c_in_a_console_stores_every_state_and_then_clears_the_broker_away(data_dir):
    port = free_port()
    with Running("up", "--no-browser", "--port", 0, "--mqtt-port", port) as up:
        up.wait_for_output("Feed")
        with Listener(port) as app:
            wait_for(lambda: app.on("emotion"))
        nats = nats_under(up.process.pid)
        assert up.interrupt() == 0
        assert "Stopped after" in up.output
        assert "warning" not in up.output
    assert has_ended(nats)
    assert list((data_dir / "broker").iterdir()) == []


def test_no_retained_message_survives_a_crash(data_dir):
    with parent_of_a_broker(tether.METHOD, data_dir) as (parent, port):
        with Listener(port) as device:
            device.publish("moodwire/desk/availability", "online", retain=True)
        nats = nats_under(parent.pid)
        parent.kill()
        wait_for(lambda: has_ended(nats) and not is_listening(port))
    with Server(data_dir, mqtt_port=port) as server:
        server.send("availability", "online", device="later")
        assert [device["id"] for device in server.items("devices")] == ["later"]


def test_a_second_server_on_the_same_port_leaves_the_first_working(data_dir):
    with Server(data_dir, mqtt_port=free_port()) as server:
        with pytest.raises(ServerError, match="--mqtt-port"):
            EmbeddedBroker(server.mqtt_port, data_dir)
        assert (data_dir / "broker" / str(server.mqtt_port) / "jetstream").is_dir()
        server.store(nth(0))


def test_any_free_port_cannot_be_taken_while_the_broker_starts(data_dir, monkeypatch):
    def after_a_rival(command, cwd):
        port = json.loads((cwd / "nats.conf").read_text())["mqtt"]["port"]
        rivals.enter_context(socket.create_server(("127.0.0.1", max(port, 0))))
        return tether.TetheredProcess(command, cwd=cwd)

    monkeypatch.setattr("moodwire_server.broker.nats.TetheredProcess", after_a_rival)
    with ExitStack() as rivals, Server(data_dir) as server:
        server.store(nth(0))


def test_brokers_on_any_free_port_share_a_data_folder(data_dir):
    with EmbeddedBroker(0, data_dir):
        with EmbeddedBroker(0, data_dir):
            assert len(list(data_dir.glob("broker/*/jetstream"))) == 2
        assert len(list(data_dir.glob("broker/*/jetstream"))) == 1


def test_a_broker_that_cannot_start_says_why(tmp_path):
    (tmp_path / "broker").touch()
    with pytest.raises(ServerError, match=r"did not start.*broker"), EmbeddedBroker(0, tmp_path):
        pass


def test_a_setting_that_the_broker_refuses_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(
        "moodwire_server.broker.config.nats_config", lambda *_, **__: b"no_such_setting: 1"
    )
    with pytest.raises(ServerError, match="no_such_setting"), EmbeddedBroker(0, tmp_path):
        pass
