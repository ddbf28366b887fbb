"""Both readers, BrainFlow's real drivers and ours, against the emulator."""

import errno
import logging
import os
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, closing, contextmanager, suppress

import numpy as np
import pytest
from numpy.testing import assert_allclose
from serial import SerialException
from serial.tools.list_ports_common import ListPortInfo

from moodwire_bridge.errors import SourceError
from moodwire_bridge.headsets import cyton_serial, openbci, serial_ports
from moodwire_bridge.stream import Chunk, SourceOptions
from tests.support.cyton import ONE_COUNT, laid_out, plugged_in, receive
from tests.support.waiting import wait_for

MONTAGE = "Fp1 Fp2 C3 C4 P7 P8 O1 O2 F7 F8 F3 F4 T7 T8 P3 P4"
both_readers = pytest.mark.parametrize("reader", ["brainflow", "serial"])


@pytest.fixture
def port(tmp_path):
    return tmp_path / "ttyUSB0"


def connected(spec, **options):
    return closing(openbci.connect(spec, SourceOptions(**options)))


def noise(n_channels, n_times):
    """Over the converter's whole range, so that every byte value occurs in the packets."""
    return np.random.default_rng(0).uniform(-187_000, 187_000, (n_channels, n_times))


def heard(port, kind, reader, chunks, n_times, lost=()):
    with (
        plugged_in(port, chunks, daisy=kind == "daisy", lost=lost),
        connected(f"{kind}:{port}?reader={reader}") as board,
    ):
        return board.info, receive(board, n_times)


@contextmanager
def dongle_that_answers(answer):
    ours, theirs = os.openpty()

    def reply():
        with suppress(OSError):
            while os.read(ours, 1):
                os.write(ours, answer)

    thread = threading.Thread(target=reply)
    thread.start()
    try:
        yield os.ttyname(theirs)
    finally:
        os.close(theirs)
        thread.join()
        os.close(ours)


@pytest.mark.parametrize(("kind", "n_channels", "sfreq"), [("cyton", 8, 250), ("daisy", 16, 125)])
def test_both_readers_give_the_same_microvolts_as_were_played(port, kind, n_channels, sfreq):
    signal = noise(n_channels, 150)
    info, theirs = heard(port, kind, "brainflow", signal, 150)
    our_info, ours = heard(port, kind, "serial", signal, 150)
    assert info == our_info
    assert (info.sfreq, info.origin, info.format) == (sfreq, "live", kind)
    assert list(info.ch_names) == MONTAGE.split()[:n_channels]
    assert_allclose(laid_out(ours), laid_out(theirs), rtol=1e-12)
    assert_allclose(laid_out(ours), signal, rtol=0, atol=ONE_COUNT)
    assert {chunk.time for chunk in ours + theirs} == {None}


@both_readers
def test_lost_packets_leave_holes_even_if_exactly_256_are_lost(port, reader):
    signal = noise(8, 400)
    played = [Chunk(signal[:, :100]), Chunk(signal[:, 356:], n_lost=256)]
    _, chunks = heard(port, "cyton", reader, played, 400, lost={10, 50, 51})
    signal[:, [10, 50, 51, *range(100, 356)]] = np.nan
    assert_allclose(laid_out(chunks), signal, rtol=0, atol=ONE_COUNT)


@both_readers
def test_a_daisy_loses_a_sample_with_an_odd_packet_and_its_half_with_an_even_one(port, reader):
    signal = noise(16, 60)
    _, chunks = heard(port, "daisy", reader, signal, 60, lost={21, 40, 60, 62, 80, 81})
    signal[:, [10, 40]] = signal[8:, [20, 30, 31]] = np.nan
    assert_allclose(laid_out(chunks), signal, rtol=0, atol=ONE_COUNT)


@both_readers
def test_a_daisy_that_loses_its_very_first_packet_invents_nothing(port, reader):
    signal = noise(16, 30)
    _, chunks = heard(port, "daisy", reader, signal, 30, lost={0})
    signal[8:, 0] = np.nan
    assert_allclose(laid_out(chunks), signal, rtol=0, atol=ONE_COUNT)


@both_readers
def test_samples_that_are_read_late_are_no_loss(port, reader):
    signal = noise(8, 330)
    with plugged_in(port, signal), connected(f"cyton:{port}?reader={reader}") as board:
        chunks = receive(board, 1)
        time.sleep(1.2)
        chunks += receive(board, 330 - laid_out(chunks).shape[1])
        assert board.read(0.05) == []
    assert_allclose(laid_out(chunks), signal, rtol=0, atol=ONE_COUNT)


def test_our_reader_reports_an_unplug(port):
    with plugged_in(port, noise(8, 5000)):
        board = openbci.connect(f"cyton:{port}?reader=serial", SourceOptions())
    with closing(board), pytest.raises(SourceError, match="is gone"):
        receive(board, 5000)


def test_a_board_that_a_killed_program_left_streaming_is_taken_over(port):
    with plugged_in(port, np.full((8, 5000), 42.0)):
        with serial_ports.open_port(str(port)) as killed:
            killed.write(b"b")
            wait_for(lambda: killed.in_waiting > 600)
        with connected(f"cyton:{port}") as board:
            assert_allclose(laid_out(receive(board, 20)), 42, atol=ONE_COUNT)


