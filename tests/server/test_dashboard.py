import pytest
from playwright.sync_api import expect

from tests.server.agent import PATIENT, TASKS, Agent, calibration, face, verdicts
from tests.server.harness import (
    Server,
    baseline,
    marks,
    measure,
    nth,
    one_axis,
    only_measures,
    signal,
    unread,
)
from tests.support.browser import assert_accessible
from tests.support.messages import SESSION
from tests.support.ports import free_port


@pytest.fixture
def card(server, page):
    server.send("availability", "online")
    server.send("status", PATIENT)
    page.goto(server.url)
    return page.locator('[data-device="desk"]')


def expect_no_emotion(card, phase, headline):
    expect(card).to_have_attribute("data-phase", phase)
    expect(card.locator(".emotion")).to_have_text(headline)
    expect(card.locator(".dot")).to_be_hidden()
    expect(card.locator(".gauge .value")).to_have_text(["no reading"] * 2)


def expect_states(card, count):
    expect(card.locator(".timeline")).to_have_attribute("data-states", str(count))


def test_a_device_appears_even_if_it_only_sends_states(server, page):
    page.goto(server.url)
    expect(page.get_by_text("No device yet")).to_be_visible()
    expect(page.get_by_text("moodwire run sim")).to_be_visible()
    expect(page.get_by_text("not a medical device")).to_be_visible()
    assert_accessible(page)
    server.send("emotion", nth(0))
    expect(page.locator(".model")).to_contain_text("(starter-1) This device has not said")
    expect(page.get_by_text("No device yet")).to_be_hidden()


def test_the_current_emotion_is_named_explained_and_plotted(server, card):
    server.send("emotion", nth(0, valence=0.5, arousal=0.5, emotion="neutral"), nth(1))
    expect(card.locator(".emotion")).to_have_text("calm")
    expect(card.locator(".meaning")).to_contain_text("Less activated than at baseline")
    expect(card.locator(".caveat")).to_contain_text("a chance of 71%")
    expect(card.locator(".gauge .value")).to_have_text(["low · 22%", "high · 66%"])
    expect(card.locator(".trail line")).to_have_count(1)
    cell = card.locator("rect.current").bounding_box()
    card.locator(".dot").evaluate("dot => dot.getAnimations().forEach((move) => move.finish())")
    dot = card.locator(".dot").bounding_box()
    assert cell["x"] < dot["x"] + dot["width"] / 2 < cell["x"] + cell["width"]
    assert cell["y"] < dot["y"] + dot["height"] / 2 < cell["y"] + cell["height"]


def test_the_model_panel_leads_with_the_study_that_was_left_out(server, card):
    arousal, valence = (card.locator(f'[data-output="{name}"]') for name in ("arousal", "valence"))
    seen = "0.78 arithmetic against rest (SAM 40, 40 people, 95% range 0.73 to 0.83)"
    expect(card.locator(".model")).to_contain_text("The starter model (starter-1) A small network")
    expect(arousal.locator("> *")).to_have_text(["Arousal fair", "Often right.", seen])
    expect(card.locator(".sense")).to_have_text("Arousal was tested on: arithmetic against rest.")
    expect(card).to_contain_text("relative to the wearer")
    server.send("status", PATIENT | {"trust": one_axis()})
    expect(arousal.locator("h5, li")).to_contain_text(
        ["a study that it never saw", "0.74 multitasking against rest", "it trained on", seen]
    )
    expect(card.locator(".sense")).to_have_text("Arousal here means effort against rest.")
    expect(valence).to_have_text("Valence unprovenNo better than chance.")
    server.send("status", PATIENT | {"trust": one_axis(unproven=False)})
    expect(valence).to_contain_text("does not read it")
    server.send("status", PATIENT | {"trust": one_axis(unproven=False), "verdicts": face()})
    expect(valence).to_contain_text("personal model reads it")


