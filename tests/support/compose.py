"""docker-compose.yml without a container engine: its services as plain processes on loopback."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import yaml

from tests.support.commands import MOODWIRE
from tests.support.needs import ROOT, program
from tests.support.ports import free_port
from tests.support.postgres import postgres_programs

# What `docker compose` does for deploy/setup.sh.
_ENGINE = """#!/bin/sh
[ "$*" = build ] && exit
[ "$1 $2 $3 $4" = "run --rm -T credentials" ] && shift 4 && exec {command} "$@"
"""


def compose_config(folder, **variables):
    """The file as Compose itself understands it, with every profile."""
    profiles = [f"--profile={name}" for name in ("headset", "tools", "fleet")]
    command = [program("docker-compose"), *profiles, "config"]
    environment = {"PATH": os.environ["PATH"], **variables}
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


class Project:
    """A copy of the deployment's files in `folder`, where each volume is a folder too."""

    def __init__(self, folder):
        self.folder = folder
        shutil.copytree(ROOT / "deploy", folder / "deploy")
        shutil.copy(ROOT / "docker-compose.yml", folder)
        self.ports = {port: free_port() for port in ("1883", "8000")}
        self.services = yaml.safe_load((folder / "docker-compose.yml").read_text())["services"]

    def set_up(self):
        engine = self.folder / "engine"
        engine.write_text(_ENGINE.format(command=" ".join(self.command("credentials", []))))
        environment = self.environment("credentials") | {"COMPOSE": f"sh {engine}"}
        script = self.folder / "deploy" / "setup.sh"
        return subprocess.run([script], env=environment, capture_output=True, text=True)

    def load(self):
        result = compose_config(self.folder)
        assert result.returncode == 0, result.stderr
        self.services = yaml.safe_load(result.stdout)["services"]

    def command(self, name, arguments=None):
        service = self.services[name]
        entrypoint = service.get("entrypoint", ["moodwire"] if "build" in service else [])
        return self._words(
            name, entrypoint + (service["command"] if arguments is None else arguments)
        )

    def environment(self, name):
        service = self.services[name]
        own = {"MOODWIRE_DATA_DIR": "/data"} if "build" in service else {}  # From the Dockerfile.
        own |= service.get("environment", {})
        return os.environ | {key: self.mapped(name, value) for key, value in own.items()}

    def is_healthy(self, name):
        kind, *words = self.services[name]["healthcheck"]["test"]
        command = self._words(name, ["sh", "-c", *words] if kind == "CMD-SHELL" else words)
        return not subprocess.run(
            command, env=self.environment(name), capture_output=True
        ).returncode

    def mapped(self, name, text):
        """With hosts, ports and paths as they are outside the service's container."""
        text = re.sub(r"\b(broker|database)(?=:\d)|0\.0\.0\.0", "127.0.0.1", text)
        text = re.sub(r"^listener \d+$", r"\g<0> 127.0.0.1", text, flags=re.MULTILINE)
        text = re.sub(r"\b\d{4}\b", lambda port: str(self.ports.get(port[0], port[0])), text)
        for volume in self.services[name].get("volumes", []):
            source, target, *_ = volume.split(":")
            outside = self.folder / "volumes" / source
            text = re.sub(rf"(?<!\S){target}\b", str(outside), text)
        return text

    def _words(self, name, words):
        first, *rest = [self.mapped(name, word) for word in words]
        programs = {"moodwire": MOODWIRE, "python": [sys.executable]}
        if first == "pg_isready":
            return [postgres_programs() / first, *rest]
        return [*(programs.get(first) or [program(first)]), *rest]

    def map_file(self, name, relative):
        """Rewrite a mounted configuration file in the same way."""
        path = Path(self.folder, relative)
        # The volume belongs to whoever runs the test, and as root Mosquitto would become another.
        path.write_text(self.mapped(name, path.read_text()) + "user root\n")
