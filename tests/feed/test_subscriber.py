import asyncio
import threading

import psutil
import pytest

from moodwire_feed import FeedError, State, subscribe, subscribe_async
from moodwire_feed.codec import Envelope
from moodwire_feed.connection import Connection
from moodwire_feed.inbox import Inbox
from tests.support.brokers import Listener, Mosquitto
from tests.support.messages import state
from tests.support.ports import free_port
from tests.support.waiting import wait_for

both = pytest.mark.parametrize("subscribe", [subscribe, subscribe_async])


def collect(states, until):
    """Read in the background, up to the state whose seq is `until`."""
    received = []

    def read():
        for each in states:
            received.append(each)
            if each.seq == until:
                states.close()

    async def read_async():
        async for each in states:
            received.append(each)
            if each.seq == until:
                await states.aclose()

    reader = (lambda: asyncio.run(read_async())) if hasattr(states, "aclose") else read
    threading.Thread(target=reader, daemon=True).start()
    return received


def publish_until_received(broker, received, seq):
    """A subscriber cannot say when it is listening, so repeat the state until it arrives."""
    with Listener(broker.port) as publisher:

        def arrived():
            publisher.publish("moodwire/lab/emotion", state(device="lab", seq=999))
            publisher.publish("moodwire/desk/emotion", b"not json")
            publisher.publish("moodwire/desk/emotion", state(seq=seq))
            return any(each.seq == seq for each in received)

        wait_for(arrived)


@both
def test_an_app_gets_only_its_devices_well_formed_states(subscribe, mosquitto, caplog):
    received = collect(subscribe(mosquitto.url, device="desk"), until=2)
    publish_until_received(mosquitto, received, 1)
    publish_until_received(mosquitto, received, 2)
    assert {(each.device, each.emotion, each.arousal) for each in received} == {
        ("desk", "calm", 0.22)
    }
    assert "Skipped a malformed message" in caplog.text


@both
def test_the_subscription_outlives_a_broker_that_forgets_it(subscribe, mosquitto, caplog):
    received = collect(subscribe(mosquitto.url), until=2)
    publish_until_received(mosquitto, received, 1)
    mosquitto.kill()
    mosquitto.start()
    publish_until_received(mosquitto, received, 2)
    assert "retrying" in caplog.text


def test_the_feed_can_be_read_over_a_websocket(tmp_path):
    port = free_port()
    with Mosquitto(
        tmp_path, f"listener {port} 127.0.0.1\nprotocol websockets\nsocket_domain ipv4\n"
    ) as broker:
        received = collect(subscribe(f"ws://127.0.0.1:{port}", device="desk"), until=1)
        publish_until_received(broker, received, 1)
    assert received[0].emotion == "calm"


def test_a_timeout_ends_the_loop(mosquitto):
    assert list(subscribe(mosquitto.url, timeout=0.2)) == []


@pytest.mark.parametrize("url", ["http://127.0.0.1", "mqtt://", "mqtt://me:secret@127.0.0.1:x"])
@both
def test_a_bad_address_is_refused_at_the_call_without_showing_a_password(subscribe, url):
    with pytest.raises(FeedError, match="not a broker's address") as refusal:
        subscribe(url)
    assert "secret" not in str(refusal.value)


@both
def test_a_wildcard_is_no_device(subscribe):
    with pytest.raises(FeedError, match="cannot be a device id"):
        subscribe(device="#")


def links_to(port):
    links = psutil.Process().net_connections("tcp")
    return {link.laddr for link in links if link.raddr and link.raddr.port == port}


def test_a_timeout_ends_the_async_loop(mosquitto):
    async def read():
        return [each async for each in subscribe_async(mosquitto.url, timeout=0.2)]

    assert asyncio.run(read()) == []
    wait_for(lambda: not links_to(mosquitto.port))


@pytest.mark.parametrize("way", ["break", "cancel"])
def test_leaving_the_async_loop_closes_its_connection(mosquitto, way):
    received = []

    async def read():
        async for each in subscribe_async(mosquitto.url, device="desk"):
            received.append(each)
            assert links_to(mosquitto.port)
            if way == "break":
                break

    async def app():
        reader = asyncio.create_task(read())
        await asyncio.to_thread(publish_until_received, mosquitto, received, 1)
        assert reader.cancel() == (way == "cancel")
        # With the event loop still running, whose end would close every generator anyway.
        await asyncio.to_thread(wait_for, lambda: not links_to(mosquitto.port))

    asyncio.run(app())


def test_the_event_loop_runs_while_a_connection_is_slow_to_open_and_close(monkeypatch):
    turns = []

    def slowed(method):
        def wait_for_the_loop(*args, **options):
            seen = len(turns)
            wait_for(lambda: len(turns) > seen, timeout=10)
            method(*args, **options)
            done.append(method.__name__)

        return wait_for_the_loop

    done = []
    for name in ("__init__", "__exit__"):
        monkeypatch.setattr(Connection, name, slowed(getattr(Connection, name)))

    async def read():
        return [each async for each in subscribe_async(f"127.0.0.1:{free_port()}", timeout=0.05)]

    async def app():
        reader = asyncio.create_task(read())
        async with asyncio.timeout(30):
            while len(done) < 2:
                turns.append(await asyncio.sleep(0.01))
        return await reader

    assert asyncio.run(app()) == []
    assert done == ["__init__", "__exit__"]


def test_a_slow_app_loses_the_oldest_states_and_is_told(caplog):
    inbox = Inbox()
    inbox.next().cancel()  # A reader that gave up takes no state with it.
    for seq in range(10_003):
        inbox.put(Envelope("desk", "emotion", State(**state(seq=seq))))
    assert [inbox.next().result(0).seq for _ in range(10_000)] == list(range(3, 10_003))
    assert not inbox.next().done()
    assert "reads too slowly: 2 states dropped" in caplog.text
