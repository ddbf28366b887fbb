"""A real server, with independent clients on both of its sides."""

import json
from contextlib import ExitStack
from urllib.parse import urlsplit

import httpx
import psutil
from prometheus_client.parser import text_string_to_metric_families
from websockets.sync.client import connect

from moodwire_server.service import Service
from tests.support.brokers import Listener
from tests.support.messages import SESSION, state
from tests.support.waiting import wait_for


def service(data_dir, **changes):
    options = {"host": "127.0.0.1", "port": 0, "mqtt_port": 0, "broker": None, "db": None}
    return Service(**options | changes, data_dir=data_dir)


class Server:
    def __init__(self, data_dir, **changes):
        self.service = service(data_dir, **changes)

    def __enter__(self):
        with ExitStack() as stack:
            stack.enter_context(self.service)
            assert self.service.subscribed.wait(30)
            self.url = self.service.url
            self.port = urlsplit(self.url).port
            self.mqtt_port = urlsplit(self.service.broker_url).port
            self.http = stack.enter_context(
                httpx.Client(base_url=self.url, trust_env=False, timeout=30)
            )
            self.mqtt = stack.enter_context(Listener(self.mqtt_port))
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._stack.close()

    def send(self, kind, *messages, device="desk"):
        """Publish, and wait until the server has taken the messages in."""
        expected = self.metric("moodwire_messages_total", kind=kind) + len(messages)
        for message in messages:
            name = message["device"] if isinstance(message, dict) else device
            retain = kind in ("status", "availability")
            self.mqtt.publish(f"moodwire/{name}/{kind}", message, retain)
        wait_for(lambda: self.metric("moodwire_messages_total", kind=kind) >= expected)

    def store(self, *states):
        self.send("emotion", *states)
        self.await_stored(states[-1])

    def await_stored(self, last):
        assert self.service.wait_until_stored(last["device"], last["session"], last["seq"], 30)

    def api(self, path, **params):
        return self.http.get(f"/api/v1/{path}", params=params).raise_for_status().json()

    def items(self, path, **params):
        return self.api(path, **params)["items"]

    def metric(self, name, **labels):
        families = text_string_to_metric_families(self.http.get("/metrics").text)
        samples = [sample for family in families for sample in family.samples]
        return next(s.value for s in samples if (s.name, s.labels) == (name, labels))

    def live(self, query="", **options):
        return connect(f"ws://127.0.0.1:{self.port}/api/v1/live{query}", proxy=None, **options)


def nats_under(pid, port=None):
    """The embedded broker's process. With `port`, the one that listens there."""
    (nats,) = [
        child
        for child in psutil.Process(pid).children(recursive=True)
        if "nats" in child.name()
        and (port is None or port in (socket.laddr.port for socket in child.net_connections()))
    ]
    return nats


def frame(websocket):
    return json.loads(websocket.recv(30))


def nth(seq, **changes):
    return state(seq=seq, offset=seq + 2.0, measures={}, artifacts=[], markers=[]) | changes


def unread(seq, status):
    return nth(seq, status=status, emotion=None, confidence=None, valence=None, arousal=None)


def only_measures(seq, measures):
    return unread(seq, "ok") | {"calibrated": True, "measures": measures}


def measure(**changes):
    return {
        "title": "Flow",
        "high": "playing the piano",
        "low": "rest",
        "source": "wearer",
        "trust": "good",
        "summary": "It tells the two apart.",
    } | changes


def baseline(**changes):
    summary = "The first minute of this session."
    return {"kind": "anchored", "summary": summary, "learning": False} | changes


def marks(*labels, offset=1.5):
    return [{"offset": offset, "label": label} for label in labels]


def backlog(states):
    return {"schema": 1, "device": states[0]["device"], "states": states}


def status(**changes):
    evidence = {
        "dataset": "SAM 40",
        "contrast": "arithmetic against rest",
        "people": 40,
        "auc": 0.78,
        "ci95": [0.73, 0.83],
        "left_out": False,
    }
    return {
        "schema": 1,
        "device": "desk",
        "session": SESSION,
        "started": "2026-12-21T10:08:08.250Z",
        "link": "streaming",
        "detail": None,
        "source": "cyton",
        "origin": "live",
        "sfreq": 250.0,
        "duration": None,
        "assumed": None,
        "ending": None,
        "band_powers": None,
        "battery": None,
        "hop": 1.0,
        "smoothing": None,
        "baseline": None,
        "channels": ["F3", "F4"],
        "montage": None,
        "bad_channels": [],
        "model": "starter-1",
        "model_summary": "A small network trained on other people.",
        "trust": {
            "arousal": {"level": "fair", "summary": "Often right.", "evidence": [evidence]},
            "valence": {"level": "weak", "summary": "A little above chance.", "evidence": []},
        },
        "measures": {},
        "wearer": None,
        "verdicts": {},
        "warnings": [],
        "calibration": None,
        "tasks": [],
        "signal_on_request": False,
        "dropped": 0,
        "seq": None,
    } | changes


def one_axis(*, unproven=True):
    """The `trust` of a model whose valence is unproven, or which has none."""
    [seen] = status()["trust"]["arousal"]["evidence"]
    unseen = seen | {"dataset": "STEW", "contrast": "multitasking against rest", "auc": 0.74}
    summary = "It scores 0.74. Arousal here means effort against rest. It errs."
    evidence = [seen, unseen | {"left_out": True}]
    arousal = {"level": "fair", "summary": summary, "evidence": evidence}
    valence = {"level": "unproven", "summary": "No better than chance.", "evidence": []}
    return {"arousal": arousal} | ({"valence": valence} if unproven else {})


def signal(**changes):
    shared = ("schema", "device", "session", "seq", "time", "offset", "origin")
    return {name: state()[name] for name in shared} | {
        "channels": {
            "F3": {"quality": 1.0, "fault": None, "rms": 11.5, "contact": None, "in_use": True},
            "F4": {"quality": 0.0, "fault": "flat", "rms": 0.0, "contact": None, "in_use": True},
        },
        "bands": None,
        "alpha_asymmetry": None,
        **changes,
    }
