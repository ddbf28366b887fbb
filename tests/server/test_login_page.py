import json

import pytest
from playwright.sync_api import expect

from moodwire_server.logins.credentials import Credentials
from tests.server.agent import PATIENT
from tests.server.harness import nth
from tests.server.logins import Client, add_logins, running
from tests.support.browser import assert_accessible
from tests.support.messages import SESSION


@pytest.fixture
def closed(data_dir):
    logins = add_logins(data_dir)
    # The player is never asked to play: it only makes the server offer replays.
    with (
        running(data_dir, player=object()) as server,
        Client(server.broker_url, logins["desk"]) as device,
    ):
        device.publish("moodwire/desk/status", json.dumps(PATIENT))
        device.publish("moodwire/desk/availability", "online")
        device.publish("moodwire/desk/emotion", json.dumps(nth(0)))
        assert server.wait_until_stored("desk", SESSION, 0, 30)
        yield server, logins


def log_in(page, name, password):
    page.get_by_label("Name").fill(name)
    page.get_by_label("Password").fill(password)
    page.get_by_role("button", name="Log in").click()


def test_an_operator_logs_in_marks_a_moment_and_logs_out(closed, page):
    server, logins = closed
    page.goto(f"{server.url}/#device=desk")
    log_in(page, "olga", "a guess")
    expect(page.get_by_role("main").get_by_role("alert")).to_contain_text("password is wrong")
    assert_accessible(page)
    log_in(page, *logins["olga"])
    expect(page.locator("#connection")).to_have_text("Connected")
    assert page.url.endswith("#device=desk")
    expect(page.get_by_role("button", name="Show traces")).to_be_visible()
    expect(page.locator("#replay")).not_to_be_empty()
    page.get_by_role("button", name="Add marker").click()
    expect(page.locator(".markers li")).to_have_count(1)
    page.get_by_role("button", name="Log out olga").click()
    expect(page.get_by_role("heading", name="Log in")).to_be_visible()


def test_a_viewer_sees_no_controls_and_the_login_form_once_removed(closed, page, data_dir):
    server, logins = closed
    marker = {"data": {"offset": 1, "note": "Tea"}}
    claim = dict(zip(("name", "password"), logins["olga"], strict=True))
    page.request.post(f"{server.url}/api/v1/login", data=claim)
    assert page.request.post(f"{server.url}/api/v1/sessions/{SESSION}/markers", **marker).ok
    page.context.clear_cookies()

    page.goto(f"{server.url}/sessions#{SESSION}")
    log_in(page, *logins["vera"])
    expect(page.locator(".markers").get_by_role("button")).to_contain_text(["Tea"])
    for name in ("Rename…", "Delete…", "Add marker", "Remove"):
        expect(page.get_by_role("button", name=name)).to_have_count(0)

    page.get_by_role("link", name="All sessions").click()
    expect(page.get_by_text("Replaying a recording takes an operator")).to_be_visible()

    page.get_by_role("link", name="Live", exact=True).click()
    expect(page.locator(".now .emotion")).to_have_text("calm", ignore_case=True)
    expect(page.get_by_role("button")).to_have_text(["Log out vera (viewer)"])
    Credentials(data_dir).remove("vera")
    expect(page.get_by_role("heading", name="Log in")).to_be_visible()
