import pytest
from playwright.sync_api import expect

from tests.server.agent import TASKS, Agent, calibration, verdicts
from tests.server.harness import Server, nth, signal, unread
from tests.support.browser import assert_accessible
from tests.support.ports import free_port

COUNT_TONES = """{
  window.tones = 0;
  const start = OscillatorNode.prototype.start;
  OscillatorNode.prototype.start = function (when) { window.tones++; start.call(this, when); };
}"""


@pytest.fixture
def agent(server, page):
    with Agent(server) as running:
        server.send("emotion", nth(0))
        server.send("signal", signal())
        page.add_init_script(COUNT_TONES)
        page.goto(server.url)
        yield running


def press(page, name):
    page.get_by_role("button", name=name).click()


def go_to(agent, page, step, block=0, **changes):
    agent.report(calibration=calibration(step, block, **changes))
    expect(page.locator(f'.wizard[data-step="{step}"]')).to_be_visible()


def radio(page, question, value):
    return page.get_by_role("radiogroup", name=question).get_by_role("radio", name=str(value))


def test_a_whole_calibration_can_be_done_by_keyboard(agent, page):
    def keys(*names):
        for name in names:
            page.keyboard.press(name)

    title, wizard = page.locator(".wizard-title"), page.locator(".wizard")
    page.get_by_role("button", name="Calibrate…").press("Enter")
    page.keyboard.type(" Ada ")
    expect(page.get_by_role("radio")).to_have_count(1)  # This agent lists no tasks.
    keys("Tab", "Tab", "Space", "Tab", "2", "0")
    assert_accessible(page)
    keys("Enter")
    agent.answer("calibrate", wearer="Ada", task="full", block_seconds=20, own_media=True)

    go_to(agent, page, "fit")
    expect(title).to_be_focused()
    expect(page.locator(".head")).to_be_visible()
    for part in (".emotion", ".plot", ".timeline"):
        expect(page.locator(part)).to_be_hidden()
    keys("Tab", "Enter")
    agent.answer("next", ok=False, message="F4 is flat.")
    expect(wizard).to_contain_text("F4 is flat.")
    assert_accessible(page)
    keys("Enter")
    agent.answer("next")

    go_to(agent, page, "ready", 1, seconds=20)
    expect(wizard).to_contain_text("Instruction of ready.")
    expect(page.locator(".progress")).to_have_text("Calibration for Ada · block 1 of 8")
    keys("Tab", "Enter")
    agent.answer("next")

    go_to(agent, page, "block", 1, seconds=20, remaining=20)
    keys("Tab")
    go_to(agent, page, "block", 1, seconds=20, remaining=4.2, instruction="17 × 3?")
    expect(page.get_by_role("timer")).to_have_text("5 s left of 20")
    expect(page.locator(".instruction")).to_have_text("17 × 3?")
    expect(page.get_by_role("button", name="Skip block")).to_be_focused()
    assert page.evaluate("tones") == 0

    go_to(agent, page, "rating", 1)
    assert page.evaluate("tones") == 2
    expect(page.get_by_role("radio", checked=True)).to_have_count(0)
    keys("Tab", "ArrowRight", "ArrowRight", "Tab", "Space", "Enter")
    agent.answer("rate", valence=3, arousal=1)

    go_to(agent, page, "fitting", 8)
    go_to(agent, page, "done", 8, verdicts=verdicts())
    expect(title).to_be_focused()
    expect(wizard.locator('[data-verdict="arousal"] li')).to_have_text(
        ["Personal 88%", "Starter model 64%", "Chance 50%"]
    )
    expect(wizard.locator('[data-verdict="valence"]')).to_contain_text(
        "too little to tellYou rated no block as unpleasant.Personal no score"
    )
    assert_accessible(page)
    keys("Tab", "Enter")
    agent.answer("cancel")
    agent.report()
    expect(page.get_by_role("button", name="Calibrate…")).to_be_focused()
    expect(page.locator(".emotion")).to_be_visible()


