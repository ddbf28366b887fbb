import shutil
import sqlite3
import sys
from contextlib import closing

import msgspec
import pytest

from moodwire_edge.delivery import journal as journals
from moodwire_edge.delivery.journal import Journal, JournalOptions, erase_journal
from moodwire_edge.errors import DeviceInUse
from moodwire_feed.codec import MAX_PAYLOAD_BYTES, encode
from moodwire_feed.errors import FeedError
from moodwire_feed.messages import Ack, State, Status
from tests.support.messages import state


def status(session, hop=1.0):
    known = {"device": "desk", "started": state()["time"], "origin": "live", "model": "starter-1"}
    return Status(**known, session=session, link="streaming", source="cyton", hop=hop, channels=())


def opened(data_dir, session="now", *, seconds=86_400, hop=1.0):
    return closing(Journal(JournalOptions(data_dir, seconds / 3600), status(session, hop)))


def add(journal, seqs, session="now", **changes):
    for seq in seqs:
        journal.add(msgspec.convert(state(session=session, seq=seq, **changes), State))
        journal.tidy()


def ack(journal, seq, session="now", **changes):
    journal.acknowledge(Ack(device="desk", session=session, seq=seq, **changes))


def offered(journal, session="now"):
    backlog = journal.backlog(session, 1000)
    return [each.seq for each in backlog.states], [(d.first, d.last) for d in backlog.dropped]


@pytest.fixture
def path(data_dir):
    """Of a journal that holds 100 states of the session `then`."""
    with opened(data_dir, "then") as journal:
        add(journal, range(100), "then")
    return data_dir / "journal" / "desk.db"


def test_the_next_run_offers_what_was_not_acknowledged_with_its_status(data_dir):
    with opened(data_dir, "then") as journal:
        add(journal, range(10), "then")
        ack(journal, 6, "then")
    with opened(data_dir) as journal:
        assert offered(journal, "then") == ([7, 8, 9], [])
        [final] = journal.backlog("then", 1).statuses
        assert (final.session, final.link, final.seq) == ("then", "ended", 9)
        ack(journal, 9, "then")
    with opened(data_dir) as journal:
        assert journal.unacknowledged() == {}


def killed(data_dir, tmp_path):
    """A data folder as `kill -9` would leave it at this moment."""
    if sys.platform == "win32":
        pytest.skip("there, a locked file cannot be copied")
    shutil.copytree(data_dir / "journal", tmp_path / "killed" / "journal")
    return tmp_path / "killed"


@pytest.mark.parametrize("n_states", [1, 2, 257, 258, 600])
def test_every_state_that_was_added_outlives_a_kill_and_comes_once(data_dir, tmp_path, n_states):
    with opened(data_dir, "then") as journal:
        add(journal, range(n_states), "then")
        left = killed(data_dir, tmp_path)
    with opened(left):
        pass
    assert [each.name for each in (left / "journal").iterdir()] == ["desk.db"]
    with opened(left) as journal:
        seqs = []
        while journal.unacknowledged():
            batch, gone = offered(journal, "then")
            assert not gone
            seqs += batch
            ack(journal, batch[-1], "then")
    assert seqs == list(range(n_states))


def test_acknowledged_states_do_not_come_back_after_a_kill(data_dir, tmp_path):
    with opened(data_dir, "then") as journal:
        add(journal, range(10), "then")
        ack(journal, 6, "then")
        left = killed(data_dir, tmp_path)
    with opened(left) as journal:
        assert offered(journal, "then") == ([7, 8, 9], [])


def test_a_kill_just_after_sqlite_took_the_tail_doubles_nothing(data_dir):
    tail = data_dir / "journal" / "desk.db-tail"
    with opened(data_dir, "then") as journal:
        add(journal, range(5), "then")
        lines = tail.read_bytes()
    tail.write_bytes(lines)
    with opened(data_dir) as journal:
        assert offered(journal, "then") == ([0, 1, 2, 3, 4], [])
        assert len(journal.backlog("then", 1000).states) == 5


@pytest.mark.parametrize("end", [b"", b"\0" * 4096, b"\xff\xfe"])
def test_a_line_that_a_power_cut_spoiled_costs_no_other(data_dir, tmp_path, end):
    with opened(data_dir, "then") as journal:
        add(journal, range(5), "then")
        left = killed(data_dir, tmp_path)
    tail = left / "journal" / "desk.db-tail"
    tail.write_bytes(tail.read_bytes()[:-20] + end)
    with opened(left) as journal:
        assert offered(journal, "then") == ([0, 1, 2, 3], [])


def test_without_a_tail_each_state_goes_straight_into_sqlite(data_dir, tmp_path):
    (data_dir / "journal" / "desk.db-tail").mkdir(parents=True)
    with opened(data_dir, "then") as journal:
        add(journal, range(5), "then")
        left = killed(data_dir, tmp_path)
    with opened(left) as journal:
        assert offered(journal, "then") == ([0, 1, 2, 3, 4], [])


