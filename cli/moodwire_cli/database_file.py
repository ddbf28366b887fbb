"""What the commands that work on the SQLite file share."""

import signal
from argparse import Namespace
from pathlib import Path

from moodwire_cli.errors import UsageError
from moodwire_edge.folders import data_folder
from moodwire_server.store.database import file_of
from moodwire_server.store.erasure import existing_database


def database_file(args: Namespace, for_postgres: str) -> Path:
    """From here on SIGTERM acts as Ctrl-C does, so that an unfinished copy is removed."""
    folder = data_folder(args.data_dir)
    if (location := existing_database(args.db, folder)) is None:
        raise UsageError(
            f"There is no database in {folder}.", "Give --db or --data-dir as for the server."
        )
    if (path := file_of(location)) is None:
        raise UsageError(f"`{args.command}` is for SQLite, and this is PostgreSQL.", for_postgres)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    return path


def counted(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'s' * (n != 1)}"
