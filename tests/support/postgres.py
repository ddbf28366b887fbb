"""A real PostgreSQL on loopback, from the system's package.

Import the fixtures `postgres` and `postgres_url`; the second is a new, empty database.
"""

import os
import secrets
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.support.needs import lacking, program
from tests.support.ports import free_port
from tests.support.waiting import wait_for

USER = "moodwire"
PASSWORD = "a-secret-of-the-database"


def postgres_programs():
    """The folder that holds initdb. Debian keeps it off the PATH."""
    found = Path("/usr/lib/postgresql").glob("*/bin/initdb")
    newest = max(found, key=lambda path: float(path.parts[-3]), default=None)
    return (newest or Path(program("initdb")).resolve()).parent


class Postgres:
    """With `certificate`, the PEM bytes of a key and its chain, it offers TLS.

    Its folder is made in `parent`. A `detached` one does not get the terminal's Ctrl-C.
    """

    def __init__(self, *, certificate=None, fsync=False, parent=None, detached=False):
        self._detached = detached
        self._parent = parent
        self.port = free_port()
        self._programs = postgres_programs()
        self._certificate = certificate
        self._settings = {
            "listen_addresses": "127.0.0.1",
            "port": self.port,
            "unix_socket_directories": "",
            "fsync": "on" if fsync else "off",
        }
        pwd = pytest.importorskip("pwd", reason="needs Unix accounts")
        # PostgreSQL refuses to run as root.
        self._owner = pwd.getpwnam("nobody") if os.geteuid() == 0 else None

    def __enter__(self):
        # pytest's own folders are closed to other users.
        self.folder = Path(tempfile.mkdtemp(prefix="moodwire-postgres-", dir=self._parent))
        try:
            self._initialise()
            self.start()
        except BaseException:
            shutil.rmtree(self.folder)
            raise
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self.folder)

    def start(self):
        settings = [f"--{name}={value}" for name, value in self._settings.items()]
        self.process = self._spawn("postgres", "-D", "data", *settings, stderr=subprocess.DEVNULL)
        ready = ("pg_isready", "--host=127.0.0.1", f"--port={self.port}", f"--username={USER}")
        wait_for(lambda: self.process.poll() is not None or self._spawn(*ready).wait() == 0)
        assert self.process.poll() is None, "PostgreSQL ended while starting"

    def stop(self):
        """Without a checkpoint, as in a crash."""
        self.process.send_signal(signal.SIGQUIT)
        self.process.wait()

    def new_database(self):
        """Its URL."""
        import pg8000.native

        name = f"moods_{secrets.token_hex(4)}"
        login = {"password": PASSWORD, "database": "postgres"}
        with pg8000.native.Connection(USER, host="127.0.0.1", port=self.port, **login) as admin:
            admin.run(f"CREATE DATABASE {name}")
        return f"postgresql://{USER}:{PASSWORD}@127.0.0.1:{self.port}/{name}"

    def _initialise(self):
        self._give(self.folder)
        self._write("password", PASSWORD.encode())
        if self._certificate is not None:
            path = self._write("server.pem", self._certificate)
            self._settings |= {"ssl": "on", "ssl_cert_file": path, "ssl_key_file": path}
        options = ["--auth=scram-sha-256", "--pwfile=password", "--encoding=UTF8", "--locale=C"]
        assert self._spawn("initdb", "--no-sync", "-U", USER, *options, "data").wait() == 0

    def _write(self, name, content):
        path = self.folder / name
        path.touch(mode=0o600)
        path.write_bytes(content)
        self._give(path)
        return path

    def _give(self, path):
        if self._owner:
            os.chown(path, self._owner.pw_uid, self._owner.pw_gid)

    def _spawn(self, name, *arguments, **options):
        if self._owner:
            options |= {"user": self._owner.pw_uid, "group": self._owner.pw_gid, "extra_groups": []}
        options["start_new_session"] = self._detached
        command = [self._programs / name, *arguments]
        return subprocess.Popen(command, cwd=self.folder, stdout=subprocess.DEVNULL, **options)


@pytest.fixture(scope="session")
def postgres():
    try:
        import pg8000  # noqa: F401
    except ImportError:
        lacking("needs the extra `postgres`")
    with Postgres() as running:
        yield running


@pytest.fixture
def postgres_url(postgres):
    return postgres.new_database()
