import socket

import pytest

from moodwire_edge.outputs.osc import OscOutput
from moodwire_edge.outputs.output import Guarded, OutputError
from tests.support.commands import assert_refused, moodwire
from tests.support.outputs import POOR, OscApp, make_state, opened
from tests.support.ports import free_port
from tests.support.waiting import wait_for


def sent(*states, host="127.0.0.1"):
    """The bundles for these states, and the one that says goodbye."""
    with OscApp() as app:
        with opened(Guarded("OSC", OscOutput(f"{host}:{app.port}"))) as output:
            for state in states:
                output.send(state)
        wait_for(lambda: app.bundles and ("/moodwire/desk/status", "ended") in app.bundles[-1])
    return [
        [(name.removeprefix("/moodwire/desk"), *rest) for name, *rest in b] for b in app.bundles
    ]


def test_a_state_is_one_bundle_and_a_missing_number_is_left_out():
    good, poor, last = sent(make_state(), make_state(**POOR), host="localhost")
    assert good == [
        ("/ok", 1),
        ("/status", "ok"),
        ("/origin", "live"),
        ("/emotion", "calm"),
        ("/valence", pytest.approx(0.66)),
        ("/arousal", pytest.approx(0.22)),
        ("/confidence", pytest.approx(0.71)),
        ("/quality", pytest.approx(0.93)),
    ]
    assert poor == [
        ("/ok", 0),
        ("/status", "poor_signal"),
        ("/origin", "live"),
        ("/emotion", ""),
        ("/quality", 0.25),
    ]
    assert last == [("/ok", 0), ("/status", "ended"), ("/emotion", "")]


def test_a_class_name_never_becomes_an_address():
    bundle, _ = sent(make_state(probabilities={"a/*": 0.25, "müde": 0.75}))
    assert bundle[-2:] == [("/probability", "a/*", 0.25), ("/probability", "müde", 0.75)]


def test_a_state_that_the_network_refuses_costs_only_itself(caplog):
    too_large = make_state(probabilities={f"{n:0128}": 0.0 for n in range(500)})
    bundle, _ = sent(too_large, make_state(emotion="alert"))
    assert ("/emotion", "alert") in bundle
    assert "The OSC output failed" in caplog.text


@pytest.mark.parametrize(
    "target",
    ["", "9000", ":9000", "127.0.0.1", "127.0.0.1:0", "127.0.0.1:65536", "::1:9", "udp://a:9"],
)
def test_a_malformed_target_is_refused(target):
    with pytest.raises(OutputError, match="not a host and a port"):
        OscOutput(target)


def test_an_unknown_host_is_refused_at_the_start(monkeypatch):
    def no_such_name(*_, **__):
        raise socket.gaierror(socket.EAI_NONAME, "unknown")

    monkeypatch.setattr(socket, "getaddrinfo", no_such_name)
    with pytest.raises(OutputError, match="cannot find the host 'studio'"):
        OscOutput("studio:9000")


def test_the_command_exits_with_the_cause_and_the_fix():
    result = moodwire("run", "sim", "--osc", "9000", "--broker", f"127.0.0.1:{free_port()}")
    assert_refused(result, "'9000'", "--osc 127.0.0.1:9000")
