"""How long each session has been quiet, by a count of time that setting a clock does not move."""

import logging
import secrets
import time
from pathlib import Path
from typing import NamedTuple

from sqlalchemy import Connection, Engine, extract, func, select

from moodwire_server.store.database import writing
from moodwire_server.store.tables import age_clock, progress

log = logging.getLogger(__name__)

DAY_MS = 86_400_000
MAX_PAUSE_MS = 4 * DAY_MS
"""A long weekend. A longer pause cannot be told from a wrong clock."""
SETTLING_MS = 300_000
"""A machine with no clock battery learns the date only once it has a network."""
_SHORT_PAUSE_MS = 900_000
_JUMP_MS = 60_000
_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")


class _Reading(NamedTuple):
    count_ms: int
    wall_ms: int
    boot: str
    uptime_ms: int


class AgeClock:
    """One server's hand on the count, which all the servers of a database share."""

    def __init__(self, engine: Engine, retention_ms: int | None) -> None:
        self._engine = engine
        longest = min(MAX_PAUSE_MS, retention_ms or MAX_PAUSE_MS)
        self._max_pause_ms = max(longest, _SHORT_PAUSE_MS)
        self._boot = boot_id()
        self._began_ms = uptime_ms()
        self._own: _Reading | None = None

    def advance(self) -> int | None:
        """The count now, or None while it is too early to say how long the machine was off."""
        with writing(self._engine) as connection:
            now = _Reading(0, _wall_ms(connection), self._boot, uptime_ms())
            stored = connection.execute(select(*age_clock.c[_Reading._fields])).first()
            if stored is None:
                connection.execute(age_clock.insert().values(id=1, **now._asdict()))
            elif (count_ms := self._count(_Reading(*stored), now)) is None:
                return None
            else:
                now = now._replace(count_ms=count_ms)
                connection.execute(age_clock.update().values(**now._asdict()))
            heard = progress.c.quiet_heard_ms.is_distinct_from(progress.c.heard_ms)
            anew = {"quiet_since_ms": now.count_ms, "quiet_heard_ms": progress.c.heard_ms}
            connection.execute(progress.update().where(heard).values(anew))
        self._own = now
        return now.count_ms

    def _count(self, stored: _Reading, now: _Reading) -> int | None:
        if self._own is not None:
            # From our own last reading, so that time which others have counted is not added twice.
            counted = self._own.count_ms + self._elapsed(self._own, now)
            return max(stored.count_ms, counted)
        if stored.boot == now.boot:
            return stored.count_ms + self._elapsed(stored, now)
        if now.uptime_ms - self._began_ms < SETTLING_MS:
            return None
        return stored.count_ms + self._believed(now.wall_ms - stored.wall_ms)

    def _elapsed(self, before: _Reading, now: _Reading) -> int:
        elapsed = now.uptime_ms - before.uptime_ms
        if abs(jump := now.wall_ms - before.wall_ms - elapsed) > _JUMP_MS:
            way = "forward" if jump > 0 else "back"
            log.warning("The clock has jumped %s by %s. No session ages by that.", way, _span(jump))
        # Uptime takes the length of a sleep from the hardware's clock, which can be wrong too.
        return self._believed(elapsed)

    def _believed(self, pause_ms: int) -> int:
        if pause_ms > self._max_pause_ms:
            log.warning(
                "No server has run for %s, or the clock is wrong. No session ages by that.",
                _span(pause_ms),
            )
            return 0
        return max(pause_ms, 0)


def boot_id() -> str:
    """The same for as long as `uptime_ms` runs on. Where the system has none, never the same."""
    try:
        return _BOOT_ID.read_text().strip()
    except OSError:
        return secrets.token_hex(16)


def uptime_ms() -> int:
    """With the time that the machine has slept."""
    if not hasattr(time, "clock_gettime"):
        return round(1000 * time.monotonic())
    return round(1000 * time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)))


def _wall_ms(connection: Connection) -> int:
    """By the database's machine, so that one server's wrong clock is of no account."""
    if connection.engine.name == "sqlite":
        return round(1000 * time.time())
    now = select(extract("epoch", func.clock_timestamp()))
    return round(1000 * connection.execute(now).scalar_one())


def _span(ms: int) -> str:
    return f"{abs(ms) / DAY_MS:.1f} days" if abs(ms) >= DAY_MS else f"{abs(ms) / 60_000:.0f} min"
