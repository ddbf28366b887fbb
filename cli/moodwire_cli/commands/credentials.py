import json
import logging
import sys
from argparse import Namespace

from moodwire_cli.errors import UsageError
from moodwire_edge.folders import data_folder
from moodwire_server.logins.credentials import Credentials
from moodwire_server.logins.login import Login
from moodwire_server.logins.rights import HTTP_ROLES

log = logging.getLogger(__name__)

_USAGE = "Use `moodwire credentials add NAME --role ROLE`, `… list` or `… remove NAME`."


def main(args: Namespace) -> None:
    action = {"add": _add, "list": _list, "remove": _remove}.get(args.action)
    if action is None:
        raise UsageError(f"{args.action!r} is not add, list or remove.", _USAGE)
    if (args.name is None) != (action is _list):
        takes = "no name" if action is _list else "the login's name"
        raise UsageError(f"`{args.action}` takes {takes}.", _USAGE)
    action(Credentials(data_folder(args.data_dir)), args)


def _add(credentials: Credentials, args: Namespace) -> None:
    if args.role is None:
        raise UsageError(
            f"The login {args.name!r} needs a role.",
            "Add --role with device, app, server, viewer or operator.",
        )
    is_first = credentials.read() is None
    password = credentials.add(args.name, args.role)
    try:
        if args.json:
            print(json.dumps({"name": args.name, "role": args.role, "password": password}))
        else:
            print(f"MOODWIRE_USERNAME={args.name}\nMOODWIRE_PASSWORD={password}")
            if args.role == "device":
                print(f"MOODWIRE_DEVICE={args.name}")
        sys.stdout.flush()
    except OSError as error:
        raise UsageError(
            f"{args.name} was added, but its password could not be written: {error.strerror}.",
            f"Run `moodwire credentials remove {args.name}`, and add it again with room to print.",
        ) from None
    log.info("Added %s as %s. The password cannot be shown again.", args.name, args.role)
    if is_first:
        log.info("The server now needs a login from everyone, on this machine too.")
        if args.role not in HTTP_ROLES:
            log.info("For the dashboard, add one with --role operator or --role viewer.")


def _list(credentials: Credentials, args: Namespace) -> None:
    logins = credentials.read()
    listed = [login for login in (logins or {}).values() if args.role in (None, login.role)]
    if args.json:
        print(json.dumps([_shown(login) for login in listed]))
    else:
        width = max((len(login.name) for login in listed), default=0)
        for login in listed:
            print(f"{login.name:{width}}  {login.role:8}  added {login.added[:10]}")
    if logins is None:
        log.info("There are no logins, so the server is open to this machine and to no other.")
    elif not logins:
        _say_closed(credentials)


def _remove(credentials: Credentials, args: Namespace) -> None:
    login = credentials.remove(args.name)
    if args.json:
        print(json.dumps(_shown(login)))
    log.info("Removed %s.", login.name)
    if not credentials.read():
        _say_closed(credentials)


def _shown(login: Login) -> dict[str, str]:
    return {"name": login.name, "role": login.role, "added": login.added}


def _say_closed(credentials: Credentials) -> None:
    log.info(
        "No login is left, so nobody gets in. To open the server to this machine again, "
        "delete %s and restart it.",
        credentials.path,
    )
