"""With no Redis, the queue is in memory and dies with its process."""

import re
import shutil
import signal
import sqlite3
from contextlib import closing

import pytest

from tests.faults.installation import QUICK, seed
from tests.faults.servers import MailServer, Process, eventually
from tests.faults.story import CENTS
from tests.processes import DEADBAND, environment, run_deadband

pytestmark = [pytest.mark.process, pytest.mark.slow]

INVITE = """
from customers.access.actors import Actor
from customers.access.tenancy import provider_scope
from customers.actions.invitations import invite
with provider_scope(provider := Provider.objects.get()):
    invite(Actor.system(provider), email="nia@alder.example", roles=["analyst"])
"""
START = """
from billing.settlement.actions.runs import start_month_end
from customers.access.actors import Actor
from customers.access.tenancy import provider_scope
from customers.values.months import Month
with provider_scope(provider := Provider.objects.get()):
    start_month_end(Actor.system(provider), Month("2025-06"))
"""
SETTLE = ("settle", "cascade", "2025-06")
# SQLite has no lock for one table. This holds the fourth chunk's transaction open for as long as the process lives.
TRAP = """
CREATE TRIGGER trap BEFORE INSERT ON settlement_chunkresult WHEN (SELECT count(*) FROM settlement_chunkresult) = 3
BEGIN SELECT count(*) FROM (WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT i FROM n); END
"""


@pytest.fixture(scope="module")
def seeded(tmp_path_factory):
    home = tmp_path_factory.mktemp("seeded")
    seed(home, "import_meters")
    return home


@pytest.fixture
def home(seeded, tmp_path):
    return shutil.copytree(seeded, tmp_path / "home")


@pytest.fixture
def start(home):
    started = []

    def start(*arguments):
        started.append(Process([*DEADBAND, *arguments], home / f"{len(started)}.log", env=environment(home, **QUICK)))
        return started[-1]

    yield start
    for process in started:
        process.kill()


def sql(home, statement):
    with closing(sqlite3.connect(home / "deadband.sqlite3", timeout=60)) as database:
        return database.execute(statement).fetchall()


def settle_half(home, start):
    sql(home, TRAP)
    process = start(*SETTLE)
    eventually(lambda: sql(home, "SELECT count(*) FROM settlement_chunkresult") == [(3,)], "three chunks")
    return process


def check_settled_once(home):
    assert sql(home, "SELECT state FROM settlement_run") == [("finished",)]
    drafts = "SELECT code, total_cents FROM settlement_draft JOIN customers_customer c ON c.id = customer_id"
    assert dict(sql(home, drafts)) == CENTS


def test_the_server_resumes_a_killed_run_and_stops_cleanly_on_ctrl_c(home, start):
    settle_half(home, start).kill()
    sql(home, "DROP TRIGGER trap")

    server = start("serve", "--port", 0)
    eventually(lambda: sql(home, "SELECT 1 FROM settlement_run WHERE finished_at IS NOT NULL"), "the run")
    server.send(signal.SIGINT)

    assert (server.wait(), "Traceback" in server.log) == (0, False), server.log
    check_settled_once(home)


def test_settle_stops_on_ctrl_c_in_mid_run_and_then_resumes(home, start):
    process = settle_half(home, start)

    process.send(signal.SIGINT)
    # Between two chunks, the first is enough.
    eventually(lambda: "Ctrl-C again" in process.log or process.popen.poll() is not None, "the notice")
    process.popen.send_signal(signal.SIGINT)

    assert (process.wait(), "Traceback" in process.log) == (130, False), process.log
    sql(home, "DROP TRIGGER trap")
    assert run_deadband(home, *SETTLE, **QUICK).returncode == 0
    check_settled_once(home)


def test_a_month_ends_while_the_mail_server_hangs(home, tmp_path):
    mail = MailServer(tmp_path)
    mail.answering.clear()
    assert run_deadband(home, "shell", "-c", INVITE).returncode == 0
    variables = environment(home, **QUICK, EMAIL_URL=mail.url, SSL_CERT_FILE=str(mail.trusted))
    server = Process([*DEADBAND, "serve", "--port", 0], home / "serve.log", env=variables)
    try:
        eventually(lambda: mail.hung_count, "the invitation to hang")
        assert run_deadband(home, "shell", "-c", START).returncode == 0
        eventually(lambda: sql(home, "SELECT 1 FROM settlement_run WHERE finished_at IS NOT NULL"), "the run")

        assert sql(home, "SELECT tries, failure FROM customers_letter") == [(1, "")]
    finally:
        server.kill()
        mail.answering.set()
        mail.stop()
    check_settled_once(home)


def test_a_waiting_invitation_is_unreadable_in_a_backup_and_is_sent_after_a_restore(home, start, tmp_path):
    backup = tmp_path / "backup"
    assert run_deadband(home, "shell", "-c", INVITE).returncode == 0
    assert run_deadband(home, "backup", backup).returncode == 0
    shutil.rmtree(home)
    assert run_deadband(home, "restore", backup).returncode == 0

    start("serve", "--port", 0)
    eventually(lambda: not sql(home, "SELECT 1 FROM customers_letter"), "the letter to go")

    [mail] = (home / "mail").iterdir()
    token = re.search(rb"/invitations/([-\w]+)/", mail.read_bytes())[1]
    assert token not in (backup / "deadband.sqlite3").read_bytes()