def test_arousal_stands_alone_until_valence_is_proven_or_taught(server, page):
    teach = page.get_by_role("button", name="Teach valence from the face")

    def expect_axes(*titles):
        expect(page.locator(".gauge strong, .lane strong")).to_have_text([*titles, *titles])
        expect(page.locator(".plot")).to_be_visible(visible=len(titles) == 2)
        expect(page.locator(".meter")).to_be_visible(visible=len(titles) == 1)

    with Agent(server, trust=one_axis()) as agent:
        server.store(nth(0), nth(1))
        page.goto(server.url)
        expect(page.locator(".emotion")).to_have_text("quiet")  # The state says calm.
        expect(page.locator(".meaning")).to_have_text("Less activated than at baseline.")
        expect_axes("Arousal")
        expect(page.locator(".figure")).to_have_text("22% chance of “activated”")
        expect(page.locator(".wake line")).to_have_count(1)
        expect(teach).to_be_hidden()

        agent.report(trust=one_axis(unproven=False), tasks=TASKS, wearer="Ada")
        expect(page.locator(".offer")).to_contain_text("nothing reads it yet")
        assert_accessible(page)
        teach.click()
        page.get_by_role("button", name="Begin").click()
        agent.answer("calibrate", wearer="Ada", task="face")

        agent.report(trust=one_axis(), verdicts=face(reads=None, level="unknown"))
        expect_axes("Arousal", "Valence")
        expect(page.locator(".caveat")).to_contain_text("valence is unproven")
        agent.report(trust=one_axis(), verdicts=face(weight=0))
        expect_axes("Arousal")
        agent.report(trust={})
        expect_axes("Arousal", "Valence")
        server.send("emotion", nth(2, valence=None, emotion="quiet"))
        expect_axes("Arousal")


def test_a_personal_fit_is_marked_and_judged_beside_the_starter(server, page, card):
    expect(card.locator(".profile")).to_contain_text("No profile is in use")
    server.send("status", PATIENT | {"wearer": "Ada", "verdicts": verdicts(), "warnings": ["Hm."]})
    server.send("emotion", nth(0, calibrated=True))
    server.send("signal", signal())
    expect(card.locator(".now").get_by_text("calibrated")).to_be_visible()
    expect(card.locator(".gauge .level")).to_have_text(["personal model: good", "trust: weak"])
    expect(card.locator(".profile")).to_contain_text("The profile of Ada")
    expect(card.locator(".profile .verdicts")).to_contain_text("Personal 88%Starter model 64%")
    expect(card.locator(".warnings")).to_have_text("Hm.")
    assert_accessible(page)
    page.emulate_media(color_scheme="dark")
    assert_accessible(page)


def test_a_headset_that_the_model_cannot_read_needs_calibration_until_it_has_one(server, card):
    unreadable = PATIENT | {"trust": {}, "warnings": ["Calibrate this Muse."]}
    server.send("status", unreadable)
    server.send("emotion", unread(0, "warming_up"))
    expect_no_emotion(card, "needs_calibration", "Needs calibration")
    server.send("status", unreadable | {"wearer": "Ada", "verdicts": verdicts()})
    expect_no_emotion(card, "warming_up", "Warming up")
    server.send("status", unreadable | {"wearer": "Ada", "verdicts": face(weight=0)})
    expect_no_emotion(card, "needs_calibration", "Needs calibration")
    expect(card.locator(".gauge strong")).to_have_text(["Arousal", "Valence"])


def test_measures_come_and_go_and_lead_the_card_when_no_axis_is_read(server, page, card):
    gauges, lanes = card.locator(".gauge"), card.locator(".lane strong")
    eyes = measure(title="Eyes closed", source="model", trust="fair", summary="Mostly right.")
    taught = {"flow": verdicts()["arousal"] | {"starter": None}}
    described = {"measures": {"eyes": eyes, "flow": measure()}, "verdicts": taught}
    server.send("status", PATIENT | described)
    server.send("emotion", only_measures(0, {"eyes": 0.1, "flow": 0.8, "bare": 0.5}))
    expect(card.locator(".emotion")).to_have_text("Flow: high")
    expect(card.locator(".meaning")).to_have_text("Nearer to “playing the piano” than to “rest”.")
    expect(gauges).to_have_text(
        [
            "Arousal nothing reads itrelaxed activated",
            "Valence nothing reads itunpleasant pleasant",
            "Eyes closed trust: fair low · 10%rest playing the piano",
            "Flow personal model: good high · 80%rest playing the piano",
            "bare middle · 50%low high",
        ]
    )
    expect(lanes).to_have_text(["Arousal", "Valence", "Eyes closed", "Flow", "bare"])
    expect(card.locator('[data-reading="flow"] path')).to_have_attribute("d", "M33.3,20.0h0")
    expect(card.locator(".general h4")).to_have_text(
        ["Arousal fair", "Valence weak", "Eyes closed fair"]
    )
    expect(card.locator('[data-verdict="flow"]')).to_contain_text(
        "Personal 88%Chance 50%4 high blocks and 3 low. The personal model counts at 70% of"
    )
    assert_accessible(page)
    page.emulate_media(color_scheme="dark")
    assert_accessible(page)
    server.send("status", PATIENT | {"seq": 0})
    server.send("emotion", nth(1))
    expect(lanes).to_have_text(["Arousal", "Valence"])
    expect(gauges).to_have_count(2)


