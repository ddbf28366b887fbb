import sys
from argparse import Namespace

from moodwire_edge.delivery.journal import erase_journal
from moodwire_edge.folders import data_folder
from moodwire_feed.topics import check_device
from moodwire_server.store.erasure import erase_device, existing_database

_OUT_OF_REACH = """\
This does not reach:
  wearers' profiles; see `moodwire profiles list` and `moodwire profiles delete NAME`
  a journal on another machine; run this command there too
  the last status that a broker retains, recordings, exported files and backups"""


def main(args: Namespace) -> None:
    device, folder = check_device(args.device), data_folder(args.data_dir)
    location = existing_database(args.db, folder)
    if not (args.yes or not sys.stdin.isatty() or _is_confirmed(device)):
        print("Nothing was erased.")
        return
    # First, since it refuses while the agent runs, and could bring back what no server has seen.
    had_journal = erase_journal(folder, device)
    print(f"Erased the journal of {device}." if had_journal else f"{device} has no journal here.")
    if location is None:
        print(f"There is no database in {folder}. If the server has another, name it with --db.")
    else:
        _erase_sessions(location, device)
    print(_OUT_OF_REACH)


def _erase_sessions(location: str, device: str) -> None:
    n_sessions, is_clear = erase_device(location, device)
    if n_sessions:
        print(f"Erased {n_sessions} session{'s' * (n_sessions > 1)} of {device}, for good.")
    else:
        print(f"The database has no session of {device}.")
    if not is_clear:
        print("Traces remain in its files. A server keeps trying; with none, run this again.")


def _is_confirmed(device: str) -> bool:
    try:
        answer = input(f"Erase every session of {device}? This cannot be undone. [y/N] ")
    except EOFError:
        return False
    return answer.strip().lower() in ("y", "yes")
