"""nats-server's configuration, which may be JSON."""

import json
from typing import Any

from moodwire_server.logins.rights import EVERYTHING, Rights, mqtt_rights
from moodwire_server.logins.roster import Logins
from moodwire_server.ports import LOOPBACK

# No other login can begin with an underscore.
OWN_NAME = "_moodwire"
STREAMS_NAME = "_streams"
STREAMS_INBOX = "_INBOX.streams"
CREATE_STREAM = "$JS.API.STREAM.CREATE"
# No wildcard matches a topic that begins with a dollar sign.
PROBE_TOPIC = "$moodwire/probe"
# Paths are relative to the broker's folder, so that no user's text gets into the file.
CERT_FILE = "cert.pem"
KEY_FILE = "key.pem"

_ANY_FREE_PORT = -1
_HANDSHAKE_SECONDS = 10
_MAX_SUBSCRIPTIONS = 100_000
"""At QoS 1. NATS's own limit is 1,000."""


def nats_config(host: str, port: int, *, tls: bool, logins: Logins, own_hash: str) -> bytes:
    mqtt: dict[str, Any] = {"host": host, "port": port or _ANY_FREE_PORT}
    if tls:
        mqtt["tls"] = {"cert_file": CERT_FILE, "key_file": KEY_FILE, "timeout": _HANDSHAKE_SECONDS}
    config = {
        "server_name": "moodwire",
        "host": LOOPBACK,
        "port": _ANY_FREE_PORT,
        "logtime": False,
        "jetstream": {"store_dir": ".", "limits": {"default_max_consumers": _MAX_SUBSCRIPTIONS}},
        "mqtt": mqtt,
    }
    if logins is not None:
        own = Rights([*EVERYTHING.reads, PROBE_TOPIC], [*EVERYTHING.publishes, PROBE_TOPIC])
        users = [_user(OWN_NAME, own_hash, own), _maker_of_streams(own_hash)]
        for login in logins.values():
            if rights := mqtt_rights(login.name, login.role):
                users.append(_user(login.name, login.bcrypt, rights))
        config["authorization"] = {"users": users, "timeout": _HANDSHAKE_SECONDS}
    return json.dumps(config, indent=1).encode()


def _user(name: str, hashed: str, rights: Rights) -> dict[str, Any]:
    return {
        "user": name,
        "password": hashed,
        # NATS's own protocol has ways to read and write that these rules were not made for.
        "allowed_connection_types": ["MQTT"],
        "permissions": {
            "subscribe": {"allow": _subjects(rights.reads)},
            "publish": {"allow": _subjects(rights.publishes)},
        },
    }


def _maker_of_streams(hashed: str) -> dict[str, Any]:
    return {
        "user": STREAMS_NAME,
        "password": hashed,
        "allowed_connection_types": ["STANDARD"],
        "permissions": {
            "subscribe": {"allow": [STREAMS_INBOX]},
            "publish": {"allow": [f"{CREATE_STREAM}.*"]},
        },
    }


def _subjects(filters: list[str]) -> list[str]:
    subjects = [name.translate(str.maketrans("/+#", ".*>")) for name in filters]
    # `a/#` also matches `a`, which `a.>` does not.
    return subjects + [subject.removesuffix(".>") for subject in subjects if subject.endswith(">")]
