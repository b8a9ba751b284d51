import os

import psycopg
import pytest

from tests.billing.folders.steps import Folder, figures, unpack_case
from tests.processes import run_deadband


@pytest.mark.process
def test_settle_folder_and_replay_need_no_set_up_and_touch_no_real_data(tmp_path):
    case, home, bundle = unpack_case("cvp-july", tmp_path / "case"), tmp_path / "home", tmp_path / "bundle.zip"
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
    assert "C: no schedule in 2025-06-01 HE01" in done.stderr and "Traceback" not in done.stderr


@pytest.mark.process
def test_a_database_url_that_is_not_postgresql_is_refused(tmp_path):
    done = run_deadband(tmp_path, "replay", "bundle.zip", "--database-url", f"sqlite:///{tmp_path}/db")
    assert done.returncode == 1 and "must be a PostgreSQL address" in done.stderr


@pytest.mark.process
@pytest.mark.services
def test_a_scratch_database_is_made_and_dropped_whether_the_folder_settles_or_not(tmp_path):
    url, folder = os.environ["TEST_DATABASE_URL"], Folder(tmp_path / "month")

    def scratch_databases():
        with psycopg.connect(url) as connection:
            return set(connection.execute("SELECT datname FROM pg_database WHERE datname LIKE 'deadband_scratch%'"))

    before = scratch_databases()
    for path, code in ((folder.path, 0), (tmp_path / "nowhere", 1)):
        done = run_deadband(tmp_path / "home", "settle_folder", path, "--out", folder.out, "--database-url", url)
        assert done.returncode == code, done.stderr

    assert folder.results("totals.csv")[0]["total"] == "1330.00"
    assert scratch_databases() <= before
