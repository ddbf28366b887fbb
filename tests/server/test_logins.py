"""Logins on HTTP, and as they change under a running server."""

import base64
import json
import logging
import os
import socket

import httpx
import psutil
import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from moodwire_server.broker import tether
from moodwire_server.logins.credentials import Credentials
from moodwire_server.web.access import throttle, visitors
from tests.server.harness import frame, nats_under, nth
from tests.server.logins import Client, Refused, add_logins, running
from tests.support.messages import SESSION
from tests.support.waiting import wait_for


def http(server, login=None, **options):
    return httpx.Client(base_url=server.url, auth=login, trust_env=False, timeout=30, **options)


def code(server, login=None, path="/api/v1/devices"):
    with http(server, login) as client:
        return client.get(path).status_code


def live(server, login=None, **headers):
    if login:
        headers["Authorization"] = "Basic " + base64.b64encode(":".join(login).encode()).decode()
    url = server.url.replace("http", "ws") + "/api/v1/live"
    return connect(url, additional_headers=headers, proxy=None)


def log_in(client, login):
    answer = client.post("/api/v1/login", json={"name": login[0], "password": login[1]})
    return answer.raise_for_status().headers["set-cookie"]


def assert_thrown_out(websocket):
    with pytest.raises(ConnectionClosed, match="1008"):
        list(iter(lambda: frame(websocket), None))


def admits(url, login=None):
    try:
        with Client(url, login):
            return True
    except (Refused, OSError):
        return False


@pytest.fixture(scope="module")
def closed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    logins = add_logins(folder)
    with running(folder, ws_port=0) as server:
        with Client(server.broker_url, logins["desk"]) as device:
            device.publish("moodwire/desk/emotion", json.dumps(nth(0)))
        assert server.wait_until_stored("desk", SESSION, 0, 30)
        yield server, logins


@pytest.fixture(autouse=True)
def forgiving(monkeypatch):
    monkeypatch.setattr(throttle, "WINDOW_SECONDS", 0)


def operations(server, logins):
    """All that the API documents, so that a new route cannot be forgotten."""
    with http(server, logins["vera"]) as client:
        paths = client.get("/openapi.json").json()["paths"]
    return [
        (method.upper(), path.format(id=SESSION, marker=1))
        for path, methods in paths.items()
        for method in methods
        if (method, path) != ("get", "/healthz") and (method == "get" or "login" not in path)
    ]


def test_without_a_login_only_health_and_the_pages_code_are_served(closed):
    server, logins = closed
    pages = [("GET", path) for path in ("/", "/sessions", "/docs", "/openapi.json", "/nothing")]
    with http(server) as stranger:
        for method, path in operations(server, logins) + pages:
            answer = stranger.request(method, path)
            assert answer.status_code == 401, path
            assert answer.headers["www-authenticate"].startswith("Basic")
        assert "moodwire credentials add" in answer.json()["detail"]
        assert stranger.get("/healthz").json()["status"] == "ok"
        assert stranger.get("/assets/%2e%2e/api/v1/devices").status_code == 404
    with pytest.raises(InvalidStatus, match="403"), live(server):
        pass


def test_a_viewer_changes_nothing_and_reads_all_but_raw_eeg_and_profiles(closed):
    server, logins = closed
    private = ("/api/v1/recordings", "/api/v1/wearers")
    with http(server, logins["vera"]) as viewer:
        for method, path in operations(server, logins):
            expected = 200 if method == "GET" and not path.startswith(private) else 403
            if expected == 200 and "/sittings/" in path:
                path, expected = "/api/v1/sittings/1", 404
            assert viewer.request(method, path).status_code == expected, path
        assert viewer.get("/api/v1/login").json() == {"name": "vera", "role": "viewer"}
    with http(server, logins["olga"]) as operator:
        renamed = operator.patch(f"/api/v1/sessions/{SESSION}", json={"name": "Tea"})
        assert renamed.json()["name"] == "Tea"


@pytest.mark.parametrize(("name", "kinds"), [("vera", set()), ("olga", {"preview"})])
def test_only_an_operator_gets_raw_traces(closed, name, kinds):
    server, logins = closed
    preview = {"schema": 1, "device": "desk", "session": SESSION, "offset": 2.0, "sfreq": 128.0}
    preview |= {"traces": {"F3": [1.0, 2.0]}}
    seen = []
    with live(server, logins[name]) as websocket, Client(server.broker_url, logins["desk"]) as desk:
        seq = frame(websocket)["data"][0]["state"]["seq"]
        websocket.send('{"traces": ["desk"]}')
        assert websocket.ping().wait(30)
        while seen.count("emotion") < 5:
            desk.publish("moodwire/desk/preview", json.dumps(preview))
            desk.publish("moodwire/desk/emotion", json.dumps(nth(seq := seq + 1)))
            seen += [*iter(lambda: frame(websocket)["kind"], "emotion"), "emotion"]
    assert set(seen) & {"preview"} == kinds


