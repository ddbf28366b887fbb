"""Health tells of each fault while it lasts, and of none afterwards."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import psutil
import pytest
from sqlalchemy.exc import OperationalError

from moodwire_server import health, ingest
from moodwire_server.broker import watchdog
from moodwire_server.store import waiting, writer
from moodwire_server.store.database import open_database
from moodwire_server.store.pool import Pool
from tests.server.harness import Server, nats_under, nth
from tests.support.waiting import wait_for

OK = {"status": "ok", "broker": True, "database": True, "problems": []}


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    for name, seconds in {"LOOK": 0.05, "ASK": 0.05, "PATIENCE": 0.3, "LATELY": 1}.items():
        monkeypatch.setattr(health, f"{name}_SECONDS", seconds)
    monkeypatch.setattr(ingest, "ECHO_SECONDS", 0.05)


def told(server, words):
    def answer():
        found = server.http.get("/healthz").raise_for_status().json()
        return words in " ".join(found["problems"]) and found

    found = wait_for(answer)
    assert found["status"] == "degraded"
    return found


def recovers(server):
    wait_for(lambda: server.http.get("/healthz").json() == OK)


@contextmanager
def frozen(pid):
    parent = psutil.Process(pid)
    parent.suspend()
    family = [parent]
    try:
        for child in parent.children():
            try:
                child.suspend()
            except psutil.NoSuchProcess:
                continue
            family.append(child)
        yield
    finally:
        for process in family:
            process.resume()


def test_a_server_that_only_shows_tells_of_a_frozen_database_and_a_frozen_broker(
    data_dir, mosquitto, postgres, postgres_url
):
    with Server(data_dir, broker=mosquitto.url, db=postgres_url, show_only=True) as server:
        with ThreadPoolExecutor(45) as visitors, frozen(postgres.process.pid):
            # More than the server has threads for.
            stuck = [visitors.submit(server.http.get, "/api/v1/sessions") for _ in range(45)]
            found = told(server, "database does not answer")
            assert not found["database"]
            assert server.metric("moodwire_wait_seconds", on="database") > 0.3
            assert not any(request.done() for request in stuck)
        recovers(server)

        (broker,) = (
            child
            for child in psutil.Process().children()
            if child.name() == "mosquitto" and child.status() != psutil.STATUS_ZOMBIE
            if mosquitto.port in (each.laddr.port for each in child.net_connections())
        )
        with frozen(broker.pid):
            assert not told(server, "broker does not answer")["broker"]
        recovers(server)


def test_a_frozen_embedded_broker_is_told_and_its_restart_is_counted(data_dir, monkeypatch):
    monkeypatch.setattr(health, "PATIENCE_SECONDS", 60)
    monkeypatch.setattr(watchdog, "TICK_SECONDS", 0.2)
    with Server(data_dir) as server:
        nats_under(os.getpid()).suspend()
        assert not told(server, "passes no messages on")["broker"]
        wait_for(lambda: server.metric("moodwire_broker_restarts_total"))
        recovers(server)


def test_a_hanging_write_an_old_queue_and_dropped_records_are_told(data_dir, monkeypatch):
    go_on, write = threading.Event(), writer.write
    monkeypatch.setattr(writer, "write", lambda *args: go_on.wait(60) and write(*args))
    with Server(data_dir) as server, ExitStack() as stack:
        stack.callback(go_on.set)
        server.send("emotion", nth(0))
        assert not told(server, "write to the database hangs")["database"]
        server.send("emotion", nth(1))
        told(server, "waiting too long")
        monkeypatch.setattr(waiting, "MAX_WAITING_BYTES", 0)
        server.send("emotion", nth(2))
        told(server, "dropped lately")
        assert server.metric("moodwire_problem", kind="queue") == 1
        assert server.metric("moodwire_healthy") == 0
        go_on.set()
        server.await_stored(nth(1))
        recovers(server)


@pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")
def test_the_writer_outlives_a_bug_and_a_thread_that_dies_is_named(data_dir, monkeypatch):
    def fail(*_):
        raise RuntimeError("/a/secret/path")

    with Server(data_dir) as server:
        with monkeypatch.context() as patch:
            patch.setattr(writer.Writer, "_write", fail)
            server.send("emotion", nth(0))
            told(server, "dropped lately")
        server.store(nth(0))
        stranger = threading.Thread(target=fail, name="stranger")
        stranger.start()
        stranger.join()
        monkeypatch.setattr(waiting.Waiting, "take", fail)
        server.send("emotion", nth(1))
        assert "secret" not in str(told(server, "has failed (writer)"))


def test_running_out_of_connections_is_a_fault_that_may_pass(tmp_path, postgres_url):
    for location in (str(tmp_path / "moodwire.db"), postgres_url):
        with open_database(location) as engine:
            assert isinstance(engine.pool, Pool)
            engine.pool._timeout = 0.01
            with ExitStack() as held, pytest.raises(OperationalError, match="is in use"):
                _ = [held.enter_context(engine.connect()) for _ in range(100)]
