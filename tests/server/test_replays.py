"""The server's side of replays. tests/cli/test_browser_replay.py has the real player."""

import http.client
import stat
import tempfile
from types import SimpleNamespace

import pytest

from moodwire_server import replays
from moodwire_server.player import Unplayable
from tests.server.harness import Server, status
from tests.support.waiting import wait_for

REPLAYS = "/api/v1/replays"


class Player:
    """Wants a rate, and then plays until it is told to end."""

    def play(self, uploads, settings, *, broker, taken, called_off, on_end):
        if settings.rate is None:
            raise Unplayable("It has no rate.", "rate")
        self.contents = {upload.name: upload.path.read_bytes() for upload in uploads}
        self.taken, self.end = taken, on_end
        facts = {"device": "tape", "session": "s", "duration": 9.0, "warnings": []}
        return SimpleNamespace(**facts, last_seq=None, stop=lambda: on_end(None))


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    (tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "scratch"))
    return tmp_path / "scratch"


@pytest.fixture
def player():
    return Player()


@pytest.fixture
def up(data_dir, scratch, player, monkeypatch):
    monkeypatch.setattr(replays, "_SWEEP_SECONDS", 0.02)
    with Server(data_dir, player=player) as running:
        yield running


def create(server):
    return f"{REPLAYS}/{server.http.post(REPLAYS).raise_for_status().json()['id']}"


def upload(server, url, content=b"1,2\n", name="rest.csv"):
    return server.http.post(f"{url}/files", params={"name": name}, content=content)


def play(server, url, **settings):
    return server.http.post(f"{url}/play", json=settings)


def playing(server):
    url = create(server)
    upload(server, url)
    assert play(server, url, rate=128).json()["step"] == "playing"
    return url


def begin_upload(server, url, n_bytes):
    connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=30)
    connection.putrequest("POST", f"{url}/files?name=long.edf")
    connection.putheader("Content-Length", n_bytes)
    connection.endheaders(b"start")
    return connection


def test_a_server_without_a_player_says_to_use_up(server):
    assert server.api("replays")["offered"] is False
    response = server.http.post(REPLAYS)
    assert (response.status_code, "moodwire up" in response.text) == (501, True)


def test_a_question_is_answered_without_a_second_upload(up, player, scratch):
    url = create(up)
    upload(up, url, bytes(range(256)) * 4000)
    asked = play(up, url).json()
    assert (asked["step"], asked["wanted"]) == ("waiting", "rate")
    assert play(up, url, rate=5).status_code == 422
    assert play(up, url, rate=128).json()["device"] == "tape"
    assert player.contents == {"rest.csv": bytes(range(256)) * 4000}
    assert play(up, url, rate=128).status_code == 409
    player.end("It is cut short.")
    (ended,) = up.items("replays")
    assert (ended["step"], ended["detail"]) == ("failed", "It is cut short.")
    assert not list(scratch.iterdir())


def test_the_list_tells_how_each_replay_ended(up, player):
    playing(up)
    player.end(None)
    playing(up)
    player.end(None, "It lacks its last line.")
    assert up.http.post(f"{playing(up)}/stop").json()["step"] == "ended"
    assert [(replay["ending"], replay["detail"]) for replay in up.items("replays")] == [
        ("stopped", None),
        ("truncated", "It lacks its last line."),
        ("whole", None),
    ]
    assert up.http.post(f"{create(up)}/stop").status_code == 409


def test_a_files_name_is_never_a_path_and_its_folder_is_private(up, scratch, tmp_path):
    name = "../../休\u3000み\u200c👩\u200d🔬"
    assert upload(up, create(up), name=f"{name}\0.csv").json()["files"] == [f"{name} .csv"]
    (folder,) = scratch.iterdir()
    assert stat.S_IMODE(folder.stat().st_mode) == 0o700
    assert [path.name for path in folder.iterdir()] == ["upload-0"]
    assert not list(tmp_path.rglob("*.csv"))


def test_an_upload_past_2_gib_is_refused_before_it_is_sent(up, scratch):
    connection = begin_upload(up, create(up), 2 * 1024**3 + 1)
    response = connection.getresponse()
    assert (response.status, b"limit of 2 GiB" in response.read()) == (413, True)
    connection.close()
    assert not list(scratch.iterdir())


def test_the_limit_counts_all_files_and_those_of_no_stated_length(up, scratch, monkeypatch):
    monkeypatch.setattr(replays, "MAX_BYTES", 100)
    url = create(up)
    assert upload(up, url, b"x" * 60).status_code == 200
    assert upload(up, url, iter([b"x" * 30, b"x" * 11])).status_code == 413
    assert not list(scratch.iterdir())


def test_an_upload_that_is_cut_short_leaves_nothing(up, scratch):
    connection = begin_upload(up, create(up), 1000)
    wait_for(lambda: list(scratch.glob("*/upload-0")))
    connection.close()
    wait_for(lambda: up.items("replays") == [])
    assert not list(scratch.iterdir())


def test_replays_are_bounded_and_stopping_one_frees_its_place(up):
    urls = [playing(up), create(up), create(up)]
    refused = up.http.post(REPLAYS)
    assert (refused.status_code, "Stop one" in refused.text) == (409, True)
    assert up.http.delete(urls[0]).status_code == 204
    assert up.http.post(REPLAYS).status_code == 201
    assert up.http.delete(urls[0]).status_code == 404


def test_an_unanswered_question_is_cleared_away_and_a_playing_one_is_not(up, scratch, monkeypatch):
    playing(up)
    upload(up, create(up))
    monkeypatch.setattr(replays, "IDLE_SECONDS", 0)
    wait_for(lambda: [replay["step"] for replay in up.items("replays")] == ["playing"])
    assert len(list(scratch.iterdir())) == 1


def test_only_the_device_id_of_a_finished_replay_is_free_again(up, player):
    for device, origin, availability in [
        ("worn", "live", "offline"),
        ("running", "replay", "online"),
        ("over", "replay", "offline"),
    ]:
        up.send("status", status(device=device, origin=origin))
        up.send("availability", availability, device=device)
    playing(up)
    assert player.taken == {"worn", "running"}


def test_every_upload_is_removed_at_exit(data_dir, scratch, player):
    with Server(data_dir, player=player) as server:
        playing(server)
        upload(server, create(server))
        assert len(list(scratch.iterdir())) == 2
    assert not list(scratch.iterdir())