def test_logins_for_mqtt_do_not_open_http(closed):
    server, logins = closed
    assert [code(server, logins[name]) for name in ("desk", "lamp", "store")] == [403] * 3
    assert code(server, ("_moodwire", server.own_broker_url.split(":")[2].split("@")[0])) == 401


@pytest.mark.parametrize(
    "header",
    [b"Basic", b"Basic !", b"Basic \xff", b"Basic //79", b"Bearer x", b"Basic " + b"dmVyYToA" * 99],
)
def test_a_malformed_login_is_only_a_wrong_one(closed, header):
    with http(closed[0], headers={"Authorization": header}) as client:
        assert client.get("/api/v1/devices").status_code == 401


def test_a_login_does_not_lift_the_host_and_origin_checks(closed):
    server, logins = closed
    with http(server) as browser:
        cookie = log_in(browser, logins["olga"])
        assert "HttpOnly" in cookie
        assert browser.get("/", headers={"Host": "other.example"}).status_code == 403
        foreign = {"Origin": "https://other.example"}
        assert browser.delete(f"/api/v1/sessions/{SESSION}", headers=foreign).status_code == 403
        assert browser.post("/api/v1/login", headers=foreign).status_code == 403
    with pytest.raises(InvalidStatus), live(server, Cookie=cookie.split(";")[0], **foreign):
        pass


def test_logging_out_ends_the_cookie_and_its_websocket(closed):
    server, logins = closed
    with http(server) as browser:
        cookie = log_in(browser, logins["vera"]).split(";")[0]
        with live(server, Cookie=cookie) as websocket:
            assert browser.delete("/api/v1/login").status_code == 204
            assert_thrown_out(websocket)
        assert browser.get("/api/v1/devices", headers={"Cookie": cookie}).status_code == 401


def test_a_browser_must_log_in_again_in_time_or_when_too_many_follow_it(closed, monkeypatch):
    server, logins = closed
    with http(server) as first, http(server) as second:
        monkeypatch.setattr(visitors, "MAX_BROWSERS_OF_A_LOGIN", 1)
        log_in(first, logins["vera"])
        log_in(second, logins["vera"])
        assert [each.get("/metrics").status_code for each in (first, second)] == [401, 200]
        monkeypatch.setattr(visitors, "VISIT_SECONDS", -1)
        log_in(second, logins["vera"])
        assert second.get("/metrics").status_code == 401


def test_wrong_passwords_are_hashed_only_so_often_and_a_right_one_only_once(data_dir, monkeypatch):
    logins, hashed, matches = add_logins(data_dir, {"vera": "viewer"}), [], visitors.matches
    monkeypatch.setattr(visitors, "matches", lambda *pair: hashed.append(1) or matches(*pair))
    monkeypatch.setattr(throttle, "WINDOW_SECONDS", 3600)
    with running(data_dir) as server, http(server) as client:

        def answer(login):
            return client.get("/api/v1/devices", auth=login).status_code

        assert [answer(logins["vera"]) for _ in range(5)] == [200] * 5
        assert [answer(("vera", f"guess{n}")) for n in range(30)] == [401] * 10 + [429] * 20
        assert answer(logins["vera"]) == 200
        assert len(hashed) == 11


def test_failures_from_many_addresses_are_limited_too(monkeypatch):
    monkeypatch.setattr(throttle, "WINDOW_SECONDS", 3600)
    limit = throttle.Throttle()
    for address in map(str, range(500)):
        assert limit.allows(address)
        limit.note_failure(address)
    assert not limit.allows("another")


def test_the_brokers_other_ports_are_no_way_round(closed):
    server, logins = closed
    assert not admits(server.ws_url)
    assert admits(server.ws_url, logins["lamp"])
    with connect(server.ws_url, origin="https://other.example", subprotocols=["mqtt"], proxy=None):
        pass  # With logins, an app's page may come from anywhere.

    mqtt_port = int(server.broker_url.rpartition(":")[2])
    (own,) = {
        each.laddr
        for each in nats_under(os.getpid(), mqtt_port).net_connections()
        if each.status == psutil.CONN_LISTEN and each.laddr.port != mqtt_port
    }
    assert own.ip == "127.0.0.1"
    for login in ({}, dict(zip(("user", "pass"), logins["olga"], strict=True))):
        with socket.create_connection(own) as native, native.makefile("rb") as answers:
            native.sendall(f"CONNECT {json.dumps(login)}\r\nPING\r\n".encode())
            assert answers.readline().startswith(b"INFO")
            assert b"Authorization Violation" in answers.readline()


