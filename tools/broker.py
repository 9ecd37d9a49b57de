"""A mosquitto broker on loopback, for the tests and the benchmark of live runs."""

import os
import queue
import shutil
import socket
import subprocess
import time
import uuid

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

MOSQUITTO = shutil.which("mosquitto", path=os.environ.get("PATH", "") + ":/usr/sbin")


def wait_until(condition, seconds=60):
    """Return the first true value of `condition`, or fail after so many seconds."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the wait has timed out"
        time.sleep(0.02)
    return value


class Broker:
    """A broker with its files in `folder`. `settings` are more lines of its configuration."""

    def __init__(self, folder, settings="allow_anonymous true"):
        with socket.create_server(("127.0.0.1", 0)) as spare:
            self.port = spare.getsockname()[1]
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._file = folder / "mosquitto.conf"
        self._file.write_text(f"user root\nlistener {self.port} 127.0.0.1\n{settings}\n")
        self._clients = []
        self.start()

    def start(self):
        self._process = subprocess.Popen([MOSQUITTO, "-c", self._file], stderr=subprocess.DEVNULL)
        wait_until(self._is_listening)

    def stop(self):
        self._process.kill()
        self._process.wait()
        while self._clients:
            self._clients.pop().loop_stop()

    def client(self, topic="nothing"):
        """A connected client, whose queue `messages` gets those of a topic."""
        client = Client(
            CallbackAPIVersion.VERSION2, uuid.uuid4().hex[:20], reconnect_on_failure=False
        )
        client.messages = queue.SimpleQueue()
        client.on_message = lambda _, __, message: client.messages.put(message)
        client.on_subscribe = lambda *_: client.messages.put(None)
        client.connect("127.0.0.1", self.port)
        client.subscribe(topic)
        client.loop_start()
        assert client.messages.get(timeout=60) is None
        self._clients.append(client)
        return client

    def _is_listening(self):
        assert self._process.poll() is None, "mosquitto has ended"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()
