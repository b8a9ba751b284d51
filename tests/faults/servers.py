"""The processes and servers that a fault test starts on loopback, and ends."""

import asyncio
import os
import signal
import socket
import ssl
import subprocess
import threading
import time
from contextlib import suppress
from email import message_from_bytes, policy

import trustme
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult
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
            return [name.rpartition(".")[2] for name in list_waiting_tasks(redis, "deadband")]

    def count_calls(self, command):
        with Redis.from_url(self.url) as redis:
            return redis.info("commandstats").get(f"cmdstat_{command}", {"calls": 0})["calls"]

    def _answers(self):
        with suppress(RedisError), Redis.from_url(self.url) as redis:
            return redis.ping()


class MailServer(Controller):
    """aiosmtpd, which takes mail only over TLS and after a sign-in. `trusted` is the file of its authority."""

    # As someone would paste it into EMAIL_URL.
    PASSWORD = "$ecret/with#odd?marks@all"

    def __init__(self, folder, *, scheme="smtp+tls"):
        self.messages, self.refusing, self.unknown_addresses = [], False, set()
        self.answering, self.hung_count = threading.Event(), 0
        self.answering.set()
        self.trusted, context = make_certificate(folder)
        secure = {"tls_context": context, "require_starttls": True, "auth_required": True}
        # Its own check knows only of STARTTLS.
        wrapped = {"ssl_context": context, "auth_require_tls": False}
        options = secure if scheme == "smtp+tls" else wrapped
        super().__init__(self, "127.0.0.1", free_port(), authenticator=self._check, ready_timeout=60, **options)
        self.url = f"{scheme}://deadband:{self.PASSWORD}@127.0.0.1:{self.port}"
        self.start()

    def attachments_from(self, provider):
        own = [message for message in self.messages if provider.billing_email in message["From"]]
        return sorted(part.get_filename() for message in own for part in message.iter_attachments())

    def _check(self, server, session, envelope, mechanism, given):
        return AuthResult(success=(given.login, given.password) == (b"deadband", self.PASSWORD.encode()), handled=False)

    async def handle_RCPT(self, server, session, envelope, address, options):
        if not self.answering.is_set():
            self.hung_count += 1
            while not self.answering.is_set():
                await asyncio.sleep(0.02)
        if self.refusing or not session.authenticated:
            return "421 Closed for repairs"
        if address in self.unknown_addresses:
            return "550 5.1.1 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.messages.append(message_from_bytes(envelope.content, policy=policy.default))
        return "250 OK"


def make_certificate(folder):
    """For 127.0.0.1, left in `server.pem`. Returns its authority's file, and a server's context."""
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    certificate = authority.issue_cert("127.0.0.1")
    certificate.configure_cert(context)
    certificate.private_key_and_cert_chain_pem.write_to_path(folder / "server.pem")
    authority.cert_pem.write_to_path(folder / "authority.pem")
    return folder / "authority.pem", context


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
