import logging
import random
import socket
import sys
import threading
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from moodwire_bridge.errors import SourceError
from moodwire_bridge.headsets import osc, osc_senders, stamps, udp_inbox
from moodwire_bridge.headsets.osc_packets import messages_in
from moodwire_bridge.stream import SourceOptions
from tests.support.connections import joined, markers, take
from tests.support.mind_monitor import Phone, bundle, eeg, message
from tests.support.ports import free_port
from tests.support.signals import contact_of
from tests.support.waiting import wait_for

HORSESHOE, FOREHEAD = "/muse/elements/horseshoe", "/muse/elements/touching_forehead"


def level(microvolts, n_times=1, n_values=4):
    return np.full((n_values, n_times), float(microvolts))


@pytest.fixture(autouse=True)
def short_waits(monkeypatch, caplog):
    monkeypatch.setattr(osc, "NOTICE_SECONDS", 0)
    monkeypatch.setattr(osc, "TRIAL_SECONDS", 0.05)
    caplog.set_level(logging.INFO)


@pytest.fixture
def exits():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def port():
    return free_port()


@pytest.fixture
def phones(exits, port):
    return lambda host="127.0.0.1": exits.enter_context(closing(Phone(port, host)))


@pytest.fixture
def connect(exits, port, caplog):
    def connect(begin, settings="", **options):
        """`begin` is called once the port is open."""
        with ThreadPoolExecutor() as pool:
            connecting = pool.submit(osc.connect, f"osc:{port}{settings}", SourceOptions(**options))
            wait_for(lambda: "Waiting for EEG" in caplog.text)
            begin()
            return exits.enter_context(closing(connecting.result()))

    return connect


@pytest.fixture
def streaming(phones, connect):
    """A phone, and a connection that has read its first sample."""
    phone = phones()
    connection = connect(lambda: phone.send(*eeg(level(800))))
    take(connection, 1)
    return phone, connection


@pytest.mark.parametrize(("prefix", "n_values"), [("/muse", 4), ("/Ann/muse", 6), ("", 8)])
def test_the_four_electrodes_are_read_from_messages_and_bundles(
    phones, connect, caplog, prefix, n_values
):
    signal = 800 + np.arange(n_values * 9.0).reshape(n_values, 9)
    signal[1, 4] = np.nan
    sent = eeg(signal, prefix)
    packets = [*sent[:3], bundle(sent[3], bundle(*sent[4:7]), sent[7]), sent[8]]
    connection = connect(lambda: phones().send(*packets))
    assert_array_equal(joined(take(connection, 9)), signal[:4])
    assert (connection.info.ch_names, connection.info.sfreq) == (("TP9", "AF7", "AF8", "TP10"), 256)
    assert ("AUX1" in caplog.text) == (n_values > 4)


def test_a_spare_input_is_read_once_it_is_named(phones, connect):
    names = ("TP9", "-", "-", "TP10", "Oz")
    connection = connect(lambda: phones().send(*eeg(np.c_[1:6])), ch_names=names)
    assert joined(take(connection, 1))[:, 0].tolist() == [1, 4, 5]


@pytest.mark.parametrize(
    ("sfreq", "kept", "taken"), [(220, 1, 220), (256, 1, 256), (256, 0.95, 256)]
)
def test_the_rate_is_told_through_the_bursts_of_wifi(sfreq, kept, taken):
    for seed in range(50):
        rng = np.random.default_rng(seed)
        times = np.arange(2 * sfreq)[rng.random(2 * sfreq) < kept] / sfreq
        sendings = np.cumsum(rng.uniform(0.01, 0.25, 100))
        assert osc.rate_of("osc", sendings[np.searchsorted(sendings, times)].tolist()) == taken


def test_a_few_samples_a_second_are_refused():
    with pytest.raises(SourceError, match="only 10 samples"):
        osc.rate_of("osc", (np.arange(20) / 10).tolist())


