import re
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import httpx
import pg8000.native
import pytest

from moodwire_server.logins.credentials import Credentials
from tests.server.logins import Client
from tests.support import postgres
from tests.support.compose import Project, compose_config
from tests.support.needs import ROOT, program
from tests.support.ports import free_port
from tests.support.waiting import wait_for


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("compose"))
    result = project.set_up()
    assert result.returncode == 0, result.stderr
    project.operator = ("operator", result.stdout.split()[-1])
    project.load()
    return project


@contextmanager
def started(project, name):
    with subprocess.Popen(project.command(name), env=project.environment(name)) as process:
        try:
            yield process
            process.terminate()  # As `docker compose stop` does.
            assert process.wait(60) == 0
        finally:
            process.kill()


def test_compose_refuses_to_start_without_secrets(tmp_path):
    result = compose_config(Project(tmp_path).folder)
    assert result.returncode != 0
    assert "deploy/setup.sh" in result.stderr


def test_the_secrets_are_private_ignored_by_git_and_never_overwritten(project):
    secrets = project.folder / ".env"
    before = secrets.read_text()
    assert len({line.partition("=")[2] for line in before.splitlines()} - {""}) == 4
    assert project.operator[1] not in before
    assert secrets.stat().st_mode & 0o077 == 0
    assert "/.env" in (ROOT / ".gitignore").read_text().splitlines()
    assert project.set_up().returncode == 2
    assert secrets.read_text() == before


def test_no_service_is_root_or_open_to_the_network(project):
    published = []
    for name, service in project.services.items():
        assert service["user"] in ("1883:1883", "postgres")
        assert "healthcheck" in service or name == "credentials"
        published += service.get("ports", [])
    assert set(published) == {"127.0.0.1:1883:1883/tcp", "127.0.0.1:8000:8000/tcp"}
    assert not project.services["store"].get("ports")  # Or only one of it could run.
    headset = project.services["headset"]
    assert (headset["profiles"], headset["command"]) == (["headset"], ["run", "cyton:/dev/ttyUSB0"])


def test_the_services_own_commands_store_a_state_and_show_it_to_a_login(project, monkeypatch):
    # What PostgreSQL's image does with these variables.
    settings = project.services["database"]["environment"]
    user, password = settings["POSTGRES_USER"], settings["POSTGRES_PASSWORD"]
    monkeypatch.setattr(postgres, "USER", user)
    monkeypatch.setattr(postgres, "PASSWORD", password)
    with ExitStack() as stack:
        project.ports["5432"] = port = stack.enter_context(postgres.Postgres()).port

        def query(sql, database=settings["POSTGRES_DB"]):
            with pg8000.native.Connection(user, "127.0.0.1", database, port, password) as link:
                return link.run(sql)

        query(f"CREATE DATABASE {settings['POSTGRES_DB']}", "postgres")
        assert project.is_healthy("database")
        assert not project.is_healthy("broker")
        project.map_file("broker", "deploy/mosquitto.conf")
        broker = stack.enter_context(started(project, "broker"))
        wait_for(lambda: project.is_healthy("broker"))
        server = stack.enter_context(started(project, "server"))
        stack.enter_context(started(project, "agent"))
        wait_for(lambda: project.is_healthy("server") and project.is_healthy("agent"), 90)

        api = f"http://127.0.0.1:{project.ports['8000']}/api/v1"
        http = stack.enter_context(httpx.Client(base_url=api, trust_env=False, timeout=30))
        assert http.get("sessions").status_code == 401
        http.auth = project.operator
        (session,) = wait_for(lambda: http.get("sessions").json()["items"])
        first, *_ = wait_for(lambda: http.get(f"sessions/{session['id']}/states").json()["items"])
        assert (first["device"], first["origin"]) == ("sim", "simulated")
        assert [first["seq"]] in query("SELECT seq FROM states")
        assert http.post("devices/sim/commands", json={"action": "preview"}).json()["ok"]

        server.terminate()
        server.wait(60)
        stack.enter_context(started(project, "show"))
        with monkeypatch.context() as container:
            container.setitem(project.ports, "8000", free_port())
            stack.enter_context(started(project, "store"))
        n_states = len(query("SELECT seq FROM states"))
        wait_for(lambda: project.is_healthy("show"), 90)
        wait_for(lambda: len(query("SELECT seq FROM states")) > n_states)
        assert [device["id"] for device in http.get("devices").json()["items"]] == ["sim"]

        with Client(f"mqtt://127.0.0.1:{project.ports['1883']}", project.operator) as operator:
            Credentials(project.folder / "volumes" / "logins").remove("operator")
            assert http.get("sessions").status_code == 401
            page = (ROOT / "docs" / "deployment.md").read_text(encoding="utf-8")
            # Not `docker compose kill`, after which Docker leaves the broker down at a reboot.
            (reload,) = re.findall(r"^docker compose exec broker (.*) 1$", page, re.MULTILINE)
            subprocess.run(f"{reload} {broker.pid}", shell=True, check=True)
            wait_for(lambda: not operator.is_connected())


@pytest.mark.skipif(sys.platform != "linux", reason="needs systemd")
def test_systemd_finds_no_fault_in_the_unit(tmp_path):
    text = (ROOT / "deploy" / "moodwire-agent.service").read_text()
    unit = tmp_path / "moodwire-agent.service"
    unit.write_text(text.replace("/opt/moodwire/bin/moodwire", sys.executable))
    result = subprocess.run(
        [program("systemd-analyze"), "verify", unit], capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    assert "moodwire" not in result.stderr
