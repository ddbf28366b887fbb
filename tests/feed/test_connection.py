import errno
import socket
import subprocess
from contextlib import ExitStack

import pytest
import trustme

from moodwire_feed.address import BrokerAddress
from moodwire_feed.connection import Connection
from moodwire_feed.errors import FeedError
from moodwire_feed.transport import explain
from tests.support.brokers import Listener, Mosquitto
from tests.support.messages import state
from tests.support.needs import program
from tests.support.ports import free_port
from tests.support.waiting import wait_for


@pytest.mark.parametrize(
    ("text", "shown", "passwords"),
    [
        ("mqtt://me:s3cret@a, wss://b/x", "mqtt://a:1883,wss://b:443/x", ["s3cret", None]),
        ("mqtts://me:s3,cret@a,b:1", "mqtts://a:8883,mqtts://b:1", ["s3,cret", "s3,cret"]),
        ("a,[::1]:2", "mqtt://a:1883,mqtt://[::1]:2", [None, None]),
    ],
)
def test_several_addresses_are_read_and_shown_without_logins(text, shown, passwords):
    address = BrokerAddress.parse(text)
    assert str(address) == shown
    assert [node.password for node in address.nodes] == passwords
    assert "cret" not in repr(address)


@pytest.mark.parametrize(
    "text", ["mqtt://me:s3cret@a,", "mqtt://a,http://me:s3cret@b", "mqtt://me:1/s3cret@a"]
)
def test_a_bad_address_is_refused_without_showing_its_login(text):
    with pytest.raises(FeedError) as refusal:
        BrokerAddress.parse(text)
    assert "s3cret" not in str(refusal.value)


def test_the_next_address_is_tried_when_one_is_dead(mosquitto):
    with Connection(f"mqtt://127.0.0.1:{free_port()},{mosquitto.url}", role="app") as connection:
        assert connection.ready.wait(30)


@pytest.mark.parametrize("scheme", ["mqtts", "wss"])
def test_a_certificate_is_refused_until_its_issuer_is_named(tmp_path, monkeypatch, caplog, scheme):
    issuer, port, pem = trustme.CA(), free_port(), tmp_path / "broker.pem"
    issuer.cert_pem.write_to_path(tmp_path / "ca.pem")
    issuer.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem)
    protocol = {"mqtts": "mqtt", "wss": "websockets"}[scheme]
    listener = f"listener {port} 127.0.0.1\nprotocol {protocol}\nsocket_domain ipv4\n"
    url = f"{scheme}://127.0.0.1:{port}"
    with Mosquitto(tmp_path, f"{listener}certfile {pem}\nkeyfile {pem}\n"):
        with Connection(url, role="app") as connection:
            wait_for(lambda: "certificate is not trusted" in caplog.text)
            assert not connection.ready.is_set()
        monkeypatch.setenv("MOODWIRE_CA_FILE", str(tmp_path / "ca.pem"))
        with Connection(url, role="app") as connection:
            assert connection.ready.wait(30)


@pytest.mark.parametrize(("name", "why"), [("absent", "No such file"), ("empty", "no certificate")])
def test_an_unreadable_certificate_file_is_refused_at_once(tmp_path, monkeypatch, name, why):
    (tmp_path / "empty").touch()
    monkeypatch.setenv("MOODWIRE_CA_FILE", str(tmp_path / name))
    with pytest.raises(FeedError, match=why):
        Connection("mqtts://127.0.0.1", role="app")


def test_the_environments_login_serves_unless_the_url_has_one(tmp_path, monkeypatch, caplog):
    logins = tmp_path / "logins"
    subprocess.run([program("mosquitto_passwd"), "-c", "-b", logins, "me", "s3cret"], check=True)
    monkeypatch.setenv("MOODWIRE_USERNAME", "me")
    monkeypatch.setenv("MOODWIRE_PASSWORD", "s3cret")
    with Mosquitto(tmp_path, f"allow_anonymous false\npassword_file {logins}\n") as broker:
        with Connection(broker.url, role="app") as connection:
            assert connection.ready.wait(30)
        with Connection(broker.url.replace("//", "//me:other-s3cret@"), role="app"):
            wait_for(lambda: "it refused us" in caplog.text)
    assert "s3cret" not in caplog.text