@both_readers
def test_a_second_reader_is_refused_and_does_not_disturb_the_first(port, reader):
    signal, spec = noise(8, 100), f"cyton:{port}?reader={reader}"
    with plugged_in(port, signal), connected(spec) as first:
        with pytest.raises(SourceError, match="in use by another program"):
            connected(spec)
        assert_allclose(laid_out(receive(first, 100)), signal, rtol=0, atol=ONE_COUNT)


@both_readers
@pytest.mark.parametrize(
    ("kind", "words"), [("daisy", "no Daisy attached"), ("cyton", "Use daisy:")]
)
def test_the_wrong_kind_of_board_is_refused_and_its_port_is_freed(port, reader, kind, words):
    daisy = kind != "daisy"
    with plugged_in(port, noise(16 if daisy else 8, 50), daisy=daisy):
        with pytest.raises(SourceError, match=words):
            connected(f"{kind}:{port}?reader={reader}")
        serial_ports.open_port(str(port)).close()


@both_readers
def test_a_board_that_is_off_is_told_from_a_port_that_is_silent(reader, monkeypatch):
    off = b"Failure: Communications timeout - Device failed to poll Host$$$"
    with dongle_that_answers(off) as port, pytest.raises(SourceError, match="Switch the board on"):
        connected(f"cyton:{port}?reader={reader}")
    monkeypatch.setattr(cyton_serial, "ANSWER_SECONDS", 0.1)
    with dongle_that_answers(b"") as port, pytest.raises(SourceError, match="No Cyton answers"):
        connected(f"cyton:{port}?reader={reader}")


def test_a_port_without_permission_names_the_group_to_join(port, monkeypatch):
    def refuse(*_, **__):  # File modes do not stop root, as whom tests may run.
        raise SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr(serial_ports, "Serial", refuse)
    with pytest.raises(SourceError, match="dialout"):
        connected(f"cyton:{port}")


@pytest.mark.parametrize(
    ("spec", "options", "words"),
    [
        ("daisy:?reader=serial", {}, "needs the serial port"),
        ("cyton:PORT", {}, "no serial port"),
        ("daisy:PORT?reader=serial", {}, "no serial port"),
        ("ganglion:PORT", {}, "no serial port"),
        (f"cyton:{__file__}", {}, "does not work as a serial port"),
        ("cyton:PORT?reader=usb", {}, "no reader 'usb'"),
        ("cyton:PORT?gain=8", {}, "no setting 'gain'"),
        ("cyton:PORT", {"ch_names": ("F3",)}, "1 names, but .* 8 EEG channels"),
        ("daisy:PORT", {"sfreq": 250}, "125 Hz, but --rate says 250"),
    ],
)
def test_a_mistake_is_named(port, spec, options, words):
    with pytest.raises(SourceError, match=words):
        connected(spec.replace("PORT", str(port)), **options)


def test_the_default_montage_is_announced_unless_channels_are_given(port, caplog):
    caplog.set_level(logging.INFO)
    spec = f"cyton:{port}?reader=serial"
    with plugged_in(port, noise(8, 5000)):
        with connected(spec, ch_names=("f3", "F4", "T3", "T4", "P7", "P8", "O1", "O2")) as board:
            assert board.info.ch_names[:4] == ("F3", "F4", "T7", "T8")
            assert not caplog.text
        with connected(spec):
            assert "default montage, Fp1 Fp2 C3 C4 P7 P8 O1 O2" in caplog.text


def test_without_the_native_library_a_cyton_is_still_read(port):
    script = f"""
import ctypes, sys
from moodwire_bridge.headsets import brainflow_board, openbci
from moodwire_bridge.stream import SourceOptions
assert "brainflow" not in sys.modules

def wrong_processor(path):
    raise OSError("cannot open shared object file")
ctypes.cdll.LoadLibrary = wrong_processor

print(round(openbci.connect("cyton:{port}", SourceOptions()).read(30)[0].samples[0, 0]))
openbci.connect("cyton:{port}?reader=brainflow", SourceOptions())
"""
    with plugged_in(port, np.full((8, 5000), 42.0)):
        result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.stdout == "42\n", result.stderr
    assert "SourceError: BrainFlow's native library does not load" in result.stderr


def test_discovery_lists_dongles_before_other_ports(monkeypatch):
    ports = [ListPortInfo(name, True) for name in ("COM1", "COM3", "COM4")]
    ports[1].vid, ports[1].pid = 0x0403, 0x6015
    ports[2].vid, ports[2].pid = 0x2458, 0x0001
    monkeypatch.setattr(openbci, "comports", lambda: ports)
    found = openbci.discover(SourceOptions())
    assert [each.source for each in found] == ["cyton:COM3", "ganglion:COM4", "cyton:COM1"]
    assert ["likely" in each.description for each in found] == [True, True, False]


@pytest.mark.skipif(sys.platform != "linux", reason="only there does poll() take a serial port")
@both_readers
def test_a_program_with_1024_files_open_reads_its_board(port, reader):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    with ExitStack() as stack:
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(limits[0], 2048), limits[1]))
        stack.callback(resource.setrlimit, resource.RLIMIT_NOFILE, limits)
        for _ in range(1024):
            stack.callback(os.close, os.open(os.devnull, os.O_RDONLY))
        _, chunks = heard(port, "cyton", reader, signal := noise(8, 50), 50)
    assert_allclose(laid_out(chunks), signal, atol=ONE_COUNT)
