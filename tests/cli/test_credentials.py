import json
import ssl

import httpx
import pytest

from moodwire_cli.commands import credentials
from moodwire_cli.errors import is_users_fault
from moodwire_cli.parser import parse
from tests.server.logins import add_logins, certificate
from tests.support.commands import Running, moodwire
from tests.support.ports import free_port
from tests.support.waiting import wait_for


@pytest.fixture
def command(capsys):
    def run(*arguments):
        credentials.main(parse(["credentials", *arguments]))
        return capsys.readouterr().out

    return run


def test_a_password_is_shown_once_in_a_form_that_an_agent_reads():
    result = moodwire("credentials", "add", "desk", "--role", "device")
    variables = dict(line.split("=") for line in result.stdout.splitlines())
    assert variables["MOODWIRE_USERNAME"] == variables["MOODWIRE_DEVICE"] == "desk"
    assert "now needs a login" in result.stderr
    assert variables["MOODWIRE_PASSWORD"] not in result.stderr


def test_logins_are_added_listed_and_removed(command, caplog):
    caplog.set_level("INFO")
    assert json.loads(command("list", "--json")) == []
    added = json.loads(command("add", "olga", "--role", "operator", "--json"))
    assert (added["name"], added["role"], len(added["password"])) == ("olga", "operator", 48)
    command("add", "lamp", "--role", "app")
    assert [line.split()[:2] for line in command("list").splitlines()] == [
        ["lamp", "app"],
        ["olga", "operator"],
    ]
    command("remove", "lamp")
    (listed,) = json.loads(command("list", "--json"))
    assert listed.keys() == {"name", "role", "added"}
    command("remove", "olga")
    assert "nobody gets in" in caplog.text


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["add", "sofa"], "--role"),
        (["add", "--role", "app"], "the login's name"),
        (["add", "desk", "--role", "app"], "credentials remove desk"),
        (["remove", "sofa"], "credentials list"),
        (["list", "desk"], "no name"),
        (["rename"], "not add, list or remove"),
    ],
)
def test_a_mistake_is_explained(command, data_dir, arguments, expected):
    add_logins(data_dir, {"desk": "device"})
    with pytest.raises(Exception, match=expected) as caught:
        command(*arguments)
    assert is_users_fault(caught.value)


def test_up_works_with_logins_and_a_certificate_for_another_name(data_dir, tmp_path):
    login = add_logins(data_dir, {"olga": "operator"})["olga"]
    files, ca_file = certificate(tmp_path, "moods.example")
    tls = ["--tls-cert", files["tls_cert"], "--tls-key", files["tls_key"]]
    port = free_port()
    ports = ["--port", port, "--mqtt-port", 0, "--ws-port", 0]
    trust = ssl.create_default_context(cafile=ca_file)
    with (
        Running("up", "--no-browser", "--device", "desk", "--speed", 4, *ports, *tls) as up,
        httpx.Client(auth=login, verify=trust, trust_env=False, timeout=30) as operator,
    ):

        def api(method, path, **options):
            url, name = f"https://127.0.0.1:{port}/api/v1/{path}", {"sni_hostname": "moods.example"}
            return operator.request(method, url, extensions=name, **options).json()

        up.wait_for_output("Feed")
        wait_for(lambda: [each for each in api("GET", "sessions")["items"] if each["last_seq"]])
        assert api("POST", "devices/desk/commands", json={"action": "preview"})["ok"]
        assert up.interrupt() == 0
        for word in ("warning", "Traceback", "_moodwire", login[1]):
            assert word not in up.output