def test_blocks_can_be_skipped_and_the_whole_finished_or_abandoned_on_a_phone(agent, page):
    page.set_viewport_size({"width": 360, "height": 740})
    page.emulate_media(color_scheme="dark")
    go_to(agent, page, "block", 2, seconds=40, remaining=9, wearer="<b>" + "w" * 60)
    assert_accessible(page)
    assert page.locator(".card").evaluate("card => card.scrollWidth <= card.clientWidth")
    assert page.locator("b").count() == 0
    page.get_by_role("button", name="Skip block").dblclick()
    agent.answer("skip")

    go_to(agent, page, "rating", 3, notice="A block was lost.")
    page.reload()
    expect(page.locator(".notice")).to_have_text("A block was lost.")
    radio(page, "How pleasant?", "9, pleasant").check()
    assert_accessible(page)
    press(page, "Save rating")  # Half a rating is not sent.
    press(page, "Skip rating")
    agent.answer("skip")
    go_to(agent, page, "rating", 4)
    expect(page.get_by_role("radio", checked=True)).to_have_count(0)

    press(page, "Finish early")
    agent.answer("finish", ok=False, message="Too few blocks.")
    expect(page.get_by_text("Too few blocks.")).to_be_visible()
    press(page, "Cancel calibration")
    press(page, "Keep calibrating")
    expect(page.get_by_role("button", name="Cancel calibration")).to_be_focused()
    press(page, "Cancel calibration")
    assert_accessible(page)
    press(page, "Discard the blocks")
    agent.report()
    expect(page.locator(".wizard")).to_be_hidden()
    agent.answer("cancel", message="The profile is unchanged.")
    expect(page.locator(".controls")).to_contain_text("The profile is unchanged.")


def test_the_dialog_offers_the_agents_tasks_and_takes_names_in_any_script(agent, page):
    wearer, state = "👩\u200d🔬" * 21 + "é", "深い\u3000集中\u00a0می\u200cروم"
    agent.report(tasks=TASKS, wearer="Ada")
    expect(page.locator(".source")).to_contain_text("Ada")
    press(page, "Calibrate…")
    press(page, "Begin")
    agent.answer("calibrate", wearer="Ada", task="effort", ok=False, message="Not now.")
    expect(page.get_by_role("dialog")).to_contain_text("Not now.")
    page.get_by_role("radio", name="Full").check()
    page.get_by_label("Use my own music").check()
    page.get_by_role("radio", name="A measure of your own").check()
    page.get_by_label("State to teach").fill(state)
    page.get_by_role("textbox", name="Wearer").fill(wearer + "x")
    press(page, "Begin")  # 65 characters are not sent.
    page.keyboard.press("End")
    page.keyboard.press("Backspace")
    assert_accessible(page)
    press(page, "Begin")
    agent.answer("calibrate", wearer=wearer, measure=state)


def test_blocks_that_follow_by_themselves_chime_and_can_be_fitted_again(server, agent, page):
    def at(step, block, **changes):
        told = calibration(step, block, task="face", seconds=10, **changes)
        agent.report(tasks=TASKS, calibration=told)
        expect(page.locator(".wizard-title")).to_have_text(told["title"])

    buttons = page.locator(".wizard button:visible")
    at("ready", 1)
    expect(page.locator(".hint")).to_contain_text("Each block takes 10 seconds")
    press(page, "Start block")
    agent.answer("next")
    at("block", 2, title="Smile")
    expect(buttons).to_have_text(["Skip block", "Cancel calibration"])
    at("block", 3, title="Frown", n_kept=1)
    press(page, "Cancel calibration")
    at("block", 4, title="Loose", n_kept=2)
    assert page.evaluate("tones") == 4
    expect(buttons).to_have_text(["Keep calibrating", "Discard the blocks"])
    expect(buttons.first).to_be_focused()

    at("failed", 4, title="Nothing to fit")
    expect(buttons).to_have_text(["Go on with more blocks", "Close"])
    at("failed", 4, n_kept=2)
    for name, action in [("Try again", "finish"), ("Go on", "next"), ("Close", "cancel")]:
        press(page, name)
        agent.answer(action, message=f"Did {action}.")
        expect(page.locator(".wizard .reply")).to_have_text(f"Did {action}.")

    at("fit", 3, n_kept=2)
    press(page, "Cancel calibration")
    expect(page.get_by_text("Discard all blocks?")).to_be_visible()
    page.keyboard.press("Escape")
    expect(buttons).to_have_text(["Continue", "Finish early", "Cancel calibration"])
    server.send("availability", "offline")
    expect(page.locator(".wizard .trouble")).to_contain_text("The finished blocks are kept")


def test_finishing_early_sends_the_rating_that_was_just_chosen(agent, page):
    agent.report(tasks=TASKS, calibration=calibration("rating", 1))
    expect(page.get_by_role("button", name="Save rating")).to_be_visible()
    expect(page.get_by_role("button", name="Finish early")).to_be_hidden()
    radio(page, "How activated?", 8).check()
    press(page, "Finish early")
    agent.answer("finish", arousal=8)


def test_a_calibration_that_fails_or_is_cut_short_says_so(server, agent, page):
    go_to(agent, page, "failed", 3, instruction="Every block was rated alike.")
    expect(page.locator(".instruction")).to_have_text("Every block was rated alike.")
    expect(page.locator(".wizard button:visible")).to_have_text(["Close"])
    go_to(agent, page, "ready", 1)
    server.send("availability", "offline")
    expect(page.locator(".wizard .trouble")).to_contain_text("The device is offline")
    expect(page.get_by_role("button", name="Start block")).to_be_disabled()
    agent.report(link="ended", calibration=calibration("ready", 1))
    expect(page.locator(".warnings")).to_contain_text("cut short")
    expect(page.locator(".emotion")).to_have_text("Ended")


