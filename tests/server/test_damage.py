import shutil

import pytest
from playwright.sync_api import expect

from moodwire_edge.delivery import journal_file
from moodwire_server.errors import ServerError
from moodwire_server.store import database, reads
from moodwire_server.store.writer import Writer
from tests.server.damaged import N_STATES, PAGE, fill, leaves_of_states, root_of, spoil
from tests.server.harness import Server
from tests.server.stores import record, stored
from tests.support.browser import assert_accessible
from tests.support.waiting import wait_for


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    return fill(tmp_path_factory.mktemp("sound") / "moodwire.db")


@pytest.fixture
def path(sound, tmp_path):
    return shutil.copy(sound, tmp_path / "moodwire.db")


def test_a_server_serves_what_can_be_read_and_says_what_cannot(path, data_dir, page):
    leaves, tombstones = leaves_of_states(path), root_of(path, "ix_tombstones_number")
    for number in (leaves[len(leaves) // 2], leaves[-1], tombstones):
        spoil(path, number)
    with Server(data_dir, db=str(path)) as server:
        health = server.http.get("/healthz").json()
        assert health["status"] == "degraded"
        assert any("moodwire repair" in problem for problem in health["problems"])
        listed = {each["id"]: each["damaged"] for each in server.items("sessions")}
        assert listed == {"first": False, "second": False, "third": True}
        assert server.http.get("/api/v1/sessions/first/states.csv").text.count("\n") == N_STATES + 1
        for part in ("states.csv", "states", "timeline", "stretches"):
            answer = server.http.get(f"/api/v1/sessions/second/{part}")
            assert answer.status_code == 503
            assert "moodwire repair" in answer.json()["detail"]
        assert server.http.get("/api/v1/sessions/third/timeline").status_code == 503
        for order in ("asc", "desc"):
            assert len(server.items("sessions/second/states", limit=50, order=order)) == 50

        page.goto(f"{server.url}/sessions")
        expect(page.locator(".listing .warnings")).to_contain_text("database file is damaged")
        expect(page.locator("[data-id=third]")).to_contain_text("length unknown")
        assert_accessible(page)
        page.click("[data-id=second] a")
        expect(page.locator("#problem")).to_contain_text("moodwire repair")


@pytest.mark.parametrize("page", ["own row", "ix_sessions_started", "progress"])
def test_the_list_goes_round_damage(path, page):
    own_row = path.read_bytes().index(b"thirddeskthird") // PAGE + 1
    spoil(path, own_row if page == "own row" else root_of(path, page))
    with database.open_database(str(path)) as engine:
        listed = [session.id for _, session in reads.list_sessions(engine, limit=1)]
    assert listed == ["second" if page == "own row" else "third"]


def test_states_that_meet_damage_get_no_ack_and_hold_up_no_others(path):
    spoil(path, leaves_of_states(path)[-1])
    acks = []
    with database.open_database(str(path)) as engine:
        writer = Writer(engine, lambda ack: not acks.append(ack))
        for name in ("third", "first"):
            writer.put(record(N_STATES, session=name))
        with writer:
            wait_for(lambda: acks)
        assert len(stored(engine, "first")) == N_STATES + 1
    assert {ack.session for ack in acks if ack.seq >= N_STATES} == {"first"}
    assert writer.n_dropped == 0


@pytest.mark.parametrize("kept", [50, 10 * PAGE])
def test_a_file_that_cannot_be_opened_names_the_repair(path, kept):
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(ServerError, match="moodwire repair"), database.open_database(str(path)):
        pass


def test_a_file_cut_to_nothing_gets_a_warning_and_a_new_one_none(tmp_path, caplog):
    db, journal = tmp_path / "moodwire.db", journal_file.journal_path(tmp_path, "desk")
    for n_warnings in (0, 2):
        with database.open_database(str(db)):
            journal_file.open_file(journal).close()
        assert caplog.text.count("0 bytes long") == n_warnings
        for each in (db, journal):
            each.write_bytes(b"")
