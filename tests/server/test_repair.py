import shutil
import subprocess
import sys
from contextlib import contextmanager

import pytest
from alembic import command

from moodwire_server.errors import ServerError
from moodwire_server.store import database, reads, repair, settling, writes
from moodwire_server.store.backup import back_up
from moodwire_server.store.tables import STATE_COLUMNS, metadata, sessions, states
from tests.server.damaged import N_STATES, PAGE, fill, leaves_of_states, query, root_of, spoil
from tests.server.harness import nth
from tests.server.stores import record, stored
from tests.support.commands import assert_refused, moodwire


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    return fill(tmp_path_factory.mktemp("sound") / "moodwire.db")


@pytest.fixture
def path(sound, tmp_path):
    return shutil.copy(sound, tmp_path / "moodwire.db")


def contents(path):
    return {name: sorted(query(path, f"SELECT * FROM {name}")) for name in metadata.tables}


def names_beside(path):
    return sorted(each.name for each in path.parent.iterdir())


@contextmanager
def held_open(path):
    """By another process, whose last commit is only in the WAL. It is killed at the end."""
    script = (
        "import sqlite3, sys; c = sqlite3.connect(sys.argv[1]); "
        "c.execute(\"UPDATE sessions SET name = 'late' WHERE number = 1\"); c.commit(); "
        "print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, path], **pipes) as holder:
        holder.stdout.readline()
        try:
            yield
        finally:
            holder.kill()


@pytest.mark.parametrize("page", ["header", "freelist", "ix_sessions_started", "labels"])
def test_nothing_is_lost_with_a_page_that_holds_nothing_of_its_own(sound, path, page):
    numbers = {"header": 1, "freelist": int.from_bytes(path.read_bytes()[32:36])}
    spoil(path, numbers.get(page) or root_of(path, page))
    damaged = path.read_bytes()
    salvaged, kept = repair.repair(path)
    assert contents(path) == contents(sound)
    assert not salvaged.harms
    assert kept.read_bytes() == damaged


@pytest.mark.parametrize("page", ["leaf", "root"])
def test_only_the_states_on_the_page_are_lost_and_acks_pass_the_hole(sound, path, page):
    leaves = leaves_of_states(path)
    number = leaves[len(leaves) // 2] if page == "leaf" else root_of(path, "states")
    n_on_page = int.from_bytes(path.read_bytes()[(number - 1) * PAGE + 3 :][:2])
    spoil(path, number)
    salvaged, _ = repair.repair(path)
    before, after = (set(query(each, "SELECT * FROM states")) for each in (sound, path))
    ids = dict(query(sound, "SELECT number, id FROM sessions"))
    told = {(harm.id, seq) for harm in salvaged.harms for hole in harm.lost for seq in hole}
    assert after < before
    assert told == {(ids[row[0]], row[1]) for row in before - after}
    assert len(told) == n_on_page
    with database.open_database(str(path)) as engine:
        assert reads.find_session(engine, "second").dropped == sum(i == "second" for i, _ in told)
        writes.write(engine, [record(N_STATES, session="second")])
        assert settling.settle(engine, {("desk", "second")})[0].seq == N_STATES


def test_a_state_that_was_never_acknowledged_is_still_asked_for(path):
    with database.open_database(str(path)) as engine:
        writes.write(engine, [record(N_STATES + 2, session="third")])
    spoil(path, root_of(path, "ix_sessions_started"))
    [harm] = repair.repair(path)[0].harms
    assert (harm.lost, harm.awaited) == ([], [range(N_STATES, N_STATES + 2)])
    with database.open_database(str(path)) as engine:
        assert settling.settle(engine, {("desk", "third")})[0].seq == N_STATES - 1


def test_lost_sessions_tombstones_and_markers_come_back_from_what_is_left(sound, path):
    content = path.read_bytes()
    own_row = content.index(b"seconddesksecond") // PAGE + 1
    roots = [root_of(path, name) for name in ("tombstones", "markers", "sittings", "progress")]
    for number in (own_row, *roots):
        spoil(path, number)
    salvaged, _ = repair.repair(path)
    for sql in (
        "SELECT number, id, device, session, started_ms, origin, name FROM sessions",
        "SELECT session, device FROM tombstones",
        "SELECT * FROM markers WHERE note = 'go'",
        "SELECT * FROM states",
    ):
        assert query(path, sql) == query(sound, sql)
    assert [harm.n_markers for harm in salvaged.harms] == [1, 1, 1]
    assert salvaged.harms[1].lost_status
    assert salvaged.n_lost_sittings == 1


@pytest.mark.parametrize(("old", "new"), [(b'[{"offs', b"[{?offs"), (b'e[{"offs', b'\0[{"offs')])
def test_a_garbled_value_counts_as_damage(path, old, new):
    path.write_bytes(path.read_bytes().replace(old, new))
    assert [harm.lost for harm in repair.repair(path)[0].harms] == [[range(1, 2)]] * 3


def test_a_garbled_schema_is_named_and_mended(sound, path):
    path.write_bytes(path.read_bytes().replace(b"TABLE tombstones", b"\xd4ABLE tombstones"))
    with pytest.raises(ServerError, match="moodwire repair"), database.open_database(str(path)):
        pass
    repair.repair(path)
    assert contents(path) == contents(sound)


def test_a_file_that_is_cut_short_keeps_the_commits_in_its_wal(path):
    last = leaves_of_states(path)[-3]
    with held_open(path):
        pass
    with path.open("r+b") as file:
        file.truncate((last - 1) * PAGE + 100)
    salvaged, _ = repair.repair(path)
    assert query(path, "SELECT name FROM sessions WHERE number = 1") == [("late",)]
    assert [(harm.id, harm.lost[-1].stop) for harm in salvaged.harms] == [("third", N_STATES)]


@pytest.mark.parametrize("version", ["1", "4"])
def test_an_older_format_is_repaired_into_the_present_one(tmp_path, version):
    path = tmp_path / "old.db"
    old = database._DIALECTS["sqlite"].engine_for(database._parse(str(path)), 1)
    with old.begin() as connection:
        command.upgrade(database._config(connection=connection), version)
        row = {"number": 7, "id": "old", "device": "desk", "session": "old", "origin": "live"}
        connection.execute(sessions.insert(), row | {"started_ms": 1500})
        rows = [{c.name: nth(seq)[c.name] for c in STATE_COLUMNS[:-3]} for seq in range(50)]
        connection.execute(states.insert().values(session_number=7), rows)
    old.dispose()
    spoil(path, 1)
    repair.repair(path)
    with database.open_database(str(path)) as engine:
        assert stored(engine, "old") == [record(seq, session="old") for seq in range(50)]
        assert len(reads.list_sessions(engine, limit=5, words="desk")) == 1


def test_a_sound_file_and_a_strangers_are_left_alone(sound, path):
    assert repair.repair(path) is None
    assert path.read_bytes() == sound.read_bytes()
    path.write_text("My notes\n" * 999)
    with pytest.raises(ServerError, match="not a Moodwire database"):
        repair.repair(path)
    assert names_beside(path) == ["moodwire.db"]


def test_a_repair_that_is_interrupted_changes_nothing_and_can_be_repeated(path, monkeypatch):
    spoil(path, 1)
    damaged = path.read_bytes()

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patched:
        patched.setattr(type(path), "replace", interrupt)
        with pytest.raises(KeyboardInterrupt):
            repair.repair(path)
    assert path.read_bytes() == damaged
    path.with_name("moodwire.db.repairing").write_text("left by a kill")
    repair.repair(path)
    assert names_beside(path) == ["moodwire.db", "moodwire.db.damaged"]


def test_a_file_in_use_is_backed_up_but_not_repaired(path):
    copy = path.with_name("copy.db")
    with held_open(path):
        assert back_up(path, copy) == (3, 3 * N_STATES)
        with pytest.raises(ServerError, match="another program has"):
            repair.repair(path)
    assert contents(copy) == contents(path)
    assert sys.platform == "win32" or copy.stat().st_mode & 0o777 == 0o600
    with pytest.raises(ServerError, match="overwrites nothing"):
        back_up(path, copy)


def test_the_commands_refuse_to_copy_damage_and_say_what_was_lost(path):
    spoil(path, leaves_of_states(path)[0])
    assert_refused(moodwire("backup", path.with_name("copy.db"), "--db", path), "moodwire repair")
    assert names_beside(path) == ["moodwire.db"]
    said = moodwire("repair", "--data-dir", path.parent).stdout
    [(first,)] = query(path, "SELECT min(seq) FROM states WHERE session_number = 1")
    assert f'first "The first" of desk:\n  lost {first} states (seq 0 to {first - 1})' in said
    assert "may hold deleted sessions" in said