def test_a_half_made_rating_outlasts_a_restart_of_the_server(data_dir, page):
    with Server(data_dir, port=free_port()) as server, Agent(server) as agent:
        page.goto(server.url)
        go_to(agent, page, "rating", 2)
        radio(page, "How pleasant?", 7).check()
    expect(page.locator(".wizard .trouble")).to_contain_text("out of reach")
    with Server(data_dir, port=server.port) as server:
        expect(page.locator(".wizard .trouble")).to_contain_text("offline")
        with Agent(server, calibration=calibration("rating", 2)) as agent:
            expect(page.locator(".wizard .trouble")).to_be_empty()
            expect(radio(page, "How pleasant?", 7)).to_be_focused()
            radio(page, "How activated?", 2).check()
            press(page, "Save rating")
            agent.answer("rate", valence=7, arousal=2)


def test_a_feeling_is_rated_without_sight_of_the_models_guess(server, agent, page):
    opener, why = page.get_by_role("button", name="Right now"), page.locator(".controls .trouble")
    opener.press("Enter")
    expect(why).to_contain_text("needs a profile")
    agent.report(wearer="Ada")
    expect(why).to_contain_text("20 s to go")
    server.send("emotion", unread(20, "poor_signal"))
    expect(why).to_contain_text("needs a good signal")
    expect(page.get_by_role("dialog")).to_be_hidden()
    server.send("emotion", nth(21))
    expect(why).to_be_empty()
    press(page, "Right now I feel…")
    agent.report(wearer="Bo")
    expect(page.get_by_role("button", name="Save feeling")).to_be_disabled()
    server.send("emotion", nth(41))
    expect(page.get_by_role("dialog")).to_contain_text("the profile of Ada")
    expect(page.locator(".emotion")).to_be_hidden()
    radio(page, "How pleasant?", 8).check()
    radio(page, "How activated?", "1, calm").check()
    press(page, "Save feeling")
    agent.answer(
        "feel", wearer="Ada", valence=8, arousal=1, ok=False, message="The signal was poor."
    )
    expect(page.get_by_role("dialog")).to_contain_text("The signal was poor.")
    assert_accessible(page)
    press(page, "Save feeling")
    agent.answer("feel", wearer="Ada", valence=8, arousal=1, message="Noted.")
    expect(page.locator(".controls .reply")).to_have_text("Noted.")
    expect(page.get_by_role("button", name="Right now I feel…")).to_be_focused()
    server.send("emotion", nth(61))
    press(page, "Right now I feel…")
    expect(page.get_by_role("radio", checked=True)).to_have_count(0)


def test_answers_go_when_they_are_no_longer_true(server, agent, page):
    reply = page.locator(".controls .reply")
    page.goto(f"{server.url}/#device=desk&open=calibrate")
    page.get_by_role("textbox", name="Wearer").fill("Ada")
    expect(page).to_have_url(f"{server.url}/#device=desk")
    press(page, "Begin")
    agent.answer("calibrate", wearer="Ada", task="full", ok=False, message="No signal.")
    expect(page.get_by_role("dialog")).to_contain_text("No signal.")
    agent.report(link="stalled")
    expect(page.get_by_role("button", name="Begin")).to_be_disabled()
    agent.report(wearer="Ada")
    expect(page.get_by_role("dialog")).not_to_contain_text("No signal")
    page.keyboard.press("Escape")

    press(page, "Switch wearer…")
    press(page, "Use this profile")
    agent.answer("wear", wearer="Ada", message="Using the profile of Ada.")
    expect(reply).to_have_text("Using the profile of Ada.")
    page.clock.set_fixed_time(page.evaluate("Date.now()") / 1000 + 2)
    agent.report(wearer="Bo")
    expect(reply).to_be_empty()


def test_the_wearer_can_be_switched_to_a_profile_or_to_nobody(agent, page):
    press(page, "Switch wearer…")
    page.get_by_role("textbox", name="Wearer").fill("Zoë")
    assert_accessible(page)
    press(page, "Use this profile")
    agent.answer("wear", wearer="Zoë", message="Hello, <b>Zoë</b>.")
    expect(page.locator(".controls .reply")).to_have_text("Hello, <b>Zoë</b>.")
    press(page, "Switch wearer…")
    press(page, "Use no profile")
    agent.answer("wear", wearer=None)
    expect(page.get_by_role("dialog")).to_be_hidden()
