"""A scratch PostgreSQL database, a Redis and a mail server, with real workers. The test is its web process."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import psycopg
from django.db import connection

from config.scratch_database import scratch_database
from customers.access.tenancy import provider_scope
from customers.values.pools import Pool
from tests.databases import migrated_home
from tests.faults.servers import MailServer, Process, RedisServer, eventually
from tests.paths import ROOT
from tests.processes import DEADBAND, environment

QUICK = {"DEADBAND_SWEEP_SECONDS": "0.3", "DEADBAND_STALL_SECONDS": "1", "DEADBAND_CHUNK_RESOURCES": "1"}
SEND_TWICE = """
from kombu.transport.redis import Channel
put = Channel._put
Channel._put = lambda *args, **options: [put(*args, **options) for _ in range(2)]
# As after a restart of Redis, no turn keeps the two apart.
from redis.lock import Lock
Lock.do_acquire = lambda *args: True
from config.cli import main
main()
"""


class Installation:
    def __init__(self, home, database_url):
        self.home, self.database_url = home, database_url
        self.redis, self.mail = RedisServer(home), MailServer(home)
        self.processes, self.gates = {}, []

    def start(self, *arguments, program=DEADBAND, **variables):
        services = {"DATABASE_URL": self.database_url, "REDIS_URL": self.redis.url, "EMAIL_URL": self.mail.url}
        services["SSL_CERT_FILE"] = str(self.mail.trusted)
        variables = environment(self.home, **services | QUICK | variables)
        return Process([*program, *arguments], self.home / f"{arguments[0]}.log", env=variables)

    def run(self):
        """Have beat and one worker running. Tests share processes, since they are slow to start."""
        self._keep_only("beat", "worker")
        for name in {"beat", "worker"} - self.processes.keys():
            self.processes[name] = self.start(name, *["--concurrency", 1] * (name == "worker"))
        self.worker = self.processes["worker"]

    def run_two_workers(self, *, sending_twice=False):
        """With no beat, so that no sweep can make up for a task that two workers lose between them."""
        name = f"two workers, {sending_twice=}"
        self._keep_only(name)
        if name not in self.processes:
            program = [sys.executable, "-c", SEND_TWICE] if sending_twice else DEADBAND
            self.processes[name] = self.start(
                "worker", "--concurrency", 2, program=program, DEADBAND_STALL_SECONDS="3600"
            )

    def let_beat_tick(self, count):
        """Beat looks at each queue once a tick."""
        until = self.redis.count_calls("lrange") + count * len(Pool)
        eventually(lambda: self.redis.count_calls("lrange") >= until, "beat")

    def stop_workers(self):
        self._keep_only("beat")

    def stop_all(self):
        self._keep_only()

    def _keep_only(self, *names):
        for name in self.processes.keys() - names:
            self.processes.pop(name).kill()

    def close(self):
        self.stop_all()
        self.redis.kill()
        self.mail.stop()

    def gate(self, model):
        """Stops whoever next writes to this table, in the middle of their transaction."""
        return self.hold(f"LOCK TABLE {model._meta.db_table} IN SHARE MODE")

    def lock(self, provider):
        return self.hold(f"SELECT 1 FROM customers_provider WHERE id = {provider.pk} FOR NO KEY UPDATE")

    def hold(self, statement):
        self.gates.append(Gate(self.database_url, statement))
        return self.gates[-1]

    def drop_connections(self):
        """All of this database's but the test's own."""
        query(
            "SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity WHERE datname = current_database() "
            "AND backend_type = 'client backend' AND pid <> pg_backend_pid() AND application_name <> 'gate'"
        )

    @contextmanager
    def files_failing(self):
        """A plain file where the folder should be stops even root."""
        files, aside = self.home / "files", self.home / "files-aside"
        files.mkdir(exist_ok=True)
        files.rename(aside)
        files.touch()
        try:
            yield
        finally:
            files.unlink()
            aside.rename(files)

    @contextmanager
    def mail_hanging(self):
        self.mail.answering.clear()
        try:
            yield
        finally:
            self.mail.answering.set()

    @contextmanager
    def mail_failing(self):
        self.mail.refusing = True
        try:
            yield
        finally:
            self.mail.refusing = False


class Gate:
    def __init__(self, database_url, statement):
        self.statement = statement
        self.connection = psycopg.connect(database_url, application_name="gate")
        self.connection.execute(statement)
        self.pid = self.connection.info.backend_pid

    def wait_until_reached(self, count=1):
        eventually(lambda: len(self._waiting()) >= count, f"{count} to wait behind `{self.statement}`")

    def drop_waiting(self):
        for pid, _ in self._waiting():
            query("SELECT pg_terminate_backend(%s)", pid)

    def open(self):
        self.connection.close()

    def let_through(self):
        """Open, and wait until those that were stopped have ended their transactions."""
        stopped = self._waiting()
        self.open()
        still = "SELECT 1 FROM pg_stat_activity WHERE pid = %s AND xact_start = %s"
        eventually(lambda: not any(query(still, *each) for each in stopped), "transactions to end")

    def _waiting(self):
        """Those behind the gate, or in line behind one that is."""
        blocked = query(
            "SELECT pid, xact_start, pg_blocking_pids(pid) FROM pg_stat_activity "
            "WHERE datname = current_database() AND backend_type = 'client backend'"
        )
        ahead = {self.pid, *(pid for pid, _, blockers in blocked if self.pid in blockers)}
        return [(pid, began_at) for pid, began_at, blockers in blocked if ahead.intersection(blockers)]


def query(statement, *parameters):
    with connection.cursor() as cursor:
        cursor.execute(statement, parameters)
        return cursor.fetchall()


def in_another_request(use_case, actor, *arguments, **options):
    """Returns a future."""

    def work():
        try:
            with provider_scope(actor.provider):
                return use_case(actor, *arguments, **options)
        finally:
            connection.close()

    pool = ThreadPoolExecutor(1)
    future = pool.submit(work)
    pool.shutdown(wait=False)
    return future


def seed(home, step):
    """Make a SQLite installation, and take its story as far as a step."""
    migrated_home(home)
    subprocess.run([sys.executable, "-m", "tests.faults.seed", step], env=environment(home), cwd=ROOT, check=True)


@contextmanager
def another_database():
    """The address of an empty database on the test server."""
    with scratch_database(os.environ["TEST_DATABASE_URL"]):
        yield os.environ.pop("DATABASE_URL")