def test_contact_markers_and_the_battery_come_along(streaming):
    phone, connection = streaming
    [sample] = eeg(level(800))
    phone.send(sample, message(HORSESHOE, 1.0, 2.0, 4.0, 1.0), message("/Marker/2", 1), sample)
    phone.send(message("/muse/batt", 8700, 0, 0, 0), message(FOREHEAD, 0), sample)
    phone.send(message(FOREHEAD, 1), message("/muse/elements/blink", 1), message("/Marker/5"))
    chunks = take(connection, 3)
    phone.send(sample)
    chunks += take(connection, 1)
    fit = [1, 0.5, 0, 1]
    assert_array_equal(contact_of(chunks).T, [[np.nan] * 4, fit, [0] * 4, fit])
    assert markers(chunks) == {1: "/Marker/2", 3: "/Marker/5"}
    assert connection.health.battery == 0.87


@pytest.mark.parametrize(
    ("host", "prefix"), [("127.0.0.2", "/muse"), ("127.0.0.1", "/muse"), (None, "/other")]
)
def test_a_second_sender_is_never_mixed_in_nor_takes_over(
    streaming, phones, exits, caplog, monkeypatch, host, prefix
):
    def both_send():
        other.send(*eeg(level(1), prefix), message(f"{prefix}/elements/touching_forehead", 0))
        phone.send(*eeg(level(800)))

    phone, connection = streaming
    other = phones(host) if host else phone
    monkeypatch.setattr(osc_senders, "RESTART_SECONDS", 60)
    both_send()
    chunks = take(connection, 1)
    connection.close()
    connection = exits.enter_context(closing(connection.connect_again()))
    monkeypatch.setattr(osc_senders, "RESTART_SECONDS", 0)
    both_send()
    chunks += take(connection, 1)
    assert_array_equal(joined(chunks), level(800, 2))
    assert np.isnan(contact_of(chunks)).all()
    assert caplog.text.count("ignoring a second sender") == 1


def test_an_app_that_is_started_again_is_read_on(streaming, phones, monkeypatch):
    monkeypatch.setattr(osc_senders, "RESTART_SECONDS", 0)
    phones().send(*eeg(level(900)))
    assert_array_equal(joined(take(streaming[1], 1)), level(900))


def test_a_sender_that_opens_a_socket_for_each_packet_is_one_sender(phones, connect, monkeypatch):
    monkeypatch.setattr(osc, "TRIAL_SECONDS", 0.5)
    sockets = [phones() for _ in range(20)]
    connection = connect(lambda: [each.send(*eeg(level(i))) for i, each in enumerate(sockets)])
    assert joined(take(connection, 20))[0].tolist() == list(range(20))


def test_a_sender_is_chosen_by_its_address(phones, connect):
    def begin():
        phones().send(*eeg(level(1, 5)))
        phones("127.0.0.2").send(*eeg(level(800)))

    assert_array_equal(joined(take(connect(begin, "?from=127.0.0.2"), 1)), level(800))


def test_silence_is_answered_with_what_to_set_and_frees_the_port(port, monkeypatch):
    monkeypatch.setattr(osc, "PATIENCE_SECONDS", 0)
    for _ in range(2):
        with pytest.raises(SourceError, match=rf"of 127.0.0.1.\n.*osc:0.0.0.0:{port}.*Target IP"):
            osc.connect(f"osc:{port}", SourceOptions())


def test_band_powers_alone_are_answered_with_what_to_set(phones, connect, monkeypatch):
    monkeypatch.setattr(osc, "ONLY_OTHERS_SECONDS", 0)
    with pytest.raises(SourceError, match=r"no raw EEG.*alpha_absolute.*\n.*All Values"):
        connect(lambda: phones().send(message("/muse/elements/alpha_absolute", 0.5, 0.5, 0.5, 0.5)))


