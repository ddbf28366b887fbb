from playwright.sync_api import expect

from moodwire_bridge.sources import DRIVERS
from moodwire_cli.connect.choice import described
from tests.server.agent import PATIENT, calibration
from tests.server.harness import nth, one_axis, only_measures, unread
from tests.support.browser import assert_accessible


def start(server, *devices):
    server.send("status", *[PATIENT | {"device": device} for device in devices])
    server.send("emotion", *[nth(0, device=device) for device in devices])


def test_tiles_lead_to_a_card_and_back_by_keyboard(server, page):
    start(server, "a", "b10", "b9", "c")
    server.send("emotion", unread(1, "poor_signal") | {"device": "b10"})
    server.send("status", PATIENT | {"device": "c", "calibration": calibration("fit")})
    server.send("emotion", only_measures(1, {"flow": 0.9}) | {"device": "b9"})
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(server.url)
    headlines = page.locator(".headline")
    expect(headlines).to_have_text(["calm", "flow: high", "Poor signal", "Calibrating"])
    server.send("status", PATIENT | {"device": "a", "trust": one_axis()})
    expect(page.locator('[data-tile="a"]')).to_have_text("a quiet arousal 22% · headset")

    tile = page.locator('[data-tile="a"] a')
    tile.focus()
    server.send("status", PATIENT | {"device": "a", "link": "ended"})
    expect(headlines).to_have_text(["flow: high", "Poor signal", "Calibrating", "Ended"])
    expect(page.locator(".tally")).to_contain_text("3 running, of which 1 needs attention")
    assert_accessible(page)
    page.keyboard.press("Enter")
    expect(page).to_have_url(f"{server.url}/#device=a")
    expect(page.get_by_role("heading", name="a", exact=True)).to_be_focused()
    expect(page.locator(".timeline")).to_have_attribute("data-states", "1")
    page.get_by_role("link", name="All devices").press("Enter")
    expect(tile).to_be_focused()


def test_hundreds_of_devices_cost_no_card_and_no_request(server, page):
    server.send("emotion", *[nth(0, device=f"seat-{number}") for number in range(200)])
    urls = []
    page.on("request", lambda request: urls.append(request.url))
    page.goto(server.url)
    expect(page.locator("[data-tile]")).to_have_count(200)
    assert page.locator(".card").count() == 0
    assert [url for url in urls if "/api/v1/sessions/" in url] == []


def test_a_third_device_does_not_take_away_a_card_that_is_in_use(server, page):
    start(server, "b")
    page.goto(server.url)
    page.get_by_label("Note for a marker").fill("half")
    start(server, "a")
    expect(page.locator(".name")).to_have_text(["a", "b"])
    start(server, "c")
    expect(page).to_have_url(f"{server.url}/#device=b")
    page.keyboard.type(" done")
    expect(page.get_by_label("Note for a marker")).to_have_value("half done")


def test_a_link_to_an_unknown_device_waits_for_it(server, page):
    page.goto(f"{server.url}/#device=late")
    expect(page.get_by_text("No device named “late” yet")).to_be_visible()
    start(server, "other", "late")
    expect(page.locator(".name")).to_have_text(["late"])


def test_an_ended_simulator_makes_way_for_a_headset(server, page):
    server.send("status", PATIENT | {"device": "sim", "origin": "simulated", "link": "ended"})
    page.goto(server.url)
    expect(page.locator(".name")).to_have_text(["sim"])
    start(server, "headset")
    expect(page.locator(".name")).to_have_text(["headset"])

    back = page.get_by_role("link", name="All devices")
    page.goto(f"{server.url}/#device=sim")
    expect(page.locator(".name")).to_have_text(["sim"])
    expect(back).to_be_visible()
    page.goto(f"{server.url}/#device=headset")
    expect(page.locator(".name")).to_have_text(["headset"])
    expect(back).to_be_hidden()


def test_a_card_calls_a_headset_what_the_headset_page_calls_it(server, page):
    page.goto(server.url)
    for source in [f"{word}:A:1" for word in DRIVERS]:
        server.send("status", PATIENT | {"source": source})
        expect(page.locator(".source")).to_contain_text(f"{described(source)[1]} · ")
    server.send("status", PATIENT | {"source": "muse:1.csv", "origin": "replay"})
    expect(page.locator(".source")).to_contain_text("muse:1.csv")
