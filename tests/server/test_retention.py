import logging
import time

import pytest

from moodwire_server import housekeeping
from moodwire_server.store import ages, deletion
from moodwire_server.store.ages import AgeClock
from moodwire_server.store.database import open_database
from moodwire_server.store.settling import settle
from moodwire_server.store.writes import Loss, write
from tests.server.harness import Server, nth, status
from tests.server.stores import record, stored
from tests.support.messages import SESSION
from tests.support.waiting import wait_for

HOUR, DAY, YEAR = 3600, 86_400, 365 * 86_400
WEEK_MS = 7000 * DAY
KEY = ("desk", SESSION)


class Machine:
    """Its clocks, as this process sees them."""

    def __init__(self, monkeypatch):
        self.ahead, self.uptime, self.n_boots = 0, 0, 0
        real_time = time.time
        monkeypatch.setattr(time, "time", lambda: real_time() + self.ahead)
        monkeypatch.setattr(ages, "uptime_ms", lambda: 1000 * self.uptime)
        monkeypatch.setattr(ages, "boot_id", lambda: str(self.n_boots))

    def run(self, seconds):
        self.ahead += seconds
        self.uptime += seconds

    def reboot(self, off):
        self.ahead, self.uptime, self.n_boots = self.ahead + off, 0, self.n_boots + 1


@pytest.fixture
def machine(monkeypatch):
    return Machine(monkeypatch)


@pytest.fixture
def sqlite(tmp_path):
    with open_database(str(tmp_path / "moods.db")) as engine:
        yield engine


def expired(engine, clock):
    count_ms = clock.advance()
    return count_ms and [*deletion.expired_sessions(engine, count_ms - WEEK_MS, past=0, limit=9)]


def days_until_it_expires(engine, clock, machine):
    for day in range(1, 30):
        machine.run(DAY + 1)
        if expired(engine, clock):
            return day
    return None


def test_only_old_sessions_go_and_each_is_logged(data_dir, db, monkeypatch, caplog):
    caplog.set_level(logging.INFO)
    monkeypatch.setattr(housekeeping, "RETENTION_SECONDS", 0.05)
    uptime = [0]
    monkeypatch.setattr(ages, "uptime_ms", lambda: uptime[0])
    with Server(data_dir, db=db, retention_days=3) as server, open_database(db) as engine:

        def let_two_days_pass():
            n_sessions = len(server.items("sessions"))
            aged = lambda: deletion.expired_sessions(engine, 2**62, past=0, limit=9)  # noqa: E731
            wait_for(lambda: len(aged()) == n_sessions)
            uptime[0] += 2000 * DAY

        server.send("availability", "online", device="idle")
        server.send("status", status(device="idle", session="stalled", link="stalled"))
        write(engine, [record(0, device="idle", session="stalled"), record(0)])
        let_two_days_pass()
        write(engine, [record(0, session="kept", time="1970-01-01T00:00:02Z")])
        let_two_days_pass()
        wait_for(lambda: f"Deleted the session {SESSION} of desk" in caplog.text)
        server.send("emotion", nth(1))
        assert wait_for(lambda: server.mqtt.json("ack"))[0]["deleted"]
        assert {each["id"] for each in server.items("sessions")} == {"kept", "stalled"}


@pytest.mark.parametrize("jump", [YEAR, 3 * DAY, -YEAR])
@pytest.mark.parametrize("restarts", [False, True])
def test_a_jump_of_the_clock_ages_nothing(sqlite, machine, caplog, jump, restarts):
    write(sqlite, [record(0)])
    clock = AgeClock(sqlite, WEEK_MS)
    clock.advance()
    machine.ahead += jump
    clock = AgeClock(sqlite, WEEK_MS) if restarts else clock
    assert days_until_it_expires(sqlite, clock, machine) == 7
    assert caplog.text.count("The clock has jumped") == 1


@pytest.mark.parametrize(("stored_at", "booted_at"), [(0, YEAR), (-50 * YEAR, 0), (YEAR, 0)])
def test_nor_does_another_year_after_a_reboot(sqlite, machine, stored_at, booted_at):
    machine.ahead = stored_at
    write(sqlite, [record(0)])
    AgeClock(sqlite, WEEK_MS).advance()
    machine.reboot(off=booted_at - stored_at)
    clock = AgeClock(sqlite, WEEK_MS)
    machine.run(HOUR)
    assert not expired(sqlite, clock)
    assert days_until_it_expires(sqlite, clock, machine) == 7


def test_a_machine_that_is_on_for_an_hour_a_day_and_learns_the_date_late_keeps_time(
    sqlite, machine
):
    write(sqlite, [record(0)])
    AgeClock(sqlite, WEEK_MS).advance()
    gone = []
    for _ in range(7):
        machine.reboot(off=0)
        clock = AgeClock(sqlite, WEEK_MS)
        assert not expired(sqlite, clock)
        machine.ahead += 23 * HOUR
        machine.run(HOUR + 1)
        gone.append(bool(expired(sqlite, clock)))
    assert gone == [False] * 6 + [True]


@pytest.mark.parametrize("db", ["postgres"], indirect=True)
def test_servers_count_each_day_once_whatever_their_clocks_say(engine, machine):
    write(engine, [record(0)])
    first = AgeClock(engine, WEEK_MS)
    machine.n_boots += 1
    second = AgeClock(engine, WEEK_MS)
    machine.run(HOUR)
    first.advance()
    machine.ahead += 3 * DAY
    assert second.advance() < 1000 * HOUR
    gone = []
    for _ in range(7):
        machine.run(DAY + 1)
        gone.append(any([expired(engine, first), expired(engine, second)]))
    assert gone == [False] * 6 + [True]


def test_a_long_session_goes_in_steps(engine, monkeypatch):
    monkeypatch.setattr(deletion, "STATES_PER_STEP", 40)
    write(engine, [*map(record, range(100)), Loss(*KEY, 100, 109)])
    AgeClock(engine, None).advance()
    numbers, sizes = [*deletion.expired_sessions(engine, 2**62, past=0, limit=9)], []
    while numbers := deletion.expire_some(engine, numbers, 2**62):
        sizes.append(len(stored(engine)))
    assert sizes == [60, 20]
    assert deletion.is_deleted(engine, *KEY)


def test_a_session_that_is_heard_again_in_time_stays(engine, machine):
    write(engine, [record(0)])
    before_ms = AgeClock(engine, None).advance() + 1
    (number,) = deletion.expired_sessions(engine, before_ms, past=0, limit=9)
    machine.run(1)
    settle(engine, {KEY}, heard={KEY})
    assert deletion.expire_some(engine, [number], before_ms) == []
    assert stored(engine) == [record(0)]
