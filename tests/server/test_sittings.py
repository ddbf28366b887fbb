import pytest

from moodwire_server import commands
from tests.server.agent import calibration, verdicts
from tests.server.harness import Server, baseline, measure
from tests.server.sittings import CALM, POOR, Sitter, ended
from tests.support.messages import SESSION
from tests.support.waiting import wait_for


@pytest.fixture
def sitter(server):
    with Sitter(server) as online:
        yield online


def refusal(server, **changes):
    answer = server.http.post("/api/v1/sittings", json=CALM | changes)
    return f"{answer.status_code} {answer.json()['detail']}"


def test_a_sitting_goes_from_rest_through_practice_to_a_summary(any_server):
    with Sitter(any_server) as sitter:
        look = sitter.begin()
        assert refusal(any_server).startswith("409 A sitting is under way")
        sitter.rebase()
        sitter.play(0.9, POOR)
        resting = {"stage": "rest", "remaining": 40, "signal": "poor", "value": None}
        assert look()["present"] == resting
        sitter.play(0.9, 0.9, 0.9, 0.9, 0.2)
        assert (look()["start"], look()["rest_end"], look()["present"]["value"]) == (0, 70, 0.2)
        sitter.play(POOR)
        assert (look()["present"]["signal"], look()["present"]["value"]) == ("poor", None)
        sitter.play(POOR, 0.2, 0.2, 0.2, 0.2, 0.4, 0.5, 0.6)
        sitter.play(0.7, 0.8, artifacts=["muscle"])
        sitter.play(0.0, 0.0)
    sitting = look()
    assert (sitting["ending"], sitting["end"], sitting["wearer"]) == ("completed", 190, "Zoë")
    assert sitting["summary"] == {
        "practised": 120,
        "usable": 100,
        "unusable": 20,
        "missing": 0,
        "muscle": 20,
        "eyes_changed": False,
        "result": {"towards": 0.5, "away": 0.2, "mean": 0.4},
        "curve": [0.2, None, 0.2, 0.2, 0.45, 0.7],
    }
    assert any_server.items("sittings", wearer="Zoë") == [sitting]
    assert any_server.items("sittings", wearer="") == []
    assert any_server.api("sittings-overview")["wearers"] == ["Zoë"]
    any_server.http.delete(f"/api/v1/sessions/{SESSION}")
    assert any_server.items("sittings") == []


def test_effort_and_a_taught_measure_aim_upwards_and_the_list_comes_in_pages(server, sitter):
    effort = sitter.begin(aim="effort", minutes=1, eyes="open")
    sitter.rest(measures={"eyes_closed": 0.1})
    sitter.play(*[0.8] * 6, measures={"eyes_closed": 0.9})
    flow = sitter.begin(aim="measure", measure="flow", minutes=1)
    sitter.rest()
    sitter.play(*[0.8] * 6, measures={"flow": 0.3})
    assert effort()["summary"]["result"] == {"towards": 1, "away": 0, "mean": 0.8}
    assert flow()["summary"]["result"] == {"towards": 0, "away": 1, "mean": 0.3}
    assert [each()["summary"]["eyes_changed"] for each in (effort, flow)] == [True, False]
    page = server.api("sittings", limit=1)
    assert page["items"] + server.items("sittings", cursor=page["next"]) == [flow(), effort()]
    path = f"/api/v1/sittings/{flow()['id']}"
    assert [server.http.delete(path).status_code for _ in range(2)] == [204, 404]


def test_what_stands_in_the_way_is_told_beforehand_and_leaves_no_sitting(
    server, sitter, monkeypatch
):
    def obstacle():
        (offer,) = server.api("sittings-overview")["devices"]
        assert refusal(server) == f"409 {offer['obstacle']}"
        return offer["obstacle"]

    assert refusal(server, device="attic").startswith("404")
    assert refusal(server, aim="measure", measure="joy").endswith("Calm, Effort, Flow.")
    assert sitter.start(ok=False, message="Not now.").json() == {"detail": "Not now."}
    monkeypatch.setattr(commands, "REPLY_SECONDS", 0.01)
    assert refusal(server).startswith("504")
    for changes, words in [
        ({"link": "stalled"}, "No signal"),
        ({"baseline": None}, "older Moodwire"),
        ({"calibration": calibration("block")}, "calibration is under way"),
        ({"trust": {}, "measures": {"eyes_closed": measure(source="model")}}, "Nothing reads"),
    ]:
        sitter.change(**changes)
        assert words in obstacle()
    sitter.play(POOR)
    assert "too poor" in obstacle()
    assert server.items("sittings") == []


