"""Whether a row is one that a table could hold, and whether a whole SQLite file is sound."""

import sqlite3
from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import msgspec
from sqlalchemy import JSON, Column, DefaultClause, Double, Table, Text

from moodwire_feed.messages import Status
from moodwire_server.errors import ServerError
from moodwire_server.store.damage import is_damage
from moodwire_server.store.database import check_format
from moodwire_server.store.legend import Legend
from moodwire_server.store.tables import metadata, sessions, states

_ORIGIN = list(states.c.keys()).index("origin")
_JSON_TYPES = {sessions.c.status: Status | None, sessions.c.legend: Legend}


class Shape:
    """Of a table's rows in any format so far: a migration only adds columns at the end."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._types = [_types_of(column) for column in table.c]
        self._defaults = [_default_of(column) for column in table.c]
        self._decoders: list[tuple[int, Callable[[str], object]]] = [
            (at, msgspec.json.Decoder(_JSON_TYPES.get(column, Any)).decode)
            for at, column in enumerate(table.c)
            if isinstance(column.type, JSON) or column in _JSON_TYPES
        ]

    def row_of(self, values: Sequence[Any]) -> list[Any] | None:
        """With a value for each column of today, or None if they do not fit."""
        row: list[Any] = [*values, *self._defaults[len(values) :]]
        if len(row) != len(self._types) or not all(map(isinstance, row, self._types)):
            return None
        # A sector of zeros that begins inside a state leaves its header whole.
        if self.table is states and "\0" in row[_ORIGIN]:
            return None
        try:
            for at, decode in self._decoders:
                if row[at] is not None:
                    decode(row[at])
        except msgspec.DecodeError:
            return None
        return row


def connect(path: Path) -> sqlite3.Connection:
    """To a file that exists. Nothing is migrated."""
    return sqlite3.connect(f"{path.absolute().as_uri()}?mode=rw", uri=True, isolation_level=None)


def tables_of_ours(connection: sqlite3.Connection, path: Path) -> set[str]:
    """Raises ServerError for another program's database, or a newer release's."""
    names = {name for [name] in connection.execute("SELECT name FROM sqlite_master")}
    if not names >= {"alembic_version", sessions.name}:
        raise not_ours(path)
    versions = connection.execute("SELECT version_num FROM alembic_version")
    check_format(str(path), {version for [version] in versions})
    return names & metadata.tables.keys()


def not_ours(path: Path) -> ServerError:
    return ServerError(
        f"{path} is not a Moodwire database, or nothing is left of it.",
        "Give --db what the server is given, or restore a backup.",
    )


def is_sound(path: Path) -> bool:
    """It reads every row, since SQLite's own checks do not look into values."""
    try:
        with closing(connect(path)) as connection:
            names = tables_of_ours(connection, path)
            return (
                connection.execute("PRAGMA integrity_check(1)").fetchall() == [("ok",)]
                and not connection.execute("PRAGMA foreign_key_check").fetchall()
                and all(_has_sound_rows(connection, metadata.tables[name]) for name in names)
            )
    except (sqlite3.Error, UnicodeDecodeError) as error:
        if is_damage(error) or getattr(error, "sqlite_errorname", "") == "SQLITE_IOERR_READ":
            return False
        raise


def _has_sound_rows(connection: sqlite3.Connection, table: Table) -> bool:
    with closing(connection.execute(f"SELECT * FROM {table.name}")) as rows:
        return all(map(Shape(table).row_of, rows))


def _types_of(column: Column[Any]) -> tuple[type, ...]:
    types: tuple[type, ...] = (int,)
    if isinstance(column.type, Text | JSON):
        types = (str,)
    elif isinstance(column.type, Double):
        types = (int, float)  # SQLite stores a whole number as an integer.
    return (*types, type(None)) if column.nullable else types


def _default_of(column: Column[Any]) -> int | None:
    default = column.server_default
    return int(str(default.arg)) if isinstance(default, DefaultClause) else None