def test_the_first_login_closes_a_running_server(data_dir):
    with (
        running(data_dir) as server,
        Client(server.broker_url) as stranger,
        live(server) as websocket,
    ):
        assert code(server) == 200
        logins = add_logins(data_dir, {"desk": "device", "vera": "viewer"})
        assert (code(server), code(server, logins["vera"])) == (401, 200)
        assert_thrown_out(websocket)
        wait_for(lambda: not stranger.is_connected())
        assert not admits(server.broker_url)
        wait_for(lambda: admits(server.broker_url, logins["desk"]))
        with Client(server.broker_url, logins["desk"]) as device:
            device.publish("moodwire/desk/emotion", json.dumps(nth(0)))
        assert server.wait_until_stored("desk", SESSION, 0, 30)


@pytest.mark.parametrize("method", sorted({tether.METHOD, "guard"}))
def test_a_removed_login_is_thrown_out_everywhere_and_nobody_else(data_dir, method, monkeypatch):
    monkeypatch.setattr(tether, "METHOD", method)
    logins = add_logins(data_dir)
    with running(data_dir, ws_port=0) as server, http(server) as browser:
        cookie = log_in(browser, logins["olga"]).split(";")[0]
        with (
            Client(server.broker_url, logins["olga"]) as by_tcp,
            Client(server.ws_url, logins["olga"]) as by_websocket,
            Client(server.broker_url, logins["lamp"]) as bystander,
            live(server, logins["olga"]) as by_password,
            live(server, Cookie=cookie) as by_cookie,
        ):
            Credentials(data_dir).remove("olga")
            renewed = add_logins(data_dir, {"olga": "operator"})["olga"]
            assert browser.get("/api/v1/devices").status_code == 401
            assert (code(server, logins["olga"]), code(server, renewed)) == (401, 200)
            assert_thrown_out(by_password)
            assert_thrown_out(by_cookie)
            wait_for(lambda: not by_tcp.is_connected() and not by_websocket.is_connected())
            wait_for(lambda: admits(server.broker_url, renewed))
            assert not admits(server.broker_url, logins["olga"])
            bystander.round_trip()


@pytest.mark.parametrize(
    "lose",
    [
        lambda credentials: credentials.remove("olga"),
        lambda credentials: credentials.path.unlink(),
        lambda credentials: credentials.path.write_text("{"),
    ],
    ids=["removed", "deleted", "damaged"],
)
def test_losing_the_last_login_never_opens_a_running_server(data_dir, lose):
    login = add_logins(data_dir, {"olga": "operator"})["olga"]
    with running(data_dir) as server, Client(server.broker_url, login) as operator:
        lose(Credentials(data_dir))
        assert (code(server), code(server, login)) == (401, 401)
        wait_for(lambda: not operator.is_connected())
        assert not admits(server.broker_url)


def test_a_broker_that_dies_comes_back_with_the_present_logins(data_dir):
    with running(data_dir) as server:
        logins = add_logins(data_dir, {"lamp": "app"})
        wait_for(lambda: not admits(server.broker_url))
        port = int(server.broker_url.rpartition(":")[2])
        (nats := nats_under(os.getpid(), port)).kill()
        wait_for(lambda: not nats.is_running() and admits(server.broker_url, logins["lamp"]))
        assert not admits(server.broker_url)


def test_no_password_is_logged_stored_or_on_a_command_line(data_dir, caplog):
    caplog.set_level(logging.DEBUG, logger="moodwire_server")
    logins = add_logins(data_dir)
    with running(data_dir) as server:
        assert admits(server.broker_url, logins["desk"])
        assert not admits(server.broker_url, ("sofa", logins["desk"][1]))
        assert code(server, logins["olga"]) == 200
        files = {path: path.read_bytes() for path in data_dir.rglob("*") if path.is_file()}
        commands = [child.cmdline() for child in psutil.Process().children(recursive=True)]
        for path, content in files.items():
            if b"$2b$" in content or b"$7$" in content:
                assert path.stat().st_mode & 0o077 == 0, path
    own = server.own_broker_url.split(":")[2].split("@")[0]
    for password in [own, *(password for _, password in logins.values())]:
        assert password not in f"{files}{commands}{caplog.text}{server.broker_url}"