def test_a_proved_model_of_the_wearer_gives_the_trust(server, sitter):
    def trust():
        calm = server.api("sittings-overview")["devices"][0]["aims"][0]
        return calm["trust"], calm["personal"]

    assert trust() == ("fair", False)
    sitter.change(verdicts=verdicts())
    assert trust() == ("good", True)


def test_no_value_comes_from_a_stale_state(server, sitter, monkeypatch):
    look = sitter.begin()
    sitter.rest()
    sitter.play(0.2)
    assert look()["present"]["value"] == 0.2
    monkeypatch.setattr("moodwire_server.sittings.plans.patience", lambda hop: -1)
    assert (look()["present"]["signal"], look()["present"]["value"]) == ("none", None)


def test_states_from_the_backlog_mend_the_summary_and_the_ending(any_server):
    with Sitter(any_server) as sitter:
        look = sitter.begin()
        sitter.rest()
        sitter.play(0.2, 0.2)
        sitter.change(link="ended")
        lost = look()
        assert (lost["ending"], lost["summary"]["practised"]) == ("lost", 20)
        assert lost["summary"]["result"] is None

        sitter.change()
        sitter.play(0.5)
        look = sitter.begin()
        sitter.rest()
        sitter.play(0.2, 0.2)
        middle, last = sitter.make(*[0.2] * 4), sitter.make(*[0.8] * 6)
        after = sitter.make(*[0.5] * 5)
        sitter.play(0.5)
        assert look()["ending"] == "lost"
        sitter.deliver_late(last)
        holed = ended(look, "completed")["summary"]
        assert (holed["missing"], holed["result"]["towards"]) == (40, 0.25)
        assert not look()["whole"]
        sitter.deliver_late(middle + after)
        wait_for(lambda: look()["summary"]["missing"] == 0)
        assert (look()["whole"], look()["summary"]["result"]["towards"]) == (True, 0.5)


def test_it_ends_where_values_stop_referring_to_its_rest(server, sitter):
    look = sitter.begin()
    sitter.rebase()
    sitter.rest()
    assert (look()["start"], look()["rest_end"]) == (10, 70)
    sitter.play(*[0.2] * 4)
    sitter.rest()
    assert (look()["ending"], look()["summary"]["practised"]) == ("rebased", 40)

    look = sitter.begin()
    sitter.rest()
    sitter.change(calibration=calibration("fit"))
    assert look()["ending"] == "calibrated"
    sitter.change()

    look = sitter.begin()
    sitter.play(0.5)
    sitter.rebase()
    sitter.play(*[POOR] * 30)
    assert (look()["ending"], look()["summary"]) == ("no_rest", None)


@pytest.mark.parametrize("is_told_late", [False, True])
def test_another_wearers_states_never_count_even_if_nobody_looked(server, sitter, is_told_late):
    look = sitter.begin()
    sitter.rest()
    sitter.play(*[0.2] * 4)
    if is_told_late:
        sitter.play(0.9, 0.9)
    sitter.change(wearer="Ada", baseline=baseline(since=100))
    sitter.play(0.9, 0.9)
    if not is_told_late:
        sitter.change(baseline=baseline(since=120))
    sitter.play(*[0.9] * 8)
    sitting = ended(look, "wearer_changed")
    assert (sitting["wearer"], sitting["summary"]["usable"]) == ("Zoë", 40)
    assert sitting["summary"]["result"]["towards"] == 1


def test_it_outlives_the_server_and_ends_early_only_once(data_dir):
    with Server(data_dir) as server, Sitter(server) as sitter:
        id = sitter.begin()()["id"]
        sitter.rest()
        sitter.play(*[0.2] * 4)
    with Server(data_dir) as server:
        (running,) = server.api("sittings-overview")["running"]
        assert (running["present"]["stage"], running["present"]["signal"]) == ("practice", "none")
        first, second = (server.http.post(f"/api/v1/sittings/{id}/end").json() for _ in range(2))
    assert first == second
    assert (first["ending"], first["summary"]["usable"]) == ("stopped", 40)
