import logging
import signal
import socket
import sqlite3
import threading
from contextlib import closing
from importlib import metadata

import httpx
import psutil
import pytest

from moodwire_feed import FeedError
from moodwire_server.errors import ServerError
from tests.server.harness import Server, nth, service
from tests.support.brokers import Mosquitto
from tests.support.ports import is_listening


def running():
    return set(threading.enumerate()), set(psutil.Process().children())


def refusal(data_dir, error=ServerError, **options):
    threads, children = running()
    with pytest.raises(error) as caught, service(data_dir, **options):
        pass
    assert running()[0] <= threads
    assert running()[1] <= children
    return str(caught.value)


def test_a_run_is_quiet_and_leaves_nothing_behind(data_dir, caplog):
    caplog.set_level(logging.INFO, logger=None)
    handler, (_, children) = signal.getsignal(signal.SIGINT), running()
    with Server(data_dir) as server:
        server.store(nth(0))
        assert server.http.get("/healthz").json()["status"] == "ok"
        assert signal.getsignal(signal.SIGINT) is handler
    assert not is_listening(server.port)
    assert running()[1] <= children
    assert [record for record in caplog.records if record.name != "httpx"] == []


@pytest.mark.parametrize(("name", "option"), [("port", "--port"), ("mqtt_port", "--mqtt-port")])
def test_a_port_in_use_names_its_option(data_dir, name, option):
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        message = refusal(data_dir, **{name: port})
    assert f"Port {port} is already in use" in message
    assert option in message


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"port": 70000}, "--port"),
        ({"mqtt_port": -1}, "--mqtt-port"),
        ({"host": "not..a..host"}, "--host"),
        ({"host": "0.0.0.0"}, "moodwire credentials add"),
        ({"host": "::"}, "moodwire credentials add"),
        ({"ws_port": 70000}, "--ws-port"),
        ({"ws_port": 0, "broker": "mqtt://127.0.0.1:1"}, "for the embedded broker"),
        ({"db": "sqlite://"}, "must name a file"),
        ({"db": "://"}, "cannot be read"),
        ({"db": "mysql://me:secret@127.0.0.1/moods"}, "Only SQLite"),
    ],
)
def test_a_bad_option_is_explained(data_dir, options, expected):
    message = refusal(data_dir, **options)
    assert expected in message
    assert "secret" not in message


def test_a_malformed_broker_url_is_explained(data_dir):
    assert "not a broker's address" in refusal(data_dir, FeedError, broker="http://127.0.0.1")


def test_a_database_that_cannot_be_created_is_explained(data_dir, tmp_path):
    assert "--db" in refusal(data_dir, db=str(tmp_path / "no such folder" / "moods.db"))


def test_a_data_folder_that_cannot_be_created_is_explained(tmp_path):
    (tmp_path / "file").touch()
    assert "data folder" in refusal(tmp_path / "file" / "data")


def test_a_file_that_is_no_database_is_refused_and_left_alone(data_dir, tmp_path):
    notes = tmp_path / "notes.txt"
    notes.write_text("Dear diary. " * 100)
    assert "not a database" in refusal(data_dir, db=str(notes))
    assert notes.read_text() == "Dear diary. " * 100


def test_another_programs_database_is_refused_and_left_alone(data_dir, tmp_path):
    path = tmp_path / "recipes.db"
    with closing(sqlite3.connect(path)) as database:
        database.execute("CREATE TABLE recipes (name TEXT)")
    before = path.read_bytes()
    assert "another program's" in refusal(data_dir, db=str(path))
    assert path.read_bytes() == before


def test_a_database_from_a_newer_release_is_refused(data_dir):
    with service(data_dir):
        pass
    with closing(sqlite3.connect(data_dir / "moodwire.db")) as database, database:
        database.execute("UPDATE alembic_version SET version_num = '999'")
    assert "newer release" in refusal(data_dir)


def test_a_missing_broker_program_is_explained(data_dir, monkeypatch):
    monkeypatch.setattr(metadata, "files", lambda name: [])
    assert "pip install" in refusal(data_dir)


def test_a_database_is_named_by_path_or_by_url(data_dir, tmp_path):
    path = tmp_path / "my moods.db"
    with Server(data_dir, db=str(path)) as server:
        server.store(nth(0))
    with Server(data_dir, db=f"sqlite:///{path}") as server:
        assert len(server.items("sessions")) == 1


def test_two_servers_share_a_data_folder(data_dir):
    with Server(data_dir) as first, Server(data_dir) as second:
        first.store(nth(0, device="one"))
        second.store(nth(0, device="two"))
        assert {session["device"] for session in first.items("sessions")} == {"one", "two"}


def test_an_unreachable_broker_is_reported_and_joined_when_it_comes(data_dir, tmp_path):
    broker = Mosquitto(tmp_path)
    with service(data_dir, broker=broker.url) as started:
        health = httpx.get(f"{started.url}/healthz", trust_env=False).json()
        assert "broker is out of reach" in health.pop("problems")[0]
        assert health == {"status": "degraded", "broker": False, "database": True}
        with broker:
            assert started.subscribed.wait(30)


def test_waiting_for_a_state_that_never_comes_gives_up(server):
    assert not server.service.wait_until_stored("desk", "never", 0, timeout=0.05)
