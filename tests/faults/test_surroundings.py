"""What an IT department puts around Deadband: TLS to Redis, a connection pooler, and a shared database."""

import os
import tempfile
from contextlib import contextmanager
from pathlib import Path

import psycopg
import pytest

from tests.databases import postgres_copy, postgres_url
from tests.factories import PASSWORD
from tests.faults.servers import Process, eventually, free_port, is_listening, make_certificate
from tests.paths import PGBOUNCER
from tests.processes import run_deadband

pytestmark = [pytest.mark.services, pytest.mark.slow]

READY = "from django.test import Client; print(Client(SERVER_NAME='localhost').get('/ready/').json()['broker'])"


@contextmanager
def running(command, log_path, port=None, **options):
    process = Process(command, log_path, **options)
    try:
        eventually(lambda: not port or is_listening(port) or process.popen.poll() is not None, command[0])
        assert process.popen.poll() is None, process.log
        yield process
    finally:
        process.kill()


def test_redis_over_tls_serves_the_probe_beat_and_the_workers_alike(installation, story, tmp_path):
    installation.stop_all()
    (authority, _), port, pem = make_certificate(tmp_path), free_port(), tmp_path / "server.pem"
    tls = ["--tls-port", port, "--tls-cert-file", pem, "--tls-key-file", pem, "--tls-auth-clients", "no"]
    command = ["redis-server", "--bind", "127.0.0.1", "--port", 0, "--save", "", "--dir", tmp_path, *tls]
    bare = f"rediss://127.0.0.1:{port}/0"
    checked = f"{bare}?ssl_cert_reqs=CERT_REQUIRED&ssl_ca_certs={authority}"

    def probe(url):
        done = run_deadband(tmp_path, "shell", "-v0", "-c", READY, REDIS_URL=url)
        return done.stdout.strip(), "certificate is not checked" in done.stderr

    with running(command, tmp_path / "redis.log", port):
        assert [probe(url) for url in (checked, bare)] == [("ok", False), ("ok", True)]
        assert probe(f"{bare}?ssl_cert_reqs=required") == ("down", False)
        installation.processes |= {name: installation.start(name, REDIS_URL=checked) for name in ("beat", "worker")}

        # This process queues on another Redis, so only a sweep can find the work.
        story.import_meters()
        installation.stop_all()


@pytest.mark.pooler
def test_a_month_closes_through_a_transaction_pooler_and_leaves_no_setting_behind(installation, story):
    installation.stop_all()
    with psycopg.connect(installation.database_url) as direct:
        info, port = direct.info, free_port()
        name, user = info.dbname, info.user
        server = f"host={info.host} port={info.port} user={user}" + f" password={info.password}" * bool(info.password)
    pooled = f"postgres://{user}@127.0.0.1:{port}/{name}"
    options = {"listen_addr": "127.0.0.1", "listen_port": port, "unix_socket_dir": "", "auth_type": "any"}
    options |= {"pool_mode": "transaction", "default_pool_size": 3, "server_round_robin": 1}
    lines = [
        "[databases]",
        f"{name} = {server}",
        "[pgbouncer]",
        *(f"{key} = {value}" for key, value in options.items()),
    ]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)
        (config := Path(folder, "pgbouncer.ini")).write_text("\n".join(lines))
        # It refuses to run as root.
        with running([PGBOUNCER, config], Path(folder, "log"), port, user="nobody" if os.geteuid() == 0 else None):
            installation.processes |= {
                each: installation.start(each, DATABASE_URL=pooled) for each in ("beat", "worker")
            }
            story.close()
            for command in (["verify"], ["backup", Path(folder, "backup")]):
                done = run_deadband(installation.home, *command, DATABASE_URL=pooled)
                assert done.returncode == 0, done.stdout + done.stderr
            with psycopg.connect(pooled, autocommit=True, prepare_threshold=None) as guest:
                assert {guest.execute("SHOW lock_timeout").fetchone() for _ in range(300)} == {("0",)}
            installation.stop_all()


def test_a_second_schema_gets_its_own_triggers_and_its_loss_of_one_is_reported(tmp_path):
    with postgres_copy() as name, psycopg.connect(url := postgres_url(name), autocommit=True) as database:
        database.execute("CREATE SCHEMA second")
        second = {"DATABASE_URL": url, "PGOPTIONS": "-c search_path=second", "DEADBAND_PASSWORD": PASSWORD}
        names = ["--name", "Second", "--slug", "second", "--timezone", "UTC", "--admin-email", "ada@second.example"]
        assert run_deadband(tmp_path, "setup", *names, **second).returncode == 0

        with pytest.raises(psycopg.IntegrityError, match="insert-only"):
            database.execute("DELETE FROM second.customers_activity")
        database.execute("DROP TRIGGER customers_activity_no_delete ON second.customers_activity")
        verified = run_deadband(tmp_path, "verify", **second)

    assert verified.returncode == 1 and "customers_activity" in verified.stdout
