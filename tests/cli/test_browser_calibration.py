"""The dashboard's wizard, driving the agent of a real `moodwire up`."""

import re

from playwright.sync_api import expect

from tests.support.browser import assert_accessible, chromium, page  # noqa: F401
from tests.support.commands import Running, moodwire


def test_a_wearer_calibrates_from_the_page_and_the_feed_follows(page):  # noqa: F811
    def press(name, step):
        expect(page.locator(f'.wizard[data-step="{step}"]')).to_be_visible()
        page.get_by_role("button", name=name).click()

    def begin(task, **fields):
        page.get_by_role("button", name="Calibrate…").click()
        page.get_by_role("radio", name=task).check()
        for label, text in fields.items():
            page.get_by_role("textbox", name=label).fill(text)
        page.get_by_label("Seconds in each").fill("10")
        page.get_by_role("button", name="Begin").click()
        press("Continue", "fit")

    with Running("up", "--speed", 8, "--no-browser", "--port", 0, "--mqtt-port", 0) as up:
        up.wait_for_output("Feed ")
        page.goto(re.search(r"Dashboard +(\S+)", up.output)[1])
        expect(page.get_by_role("link", name="Connect a headset…")).to_be_in_viewport()
        page.get_by_role("button", name="Show traces").click()
        expect(page.locator(".rows path")).to_have_count(10)
        expect(page.locator('.card[data-phase="ok"]')).to_be_visible()

        page.get_by_role("button", name="New baseline…").click()
        page.get_by_role("button", name="Start the minute").dblclick()
        expect(page.locator('.baseline[data-learning="true"]')).to_contain_text("was asked for")
        expect(page.locator(".markers li")).to_have_text([re.compile("New baseline")])

        begin("Full", Wearer="<i>Ada")
        press("Skip block", "ready")
        for block, (rating, button) in enumerate([("2", "Save rating"), ("8", "Finish early")], 1):
            expect(page.locator(".wizard")).to_contain_text(f"{block} of 12")
            press("Start block", "ready")
            for question in ("How pleasant?", "How activated?"):
                page.get_by_role("radiogroup", name=question).get_by_role(
                    "radio", name=rating
                ).check()
            press(button, "rating")
        expect(page.locator('.wizard [data-verdict="valence"]')).to_contain_text("too few to test")
        assert_accessible(page)
        press("Close", "done")
        expect(page.locator(".now .calibrated")).to_be_visible()
        expect(page.locator(".profile")).to_contain_text("<i>Ada")

        begin("A measure", **{"State to teach": "<b>zen"})
        press("Start block", "ready")
        expect(page.locator(".wizard")).to_contain_text(re.compile("block [3-9] of 12"))
        press("Finish early", "block")
        expect(page.locator(".wizard [data-verdict]")).to_contain_text("<b>zen")

        page.get_by_role("button", name="Switch wearer…").click()
        wearers = page.get_by_role("combobox", name="Wearer")
        expect(wearers.get_by_role("option")).to_have_text(["<i>Ada", "Someone new…"])
        wearers.select_option(label="Someone new…")
        page.get_by_role("textbox", name="Wearer").fill("Bo")
        page.get_by_role("button", name="Use this profile").click()
        expect(page.locator(".source")).to_contain_text("worn by Bo")
        expect(page.locator("[data-verdict]:visible")).to_have_count(0)
        assert up.interrupt() == 0
    assert re.search("<i>Ada.*<b>zen", moodwire("profiles").stdout)