def test_a_group_shares_out_only_the_shared_kinds(mosquitto):
    first, second = [], []
    options = {"role": "server", "kinds": ["availability"], "shared": {"emotion"}, "group": "g"}
    with (
        Connection(mosquitto.url, on_message=first.append, **options) as one,
        Connection(mosquitto.url, on_message=second.append, **options) as other,
        Listener(mosquitto.port) as agent,
    ):
        wait_for(lambda: one.ready.is_set() and other.ready.is_set())
        for seq in range(10):
            agent.publish("moodwire/desk/emotion", state(seq=seq))
        agent.publish("moodwire/desk/availability", "offline")
        wait_for(lambda: all(got and got[-1].message == "offline" for got in (first, second)))
    assert sorted(each.message.seq for each in first[:-1] + second[:-1]) == list(range(10))


def test_raw_topics_pass_undecoded_and_what_is_not_admitted_is_not_decoded(mosquitto):
    heard = []
    with Connection(
        mosquitto.url,
        role="app",
        kinds=["emotion"],
        raw={"homeassistant/status": heard.append},
        admit=lambda topic: "flood" not in topic,
    ) as connection:
        assert connection.ready.wait(30)
        for topic in ("moodwire/flood/emotion", "moodwire/desk/emotion", "homeassistant/status"):
            assert connection.publish_raw(topic, b"online")
        wait_for(lambda: heard)
    assert (heard, connection.n_malformed) == ([b"online"], 1)


def test_a_frozen_broker_is_given_only_so_much_and_none_of_it_again(mosquitto):
    with Connection(mosquitto.url, role="app", max_unconfirmed=3) as connection:
        assert connection.ready.wait(30)
        mosquitto.freeze()
        taken = [connection.publish_raw(f"moodwire/desk/{n}", b"old", 1, True) for n in range(5)]
        mosquitto.kill()
        wait_for(lambda: not connection.ready.is_set())
        mosquitto.start()
        assert connection.ready.wait(30)
        with Listener(mosquitto.port) as feed:
            connection.publish_raw("moodwire/desk/next", b"new")
            wait_for(lambda: feed.on("next"))
    assert taken == [True, True, True, False, False]
    assert [message.payload for message in feed.messages] == [b"new"]


def test_a_refused_subscription_is_asked_for_again():
    def answer(kind, *codes):
        _, length = packets.read(2)
        body = packets.read(length)
        reply = (body[:2] if kind == "suback" else b"") + bytes(codes)
        link.sendall(bytes([{"connack": 0x20, "suback": 0x90}[kind], len(reply)]) + reply)
        return body

    with socket.create_server(("127.0.0.1", 0)) as broker:
        url = f"mqtt://127.0.0.1:{broker.getsockname()[1]}"
        with Connection(url, role="app", kinds=["status", "ack"]):
            link, _ = broker.accept()
            with link, link.makefile("rb") as packets:
                answer("connack", 0, 0)
                answer("suback", 1, 0x80)
                assert answer("suback", 1)[4:-1] == b"moodwire/+/ack"


@pytest.mark.parametrize(
    ("broker", "is_warned_of"),
    [
        ("mqtt://ada:secret@broker.invalid", True),
        ("mqtts://ada:secret@broker.invalid", False),
        ("mqtt://ada:secret@127.0.0.1", False),
        ("mqtt://broker.invalid", False),
    ],
)
def test_a_password_that_would_cross_a_network_in_the_clear_is_warned_of(
    broker, is_warned_of, caplog
):
    Connection(broker, role="app")  # It is never entered, so it connects to nothing.
    assert ("unencrypted" in caplog.text) == is_warned_of
    assert "secret" not in caplog.text


def test_it_connects_with_thousands_of_files_open(mosquitto):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(limits[0], 2048), limits[1]))
    with ExitStack() as stack:
        for _ in range(1100):
            stack.enter_context(socket.socket())
        connection = stack.enter_context(Connection(mosquitto.url, role="test", kinds=["ack"]))
        assert connection.ready.wait(30)


def test_the_broker_is_not_blamed_for_a_lack_of_files():
    assert "ulimit" in explain(OSError(errno.EMFILE, "Too many open files"))[1]