def test_the_bound_is_in_signal_and_drops_the_earliest_run_whatever_its_clock_said(data_dir):
    with opened(data_dir, "z", hop=0.5) as journal:
        add(journal, range(10), "z", time="2999-01-01T00:00:00Z")
    with opened(data_dir, "a", seconds=6) as journal:
        add(journal, range(4), "a", time="1970-01-01T00:00:00Z")
        assert offered(journal, "z") == ([6, 7, 8, 9], [(0, 5)])
        add(journal, range(4, 9), "a")
        assert offered(journal, "z") == ([], [(0, 9)])
        assert offered(journal, "a") == ([3, 4, 5, 6, 7, 8], [(0, 2)])
        assert (journal.note(status("a")).dropped, journal.n_dropped) == (3, 13)


def test_the_file_stops_growing_at_the_bound(data_dir):
    sizes = []
    for session in "abc":
        with opened(data_dir, session, seconds=500) as journal:
            add(journal, range(1000), session)
        sizes.append(sum(file.stat().st_size for file in (data_dir / "journal").iterdir()))
    assert max(sizes) < 1.5 * 500 * len(encode(msgspec.convert(state(), State))) + 32_768


def test_the_number_of_sessions_is_bounded(data_dir, monkeypatch, caplog):
    monkeypatch.setattr(journals, "MAX_SESSIONS", 3)
    for session in "abcd":
        with opened(data_dir, session) as journal:
            add(journal, [0], session)
            kept = list(journal.unacknowledged())
    assert kept == ["b", "c", "d"]
    assert "it keeps 3 sessions" in caplog.text


def test_a_server_that_has_forgotten_is_told_what_it_cannot_have(data_dir):
    with opened(data_dir) as journal:
        add(journal, range(10))
        ack(journal, 7)
        ack(journal, 2)
        assert offered(journal) == ([8, 9], [(3, 7)])
        assert journal.n_dropped == 0


def test_an_ack_cannot_cover_states_that_are_yet_to_come(data_dir):
    with opened(data_dir) as journal:
        add(journal, range(2))
        ack(journal, 50)
        ack(journal, 50, "unknown")
        add(journal, [2])
        assert offered(journal) == ([2], [])


def test_a_batch_of_large_states_stays_within_the_limit(data_dir):
    with opened(data_dir) as journal:
        add(journal, range(100), probabilities={f"{n:0100}": 0.01 for n in range(100)})
        backlog = journal.backlog("now", 100)
    assert backlog.states
    assert len(encode(backlog)) < MAX_PAYLOAD_BYTES


def test_a_deleted_session_leaves_no_trace_in_the_files(data_dir, path):
    with opened(data_dir) as journal:
        add(journal, range(5))
        ack(journal, -1, "then", deleted=True)
        ack(journal, -1, deleted=True)
        add(journal, range(5, 10))
        assert journal.unacknowledged() == {}
        assert not any(b"calm" in file.read_bytes() for file in path.parent.iterdir())


@pytest.mark.skipif(sys.platform == "win32", reason="there, files get the rights of their folder")
def test_only_the_owner_can_read_it(data_dir, path):
    with opened(data_dir) as journal:
        add(journal, [0])
        modes = {each.stat().st_mode & 0o077 for each in (path.parent, *path.parent.iterdir())}
    assert modes == {0}


def test_a_second_agent_cannot_open_it_nor_can_it_be_erased_while_in_use(data_dir, path):
    with opened(data_dir):
        with pytest.raises(DeviceInUse, match="--device desk-2"):
            opened(data_dir, "other")
        with pytest.raises(FeedError, match="Stop it"):
            erase_journal(data_dir, "desk")
    assert erase_journal(data_dir, "desk")
    assert not list(path.parent.iterdir())
    assert not erase_journal(data_dir, "desk")


@pytest.mark.parametrize("start", [0, 4096, 5 * 4096])
def test_a_damaged_file_is_set_aside_and_a_new_one_takes_over(data_dir, path, caplog, start):
    whole = path.read_bytes()
    path.write_bytes(whole[:start] + b"\xff" * (len(whole) - start))
    with opened(data_dir) as journal:
        for session in journal.unacknowledged():
            journal.backlog(session, 100)
        add(journal, range(3))
    assert "set aside" in caplog.text
    assert path.with_name("desk.db.damaged").exists()
    with opened(data_dir, "next") as journal:
        assert offered(journal) == ([0, 1, 2], [])


def test_a_state_that_cannot_be_read_is_reported_as_dropped(data_dir, path):
    with closing(sqlite3.connect(path)) as file, file:
        file.execute("UPDATE states SET payload = x'ff' WHERE seq = 2")
    with opened(data_dir) as journal:
        assert offered(journal, "then") == ([0, 1], [])
        ack(journal, 1, "then")
        assert offered(journal, "then") == (list(range(3, 100)), [(2, 2)])
        assert journal.n_dropped == 1


def test_the_file_of_another_release_is_left_as_it_is(data_dir, path, caplog):
    with closing(sqlite3.connect(path)) as file:
        file.execute("PRAGMA user_version = 2")
    before = path.read_bytes()
    with opened(data_dir) as journal:
        add(journal, range(3))
        assert offered(journal) == ([0, 1, 2], [])
    assert "its format, 2," in caplog.text
    assert path.read_bytes() == before


def test_a_folder_that_cannot_be_written_is_reported_and_the_run_goes_on(tmp_path, caplog):
    (tmp_path / "journal").touch()
    with opened(tmp_path) as journal:
        add(journal, range(3))
        assert offered(journal) == ([0, 1, 2], [])
    assert "Cannot use the journal" in caplog.text
    assert "3 states that no server has acknowledged are lost" in caplog.text
