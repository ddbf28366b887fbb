from argparse import Namespace
from pathlib import Path

from moodwire_cli.database_file import counted, database_file
from moodwire_server.store.backup import back_up


def main(args: Namespace) -> None:
    path = database_file(args, "Back it up with `pg_dump --format=custom --file=FILE URL`.")
    n_sessions, n_states = back_up(path, Path(args.file).expanduser())
    held = f"{counted(n_sessions, 'session')} and {counted(n_states, 'state')}"
    print(f"Copied {held} to {args.file}, and checked the copy.")