def test_only_the_address_that_is_given_is_listened_on(streaming, port, monkeypatch):
    monkeypatch.setattr(osc, "PATIENCE_SECONDS", 0)
    with pytest.raises(SourceError, match="Close the program that listens there"):
        osc.connect(f"osc:127.0.0.1:{port}", SourceOptions())
    with pytest.raises(SourceError, match=f"No EEG has come to port {port} of 127.0.0.2"):
        osc.connect(f"osc:127.0.0.2:{port}", SourceOptions())


@pytest.mark.parametrize(
    "source", ["osc:0", "osc:65536", "osc:²", "osc:phone:5000", "osc:1?from=x"]
)
def test_a_mistake_is_named(source):
    with pytest.raises(SourceError, match=r"needs the port|not an IP address"):
        osc.connect(source, SourceOptions())


def mutants(n_wanted):
    rng = random.Random(0)
    valid = [*eeg(level(800, 1, 6)), message(HORSESHOE, 1.0, 2.0, 4.0, 1.0), message(FOREHEAD, 1)]
    valid += [message("/muse/batt", 8700, 0), message("/Marker/1", "go", b"x")]
    valid.append(bundle(bundle(*valid), *valid))
    pieces = [b"", b"\0", b"\xff\xff\xff\xfc", b"\x7f\x80\0\0", b"\x7f\xff\xff\xff", b"#bundle\0"]
    for _ in range(n_wanted):
        packet = bytearray(rng.choice(valid).dgram)
        for _ in range(rng.randint(1, 3)):
            at, piece = rng.randrange(len(packet) + 1), rng.choice([*pieces, rng.randbytes(4)])
            at -= at % rng.choice([1, 4])
            packet[at : at + rng.choice([0, len(piece), len(piece), 9, 999])] = piece
        yield bytes(packet)


@pytest.mark.filterwarnings("error")
def test_the_stream_goes_on_through_mutated_packets(streaming, caplog, monkeypatch):
    monkeypatch.setattr(stamps, "CATCH_UP_SECONDS", 0.01)
    phone, connection = streaming
    packets = list(mutants(3000))
    for start in range(0, len(packets), 100):
        phone.send(*packets[start : start + 100], *eeg(level(start + 0.5)))
        while start + 0.5 not in (samples := joined(chunks := take(connection, 1)))[0]:
            pass
        assert not np.isinf(samples).any()
        assert not (np.abs(contact_of(chunks) - 0.5) > 0.5).any()
    assert caplog.text.count("not valid OSC") == 1


def test_the_largest_and_deepest_packets_take_little_time_and_memory():
    deep, header = eeg(level(800))[0].dgram, bundle().dgram
    while len(deep) < 65_000:
        deep = header + len(deep).to_bytes(4, "big") + deep
    hostile = [header + b"\xff\xff\xff\xfc", header + bytes(65_000), b"/a\0\0," + b"d" * 65_000]
    tracemalloc.start()
    began = time.thread_time()
    try:
        assert messages_in(deep) == [("/muse/eeg", (800,) * 4)]
        for packet in hostile:
            with pytest.raises(ValueError, match=r"\w"):
                messages_in(packet)
        for packet in mutants(500):
            with suppress(ValueError):
                messages_in(packet)
        assert tracemalloc.get_traced_memory()[1] < 10e6
    finally:
        tracemalloc.stop()
    assert time.thread_time() - began < 5


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells when a packet came")
def test_a_packet_that_waited_for_a_paused_reader_keeps_its_time_of_arrival(monkeypatch):
    awake, receive, port = threading.Event(), udp_inbox._next, free_port()
    monkeypatch.setattr(udp_inbox, "_next", lambda listener: awake.wait() and receive(listener))
    with (
        closing(udp_inbox.UdpInbox("127.0.0.1", port)) as inbox,
        socket.socket(type=socket.SOCK_DGRAM) as phone,
    ):
        time.sleep(0.1)  # Linux takes a moment to turn its stamps on.
        phone.sendto(b"early", ("127.0.0.1", port))
        time.sleep(0.2)
        woke = time.monotonic()
        awake.set()
        [datagram] = inbox.take(10)
    assert datagram.arrival < woke