def test_valence_that_reads_the_face_says_so_wherever_it_shows(server, card):
    server.send("status", PATIENT | {"wearer": "Ada", "verdicts": face()})
    server.send("emotion", nth(0, calibrated=True))
    expect(card.locator(".meaning")).to_contain_text(
        "Less activated than at baseline, with a smile."
    )
    gauge, verdict = '.gauge[data-reading="valence"]', '[data-verdict="valence"]'
    for part in (".meaning", gauge, ".map", verdict, '[data-output="valence"]'):
        expect(card.locator(part)).to_contain_text("reads the face: an expression, not a feeling")
    expect(card.locator('[data-axis="valence"] text')).to_have_text(
        ["frown", "Valence (face)", "smile"]
    )
    expect(card.locator(verdict)).not_to_contain_text("Starter")


def test_a_marker_is_stored_at_the_present_and_flagged_on_the_timeline(server, page, card):
    add, note = card.get_by_role("button", name="Add marker"), card.get_by_label("Note for a")
    note.fill("<b>music</b>")
    add.click(force=True)
    expect(card.locator(".timeline .reply")).to_contain_text("no signal to mark yet")
    server.store(nth(0), nth(28))
    expect_states(card, 2)
    note.press("Enter")
    expect(card.locator(".markers li")).to_have_text("1 0:30 <b>music</b>")
    expect(note).to_have_value("")
    [marker] = server.items(f"sessions/{SESSION}/markers")
    assert (marker["offset"], marker["note"]) == (30.0, "<b>music</b>")
    page.reload()
    expect(card.locator(".flags .flag")).to_have_attribute("style", "left: 50%;")


def test_a_crowd_of_markers_becomes_ticks_and_the_newest_are_listed(server, card):
    crowd = [{"offset": n / 2, "label": f"<i>{n}</i>"} for n in range(40)]
    server.store(nth(0), nth(28, markers=crowd))
    expect(card.locator(".flags .marker-tick")).to_have_count(40)
    listed = card.locator(".markers li")
    expect(listed.nth(23)).to_have_text("40 0:19 <i>39</i>")
    expect(listed.last).to_have_text("and 16 earlier")


def test_artifacts_light_lamps_that_keep_their_place_and_mark_the_timeline(server, page, card):
    lamps, lane = card.locator(".lamp:visible"), card.locator(".artifact-lane")
    server.send("emotion", nth(0))
    expect_states(card, 1)
    expect(lamps).to_have_count(0)
    server.send("status", PATIENT | {"baseline": baseline(), "hop": 6.0})
    expect(lamps).to_have_text(["Blink: no", "Muscle: no", "Movement: no"])
    places = [lamp.bounding_box() for lamp in lamps.all()]
    server.send("emotion", nth(28, artifacts=["muscle", "chewing"]))
    expect(lamps).to_have_text(["Blink: no", "Muscle: yes", "Movement: no", "Other: yes"])
    assert [lamp.bounding_box() for lamp in lamps.all()[:3]] == places
    expect(lane.locator('[data-artifact="muscle"] path')).to_have_attribute(
        "d", "M450.0,1V0.00H550.0V1Z"
    )
    expect(lane.locator('[data-artifact="blink"] path')).to_have_attribute("d", "")
    server.send("emotion", unread(29, "poor_signal") | {"artifacts": ["movement"]})
    expect(lamps).to_have_text(["Blink: no", "Muscle: no", "Movement: yes"])
    assert_accessible(page)
    server.send("availability", "offline")
    expect(card.locator('.lamp[data-on="true"]')).to_have_count(0)


