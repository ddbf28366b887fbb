"""Statements about many rows at once.

PostgreSQL's driver spends Python's time on each parameter, each row and each round trip, so there
a batch goes and comes as one JSON text.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any

import msgspec
from sqlalchemy import ColumnElement, Connection, Select, Table, Text, bindparam, cast, func, select
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement

from moodwire_server.store.tables import sessions

_Query = Select[*tuple[Any, ...]]
Rows = Sequence[Mapping[str, Any]]
"""All with the same columns."""


class _Among(FunctionElement[Any]):
    inherit_cache = True


@compiles(_Among)
def _among(element: _Among, compiler: SQLCompiler, **options: Any) -> str:
    column, values = (compiler.process(each, **options) for each in element.clauses)
    if compiler.dialect.name == "sqlite":
        return f"{column} IN (SELECT value FROM json_each({values}))"
    kind = next(iter(element.clauses)).type.compile(compiler.dialect)
    return f"{column} IN (SELECT json_array_elements_text({values}::json)::{kind})"


def among(column: ColumnElement[Any]) -> ColumnElement[Any]:
    """A condition, whose statement takes `those(…)` as its parameters."""
    return _Among(column, bindparam("those", type_=Text))


def those(values: Iterable[str | int]) -> dict[str, str]:
    return {"those": _json(list(values))}


def fetch(connection: Connection, query: _Query, parameters: Mapping[str, Any]) -> Any:
    """Its rows, in any order. The query must be a constant."""
    if connection.engine.name == "sqlite":
        return connection.execute(query, parameters).all()
    return msgspec.json.decode(connection.scalar(_as_one_text(query), parameters) or "[]")


def insert(connection: Connection, table: Table, rows: Rows) -> None:
    if connection.engine.name == "sqlite":
        connection.execute(table.insert(), rows)
        return
    columns = ", ".join(f'"{name}"' for name in rows[0])
    source = f"json_populate_recordset(NULL::{table.name}, %s)"
    statement = f"INSERT INTO {table.name} ({columns}) SELECT {columns} FROM {source}"
    connection.exec_driver_sql(statement, (_json(rows),))


def change_sessions(connection: Connection, changes: Mapping[int, Mapping[str, Any]]) -> None:
    """By their numbers, and locked in that order."""
    if connection.engine.name == "sqlite":
        change = sessions.update().where(sessions.c.number == bindparam("which"))
        connection.execute(change, [{**changes[n], "which": n} for n in changes])
        return
    settings = ", ".join(f"{name} = new.{name}" for name in next(iter(changes.values())))
    statement = f"""
        UPDATE sessions SET {settings} FROM (
            SELECT given.* FROM json_populate_recordset(NULL::sessions, %s) AS given
            JOIN sessions USING (number) ORDER BY number FOR NO KEY UPDATE OF sessions
        ) AS new WHERE sessions.number = new.number
    """
    rows = [{**change, "number": number} for number, change in changes.items()]
    connection.exec_driver_sql(statement, (_json(rows),))


@cache
def _as_one_text(query: _Query) -> Select[str]:
    return select(cast(func.json_agg(func.json_build_array(*query.subquery().c)), Text))


def _json(value: object) -> str:
    return msgspec.json.encode(value).decode()
