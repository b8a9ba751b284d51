import os
import shutil

import psycopg
import pytest

from config.scratch_database import scratch_database
from tests.billing.folders.steps import Folder, figures
from tests.paths import CASES
from tests.processes import run_deadband


@pytest.mark.slow
@pytest.mark.process
def test_settle_folder_and_replay_need_no_set_up_and_touch_no_real_data(tmp_path):
    case = shutil.copytree(CASES / "cvp-july", tmp_path / "case")
    home, bundle = tmp_path / "home", tmp_path / "bundle.zip"
    real = {"DATABASE_URL": f"sqlite:///{tmp_path}/real.sqlite3"}

    settled = run_deadband(home, "settle_folder", case, "--out", tmp_path / "out", "--bundle", bundle, **real)
    replayed = run_deadband(home, "replay", bundle, **real)

    assert (settled.returncode, replayed.returncode) == (0, 0), settled.stderr + replayed.stderr
    assert "finished" in settled.stderr and "Match:" in replayed.stdout
    assert figures(tmp_path / "out", like=case / "expected") == figures(case / "expected")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["bundle.zip", "case", "out"]


@pytest.mark.process
def test_a_faulty_folder_exits_non_zero_with_a_report_and_no_results(tmp_path):
    folder = Folder(tmp_path / "month")
    folder.add("resources.csv", "CEDAR,C,load,pge-4")

    done = run_deadband(tmp_path / "home", "settle_folder", folder.path, "--out", folder.out)

    assert done.returncode == 1 and not folder.out.exists()
    assert "C: no schedule in Jun 1, 2025 HE01" in done.stderr and "Traceback" not in done.stderr


@pytest.mark.process
def test_a_database_url_that_is_not_postgresql_is_refused(tmp_path):
    done = run_deadband(tmp_path, "replay", "bundle.zip", "--database-url", f"sqlite:///{tmp_path}/db")
    assert done.returncode == 1 and "must be a PostgreSQL address" in done.stderr


@pytest.mark.process
@pytest.mark.services
def test_a_folder_settles_in_a_scratch_database(tmp_path):
    url, folder = os.environ["TEST_DATABASE_URL"], Folder(tmp_path / "month")

    done = run_deadband(tmp_path / "home", "settle_folder", folder.path, "--out", folder.out, "--database-url", url)

    assert done.returncode == 0, done.stderr
    assert folder.results("totals.csv")[0]["total"] == "1330.00"


@pytest.mark.services
def test_a_scratch_database_is_dropped_even_when_its_command_fails_while_connected(monkeypatch):
    server_url = os.environ["TEST_DATABASE_URL"]
    monkeypatch.setenv("DATABASE_URL", "")

    with pytest.raises(KeyboardInterrupt), scratch_database(server_url):
        left_open = psycopg.connect(os.environ["DATABASE_URL"])
        name = left_open.info.dbname
        raise KeyboardInterrupt

    left_open.close()
    with psycopg.connect(server_url) as server:
        assert name != server.info.dbname
        assert server.execute("SELECT 1 FROM pg_database WHERE datname = %s", [name]).fetchall() == []
