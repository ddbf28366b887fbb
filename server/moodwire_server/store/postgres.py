"""What is particular to PostgreSQL, which is reached through pg8000."""

import logging
import os
import socket
import ssl
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from importlib.util import find_spec
from typing import Any

import msgspec
from sqlalchemy import URL, Connection, Dialect, Engine, create_engine, event
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.exc import DBAPIError, InterfaceError, OperationalError

from moodwire_feed.messages import Status
from moodwire_server.errors import ServerError
from moodwire_server.store.pool import Pool
from moodwire_server.store.tables import states

FIX = (
    "Check that PostgreSQL runs there, and give --db a database that is Moodwire's or empty, "
    "as postgresql://USER:PASSWORD@HOST:PORT/NAME."
)

_SSL_MODES = ("disable", "prefer", "require", "verify-ca", "verify-full")
_DEFAULT_PORT = 5432
_SILENCE_SECONDS = 60
_LOCK_KEY = int.from_bytes(b"moodwire")
_LOCK_NOT_AVAILABLE = "55P03"
# The classes of SQLSTATE that blame a value. Any other fault may pass, or be mended from outside.
_BAD_VALUE = ("22", "23", "54")
_COLUMNS = [str(column.name) for column in states.c]
# One parameter for all rows: pg8000 spends Python's time on each parameter and each statement.
_INSERT = (
    "INSERT INTO states SELECT * FROM json_populate_recordset(NULL::states, %s) "
    "ON CONFLICT DO NOTHING"
)
# As text, which spares parsing each status twice more. A JSON string would escape the quotes.
_ENDED = """'"link":"ended"'"""
_SET_STATUSES = f"""
    UPDATE sessions SET status = locked.value FROM (
        SELECT number, value FROM json_each(%s) JOIN sessions ON number = CAST(key AS integer)
        ORDER BY number FOR NO KEY UPDATE OF sessions
    ) AS locked WHERE sessions.number = locked.number
    AND (status IS NULL OR strpos(status::text, {_ENDED}) = 0 OR strpos(value::text, {_ENDED}) > 0)
"""


class Refusal(Exception):
    """A fault in words. pg8000's own are dictionaries of single letters."""

    def __init__(self, message: str, code: str) -> None:
        super().__init__(message)
        self.code = code


def engine_for(url: URL, lock_wait: float) -> Engine:
    if find_spec("pg8000") is None:
        raise ServerError(
            "PostgreSQL needs a driver that is not installed.",
            "In a checkout of Moodwire, run: pip install '.[postgres]'",
        )
    # An unescaped @ leaves part of the password in the host, which messages name.
    if not url.username or not url.database or "@" in f"{url.host}{url.database}{url.query}":
        raise ServerError(
            "The database's URL must name a user and a database.",
            "Write postgresql://USER:PASSWORD@HOST:PORT/NAME, with %40 for an @ in the password.",
        )
    arguments = {
        "password": url.password or os.environ.get("PGPASSWORD", ""),
        "ssl_context": _tls(url),
        "timeout": _SILENCE_SECONDS,
        "application_name": "moodwire",
        "startup_params": {
            "client_encoding": "UTF8",
            "lock_timeout": f"{round(1000 * lock_wait)}ms",
            # A server that vanishes in mid-transaction must not keep its locks.
            "idle_in_transaction_session_timeout": f"{_SILENCE_SECONDS}s",
            "jit": "off",
        },
    }
    # A dead connection is reported once, in words, and not again for failing to say goodbye.
    logging.getLogger(f"{Pool.__module__}.Pool.postgres").setLevel(logging.CRITICAL)
    engine = create_engine(
        url.set(drivername="postgresql+pg8000", query={}),
        connect_args=arguments,
        hide_parameters=True,
        json_deserializer=msgspec.json.decode,
        poolclass=Pool,
        pool_logging_name="postgres",
    )
    event.listen(engine, "do_connect", _connect)
    event.listen(engine, "handle_error", _as_operational)
    return engine


def name_of(engine: Engine) -> str:
    url = engine.url
    return str(URL.create("postgresql", url.username, None, url.host, url.port, url.database))


def is_busy(error: DBAPIError) -> bool:
    return isinstance(error.orig, Refusal) and error.orig.code == _LOCK_NOT_AVAILABLE


def lock(connection: Connection, *, alone: bool) -> None:
    function = "pg_advisory_xact_lock" if alone else "pg_advisory_xact_lock_shared"
    connection.exec_driver_sql(f"SELECT {function}({_LOCK_KEY})")


def adopt(engine: Engine) -> None:
    """Its settings are its administrator's."""


def insert_states(connection: Connection, rows: Sequence[tuple[Any, ...]]) -> int:
    objects = msgspec.json.encode([dict(zip(_COLUMNS, row, strict=True)) for row in rows])
    return connection.exec_driver_sql(_INSERT, (objects.decode(),)).rowcount


def set_statuses(connection: Connection, statuses: Mapping[int, Status]) -> None:
    connection.exec_driver_sql(_SET_STATUSES, (msgspec.json.encode(statuses).decode(),))


def _tls(url: URL) -> ssl.SSLContext | bool | None:
    """libpq's `sslmode` and `sslrootcert`, as pg8000's `ssl_context`."""
    options = {name: values[-1] for name, values in url.normalized_query.items()}
    authority = options.pop("sslrootcert", None)
    mode = options.pop("sslmode", "verify-full" if authority else "prefer")
    if options or mode not in _SSL_MODES:
        raise ServerError(
            "The database's URL has an option that is not known.",
            f"It takes sslrootcert=FILE, and sslmode= one of {', '.join(_SSL_MODES)}.",
        )
    if mode in ("disable", "prefer"):
        return False if mode == "disable" else None
    try:
        context = ssl.create_default_context(cafile=None if authority == "system" else authority)
    except OSError as error:
        raise ServerError(
            f"Cannot read the certificate {authority}: {error.strerror}.",
            "Give sslrootcert the PEM file of the authority that signed the database's.",
        ) from None
    context.check_hostname = mode == "verify-full"
    if mode == "require" and authority is None:
        context.verify_mode = ssl.CERT_NONE
    return context


def _connect(dialect: Dialect, _record: object, arguments: Any, options: Any) -> Any:
    """On a socket of our own: pg8000's holds the end of a long statement back for 40 ms."""
    address = options.get("host") or "localhost", options.get("port") or _DEFAULT_PORT
    try:
        with ExitStack() as unless_connected:
            link = socket.create_connection(address, options["timeout"])
            unless_connected.callback(link.close)
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            link.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            connection = dialect.loaded_dbapi.Connection(*arguments, **options, sock=link)
            unless_connected.pop_all()
            return connection
    except OSError as error:  # Such as a certificate that is not trusted.
        raise dialect.loaded_dbapi.InterfaceError(str(error)) from error


def _as_operational(context: ExceptionContext) -> OperationalError | None:
    """pg8000 has one class for a bad value and a full disk, and lets socket errors through."""
    error = context.original_exception
    fields = error.args[0] if error.args and isinstance(error.args[0], dict) else None
    if fields is not None:
        refusal = Refusal(fields.get("M", ""), fields.get("C", ""))
        if refusal.code.startswith(_BAD_VALUE):
            return None
        context.is_disconnect |= fields.get("V") in ("FATAL", "PANIC")
    elif isinstance(error, OSError) or isinstance(context.sqlalchemy_exception, InterfaceError):
        refusal = Refusal(str(error.__cause__ or error), "")
        context.is_disconnect = True
    else:
        return None
    return OperationalError(None, None, refusal)
