import shutil
import sqlite3
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from moodwire_server.problems import Problems
from moodwire_server.store import compaction, database, deletion, eraser
from moodwire_server.store.eraser import Eraser
from moodwire_server.store.writes import write
from tests.server.stores import record, stored
from tests.support.waiting import wait_for

SECRET = "very-private"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "odd #name?.db"


@pytest.fixture
def deleted(path, monkeypatch):
    """A database from which a session was just deleted, that had grown in turns with another."""
    monkeypatch.setattr(eraser, "LOOK_SECONDS", 0.05)
    with database.open_database(str(path)) as engine:
        for start in (400, 0, 200):
            seqs = range(start, start + 200)
            write(engine, [record(seq, emotion=SECRET) for seq in seqs])
            write(engine, [record(seq, device="sofa", session="kept") for seq in seqs])
        deletion.delete_device(engine, "desk")
        assert is_on_disk(path)
        yield engine


def is_on_disk(path):
    """Asked of another process: closing a file here would give up SQLite's locks on it."""
    script = f"import sys; sys.exit(any(b'{SECRET}' in open(f, 'rb').read() for f in sys.argv[1:]))"
    files = path.parent.glob("*.db*")
    return subprocess.run([sys.executable, "-S", "-c", script, *files], check=False).returncode


def test_two_servers_rewrite_once_while_states_are_written_and_read(deleted, path, monkeypatch):
    rewrites, rewrite, done = [], compaction.rewrite, threading.Event()
    monkeypatch.setattr(compaction, "rewrite", lambda *given: rewrites.append(rewrite(*given)))

    def stream():
        seq = 600
        while seq == 600 or not done.is_set():
            write(deleted, [record(seq, device="sofa", session="kept")])
            seq += 1
            assert len(stored(deleted, "kept")) == seq
        return seq

    with ThreadPoolExecutor() as pool:
        streaming = pool.submit(stream)
        with Eraser(deleted, Problems()) as one, Eraser(deleted, Problems()) as other:
            obstacles = [one.erase(30), other.erase(30)]
        done.set()
    assert (obstacles, len(rewrites), is_on_disk(path)) == ([None, None], 1, False)
    assert [state.seq for state in stored(deleted, "kept")] == list(range(streaming.result()))


def test_it_waits_for_a_checkpoint_that_is_not_its_own_and_blames_nobody(deleted, monkeypatch):
    """A writer's commit starts one as soon as the rewrite has filled the WAL."""
    rewrite, rivals = compaction.rewrite, []

    def and_be_overtaken(path, stop):
        rewrite(path, stop)
        holder, rival = (sqlite3.connect(path, check_same_thread=False) for _ in range(2))
        holder.execute("BEGIN IMMEDIATE")

        def checkpoint():
            with closing(rival):
                rival.execute("PRAGMA wal_checkpoint(FULL)")

        rivals.extend([threading.Thread(target=checkpoint), threading.Timer(0.5, holder.close)])
        for each in rivals:
            each.start()

    monkeypatch.setattr(compaction, "rewrite", and_be_overtaken)
    with Eraser(deleted, Problems()) as erasing:
        assert erasing.erase(30) is None
    for each in rivals:
        each.join()


def test_no_rewrite_begins_that_the_disk_cannot_hold_and_one_follows_when_it_can(
    deleted, path, monkeypatch
):
    problems, room = Problems(), [10_000]
    usage = shutil.disk_usage(path)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=room[0]))
    with Eraser(deleted, problems) as erasing:
        assert "Make room" in erasing.erase(30)
        assert "Make room" in problems.current()["erasure"]
        room[0] = usage.free
        wait_for(lambda: not problems.current())
    assert not is_on_disk(path)
    assert path.with_name(f"{path.name}-wal").stat().st_size < 20_000


def test_damage_is_named_and_stops_nothing(deleted, path):
    compaction.empty_wal(path, threading.Event())
    with deleted.connect() as connection:
        query = "SELECT rootpage FROM sqlite_master WHERE name = 'sittings'"
        page = connection.exec_driver_sql(query).scalar_one()
    deleted.dispose()
    with path.open("r+b") as file:
        file.seek(4096 * (page - 1))
        file.write(b"\xff" * 4096)
    with Eraser(deleted, Problems()) as erasing:
        assert "moodwire repair" in erasing.erase(30)
        assert "moodwire repair" in erasing.erase(30)
    assert len(stored(deleted, "kept")) == 600


def test_a_server_starts_while_another_rewrites(deleted, path):
    with compaction.turn(path), database.writing(deleted), database.open_database(str(path)) as new:
        assert len(stored(new, "kept")) == 600
