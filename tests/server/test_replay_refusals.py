"""A page that cannot replay says so before a file is chosen."""

from playwright.sync_api import expect


def test_a_server_that_plays_no_recordings_offers_no_choice(server, page):
    page.goto(f"{server.url}/sessions")
    zone = page.get_by_role("region", name="Replay a recording")
    expect(zone).to_contain_text("This server replays no recordings")
    expect(zone.get_by_role("button")).to_have_count(0)
