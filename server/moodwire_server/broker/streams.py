"""Has nats-server keep its MQTT messages in memory, where a full disk cannot stop them.

It has no setting for that. It makes its streams on disk when the first MQTT client comes, but
takes those that it finds.
"""

import json
import socket
from typing import Any

from moodwire_server.broker import config
from moodwire_server.ports import LOOPBACK

_ANSWER_SECONDS = 10
# An app with a lasting session that never returns would otherwise fill the memory.
_QUEUED = {"retention": "interest", "max_bytes": 32 * 2**20}
_LATEST = {"max_msgs_per_subject": 1}
_STREAMS: dict[str, dict[str, Any]] = {
    "$MQTT_sess": {"subjects": ["$MQTT.sess.>"], **_LATEST},
    "$MQTT_msgs": {"subjects": ["$MQTT.msgs.>"], **_QUEUED},
    "$MQTT_rmsgs": {"subjects": ["$MQTT.rmsgs.>"], **_LATEST},
    "$MQTT_out": {"subjects": ["$MQTT.out.>"], "retention": "interest"},
    "$MQTT_qos2in": {
        "subjects": ["$MQTT.qos2.in.>"],
        "discard": "new",
        "discard_new_per_subject": True,
        **_LATEST,
    },
}


def keep_in_memory(nats_port: int, password: str) -> bool:
    """False if a stream is left on disk, as when a client was quicker. It works there too."""
    login = {"user": config.STREAMS_NAME, "pass": password, "verbose": False}
    requests = [f"CONNECT {json.dumps(login)}", f"SUB {config.STREAMS_INBOX} 1"]
    for name, settings in _STREAMS.items():
        body = json.dumps({"name": name, "storage": "memory", **settings})
        requests += [f"PUB {config.CREATE_STREAM}.{name} {config.STREAMS_INBOX} {len(body)}", body]
    try:
        with (
            socket.create_connection((LOOPBACK, nats_port), _ANSWER_SECONDS) as link,
            link.makefile("rb") as lines,
        ):
            link.sendall("".join(f"{request}\r\n" for request in requests).encode())
            answers = (json.loads(line) for line in lines if line.startswith(b"{"))
            made = ["error" not in answer for _, answer in zip(_STREAMS, answers, strict=False)]
    except OSError:
        return False
    return sum(made) == len(_STREAMS)
