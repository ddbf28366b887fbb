"""What only PostgreSQL has: a driver, a password, TLS, and a server of its own that can die."""

import pytest
import trustme

from moodwire_server.errors import ServerError
from moodwire_server.store import postgres as dialect
from moodwire_server.store.database import open_database
from moodwire_server.store.writer import Writer
from tests.server.stores import batch, record, stored
from tests.support.ports import free_port
from tests.support.postgres import PASSWORD, Postgres
from tests.support.waiting import wait_for


def refusal(url):
    with pytest.raises(ServerError) as caught, open_database(url):
        pass
    assert PASSWORD not in str(caught.value)
    return str(caught.value)


def is_encrypted(url):
    with open_database(url) as engine, engine.connect() as connection:
        query = "SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()"
        return connection.exec_driver_sql(query).scalar()


@pytest.fixture(scope="module")
def authority():
    return trustme.CA()


@pytest.fixture(scope="module")
def own_postgres(authority):
    issued = authority.issue_cert("127.0.0.1")
    with Postgres(certificate=issued.private_key_and_cert_chain_pem.bytes()) as running:
        yield running


def test_a_missing_driver_names_the_extra(monkeypatch):
    monkeypatch.setattr(dialect, "find_spec", lambda name: None)
    assert ".[postgres]" in refusal(f"postgresql://me:{PASSWORD}@127.0.0.1:{free_port()}/x")


def test_each_fault_is_explained_without_the_password(postgres, postgres_url):
    assert "authentication failed" in refusal(postgres_url.replace(PASSWORD, PASSWORD + "x"))
    assert "authentication failed" in refusal(postgres_url.replace(f":{PASSWORD}", ""))
    assert "does not exist" in refusal(postgres_url + "x")
    assert "refused" in refusal(postgres_url.replace(f":{postgres.port}/", f":{free_port()}/"))
    assert "%40" in refusal(postgres_url.replace(PASSWORD, f"x@{PASSWORD}"))
    assert "sslmode=" in refusal(f"{postgres_url}?password={PASSWORD}")
    assert "SSL" in refusal(f"{postgres_url}?sslmode=require")
    assert "Cannot read" in refusal(f"{postgres_url}?sslrootcert=/no/such.pem")


def test_the_password_can_come_from_the_environment(postgres_url, monkeypatch):
    monkeypatch.setenv("PGPASSWORD", PASSWORD)
    assert is_encrypted(postgres_url.replace(f":{PASSWORD}", "")) is False


def test_tls_is_used_and_verified_as_the_url_asks(own_postgres, authority, tmp_path):
    url, trusted = own_postgres.new_database(), tmp_path / "ca.pem"
    authority.cert_pem.write_to_path(trusted)
    assert not is_encrypted(f"{url}?sslmode=disable")
    assert is_encrypted(f"{url}?sslmode=require")
    assert is_encrypted(f"{url}?sslmode=verify-full&sslrootcert={trusted}")
    assert "certificate verify failed" in refusal(f"{url}?sslmode=verify-full")
    misnamed = url.replace("127.0.0.1", "localhost")
    assert "mismatch" in refusal(f"{misnamed}?sslrootcert={trusted}")


def test_writing_goes_on_by_itself_after_the_database_crashes(own_postgres, caplog):
    sent = []
    with (
        open_database(own_postgres.new_database()) as engine,
        Writer(engine, lambda ack: not sent.append(ack.seq)) as writer,
    ):
        writer.put(record(0))
        wait_for(lambda: sent)
        own_postgres.stop()
        writer.put(batch(record(1), record(2)))
        wait_for(lambda: writer.n_failures >= 2)
        assert sent == [0]
        own_postgres.start()
        wait_for(lambda: sent == [0, 2])
        assert stored(engine) == [record(0), record(1), record(2)]
    assert PASSWORD not in caplog.text
    assert "Traceback" not in caplog.text
