"""What the Headset page may ask of the agent beside the server, and what it may not."""

import ast
import io
import json
import threading
import zipfile

import httpx
import pytest

from moodwire_bridge.errors import Stopped
from moodwire_bridge.live import LiveSource
from moodwire_bridge.openbci import CYTON
from moodwire_cli.connect.choice import Choice
from moodwire_cli.connect.last import LastUsed
from moodwire_cli.connect.wording import for_the_page
from moodwire_edge.wearers.store import Profiles
from moodwire_server.local_agent import Connecting, Refused, Unknown
from tests.server.logins import add_logins, running
from tests.support.needs import ROOT
from tests.support.up import idle_local_agent

DAISY = Choice(
    source="daisy:COM3", kind="openbci", name="Daisy", channels=tuple("ABCDEFGHIJKLMNOP")
)


@pytest.fixture
def parts(data_dir, monkeypatch):
    data_dir.mkdir()
    with idle_local_agent(data_dir, monkeypatch) as parts:
        yield parts


def dongle_of(agent):
    return agent.headsets.search().items[0]


@pytest.mark.parametrize("id", ["sim", "cyton:COM3", "COM3", "osc:9", "rest.edf", "last", ""])
def test_a_page_can_connect_only_what_the_server_has_listed(parts, id):
    agent, switch = parts
    dongle_of(agent)
    with pytest.raises(Unknown):
        agent.headsets.connect(Connecting(id=id))
    assert switch.running.is_wanted


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"board": "brainflow"}, "not one of this headset's"),
        ({"channels": CYTON[:7]}, "8 inputs, and the wiring names 7"),
        ({"channels": (" ", *CYTON[1:])}, "8 inputs, and the wiring names 7"),
        ({"channels": ("fp2", *CYTON[1:])}, "more than one channel named 'Fp2'"),
        ({"channels": ("-",) * 8}, "no input in use"),
        ({"wearer": " "}, "cannot name a wearer"),
    ],
)
def test_a_mistake_in_the_form_does_not_end_the_session_that_runs(parts, fields, words):
    agent, switch = parts
    with pytest.raises(Refused, match=words):
        agent.headsets.connect(Connecting(id=dongle_of(agent).id, **fields))
    assert switch.running.is_wanted


def test_asking_twice_connects_once_and_another_wiring_connects_anew(parts):
    agent, switch = parts
    id = dongle_of(agent).id
    agent.headsets.connect(Connecting(id=id, wearer="Ada"))
    asked = switch.wanted
    agent.headsets.connect(Connecting(id=id, wearer="ADA"))
    assert switch.wanted is asked
    assert (asked.choice.source, asked.choice.channels) == ("cyton:COM3", CYTON)
    assert not switch.running.is_wanted
    agent.headsets.connect(Connecting(id=id, wearer="Ada", channels=("-", *CYTON[1:])))
    assert (asked.is_wanted, switch.wanted.choice.channels[0]) == (False, "-")


def test_the_list_offers_the_board_and_the_wiring_of_last_time(data_dir, monkeypatch):
    data_dir.mkdir()
    LastUsed(data_dir).keep(DAISY)
    with idle_local_agent(data_dir, monkeypatch) as (agent, _):
        boards = dongle_of(agent).boards
    assert [board.id for board in boards] == ["daisy", "cyton", "ganglion"]
    assert (boards[0].channels, boards[1].channels) == (DAISY.channels, CYTON)


def test_the_simulator_is_remembered_only_for_a_wearer_who_has_no_headset(tmp_path):
    worn = Choice(source="sim", kind="simulator", name="Simulator", wearer="Ada")
    unworn = Choice(source="sim", kind="simulator", name="Simulator")
    file = Choice(source="rest.edf", kind="other", name="rest.edf", wearer="Ada")
    steps = [(unworn, None), (file, None), (worn, worn), (unworn, worn), (DAISY, DAISY)]
    for choice, remembered in [*steps, (worn, DAISY)]:
        LastUsed(tmp_path).keep(choice)
        assert LastUsed(tmp_path).choice == remembered


@pytest.mark.parametrize(
    "change", [('"format":1', '"format":2'), ("}}", ""), ('"wearer":null', '"wearer":"\\n"')]
)
def test_a_newer_or_damaged_memory_offers_nothing(tmp_path, change):
    LastUsed(tmp_path).keep(DAISY)
    path = tmp_path / "last-headset.json"
    path.write_text(path.read_text().replace(*change))
    assert LastUsed(tmp_path).choice is None


