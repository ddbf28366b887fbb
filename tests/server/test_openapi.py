"""Schemathesis sends what the OpenAPI document allows, and what it does not."""

import itertools
import json

import httpx
import pytest
import requests
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode

from moodwire_server.player import Unplayable
from moodwire_server.web.access import throttle
from tests.server.agent import face
from tests.server.harness import measure, nth, status
from tests.server.logins import Client, add_logins, running
from tests.support.up import idle_local_agent

N_EXAMPLES = 15
CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
    "negative_data_rejection",
]


class Player:
    def play(self, uploads, settings, **_):
        raise Unplayable("It has no rate.", "rate")


class Target:
    """A server with logins, which supplies things that exist, as a random id finds none."""

    def __init__(self, server, logins, http):
        self.server, self.logins, self.http = server, logins, http
        self._numbers = itertools.count()

    def parameters_for(self, path):
        if "/replays/" in path:
            for replay in self.http.get("/api/v1/replays").json()["items"]:
                self.http.delete(f"/api/v1/replays/{replay['id']}")
            return {"id": self.http.post("/api/v1/replays").json()["id"]}
        if "/wearers/" in path:
            return {"id": self.http.post("/api/v1/wearers", json={"name": "Ada"}).json()["id"]}
        sessions = self.http.get("/api/v1/sessions").json()["items"]
        session = sessions[0]["id"] if sessions else self._new_session()
        return {"id": "desk" if "/devices/" in path else session}

    def _new_session(self):
        session = f"s{next(self._numbers)}"
        said = status(session=session, measures={"flow": measure()}, verdicts=face())
        own = {"session": session, "measures": {"flow": 0.5, "bare": 1.0}}
        with Client(self.server.broker_url, self.logins["desk"]) as device:
            device.publish("moodwire/desk/status", json.dumps(said))
            for seq in range(3):
                device.publish("moodwire/desk/emotion", json.dumps(nth(seq, **own)))
            device.publish("moodwire/desk/availability", "offline")  # So that no command waits.
        assert self.server.wait_until_stored("desk", session, 2, 30)
        return session


@pytest.fixture
def target(data_dir, monkeypatch):
    monkeypatch.setattr(throttle, "WINDOW_SECONDS", 0)
    logins = add_logins(data_dir, {"desk": "device", "olga": "operator"})
    with (
        idle_local_agent(data_dir, monkeypatch) as (agent, _),
        running(data_dir, player=Player(), agent=agent) as server,
        httpx.Client(base_url=server.url, auth=logins["olga"], trust_env=False) as http,
    ):
        yield Target(server, logins, http)


def fuzz(operation, target, session):
    """The statuses of the answers, all of which have passed the checks."""
    checks = schemathesis.checks.CHECKS.get_by_names(CHECKS)
    modes = [operation.as_strategy(generation_mode=mode) for mode in GenerationMode]
    statuses = set()

    @settings(
        max_examples=N_EXAMPLES, phases=[Phase.generate], suppress_health_check=list(HealthCheck)
    )
    @given(st.one_of(modes), st.integers(0, 3))
    def attempt(case, luck):
        if luck < 3 and "id" in (case.path_parameters or {}):
            case.path_parameters |= target.parameters_for(case.path)
        answer = case.call(target.server.url, session=session, allow_redirects=False)
        case.validate_response(answer, checks=checks)
        statuses.add(answer.status_code)

    attempt()
    return statuses


def test_every_answer_is_as_documented_and_none_is_a_crash(target):
    schemathesis.checks.load_all_checks()
    document = target.http.get("/openapi.json").json()
    # The login is the session's, and is not for schemathesis to vary.
    schema = schemathesis.openapi.from_dict(document | {"security": []})
    with requests.Session() as session:
        session.auth, session.trust_env = target.logins["olga"], False
        statuses = [fuzz(each.ok(), target, session) for each in schema.get_all_operations()]
    assert set().union(*statuses) >= {200, 201, 204, 404, 422}


def test_a_wrong_method_is_answered_with_all_the_right_ones(target):
    for path, allowed in [
        ("/api/v1/sessions/any", "GET, PATCH, DELETE"),
        ("/api/v1/replays", "GET, POST"),
        ("/assets/common/page.css", "GET, HEAD"),
    ]:
        answer = target.http.put(path)
        assert (answer.status_code, answer.headers["allow"]) == (405, allowed)
