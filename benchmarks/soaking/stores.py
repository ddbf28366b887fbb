"""Each database through its own driver, past the server."""

import json
import sqlite3
from contextlib import closing, contextmanager
from urllib.parse import urlsplit

import pg8000.dbapi

from .checks import COMPARED, Stored

_OF_SESSION = "JOIN sessions ON number = session_number WHERE session = '{}'"


class _Store:
    def n_states(self):
        return self._rows("SELECT count(*) FROM states")[0][0]

    def session(self, session):
        names, of_session = ("seq", *COMPARED, "markers"), _OF_SESSION.format(session)
        columns = ", ".join(f'states."{name}"' for name in names)
        # One statement, so that the two tables are read at the same moment.
        rows = self._rows(
            f"SELECT {columns}, NULL FROM states {of_session} UNION ALL "
            f"SELECT {'NULL, ' * len(names)} note FROM markers {of_session}"
        )
        states = [dict(zip(names, row, strict=False)) for row in rows if row[-1] is None]
        for state in states:
            markers = state.pop("markers") or []
            markers = json.loads(markers) if isinstance(markers, str) else markers
            state["labels"] = [marker["label"] for marker in markers]
        return Stored(states, [row[-1] for row in rows if row[-1] is not None])

    @contextmanager
    def locked(self):
        """Against writers, as by another program's long transaction."""
        with closing(self._connect()) as connection:
            connection.cursor().execute(self._LOCK)
            yield

    def _rows(self, query):
        with closing(self._connect()) as connection:
            cursor = connection.cursor()
            cursor.execute(query)
            return cursor.fetchall()


class SqliteStore(_Store):
    _LOCK = "BEGIN IMMEDIATE"

    def __init__(self, path):
        self.path = path

    def holds(self, text):
        files = [self.path, self.path.with_name(f"{self.path.name}-wal")]
        return any(text.encode() in path.read_bytes() for path in files if path.exists())

    def damage(self, text, *, but_not):
        """Overwrites a leaf of the states that has the one text and not the other."""
        [[size]] = self._rows("PRAGMA page_size")
        self._rows("PRAGMA wal_checkpoint(TRUNCATE)")
        content, index_leaf = self.path.read_bytes(), 0x0A
        starts = [
            start
            for start in range(size, len(content), size)
            if (page := content[start : start + size])[0] == index_leaf
            and page.count(text.encode()) > 10
            and but_not.encode() not in page
        ]
        with self.path.open("r+b") as file:
            file.seek(starts[len(starts) // 2])
            file.write(b"\xff" * size)

    def _connect(self):
        return sqlite3.connect(f"file:{self.path}?mode=rw", 30, isolation_level=None, uri=True)


class PostgresStore(_Store):
    _LOCK = "LOCK TABLE states IN EXCLUSIVE MODE"

    def __init__(self, url):
        self._url = urlsplit(url)

    def _connect(self):
        url = self._url
        return pg8000.dbapi.connect(
            url.username, url.hostname, url.path[1:], url.port, url.password, timeout=30
        )