def test_a_new_baseline_is_asked_for_once_then_learned_and_marked(server, page):
    opener = page.get_by_role("button", name="New baseline…")
    dialog, told = page.get_by_role("dialog"), page.locator(".baseline")
    with Agent(server) as agent:
        server.send("emotion", nth(0))
        page.goto(server.url)
        expect(told).to_contain_text("running mean")
        expect(opener).to_be_hidden()
        agent.report(baseline=baseline())
        expect(told).to_have_text("Baseline: The first minute of this session.")
        opener.click()
        expect(dialog).to_contain_text("Sit at rest for the next minute")
        dialog.get_by_role("button", name="Start the minute").dblclick()
        agent.answer("rebase", message="Learning.")
        expect(page.locator(".controls .reply")).to_have_text("Learning.")
        assert len(server.mqtt.on("command")) == 1

        agent.report(baseline=baseline(learning=True, remaining=55.0))
        server.store(nth(28, markers=marks("rebase", offset=29.5)))
        expect(told).to_contain_text("values may shift. About 55 s of usable signal to go.")
        expect(page.locator(".emotion")).to_have_text("calm")
        expect(page.locator(".markers li")).to_have_text(["1 0:29 New baseline"])
        page.get_by_role("button", name="Add marker").click()
        expect(page.locator(".markers li")).to_have_text(["1 0:29 New baseline", "2 0:30 "])

        opener.click()
        agent.report(baseline=baseline(), calibration=calibration("fit"))
        expect(dialog).to_be_hidden()
        expect(opener).to_be_hidden()


def test_a_headset_without_contact_is_said_not_to_be_on_a_head(server, page, card):
    off = {"quality": 0, "fault": "no_contact"}
    unused = dict.fromkeys(["AF3", "AF4", "FC5"], off | {"in_use": False})
    server.send("emotion", unread(0, "poor_signal"))
    server.send("signal", signal(channels={"F3": off, "F4": off} | unused))
    expect_no_emotion(card, "no_contact", "Not on a head?")
    expect(card.locator(".advice")).to_contain_text("F3, F4: no contact. It seems to be off the")
    server.send("signal", signal(channels=signal()["channels"] | unused))
    expect_no_emotion(card, "poor_signal", "Poor signal")
    page.set_viewport_size({"width": 360, "height": 640})
    expect(card.get_by_text("Sit still, and check F4 (flat).")).to_be_in_viewport(ratio=1)


def test_a_replay_says_what_it_assumed_and_why_it_ended(server, card):
    told = {"duration": 60.0, "assumed": {"channels": ["Fp1", "Fp2"], "rate": 250.0}}
    replay = PATIENT | told | {"origin": "replay", "baseline": baseline()}
    server.send("status", replay)
    expect(card.locator("header")).to_contain_text("assumed: Fp1, Fp2. Rate assumed: 250 Hz.")
    expect(card.locator(".controls > :visible")).to_have_text(["New baseline…"])
    server.send("availability", "offline")
    expect_no_emotion(card, "offline", "Interrupted")
    cause = {"detail": "Row 9 is cut.", "warnings": ["Row 9 is cut.", "It has no units."]}
    server.send("status", replay | cause | {"link": "ended", "ending": "failed"})
    expect_no_emotion(card, "ended", "Failed")
    expect(card.locator(".meaning")).to_have_text("Row 9 is cut.")
    expect(card.locator(".warnings")).to_have_text("It has no units.")


def test_warming_up_and_poor_signal_show_no_emotion_and_mark_the_timeline(server, card):
    server.send("emotion", unread(0, "warming_up"))
    expect_no_emotion(card, "warming_up", "Warming up")
    server.send("emotion", nth(1), unread(2, "poor_signal"), unread(3, "poor_signal"))
    expect_no_emotion(card, "poor_signal", "Poor signal")
    expect(card.locator('.lane[data-reading="arousal"] .poor_signal')).to_be_visible()


@pytest.mark.parametrize(
    ("kind", "message", "phase"),
    [
        ("status", PATIENT | {"link": "stalled"}, "stalled"),
        ("status", PATIENT | {"link": "ended"}, "ended"),
        ("availability", "offline", "offline"),
    ],
)
def test_an_emotion_is_withdrawn_when_its_device_stops(server, card, kind, message, phase):
    server.send("emotion", nth(0))
    expect(card.locator(".emotion")).to_have_text("calm")
    server.send(kind, message)
    expect_no_emotion(card, phase, phase.title())