def test_a_damaged_profile_is_listed_and_can_be_deleted(parts, data_dir):
    wearers = parts[0].wearers
    ada, bo = wearers.add("Ada"), wearers.add("Bo")
    (data_dir / "profiles" / ada.id / "profile.json").write_text("{")
    damaged = wearers.all()[0]
    assert (damaged.id, damaged.name) == (ada.id, None)
    assert "damaged" in damaged.trouble
    assert str(data_dir) not in damaged.trouble
    for id in ("..", ".", "", "*", ".lock", f"../profiles/{bo.id}"):
        with pytest.raises(Unknown):
            wearers.delete(id)
    wearers.delete(ada.id)
    assert wearers.all() == [bo]


def test_only_the_listed_recordings_can_be_had(parts, data_dir):
    recordings, folder = parts[0].recordings, data_dir / "recordings"
    folder.mkdir()
    for path in (folder / "a.bdf", folder / "notes.txt", data_dir / "other.csv"):
        path.write_text("x")
    assert [each.id for each in recordings.all()] == ["a.bdf"]
    for id in ("notes.txt", "../other.csv", str(data_dir / "other.csv"), "*.bdf", ""):
        with pytest.raises(Unknown):
            recordings.delete(id)
    with pytest.raises(Refused, match="No headset is connected"):
        recordings.start()


def test_profiles_and_raw_eeg_are_for_operators_and_for_this_site(parts, data_dir):
    agent, _ = parts
    ada = agent.wearers.add("Ada")
    (data_dir / "recordings").mkdir()
    (data_dir / "recordings/a.bdf").write_bytes(b"raw")
    logins = add_logins(data_dir, {"vera": "viewer", "olga": "operator"})
    export = f"wearers/{ada.id}/profile.zip"
    with (
        running(data_dir, agent=agent) as server,
        httpx.Client(base_url=f"{server.url}/api/v1", trust_env=False) as http,
    ):
        for path in ("wearers", export, "recordings", "recordings/a.bdf"):
            codes = [http.get(path, auth=logins.get(n)).status_code for n in ("", "vera", "olga")]
            assert codes == [401, 403, 200], path
        names = [http.get("headset", auth=logins[n]).json()["name"] for n in ("vera", "olga")]
        assert names == [None, "Simulator"]
        assert http.delete("headset", auth=logins["vera"]).status_code == 403
        http.auth = logins["olga"]
        elsewhere = {"Origin": "http://elsewhere.test"}
        for method, path in [("POST", "headset/search"), ("DELETE", f"wearers/{ada.id}")]:
            assert http.request(method, path, headers=elsewhere).status_code == 403
        archive = zipfile.ZipFile(io.BytesIO(http.get(export).content))
    assert json.loads(archive.read(f"{ada.id}/profile.json"))["wearer"] == "Ada"
    assert Profiles.of(data_dir).find("Ada")


def test_a_new_connection_waits_until_one_that_was_called_off_has_let_go():
    events, answers, called_off = [], threading.Event(), threading.Event()

    class Slow:
        def __init__(self):
            called_off.set()
            answers.wait(30)

        def close(self):
            events.append("let go")

    def connect_anew():
        events.append("opened")
        raise OSError("enough")

    with pytest.raises(Stopped):
        LiveSource(Slow, called_off, "COM7")
    threading.Timer(0.2, answers.set).start()
    with pytest.raises(OSError, match="enough"):
        LiveSource(connect_anew, threading.Event(), "COM7")
    assert events == ["let go", "opened"]


def refusals_of(module):
    """Each SourceError that it spells out, with X for what is filled in."""

    def text(node):
        if isinstance(node, ast.JoinedStr):
            return "".join(map(text, node.values))
        return node.value if isinstance(node, ast.Constant) else "X"

    path = ROOT / f"firmware_bridge/moodwire_bridge/headsets/{module}.py"
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "SourceError":
            yield [text(argument) for argument in node.args]


@pytest.mark.parametrize(
    "module", ["serial_ports", "cyton_serial", "cortex_session", "lsl", "lsl_search", "udp_inbox"]
)
def test_a_drivers_refusal_keeps_a_cause_and_a_fix_without_the_terminal(module):
    refusals = list(refusals_of(module))
    assert refusals
    for cause, fix in refusals:
        worded = for_the_page(f"{cause}\n{fix}")
        assert not any(mark in worded for mark in ("--", "moodwire ", "MOODWIRE", "sudo", "`"))
        assert len(worded) > len(for_the_page(cause)) > 0, worded
