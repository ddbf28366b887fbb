"""Real brokers, and a plain MQTT client that shares no code with the product."""

import json
import os
import signal
import subprocess
import sysconfig
import threading
from pathlib import Path

from paho.mqtt import client as mqtt

from tests.support.needs import program
from tests.support.ports import free_port, is_listening
from tests.support.waiting import wait_for


class Mosquitto:
    """A `detached` one does not get the terminal's Ctrl-C."""

    def __init__(self, folder, extra_config="", *, detached=False):
        self._detached = detached
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._config = folder / "mosquitto.conf"
        self._config.write_text(
            f"user root\nallow_anonymous true\nlistener {self.port} 127.0.0.1\n{extra_config}"
        )
        self._process = None

    def start(self):
        command = [program("mosquitto"), "-c", self._config]
        self._process = subprocess.Popen(
            command, stderr=subprocess.DEVNULL, start_new_session=self._detached
        )
        wait_for(lambda: is_listening(self.port))

    @property
    def pid(self):
        return self._process.pid

    def freeze(self):
        self._process.send_signal(signal.SIGSTOP)
        os.waitpid(self._process.pid, os.WUNTRACED)

    def kill(self):
        self._process.kill()
        self._process.wait()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()


class NatsCluster:
    """Three nodes, configured as in docs/delivery.md."""

    def __init__(self, folder):
        self.ports = [free_port() for _ in range(3)]
        self.url = ",".join(f"mqtt://127.0.0.1:{port}" for port in self.ports)
        self._folder = folder
        self._processes = []

    def __enter__(self):
        peers = [free_port() for _ in self.ports]
        routes = ", ".join(f"nats://127.0.0.1:{port}" for port in peers)
        nats = Path(sysconfig.get_path("scripts"), "nats-server")
        for number, (port, peer) in enumerate(zip(self.ports, peers, strict=True)):
            config = self._folder / f"node{number}.conf"
            config.write_text(
                f'server_name: node{number}\nlisten: "127.0.0.1:-1"\n'
                f'jetstream {{ store_dir: "node{number}" }}\n'
                f'cluster {{ name: moodwire, listen: "127.0.0.1:{peer}", routes: [{routes}] }}\n'
                f'mqtt {{ listen: "127.0.0.1:{port}", stream_replicas: 3 }}\n'
            )
            self._processes.append(
                subprocess.Popen([nats, "-c", config], cwd=self._folder, stderr=subprocess.DEVNULL)
            )
        return self

    def kill(self, number):
        self._processes[number].kill()
        self._processes[number].wait()

    def __exit__(self, *_):
        for number in range(len(self._processes)):
            self.kill(number)


class Listener:
    """Collects every message under moodwire/, and can publish raw bytes."""

    def __init__(self, port):
        self.messages = []
        subscribed = threading.Event()
        self._client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        self._client.on_connect = lambda client, *_: client.subscribe("moodwire/#", 1)
        self._client.on_subscribe = lambda *_: subscribed.set()
        self._client.on_message = lambda _client, _data, message: self.messages.append(message)
        self._client.reconnect_delay_set(0.1, 0.5)
        self._client.connect("127.0.0.1", port)
        self._client.loop_start()
        assert subscribed.wait(30)

    def on(self, kind):
        return [message for message in self.messages if message.topic.endswith(f"/{kind}")]

    def json(self, kind):
        return [json.loads(message.payload) for message in self.on(kind)]

    def publish(self, topic, payload, retain=False):
        if isinstance(payload, dict):
            payload = json.dumps(payload)
        self._client.publish(topic, payload, qos=1, retain=retain).wait_for_publish(30)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()