def test_an_emotion_goes_stale_when_its_device_falls_silent(server, page, card):
    server.send("emotion", nth(0))
    expect(card.locator(".emotion")).to_have_text("calm")
    page.clock.set_fixed_time(page.evaluate("Date.now()") / 1000 + 3600)
    expect_no_emotion(card, "silent", "No readings")


def test_history_survives_a_reload_after_the_end(server, page, card):
    server.store(*[nth(seq) for seq in range(20)])
    server.send("status", PATIENT | {"link": "ended"})
    server.send("availability", "offline")
    page.reload()
    expect_states(card, 20)
    expect_no_emotion(card, "ended", "Ended")
    with page.expect_download() as download:
        card.get_by_text("Download CSV").click()
    text = download.value.path().read_text("utf-8")
    assert (text[0], len(text.splitlines())) == ("\ufeff", 21)


def test_a_deleted_session_leaves_the_page(server, page, card):
    server.store(nth(0))
    server.send("status", PATIENT | {"link": "ended"})
    expect_states(card, 1)
    server.http.delete(f"/api/v1/sessions/{SESSION}").raise_for_status()
    expect(page.get_by_text("No device yet")).to_be_visible()
    expect(card).to_have_count(0)


def test_a_new_session_starts_afresh(server, card):
    server.send("emotion", nth(0), nth(1))
    expect_states(card, 2)
    server.send("status", PATIENT | {"session": "new"})
    expect_states(card, 0)
    expect_no_emotion(card, "connecting", "Connecting")


def test_the_page_recovers_by_itself_when_the_server_restarts(data_dir, page):
    card = page.locator('[data-device="desk"]')
    note = card.get_by_label("Note for a marker")
    with Server(data_dir, port=free_port()) as server:
        server.send("status", PATIENT)
        server.send("emotion", nth(0))
        page.goto(server.url)
        expect(card.locator(".emotion")).to_have_text("calm")
        note.fill("half a tho")
    expect_no_emotion(card, "disconnected", "No connection")
    with Server(data_dir, port=server.port) as server:
        expect_no_emotion(card, "offline", "Offline")
        server.send("emotion", nth(1, emotion="happy"))
        expect(card.locator(".emotion")).to_have_text("happy")
        expect_states(card, 2)
        expect(note).to_have_value("half a tho")
        expect(note).to_be_focused()


def test_simulated_and_replayed_signal_is_marked_in_every_panel(server, page):
    server.send("emotion", nth(0, device="a", origin="simulated"), nth(0, origin="replay"))
    page.goto(server.url)
    expect(page.locator(".origin")).to_contain_text(["Simulated", "Replay"])
    expect(page.locator(".origin-mark")).to_have_text(["simulated"] * 6 + ["replay"] * 6)


def test_a_publishers_text_stays_text_and_fits_a_phone(server, page, card):
    text = "<b>" + "w" * 100 + "</b>"
    trust = {text: {"level": "good", "summary": text}, "constructor": PATIENT["trust"]["arousal"]}
    said = {"source": text, "model_summary": text, "wearer": text[:64], "warnings": [text]}
    verdict = verdicts()["arousal"] | {"summary": text}
    page.set_viewport_size({"width": 340, "height": 700})
    odd = measure(title=text, high=text, low=text, trust=text, summary=text)
    said["measures"] = {text: odd, "constructor": measure(), "arousal": measure()}
    server.send("status", PATIENT | said | {"trust": trust, "verdicts": {text: verdict}})
    measures = {text: 1, "__proto__": 0, "arousal": 1}
    server.send("emotion", nth(0, emotion=text, model=text, measures=measures))
    server.send("signal", signal(channels={text: {"quality": 0, "fault": text}}))
    expect(card.locator(".emotion")).to_have_text(text)
    expect(card.locator(".gauge .value")).to_have_text(
        ["low · 22%", "high · 100%", "no reading", "low · 0%"]
    )
    expect(card.locator(".verdict")).to_have_text([text])
    assert card.locator("b").count() == 0
    assert card.evaluate("card => card.scrollWidth <= card.clientWidth")
    assert page.evaluate("document.documentElement.scrollWidth") == 340
