"""The processes and servers that a fault test starts on loopback, and ends."""

import os
import signal
import socket
import socketserver
import subprocess
import threading
import time
from contextlib import suppress
from email import message_from_bytes, policy

from redis import Redis, RedisError

from config.beat import list_waiting_tasks

# Only ends a test that has hung.
PATIENCE_SECONDS = 120


def eventually(condition, what):
    give_up_at = time.monotonic() + PATIENCE_SECONDS
    while not (found := condition()):
        assert time.monotonic() < give_up_at, f"Gave up waiting for {what}."
        time.sleep(0.05)
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Process:
    """In a group of its own, so that a signal reaches its children too, and nothing else."""

    def __init__(self, command, log_path, **options):
        self.command, self.log_path, self.options = [*map(str, command)], log_path, options
        self.start()

    def start(self):
        # A suite run in the background ignores Ctrl-C, and its children would inherit that.
        before = signal.signal(signal.SIGINT, signal.default_int_handler)
        with self.log_path.open("a") as log:
            streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            self.popen = subprocess.Popen(self.command, start_new_session=True, **streams, **self.options)
        signal.signal(signal.SIGINT, before)

    def send(self, number):
        os.killpg(self.popen.pid, number)

    def wait(self):
        return self.popen.wait(PATIENCE_SECONDS)

    def kill(self):
        if self.popen.poll() is None:
            self.send(signal.SIGKILL)
            self.wait()

    @property
    def log(self):
        return self.log_path.read_text()


class RedisServer(Process):
    """It keeps nothing on disk, so it always starts empty."""

    def __init__(self, folder):
        port = free_port()
        self.url = f"redis://127.0.0.1:{port}/0"
        command = ["redis-server", "--bind", "127.0.0.1", "--port", port, "--save", "", "--dir", folder]
        super().__init__(command, folder / "redis.log")

    def start(self):
        super().start()
        eventually(self._answers, "Redis")

    def waiting_tasks(self):
        with Redis.from_url(self.url) as redis:
            return [name.rpartition(".")[2] for name in list_waiting_tasks(redis)]

    def count_calls(self, command):
        with Redis.from_url(self.url) as redis:
            return redis.info("commandstats").get(f"cmdstat_{command}", {"calls": 0})["calls"]

    def _answers(self):
        with suppress(RedisError), Redis.from_url(self.url) as redis:
            return redis.ping()


class MailServer(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _MailSession)
        self.url = f"smtp://127.0.0.1:{self.server_address[1]}"
        self.messages, self.refusing = [], False
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def attachments_from(self, provider):
        own = [message for message in self.messages if provider.billing_email in message["From"]]
        return sorted(part.get_filename() for message in own for part in message.iter_attachments())


class _MailSession(socketserver.StreamRequestHandler):
    def handle(self):
        with suppress(ConnectionError):
            self.wfile.write(b"421 Closed for repairs\r\n" if self.server.refusing else b"220 Ready\r\n")
            for line in self.rfile:
                if line.upper().startswith(b"DATA"):
                    self.wfile.write(b"354 Go on\r\n")
                    self._receive()
                self.wfile.write(b"221 Bye\r\n" if line.upper().startswith(b"QUIT") else b"250 OK\r\n")

    def _receive(self):
        lines = []
        for line in self.rfile:
            if line == b".\r\n":
                self.server.messages.append(message_from_bytes(b"".join(lines), policy=policy.default))
                return
            lines.append(line)
